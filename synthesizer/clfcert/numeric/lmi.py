"""Many small LMIs in some hundreds of unknowns, by a primal-dual interior-point method.

    minimise cost'y  such that  S = C + sum y_i A_i  is semidefinite, for each block

Clarabel factors a system with a row for each entry of each block, and ends a little outside the cones. Here
the system has a row for each unknown, and the answer is strictly inside them, so that it survives rounding.
The directions are those of Helmberg, Kojima and Monteiro, with Mehrotra's corrector.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from .arrays import Array
from .blocks import inner_product, longest_step, moved
from .clock import Clock

ITERATIONS = 80
REFINEMENTS, ACCURACY = 25, 1e-5  # The accuracy is that of the dual equations, as a share of the gap.
PADDING = 8  # Blocks whose counts of unknowns round up to the same multiple of this are handled as one array.
HOPELESS = 1e7  # The dual shows that a solution would need unknowns of about this size.


class Block(NamedTuple):
    """`slopes` holds a matrix for each of the unknowns `columns`."""

    constant: Array
    columns: Array
    slopes: Array


class _Stack:
    """Blocks of one size. Padding refers to a last, idle unknown."""

    def __init__(self, blocks: Sequence[Block], unknowns: int) -> None:
        width, size = max(len(block.columns) for block in blocks), len(blocks[0].constant)
        self.C, self.size = np.array([block.constant for block in blocks], float), unknowns + 1
        self.columns, self.A = (
            np.full((len(blocks), width), unknowns),
            np.zeros((len(blocks), width, size, size)),
        )
        for k, (_, columns, slopes) in enumerate(blocks):
            self.columns[k, : len(columns)], self.A[k, : len(columns)] = columns, slopes
        self.flat = self.A.reshape(len(blocks), width, size * size)

    def at(self, y: Array) -> Array:
        return (y[self.columns][:, None] @ self.flat).reshape(self.C.shape)

    def adjoint(self, X: Array) -> Array:
        return np.bincount(self.columns.ravel(), (self.flat @ X.reshape(len(X), -1, 1)).ravel(), self.size)

    def add_to(self, system: Array, left: Array, right: Array) -> None:
        """The products trace(A_i X A_j S^-1), for X = left left' and S^-1 = right right'."""
        tall = len(left), -1, left.shape[1]
        halves = (self.A.reshape(tall) @ left).reshape(self.A.shape).swapaxes(2, 3).reshape(tall) @ right
        roots = halves.reshape(self.flat.shape)
        places = self.columns[:, :, None] * self.size + self.columns[:, None]
        np.add.at(system.ravel(), places.ravel(), (roots @ roots.swapaxes(1, 2)).ravel())


def least(cost: Array, blocks: Sequence[Block], clock: Clock, gap: float, share: float) -> Array | None:
    """A strictly feasible y whose cost is within `gap`, or that `share`, of the least. Or the best that was
    met."""
    alike = defaultdict(list)
    for block in blocks:
        alike[len(block.constant), -(-len(block.columns) // PADDING)].append(block)
    stacks, cost = [_Stack(group, len(cost)) for group in alike.values()], np.append(cost, 0)
    X = [np.tile(np.eye(stack.C.shape[1]), (len(stack.C), 1, 1)) for stack in stacks]
    S, y, best, is_feasible = [30 * x for x in X], np.zeros(len(cost)), None, False
    for _ in range(ITERATIONS):
        clock.remaining()
        pull = sum(stack.adjoint(x) for stack, x in zip(stacks, X, strict=True))
        if is_feasible:
            best = y[:-1]
            allowed = max(gap, share * abs(cost @ y))  # The dual's misfit may be no more than rounding.
            if inner_product(X, S) + min(abs((cost - pull) @ y), 30 * inner_product(X, S)) < allowed:
                break
        elif -inner_product(X, [stack.C for stack in stacks]) > HOPELESS * np.abs(pull).max():
            break
        try:
            X, y, step = _advanced(stacks, cost, X, S, y, 0.05 if is_feasible else 0.4)
        except np.linalg.LinAlgError:
            break
        is_feasible |= step == 1
    return best


def _advanced(
    stacks: list[_Stack], cost: Array, X: list[Array], S: list[Array], y: Array, caution: float
) -> tuple[list[Array], Array, float]:
    """Moves S in place. A full step makes it what y says, and it then stays so.

    The gap is aimed at no less than `caution` squared times itself. Bolder steps may never be full ones.
    """
    lefts, rights = [np.linalg.cholesky(x) for x in X], [_inverse_root(s) for s in S]
    W, system = [root @ root.swapaxes(1, 2) for root in rights], np.zeros((len(y), len(y)))
    for stack, left, right in zip(stacks, lefts, rights, strict=True):
        stack.add_to(system, left, right)
    np.fill_diagonal(system, np.where(system.diagonal() > 0, system.diagonal() * (1 + 1e-14), 1))
    factor = linalg.cho_factor(system.T, overwrite_a=True, check_finite=False)
    misfits = [stack.C + stack.at(y) - s for stack, s in zip(stacks, S, strict=True)]
    x_roots, s_roots = list(map(np.linalg.inv, lefts)), [right.swapaxes(1, 2) for right in rights]

    now = inner_product(X, S)

    def product(dy: Array) -> Array:
        return np.sum([part.adjoint(x @ part.at(dy) @ w) for part, x, w in zip(stacks, X, W, strict=True)], 0)

    def solved(right: Array) -> Array:
        """The factor loses the softest directions to rounding. Conjugate gradients find them again."""
        inverse = LinearOperator(
            system.shape, partial(linalg.cho_solve, factor, check_finite=False), dtype=float
        )
        exact = LinearOperator(system.shape, product, dtype=float)
        return cg(exact, right, inverse @ right, M=inverse, maxiter=REFINEMENTS, rtol=0, atol=ACCURACY * now)[
            0
        ]

    def direction(aims: list[Array]) -> tuple[list[Array], list[Array], Array, float, float]:
        pulls = (
            stack.adjoint(aim - x @ m @ w)
            for stack, aim, x, m, w in zip(stacks, aims, X, misfits, W, strict=True)
        )
        dy = solved(sum(pulls) - cost)
        if not np.isfinite(dy).all():
            raise np.linalg.LinAlgError
        dS = [misfit + stack.at(dy) for stack, misfit in zip(stacks, misfits, strict=True)]
        dX = [aim - x - x @ ds @ w for aim, x, ds, w in zip(aims, X, dS, W, strict=True)]
        dX = [(d + d.swapaxes(1, 2)) / 2 for d in dX]
        return dX, dS, dy, min(1, 0.95 * longest_step(x_roots, dX)), min(1, 0.95 * longest_step(s_roots, dS))

    dX, dS, _, primal, dual = direction([0 * x for x in X])
    then = inner_product(moved(X, primal, dX), moved(S, dual, dS))
    centering = min(max(then / now, caution), 1) ** 2 * now / sum(x.shape[0] * x.shape[1] for x in X)
    dX, dS, dy, primal, dual = direction(
        [centering * w - dx @ ds @ w for w, dx, ds in zip(W, dX, dS, strict=True)]
    )
    S[:] = moved(S, dual, dS)
    return moved(X, primal, dX), y + dual * dy, dual


def _inverse_root(S: Array) -> Array:
    return np.linalg.inv(np.linalg.cholesky(S)).swapaxes(1, 2)
