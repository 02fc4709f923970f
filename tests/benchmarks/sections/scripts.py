"""Benchmarks that are commands of their own: each prints its figures, and exits 1 if it misses its target."""

import sys
from collections.abc import Callable

from ..bench import Bench
from ..findings import Findings, time_of

TIME_LIMIT = 400


def bare_claims(bench: Bench) -> Findings:
    return _script(
        bench, ["bare_claims"], "Every bare claim gets its verdict within 20 s", "```\n{}\n```".format
    )


def closed_loop(bench: Bench) -> Findings:
    """Only the tally is shown: the table of gaps is in docs/controllers.md."""
    target = "No simulation breaks a certificate's promise"
    return _script(bench, ["closed_loop", "--starts", "1"], target, lambda text: text.split("\n\n")[-1])


def reading(bench: Bench) -> Findings:
    return _script(bench, ["reading"], "The cost of checking grows in step with a file's size")


def refusals(bench: Bench) -> Findings:
    return _script(bench, ["refusals"], "Every oversized file is refused within 5 s and 1 GB")


def _script(
    bench: Bench, command: list[str], target: str, to_markdown: Callable[[str], str] = str
) -> Findings:
    module, *arguments = command
    run = bench.run(module, [sys.executable, "-m", f"tests.benchmarks.{module}", *arguments], TIME_LIMIT)
    if not run.succeeded:
        print(run.message, file=sys.stderr)
    findings = Findings([to_markdown(run.output.strip())])
    findings.target(target, f"exit {run.code}, after {time_of(run, ' s')} in all", run.succeeded)
    return findings
