"""The search against the published loop, and proof replay against z3, all without start-up."""

import statistics
from functools import partial

from ..bench import PAPER_SPECS, Bench, Run, median_run
from ..findings import Findings, cell, table, time_of


def baseline(bench: Bench) -> Findings:
    rows, ratios, bounds = [], {}, {}
    for spec in PAPER_SPECS:
        ours = median_run(partial(bench.timed_synth, spec, "auto", "first", bench.time_limit))
        theirs = median_run(partial(bench.timed_synth, spec, "paper", "first", bench.baseline_limit))
        ratio = theirs.seconds / ours.seconds
        if ours.succeeded and theirs.succeeded:
            ratios[spec.stem] = ratio
        elif ours.succeeded and theirs.timed_out:
            bounds[spec.stem] = ratio
        shown = f"> {cell(ratio)}" if spec.stem in bounds else ratios.get(spec.stem)
        rows.append(
            [spec.stem, _search_time(ours), ours.iterations, _search_time(theirs), theirs.iterations, shown]
        )
    findings = Findings(
        [table(("System", "Search s", "Iterations", "Baseline s", "Iterations", "Ratio"), rows)]
    )
    note = f"The baseline's limit was {bench.baseline_limit:g} s."
    if bounds:
        mean = statistics.geometric_mean((ratios | bounds).values())
        note += (
            f" With its {len(bounds)} time-outs counted at that limit, the geometric mean is {cell(mean)}."
        )
    if ratios:
        mean = statistics.geometric_mean(ratios.values())
        note += f" Over the {len(ratios)} systems where both succeed, it is {cell(mean)}."
    findings.blocks.append(note)
    return findings


def replay(bench: Bench) -> Findings:
    rows: list[list[object]] = []
    ratios = []
    for spec in PAPER_SPECS[11:14]:
        if (path := bench.synth(spec).certificate) is None:
            rows.append([spec.stem, "no certificate", None, None, None, None])
            ratios.append(0.0)
            continue
        proof = median_run(partial(bench.timed_check, path, spec.stem, "proof", bench.time_limit))
        z3 = bench.timed_check(path, spec.stem, "z3", bench.z3_limit)
        ratios.append(z3.seconds / proof.seconds if proof.succeeded else 0.0)
        ratio = "> " * (not z3.succeeded) + cell(ratios[-1])
        rows.append([spec.stem, z3.message, time_of(z3), round(z3.megabytes), time_of(proof), ratio])
    headings = ("System", "z3's verdict", "z3 s", "z3 MB", "Replay s", "Ratio")
    findings = Findings([table(headings, rows, text_columns=2)])
    findings.target(
        "Replay 100 times faster than z3 on 12 to 14",
        f"at least {cell(min(ratios))} times",
        min(ratios) >= 100,
    )
    return findings


def _search_time(run: Run) -> str:
    return time_of(run) + " (not found)" * (run.code != 0 and not run.timed_out)
