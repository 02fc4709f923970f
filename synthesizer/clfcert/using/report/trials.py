"""The runs of a sampled controller over time, against the target and the promised time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from clfcert.numeric import Array, to_float, to_floats
from clfcheck.core.problem import Ball

from ..controller.kinds import Kind
from ..controller.sampled import SampledModel
from ..simulation.conditions import conditions
from ..simulation.trajectory import Trajectory
from ..simulation.trials import try_tolerances
from .figures import add_key
from .names import label
from .plane import AVOID, GREEN, INK, PURPLE, Axis, Key, draw_plane

MOST_STATES, MOST_COMMANDS = 9, 4
PICTURE_STEPS = 30_000
IN_PLANE = 8  # More runs would hide the sets.


class Signal(NamedTuple):
    name: str
    values: list[Array]  # For each run.
    band: Array | None = None  # Where the target wants it.
    ticks: Sequence[str] = ()
    is_clearance: bool = False  # It must stay positive.


def usual_runs(model: SampledModel) -> Sequence[Trajectory]:
    return try_tolerances(model, conditions(model), max_steps=PICTURE_STEPS).runs


def draw_trial(figure: Figure, model: SampledModel, runs: Sequence[Trajectory], shown: Axis) -> None:
    """The paths through the basin, beside the signals over time."""
    figure.set_size_inches(14, max(6, _height(model, runs)))
    figure.set_layout_engine("constrained")
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=[2, 3])[0]
    axes = left.add_subplot(box_aspect=1)
    add_key(left, draw_plane(axes, model.basin, Kind.SAMPLED, shown, runs[:IN_PLANE]), 3)
    _draw_signals(right, model, runs)
    warning = ", OUTSIDE THE PROOF" * any(run.outside_proof for run in runs)
    figure.suptitle(f"{label(model.problem.name or 'Runs')}: sampled controller{warning}")


def signals_figure(model: SampledModel, runs: Sequence[Trajectory]) -> Figure:
    figure = Figure((9.6, _height(model, runs)), layout="constrained")
    _draw_signals(figure, model, runs)
    return figure


def _height(model: SampledModel, runs: Sequence[Trajectory]) -> float:
    return 1.2 + 1.35 * len(list(_signals(model, runs)))


def _signals(model: SampledModel, runs: Sequence[Trajectory]) -> Iterator[Signal]:
    problem, target = model.problem, model.problem.target
    for i, name in enumerate(problem.states[:MOST_STATES]):
        is_bounded = isinstance(target, tuple) and target[i] != problem.domain[i]
        band = to_floats(target[i]) if isinstance(target, tuple) and is_bounded else None
        yield Signal(name, [run.states[:, i] for run in runs], band)
    if isinstance(target, Ball):
        distances = [np.linalg.norm(run.states - to_floats(target.center), axis=1) for run in runs]
        yield Signal("distance", distances, np.array([0, to_float(target.radius)]))
    if problem.avoid:
        yield Signal(
            "relative clearance", [-model.avoid.depth(run.states) for run in runs], is_clearance=True
        )
    for j, name in enumerate(list(problem.inputs)[:MOST_COMMANDS]):
        yield Signal(name, [run.inputs[:, j] for run in runs])
    for mode in list(runs[0].shares)[:-1][:MOST_COMMANDS]:
        yield Signal(f"share of {mode}", [run.shares[mode] for run in runs])
    if len(modes := list(problem.modes)) > 1 and not problem.hardware.pwm:
        yield Signal("mode, first run", [np.array(list(map(modes.index, runs[0].modes)))], ticks=modes)


def _draw_signals(figure: Figure | SubFigure, model: SampledModel, runs: Sequence[Trajectory]) -> None:
    """Two columns, each to its own scale: the promised time is often long after the last arrival."""
    signals, end = list(_signals(model, runs)), max(run.time[-1] for run in runs) or model.period
    unarrived = end / 20 if model.only_stays_safe else end
    latest = max(unarrived if run.arrival_time is None else run.arrival_time for run in runs)
    split = min(max(1.5 * latest, end / 20), end / 2)
    key: Key = {
        f"each of {len(runs)} runs" if len(runs) > 1 else "the run": Line2D([], [], color=INK, linewidth=0.8)
    }
    panels = figure.subplots(len(signals), 2, sharex="col", squeeze=False)
    for signal, row in zip(signals, panels, strict=True):
        for axes, (since, until) in zip(row, [(0, split), (split, end)], strict=True):
            for run, values in zip(runs, signal.values, strict=False):
                first, last = np.searchsorted(run.time, [since, until])
                part, alpha = slice(max(first - 1, 0), last + 1), max(0.4, 1 / len(runs))
                axes.plot(
                    run.time[part], values[part], color=INK, linewidth=0.6, alpha=alpha, rasterized=True
                )
            if signal.band is not None:
                axes.axhspan(*signal.band, color=GREEN, alpha=0.15, linewidth=0)
                key["target"] = Patch(color=GREEN, alpha=0.15)
            if signal.is_clearance:
                key["edge of the sets to avoid"] = axes.axhline(0, color=AVOID["edgecolor"])
            if (promised := runs[0].arrival_bound) is not None and since <= promised <= until:
                key["promised time of arrival"] = axes.axvline(promised, color=PURPLE, linestyle="--")
            if 0 < len(signal.ticks) <= MOST_STATES:
                axes.set_yticks(range(len(signal.ticks)), list(map(label, signal.ticks)))
                axes.set_ylim(-0.5, len(signal.ticks) - 0.5)
            axes.set_xlim(since, until)
            axes.locator_params("x", nbins=5)
            axes.ticklabel_format(axis="x", scilimits=(-2, 5))
        row[0].set_ylabel(label(signal.name))
    for top, bottom, title in zip(panels[0], panels[-1], ["At first", "Later"], strict=True):
        top.set_title(title, fontsize="medium")
        bottom.set_xlabel("time")
    figure.align_ylabels(panels[:, 0])
    add_key(figure, key, 3)
