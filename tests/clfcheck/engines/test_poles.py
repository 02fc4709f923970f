"""Divisors whose zeros are hard to exhibit, and near relatives that have none in the basin."""

import math

import pytest
from flint import fmpq

from clfcheck import Verdict, check
from clfcheck.engines import poles, sampling
from tests.clfcheck.engines.claims import asymptotic, fault, finish, squares, system


def dividing_by(divisor, reach="1", center="0", states="xy"):
    """A claim that is true unless the divisor vanishes within `reach - center` of the centre."""
    V = squares(f"({state} - {center})" for state in states)
    dynamics = {state: f"{center} - {state}" + f" + 0/({divisor})" * (state == "x") for state in states}
    document = asymptotic(dynamics, V=V, phi=V, reach=reach, level=f"({reach} - {center})^2")
    document["problem"]["goal"]["center"] = dict.fromkeys(states, center)
    return document


WITH_A_ZERO = [
    ("cos(x)^4", "2"),
    ("(x - cos(x))^2",),
    ("1 - sin(x)^2", "2"),
    ("1 - sin(x)", "4", "1"),
    ("1 - 2*sin(x)*cos(x)", "2", "1/3"),
    ("2 + cos(x) + cos(y)", "5"),
    ("cos(x)^2 + (y^2 - 1/7)^2", "2"),
    ("(sin(x) - y)^2 + (x^2 + y^2 - 1/2)^2",),
    ("(x^2 + y^2 - 1/3)^2 + (x*y - 1/9)^2",),
    ("(x^2 - 1/5)^4 + 3*(y^2 - 1/7)^2", "1", "0", "xyz"),
    ("(2*x^2 - 1)^2 + (2*y^2 - 1)^2",),  # On the very edge of the basin.
    ("(1/(x + 2) - x - 0.4)^2",),
    ("sin(2) - 2*sin(1)*cos(1)",),
    ("1 + 1.000001*cos(x)", "4"),
    ("1 - 1.000001*sin(x)*sin(y)", "3"),
    ("1 - 1.000001*(x + y)^2/2",),
    ("(x^2 - 1/5)^2 + (y^2 - 1/7)^2 - 1e-12",),
]
WITH_NONE = [
    ("cos(x)^2 + 1e-40", "2"),
    ("cos(x)^2", "1.5707"),
    ("1 + cos(x)", "3.14"),
    ("1.000001 + cos(x)", "4"),
    ("1 - 0.999999*(x + y)^2/2",),
    ("(x^2 - 1/5)^2 + (y^2 - 1/7)^2 + 1e-200",),
    ("(x^2 - 1/5)^2 + (x^2 - 1/5 - 1e-200)^2",),
    ("(2*x^2 - 1)^2 + (2*y^2 - 1 - 1e-200)^2",),
    ("(x^2 + 1e-200)^2",),
]


@pytest.mark.parametrize("case", WITH_A_ZERO, ids=lambda case: case[0])
def test_a_pole_is_found_without_z3(case, monkeypatch):
    monkeypatch.setattr("clfcheck.engines.smt.Solver.decide", lambda *_: None)
    assert check(dividing_by(*case), time_limit=60).failed == ["defined"]


@pytest.mark.parametrize("case", WITH_NONE, ids=lambda case: case[0])
@pytest.mark.parametrize("start", [(0, 0), (45, 38), (70, 70), (157, 0), (314, 0)])
def test_no_pole_is_made_up(case, start):
    judge = system(dividing_by(*case), "decrease").judge
    judge = system(dividing_by(*case), f"defined.z{judge.model.ring.nvars()}").judge
    assert finish(poles.pole_near(judge, [fmpq(x, 100) for x in start])) is None


@pytest.mark.parametrize("case", WITH_NONE[1:5], ids=lambda case: case[0])
def test_a_near_miss_is_valid(case):
    assert check(dividing_by(*case)).verdict is Verdict.VALID


@pytest.mark.parametrize(
    ("name", "pole"), [("squared-divisor", [math.pi / 2]), ("irrational-pole", [5**-0.5, 7**-0.5])]
)
def test_the_counterexample_encloses_the_pole(name, pole):
    report = check(fault(name))
    assert report.failed == ["defined"]
    point = next(finding.counterexample for finding in report.findings if finding.counterexample).point
    for interval, value in zip(point.values(), pole, strict=True):
        assert [abs(float(end)) for end in interval.strip("[]").split(",")] == pytest.approx([value] * 2)


def test_a_pole_is_found_among_too_many_states_for_intervals():
    goal = system(dividing_by("cos(x)^2", "2", states="xabcdefghij"), "defined.z14")
    assert finish(sampling.decide(goal)).counterexample is not None
