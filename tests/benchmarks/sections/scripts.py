"""Benchmarks that are commands of their own: each ends with a summary, and exits 1 if it misses a target."""

import sys

from ..bench import Bench
from ..findings import Findings, time_of

TIME_LIMIT = 1200


def bare_claims(bench: Bench) -> Findings:
    return _script(bench, "bare_claims", "Every bare claim gets its verdict within 20 s")


def closed_loop(bench: Bench) -> Findings:
    return _script(bench, "closed_loop", "No simulation breaks a certificate's promise")


def reading(bench: Bench) -> Findings:
    return _script(bench, "reading", "The cost of checking grows in step with a file's size")


def refusals(bench: Bench) -> Findings:
    return _script(bench, "refusals", "Every oversized file is refused within 5 s and 1 GB")


def _script(bench: Bench, module: str, target: str) -> Findings:
    run = bench.run(module, [sys.executable, "-m", f"tests.benchmarks.{module}"], TIME_LIMIT)
    if not run.succeeded:
        print(run.message, file=sys.stderr)
    *details, summary = run.output.strip().split("\n\n")
    findings = Findings(details, [f"`{module.replace('_', '-')}`: {summary}"])
    findings.target(target, f"exit {run.code}, after {time_of(run, ' s')} in all", run.succeeded)
    return findings
