"""Claims that rest on an identity among sines and cosines."""

import random

import pytest
from flint import arb, fmpq

from clfcheck import Verdict, check
from clfcheck.core.algebra import Atom, ring_of
from clfcheck.engines.identities import simplified
from tests.clfcheck.core.support import changed
from tests.clfcheck.engines.claims import asymptotic, fault

x, s, c, s2, c2 = ring_of(5).gens()
WAVES = {1: Atom("sin", x), 2: Atom("cos", x), 3: Atom("sin", 2 * x), 4: Atom("cos", 2 * x)}


def test_constants_in_disguise_are_replaced_and_nothing_else():
    assert simplified(x * (s**2 + c**2) + x**2 * (s2 - 2 * s * c) + c2 + 2 * s**2, WAVES) == x + 1
    for poly in (s2 + 2 * s * c, s**2 - c**2, s2 - 2 * s * c * x, s**3 + s * c**2, s - c):
        assert simplified(poly, WAVES) == poly


def test_the_value_never_changes():
    generator, angle = random.Random(0), arb(fmpq(7, 10))
    values = [angle, angle.sin(), angle.cos(), (2 * angle).sin(), (2 * angle).cos()]
    parts, changes = [s**2, c**2, s2, 2 * s * c, c2, s2**2, c2**2, s**4, c**4], 0
    for _ in range(1000):
        poly = sum(
            generator.choice((-1, 1)) * part for part in generator.sample(parts, generator.randint(2, 3))
        )
        difference, total = simplified(poly, WAVES) - poly, arb(0)
        changes += not difference.is_zero()
        for powers, coefficient in difference.terms():
            for value, power in zip(values, powers, strict=True):
                coefficient *= value**power
            total += coefficient
        assert total.contains(0)
    assert changes > 20


@pytest.mark.parametrize(
    "rate",
    [
        fault("double-angle")["problem"]["dynamics"]["x"],
        "cos(x)^2 - (1 + cos(2))/2",
        "3*sin(x) - 4*sin(x)^3 - sin(3)",
        "sin(2)/(1 + cos(2)) - sin(x)/cos(x)",
        "cos(x)*cos(0.123) - (cos(1.123) + cos(0.877))/2",
    ],
)
def test_an_equilibrium_by_an_identity_is_valid_and_one_just_off_it_is_not(rate):
    assert check(changed(fault("double-angle"), {"problem.dynamics.x": rate})).verdict is Verdict.VALID
    assert check(changed(fault("double-angle"), {"problem.dynamics.x": f"{rate} + 1e-30"})).failed == [
        "decrease"
    ]


def test_an_identity_may_leave_no_margin_anywhere():
    assert check(asymptotic({"x": "-x*(sin(x)^2 + cos(x)^2)"}, epsilon="2")).verdict is Verdict.VALID
