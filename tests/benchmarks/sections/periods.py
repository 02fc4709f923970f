"""The longest period that is proved, against one that works in simulation."""

import statistics

from ..bench import PAPER_SPECS, ROOT, Bench, Run
from ..findings import Findings, cell, table, time_of, turned

# With each, a controller that applies one mode a period, and looks two periods ahead on V, met the goal
# from 24 starts on the rim of the initial set.
SIMULATED = {
    "buck": 6.1e-5, "03": 0.127, "07": 0.0156, "08": 0.0306, "09": 5.0,
    "10": 0.0222, "11": 6.2, "12": 3.8, "13": 3.1, "14": 2.7,
}  # fmt: skip
MOTOR = "02"


def periods(bench: Bench) -> Findings:
    runs = {name: _longest(bench, name) for name in (*SIMULATED, MOTOR)}
    proved = {name: run.period if run.period and bench.is_valid(run) else 0.0 for name, run in runs.items()}
    ratios = {name: proved[name] / period for name, period in SIMULATED.items()}
    least = min(ratios.values())
    mean = statistics.geometric_mean(ratios.values()) if least else 0.0
    headings = ("Plant", "Proved", "Simulated", "Ratio", "Wall s")
    rows = [
        [name, proved[name], SIMULATED.get(name), ratios.get(name), time_of(run)]
        for name, run in runs.items()
    ]
    findings = Findings(
        [table(headings, rows)], [turned(headings, rows), f"The ratio's geometric mean is {cell(mean)}."]
    )
    findings.target("A fifth of the simulated period, in geometric mean", cell(mean), mean >= 1 / 5)
    findings.target("None under a sixteenth of it", f"at least {cell(least)}", least >= 1 / 16)
    findings.target(f"{MOTOR}: a period of 0.01", cell(proved[MOTOR]), proved[MOTOR] >= 0.01)
    findings.within("Each period found under 120 s", list(runs.values()), 120)
    return findings


def _longest(bench: Bench, name: str) -> Run:
    spec = PAPER_SPECS[int(name) - 1] if name.isdigit() else ROOT / f"specs/{name}.toml"
    text = spec.read_text("utf-8") + '\n[controller]\nperiod = "longest"\n'
    return bench.synth(bench.write(f"{spec.stem}-longest.toml", text))
