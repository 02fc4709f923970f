"""What the pictures show, measured from their data."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import clfcert
from clfcert.using.controller.basin import BasinShape
from clfcert.using.controller.kinds import Kind
from clfcert.using.controller.landscape import Landscape
from clfcert.using.report import figures
from clfcert.using.report.series import draw_signals, signals, steadied
from clfcert.using.report.shadow import Shadow
from clfcert.using.simulation.closed_loop import simulate
from clfcheck.core.certificate import read_certificate
from clfcheck.core.limits import Budget
from tests.clfcert.claims import ROOT
from tests.clfcheck.core.support import changed
from tests.clfcheck.goals import SINK

MAGLEV = ROOT / "tests/cases/faults/maglev.json"


def basin_of(name):
    return clfcert.load(ROOT / f"certs/{name}.json")._use.basin


def test_a_run_that_leaves_the_slice_stays_over_the_projection():
    basin = clfcert.load(MAGLEV)._use.basin
    for run in figures.runs_in_plane(basin, Kind.MIN_NORM, (0, 1))[:2]:
        z = (run.states - basin.model.center).T * [[1], [1], [0]]
        assert basin.model.value(z).max() > basin.model.level > Shadow(basin, (0, 1)).least(z).max()


def test_the_projection_follows_a_curved_valley_as_far_as_the_domain():
    three = {"problem.states": ["x", "y", "z"], "problem.dynamics.z": "-z", "problem.domain.z": ["-2", "2"]}
    document = changed(SINK, three | {"claim.V": "x^2/9 + y^2 + (z - x^2)^2"})
    basin, x = BasinShape(Landscape(read_certificate(document, Budget()))), np.linspace(-1.9, 1.9, 21)
    least = Shadow(basin, (0, 1)).least(np.array([x, 0 * x, 0 * x]))
    assert least == pytest.approx(x**2 / 9 + np.maximum(x**2 - 2, 0) ** 2, abs=1e-6)


def test_chatter_is_drawn_by_its_mean_and_a_slow_wave_as_it_is():
    time, edges = np.linspace(0, 1, 20_001), np.linspace(0, 1, 61)
    (when, means), is_ripple = steadied(time, time + np.sin(2000 * time), edges)
    assert is_ripple.mean() > 0.99 and np.abs(means - when)[(when > 0.01) & (when < 0.99)].max() < 0.02
    assert np.array_equal(steadied(time, np.sin(50 * time), edges)[0], [time, np.sin(50 * time)])


def test_each_state_has_a_panel_with_its_target_and_each_input_its_limits():
    basin = basin_of("10-linear-4d-inputs")
    model, runs = basin.model, [simulate(basin, Kind.EVENT, basin.starts(1)[0], max_steps=50)]
    rows = {signal.name: signal for signal in signals(model, runs)}
    assert all(
        rows[x].band[0] < c < rows[x].band[1] for x, c in zip(model.problem.states, model.center, strict=True)
    )
    assert all([name for name, _ in rows[u].lines] == ["limits"] * 2 for u in model.problem.inputs)
    draw_signals(figure := Figure(), model, runs, {"": (0, 1e-4)})
    figure.draw_without_rendering()
    assert len(figure.axes) == len(rows)
    assert not any(
        axis.get_offset_text().get_text() for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)
    )
    assert "0.00005" in [tick.get_text() for tick in figure.axes[-1].get_xticklabels()]


@pytest.mark.parametrize("kind", [Kind.EVENT, Kind.PERIODIC, Kind.TIMER])
def test_fixed_steps_agree_with_the_adaptive_solver(kind):
    basin = basin_of("04-polynomial-2d")
    slow, brisk = (simulate(basin, kind, basin.starts(1)[0], encore=0, brisk=b) for b in (False, True))
    assert brisk.arrival_time == pytest.approx(slow.arrival_time, rel=1e-3)
    assert brisk.switch_times[:10] == pytest.approx(slow.switch_times[:10], rel=1e-3)


def test_the_converter_s_periodic_run_is_finished():
    basin = basin_of("buck")
    run = figures.short_run(basin, Kind.PERIODIC, basin.starts(1)[0], 10, 10)
    assert run.ending == "finished" and run.arrival_time < run.arrival_bound
