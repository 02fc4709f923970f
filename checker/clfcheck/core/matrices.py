"""Exact tests on symmetric matrices."""

import math
from collections.abc import Sequence
from operator import mul

from flint import arb, arb_mat, fmpq, fmpq_mat, fmpz, fmpz_mat

from .balls import precision
from .limits import Budget, bits

Rows = Sequence[Sequence[fmpq]]


def is_semidefinite(rows: Rows, budget: Budget) -> bool:
    """Whether the symmetric matrix is positive semidefinite."""
    used = [i for i, row in enumerate(rows) if any(row)]
    entries = [rows[i][j] for i in used for j in used]
    size, length = len(used), bits(entries)
    with budget.scope():
        budget.numbers(3 * size**2, length)
        budget.spend(20 * size**3)
    matrix, _ = fmpq_mat(size, size, entries).numer_denom()  # The denominator is positive.
    if size > 8 and (answer := _quick_answer(matrix.tolist())) is not None:
        return answer
    budget.elimination(entries)
    budget.spend(size**4 * (1 + length // 32))
    # The eigenvalues are real, so by Descartes' rule none is negative exactly when the signs alternate.
    coefficients = matrix.charpoly().coeffs()
    return all(coefficient * (-1) ** (size - power) >= 0 for power, coefficient in enumerate(coefficients))


class Inverse:
    """Of an invertible matrix P."""

    def __init__(self, rows: Rows, budget: Budget) -> None:
        self.P, self.budget = fmpq_mat(list(rows)), budget
        budget.spend(200 * len(rows) ** 3)
        with precision(128):
            self.balls = arb_mat(self.P).inv(nonstop=True)

    def times(self, vector: Sequence[fmpq]) -> list[fmpq]:
        self.budget.elimination([*self.P.entries(), *vector])
        return self.P.solve(fmpq_mat(len(vector), 1, list(vector))).entries()

    def compare(self, factor: fmpq, a: Sequence[fmpq], bound: fmpq) -> int:
        """The sign of factor a' P^-1 a - bound."""
        self.budget.spend(60 * len(a) ** 2)
        with precision(128):  # Balls settle all but the closest cases, far faster than an exact solution.
            if arb(factor) * (arb_mat([a]) * self.balls * arb_mat([a]).transpose())[0, 0] < arb(bound):
                return -1
        excess = factor * self.budget.inner(a, self.times(a)) - bound
        return (excess > 0) - (excess < 0)


def _quick_answer(rows: list[list[fmpz]]) -> bool | None:
    """Decide most cases from a guess, after scaling the diagonal to about 4^top. Floats only make the guess.

    M is not semidefinite if v' M v < 0 for some v. It is if M - L L' is diagonally dominant for some L, with
    a non-negative diagonal, because such a symmetric matrix and L L' both are.
    """
    halves = [row[i].bit_length() // 2 for i, row in enumerate(rows)]
    top = max(60, *halves)
    scales = [fmpz(2) ** (top - half) for half in halves]
    scaled = [[scale * v for v in map(mul, row, scales)] for scale, row in zip(scales, rows, strict=True)]
    try:
        lower = [[int(v >> 2 * top - 60) / 2**60 for v in row[: i + 1]] for i, row in enumerate(scaled)]
        guess = fmpz_mat([[int(v * 2.0**60) for v in row] for row in _guess(lower)])
    except (ArithmeticError, ValueError):  # The numbers are beyond the range of floats.
        return None
    if guess.nrows() == 1:
        return False if (guess * fmpz_mat(scaled) * guess.transpose())[0, 0] < 0 else None
    remainder = (fmpz_mat(scaled) - guess * guess.transpose() * 4 ** (top - 60)).tolist()
    return True if all(2 * row[i] >= sum(map(abs, row)) for i, row in enumerate(remainder)) else None


def _guess(rows: list[list[float]]) -> list[list[float]]:
    """Not trusted: the Cholesky factor of a slightly smaller matrix, or one row v along which it fails."""
    size = len(rows)
    lower: list[list[float]] = []
    for i, row in enumerate(rows):
        new: list[float] = []
        for j, earlier in enumerate(lower):
            new.append((row[j] - sum(map(mul, new, earlier))) / earlier[j])
        pivot = row[i] - 1e-14 * size - sum(map(mul, new, new))
        if pivot <= 0:
            for j in reversed(range(i)):
                new[j] = (new[j] - sum(lower[k][j] * new[k] for k in range(j + 1, i))) / lower[j][j]
            return [[*new, -1.0] + [0.0] * (size - i - 1)]
        lower.append([*new, math.sqrt(pivot)])
    return [row + [0.0] * (size - len(row)) for row in lower]
