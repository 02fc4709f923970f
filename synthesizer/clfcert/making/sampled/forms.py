"""Quadratic forms in (1, z) whose entries are polynomials in the clock, and LMIs that keep them positive.

A polynomial of degree d is a sum of terms c_k t^k (1 - t)^(d - k), where t runs from 0 to 1 over a span of
the clock. If every c_k is semidefinite, so is the form all over the span.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from clfcert.numeric.arrays import Array
from clfcert.numeric.clock import Clock
from clfcert.numeric.conic import triangle
from clfcert.numeric.lmi import Block, least

Span = tuple[Any, Any]
KNOWN = -1  # The key of the part that no unknown multiplies.


def spread_over(span: Span, powers: int, degree: int) -> Array:
    """The matrix from the coefficients of 1, s, s^2, ... to the c_k. It is exact if the span is."""
    columns = []
    for power in range(powers):
        column = np.array([1], dtype=object)
        for k in range(degree):
            low, high = span if k < power else (1, 1)
            column = np.append(column * low, 0) + np.append(0, column * high)
        columns.append(column)
    return np.array(columns, dtype=object).T


@dataclass(frozen=True)
class Form:
    """`parts` maps the first of a run of unknowns to an array (unknowns, powers of the clock, rows, rows)."""

    parts: dict[int, Array]

    @staticmethod
    def known(powers: Array) -> "Form":
        return Form({KNOWN: powers[None]})

    def __add__(self, other: "Form") -> "Form":
        parts = dict(self.parts)
        for key, part in other.parts.items():
            shorter, longer = sorted([parts.get(key, part[:, :0]), part], key=lambda array: array.shape[1])
            parts[key] = longer.copy()
            parts[key][:, : shorter.shape[1]] += shorter
        return Form(parts)

    def __mul__(self, factor: float) -> "Form":
        return Form({key: part * factor for key, part in self.parts.items()})

    def __sub__(self, other: "Form") -> "Form":
        return self + other * -1

    @property
    def degree(self) -> int:
        return max(part.shape[1] for part in self.parts.values()) - 1

    @property
    def rows(self) -> Array:
        """Whether each variable takes part."""
        return np.any([part.any(axis=(0, 1, 2)) for part in self.parts.values()], axis=0)

    def at(self, clock: float) -> "Form":
        return Form(
            {
                key: np.einsum("kpij,p->kij", part, clock ** np.arange(part.shape[1]))[:, None]
                for key, part in self.parts.items()
            }
        )

    def after(self, change: Array, per_clock: Array | None = None) -> "Form":
        """With (change + s per_clock) z in place of z."""
        result = Form({key: change.T @ part @ change for key, part in self.parts.items()})
        if per_clock is None:
            return result
        for key, part in self.parts.items():
            cross, square = change.T @ part @ per_clock, per_clock.T @ part @ per_clock
            result += Form({key: np.concatenate([0 * part[:, :1], cross + cross.swapaxes(2, 3)], axis=1)})
            result += Form({key: np.concatenate([0 * part[:, :1], 0 * part[:, :1], square], axis=1)})
        return result

    def rate(self, speeds: Array) -> "Form":
        """The derivative by the clock, along dz/ds = speeds z."""
        result = Form({key: part @ speeds + speeds.T @ part for key, part in self.parts.items()})
        slopes = {k: (p * np.arange(p.shape[1])[:, None, None])[:, 1:] for k, p in self.parts.items()}
        return result + Form(slopes)

    def given(self, solution: Array) -> "Form":
        """With values for the unknowns."""
        forms = [
            Form.known(part[0] if key == KNOWN else np.tensordot(solution[key : key + len(part)], part, 1))
            for key, part in self.parts.items()
        ]
        return sum(forms[1:], forms[0])

    @property
    def powers(self) -> Array:
        """Of a form with no unknowns."""
        return self.parts[KNOWN][0]


class Inequalities:
    """A semidefinite program under construction.

    No entry of a function may pass `largest`. Without a bound, the solver's path strays so far along
    directions that cost next to nothing that it loses its precision.
    """

    def __init__(self, largest: float = math.inf) -> None:
        self.largest = largest
        self.costs: list[float] = []
        self.blocks: list[Block] = []

    def unknowns(self, count: int, cost: float = 0.0, is_signed: bool = False) -> int:
        """The index of the first. With `is_signed`, none may be negative."""
        first = len(self.costs)
        self.costs += [cost] * count
        limits = (
            [(0, 1), (1, -0.01 / self.largest)] if is_signed else [(1, s / self.largest) for s in (1, -1)]
        )
        self.blocks += [
            Block(np.full((1, 1), constant), np.array([index]), np.full((1, 1, 1), slope))
            for index in range(first, first + count)
            for constant, slope in limits
            if slope
        ]
        return first

    def multiple(self, matrix: Array, cost: float = 0.0) -> tuple[int, Form]:
        index = self.unknowns(1, cost)
        return index, Form({index: matrix[None, None]})

    def function(
        self, rows: Sequence[int], size: int, span: Span, degree: int, cost: float, is_affine: bool
    ) -> Form:
        """An unknown form in these rows. `cost` weighs its trace, which keeps it from growing for nothing."""
        i, j, _ = triangle(len(rows))
        i, j = (i[j == 0], j[j == 0]) if is_affine else (i, j)
        units = np.zeros((len(i), size, size))
        units[np.arange(len(i)), np.take(rows, i), np.take(rows, j)] = 1
        units = np.maximum(units, units.swapaxes(1, 2))
        bases, parts = np.linalg.inv(spread_over(span, degree + 1, degree).astype(float)), {}
        for k in range(degree + 1):
            first = self.unknowns(len(i))
            self.costs[first:] = cost * (i == j) * (np.take(rows, i) > 0)
            parts[first] = units[:, None] * (bases[:, k] * math.comb(degree, k))[:, None, None]
        return Form(parts)

    def require(self, form: Form, facts: Sequence[Form], span: Span = (0, 1)) -> list[tuple[slice, float]]:
        """Keep `form` less a positive multiple of each fact semidefinite, so that it is positive where they
        are.

        Returns where each multiplier's c_k are among the unknowns, and the unit that they are in.
        """
        degree = max(each.degree for each in [form, *facts])
        used = np.flatnonzero(np.any([each.rows for each in [form, *facts]], axis=0))

        def spread(part: Array, degree: int) -> Array:
            matrix = _spread_in_floats(float(span[0]), float(span[1]), part.shape[1], degree)
            return np.einsum("kpij,cp->ckij", part[:, :, used[:, None], used], matrix)

        parts, multipliers = {key: spread(part, degree) for key, part in form.parts.items()}, []
        for fact in facts:
            own, count = spread(fact.parts[KNOWN], fact.degree)[:, 0], degree - fact.degree + 1
            first, unit = self.unknowns(count, 1e-9, is_signed=True), 1 / (np.abs(own).max() or 1)
            parts[first] = np.zeros((degree + 1, count, len(used), len(used)))
            for k in range(count):
                parts[first][k : k + len(own), k] = -unit * own
            multipliers.append((slice(first, first + count), unit))
        constants = parts.pop(KNOWN, np.zeros((degree + 1, 1, len(used), len(used))))[:, 0]
        columns = np.concatenate([first + np.arange(part.shape[1]) for first, part in parts.items()])
        for k, (constant, slopes) in enumerate(
            zip(constants, np.concatenate(list(parts.values()), axis=1), strict=True)
        ):
            is_felt, size = np.abs(slopes).max(axis=(1, 2), initial=0) > 1e-12, math.comb(degree, k)
            self.blocks.append(Block(constant / size, columns[is_felt], slopes[is_felt] / size))
        return multipliers

    def solve(self, clock: Clock, gap: float, share: float) -> Array | None:
        """Values whose cost is within `gap`, or that `share`, of the least."""
        return least(np.array(self.costs), self.blocks, clock, gap, share)


@lru_cache(maxsize=1000)
def _spread_in_floats(low: float, high: float, powers: int, degree: int) -> Array:
    return spread_over((low, high), powers, degree).astype(float)
