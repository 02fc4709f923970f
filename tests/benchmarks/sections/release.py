"""The paper's systems, against a checkout of the last release in the same run."""

from compileall import compile_dir
from itertools import product

from ..bench import PAPER_SPECS, ROOT, Bench
from ..findings import Findings, cell


def release(bench: Bench) -> Findings:
    if bench.released is None:
        return Findings(["Skipped: give `--released`."])
    for tree, part in product((bench.released, ROOT), ("checker", "synthesizer")):
        compile_dir(tree / part, quiet=1)  # Or a tree with no bytecode would pay for it in every run.
    pairs = {
        spec.stem: (bench.synth_by(bench.released, spec), bench.synth_by(ROOT, spec)) for spec in PAPER_SPECS
    }
    before, now = (sum(run.cpu for run in runs) for runs in zip(*pairs.values(), strict=True))
    findings = Findings()
    figure = f"{cell(now / before)} times: {cell(now)} s against {cell(before)} s"
    findings.target("At most 1.1 times as long", figure, now <= 1.1 * before)
    findings.all_of(
        "Both write a certificate",
        {name: old.succeeded and new.succeeded for name, (old, new) in pairs.items()},
    )
    summary = (
        f"`release`: they take {cell(now / before)} times the CPU time of the last release, in the same run."
    )
    for what, key in (("basin", "basin_share"), ("dwell time", "dwell_time")):
        least = min(
            (getattr(new, key) or 0) / getattr(old, key) for old, new in pairs.values() if getattr(old, key)
        )
        findings.target(f"No {what} shrinks by more than 2%", f"at least {cell(least)} times", least >= 0.98)
        summary += f" No {what} is under {cell(least)} times what it was."
    findings.summary = [summary]
    return findings
