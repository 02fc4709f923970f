"""The relaxation of `margin`, for large Gram matrices, by cvxopt with linear algebra that fits its structure."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from cvxopt import matrix, solvers
from scipy import linalg, sparse

from ..clock import Clock
from .arrays import Array
from .margin import Solution, Unknown

# The sign of the margin is what matters, so a loose gap ends the iteration early.
OPTIONS = {
    "show_progress": False,
    "maxiters": 50,
    "reltol": 0.3,
    "abstol": 1e-9,
    "feastol": 1e-8,
    "refinement": 1,
}


def widest(unknowns: Sequence[Unknown], equations: int, clock: Clock) -> Solution | None:
    *others, last = unknowns
    is_pencil = all(other.slots is not None and len(other.slots) == 1 for other in others)
    try:
        if is_pencil and last.slots is not None and 2 * len(last.rows) == last.slots.size + len(last.slots):
            return _pencil(others, last, equations, clock)
        return _Moments(unknowns, equations, clock).solve()
    except (ArithmeticError, ValueError):
        return None


def _coupling(unknown: Unknown, equations: int) -> Any:
    columns = np.repeat(np.arange(len(unknown.rows)), unknown.rows.shape[1])
    entries = (unknown.values.ravel(), (unknown.rows.ravel(), columns))
    return sparse.csr_array(entries, shape=(equations, len(unknown.rows)))


def _symmetric(flat: Array, size: int) -> Array:
    """cvxopt stores matrices by column, and keeps only the lower triangle true."""
    upper = np.triu(flat.reshape(size, size))
    return upper + np.triu(upper, 1).T


def _pencil(weights: Sequence[Unknown], gram: Unknown, equations: int, clock: Clock) -> Solution | None:
    """Scalar multipliers fix the one Gram matrix, so they and t are the only variables."""
    assert gram.slots is not None
    clock.remaining()
    size, count = len(gram.slots), len(weights)
    columns = np.hstack([_coupling(weight, equations).toarray() for weight in weights])
    covered = gram.rows[:, 0]
    shares = 1 / (gram.values[:, 0] * np.bincount(gram.slots.ravel()))
    pencil = (columns[covered] * shares[:, None])[gram.slots.ravel()]
    cone = np.block([[-np.eye(count), np.ones((count, 1))], [pencil, np.eye(size).reshape(-1, 1)]])
    ties = linalg.orth(np.vstack([np.delete(columns, covered, axis=0), np.zeros(count)]).T).T
    equalities = np.hstack([np.vstack([np.ones(count), ties]), np.zeros((len(ties) + 1, 1))])
    result = solvers.conelp(
        matrix(-np.eye(count + 1)[-1]),
        matrix(cone),
        matrix(np.zeros(len(cone))),
        {"l": count, "q": [], "s": [size]},
        matrix(equalities),
        matrix(np.eye(len(equalities))[0]),
        kktsolver="chol",
        options=OPTIONS,
    )
    if result["x"] is None or result["z"] is None:
        return None
    x, moments = np.array(result["x"]).ravel(), np.zeros(equations)
    moments[covered[gram.slots]] = (
        _symmetric(np.array(result["z"]).ravel()[count:], size) / gram.values[gram.slots, 0]
    )
    values = [*x[:count].reshape(-1, 1, 1), -(pencil @ x[:count]).reshape(size, size)]
    return Solution(float(x[-1]), values, moments)


class _Block:
    """One Gram matrix, as a linear map to the equations. The last equation fixes the trace."""

    def __init__(self, unknown: Unknown, equations: int) -> None:
        assert unknown.slots is not None
        self.size, self.slots, count = len(unknown.slots), unknown.slots.ravel(), len(unknown.rows)
        self.coupling = _coupling(unknown, equations)
        self.transposed = self.coupling.T.tocsr()
        self.collect = sparse.csr_array((np.ones(self.slots.size), (self.slots, np.arange(self.slots.size))))
        # The entries of each slot, padded to one length with an index that reads as zero.
        order, lengths = np.argsort(self.slots, kind="stable"), np.bincount(self.slots)
        rank = np.arange(len(order)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        self.left, self.right = (np.full((count, lengths.max()), self.size) for _ in range(2))
        self.left[self.slots[order], rank], self.right[self.slots[order], rank] = divmod(order, self.size)

    def apply(self, gram: Array) -> Array:
        return np.append(self.coupling @ np.bincount(self.slots, gram.ravel()), np.trace(gram))

    def adjoint(self, moments: Array) -> Array:
        result = (self.transposed @ moments[:-1])[self.slots]
        result[:: self.size + 1] += moments[-1]
        return result.reshape(self.size, self.size)

    def add_schur(self, scaling: Array, schur: Array) -> None:
        """Add the matrix of y -> apply(scaling adjoint(y) scaling)."""
        padded, chunk = np.vstack([scaling, np.zeros(self.size)]), max(1, 500_000 // self.slots.size)
        inner = np.empty((len(self.left), len(self.left)))
        for start in range(0, len(inner), chunk):
            part = slice(start, start + chunk)
            images = padded[self.left[part]].transpose(0, 2, 1) @ padded[self.right[part]]
            inner[:, part] = self.collect @ images.reshape(len(images), -1).T
        schur[:-1, :-1] += self.coupling @ (self.coupling @ inner).T
        border = self.apply(scaling @ scaling)
        schur[-1] += border
        schur[:-1, -1] += border[:-1]


class _Moments:
    """The Gram matrices less t I are cvxopt's dual variable z; t and the free coefficients are its y."""

    def __init__(self, unknowns: Sequence[Unknown], equations: int, clock: Clock) -> None:
        self.unknowns, self.rows, self.clock = unknowns, equations + 1, clock
        self.blocks = [_Block(unknown, equations) for unknown in unknowns if unknown.slots is not None]
        self.ends = np.cumsum([block.size**2 for block in self.blocks])
        free = [_coupling(unknown, self.rows).toarray() for unknown in unknowns if unknown.slots is None]
        self.free = np.column_stack([sum(block.apply(np.eye(block.size)) for block in self.blocks), *free])

    def split(self, z: Any) -> list[Array]:
        parts = np.split(np.asarray(z).ravel(), self.ends[:-1])
        return [_symmetric(part, block.size) for part, block in zip(parts, self.blocks, strict=True)]

    def cone_map(self, x: Any, y: Any, alpha: float = 1.0, beta: float = 0.0, trans: str = "N") -> None:
        if trans == "N":
            image = np.concatenate([block.adjoint(np.asarray(x).ravel()).ravel() for block in self.blocks])
        else:
            image = np.sum(
                [block.apply(z) for block, z in zip(self.blocks, self.split(x), strict=True)], axis=0
            )
        target = np.asarray(y)[:, 0]
        target[:] = alpha * image + beta * target

    def newton_solver(self, scalings: dict[str, Any]) -> Callable[[Any, Any, Any], None]:
        self.clock.remaining()
        roots = [np.array(root) for root in scalings["rti"]]
        schur = np.zeros((self.rows, self.rows))
        for block, root in zip(self.blocks, roots, strict=True):
            block.add_schur(root @ root.T, schur)
        diagonal = schur.diagonal()  # Equations may be dependent, and may involve no Gram matrix.
        np.fill_diagonal(schur, np.where(diagonal > 0, diagonal * (1 + 1e-13), 1e-10 * diagonal[diagonal > 0].min()))
        system = np.block([[schur, self.free], [self.free.T, -1e-30 * np.eye(self.free.shape[1])]])
        factors = linalg.lu_factor(system, overwrite_a=True)

        def solve(x: Any, y: Any, z: Any) -> None:
            parts = list(zip(self.blocks, roots, self.split(z), strict=True))
            right = np.asarray(x).ravel() + sum(block.apply(r @ (r.T @ b @ r) @ r.T) for block, r, b in parts)
            step = linalg.lu_solve(
                factors, np.concatenate([right, np.asarray(y).ravel()]), check_finite=False
            )
            np.asarray(x)[:, 0], np.asarray(y)[:, 0] = step[: self.rows], step[self.rows :]
            scaled = [(r.T @ (block.adjoint(step[: self.rows]) - b) @ r).ravel() for block, r, b in parts]
            np.asarray(z)[:, 0] = np.concatenate(scaled)

        return solve

    def solve(self) -> Solution | None:
        sizes = [block.size for block in self.blocks]
        cost, goal = np.zeros(self.rows), np.zeros(self.free.shape[1])
        cost[-1], goal[0] = -sum(sizes), -1
        result = solvers.conelp(
            matrix(cost),
            self.cone_map,
            matrix(np.zeros(self.ends[-1])),
            {"l": 0, "q": [], "s": sizes},
            matrix(self.free.T),
            matrix(goal),
            kktsolver=self.newton_solver,
            options=OPTIONS,
        )
        if result["x"] is None or result["z"] is None:
            return None
        grams, free = iter(self.split(result["z"])), np.array(result["y"]).ravel()
        margin, free, values = float(free[0]), free[1:], []
        for unknown in self.unknowns:
            if unknown.slots is None:
                values.append(free[: len(unknown.rows)])
                free = free[len(unknown.rows) :]
            else:
                values.append(next(grams) + margin * np.eye(len(unknown.slots)))
        return Solution(margin, values, -np.array(result["x"]).ravel()[:-1])
