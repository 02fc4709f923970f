"""Time one search or one check without its start-up, and print the result as JSON.

    python -m tests.benchmarks.timed_call synth SPEC CERT SECONDS METHOD first|best
    python -m tests.benchmarks.timed_call check CERT SECONDS ENGINE

Start-up is every import, however late, and the start of each z3 child process up to its being ready.
"""

import builtins
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import clfcheck
from clfcheck.spec import read_spec
from clfcheck.worker import Worker

WARM_UP = "import z3, clfcert.making.z3_child, clfcheck.engines.z3_child; z3.Context()"


class Stopwatch:
    """Stands still during start-up."""

    def __init__(self) -> None:
        self.paused, self.depth = 0.0, 0
        start_worker = Worker.start

        def start_and_warm(worker: Worker) -> None:
            start_worker(worker)
            worker.call(exec, WARM_UP, {})

        builtins.__import__ = self.pausing(builtins.__import__)
        Worker.start = self.pausing(start_and_warm)  # type: ignore[method-assign]

    def pausing(self, function: Callable[..., Any]) -> Any:
        def paused(*arguments: Any, **options: Any) -> Any:
            start = time.perf_counter()
            self.depth += 1
            try:
                return function(*arguments, **options)
            finally:
                self.depth -= 1
                if self.depth == 0:
                    self.paused += time.perf_counter() - start

        return paused

    def now(self) -> float:
        return time.perf_counter() - self.paused


def synth(spec: str, output: str, seconds: str, method: str, until: str) -> dict[str, Any]:
    from clfcert.errors import SynthesisError
    from clfcert.making.synthesis import synthesize
    from clfcert.options import Options
    from clfcert.storage import certificate_bytes

    problem, watch = read_spec(spec), Stopwatch()
    options = Options(time_limit=float(seconds), method=method, stop_at_first=until == "first")
    start = watch.now()
    try:
        document = synthesize(problem, options)
    except SynthesisError as error:
        return {"seconds": watch.now() - start, "message": str(error), "code": 1}
    elapsed = watch.now() - start
    Path(output).write_bytes(certificate_bytes(document))
    return {"seconds": elapsed, "message": "", "code": 0}


def check(path: str, seconds: str, engine: str) -> dict[str, Any]:
    watch = Stopwatch()
    start = watch.now()
    report = clfcheck.check(path, engine=engine, time_limit=float(seconds))
    return {"seconds": watch.now() - start, "message": str(report.verdict), "code": report.verdict.exit_code}


if __name__ == "__main__":
    result = synth(*sys.argv[2:]) if sys.argv[1] == "synth" else check(*sys.argv[2:])
    print(json.dumps(result))
    sys.exit(result["code"])
