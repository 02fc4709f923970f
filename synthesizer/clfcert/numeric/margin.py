"""The LMI relaxation: Gram matrices that satisfy linear equations, as positive definite as they can be.

    maximise t  such that  equations(X_1, ..., X_k, free) = 0,  X_b - t I semidefinite,  mean diagonal = 1

A positive margin t survives rounding, and so gives a proof. Otherwise the dual solution holds the moments of
a would-be counterexample. Three solvers share this interface; each is the fastest at its own sizes.
"""

from collections.abc import Sequence

import clarabel
import numpy as np

from .arrays import Array
from .clock import Clock
from .conic import Columns, solve_cones, triangle
from .gram import Solution, Unknown

SMALL_WORK = 1_000_000  # Clarabel factors a dense matrix for each block: the sum of their sizes cubed.


def is_small(unknowns: Sequence[Unknown]) -> bool:
    """Only a small program may give `sizes`."""
    return sum((u.slots.size + len(u.slots)) ** 3 // 8 for u in unknowns if u.slots is not None) <= SMALL_WORK


def widest(unknowns: Sequence[Unknown], equations: int, clock: Clock, floor: float = 0.0) -> Solution | None:
    """None means that the solver failed. A margin below `floor` may come with no values."""
    if is_small(unknowns):
        return _by_clarabel(unknowns, equations, clock)
    sizes = [len(unknown.slots) for unknown in unknowns if unknown.slots is not None]
    # scipy and cvxopt are slow to load, and small programs need neither.
    *others, last = unknowns
    is_one_form = len(sizes) == len(unknowns) == 1 + sizes.count(1)
    if is_one_form and 2 * len(last.rows) == sizes[-1] * (sizes[-1] + 1) > 2:
        from . import pencil

        return pencil.widest(others, last, equations, clock)
    if equations > 4 * max(sizes) ** 2:  # Many small identities, which a sparse solver keeps apart.
        return _by_clarabel(unknowns, equations, clock)
    from . import interior

    return interior.widest(unknowns, equations, clock, floor)


def _by_clarabel(unknowns: Sequence[Unknown], equations: int, clock: Clock) -> Solution | None:
    """The variables are t, then each unknown's packed entries."""
    entries: list[tuple[Array, Array, Array]] = []
    cones, spans = [clarabel.ZeroConeT(equations + 1)], []
    column, row, trace = 1, equations + 1, 0
    for rows, values, slots, sizes in unknowns:
        if slots is not None:
            i, j, weights = triangle(len(slots))
            weights = weights if sizes is None else weights * sizes[i] * sizes[j]
            rows, values = rows[slots[i, j]], values[slots[i, j]] * weights[:, None]
            own, diagonal = np.arange(len(i)), np.flatnonzero(i == j)
            ones = np.ones(len(slots))
            entries.append((row + own, column + own, -np.ones(len(i))))
            entries.append((row + diagonal, 0 * diagonal, ones))
            entries.append((0 * diagonal + equations, column + diagonal, ones))
            cone = clarabel.PSDTriangleConeT if len(slots) > 1 else clarabel.NonnegativeConeT
            cones.append(cone(len(slots)))
            row, trace = row + len(i), trace + len(slots)
        columns = np.repeat(column + np.arange(len(rows)), rows.shape[1])
        entries.append((rows.ravel(), columns, values.ravel()))
        spans.append(slice(column, column + len(rows)))
        column += len(rows)
    cost, bounds = np.zeros(column), np.zeros(row)
    cost[0], bounds[equations] = -1, trace
    matrix = Columns.of_entries((row, column), *map(np.concatenate, zip(*entries, strict=True)))
    result = solve_cones(0 * cost, cost, matrix, bounds, cones, clock, tol_gap_rel=0.05, tol_feas=1e-9)
    if result is None:
        return None
    x = np.array(result.x)
    if "Infeasible" in str(result.status) or not np.isfinite(x).all():
        return None
    found = []
    for (_, _, slots, _), span in zip(unknowns, spans, strict=True):
        found.append(x[span] if slots is None else _unpacked(x[span], len(slots)))
    return Solution(float(x[0]), found, np.array(result.z)[:equations])


def _unpacked(packed: Array, size: int) -> Array:
    i, j, weights = triangle(size)
    matrix = np.zeros((size, size))
    matrix[i, j] = matrix[j, i] = packed / weights
    return matrix
