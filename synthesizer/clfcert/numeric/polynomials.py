"""Polynomials: exact work on their terms, and evaluating them in floats at many points."""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from .arrays import Array

Powers = tuple[int, ...]
Factors = tuple[int, ...]  # The variable of each factor: x0*x2^2 is (0, 2, 2).
Term = tuple[float, Factors]

DENSE_ENTRIES = 20_000  # Up to here a dense product is faster than a sparse one.
MANY_POINTS = 300  # From here on, a loop over the monomials costs less than gathering their factors.
BATCH_ENTRIES = 2_000_000  # Bounds the memory that a batch of points takes.


def monomials(variables: int, degrees: Iterable[int]) -> list[Powers]:
    """The exponents of every monomial of the given total degrees."""
    return [
        tuple(map(chosen.count, range(variables)))
        for degree in degrees
        for chosen in combinations_with_replacement(range(variables), degree)
    ]


def powers_of(poly: Poly) -> list[Powers]:
    return [tuple(map(int, powers)) for powers in poly.monoms()]


def factors_of(powers: Sequence[Any]) -> Factors:
    return tuple(index for index, power in enumerate(powers) if power for _ in range(power))


def combination(weights: Iterable[Any], items: Iterable[Any]) -> Any:
    """The sum of the products, of exact numbers or polynomials."""
    return sum(weight * item for weight, item in zip(weights, items, strict=True))


def rate_along(poly: Poly, field: Sequence[Poly]) -> Poly:
    return combination(map(poly.derivative, range(len(field))), field)


def centered(poly: Poly, center: Sequence[fmpq]) -> Poly:
    """`poly` in z = x - center. Variables after the states stay as they are."""
    if not any(center):
        return poly
    variables = poly.context().gens()
    return poly.compose(*(x + c for x, c in zip(variables, center, strict=False)), *variables[len(center) :])


def truncated(poly: Poly, degree: int) -> Poly:
    """The terms of at most this degree."""
    return poly.context().from_dict({m: value for m, value in poly.terms() if sum(m) <= degree})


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

    def __init__(self, monomials: Iterable[Factors]) -> None:
        self.factors = list(monomials)
        self.degree = max(1, *map(len, self.factors))
        # Each is a product of rows of a table, whose last row of ones pads the short ones.
        padded = [factors + (-1,) * (self.degree - len(factors)) for factors in self.factors]
        self._first, *self._others = np.array(padded).T.copy()

    def __call__(self, points: Array) -> Array:
        flat = points.T if points.ndim <= 2 else points.reshape(-1, points.shape[-1]).T
        table = np.empty((len(flat) + 1, *flat.shape[1:]), complex if points.dtype == complex else float)
        table[:-1], table[-1] = flat, 1
        values = table[self._first]
        for factor in self._others:
            values *= table[factor]
        return values.T if points.ndim <= 2 else values.T.reshape(*points.shape[:-1], -1)


class AllMonomials:
    """The same for every monomial up to a degree, in the order of `monomials`, at one product for each."""

    def __init__(self, variables: int, degree: int) -> None:
        factors = list(map(factors_of, monomials(variables, range(degree + 1))))
        index = {own: k for k, own in enumerate(factors)}
        self._steps = [(index[own[:-1]], own[-1]) for own in factors[1:]]
        self._at_once = Monomials(factors)

    def __call__(self, points: Array) -> Array:
        if points.ndim != 2 or len(points) < MANY_POINTS:
            return self._at_once(points)
        values, columns = np.ones((1 + len(self._steps), len(points))), points.T.copy()
        for row, (parent, variable) in zip(values[1:], self._steps, strict=True):
            np.multiply(values[parent], columns[variable], out=row)
        return values.T


class FloatPolynomials:
    """Evaluates polynomials of one ring: points (..., variables) to values (..., polynomials).

    `rows[k]` holds the terms of polynomial k, which the C export prints.
    """

    def __init__(self, polys: Sequence[Poly], rounded: Callable[[fmpq], float] = float) -> None:
        self.rows = [[(rounded(weight), factors_of(m)) for m, weight in poly.terms()] for poly in polys]
        index: dict[Factors, int] = {}
        places = [index.setdefault(factors, len(index)) for row in self.rows for _, factors in row]
        owners = [k for k, row in enumerate(self.rows) for _ in row]
        weights, shape = [weight for row in self.rows for weight, _ in row], (len(index) or 1, len(polys))
        self.monomials = Monomials(index or [()])
        if shape[0] * shape[1] <= DENSE_ENTRIES:
            self._matrix = np.zeros(shape)
            self._matrix[places, owners] = weights
        else:
            from scipy.sparse import csc_array  # It is slow to load.

            self._matrix = csc_array((weights, (places, owners)), shape, dtype=float)

    def __call__(self, points: Array) -> Array:
        if points.ndim == 2 and len(points) > (batch := 1 + BATCH_ENTRIES // self._matrix.shape[0]):
            return np.vstack([self(points[k : k + batch]) for k in range(0, len(points), batch)])
        if points.ndim > 2 and not isinstance(self._matrix, np.ndarray):  # Sparse products take two axes.
            return self(points.reshape(-1, points.shape[-1])).reshape(*points.shape[:-1], -1)
        return self.monomials(points) @ self._matrix


def quadratic_parts(poly: Poly, size: int) -> tuple[Array, Array, float]:
    """P, g and c in x'Px + g'x + c, the terms of degree at most two in the first `size` variables."""
    full = np.zeros((size + 1, size + 1))
    for powers, coefficient in poly.terms():
        if len(factors := factors_of(powers)) <= 2 and all(i < size for i in factors):
            i, j = [*factors, size, size][:2]
            full[i, j] = float(coefficient)
    return (full[:size, :size] + full[:size, :size].T) / 2, full[:size, size], float(full[size, size])
