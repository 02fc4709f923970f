"""Problems are compared by what they mean."""

import copy

import pytest

from clfcheck.comparison import differences
from clfcheck.core.limits import Budget
from clfcheck.core.problem import read_problem

SPEC = {
    "name": "plant",
    "states": ["x", "y"],
    "parameters": {"k": "2"},
    "inputs": {"u": ["-1", "1"], "v": {"values": ["0", "1"]}},
    "input_constraints": ["u + 2*v <= 2"],
    "dynamics": {"x": "k*y + sin(x - y)^2", "y": "u/(2 + 2*x^2) + v"},
    "domain": {"x": ["-1", "1"], "y": ["-2", "2"]},
    "goal": {"kind": "region", "target": {"radius": "0.1"}, "initial": {"x": ["0", "0.5"], "y": ["0", "1"]}},
}


def compared(**changes):
    """`a__b=value` sets the key b of the table a; None removes a key."""
    other = copy.deepcopy(SPEC)
    for path, value in changes.items():
        *parents, key = path.split("__")
        table = other
        for parent in parents:
            table = table[parent]
        table[key] = value
        if value is None:
            del table[key]
    return differences(read_problem(SPEC, Budget()), read_problem(other, Budget()), Budget())


@pytest.mark.parametrize(
    "changes",
    [
        {"name": "other", "description": "words"},
        {"states": ["y", "x"]},
        {"parameters": None, "dynamics__x": "sin(y - x)*sin(y - x) + y + y"},
        {"dynamics__x": "k*y + 1 - cos(x - y)^2"},
        {"dynamics__y": "(0.5*u + v + v*x^2)*(1 + x^2)^-1"},
        {"inputs": {"v": {"values": ["1", "0", "1"]}, "u": ["-1.0", "2/2"]}},
        {"input_constraints": ["1 - v >= u/2"]},
        {"dynamics": None, "modes": {"only": SPEC["dynamics"]}},
        {"goal__center": {"x": "0"}},
    ],
)
def test_another_spelling_is_the_same_problem(changes):
    assert compared(**changes) == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"parameters__k": "2 + 1e-30"}, "parameter k: the spec has 2, the certificate has 2.000"),
        ({"dynamics__x": "k*y + sin(x + y)^2"}, "x': the spec has k*y + sin(x - y)^2"),
        ({"dynamics__x": "k*y*x/x + sin(x - y)^2"}, "x'"),
        ({"dynamics__y": "v/(2 + 2*x^2) + u"}, "y'"),
        ({"states": ["y", "x"], "domain": {"y": ["-1", "1"], "x": ["-2", "2"]}}, "domain of x"),
        ({"inputs__u": ["-1", "1 + 1e-30"]}, "input u"),
        ({"inputs__v": ["0", "1"]}, "input v: the spec has the values 0, 1, the certificate has [0, 1]"),
        ({"inputs__w": ["0", "1"]}, "inputs: the spec has u, v, the certificate has u, v, w"),
        (
            {"input_constraints": None},
            "input constraints: the spec has u + 2*v <= 2, the certificate has none",
        ),
        ({"input_constraints": ["u + 2*v >= 2"]}, "input constraints"),
        ({"input_constraints": ["v + 2*u <= 2"]}, "input constraints"),
        ({"dynamics": None, "modes": dict.fromkeys("ab", SPEC["dynamics"])}, "modes"),
        ({"goal": {"kind": "asymptotic"}}, "goal: the spec has a region, the certificate has a point"),
        ({"goal__center": {"y": "1e-30"}}, "centre of y"),
        ({"goal__target__radius": "0.2"}, "target: the spec has radius 0.1, the certificate has radius 0.2"),
        ({"goal__initial__y": ["0", "0.9"]}, "initial set of y"),
        ({"goal__initial": {"radius": "1"}}, "initial set: the spec has a box"),
    ],
)
def test_a_difference_is_named(changes, words):
    assert words in compared(**changes)[0]
