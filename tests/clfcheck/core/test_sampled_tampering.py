"""Sampled certificates, edited until a simulated run breaks their promise. Then a goal is false."""

import json
import random
from functools import cache
from pathlib import Path

import pytest
import sympy
from flint import fmpq

from clfcheck.core.algebra import constant_of
from clfcheck.core.limits import Budget
from clfcheck.core.obligations import goals, model_of
from tests.clfcheck.core.support import changed, failed, read

STORED = Path(__file__).parents[2] / "cases" / "sampled-proofs"
STEPS = 40  # Of the integrator in one period.
LAW, SPEED = "claim.stages.0.moves.0.law.u", "problem.dynamics"
PERIOD, DELAY = "problem.controller.period", "problem.controller.delay"


@cache
def stored(name):
    return json.loads((STORED / f"{name}.json").read_text(encoding="utf-8"))


def number(text):
    return float(sympy.Rational(text))


def misses(document, unknowns, error=0.0, start=(1.0, 0.0), at_samples=False):
    """Whether a run is outside the target at some time after the deadline, by Runge-Kutta steps."""
    problem, (stage,) = document["problem"], document["claim"]["stages"]
    states, names = problem["states"], [*problem.get("parameters", {}), *problem.get("disturbances", {})]
    field = sympy.lambdify([*states, "u", *names], [sympy.sympify(f) for f in problem["dynamics"].values()])
    law = sympy.lambdify([*states, "u"], sympy.sympify(stage["moves"][0].get("law", {}).get("u", "0")))
    period, delay = (number(problem["controller"].get(key, "0")) for key in ("period", "delay"))
    deadline = number(problem["goal"].get("within", "0")) or delay + period * (int(stage["samples"]) - 1)
    x, u, h = list(start[: len(states)]), 0.0, period / STEPS
    for k in range(round((deadline + 4) / h)):
        if k % STEPS == 0:
            command = law(*(value + error for value in x), u)
        if k % STEPS == round(delay / h):
            u = command
        is_seen = k * h >= deadline and (k % STEPS == 0 or not at_samples)
        if is_seen and sum(value**2 for value in x) > number(problem["goal"]["target"]["radius"]) ** 2:
            return True
        slopes = [[0.0] * len(x)]
        for part in (0, 0.5, 0.5, 1):
            slopes.append(
                field(*(a + part * h * b for a, b in zip(x, slopes[-1], strict=True)), u, *unknowns(k * h))
            )
        x = [a + h * (p + 2 * q + 2 * r + s) / 6 for a, _, p, q, r, s in zip(x, *slopes, strict=True)]
    return False


def has_counterexample(document, obligation):
    """Whether a random point of some goal's box satisfies all its facts, so that no proof could exist."""
    certificate, rng = read(document), random.Random(0)
    model = model_of(certificate.problem, certificate.claim, Budget())
    for goal in goals(model, certificate.claim):
        facts = goal.facts() if goal.obligation == obligation else {}
        ends = [
            [sign * constant_of(facts[name].poly) if name in facts else fmpq(0) for sign, name in sides]
            for sides in ([(-1, f"low{i + 1}"), (1, f"high{i + 1}")] for i in range(model.ring.nvars()))
        ]
        for _ in range(1500 * bool(facts)):
            point = [low + (high - low) * rng.randint(0, 40) / 40 for low, high in ends]
            if all(fact.holds_for(fact.poly(*point)) for fact in reversed(facts.values())):
                return True
    return False


def assert_caught(document, obligation):
    assert obligation in failed(document)
    assert obligation == "deadline" or has_counterexample(document, obligation)


@pytest.mark.parametrize(("name", "unknowns"), [("held", [1.1]), ("passive", [1, 0.05])])
def test_the_originals_hold(name, unknowns):
    assert failed(stored(name)) == set()
    assert not misses(stored(name), lambda t: unknowns, 0.01)
    assert not any(has_counterexample(stored(name), obligation) for obligation in ("flow", "sample"))


@pytest.mark.parametrize(
    ("changes", "a", "error", "obligation"),
    [
        ({PERIOD: "0.6", DELAY: "0.3", "claim.period": "0.6"}, 1, 0, "flow"),
        ({"problem.controller.sensor_error.x": "0.2"}, 1, 0.2, "sample"),
        ({"problem.parameters.a": ["0.9", "4.3"]}, 4.3, 0, "flow"),
        ({"problem.goal.within": "0.3"}, 1, 0, "deadline"),
        ({LAW: "-x"}, 1.1, 0, "sample"),
        ({LAW: "-5*x - u/5 + 1"}, 1, 0, "sample"),
    ],
)  # fmt: skip
def test_an_edit_that_breaks_the_promise(changes, a, error, obligation):
    document = changed(stored("held"), changes)
    assert misses(document, lambda t: [a], error)
    assert_caught(document, obligation)


def test_a_longer_delay():
    """It makes the claim arrive too late for a tight deadline, and moves the reading to where W jumps up."""
    tight = changed(stored("held"), {"problem.goal.within": "1.35"})
    assert failed(tight) == set()
    assert_caught(changed(tight, {DELAY: "0.051"}), "deadline")
    assert_caught(changed(stored("held"), {DELAY: "0.099"}), "handover")


def test_a_fault_that_shows_only_between_samples():
    """The state goes once round a flat ellipse in each period, and is back where it would have been."""
    document = changed(stored("passive"), {SPEED: {"x": "-x + 314.159*y", "y": "-y - 12.56637*x"}})
    assert not misses(document, lambda t: [0, 0], start=(0, 1), at_samples=True)
    assert misses(document, lambda t: [0, 0], start=(0, 1))
    assert_caught(document, "flow")


def test_a_fault_that_shows_only_inside_a_range():
    document = changed(stored("passive"), {f"{SPEED}.x": "-x + p/20 + (1 - p^2)/2"})
    assert [misses(document, lambda t, p=p: [p, 0]) for p in (-1, 0, 1)] == [False, True, False]
    assert_caught(document, "flow")


def test_a_fault_that_shows_only_when_a_disturbance_changes():
    """y follows w, and x feels only their difference."""
    document = changed(stored("passive"), {SPEED: {"x": "-4*x + 99*(w - y)", "y": "9*(w - y)"}})
    assert not any(misses(document, lambda t, w=w: [0, w]) for w in (-0.05, 0, 0.05))
    assert misses(document, lambda t: [0, 0.05 * (-1) ** int(t)])
    assert_caught(document, "flow")


def test_every_goal_needs_its_proof():
    for name in stored("passive")["proof"]["goals"]:
        document = changed(stored("passive"), {})
        del document["proof"]["goals"][name]
        assert failed(document) == {name.partition(".")[0]}
