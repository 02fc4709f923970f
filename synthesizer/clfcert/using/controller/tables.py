"""Polynomials as tables of terms: Python evaluates them, and the C export prints the same tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly
from scipy.sparse import csr_array

from clfcert.numeric.arrays import Array

Term = tuple[float, tuple[int, ...]]  # A coefficient, and the variable of each factor: x0*x2^2 is (0, 2, 2).

DENSE_ENTRIES = 20_000  # Up to here a dense product is faster than a sparse one.
BATCH_ENTRIES = 2_000_000  # Bounds the memory that a batch of points takes.


def to_float(value: fmpq) -> float:
    """The nearest double. One that overflows or vanishes would silently change the controller."""
    if value != 0 and not fmpq(1, 10**300) < abs(value) < 10**300:
        raise ValueError("the certificate has a number beyond the range of floating point: rescale its units")
    return int(value.p) / int(value.q)


def to_floats(values: Sequence[fmpq]) -> Array:
    return np.array([to_float(value) for value in values], dtype=float)


class Table:
    """`rows[k]` holds the terms of polynomial k."""

    def __init__(self, polys: Sequence[Poly]) -> None:
        self.rows: list[list[Term]] = [
            [(to_float(weight), _factors(powers)) for powers, weight in poly.terms()] for poly in polys
        ]
        columns: dict[tuple[int, ...], int] = {(): 0}
        places = [columns.setdefault(factors, len(columns)) for row in self.rows for _, factors in row]
        weights = [weight for row in self.rows for weight, _ in row]
        starts = np.cumsum([0, *map(len, self.rows)])
        matrix = csr_array((weights, places, starts), shape=(len(polys), len(columns)), dtype=float)
        self._matrix: Any = matrix.toarray() if len(polys) * len(columns) <= DENSE_ENTRIES else matrix
        self.degree = max(1, *map(len, columns))
        padded = [factors + (-1,) * (self.degree - len(factors)) for factors in columns]
        self._first, *self._others = np.array(padded).T.copy()

    def __call__(self, variables: Array) -> Array:
        """Evaluate at one point, or at one point a column. The last variable must be the constant 1."""
        if variables.ndim > 1 and variables.shape[1] > (batch := 1 + BATCH_ENTRIES // len(self._first)):
            return np.hstack([self(variables[:, k : k + batch]) for k in range(0, variables.shape[1], batch)])
        monomials = variables[self._first]
        for factor in self._others:
            monomials *= variables[factor]
        return self._matrix @ monomials


def _factors(powers: Sequence[Any]) -> tuple[int, ...]:
    return tuple(index for index, power in enumerate(powers) if power for _ in range(power))
