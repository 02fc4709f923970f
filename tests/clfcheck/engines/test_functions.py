"""The engines take each function for what the core says it is, and never for another."""

import math

import pytest
from flint import arb, fmpq

from clfcheck import Status, check
from clfcheck.core.functions import FUNCTIONS
from clfcheck.engines.counterexamples import Values
from clfcheck.engines.functions import IN_FLOATS
from clfcheck.engines.portfolio import PLANS, decide_goals
from tests.clfcheck.engines.claims import asymptotic, goal_of


def test_the_tables_list_the_same_functions():
    assert IN_FLOATS.keys() == FUNCTIONS.keys()


@pytest.mark.parametrize("kind", FUNCTIONS)
def test_the_tables_agree_on_a_value(kind):
    assert IN_FLOATS[kind](0.75) == pytest.approx(float(FUNCTIONS[kind].enclosure(arb(0.75))))


@pytest.fixture
def with_exp(monkeypatch):
    """A goal that holds with a cosine, and is false with the exponential that takes its place."""
    document = asymptotic({"x": "x*(cos(x) - 2)"})
    assert check(document, engine="interval")
    goal, model = goal_of(document, "decrease")
    model.atoms[1] = model.atoms[1]._replace(kind="exp")
    del goal.given["circle.z2"]
    return goal, model


@pytest.mark.parametrize("plan", PLANS)
def test_a_function_without_a_row_is_unknown(with_exp, plan, monkeypatch):
    goal, model = with_exp
    monkeypatch.delitem(IN_FLOATS, "exp")
    answers = {(f.status, f.reason) for f in decide_goals([goal], model, PLANS[plan], math.inf)}
    assert answers == {(Status.UNKNOWN, "this engine does not know exp")}


def test_a_row_alone_does_not_make_a_function_a_wave(with_exp):
    goal, model = with_exp
    assert Status.HOLDS not in {f.status for f in decide_goals([goal], model, PLANS["all"], math.inf)}
    assert 2.71 < Values(model, [fmpq(1)]).values[2] < 2.72


@pytest.mark.parametrize("x", [fmpq(0), arb(0), arb(0, 1), arb(1, 1)])
def test_a_quotient_that_may_be_undefined_has_no_value(x):
    _, model = goal_of(asymptotic({"x": "1/x"}), "decrease")
    assert Values(model, [x]).values[1].is_nan()
