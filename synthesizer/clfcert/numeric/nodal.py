"""The relaxation of `margin` for polynomials of high degree, where monomials are too nearly dependent.

The identity is asked at as many points, the nodes, as it has monomials, and each Gram matrix is sought in a
basis that is orthonormal there. Every equation then has rank one, which makes the Newton system cheap too.
A change of sign that leaves the known polynomials alone splits the matrices, and halves the nodes.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from .arrays import Array
from .clock import Clock
from .gram import Solution, Unknown
from .interior import coupling, iterated

SPAN = 1.15  # Nodes lie this far out along each variable. The set in question is about the unit ball.
REFINEMENTS = 3
MOST_NODES = 2000  # Time grows with the cube of this.


class Block(NamedTuple):
    """A part of an unknown's basis at the nodes is `values`, which is the monomials times `change`."""

    values: Array
    known: Array  # What the unknown multiplies, at the nodes.
    change: Array
    owner: int


class _Program:
    """What `interior.iterated` needs. The last equation fixes the trace."""

    def __init__(self, grams: list[Block], free: list[Block]) -> None:
        self.grams = grams
        self.identity = [np.eye(block.values.shape[1])[None] for block in grams]
        columns = [np.pad(block.values * block.known[:, None], [(0, 1), (0, 0)]) for block in free]
        self.free = np.column_stack([self.apply(self.identity), *columns])
        self.order = self.free[-1, 0]

    def apply(self, X: list[Array]) -> Array:
        parts = (g * np.einsum("ki,ki->k", P @ M[0], P) for (P, g, *_), M in zip(self.grams, X, strict=True))
        return np.append(sum(parts), sum(M[0].trace() for M in X))

    def adjoint(self, y: Array) -> list[Array]:
        pairs = zip(self.grams, self.identity, strict=True)
        return [(P.T * (g * y[:-1])) @ P + y[-1] * identity for (P, g, *_), identity in pairs]

    def newton_factors(self, X: list[Array], W: list[Array]) -> Any:
        rows, columns = self.free.shape
        system = np.zeros((rows + columns, rows + columns))
        for (P, g, *_), left, right in zip(self.grams, X, W, strict=True):
            scaled = P * g[:, None]
            product = scaled @ left[0] @ scaled.T
            product *= P @ right[0] @ P.T
            system[: rows - 1, : rows - 1] += product
        system[rows - 1, :rows] = system[:rows, rows - 1] = self.apply(list(map(np.matmul, X, W)))
        system[:rows, rows:], system[rows:, :rows] = self.free, self.free.T
        system[np.arange(rows), np.arange(rows)] *= 1 + 1e-14
        return linalg.lapack.dgetrf(system.T, overwrite_a=True)[:2]


def widest(
    unknowns: Sequence[Unknown], bases: Sequence[Array], powers: Array, clock: Clock
) -> Solution | None:
    """`powers` are those of each equation's monomial, and `bases` those of each unknown's basis."""
    pairs = list(zip(unknowns, bases, strict=True))
    known_powers = [
        powers[unknown.rows[0]] - basis[0] * (1 + (unknown.slots is not None)) for unknown, basis in pairs
    ]
    flips = _flips(np.vstack(known_powers))
    is_even = ~(powers @ flips % 2).any(axis=1)
    if is_even.sum() > MOST_NODES:
        return None
    nodes, table = _nodes(powers[is_even])
    knowns = [
        _at(nodes, own) @ unknown.values[0] for own, unknown in zip(known_powers, unknowns, strict=True)
    ]
    weights = 1 / sum(np.abs(known) / np.median(np.abs(known)) for known in knowns)
    grams, free = list[Block](), list[Block]()
    for owner, ((unknown, basis), known) in enumerate(zip(pairs, knowns, strict=True)):
        kinds, is_free = basis @ flips % 2 @ 2 ** np.arange(flips.shape[1]), unknown.slots is None
        for kind in np.unique(kinds[kinds == 0] if is_free else kinds):
            values, size = _at(nodes, basis[kinds == kind]), np.abs(known) * weights
            upper = np.linalg.qr(values * (size if is_free else np.sqrt(size))[:, None], mode="r")
            change = np.zeros((len(basis), len(upper)))
            change[kinds == kind] = linalg.solve_triangular(upper, np.eye(len(upper)))
            (free if is_free else grams).append(Block(values @ change[kinds == kind], known, change, owner))
    sizes = sum(np.abs(block.known) * (block.values**2).sum(axis=1) for block in grams)
    program = _Program(
        *([block._replace(known=block.known / sizes) for block in each] for each in (grams, free))
    )
    if not isinstance(found := iterated(program, len(nodes), clock, 1e-10), tuple) or found[1][0] <= 0:
        return None

    def in_monomials(matrices: list[Array], numbers: Array) -> list[Array]:
        values = [np.zeros((len(basis),) * (1 + (unknown.slots is not None))) for unknown, basis in pairs]
        for block, matrix in zip(grams, matrices, strict=True):
            values[block.owner] += block.change @ matrix[0] @ block.change.T
        for block in free:
            own, numbers = np.split(numbers, [block.change.shape[1]])
            values[block.owner] += block.change @ own
        return values

    X, u, _ = found
    solution = in_monomials(
        [M + u[0] * identity for M, identity in zip(X, program.identity, strict=True)], u[1:]
    )
    # An error that is small at the nodes may be large in the coefficients, so those are corrected in turn.
    program.free[:, 0] = np.eye(1, len(nodes) + 1, len(nodes))  # The trace is now free.
    factors = program.newton_factors(program.identity, program.identity)
    for _ in range(REFINEMENTS):
        error = table @ _residual(unknowns, solution, len(powers))[is_even] / sizes
        step = linalg.lapack.dgetrs(*factors, np.pad(-error, (0, len(u) + 1)))[0]
        changes = in_monomials(program.adjoint(step[: len(nodes) + 1]), step[len(nodes) + 2 :])
        solution = list(map(np.add, solution, changes))
    margin = min(np.linalg.eigvalsh(value)[0] for value in solution if value.ndim == 2)
    return Solution(float(margin), solution, np.zeros(len(powers)), is_rescaled=True) if margin > 0 else None


def _flips(powers: Array) -> Array:
    """Columns that generate the changes of sign which leave all these monomials as they are."""
    flips = np.eye(powers.shape[1], dtype=int)[:, powers.any(axis=0)]
    for parities in np.unique(powers % 2, axis=0):
        if len(odd := np.flatnonzero(parities @ flips % 2)):
            flips[:, odd[1:]] ^= flips[:, odd[:1]]
            flips = np.delete(flips, odd[0], axis=1)
    return flips


def _at(points: Array, powers: Array) -> Array:
    values = np.ones((len(points), len(powers)))
    for column, exponents in zip(points.T, powers.T, strict=True):
        if exponents.any():
            values *= (column[:, None] ** np.arange(exponents.max() + 1))[:, exponents]
    return values


def _nodes(powers: Array) -> tuple[Array, Array]:
    """Points that determine a combination of these monomials well, by pivoting; and the monomials there."""
    count = len(powers) + min(3 * len(powers), 1500)
    points = SPAN * np.cos(np.random.default_rng(0).uniform(0, np.pi, (count, powers.shape[1])))
    table, order = _at(points, powers), np.arange(count)
    rising = np.argsort(powers.sum(axis=1), kind="stable")
    for row, other in enumerate(linalg.lapack.dgetrf(table[:, rising])[1]):
        order[[row, other]] = order[[other, row]]
    return points[order[: len(powers)]], table[order[: len(powers)]]


def _residual(unknowns: Sequence[Unknown], values: list[Array], equations: int) -> Array:
    total = np.zeros(equations)
    for unknown, value in zip(unknowns, values, strict=True):
        own = value if unknown.slots is None else np.bincount(unknown.slots.ravel(), value.ravel())
        total += coupling(unknown, equations) @ own
    return total
