"""Exact tests on symmetric matrices."""

from collections.abc import Sequence

from flint import arb, arb_mat, fmpq, fmpq_mat, fmpz, fmpz_mat

from ..aids.guesses import guess
from .balls import precision
from .errors import need
from .limits import Budget, Rows


def is_semidefinite(rows: Rows, budget: Budget) -> bool:
    """Whether the symmetric matrix is positive semidefinite."""
    used = [i for i, row in enumerate(rows) if any(row)]
    size, entries = len(used), [rows[i][j] for i in used for j in used]
    budget.admit_cholesky(entries)
    matrix, _ = fmpq_mat(size, size, entries).numer_denom()  # The denominator is positive.
    if size > 8 and (answer := _quick_answer(matrix.tolist())) is not None:
        return answer
    budget.admit_characteristic_polynomial(entries)
    # The eigenvalues are real, so by Descartes' rule none is negative exactly when the signs alternate.
    coefficients = matrix.charpoly().coeffs()
    return all(coefficient * (-1) ** (size - power) >= 0 for power, coefficient in enumerate(coefficients))


def _quick_answer(rows: list[list[fmpz]]) -> bool | None:
    """Scaling rows and columns alike changes nothing. M is not semidefinite if v M v' < 0 for a row v. It is
    if M - L L' is diagonally dominant with a non-negative diagonal, because that and L L' both are."""
    if (guessed := guess(rows)) is None:
        return None
    shifts, L = guessed
    M = fmpz_mat([[v << shifts[i] + shifts[j] for j, v in enumerate(row)] for i, row in enumerate(rows)])
    if L.nrows() == 1:
        return False if (L * M * L.transpose())[0, 0] < 0 else None
    remainder = (M - L * L.transpose()).tolist()
    return True if all(2 * row[i] >= sum(map(abs, row)) for i, row in enumerate(remainder)) else None


class Bowl:
    """The function 2 b'x - x' P x = rise - (x - middle)' P (x - middle), for a positive definite P."""

    def __init__(self, P: Rows, b: Sequence[fmpq], budget: Budget) -> None:
        need(is_semidefinite(P, budget) and budget.determinant(P) != 0, "the fact describes no ellipsoid")
        self.P, self.budget = fmpq_mat(list(P)), budget
        budget.spend(200 * len(P) ** 3)
        with precision(128):
            self.inverse = arb_mat(self.P).inv(nonstop=True)
        self.middle = self.solve(b)
        self.rise = budget.inner(b, self.middle)

    def solve(self, vector: Sequence[fmpq]) -> list[fmpq]:
        self.budget.admit_elimination([*self.P.entries(), *vector])
        return self.P.solve(fmpq_mat(len(vector), 1, list(vector))).entries()

    def compare(self, factor: fmpq, a: Sequence[fmpq], bound: fmpq) -> fmpq:
        """A number with the sign of factor a' P^-1 a - bound."""
        self.budget.spend(60 * len(a) ** 2)
        with precision(128):  # Balls settle all but the closest cases, far faster than an exact solution.
            if arb(factor) * (arb_mat([a]) * self.inverse * arb_mat([a]).transpose())[0, 0] < arb(bound):
                return fmpq(-1)
        return factor * self.budget.inner(a, self.solve(a)) - bound
