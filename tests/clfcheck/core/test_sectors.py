"""The rule `sector`, the enclosures behind it, and Gram matrices over any polynomials."""

import itertools
import random

import mpmath
import pytest
from flint import arb, fmpq

from clfcheck.core.balls import exactly
from clfcheck.core.errors import Rejected, Unreadable
from clfcheck.core.problem import Interval
from clfcheck.core.rules import Replay
from clfcheck.core.sectors import enclosure, sector_gains
from tests.clfcheck.core.support import facts_of, model_for

# z3, z4 = sin, cos of x y;  z5 = 1/(x + 3);  z6 = 1/(2 + z3).
WAVES = {"x": "sin(x*y) + 1/(x + 3)", "y": "1/(2 + sin(x*y))"}
BOX = {"low1": "z1 + 1 >= 0", "high1": "2 - z1 >= 0", "low2": "z2 - 1 >= 0", "high2": "4 - z2 >= 0"}
SIDES = [Interval(fmpq(-1), fmpq(2)), Interval(fmpq(1), fmpq(4))]


def real(number):
    return mpmath.mpf(int(number.p)) / int(number.q)


def value(poly, x, y):
    x, y = real(x), real(y)
    z = [x, y, mpmath.sin(x * y), mpmath.cos(x * y), 1 / (x + 3), 1 / (2 + mpmath.sin(x * y))]
    return sum(
        real(c) * mpmath.fprod(v ** int(e) for v, e in zip(z, es, strict=True)) for es, c in poly.terms()
    )


def random_case(seed):
    """A polynomial, a box, and points of the box with its corners among them."""
    rng, replay = random.Random(seed), Replay(model_for(WAVES))
    monomials = ("*".join(rng.choices(list(replay.names), k=rng.randint(1, 2))) for _ in range(1 + seed % 3))
    poly = replay.polynomial(" + ".join(f"{rng.choice([-3, -1, 2])}*{monomial}" for monomial in monomials))
    lows, width = [fmpq(rng.randint(-9, 9), 7) for _ in range(2)], fmpq(1, rng.choice([2, 9, 1000]))
    sides = [Interval(low, low + width) for low in lows]
    return (
        replay.model,
        poly,
        sides,
        list(itertools.product(*([low + width * k / 3 for k in range(4)] for low in lows))),
    )


@pytest.mark.parametrize("seed", range(30))
def test_an_enclosure_holds_the_values(seed):
    model, poly, sides, points = random_case(seed)
    low, high = enclosure(model, sides.__getitem__)(poly)
    with mpmath.workdps(60):
        assert all(real(low) - 1e-50 <= value(poly, *point) <= real(high) + 1e-50 for point in points)


@pytest.mark.parametrize("seed", range(40))
def test_the_gains_bound_the_values(seed):
    model, poly, sides, points = random_case(seed)
    center = dict(enumerate(points[seed % 16][: 1 + (seed % 5 > 0)]))
    idle = [seed % 2] * (seed % 3 == 0)
    gains = sector_gains(model, poly, sides.__getitem__, center, idle, 1 + seed % 4)
    assert not any(gains.get(i) for i in idle)
    with mpmath.workdps(60):
        for point in points:
            bound = gains[None] + sum(gains[i] * abs(point[i] - c) for i, c in center.items())
            assert abs(value(poly, *point)) <= real(bound) + 1e-50


@pytest.mark.parametrize(
    ("poly", "center", "idle", "order", "expected"),
    [
        ("2*z1 - 3*z2 + 1", {0: 0, 1: 2}, [], 1, {None: 5, 0: 2, 1: 3}),
        ("z1^3", {0: 0}, [], 3, {None: 0, 0: 4}),
        ("z1^2", {0: 1}, [], 1, {None: 1, 0: 4}),  # The slope anywhere in the box.
        ("z1^2", {0: 1}, [], 2, {None: 1, 0: 4}),  # The slope at the centre, and the radius.
        ("z1^2*(z2 - 1)", {0: 0, 1: 1}, [], 3, {None: 0, 0: 4, 1: fmpq(4, 3)}),
        ("z1^2*(z2 - 1)", {0: 0, 1: 1}, [1], 3, {None: 0, 0: 6, 1: 0}),
        ("z1^2*(z2 - 1)", {0: 0, 1: 1}, [0, 1], 4, {None: 12, 0: 0, 1: 0}),
        ("-z1*z2", {0: 0}, [], 2, {None: 0, 0: 4}),
    ],
)
def test_the_gains_of_a_polynomial(poly, center, idle, order, expected):
    replay, center = Replay(model_for(WAVES)), {i: fmpq(c) for i, c in center.items()}
    assert (
        sector_gains(replay.model, replay.polynomial(poly), SIDES.__getitem__, center, idle, order)
        == expected
    )


@pytest.mark.parametrize(("atom", "expected"), [("z3", 0), ("z4", 1), ("z5", fmpq(1, 3)), ("z6", fmpq(1, 2))])
def test_a_rational_value_is_enclosed_exactly(atom, expected):
    replay = Replay(model_for(WAVES))
    assert (
        enclosure(replay.model, lambda i: Interval(fmpq(0), fmpq(0)))(replay.polynomial(atom))
        == (expected,) * 2
    )


def test_the_end_of_a_ball_as_a_rational():
    assert [exactly(arb(x)) for x in (-0.375, 48)] == [fmpq(-3, 8), 48]


def after(step, known):
    replay = Replay(model_for(WAVES))
    facts = facts_of(replay, known)
    replay.apply(step, facts, 1)
    return facts["new"], lambda statement: facts_of(replay, {"new": statement})["new"]


# The gains are 5, 2 and 3, and 25/50 + 4/16 + 9/36 = 1.
STEP = {"rule": "sector", "name": "new", "of": "2*z1 - 3*z2 + 1", "order": "1", "constant": "50"}
STEP["about"] = {"z1": ["0", "16"], "z2": ["2", "36"]}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "50 + 16*z1^2 + 36*(z2 - 2)^2 - (2*z1 - 3*z2 + 1)^2"),
        ({"order": "6"}, "50 + 16*z1^2 + 36*(z2 - 2)^2 - (2*z1 - 3*z2 + 1)^2"),
        ({"about": {}, "constant": "169"}, "169 - (2*z1 - 3*z2 + 1)^2"),
        ({"of": "z1", "about": {"z1": ["0", "0"]}, "constant": "4"}, "4 - z1^2"),
        ({"of": "z3", "about": {"z1": ["0", "16.1"]}, "constant": "0"}, "16.1*z1^2 - z3^2"),
        ({"of": "z1 - 2", "about": {"z1": ["2", "1"]}, "constant": "0"}, "0"),
    ],
)
def test_what_a_sector_concludes(changes, expected):
    found, stated = after(STEP | changes, BOX)
    assert found == stated(f"{expected} >= 0")


@pytest.mark.parametrize(
    ("changes", "facts", "message"),
    [
        ({"constant": "50 - 1e-30"}, {}, "too small"),
        ({"about": {"z1": ["0", "16"], "z2": ["2", "36 - 1e-30"]}}, {}, "too small"),
        ({"about": {}, "constant": "169 - 1e-30"}, {}, "too small"),
        ({"of": "z1", "about": {"z1": ["0", "0"]}, "constant": "4 - 1e-30"}, {}, "too small"),
        ({"of": "z3", "about": {"z1": ["0", "15.9"]}, "constant": "0"}, {}, "too small"),
        ({"of": "z1 + 1e-30", "about": {"z1": ["0", "9"]}, "constant": "0"}, {}, "the constant is 0"),
        ({"constant": "-50"}, {}, "a weight is negative"),
        ({"of": "0", "about": {"z2": ["2", "-1e-30"]}}, {}, "a weight is negative"),
        ({"about": {"z1": ["2 + 1e-30", "99"]}}, {}, "the centre must lie in the box"),
        ({"about": {"z1": ["0", "99"], "z2": ["1 - 1e-30", "99"]}}, {}, "the centre must lie in the box"),
        ({"about": {"z3": ["0", "99"]}}, {"low3": "z3 >= 0", "high3": "-z3 >= 0"}, "the centre must lie"),
        ({"about": {"z9": ["0", "1"]}}, {}, "no variable is named"),
        *(({"order": order}, {}, "the order must be") for order in ("0", "7", "3/2", "1e900")),
        ({}, {"low1": "z2 + 1 >= 0"}, "no range for z1"),
        ({}, {"high2": "8 - 2*z2 >= 0"}, "no range for z2"),
        ({}, {"high1": "z1 + 1 >= 0"}, "no range for z1"),
        ({"of": "z5", "about": {}}, {"low1": "z1 + 3 >= 0"}, "may be undefined"),
        ({"of": "z5", "about": {}}, {"low1": "z1 + 9 >= 0"}, "may be undefined"),
        ({"of": "z5", "about": {}}, {"low1": "z1 + 3 = 0", "high1": "-3 - z1 >= 0"}, "may be undefined"),
        # Every derivative at the centre is finite, and those of the last order are zero.
        ({"of": "z5*(z1 + 3) - 1", "about": {"z1": ["0", "9"]}}, {"low1": "z1 + 9 >= 0"}, "may be undefined"),
        # A range for an atom says nothing of where it is defined, and is not used.
        ({"of": "z4", "about": {}, "constant": "0.9"}, {"low4": "z4 >= 0", "high4": "-z4 >= 0"}, "too small"),
    ],
)
def test_a_sector_is_rejected(changes, facts, message):
    with pytest.raises(Rejected, match=message):
        after(STEP | changes, BOX | facts)


def over(**gram):
    return {"rule": "sum", "name": "new", "terms": [{"facts": [], "gram": gram}]}


def test_a_gram_matrix_over_polynomials():
    found, stated = after(over(over=["z1 - 1", "2", "z2*z3"], rows=["1", "-2 4", "0 0 3"], unit="5"), {})
    assert found == stated("5*(z1 - 5)^2 + 15*(z2*z3)^2 >= 0")


@pytest.mark.parametrize("gram", [{"rows": ["1", "-2 3"]}, {"rows": ["1", "0 1"], "unit": "-1e-30"}])
def test_it_must_be_semidefinite_even_where_the_polynomials_would_hide_it(gram):
    with pytest.raises(Rejected, match="not positive semidefinite"):
        after(over(over=["z1", "0"], **gram), {})


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (over(over=["z1"], basis=["z1"]), "unknown key 'basis'"),
        (over(over=["1/z1"]), "must be a polynomial"),
        (
            {"rule": "squares", "terms": [{"facts": [], "weight": "1"}], "remainder": {"over": []}},
            "key 'over'",
        ),
    ],
)
def test_over_is_refused(step, message):
    with pytest.raises(Unreadable, match=message):
        after(step, {})
