"""Cost against size, on three families of problems."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from tests.families import dense_affine, heated_ring, pendulum_chain

from ..bench import Bench, Run
from ..findings import COST_HEADINGS, Findings, costs_of, table, time_of

PLOT = "scaling.png"
RING, DENSE, CHAIN = "Heated ring", "Dense affine", "Pendulum chain"
FAMILIES: dict[str, tuple[Callable[[int], str], tuple[int, ...]]] = {
    RING: (heated_ring, (3, 9, 18, 30, 60, 99)),
    DENSE: (dense_affine, (3, 6, 12, 20, 30)),
    CHAIN: (lambda states: pendulum_chain(states // 2), (2, 4, 8, 12)),
}


class Point(NamedTuple):
    synth: Run
    check: Run | None


def scaling(bench: Bench) -> Findings:
    points: dict[tuple[str, int], Point] = {}
    for family, (spec_of, sizes) in FAMILIES.items():
        for states in sizes:
            name = f"{family.lower().replace(' ', '-')}-{states}-states"
            run = bench.synth(bench.write(f"{name}.toml", spec_of(states)))
            check = bench.clfcert(f"check {name}", "check", run.certificate) if run.certificate else None
            points[family, states] = Point(run, check)
            if run.timed_out:  # So would the larger ones.
                break
    rows = [
        [*key, *costs_of(synth), time_of(check) if check and check.code == 0 else "none valid"]
        for key, (synth, check) in points.items()
    ]
    _plot(points, bench.images / PLOT)
    largest = {family: (states, point) for (family, states), point in points.items()}
    sizes_and_times = "; ".join(
        f"{family.lower()} with {states} states, "
        + (
            f"{time_of(synth, ' s')} ({time_of(check, ' s')})"
            if check and check.code == 0
            else "no certificate"
        )
        for family, (states, (synth, check)) in largest.items()
    )
    findings = Findings(
        [table(("Family", "States", *COST_HEADINGS, "Check s"), rows)],
        [
            f"![Time and memory against the number of states](images/{PLOT})",
            f"To certify (and check) the largest: {sizes_and_times}.",
        ],
    )
    for statement, key, seconds, megabytes in (
        ("30 rooms certified under 10 s, within 2 GB", (RING, 30), 10, 2000),
        ("99 rooms certified under 60 s, within 2 GB", (RING, 99), 60, 2000),
        ("30 dense affine states certified under 120 s", (DENSE, 30), 120, None),
        ("6 pendulums certified under 120 s", (CHAIN, 12), 120, None),
    ):
        if key in points and (check := points[key].check) and check.code == 0:
            findings.within(statement, [points[key].synth], seconds, megabytes)
        else:
            findings.target(statement, "no valid certificate" if key in points else "not reached", False)
    if (RING, 99) in points and (check := points[RING, 99].check):
        findings.within("99 rooms checked under 10 s", [check], 10)
    else:
        findings.target("99 rooms checked under 10 s", "no certificate", False)
    return findings


def _plot(points: dict[tuple[str, int], Point], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    figure = Figure(figsize=(10, 3.2), layout="constrained")
    panels = (
        ("synth: wall time (s)", "synth", "seconds"),
        ("check: wall time (s)", "check", "seconds"),
        ("synth: peak memory (MB)", "synth", "megabytes"),
    )
    for axes, (title, stage, measure) in zip(figure.subplots(1, len(panels)), panels, strict=True):
        for family, marker in zip(FAMILIES, "os^", strict=True):
            found = {n: getattr(point, stage) for (name, n), point in points.items() if name == family}
            runs = {n: run for n, run in found.items() if run is not None}
            axes.loglog(
                list(runs), [getattr(run, measure) for run in runs.values()], marker=marker, label=family
            )
            for n, run in runs.items():
                if not run.succeeded:
                    axes.plot(n, getattr(run, measure), "kx", markersize=12, label="Failed or timed out")
        axes.set(title=title, xlabel="States")
        if measure == "megabytes":  # Its range is so narrow that it would get a single tick.
            axes.set_ylim(axes.get_ylim()[0] / 1.5, axes.get_ylim()[1] * 1.5)
        axes.grid(alpha=0.3)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
    lines = sorted(figure.axes[0].lines, key=lambda line: line.get_label() not in FAMILIES)
    handles = {str(line.get_label()): line for line in lines}
    figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=4, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
