"""Quadratic rates that differ in their linear terms only, as at the corners of an input box."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice

from flint import fmpq, fmpq_mat
from flint import fmpq_mpoly as Poly

from ..core.algebra import constant_of
from ..core.goals import Fact, Sign
from .numbers import log2
from .system import terms_of_degree

MOST_PAIRS = 500


def opposed_pairs(facts: Sequence[Fact]) -> Iterator[tuple[Poly, Poly]]:
    """Each (a, b), with b linear, where two facts a + j b > 0 and a - k b > 0 with j, k >= 1 give a > |b|."""
    strict = [(fact.poly, terms_of_degree(fact.poly, 1)) for fact in facts if fact.sign is Sign.POSITIVE]
    for (first, b), (second, other) in islice(combinations(strict, 2), MOST_PAIRS):
        if not b.is_zero() and first - b == second - other:
            ratio = other.leading_coefficient() / b.leading_coefficient()
            if ratio < 0 and other == ratio * b:
                yield first - b, b * min(-ratio, fmpq(1))


def reach_of(b: Poly, ellipsoid: Poly, axes: Sequence[int]) -> fmpq | None:
    """Not trusted: a little over sqrt(level b' P^-1 b), the greatest |b| where y' P y <= level."""
    P = fmpq_mat([[constant_of(ellipsoid.derivative(i).derivative(j)) / -2 for j in axes] for i in axes])
    if P.det() == 0:
        return None
    slopes = fmpq_mat([[constant_of(b.derivative(i))] for i in axes])
    square = constant_of(ellipsoid) * (slopes.transpose() * P.solve(slopes))[0, 0]
    if square <= 0:
        return None
    unit = fmpq(2) ** (log2(square) // 2 - 20)
    return ((square / unit**2).ceil().isqrt() + 1) * unit


def onto_ties(direction: Sequence[fmpq], linear: Sequence[Poly]) -> list[fmpq]:
    """The nearest direction along which the linear forms all vanish. Violations hide close to those."""
    rows = fmpq_mat([[constant_of(b.derivative(i)) for i in range(len(direction))] for b in linear])
    reduced, rank = rows.rref()
    normals, vector = fmpq_mat(reduced.tolist()[:rank]), fmpq_mat([[entry] for entry in direction])
    return (vector - normals.transpose() * (normals * normals.transpose()).solve(normals * vector)).entries()
