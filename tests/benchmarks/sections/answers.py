"""The groups of specs with known answers, as whole commands with default settings."""

import statistics
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from ..bench import CASES, Bench, Run
from ..findings import Findings, cell, folded, table, time_of

MEGABYTES = 2000
AS_LARGE = 0.99  # Two searches for one basin round differently.


class Targets(NamedTuple):
    seconds: float
    median: float | None = None
    check_seconds: float | None = None
    stretches: int = 0


GROUPS = {
    "hardware": Targets(120, median=15, check_seconds=5),
    "functions": Targets(60),
    "goals": Targets(120, median=5, stretches=2),
}


class Result(NamedTuple):
    synth: Run
    check: Run | None
    outcome: str
    is_right: bool


def known_answers(group: str, bench: Bench) -> Findings:
    cases = tomllib.loads((CASES / "answers.toml").read_text("utf-8"))[group]
    results = {name: _result(bench, name, expected) for name, expected in cases.items()}
    stretches = [result for name, result in results.items() if cases[name]["answer"] == "stretch"]
    required = {name: result for name, result in results.items() if cases[name]["answer"] != "stretch"}
    runs = [result.synth for result in required.values()]
    checks = [result.check for result in results.values() if result.check]
    median, memory = statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs)
    slowest, slowest_check = (max((run.seconds for run in some), default=0.0) for some in (runs, checks))

    details = [
        [
            name,
            outcome,
            time_of(run),
            run.cpu,
            round(run.megabytes),
            run.certificate_bytes,
            check and check.seconds,
        ]
        for name, (run, check, outcome, _) in results.items()
    ]
    brief = [
        [name, time_of(run) + f" ({outcome})" * (outcome != "valid")]
        for name, (run, _, outcome, _) in results.items()
    ]
    findings = Findings(
        [table(("Spec", "Outcome", "Wall s", "CPU s", "MB", "Bytes", "Check s"), details, text_columns=2)],
        [
            f"`{group}`: a median of {cell(median)} s and at most {memory:.0f} MB"
            f"{', stretch cases aside' * bool(stretches)}. The slowest check takes {cell(slowest_check)} s.",
            folded(("Spec", "s"), brief, 4),
        ],
    )

    targets = GROUPS[group]
    findings.all_of(
        f"{group}: each gets its answer", {name: each.is_right for name, each in required.items()}
    )
    findings.target(
        f"{group}: each under {targets.seconds} s and 2 GB",
        f"{cell(slowest)} s, {memory:.0f} MB",
        slowest < targets.seconds and memory < MEGABYTES and not any(run.timed_out for run in runs),
    )
    if targets.median:
        findings.target(
            f"{group}: a median under {targets.median} s", f"{cell(median)} s", median < targets.median
        )
    if targets.check_seconds and checks:
        findings.within(
            f"{group}: each checked under {targets.check_seconds} s", checks, targets.check_seconds
        )
    if targets.stretches:
        solved = sum(result.is_right for result in stretches)
        findings.target(
            f"{group}: {targets.stretches} stretch cases solved",
            f"{solved} of {len(stretches)}",
            solved >= targets.stretches,
        )
    return findings


def _result(bench: Bench, name: str, expected: dict[str, Any]) -> Result:
    run = bench.synth(spec := _spec(name))
    if run.certificate is None:
        outcome = "refused" if run.code == 1 and not run.timed_out else "no certificate"
        # The file's own name must not pass for the cause.
        has_cause = expected["answer"] == "impossible" and expected["cause"] in run.message.replace(
            str(spec), ""
        )
        return Result(run, None, outcome, outcome == "refused" and has_cause)
    check = bench.clfcert(f"check {name}", "check", run.certificate, "--spec", spec)
    least = expected.get("share", 0)
    if "as_large" in expected:
        least = AS_LARGE * (bench.synth(_spec(expected["as_large"])).basin_share or 1)
    outcome = (
        "not valid" if not check.succeeded else "small basin" if (run.basin_share or 0) < least else "valid"
    )
    return Result(run, check, outcome, outcome == "valid" and expected["answer"] != "impossible")


def _spec(name: str) -> Path:
    return min(CASES.glob(f"*/{name}.toml"))
