"""Each function's slope and enclosures against mpmath, and the rule `cells`."""

import random
from itertools import pairwise

import mpmath
import pytest
from flint import arb, fmpq

from clfcheck.core.algebra import number
from clfcheck.core.balls import Balls, exactly, precision
from clfcheck.core.errors import Rejected, Unreadable
from clfcheck.core.limits import Budget
from clfcheck.core.problem import Interval
from clfcheck.core.rules import Replay
from clfcheck.core.sectors import enclosure, sector_gains
from tests.clfcheck.core.support import facts_of, model_for

TINY = fmpq(1, 10**25)
POLE = fmpq(15707963267948966192313216, 10**25)  # Just below pi/2.
# Each with the ends of a range where it is defined.
FUNCTIONS = {
    "exp(x)": (mpmath.exp, -700, 700),
    "log(x)": (mpmath.log, TINY, 50),
    "ln(x)": (mpmath.log, TINY, 10**9),
    "sqrt(x)": (mpmath.sqrt, TINY, 50),
    "tan(x)": (mpmath.tan, -POLE, POLE),
    "tanh(x)": (mpmath.tanh, -40, 40),
    "atan(x)": (mpmath.atan, -1000, 1000),
    "abs(x)": (abs, -TINY, 3),
    "min(x, 1, -2*x)": (lambda x: min(x, 1, -2 * x), -3, TINY),
    "max(x^2, 2 - x)": (lambda x: max(x**2, 2 - x), -3, 1 + TINY),
    "7.2e10*exp(-8750/x)": (lambda x: 72 * 10**9 * mpmath.exp(-8750 / x), 330, 370),
    "sin(pi*x + exp(x))": (lambda x: mpmath.sin(mpmath.pi * x + mpmath.exp(x)), -3, 3),
    "cos(x + pi/3)/sqrt(1 + abs(x))": (
        lambda x: mpmath.cos(x + mpmath.pi / 3) / mpmath.sqrt(1 + abs(x)),
        -2,
        3,
    ),
}


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(150), precision(256):
        yield


def real(number):
    return mpmath.mpf(int(number.p)) / int(number.q)


def model_of(text):
    model = model_for({"x": text, "y": "0"})
    return model, model.fields[0][0]


def points(low, high, seed):
    rng = random.Random(seed)
    return [low + (high - low) * fmpq(k, 997) for k in (0, 997, *rng.sample(range(997), 12))]


def holds(ball, value):
    slack = abs(value) / 10**90 + mpmath.mpf(10) ** -90  # mpmath's own error.
    return real(exactly(ball.lower())) - slack <= value <= real(exactly(ball.upper())) + slack


@pytest.mark.parametrize("text", FUNCTIONS)
def test_values_and_slopes_agree_with_mpmath(text):
    (function, low, high), (model, poly) = FUNCTIONS[text], model_of(text)
    slope = model.along(poly, {0: model.ring.constant(1)})
    for x in points(low, high, text):
        at = Balls(model.algebra, {0: x}).on({0: arb(0)})
        for ball, true in ((at(poly), function(real(x))), (at(slope), mpmath.diff(function, real(x)))):
            assert holds(ball, true)
            assert ball.rad() < 1e-40 * (1 + abs(ball))


@pytest.mark.parametrize("text", FUNCTIONS)
def test_enclosures_hold_every_value_on_an_interval(text):
    (function, *ends), (model, poly), finite = FUNCTIONS[text], model_of(text), 0
    marks = sorted(points(*ends, text))
    for low, high in pairwise(marks):
        ball = Balls(model.algebra, {}).on({0: arb(low).union(arb(high))})(poly)
        if ball.is_finite():
            finite += 1
            least, most = enclosure(model, [Interval(low, high)].__getitem__)(poly)
            for value in (function(real(x)) for x in points(low, high, 0)):
                assert holds(ball, value)
                assert real(least) <= value <= real(most)
    assert finite > 6


def test_a_rate_of_reaction_is_enclosed_tightly():
    model, poly = model_of("7.2e10*exp(-8750/x)")
    ends = enclosure(model, [Interval(fmpq(330), fmpq(370))].__getitem__)(poly)
    true = [7.2e10 * float(mpmath.exp(-8750 / T)) for T in (330, 370)]
    assert list(map(float, ends)) == pytest.approx(true, rel=1e-6)


@pytest.mark.parametrize(
    "text", ["log(x)", "sqrt(x)", "tan(x + 1)", "sin(log(x))", "tanh(1/x)", "exp(sqrt(x))"]
)
def test_what_is_undefined_somewhere_has_no_enclosure(text):
    model, poly = model_of(text)
    assert Balls(model.algebra, {}).on({0: arb(-TINY).union(arb(1))})(poly).is_nan()
    with pytest.raises(Rejected):
        enclosure(model, [Interval(-TINY, fmpq(1))].__getitem__)(poly)


def test_a_function_with_a_rational_value_is_that_number():
    values = {
        "exp(0)": 1,
        "ln(1)": 0,
        "sqrt(0)": 0,
        "sqrt(4/9)": fmpq(2, 3),
        "min(2, 1, 3)": 1,
        "max(1, 2)": 2,
    }
    assert {text: number(text, {}, Budget()) for text in values} == values
    assert number("pi", {"pi": fmpq(3)}, Budget()) == 3


@pytest.mark.parametrize("text", ["exp(1)", "log(0)", "atan(1)", "sqrt(4/3)", "sqrt(2/9)", "sqrt(-4)"])
def test_no_other_value_is_taken_for_a_rational(text):
    with pytest.raises(Unreadable, match="exact rational"):
        number(text, {}, Budget())


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("exp(x + y)", "exp(x + y)"),
        ("exp(x) + log(1 + x) + tanh(x + y) + 0*tanh(y)", "1 + tanh(y)"),
        ("sin(x - y) + 2*cos(x - y) + 0*sin(y)", "2*cos(y) - sin(y)"),
        ("sin(x - y) + 0*sin(2*y)", "sin(x - y)"),
    ],
)
def test_fixing_a_variable_simplifies_only_what_is_equal(text, same):
    model = model_for({"x": text, "y": same})
    assert model.at(model.fields[0][0], {0: fmpq(0)}) == model.fields[0][1]


def test_a_sign_keeps_its_own_value_when_a_variable_is_fixed():
    model, poly = model_of("abs(x + y) + abs(y)")
    slope = model.along(poly, {0: model.ring.constant(1)})
    assert model.at(slope, {0: fmpq(0)}) == slope


def test_a_kink_allows_a_sector_of_order_one_only():
    model, poly = model_of("abs(x) - x")
    across, beside = [Interval(-TINY, fmpq(1))], [Interval(fmpq(1, 4), fmpq(1))]
    assert sector_gains(model, poly, across.__getitem__, {0: fmpq(1, 2)}, (), 1)[0] >= 2
    assert sector_gains(model, poly, beside.__getitem__, {0: fmpq(1, 2)}, (), 2)[0] == 0
    with pytest.raises(Rejected, match="kink"):
        sector_gains(model, poly, across.__getitem__, {0: fmpq(1, 2)}, (), 2)


def cells(text, of="z3", weight="1", constant="0", center="0", facts=None, **changes):
    """On -1 <= x <= 1. z3 is the first atom."""
    replay = Replay(model_for({"x": text, "y": "0"}))
    known = facts_of(replay, {"low": "z1 + 1 >= 0", "high": "1 - z1 >= 0"} | (facts or {}))
    step = {"rule": "cells", "name": "bound", "of": of, "within": list(known), "constant": constant}
    replay.apply(step | {"about": {"z1": [center, weight]}} | changes, known, 1)
    return str(known["bound"].poly)


def test_cells_covers_the_range_of_each_variable():
    facts = {"a": "z2 >= 0", "b": "2 - z2 >= 0"}
    arguments = {"text": "exp(x + y)", "facts": facts, "about": {"z1": ["0", "0"], "z2": ["1", "0"]}}
    assert cells(**arguments, constant="420")
    with pytest.raises(Rejected):
        cells(**arguments, constant="400")


def test_a_bound_may_vanish_at_the_centre():
    assert cells("tanh(x)", weight="1.01") == "101/100*z1^2 - z3^2"


@pytest.mark.parametrize(
    "arguments",
    [
        {"text": "exp(x)", "of": "z3 - 1", "weight": "2.96"},
        {"text": "abs(x)", "weight": "1.01"},
        {"text": "exp(x)", "weight": "0", "constant": "7.4", "center": "-1/2"},
        {"text": "abs(x)", "of": "z4*z1", "weight": "1.01"},  # z4 is the sign.
        {"text": "log(x)", "weight": "0", "constant": "1", "facts": {"far": "z1^3 - 1/8 >= 0"}},
        {"text": "exp(x)", "of": "1", "weight": "0", "facts": {"never": "z1 + 0.99 - z3 >= 0"}},
        {"text": "pi*x", "of": "4*z3 - 3.14159", "constant": "1e-11", "about": {}},
    ],
)
def test_cells_accepts(arguments):
    assert cells(**arguments)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"text": "abs(x)", "weight": "1 - 1e-20"}, "fails on some cell"),
        ({"text": "exp(x)", "of": "z3 - 1", "weight": "2.95"}, "fails on some cell"),
        ({"text": "exp(x)", "of": "z3 - 1 + 1e-20", "weight": "9"}, "fails on some cell"),
        ({"text": "tanh(x)", "weight": "9", "center": "1e-20"}, "fails on some cell"),
        ({"text": "tanh(x)", "weight": "0"}, "fails on some cell"),
        ({"text": "abs(x)", "of": "z4", "weight": "100"}, "fails on some cell"),
        ({"text": "abs(x - 1/3)", "of": "z4 + 1", "weight": "0", "constant": "3"}, "fails on some cell"),
        (
            {"text": "abs(x - 1/3)", "of": "1 - 1e30*z3", "facts": {"at": "1e-30 - z3 >= 0"}},
            "fails on some cell",
        ),
        ({"text": "log(x)", "weight": "0", "constant": "1e9"}, "fails on some cell"),
        (
            {"text": "log(x - 2)", "of": "1", "facts": {"undefined": "z3 >= 0"}, "weight": "0"},
            "fails on some cell",
        ),
        (
            {"text": "exp(x)", "of": "1", "weight": "0", "facts": {"once": "z1 + 1 - z3 >= 0"}},
            "fails on some cell",
        ),
        ({"text": "tanh(y)", "constant": "9"}, "fails on some cell"),
        ({"text": "pi*x", "of": "4*z3 - 3.14159", "constant": "7e-12", "about": {}}, "fails on some cell"),
        (
            {"text": "abs(x)", "weight": "0", "constant": "2", "facts": {"idle": "0 >= 0"}, "of": "2*z3"},
            "fails",
        ),
        ({"text": "log(x - 2)", "of": "z3", "weight": "0", "constant": "1e9"}, "fails on some cell"),
        ({"text": "exp(x)", "weight": "0", "constant": "7.3", "center": "1/2"}, "fails on some cell"),
        ({"text": "exp(-x)", "weight": "0", "constant": "7.3", "center": "1/2"}, "fails on some cell"),
        ({"text": "exp(-x)", "weight": "0", "constant": "7.3", "center": "-1/2"}, "fails on some cell"),
        ({"text": "exp(x)", "weight": "0", "constant": "7.3", "center": "-1/2"}, "fails on some cell"),
        ({"text": "exp(x)", "weight": "1e6", "constant": "2", "center": "1/2"}, "fails on some cell"),
        ({"text": "exp(-x)", "weight": "1e6", "constant": "2", "center": "-1/2"}, "fails on some cell"),
        ({"text": "x", "of": "z1 - 1", "weight": "9"}, "fails on some cell"),
        ({"text": "x", "of": "z1 + 1", "weight": "9"}, "fails on some cell"),
        ({"text": "tanh(x)", "weight": "-1", "constant": "9"}, "negative"),
        ({"text": "tanh(x)", "weight": "9", "constant": "-1"}, "negative"),
        ({"text": "tanh(x)", "weight": "2", "within": ["low"]}, "no range"),
        ({"text": "tanh(x)", "weight": "2", "within": ["high"]}, "no range"),
        (
            {"text": "tanh(x)", "about": {"z3": ["0", "2"]}, "facts": {"a": "z3 >= 0", "b": "1 - z3 >= 0"}},
            "is an atom",
        ),
    ],
)
def test_cells_rejects(arguments, reason):
    with pytest.raises(Rejected, match=reason):
        cells(**arguments)


@pytest.mark.parametrize("seed", range(20))
def test_a_bound_is_accepted_above_the_true_gain_and_never_below(seed):
    """No kink is at the centre: there the terms of a slope count apart, so a bound must be looser."""
    rng = random.Random(seed)
    laws = {"tanh": mpmath.tanh, "atan": mpmath.atan, "abs": abs, "exp": mpmath.exp, "sin": mpmath.sin}
    (outer, inner), a, b = rng.choices(list(laws), k=2), rng.choice([-2, 1, 2]), rng.choice([-1, 1])
    text, start = f"{outer}({inner}({a}*x + {b}/3) - x)", f"{outer}({inner}({b}/3))"

    def function(x):
        return laws[outer](laws[inner](a * x + mpmath.mpf(b) / 3) - x)

    with mpmath.workdps(20):
        gain = max(abs(function(x) - function(0)) / abs(x) for x in mpmath.linspace(-1, 1, 200))
    arguments = {"text": f"{text} - {start}", "of": str(model_of(f"{text} - {start}")[1])}
    assert cells(**arguments, weight=f"{float(gain) ** 2 * 1.2:.6f}")
    with pytest.raises(Rejected):
        cells(**arguments, weight=f"{float(gain) ** 2 * 0.99:.6f}")
