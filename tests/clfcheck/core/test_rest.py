"""A claim's box about a rest point: what it does to the problem, and the test that the point exists."""

import pytest
from flint import fmpq

from clfcheck.core.errors import Unreadable
from clfcheck.core.limits import Budget
from clfcheck.core.problem import Ball
from clfcheck.core.rest import rest_form
from tests.clfcheck.core.support import ABSENT, changed, read
from tests.clfcheck.core.test_goals import STEPS
from tests.clfcheck.core.test_obligations import derived

POINT, RADIUS, GOAL = "claim.rest.point", "claim.rest.radius", "problem.goal"
# The rest point is x = sqrt 2, y = 1, held by u = -2 sqrt 2.
NEAR = {
    "format": "clfcert/2",
    "problem": {
        "states": ["x", "y"],
        "inputs": {"u": ["-4", "5"], "v": {"values": ["0", "1"]}},
        "input_constraints": ["3*u + v <= 6"],
        "modes": {"off": {"x": "1", "y": "1"}, "on": {"x": "2 - x^2", "y": "u + 2*x*y + v"}},
        "domain": {"x": ["1", "3"], "y": ["-6", "7"]},
        "goal": {
            "kind": "asymptotic",
            "near": {"x": "1.4", "y": "1"},
            "initial": {"radius": "0.1"},
            "avoid": [{"any": [{"x": ["2", "2.5"], "y": ["3", "4"]}, {"where": ["x >= y"]}]}],
        },
    },
    "claim": {
        "rest": {
            "mode": "on",
            "point": {"x": "1.414", "y": "1", "u": "-2.828", "v": "0"},
            "radius": {"x": "0.001", "u": "0.002"},
        },
        "V": "x",
        "level": "3",
        "alpha": "1",
        "lambda": "2",
        "dwell_time": None,
        "actions": [{"mode": "on", "input": {"u": "1", "v": "1"}, "epsilon": "1", "phi": "0"}],
    },
}


def unmet(edits, document=NEAR):
    problem = read(changed(document, edits)).problem
    return " ".join(reason for holds, reason in rest_form(problem, Budget()) if not holds)


def test_limits_shrink_and_sets_grow():
    problem, r = read(NEAR).problem, fmpq(1, 1000)
    assert problem.center == (1414 * r, 1)
    assert problem.domain == ((1 + r, 3 - r), (-6, 7))
    assert problem.inputs["u"] == (-4 + 2 * r, 5 - 2 * r)
    assert problem.input_constraints[0](0, 0) == 6 - 6 * r
    assert problem.initial == Ball(103 * r, (1400 * r, 1))
    assert problem.avoid[0].parts[0] == ((2 - r, 2501 * r), (3, 4))


def test_the_goals_hold_for_every_offset_and_cover_the_rim():
    """z3 and z4 are the offsets of x and u."""
    found, stated = derived(changed(NEAR, {"claim.V": "x + y"}))
    outer = {
        "low1": "z1 - 0.999 >= 0",
        "high1": "3.001 - z1 >= 0",
        "low2": "z2 + 6 >= 0",
        "high2": "7 - z2 >= 0",
    }
    S = outer | {"low1": "z1 - 1.001 >= 0", "high1": "2.999 - z1 >= 0", "level": "3 - z1 - z2 >= 0"}
    x, rest, low = "(z1 + z3/1000)", "(1.414 + z3/1000)", {"fails1": "3 - z1 - z2 > 0"}
    expected = {
        "contained.low1": outer | low | {"face": "1.001 - z1 >= 0"},
        "contained.high1": outer | low | {"face": "z1 - 2.999 >= 0"},
        "contained.low2": outer | low | {"face": "-6 - z2 = 0"},
        "avoid.1.2": S | {"fails1": f"{x} - z2 >= 0"},
        "decrease": S | {"fails1": f"{rest}^2 - {x}^2 + 2 + 2*{x}*z2 + 2.828 - 2*{rest} > 0"},
    }
    assert {name: found[name] for name in expected} == stated(expected)


def test_an_input_moves_with_its_offset():
    found, stated = derived(changed(NEAR, {"claim.V": "y", "problem.modes.on.y": "u^2"}))
    rate = "(1 + z4/500)^2 - (z4/500 - 2.828)^2 > 0"
    assert found["decrease"]["fails1"] == stated({"": {"": rate}})[""][""]


@pytest.mark.parametrize(
    "edits",
    [
        {},
        {f"{GOAL}.near.x": "1.395"},
        {"problem.modes.on.x": "1e4*(2 - x^2)"},
        {f"{GOAL}.near.y": "1.13"},
        {f"{RADIUS}.x": "0.00022", f"{RADIUS}.u": "0.00044"},
        {"problem.modes.on.y": "y - 1", f"{RADIUS}.u": ABSENT},
        {"problem.modes.on": {"x": "x - 1.414", "y": "v"}, RADIUS: {}},
    ],
)
def test_a_rest_point_is_shown(edits):
    assert unmet(edits) == ""


@pytest.mark.parametrize(
    ("edits", "reason"),
    [
        ({f"{GOAL}.near.x": "1.3949"}, "not near in x"),
        ({f"{GOAL}.near.x": "1.4331"}, "not near in x"),
        ({f"{GOAL}.near.y": "1.131"}, "not near in y"),
        ({f"{GOAL}.near": ABSENT, f"{GOAL}.center": {"x": "1.414", "y": "1"}}, "not near in x"),
        ({"problem.inputs.u.0": "-2.829"}, "not admissible"),
        ({"problem.input_constraints.0": "u <= -2.827"}, "not admissible"),
        ({f"{RADIUS}.x": "0.0002"}, "no rest point"),
        ({f"{RADIUS}.u": "0.0004"}, "no rest point"),
        ({f"{RADIUS}.u": ABSENT}, "no rest point"),
        ({RADIUS: {}}, "no rest point"),
        ({"claim.rest.mode": "off"}, "no rest point"),
        ({"problem.modes.on.x": "x - 1.415"}, "no rest point"),
        ({"problem.modes.on.x": "1e-9 + (x - 1.414)/1e4 + (x - 1.414)^2*9"}, "no rest point"),
        ({"problem.modes.on.x": "1e-9 + abs(x - 1.4141)"}, "no rest point"),
        ({"problem.modes.on.x": "x - 1.414 + 1e-9*log(-x)"}, "no rest point"),
    ],
)
def test_a_rest_point_is_not_shown(edits, reason):
    assert reason in unmet(edits)


def test_without_near_only_the_input_may_be_in_doubt():
    goal = {"kind": "asymptotic", "center": {"x": "1.414", "y": "1"}}
    edits = {GOAL: goal, "problem.modes.on": {"x": "x - 1.414", "y": "u + sqrt(8)"}, f"{RADIUS}.x": ABSENT}
    assert unmet(edits) == ""
    assert "no rest point" in unmet(edits | {f"{RADIUS}.u": "0.0004"})


def test_in_discrete_time_a_rest_point_maps_to_itself():
    rest = {"mode": "dynamics", "point": {"x": "2", "u": "21/11"}, "radius": {}}
    edits = {GOAL: {"kind": "asymptotic", "near": {"x": "2"}}, "claim.alpha": "1", "claim.finish": ABSENT}
    document = changed(STEPS, edits | {"claim.rest": rest})
    assert unmet({}, document) == ""
    assert "no rest point" in unmet({f"{POINT}.u": "-1/11"}, document)
    with pytest.raises(Unreadable, match="must be rational"):
        unmet({f"{RADIUS}.x": "1e-9"}, document)


@pytest.mark.parametrize(
    ("edits", "reason"),
    [
        ({"claim.rest": ABSENT}, "mode"),
        ({"claim.rest.mode": "other"}, "one of the modes"),
        ({f"{RADIUS}.x": "0"}, "positive"),
        ({f"{RADIUS}.v": "1e-9"}, "'v'"),
        ({f"{GOAL}.initial": {"any": [{"radius": "0"}, {"where": ["x <= 1"]}]}}, "must be rational"),
        ({GOAL: {"kind": "safe", "initial": {"radius": "0"}}, "claim.target_level": "1"}, "'rest'"),
    ],
)
def test_a_box_that_the_theorem_does_not_cover_is_unreadable(edits, reason):
    with pytest.raises(Unreadable, match=reason):
        read(changed(NEAR, edits))
