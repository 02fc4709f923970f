"""Whole figures, laid out from the panels in `plane` and `series`."""

import io
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure, SubFigure

from clfcert.numeric import Array
from clfcert.storage import write_atomically

from ..controller.basin import Basin, BasinShape
from ..controller.kinds import Kind
from ..controller.landscape import Landscape
from ..controller.sampled import SampledModel
from ..goals import Window
from ..simulation.brisk import can_be_brisk
from ..simulation.closed_loop import simulate
from ..simulation.conditions import conditions
from ..simulation.trajectory import Trajectory
from ..simulation.trials import try_tolerances
from .names import label
from .plane import Axis, Key, draw_plane, plane_starts
from .series import draw_signals, draw_values, height, windows

PICTURE_ENCORE = 30  # More switches inside the target would show nothing new.
# For each run. They bound the time that a page takes.
PICTURE_STEPS, BRISK_STEPS, SAMPLED_STEPS = 4000, 100_000, 30_000


def short_run(basin: Basin, kind: Kind, start: Array, steps: int, encore: int) -> Trajectory:
    steps = BRISK_STEPS if can_be_brisk(basin.model, kind) else steps
    return simulate(basin, kind, start, max_steps=steps, encore=encore, brisk=True)


def runs_in_plane(basin: Basin, kind: Kind, shown: Axis) -> list[Trajectory]:
    starts = plane_starts(basin, shown, 5 if len(basin.bottom) == 2 else 3)
    return [short_run(basin, kind, start, PICTURE_STEPS, PICTURE_ENCORE) for start in starts]


def usual_runs(model: SampledModel) -> Sequence[Trajectory]:
    return try_tolerances(model, conditions(model), max_steps=SAMPLED_STEPS).runs


def plane_figure(
    basin: BasinShape, kind: Kind, shown: Axis, runs: Sequence[Trajectory], close_up: bool = False
) -> Figure:
    figure = Figure((4.6, 4.9), layout="constrained")
    add_key(figure, draw_plane(figure.add_subplot(), basin, kind, shown, runs, close_up), 2)
    return figure


def values_figure(basin: Basin, runs: Sequence[Trajectory]) -> Figure:
    figure = Figure((4.6, 4.9), layout="constrained")
    add_key(figure, draw_values(figure.add_subplot(), basin.model, runs), 2)
    return figure


def draw_overview(figure: Figure, basin: Basin, kind: Kind, shown: Axis) -> None:
    """The basin with trajectories from its edge, beside V over time."""
    figure.set_size_inches(9.6, 4.8)
    figure.set_layout_engine("constrained")
    runs = runs_in_plane(basin, kind, shown)
    add_key(figure, draw_plane(figure.add_subplot(1, 2, 1), basin, kind, shown, runs), 4)
    draw_values(figure.add_subplot(1, 2, 2), basin.model, runs)


def signals_figure(model: Landscape, runs: Sequence[Trajectory], title: str, window: Window) -> Figure:
    figure = Figure((4.6, height(model, runs)), layout="constrained")
    add_key(figure, draw_signals(figure, model, runs, {title: window}), 2)
    return figure


def draw_runs(figure: Figure, basin: BasinShape, runs: Sequence[Trajectory], shown: Axis) -> None:
    """The paths through the basin, beside the signals over time."""
    model, kind = basin.model, Kind(runs[0].controller)
    figure.set_size_inches(14, max(6, height(model, runs)))
    figure.set_layout_engine("constrained")
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=[2, 3])[0]
    add_key(left, draw_plane(left.add_subplot(box_aspect=1), basin, kind, shown, runs), 3)
    add_key(right, draw_signals(right, model, runs, windows(model, runs)), 5)
    warning = ", OUTSIDE THE PROOF" * any(run.outside_proof for run in runs)
    figure.suptitle(f"{label(model.problem.name or 'Run')}: {kind} controller{warning}")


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
