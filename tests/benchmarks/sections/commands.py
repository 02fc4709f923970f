"""The paper's systems and the real specs, as whole commands with default settings."""

import statistics
import tomllib

from ..bench import PAPER_SPECS, ROOT, Bench, median_run
from ..findings import COST_HEADINGS, Findings, cell, costs_of, folded, span, table, time_of

SWITCHED = 14  # The first systems of the paper; the others are control-affine.


def paper(bench: Bench) -> Findings:
    runs = {spec.stem: bench.synth(spec) for spec in PAPER_SPECS}
    findings = Findings(
        [table(("System", *COST_HEADINGS), ([name, *costs_of(run)] for name, run in runs.items()))]
    )
    names, every = list(runs), list(runs.values())
    is_valid = {name: bench.is_valid(run) for name, run in runs.items()}
    findings.all_of(
        "01 to 14: a valid certificate with a dwell time",
        {name: is_valid[name] and bool(runs[name].dwell_time) for name in names[:SWITCHED]},
    )
    findings.within("01 to 14: each under 60 s and 1 GB", every[:SWITCHED], 60, 1000)
    findings.all_of("15 to 22: a valid certificate", {name: is_valid[name] for name in names[SWITCHED:]})
    findings.within("15 to 22: each under 120 s and 2 GB", every[SWITCHED:], 120, 2000)
    times, is_complete = [run.seconds for run in every], all(run.succeeded for run in every)
    total, median, memory = sum(times), statistics.median(times), max(run.megabytes for run in every)
    findings.target("All 22 under 120 s together", f"{cell(total)} s", is_complete and total < 120)
    findings.target("A median under 2 s", f"{cell(median)} s", is_complete and median < 2)
    findings.target("None needs 500 MB", f"{memory:.0f} MB", memory < 500)
    figures = f"A median of {cell(median)} s, {cell(total)} s together, and at most {memory:.0f} MB."
    if written := [run.certificate for run in every if run.certificate]:
        smallest, *_, largest = sorted(written * 2, key=lambda path: path.stat().st_size)
        size = largest.stat().st_size
        findings.target("No certificate exceeds 1 MB", f"{size:,} bytes", size <= 10**6)
        together = median_run(lambda: bench.clfcert("check all", "check", *written))
        findings.target(
            "Checking all 22 as one command under 3 s",
            f"{time_of(together, ' s')} for {len(written)}",
            is_complete and together.succeeded and together.seconds < 3,
        )
        small = median_run(lambda: bench.clfcert("check a small file", "check", smallest), 5)
        findings.within("Checking a small file under 0.4 s", [small], 0.4)
        figures += (
            f" The largest certificate has {size:,} bytes.\nOne command checks all {len(written)} in "
            f"{time_of(together, ' s')}, or the smallest in {time_of(small, ' s')}."
        )
    rows = [[name, time_of(run), run.basin_share, run.dwell_time] for name, run in runs.items()]
    findings.summary = [folded(("System", "s", "Share", "Dwell time"), rows, 2), figures]
    findings.within("`--help` under 0.4 s", [median_run(lambda: bench.clfcert("help", "--help"), 5)], 0.4)
    return findings


def real(bench: Bench) -> Findings:
    rows, times, outcomes = [], [], {}
    for name, expected in tomllib.loads((ROOT / "tests/cases/real-specs.toml").read_text("utf-8")).items():
        folder = "specs" if expected["solvable"] else "tests/cases/impossible"
        run = bench.synth(spec := ROOT / folder / f"{name}.toml")
        names_cause = run.code == 1 and not run.timed_out and run.message.startswith(f"{spec}: ")
        outcome = "valid" if bench.is_valid(run) else "refused" if names_cause else "failed"
        outcomes[name] = outcome == ("valid" if expected["solvable"] else "refused")
        rows.append([name, outcome, *costs_of(run)])
        times.append(run.seconds)
    findings = Findings([table(("Spec", "Outcome", *COST_HEADINGS), rows, text_columns=2)])
    findings.all_of("Each real spec ends as expected", outcomes)
    findings.summary = [
        f"`real`: {sum(outcomes.values())} of the {len(outcomes)} other specs, listed in "
        f"`tests/cases/real-specs.toml`, are solved or rightly refused, in {span(times)} s."
    ]
    return findings


def report(bench: Bench) -> Findings:
    runs = {
        name: bench.clfcert(
            f"report {name}", "report", ROOT / f"certs/{name}.json", "-o", bench.folder / "page.html"
        )
        for name in ("buck", "buck-500khz")
    }
    times = " and ".join(f"{time_of(run, ' s')} for `{name}`" for name, run in runs.items())
    findings = Findings(summary=[f"`report`: the HTML page takes {times}."])
    findings.within("A converter's report under 10 s", list(runs.values()), 10)
    return findings
