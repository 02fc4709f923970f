"""Ranges, disturbances, [controller] and `within`, as people write them."""

import tomllib

import pytest
from flint import fmpq

from clfcheck.comparison import differences
from clfcheck.core.errors import Unreadable
from clfcheck.core.limits import Budget
from clfcheck.spec import problem_from_dict

BELOW, ABOVE = "3.141592653", "3.141592654"
TABLES = """\
[disturbances]
w = [-0.1, 0.1]

[controller]
period = "longest"
pwm = true
delay = 0.01
sensor_error = { x = 0.02 }
fallback = { mode = "dynamics", u = 0 }

[domain]"""
SAMPLED = (
    *("k = 0.5", "k = [0.5, 1]\nh = 2*k"),
    *("-k*x^2 + u", "-h*x^2 + u + w"),
    *("[domain]", TABLES),
    *('"region"', '"region"\nwithin = 30'),
)


@pytest.mark.parametrize(
    "edits",
    [
        ("[disturbances]", "[Disturbances]", "[controller]", "[CONTROLLER]", "within", "Within"),
        ("period", "Period", "pwm", "PWM", "delay", "DELAY", "fallback", "Fallback", "mode =", "Mode ="),
        ("sensor_error", "Sensor-Error"),
        ("sensor_error", "sensor_errors"),
        ('"longest"', "Longest", "true", "True"),
        ('"longest"', "“LONGEST”", "true", '"TRUE"'),
        ("[-0.1, 0.1]", "[−.1, 10⁻¹]", "h = 2*k", "h = 2×k;"),
        ('x = "y"\ny = "-h*x^2 + u + w"', 'A = [[0, 1], ["-h*x", 0]]\nB = [0, 1]\nb = [0, w]'),
    ],
)
def test_spellings(specs, edits):
    assert differences(specs.read(*SAMPLED), specs.read(*SAMPLED, *edits), Budget()) == []


def test_python_booleans_are_for_pwm_only(specs):
    spec = tomllib.loads(specs.text(*SAMPLED, "2*k", '"2*k"'))
    assert problem_from_dict(spec).hardware.pwm
    assert not problem_from_dict(spec | {"controller": {"PWM": False}}).hardware.pwm
    with pytest.raises(Unreadable, match="found a bool"):
        problem_from_dict(spec | {"controller": {"delay": True}})


def test_names_are_not_taken_for_keywords(specs):
    problem = specs.read(*SAMPLED, "h = 2*k", "h = 2*k\nLongest = 2", '"longest"', "Longest")
    assert problem.hardware.period == 2
    problem = specs.read(*SAMPLED, "[dynamics]", "[modes.pi]", '"dynamics"', "pi")
    assert problem.hardware.fallback[0] == "pi"


def test_pi_goes_to_the_safe_side(specs):
    edits = ("k = [0.5, 1]", "p = pi\nk = [-p, p]", "[-0.1, 0.1]", "[-pi, pi]", "0.02", "pi", "30", "pi")
    document = specs.read(*SAMPLED, *edits).document
    assert document["parameters"]["k"] == document["disturbances"]["w"] == [f"-{ABOVE}", ABOVE]
    assert (document["controller"]["sensor_error"]["x"], document["goal"]["within"]) == (ABOVE, BELOW)
    assert f"parameters.k: -p is rounded outward to -{ABOVE}" in specs.notes
    assert f"goal.within: pi is rounded inward to {BELOW}" in specs.notes


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"longest"', "pi", "only a bound can be rounded"),
        ("delay = 0.01", "delay = pi/1000", "only a bound can be rounded"),
        ("u = 0 }", "u = pi/4 }", "only a bound can be rounded"),
        ("[-2, 2]", "[-2, pi*k]", "k is known only by a range"),
        ("[-2, 2]", "[-2, pi*h]", "h is known only by a range"),
        ("radius = 1", "radius = h", "h is known only by a range"),
        ("h = 2*k", "h = [0, k]", "k is known only by a range"),
        ("k = [0.5, 1]", "g = k\nk = [0.5, 1]", "it must be defined before it is used"),
        ("k = [0.5, 1]", "k = [0.5, p]\np = pi", "unknown name 'p'"),
        ("h = 2*k", "h = 2*w", "w varies"),
        ("h = 2*k", "h = 2*k\nlongest = 1", "ambiguous"),
        ("[0.5, 1]", "[0,5, 1]", "this comma may be part of a number"),
        ("0.02", "0,02", "this comma may be part of a number"),
        ("delay = 0.01", "delay = 0,01", "0.5"),
        ("[0.5, 1]", "0.5-1", "write [low, high]"),
        ("[0.5, 1]", "1 ± 0.5", "write a range as [low, high]"),
        ("[0.5, 1]", "1 +/- 0.5", "write a range as [low, high]"),
        ("[-0.1, 0.1]", "0.1", "write a range as [low, high]"),
        ("{ x = 0.02 }", "0.02", "give each state its own error"),
        (", u = 0 }", " }", "a fallback gives every input"),
        ("true", "yes", "expected true or false"),
        ("within = 30", "within = 30\nperiod = 1", "belongs under the heading [controller]"),
        ('"region"', '"asymptotic"', 'it needs kind = "region"'),
    ],
)
def test_refusals(specs, old, new, words):
    assert words in specs.refusal(*SAMPLED, old, new)


def test_a_disturbance_can_make_a_number_ambiguous(specs):
    assert "ambiguous" in specs.refusal(*SAMPLED, "w = ", "e1 = ", "u + w", "u + 2e1")


def test_every_fault_is_told_at_once(specs):
    edits = ("[-0.1, 0.1]", "[1, 0]", "true", "2", "0.01", "-1", "x = 0.02", "z = 0.02", "30", "0")
    lines = [line for line in specs.refusal(*SAMPLED, *edits).split("\n") if line.startswith("FILE")]
    places = [
        "disturbances.w",
        "controller.pwm",
        "controller.delay",
        "controller.sensor_error",
        "goal.within",
    ]
    assert [line.split(": ")[1] for line in lines] == places


def test_a_range_can_be_set(specs):
    assert specs.read(k="[1,2]").ranges == specs.read(k=(1, 2)).ranges == {"k": (1, 2)}
    assert specs.read(k=" [−1/2, pi] ").ranges["k"] == (fmpq(-1, 2), fmpq(3141592654, 10**9))
    problem = specs.read(*SAMPLED, k="3", w="[0, 1]")
    assert (problem.parameters["h"], problem.ranges, problem.disturbances) == (6, {}, {"w": (0, 1)})


@pytest.mark.parametrize("text", ["[1,2", "[0,05]", "[0,5, 1]", "[1 2]", "[2,1]", "[1]", "[1,2]\nname = 1"])
def test_a_bad_range_cannot_be_set(specs, text):
    assert specs.refusal(k=text).startswith("FILE: parameters.k: ")
