"""The search against the published loop, and proof replay against z3, all without start-up."""

import statistics
from functools import partial

from ..bench import PAPER_SPECS, Bench, Run, median_run
from ..findings import Findings, cell, span, table, time_of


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
    lines = [
        f"`baseline`: it solves {len(ratios)} of the {len(rows)} systems, "
        f"and on {len(bounds)} reaches its limit of {bench.baseline_limit:g} s."
    ]
    if ratios:
        mean, with_bounds = (statistics.geometric_mean(some.values()) for some in (ratios, ratios | bounds))
        lines.append(
            f"The search is {span(ratios.values())} times sooner on those it solves, with a "
            f"geometric mean of {cell(mean)}, or {cell(with_bounds)} with the time-outs."
        )
    findings.summary = ["\n".join(lines)]
    return findings


def replay(bench: Bench) -> Findings:
    rows: list[list[object]] = []
    ratios, times, verdicts = [], [], set()
    for spec in PAPER_SPECS[11:14]:
        if (path := bench.synth(spec).certificate) is None:
            rows.append([spec.stem, "no certificate", None, None, None, None])
            ratios.append(0.0)
            continue
        proof = median_run(partial(bench.timed_check, path, spec.stem, "proof", bench.time_limit))
        z3 = bench.timed_check(path, spec.stem, "z3", bench.z3_limit)
        ratios.append(z3.seconds / proof.seconds if proof.succeeded else 0.0)
        times.append(proof.seconds)
        verdicts.add(z3.message)
        ratio = "> " * (not z3.succeeded) + cell(ratios[-1])
        rows.append([spec.stem, z3.message, time_of(z3), round(z3.megabytes), time_of(proof), ratio])
    headings = ("System", "z3's verdict", "z3 s", "z3 MB", "Replay s", "Ratio")
    findings = Findings([table(headings, rows, text_columns=2)])
    findings.summary = [
        f"`replay`: the proofs of systems 12 to 14 replay in {span(times)} s, without start-up. Given "
        f"{bench.z3_limit:g} s, z3 answers {' or '.join(sorted(verdicts))}."
    ]
    findings.target(
        "Replay 100 times faster than z3 on 12 to 14",
        f"at least {cell(min(ratios))} times",
        min(ratios) >= 100,
    )
    return findings


def _search_time(run: Run) -> str:
    return time_of(run) + " (not found)" * (run.code != 0 and not run.timed_out)
