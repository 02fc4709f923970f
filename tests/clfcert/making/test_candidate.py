import re

import pytest

from clfcert.errors import NotFound
from clfcheck.core.errors import Unreadable
from tests.clfcert.problems import certified, example, number, problem

SINK = problem({"x": "-x + 4*y", "y": "-y"}, {"x": 1, "y": 1})


def test_the_star_basin_gets_its_true_level():
    document = certified(example("star-basin"), candidate="x^2 + y^2")
    assert document["claim"]["V"] == "x^2 + y^2"
    assert 0.049 < number(document, "level") < 0.05


def test_a_level_that_only_the_domain_limits():
    assert 0.999 < number(certified(example("01"), candidate="x^2 + 0.4*x*y + y^2"), "level") / 0.96 <= 1


def test_a_quartic_with_a_different_power_for_each_state():
    assert 0.99 < number(certified(example("cubic-damping"), candidate="6*x^2 + y^4"), "level") <= 1


def test_a_quartic_whose_rate_is_a_sextic_with_narrow_valleys():
    document = certified(example("star-basin"), candidate="100*x^4 - 384*x^2*y^2 + 400*y^4")
    assert 0.9 < number(document, "level") < 1


def test_a_slow_direction_that_is_no_axis():
    skewed = problem({"x": "y - x - (x + y)^3", "y": "x - y - (x + y)^3"}, {"x": 1, "y": 1})
    assert number(certified(skewed, candidate="x^2 + y^2"), "level") > 0.9


def test_a_region_goal_keeps_the_offset_of_v_and_gets_the_largest_level():
    document = certified(example("09"), candidate="(t1 - 21)^2 + (t2 - 21)^2 + (t3 - 21)^2 - 7")
    assert 17.5 < number(document, "level") <= 18
    assert number(document, "target_level") <= -6


def test_a_failing_candidate_comes_with_a_point_where_it_rises():
    with pytest.raises(NotFound, match="no action makes it fall") as caught:
        certified(SINK, candidate="x^2 + y^2")
    x, y = map(float, re.findall(r"= ([-\d.e]+\d)", str(caught.value)))
    assert x * (-x + 4 * y) - y * y > 0


@pytest.mark.parametrize(
    ("candidate", "message"),
    [("x^2 - y^2", "not positive definite"), ("x^2", "not positive definite"), ("x^2 + y^2 + 1", "must be 0"),
     ("x^2 + y^2 + x", "not positive definite"), ("x", "degree two")],
)  # fmt: skip
def test_a_candidate_of_the_wrong_form(candidate, message):
    with pytest.raises(NotFound, match=message):
        certified(SINK, candidate=candidate)


@pytest.mark.parametrize(
    ("candidate", "error", "cause"),
    [
        ("1 - cos(x)", NotFound, "higher on the edge"),
        ("cos(x) + y^2", NotFound, "least at the centre"),
        ("log(x) + y^2", NotFound, "not defined at the centre"),
        ("1 - cos(w)", Unreadable, "candidate.*unknown name"),
    ],
)
def test_a_candidate_with_functions_that_cannot_serve(candidate, error, cause):
    with pytest.raises(error, match=cause):
        certified(SINK, candidate=candidate)
