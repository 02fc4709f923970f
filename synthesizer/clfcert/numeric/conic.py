"""Small convex programs, solved by Clarabel."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import clarabel
import numpy as np

from .arrays import Array
from .clock import Clock


class Columns(NamedTuple):
    """A compressed-column matrix as Clarabel reads it. Building scipy's costs more than a small solve."""

    shape: tuple[int, int]
    indptr: list[int]
    indices: list[int]
    data: list[float]
    has_canonical_format: bool = True

    @staticmethod
    def of_entries(shape: tuple[int, int], rows: Array, columns: Array, values: Array) -> "Columns":
        """No two entries may share a position."""
        order = np.lexsort((rows, columns))
        starts = np.searchsorted(columns[order], np.arange(shape[1] + 1))
        return Columns(shape, starts.tolist(), rows[order].tolist(), values[order].tolist())

    @staticmethod
    def of(dense: Array) -> "Columns":
        rows, columns = np.nonzero(dense)
        return Columns.of_entries((len(dense), dense.shape[1]), rows, columns, dense[rows, columns])


@cache
def triangle(size: int) -> tuple[Array, Array, Array]:
    """Rows, columns and weights that pack a symmetric matrix in Clarabel's order, keeping inner products."""
    i, j = np.nonzero(np.tri(size))
    return i, j, np.where(i == j, 1.0, math.sqrt(2))


def solve_cones(
    curvature: Array,
    cost: Array,
    matrix: Columns,
    bounds: Array,
    cones: list[Any],
    clock: Clock,
    **options: float,
) -> Any:
    """Minimise sum(curvature x^2)/2 + cost'x, with bounds - matrix x in the cones. None after a panic."""
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.max_iter = False, 1, 60
    settings.chordal_decomposition_enable = False
    settings.time_limit = clock.remaining()
    for name, value in options.items():
        setattr(settings, name, value)
    diagonal = np.flatnonzero(curvature)
    hessian = Columns.of_entries((len(cost), len(cost)), diagonal, diagonal, curvature[diagonal])
    try:
        solver = clarabel.DefaultSolver(hessian, cost.tolist(), matrix, bounds.tolist(), cones, settings)
        solution = solver.solve()
    except BaseException as error:  # A Rust panic is no Exception, and its class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        solution = None
    clock.remaining()
    return solution


def minimise(
    cost: Array,
    rows: Array,
    bounds: Array,
    clock: Clock,
    curvature: Array | None = None,
    pencils: Sequence[tuple[Array, Array]] = (),
) -> Array | None:
    """Minimise sum(curvature x^2)/2 + cost'x with rows x <= bounds, or return None.

    Each pencil (M0, M) also requires M0 + sum_k x_k M[k] to be positive semidefinite.
    """
    matrices, limits, cones = [rows], [bounds], [clarabel.NonnegativeConeT(len(bounds))]
    for constant, slopes in pencils:
        i, j, weights = triangle(len(constant))
        matrices.append(-(slopes[:, i, j] * weights).T)
        limits.append(constant[i, j] * weights)
        cones.append(clarabel.PSDTriangleConeT(len(constant)))
    matrix, limit = np.vstack(matrices), np.concatenate(limits)
    if not (np.isfinite(matrix).all() and np.isfinite(limit).all() and np.isfinite(cost).all()):
        return None
    bend = np.zeros(len(cost)) if curvature is None else curvature
    solution = solve_cones(
        bend, cost, Columns.of(matrix), limit, cones, clock, tol_gap_abs=1e-7, tol_gap_rel=1e-6
    )
    return np.array(solution.x) if solution is not None and "Solved" in str(solution.status) else None
