"""The relaxation of `margin` for large Gram matrices, by a primal-dual interior-point method.

General solvers treat a Gram matrix of N rows as N^2/2 unrelated unknowns, and iterate to the optimum. Here
the Newton system is assembled monomial by monomial, and the iteration stops as soon as the margin's sign is
known. The directions are those of Helmberg, Kojima and Monteiro, with Mehrotra's corrector.
"""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from .arrays import Array
from .blocks import inner_product, longest_step, moved
from .clock import Clock
from .gram import Solution, Unknown

ITERATIONS = 45
CHUNK = 400_000  # Numbers in one batch of the assembly, to stay in the cache.


def coupling(unknown: Unknown, equations: int) -> Any:
    """The sparse matrix that takes the unknown's coefficients to the equations."""
    count, terms = unknown.rows.shape
    data = (unknown.values.ravel(), unknown.rows.ravel(), terms * np.arange(count + 1))
    return sparse.csc_array(data, shape=(equations, count))


@dataclass
class Refuted:
    """The margin is at most `bound`."""

    bound: float
    moments: Array


class _Stack:
    """Gram matrices with the same slots, handled as one array."""

    def __init__(self, slots: Array, count: int) -> None:
        self.size, self.slots, self.count = len(slots), slots.ravel(), count
        self.coefficients = int(slots.max()) + 1
        self.collect = sparse.csr_array((np.ones(slots.size), (self.slots, np.arange(slots.size))))
        # The entries of each slot, padded to one length with an index that reads as zero.
        order, lengths = np.argsort(self.slots, kind="stable"), np.bincount(self.slots)
        rank = np.arange(len(order)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        self.left, self.right = (np.full((self.coefficients, lengths.max()), self.size) for _ in range(2))
        self.left[self.slots[order], rank], self.right[self.slots[order], rank] = divmod(order, self.size)

    def polynomials(self, grams: Array) -> Array:
        return (self.collect @ grams.reshape(self.count, -1).T).T.ravel()

    def matrices(self, moments: Array) -> Array:
        return moments.reshape(self.count, -1)[:, self.slots].reshape(self.count, self.size, self.size)

    def products(self, X: Array, W: Array) -> Array:
        """For each Gram matrix, the matrix of y -> polynomials(X matrices(y) W)."""
        X, W = (np.concatenate([M, np.zeros((self.count, 1, self.size))], axis=1) for M in (X, W))
        result = np.empty((self.coefficients, self.count, self.coefficients))
        chunk = max(1, CHUNK // (self.count * self.slots.size))
        for start in range(0, self.coefficients, chunk):
            part = slice(start, start + chunk)
            images = X[:, self.left[part]].swapaxes(2, 3) @ W[:, self.right[part]]
            collected = self.collect @ images.reshape(-1, self.slots.size).T
            result[:, :, part] = collected.reshape(self.coefficients, self.count, -1)
        return result.swapaxes(0, 1)


class _Program:
    """Maximise u[0] such that apply(X) + free u = target, with X semidefinite: the Gram matrices less the
    margin.

    The last equation fixes the trace. The dual has Z = adjoint(y), and bounds the margin by target'y.
    """

    def __init__(self, unknowns: Sequence[Unknown], equations: int) -> None:
        groups: dict[bytes, list[int]] = {}
        for k, unknown in enumerate(unknowns):
            if unknown.slots is not None:
                groups.setdefault(unknown.slots.tobytes(), []).append(k)
        self.members = list(groups.values())
        self.stacks = [_Stack(np.asarray(unknowns[ks[0]].slots), len(ks)) for ks in self.members]
        self.couplings = [[coupling(unknowns[k], equations) for k in members] for members in self.members]
        self.whole = sparse.hstack([part for parts in self.couplings for part in parts], format="csr")
        self.transposed = self.whole.T.tocsr()
        self.scalars = [
            sparse.hstack(parts).toarray() if s.size == 1 else None
            for s, parts in zip(self.stacks, self.couplings, strict=True)
        ]
        self.ends = np.cumsum([stack.count * stack.coefficients for stack in self.stacks])[:-1]
        self.identity = [np.tile(np.eye(stack.size), (stack.count, 1, 1)) for stack in self.stacks]
        free = [coupling(unknown, equations + 1).toarray() for unknown in unknowns if unknown.slots is None]
        self.free = np.column_stack([self.apply(self.identity), *free])
        self.order = self.free[-1, 0]

    def apply(self, X: list[Array]) -> Array:
        coefficients = np.concatenate([stack.polynomials(M) for stack, M in zip(self.stacks, X, strict=True)])
        return np.append(self.whole @ coefficients, sum(np.einsum("kii->", M) for M in X))

    def adjoint(self, y: Array) -> list[Array]:
        parts = zip(self.stacks, np.split(self.transposed @ y[:-1], self.ends), self.identity, strict=True)
        return [stack.matrices(moments) + y[-1] * identity for stack, moments, identity in parts]

    def newton_factors(self, X: list[Array], W: list[Array]) -> Any:
        rows, columns = self.free.shape
        system, halves = np.zeros((rows + columns, rows + columns)), []
        blocks = zip(self.stacks, self.couplings, self.scalars, X, W, strict=True)
        for stack, parts, dense, left, right in blocks:
            if dense is not None:
                halves.append(dense * (left * right).ravel())
            else:
                halves += map(operator.matmul, parts, stack.products(left, right))
        system[: rows - 1, : rows - 1] = self.whole @ np.vstack([half.T for half in halves])
        system[rows - 1, :rows] = system[:rows, rows - 1] = self.apply(list(map(np.matmul, X, W)))
        system[:rows, rows:], system[rows:, :rows] = self.free, self.free.T
        # Equations may be dependent, and may involve no Gram matrix.
        diagonal = system.diagonal()[:rows]
        system[np.arange(rows), np.arange(rows)] += np.where(
            diagonal > 0, 1e-14 * diagonal, 1e-10 * diagonal[diagonal > 0].min()
        )
        return linalg.lapack.dgetrf(system.T, overwrite_a=True)[:2]


def widest(unknowns: Sequence[Unknown], equations: int, clock: Clock, floor: float) -> Solution | None:
    program = _Program(unknowns, equations)
    if not isinstance(found := iterated(program, equations, clock, floor), tuple):
        return None if found is None else Solution(found.bound, [], found.moments)
    (X, u, y), used = found, 1
    values: list[Array] = [np.zeros(0)] * len(unknowns)
    for members, grams, identity in zip(program.members, X, program.identity, strict=True):
        for k, gram in zip(members, grams + u[0] * identity, strict=True):
            values[k] = gram
    for k, unknown in enumerate(unknowns):
        if unknown.slots is None:
            values[k], used = u[used : used + len(unknown.rows)], used + len(unknown.rows)
    return Solution(float(u[0]), values, y[:-1])


def iterated(
    program: Any, equations: int, clock: Clock, floor: float
) -> tuple[list[Array], Array, Array] | Refuted | None:
    """X, u and y, for anything with the members of `_Program`."""
    target = np.append(np.zeros(equations), program.order)
    X, u, y = program.identity, np.zeros(program.free.shape[1]), target / program.order**2
    best: tuple[list[Array], Array] | None = None
    for _ in range(ITERATIONS):
        clock.remaining()
        residual, bound = target - program.apply(X) - program.free @ u, float(target @ y)
        error = float(np.abs(residual).max())
        if error < max(1e-3 * u[0], 1e-9):
            best = X, u
            if u[0] > min(0.2 * bound, 1e-4) > 0 or bound - u[0] < 1e-9:
                break
        if bound < floor:
            return Refuted(bound, y[:-1])
        try:
            X, u, y = _advanced(program, X, u, y, residual)
        except np.linalg.LinAlgError:
            break
    return best and (*best, y)


def _advanced(
    program: Any, X: list[Array], u: Array, y: Array, residual: Array
) -> tuple[list[Array], Array, Array]:
    Z = program.adjoint(y)
    x_roots, z_roots = ([np.linalg.inv(np.linalg.cholesky(M)) for M in side] for side in (X, Z))
    W = [root.swapaxes(1, 2) @ root for root in z_roots]
    factors, gap = program.newton_factors(X, W), inner_product(X, Z)
    drift = np.eye(len(u))[0] - program.free.T @ y

    def direction(aim: list[Array], refinements: int) -> tuple[list[Array], Array, Array, list[Array]]:
        step, dX = np.zeros(len(y) + len(u)), aim
        for _ in range(1 + refinements):
            wrong = program.apply(dX) - program.free @ step[len(y) :] - residual
            errors = np.append(wrong, drift - program.free.T @ step[: len(y)])
            step += linalg.lapack.dgetrs(*factors, errors)[0]
            dZ = program.adjoint(step[: len(y)])
            dX = [a - x @ dz @ w for a, x, dz, w in zip(aim, X, dZ, W, strict=True)]
        if not np.isfinite(step).all():
            raise np.linalg.LinAlgError
        return [(d + d.swapaxes(1, 2)) / 2 for d in dX], -step[len(y) :], step[: len(y)], dZ

    dX, _, _, dZ = direction([-x for x in X], 0)
    primal, dual = min(1, longest_step(x_roots, dX)), min(1, longest_step(z_roots, dZ))
    predicted = inner_product(moved(X, primal, dX), moved(Z, dual, dZ))
    centering = max(predicted / gap, 0.03) ** max(1, 2 * min(primal, dual) ** 2) * gap / program.order
    dX, du, dy, dZ = direction(
        [centering * w - x - dx @ dz @ w for x, w, dx, dz in zip(X, W, dX, dZ, strict=True)], 1
    )
    primal, dual = min(1, 0.92 * longest_step(x_roots, dX)), min(1, 0.92 * longest_step(z_roots, dZ))
    return moved(X, primal, dX), u + primal * du, y + dual * dy
