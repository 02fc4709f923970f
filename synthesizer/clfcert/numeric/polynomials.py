"""Polynomials: reading and shifting their terms, and evaluating them in floats at many points."""

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from .arrays import Array

Powers = tuple[int, ...]


def monomials(variables: int, degrees: Iterable[int]) -> list[Powers]:
    """The exponents of every monomial of the given total degrees."""
    return [
        tuple(map(chosen.count, range(variables)))
        for degree in degrees
        for chosen in combinations_with_replacement(range(variables), degree)
    ]


def powers_of(poly: Poly) -> list[Powers]:
    return [tuple(map(int, powers)) for powers in poly.monoms()]


def centered(poly: Poly, center: Sequence[fmpq]) -> Poly:
    """`poly` in z = x - center. Variables after the states stay as they are."""
    if not any(center):
        return poly
    variables = poly.context().gens()
    return poly.compose(*(x + c for x, c in zip(variables, center, strict=False)), *variables[len(center) :])


def truncated(poly: Poly, degree: int) -> Poly:
    """The terms of at most this degree."""
    return poly.context().from_dict(
        {powers: value for powers, value in poly.terms() if sum(powers) <= degree}
    )


def lowest_even_powers(polys: Iterable[Poly], states: int) -> list[int]:
    """For each state, its lowest even power that stands alone in a term, or 0 if there is none."""
    lowest = [0] * states
    for powers in (powers for poly in polys for powers in powers_of(poly)):
        degree = sum(powers)
        if degree and degree % 2 == 0 and degree in powers[:states]:
            state = powers.index(degree)
            lowest[state] = min(lowest[state] or degree, degree)
    return lowest


class Monomials:
    """Evaluates a list of monomials: points (..., variables) to values (..., monomials)."""

    def __init__(self, powers: Sequence[Powers], variables: int) -> None:
        # Each monomial is a product of columns; the extra column of ones pads the short ones.
        self.columns = np.full((max([1, *map(sum, powers)]), len(powers)), variables)
        for k, exponents in enumerate(powers):
            self.columns[: sum(exponents), k] = np.repeat(np.arange(variables), exponents)

    def __call__(self, points: Array) -> Array:
        table = np.ones(
            (points.shape[-1] + 1, points.size // points.shape[-1]), np.result_type(points, float)
        )
        table[:-1] = points.reshape(-1, points.shape[-1]).T
        values = table[self.columns[0]]
        for column in self.columns[1:]:
            values *= table[column]
        return values.T.reshape(*points.shape[:-1], -1)


class FloatPolynomials:
    """Evaluates polynomials of one ring: points (..., variables) to values (..., polynomials)."""

    def __init__(self, polys: Sequence[Poly]) -> None:
        rows: dict[Powers, int] = {}
        entries = [
            (rows.setdefault(powers, len(rows)), k, float(coefficient))
            for k, poly in enumerate(polys)
            for powers, coefficient in zip(powers_of(poly), poly.coeffs(), strict=True)
        ]
        variables = polys[0].context().nvars()
        self.powers = list(rows) or [(0,) * variables]
        self.monomials = Monomials(self.powers, variables)
        self.coefficients = np.zeros((len(self.powers), len(polys)))
        for row, k, value in entries:
            self.coefficients[row, k] = value

    def __call__(self, points: Array) -> Array:
        return self.monomials(points) @ self.coefficients


def quadratic_parts(poly: Poly, size: int) -> tuple[Array, Array, float]:
    """P, g and c in x'Px + g'x + c, the terms of degree at most two in the first `size` variables."""
    full = np.zeros((size + 1, size + 1))
    for powers, coefficient in zip(poly.monoms(), poly.coeffs(), strict=True):
        factors = [i for i, power in enumerate(powers) if power for _ in range(int(power))]
        if len(factors) <= 2 and all(i < size for i in factors):
            i, j = [*factors, size, size][:2]
            full[i, j] = float(coefficient)
    return (full[:size, :size] + full[:size, :size].T) / 2, full[:size, size], float(full[size, size])
