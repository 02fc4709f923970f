"""Sines and cosines as polynomials with a bounded error.

Split sin d (for an odd order k) or cos d (an even k) as T(d) + d^k R(d), where T holds the Taylor terms below
degree k. For example, sin d = d + d^3 R(d) with R(d) = -1/3! + d^2/5! - ... Enclosing the remainder R, and
not the wave itself, gives an error that vanishes at d = 0.

Taylor's theorem gives R(d) = ±1/(k-1)! ∫ (1-s)^(k-1) cos(s d) ds, over 0 <= s <= 1. Differentiating n times
brings out s^n and leaves a sine or a cosine, so R's n-th Taylor coefficient, about any point, is at most
1/(n! (k-1)!) ∫ (1-s)^(k-1) s^n ds = 1/(k+n)! in size.
"""

import math
from typing import NamedTuple

from flint import arb, fmpq
from flint import fmpq_mpoly as Poly

from ..core.algebra import constant_of
from ..core.balls import precision
from .numbers import ball_between, log2, magnitude_of, middle_of, rounded

SPARE_BITS = 24
CONSTANT_BITS = 256  # For a constant angle, where rounding is the whole error.


class Wave(NamedTuple):
    """`variable` stands for R(angle). It is a sine's if `order` is odd, and a cosine's if it is even."""

    variable: int
    order: int
    angle: Poly


def _coefficient(power: int) -> fmpq:
    """Of d^power in the series of sin d if the power is odd, and of cos d if it is even."""
    return fmpq((-1) ** (power // 2), math.factorial(power))


def _leading_powers(order: int) -> range:
    """The powers of d in T."""
    return range(order % 2, order, 2)


def leading_terms(angle: Poly, order: int) -> Poly:
    """T(angle)."""
    return sum((angle**power * _coefficient(power) for power in _leading_powers(order)), 0 * angle)


def enclosure(wave: Wave, degree: int) -> tuple[Poly, fmpq]:
    """A polynomial of this degree in the angle, and how far R can be from it on the unit cube.

    It is R's Taylor polynomial about the middle of the angle's range. The error has two parts: the rounding
    of its coefficients, and Lagrange's bound on the terms left out. Any choice of `bits` is sound.
    """
    order, terms = wave.order, degree + 1
    low, high = _range_on_cube(wave.angle)
    # Rounding should cost less than the terms left out, which are of the size radius^terms.
    bits = SPARE_BITS + terms * max(-log2((high - low) / 2), 0) if low < high else CONSTANT_BITS
    middle = rounded((low + high) / 2, bits + order * max(log2(high), 0))
    radius = max(high - middle, middle - low)
    next_coefficient = fmpq(1, math.factorial(order + terms))  # A bound on it, anywhere in the range.
    if middle == 0:  # R's own series is exact, and has even powers only.
        series = [fmpq(0) if j % 2 else _coefficient(order + j) for j in range(terms)]
        roundings = []
    else:
        bits += order * max(log2(middle), 0)  # R will be multiplied by d^order.
        lost_in_dividing = (order + terms + 1) * abs(log2(middle))
        with precision(bits + 64 + lost_in_dividing):
            balls = _series(arb(middle), order, terms)
            series = [rounded(middle_of(ball), bits) for ball in balls]
            roundings = [magnitude_of(ball - arb(value)) for ball, value in zip(balls, series, strict=True)]
            if abs(middle) > 2 * radius + 2:  # Far from zero, R and its derivatives are much smaller.
                over_range = _series(ball_between(middle - radius, middle + radius), order, terms + 1)
                next_coefficient = min(next_coefficient, magnitude_of(over_range[terms]))
    poly = sum(((wave.angle - middle) ** j * value for j, value in enumerate(series)), 0 * wave.angle)
    error = next_coefficient * radius**terms + sum(size * radius**j for j, size in enumerate(roundings))
    return poly, fmpq(2) ** (log2(error) + 1) if error else error  # Rounded up, to keep numbers short.


def _range_on_cube(poly: Poly) -> tuple[fmpq, fmpq]:
    """Bounds, from each monomial lying between 0 and 1."""
    constant = constant_of(poly)
    others = (poly - constant).coeffs()
    return constant + sum(c for c in others if c < 0), constant + sum(c for c in others if c > 0)


def _series(d: arb, order: int, terms: int) -> list[arb]:
    """The first coefficients of R(d + h) = (wave(d + h) - T(d + h)) / (d + h)^order in h, for d not zero."""
    sine, cosine = d.sin(), d.cos()
    derivatives = [sine, cosine, -sine, -cosine] if order % 2 else [cosine, -sine, -cosine, sine]
    series = [derivatives[j % 4] / math.factorial(j) for j in range(terms)]
    for power in _leading_powers(order):  # Subtract each term of T, expanded by the binomial theorem.
        for j in range(min(power + 1, terms)):
            series[j] -= arb(_coefficient(power)) * math.comb(power, j) * math.prod([d] * (power - j))
    for _ in range(order):  # If old = (d + h) new, then old[j] = d new[j] + new[j - 1].
        for j in range(terms):
            series[j] = (series[j] - (series[j - 1] if j else 0)) / d
    return series
