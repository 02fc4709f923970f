"""An asymptotic goal whose basin must hold a given set."""

import re

import pytest

from clfcert.errors import Impossible, NotFound
from tests.clfcert.problems import certified, problem, share

OSCILLATOR = {"x": "-y", "y": "x + (x^2 - 1)*y"}
DAMPED = {"x": "-x", "y": "-y"}


def starting(initial):
    return {"kind": "asymptotic", "initial": initial}


def test_a_small_set_costs_no_basin():
    free = certified(problem(OSCILLATOR, {"x": 3, "y": 3}))
    held = certified(problem(OSCILLATOR, {"x": 3, "y": 3}, goal=starting({"radius": 0.3})))
    assert held["format"] == "clfcert/2" and "initial" in held["proof"]["goals"]
    assert share(held) > 0.97 * share(free)


@pytest.mark.parametrize("inputs", [None, {"u": [-1, 1]}])
def test_the_basin_leans_towards_a_corner(inputs):
    equations = DAMPED | ({"y": "0.2*y + u"} if inputs else {})
    goal = starting({"x": [0.8, 0.9], "y": [0.8, 0.9]})
    assert share(certified(problem(equations, {"x": 1, "y": 1}, inputs, goal=goal))) > 0.5


def test_a_candidate_must_hold_the_set():
    asked = problem(DAMPED, {"x": 1, "y": 1}, goal=starting({"x": [0.8, 0.9], "y": [0.8, 0.9]}))
    assert certified(asked, candidate="x^2 - 1.5*x*y + y^2")["proof"]
    with pytest.raises(NotFound, match="holds the initial set"):
        certified(asked, candidate="x^2 + y^2")


def test_a_set_that_touches_the_domain_is_impossible():
    with pytest.raises(Impossible, match="initial set is too large"):
        certified(problem(DAMPED, {"x": 1, "y": 1}, goal=starting({"radius": 1})))


def test_a_set_beyond_the_true_basin_comes_with_the_part_that_can_be_proved():
    with pytest.raises(NotFound, match="can be proved") as caught:
        certified(problem({"x": "x^3 - x"}, {"x": 3}, goal=starting({"radius": 2})), degree=2)
    assert 0.9 < float(re.search(r"radius ([\d.]+)", str(caught.value))[1]) < 1
