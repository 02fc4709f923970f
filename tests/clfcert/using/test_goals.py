"""Runs, C and pictures for sets to avoid, safety, reaching and discrete time."""

from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure

import clfcert
from clfcert.api.uses import Trial
from clfcert.using.controller.kinds import Kind, Precision
from clfcert.using.report.outlines import outlines, spans
from tests.clfcert.sampled import unchecked
from tests.clfcert.tools import compile_c, run
from tests.clfcheck.core.support import changed
from tests.clfcheck.goals import GOAL, MOVE, TRUE

QUICK = [name for name in TRUE if name not in ("swing", "doubling")]


@cache
def certified(name):
    return clfcert.load(TRUE[name])


def simulated(name, edits, start=None):
    use = unchecked(changed(TRUE[name], edits))
    kind = Kind.SAMPLED if "stages" in TRUE[name]["claim"] else Kind.CONSTANT
    trajectory = use.simulate(kind, start and np.array(start), None, 10_000, None, Trial())
    return trajectory, use.summary(trajectory)


@pytest.mark.parametrize("name", QUICK)
def test_runs_and_the_c_example_keep_the_promises(name, tmp_path):
    certificate = certified(name)
    worst, problem = certificate.simulate(), TRUE[name]["problem"]
    for each in worst.runs or [worst]:
        assert (each.ending, each.fallbacks, each.starts_in_basin) == ("finished", 0, True)
        assert "target" not in problem["goal"] or each.arrival_time <= each.arrival_bound
    _, source, example = certificate.export(tmp_path)
    output = run(compile_c(tmp_path / "example", source, example))
    assert ("end" if problem["goal"]["kind"] == "safe" else "arrived") in output


def test_a_constant_law_needs_no_allowance_if_the_type_holds_it(tmp_path):
    def exported(law):
        edits = {f"{MOVE}.law.u": law, f"{MOVE}.allowance": {}}
        return unchecked(changed(TRUE["noisy"], edits)).export(Kind.SAMPLED, tmp_path, Precision.SINGLE)

    assert exported("3/8")
    with pytest.raises(ValueError, match="does not cover single precision"):
        exported("0.3")


def test_a_discrete_run_has_one_row_a_step():
    steps = certified("stairs").simulate([-3.5], runs=1)
    assert (list(steps.time), list(steps.states[:, 0])) == ([0, 1, 2, 3, 4], [-3.5, -2.5, -1.5, -0.5, 0.5])
    late = certified("late").simulate([0.5], runs=1, duration=2.5)
    assert dict(zip(late.time, late.states[:, 0], strict=True)) == {0: 0.5, 1: 0.5, 2: 0, 3: 0}
    with pytest.raises(ValueError, match="in discrete time the period is one step"):
        certified("late").simulate(period=2)


@pytest.mark.parametrize("name", ["flyby", "sampled flyby"])
def test_a_run_ends_in_a_target_that_is_thinner_than_a_step(name):
    trajectory, _ = simulated(name, {f"{GOAL}.target.x": ["0", "1e-3"]}, [-2.3])
    assert trajectory.ending == "finished" and trajectory.arrival_time == pytest.approx(2.3)


@pytest.mark.parametrize(
    ("name", "obstacle", "start"),
    [
        ("sink", {"radius": "0.1", "center": {"x": "0.5"}}, [0.9, 0]),
        ("sink", {"where": ["sin(x) <= 0.3"]}, [0.9, 0]),
        ("sink", {"radius": "1"}, [0.9, 0]),
        ("flyby", {"x": ["-1", "-1 + 1e-9"]}, None),
        ("swing", {"x": ["0.1", "0.1 + 1e-9"]}, None),
        ("hop", {"x": ["-1", "-0.95"]}, None),
    ],
)
def test_entering_a_set_to_avoid_ends_a_run(name, obstacle, start):
    trajectory, summary = simulated(name, {f"{GOAL}.avoid": [obstacle]}, start)
    assert trajectory.ending == "entered a set to avoid" and "ENTERED A SET TO AVOID" in summary


def test_a_discrete_step_out_of_the_domain_ends_a_run():
    assert simulated("boxed", {"problem.dynamics.x": "-1.01*x"})[0].ending == "left the domain"


def test_the_outlines_are_those_of_the_sets():
    basin = unchecked(TRUE["sink"]).basin
    shapes = outlines(basin, basin.model.avoid, (0, 1))
    paths = [shape.get_path().transformed(shape.get_patch_transform()) for shape in shapes]
    points = np.random.default_rng(0).uniform(-1.99, 1.99, (2000, 2))
    drawn, depths = (
        np.any([p.contains_points(points) for p in paths], axis=0),
        basin.model.avoid.depth(points),
    )
    assert len(shapes) == 3 and (drawn == (depths >= 0))[np.abs(depths) > 0.02].all()
    line = unchecked(changed(TRUE["shuttle"], {f"{GOAL}.avoid": [{"where": ["x^2 >= 2.25"]}]})).basin
    assert np.ravel(spans(line, line.model.avoid)) == pytest.approx([-2, -1.5, 1.5, 2], abs=1e-4)


@pytest.mark.parametrize(("name", "words"), [("cross", "sin(x) &gt;= y"), ("hop", "<mo>+</mo></msup>")])
def test_the_report_and_the_plot_show_the_sets_to_avoid(name, words, tmp_path):
    certified(name).report(page := tmp_path / "report.html")
    assert words in page.read_text("utf-8") and "Set to avoid 1" in page.read_text("utf-8")
    certified(name)._use.draw(figure := Figure(), None, (0, 1)[: len(certified(name).problem.states)])
    legends = [legend for owner in (figure, *figure.subfigs) for legend in owner.legends]
    assert "to avoid" in [entry.get_text() for legend in legends for entry in legend.get_texts()]
