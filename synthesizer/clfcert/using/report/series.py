"""Runs over time: V, the states, and what the controller did."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ..controller.basin import Basin
from ..simulation.trajectory import Trajectory
from .names import label
from .plane import BLUE, GREEN, INK, Key, pen

MOST_LABELS = 10


def draw_values(axes: Axes, basin: Basin, runs: Sequence[Trajectory]) -> Key:
    model, key = basin.model, {}
    for run in runs:
        key["V along a trajectory"] = axes.plot(run.time, run.V, color=INK, linewidth=pen(run))[0]
    key["level of the basin"] = axes.axhline(model.level, color=BLUE, linewidth=1.6)
    lowest = min(run.V.min() for run in runs)
    if model.target_level > -np.inf:
        key["target level"] = axes.axhline(model.target_level, color=GREEN, linewidth=1.2, linestyle=":")
        if 0 < 10 * model.target_level < model.level:
            axes.set_yscale("log")
            axes.set_ylim(bottom=max(lowest / 2, model.target_level / 30))
    elif lowest > 0:
        axes.set_yscale("log")
    axes.set(xlabel="time", ylabel="V")
    axes.locator_params("x", nbins=6)
    return key


def draw_signals(axes: Axes, run: Trajectory, names: Sequence[str], values: np.ndarray, noun: str) -> None:
    lines = axes.plot(run.time, values, linewidth=1)
    axes.set(xlabel="time", ylabel=label(names[0]) if len(names) == 1 else noun)
    if 1 < len(names) <= MOST_LABELS:
        axes.legend(
            lines, map(label, names), fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False
        )


def draw_modes(axes: Axes, run: Trajectory) -> None:
    modes, places = np.unique(run.modes, return_inverse=True)
    axes.plot(run.time, places, color=INK, linewidth=pen(run))
    axes.set(xlabel="time", ylabel="mode", ylim=(-0.5, len(modes) - 0.5))
    if len(modes) <= MOST_LABELS:
        axes.set_yticks(range(len(modes)), list(map(label, modes)))
