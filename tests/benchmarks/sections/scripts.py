"""Benchmarks that are commands of their own: each prints Markdown, and exits 1 if it misses its target."""

import sys

from ..bench import Bench
from ..findings import Findings, time_of

TIME_LIMIT = 600


def script(module: str, target: str, bench: Bench) -> Findings:
    run = bench.run(module, [sys.executable, "-m", f"tests.benchmarks.{module}"], TIME_LIMIT)
    if not run.succeeded:
        print(run.message, file=sys.stderr)
    findings = Findings([run.output.strip()])
    findings.target(target, f"exit {run.code}, after {time_of(run)} s in all", run.succeeded)
    return findings
