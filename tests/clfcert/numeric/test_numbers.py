import math
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from clfcert.numeric.arrays import dot, unit
from clfcert.numeric.decimals import polynomial_text, short, text_of
from clfcert.numeric.polynomials import AllMonomials, FloatPolynomials, monomials
from clfcert.numeric.spheres import sphere_maxima
from clfcheck.core.algebra import Polynomials
from clfcheck.core.limits import Budget


@settings(derandomize=True, max_examples=200)
@given(st.integers(-(10**12), 10**12), st.integers(-30, 10), st.sampled_from([1, 3, 8, 121]))
def test_text_is_exact(digits, exponent, divisor):
    value = fmpq(digits, divisor) * fmpq(10) ** exponent
    assert Fraction(text_of(value)) == Fraction(int(value.p), int(value.q))


def test_short_rounds_to_the_side_asked():
    assert [text_of(short(-0.012345, 3, side)) for side in (math.floor, math.ceil)] == ["-0.0124", "-0.0123"]
    assert text_of(short(2.3761e-7, 4)) == "2.376e-7"


@pytest.mark.parametrize("text", ["0", "-z1 + 1", "z1^3*z2 - 0.25*z2^2 - 1/3", "-2*z1^2 - z2"])
def test_polynomials_survive_text_and_floats(text):
    algebra = Polynomials(2, Budget())
    poly = algebra.read(text, algebra.variables)
    assert polynomial_text(poly) == text
    assert FloatPolynomials([poly])(np.array([0.5, -3.0]))[0] == pytest.approx(
        float(poly(fmpq(1, 2), fmpq(-3)))
    )


@pytest.mark.parametrize("slopes", [[1, -2, 0.5], [0.1, 0.1, 0], [0, 0, 0]])
def test_no_sample_beats_the_maximum_on_a_sphere(slopes):
    values, slopes, radii = np.array([-2.0, 1, 3]), np.array(slopes, float), np.array([0.01, 1, 5])
    found = sphere_maxima(values, slopes, radii)
    samples = unit(np.random.default_rng(0).normal(size=(20_000, 1, 3))) * radii[:, None]
    assert np.linalg.norm(found, axis=1) == pytest.approx(radii)
    assert (
        dot(found, values * found + 2 * slopes) >= dot(samples, values * samples + 2 * slopes) - 1e-9
    ).all()


def test_all_monomials_agree_however_many_points_there_are():
    points, evaluate = np.random.default_rng(0).normal(size=(400, 3)), AllMonomials(3, 5)
    assert np.allclose(evaluate(points), np.prod(points[:, None] ** monomials(3, range(6)), axis=2))
    assert (evaluate(points)[:7] == evaluate(points[:7])).all()
