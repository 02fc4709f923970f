"""Floating-point guesses at why an integer matrix M is semidefinite or not. The core tests each exactly."""

import math
from operator import mul
from typing import NamedTuple

from flint import fmpz, fmpz_mat


class Guess(NamedTuple):
    """With S = diag(2^shifts): a factor L with S M S close to L L', or one row v with v S M S v' < 0."""

    shifts: list[int]
    factor: fmpz_mat


def guess(rows: list[list[fmpz]]) -> Guess | None:
    """S brings the diagonal to about 4^top."""
    halves = [row[i].bit_length() // 2 for i, row in enumerate(rows)]
    top = max(60, *halves)
    shifts = [top - half for half in halves]
    try:
        lower = [
            [int(row[j] << shifts[i] + shifts[j] >> 2 * top - 60) / 2**60 for j in range(i + 1)]
            for i, row in enumerate(rows)
        ]
        factor = fmpz_mat([[int(v * 2.0**60) for v in row] for row in _cholesky(lower)])
    except (ArithmeticError, ValueError):  # The numbers are beyond the range of floats.
        return None
    return Guess(shifts, factor * 2 ** (top - 60))


def _cholesky(rows: list[list[float]]) -> list[list[float]]:
    """The Cholesky factor of a slightly smaller matrix, or one row v along which it fails."""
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
