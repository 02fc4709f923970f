"""Exact null spaces."""

from flint import fmpq, fmpq_mat


def kernel(rows: list[list[fmpq]], columns: int) -> dict[int, list[fmpq]]:
    """A basis of the vectors that every row annihilates: for each free column, the one that is 1 there."""
    reduced, rank = fmpq_mat([*rows, [0] * columns]).rref()
    pivots = {row.index(fmpq(1)): row for row in reduced.tolist()[:rank]}
    return {
        free: [-pivots[k][free] if k in pivots else fmpq(int(k == free)) for k in range(columns)]
        for free in range(columns)
        if free not in pivots
    }
