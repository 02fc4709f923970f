"""Sines and cosines as polynomials with a bounded error.

Write sin d (for odd k) or cos d (even k) as T(d) + d^k R(d), with T the Taylor terms below degree k. Then
R(d) = sum_j ±d^(2j) / (k + 2j)! is a mean of ±cos(s d) / k! under the weight k (1 - s)^(k-1) on [0, 1], so
its n-th derivative is at most n! / (k + n)!. Enclosing R, not the wave, keeps the error zero at d = 0.
"""

import math
from typing import NamedTuple

from flint import arb, fmpq
from flint import fmpq_mpoly as Poly

from ..core.balls import precision
from .numbers import ball_between, log2, magnitude_of, middle_of, rounded


class Wave(NamedTuple):
    """`variable` stands for R(angle). It is a sine's if `order` is odd, and a cosine's if it is even."""

    variable: int
    order: int
    angle: Poly


def _coefficient(power: int) -> fmpq:
    """Of d^power in the series of sin d + cos d."""
    return fmpq((-1) ** (power // 2), math.factorial(power))


def leading_terms(angle: Poly, order: int) -> Poly:
    """T(angle)."""
    return sum((angle**j * _coefficient(j) for j in range(order % 2, order, 2)), 0 * angle)


def enclosure(wave: Wave, degree: int) -> tuple[Poly, fmpq]:
    """A polynomial of this degree in the angle, and how far R can be from it on the unit cube."""
    order, angle = wave.order, wave.angle
    constant = angle[(0,) * angle.context().nvars()]
    others = (angle - constant).coeffs()
    low, high = constant + sum(c for c in others if c < 0), constant + sum(c for c in others if c > 0)
    radius, power = (high - low) / 2, degree + 1
    bits = 24 + power * max(-log2(radius), 0) if radius else 256
    middle = rounded((low + high) / 2, bits + order * max(log2(high), 0))
    radius = max(high - middle, middle - low)
    steepest = fmpq(1, math.factorial(order + power))
    if middle == 0:
        series = [_coefficient(order + j) * (1 - j % 2) for j in range(power)]
        error = fmpq(0)
    else:
        bits += order * max(log2(middle), 0)
        with precision(bits + 64 + (order + power + 1) * abs(log2(middle))):
            balls = _series(arb(middle), order, power)
            series = [rounded(middle_of(ball), bits) for ball in balls]
            error = sum(
                (magnitude_of(balls[j] - arb(series[j])) * radius**j for j in range(power)), start=fmpq(0)
            )
            if abs(middle) > 2 * radius + 2:  # Far from zero, R and its derivatives are much smaller.
                over_range = _series(ball_between(middle - radius, middle + radius), order, power + 1)[power]
                steepest = min(steepest, magnitude_of(over_range))
    poly = sum(((angle - middle) ** j * series[j] for j in range(power)), 0 * angle)
    error += steepest * radius**power
    return poly, error and fmpq(2) ** (log2(error) + 1)


def _series(d: arb, order: int, length: int) -> list[arb]:
    """The first Taylor coefficients of R about d, which is not zero. Subtract T, and divide by (d + h)^k."""
    sine, cosine = d.sin(), d.cos()
    derivatives = [cosine, -sine, -cosine, sine]
    series = [derivatives[(j - order % 2) % 4] / math.factorial(j) for j in range(length)]
    for power in range(order % 2, order, 2):
        for j in range(min(power + 1, length)):
            series[j] -= arb(_coefficient(power)) * math.comb(power, j) * math.prod([d] * (power - j))
    for _ in range(order):
        for j in range(length):
            series[j] = (series[j] - (series[j - 1] if j else 0)) / d
    return series
