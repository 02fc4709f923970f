"""Coordinates in which the set S is about a unit ball, so that the relaxations are well conditioned."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Array, FloatPolynomials, Powers, on_grid, polynomial_text, short
from clfcert.numeric.polynomials import combination, lowest_even_powers, monomials, powers_of
from clfcheck.core.algebra import constant_of
from clfcheck.core.model import Model

from .charts import HIGHEST_POWER, straightened

DENSE_STATES = 14  # Above this, a dense change of variables costs the checker more than it saves.


@dataclass
class Frame:
    """Variable i is images[i]. `orders` gives each atom its angle, and its order in that angle."""

    images: list[Poly]
    orders: dict[int, tuple[Poly, int]] = field(default_factory=dict)
    reaches: dict[int, float] = field(default_factory=dict)  # A bound on the new variable of each atom.
    # A proof's frame must be affine. If this one is not, these give its variables in those of one that is.
    unbent: list[Poly] | None = None

    @staticmethod
    def around(model: Model, origin: list[fmpq], spread: Array, keep_axes: bool) -> "Frame":
        """For a set near {origin + L z : |z| <= 1}, where spread = L L'."""
        z, size, widths = model.ring.gens(), len(origin), np.sqrt(spread.diagonal())
        if keep_axes or size > DENSE_STATES:
            return Frame([origin[i] + short(widths[i], 2) * z[i] for i in range(size)] + list(z[size:]))
        # With the states that appear in angles first, each angle still depends on few variables.
        order = sorted(range(size), key=lambda i: -any(d.degrees()[i] > 0 for _, d in model.atoms))
        lower = np.linalg.cholesky(spread[np.ix_(order, order)])
        images = list(z)
        for row, i in zip(lower, order, strict=True):
            grid = math.floor(math.log10(row[order.index(i)])) - 1
            images[i] = origin[i] + combination((on_grid(v, grid) for v in row), (z[j] for j in order))
        return Frame(images)

    def aligned_with(self, poly: Poly, states: int) -> "Frame":
        """With an axis along each direction in which the polynomial is flat, which may be a curve."""
        chart = straightened(self(poly), states, HIGHEST_POWER)
        straight = [image.compose(*chart.linear) for image in self.images]
        if all(bend.is_zero() for bend in chart.bends):
            return replace(self, images=straight)
        curved = [image.compose(*chart.curve()) for image in straight]
        return replace(self, images=curved, unbent=chart.curve(-1))

    def degree_of(self, powers: Powers) -> int:
        """A variable counts as much as its bend. Otherwise no basis would cover the terms at infinity."""
        if self.unbent is None:
            return sum(powers)
        return sum(
            power * int(image.total_degree()) for power, image in zip(powers, self.unbent, strict=True)
        )

    def degree(self, poly: Poly) -> int:
        return (
            max(map(self.degree_of, powers_of(poly)))
            if self.unbent and poly != 0
            else int(poly.total_degree())
        )

    def __call__(self, poly: Poly) -> Poly:
        return poly.compose(*self.images)

    def inverse(self) -> "Frame":
        axes, z = monomials(len(self.images), [1]), self.images[0].context().gens()
        slopes = fmpq_mat([[image[axis] for axis in axes] for image in self.images])
        moved = [x - constant_of(image) for x, image in zip(z, self.images, strict=True)]
        return Frame([combination(row, moved) for row in slopes.inv().tolist()])

    def states_at(self, points: Array) -> Array:
        """The states at points that are given in the first variables of this frame."""
        size = points.shape[1]
        padded = np.pad(points, [(0, 0), (0, len(self.images) - size)])
        return FloatPolynomials(self.images[:size])(padded)

    def weights(self, polys: list[Poly], states: int) -> list[Fraction]:
        """Weights for the variables, under which the lowest even pure power of each state has order one."""
        lowest = lowest_even_powers(polys, states)
        weights = [Fraction(1, degree or max(*lowest, 2)) for degree in lowest]
        weights += [Fraction(1, 2)] * (len(self.images) - states)
        for atom, (angle, power) in self.orders.items():
            orders = [sum(map(Fraction.__mul__, weights, powers)) for powers in powers_of(self(angle))]
            weights[atom] = power * Fraction(min(orders))
        return weights

    def straight(self) -> "Frame":
        return Frame([image.compose(*self.unbent) for image in self.images]) if self.unbent else self

    def texts(self) -> list[str]:
        return [polynomial_text(image) for image in self.straight().images]
