"""Whole figures, laid out from the panels in `plane` and `series`."""

import io
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure, SubFigure

from clfcert.storage import write_atomically

from ..controller.basin import Basin, BasinShape
from ..controller.kinds import Kind
from ..simulation.closed_loop import simulate
from ..simulation.trajectory import Trajectory
from .names import label
from .plane import Axis, Key, draw_plane, plane_starts
from .series import draw_modes, draw_signals, draw_values

PICTURE_ENCORE = 30  # More switches inside the target would only blacken it.
PICTURE_STEPS = 4000  # For each run: bounds the time and the size of a figure.


def runs_in_plane(basin: Basin, kind: Kind, shown: Axis) -> list[Trajectory]:
    starts = plane_starts(basin, shown, 5 if len(basin.bottom) == 2 else 3)
    return [simulate(basin, kind, start, max_steps=PICTURE_STEPS, encore=PICTURE_ENCORE) for start in starts]


def plane_figure(
    basin: BasinShape, kind: Kind, shown: Axis, runs: Sequence[Trajectory], close_up: bool = False
) -> Figure:
    figure = Figure((4.6, 4.9), layout="constrained")
    add_key(figure, draw_plane(figure.add_subplot(), basin, kind, shown, runs, close_up), 2)
    return figure


def values_figure(basin: Basin, runs: Sequence[Trajectory]) -> Figure:
    figure = Figure((4.6, 4.9), layout="constrained")
    add_key(figure, draw_values(figure.add_subplot(), basin, runs), 2)
    return figure


def draw_overview(figure: Figure, basin: Basin, kind: Kind, shown: Axis) -> None:
    """The basin with trajectories from its edge, beside V over time."""
    figure.set_size_inches(9.6, 4.8)
    figure.set_layout_engine("constrained")
    runs = runs_in_plane(basin, kind, shown)
    add_key(figure, draw_plane(figure.add_subplot(1, 2, 1), basin, kind, shown, runs), 4)
    draw_values(figure.add_subplot(1, 2, 2), basin, runs)


def draw_run(figure: Figure, basin: Basin, run: Trajectory, shown: Axis) -> None:
    """One run: its path through the basin, beside its signals over time."""
    figure.set_size_inches(11, 6)
    figure.set_layout_engine("constrained")
    problem = basin.model.problem
    # Few states get a panel each, since their units may differ widely.
    indices = list(range(len(problem.states)))
    groups = [[i] for i in indices] if len(indices) <= 3 else [indices]
    has_modes = len({action.mode for action in basin.model.claim.actions}) > 1
    left, right = figure.subfigures(1, 2, squeeze=False)[0]
    add_key(left, draw_plane(left.add_subplot(), basin, Kind(run.controller), shown, [run]), 3)
    panels = list(right.subplots(len(groups) + bool(problem.inputs) + has_modes + 1, sharex=True))
    for group, axes in zip(groups, panels, strict=False):
        draw_signals(axes, run, [problem.states[i] for i in group], run.states[:, group], "states")
    if problem.inputs:
        draw_signals(panels[len(groups)], run, run.input_names, run.inputs, "inputs")
    if has_modes:
        draw_modes(panels[-2], run)
    draw_values(panels[-1], basin, [run])
    for axes in panels[:-1]:
        axes.set_xlabel("")
    figure.suptitle(f"{label(problem.name or 'Run')}: {run.controller} controller")


def save_figure(draw: Callable[[Figure], None], path: Path) -> None:
    draw(figure := Figure())
    write_atomically(path, image_bytes(figure, path.suffix[1:].lower()))


def add_key(figure: Figure | SubFigure, key: Key, columns: int) -> None:
    figure.legend(
        key.values(), key.keys(), loc="outside lower center", ncols=columns, fontsize="small", frameon=False
    )


def image_bytes(figure: Figure, format: str) -> bytes:
    """The same figure always gives the same bytes."""
    stream = io.BytesIO()
    undated = {
        "svg": {"Date": None, "Creator": None, "Type": None, "Format": None},
        "pdf": {"CreationDate": None},
    }
    with (
        matplotlib.rc_context({"svg.hashsalt": "clfcert", "svg.fonttype": "path"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A name may be in any script.
        figure.savefig(stream, format=format, dpi=110, metadata=undated.get(format))
    return stream.getvalue()
