"""Exact tests on symmetric matrices."""

import math
from collections.abc import Sequence

from flint import fmpq, fmpq_mat, fmpz

from .limits import Budget, require

Rows = Sequence[Sequence[fmpq]]


def is_semidefinite(rows: Rows, budget: Budget) -> bool:
    """Whether the symmetric matrix is positive semidefinite."""
    used = [i for i, row in enumerate(rows) if any(row)]
    matrix = fmpq_mat([[rows[i][j] for j in used] for i in used])
    size, words = len(used), words_of(matrix)
    budget.spend(size**3 * words)
    if size > 8 and _has_dominant_remainder(matrix):
        return True
    budget.spend(size**4 * words)
    # The eigenvalues are real, so by Descartes' rule none is negative exactly when the signs alternate.
    coefficients = matrix.charpoly().coeffs()
    return all(coefficient * (-1) ** (size - power) >= 0 for power, coefficient in enumerate(coefficients))


def words_of(matrix: fmpq_mat) -> int:
    """Bound the machine words of an entry, once the entries share a denominator."""
    denominator, height = fmpz(1), 1
    for entry in matrix.entries():
        denominator, height = denominator.lcm(entry.q), max(height, entry.p.bit_length())
        require("number size", denominator.bit_length())
    return 1 + (height + denominator.bit_length()) // 64


def _has_dominant_remainder(matrix: fmpq_mat) -> bool:
    """A fast sufficient test: with D diagonal and invertible, D M D - L L' is diagonally dominant.

    Sound for any L, since L L' and a symmetric, diagonally dominant matrix with a non-negative diagonal are
    both semidefinite. Floats only guess L; the remainder is exact.
    """
    size = matrix.nrows()
    scales = fmpq_mat(size, size)
    for i in range(size):
        scales[i, i] = fmpq(2) ** ((matrix[i, i].q.bit_length() - matrix[i, i].p.bit_length()) // 2)
    scaled = scales * matrix * scales
    factor = _guess_factor(scaled.tolist())
    remainder = (scaled - factor * factor.transpose()).tolist()
    return all(2 * row[i] >= sum(map(abs, row)) for i, row in enumerate(remainder))


def _guess_factor(rows: Rows) -> fmpq_mat:
    """Not trusted: a rounded Cholesky factor of a slightly smaller matrix, or zero."""
    size = len(rows)
    lower: list[list[float]] = []
    try:
        for i, row in enumerate(rows):
            new: list[float] = []
            for j, earlier in enumerate(lower):
                new.append((float(row[j]) - sum(map(float.__mul__, new, earlier))) / earlier[j])
            lower.append([*new, math.sqrt(float(row[i]) - 1e-14 * size - sum(v * v for v in new))])
        return fmpq_mat([[round(v * 2**60) for v in row] + [0] * (size - len(row)) for row in lower]) / 2**60
    except (ArithmeticError, ValueError):
        return fmpq_mat(size, size)
