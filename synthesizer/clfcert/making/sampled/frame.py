"""Between polynomials and quadratic forms."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric.arrays import Array
from clfcert.numeric.decimals import short
from clfcert.numeric.polynomials import factors_of
from clfcheck.core.model import Model
from clfcheck.core.problem import Interval

from .forms import Form

DIGITS = 11  # Of a rounded coefficient. A period may lower W by only a millionth of its terms.


class NotQuadratic(Exception):
    """A polynomial has no place in the frame."""


def middle(interval: Interval) -> fmpq:
    return (interval.low + interval.high) / 2


def radius(interval: Interval) -> fmpq:
    return (interval.high - interval.low) / 2


class Frame:
    """Row 0 is the constant 1. Then come the offsets of some variables from the middle of their ranges, and
    then `spare` rows for residuals. Floats are in the coordinates y with (1, offsets) = scaling y."""

    def __init__(self, model: Model, clock: int, ranges: Mapping[int, Interval], spare: int = 0) -> None:
        self.ring, self.clock, z = model.ring, clock, model.ring.gens()
        self.row, self.size = {i: k for k, i in enumerate(ranges, 1)}, 1 + len(ranges) + spare
        self.offsets = [model.ring.constant(1), *(z[i] - middle(side) for i, side in ranges.items())]
        self.images = [x + middle(ranges[i]) if i in ranges else x for i, x in enumerate(z)]
        self.scaling = np.diag([1, *(float(radius(side)) or 1 for side in ranges.values()), *[1] * spare])

    def exact(self, poly: Poly) -> Array:
        """(powers of the clock, rows, rows)."""
        powers = np.full((1 + max(int(poly.degrees()[self.clock]), 0), self.size, self.size), fmpq(0))
        for monomial, coefficient in poly.compose(*self.images).terms():
            factors = [self.row.get(i, -1) for i in factors_of(monomial) if i != self.clock]
            if len(factors) > 2 or -1 in factors:
                raise NotQuadratic
            i, j = [*factors, 0, 0][:2]
            powers[monomial[self.clock], [i, j], [j, i]] = coefficient if i == j else coefficient / 2
        return powers

    def floats(self, exact: Array) -> Form:
        return Form.known(self.scaling.T @ exact.astype(float) @ self.scaling)

    def form(self, poly: Poly) -> Form:
        return self.floats(self.exact(poly))

    def slopes(self, affine: Poly) -> Array:
        """Exact, as (powers of the clock, rows)."""
        return self.exact(affine)[:, 0] * np.append(1, np.full(self.size - 1, 2))

    def change(self, images: Mapping[int, Poly]) -> list[Array]:
        """The matrices, by powers of the clock, that put these affine images in for variables."""
        changes = np.array([np.eye(self.size), np.zeros((self.size, self.size))])
        for i, image in images.items():
            slopes = self.slopes(image - self.ring.gen(i) + self.offsets[self.row[i]]).astype(float)
            changes[: len(slopes), self.row[i]] = slopes
        return [self.in_floats(change) for change in changes[: 1 + changes[1].any()]]

    def step(
        self, field: Sequence[Poly], residuals: Iterable[tuple[int, int]], readings: Sequence[int]
    ) -> Array:
        """The exact matrix of a discrete step. Each state becomes its part of `field`, plus the rows that
        `residuals` pairs with it, and the readings become the states as they were."""
        change, z = np.eye(self.size, dtype=int) * fmpq(1), self.ring.gens()
        for i, image in [*enumerate(field), *zip(readings, z, strict=False)]:
            if i in self.row:
                change[self.row[i]] = self.slopes(image - z[i] + self.offsets[self.row[i]])[0]
        for state, row in residuals:
            change[self.row[state], row] = fmpq(1)
        return change

    def in_floats(self, linear_map: Array) -> Array:
        return np.linalg.solve(self.scaling, linear_map @ self.scaling)

    def polynomial(self, form: Form) -> Poly:
        """A form with no unknowns, rounded."""
        inverse, total = np.linalg.inv(self.scaling), self.ring.constant(0)
        sizes = np.linalg.norm(self.scaling, axis=1)
        for power, matrix in enumerate(inverse.T @ form.powers @ inverse):
            part = self.ring.constant(0)
            for i, j in zip(
                *np.nonzero(np.tril(np.abs(matrix) * np.outer(sizes, sizes) > 1e-13)), strict=True
            ):
                part += short(matrix[i, j] * (1 + (i != j)), DIGITS) * self.offsets[i] * self.offsets[j]
            total += part * self.ring.gen(self.clock) ** power
        return total
