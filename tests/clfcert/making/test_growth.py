"""Basins beyond an ellipsoid. The figures for every case are in the benchmarks."""

import json

import pytest

import clfcheck
from clfcert.cli import synth_runs
from clfcert.making.batch.planning import make_plan
from clfcert.options import Options
from clfcheck.core.errors import Unreadable
from clfcheck.spec import read_spec
from tests.clfcert.problems import ROOT, certified, example, problem, region, share

BASINS = ROOT / "tests/cases/basins"


@pytest.mark.parametrize(("name", "true_share"), [("jet-engine", 0.628), ("two-machine", 0.446)])
def test_a_quartic_covers_most_of_the_true_basin(name, true_share):
    grown = certified(read_spec(BASINS / f"{name}.toml"), grow=True, degree=4)
    assert 0.78 * true_share < share(grown) < true_share


@pytest.mark.parametrize(("name", "least"), [("01", 0.95), ("16", 0.9)])
def test_controlled_basins_grow_into_the_corners(name, least):
    assert share(certified(example(name), grow=True, degree=4)) > least


def test_growth_stops_when_the_domain_is_covered():
    grown = certified(problem({"x": "-x"}, {"x": 1}), grow=True)
    assert share(grown) > 0.99 and "x^6" not in grown["claim"]["V"]


def test_an_initial_set_that_no_ellipse_holds_gets_a_higher_degree():
    goal = {"kind": "asymptotic", "initial": {"x": [-0.8, 0.8], "y": [-0.8, 0.8]}}
    assert "x^4" in certified(problem({"x": "-x", "y": "-y"}, {"x": 1, "y": 1}, goal=goal))["claim"]["V"]


def test_growth_is_suggested_only_where_it_would_gain():
    assert "--grow" in certified(read_spec(BASINS / "jet-engine.toml"))["origin"]["advice"]
    assert "advice" not in certified(problem({"x": "x^3 - x"}, {"x": 3}))["origin"]


def test_a_lower_degree_than_was_asked_for_is_named():
    states = [f"x{k}" for k in range(12)]
    large = problem({x: f"-{x}" for x in states}, dict.fromkeys(states, 1))
    assert "degree 2, and not 4" in certified(large, degree=4)["origin"]["advice"]
    assert "too large" in certified(large, grow=True)["origin"]["advice"]


def test_growth_says_when_it_does_not_apply():
    asked = problem({"x": "-x"}, {"x": 1}, goal=region(0.1, 0.5))
    assert "changed nothing" in certified(asked, grow=True)["origin"]["advice"]
    with pytest.raises(Unreadable, match="cannot be combined"):
        certified(asked, grow=True, candidate="x^2")


def test_each_better_certificate_is_saved_as_it_is_found(tmp_path, capsys):
    output, saved = tmp_path / "out.json", []

    def progress(message):
        if message.startswith("proved"):
            saved.append(json.loads(output.read_text()))

    plan = make_plan([BASINS / "jet-engine.toml"], str(output), [], [])
    assert synth_runs.carry_out(plan, Options(grow=True, degree=4), 1, None, False, progress) == 0
    assert len(saved) > 1 and share(saved[0]) < share(saved[-1]) == share(json.loads(output.read_text()))
    assert clfcheck.check(saved[0]).verdict == "valid"
    assert "and its radius 0." in capsys.readouterr().out
