"""V in exact rationals, and the way to and from its floating-point form."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric import on_grid, polynomial_text, text_of
from clfcert.numeric.polynomials import centered, combination, monomials, quadratic_parts
from clfcheck.core.algebra import constant_of, ring_of

from ..search import Lyapunov, Plant, Polynomial, Quadratic, Template


@dataclass(frozen=True)
class ExactV:
    """V(x) = shifted(x - center). Its least value, `floor`, is taken at about the center."""

    plant: Plant
    center: list[fmpq]
    shifted: Poly

    @staticmethod
    def rounding(plant: Plant, V: Lyapunov, tolerance: float) -> "ExactV":
        """The shortest coefficients that change V by less than about the tolerance, over its basin."""
        ring, reach = ring_of(plant.size), V.reach * plant.widths
        thinnest = np.linalg.svd(V.axes, compute_uv=False)[-1] * plant.widths
        center = [
            c + on_grid(offset, _exponent(tolerance * width))
            for c, offset, width in zip(plant.problem.center, V.center * plant.widths, thinnest, strict=True)
        ]
        if isinstance(V, Quadratic):
            i, j = np.triu_indices(plant.size)
            values = (V.matrix / np.outer(plant.widths, plant.widths))[i, j] * np.where(i == j, 1, 2)
            grids = tolerance / (reach[i] * reach[j] * math.sqrt(plant.size))
            terms = zip(monomials(plant.size, [2]), values.tolist(), grids.tolist(), strict=True)
            shifted = ring.from_dict(
                {m: on_grid(v, _exponent(grid)) for m, v, grid in terms if 20 * abs(v) > grid}
            )
            return ExactV(plant, center, shifted)
        grids = tolerance / np.abs(V.template(V.edge)).max(axis=0) / math.sqrt(V.parameters)
        weights = map(on_grid, V.weights, map(_exponent, grids))
        return ExactV(plant, center, combination(weights, V.template.polys))

    @staticmethod
    def about(plant: Plant, center: list[fmpq], poly: Poly) -> "ExactV":
        return ExactV(plant, center, centered(poly, center))

    @property
    def floor(self) -> fmpq:
        return constant_of(self.shifted)

    @cached_property
    def poly(self) -> Poly:
        return self.unshifted(self.shifted)

    def unshifted(self, poly: Poly) -> Poly:
        return centered(poly, [-c for c in self.center])

    def text(self, shifted: Poly) -> str:
        """A polynomial in the offsets from the center, as the certificate shows it."""
        names = [
            name if c == 0 else f"({name} {'-' if c > 0 else '+'} {text_of(abs(c))})"
            for name, c in zip(self.plant.problem.states, self.center, strict=True)
        ]
        return polynomial_text(shifted, names)

    def in_floats(self, axes: np.ndarray) -> Lyapunov:
        """V - floor. `axes` spans a set of about the shape of its sublevel sets."""
        plant, center = self.plant, self.plant.point_of(self.center)
        if self.shifted.total_degree() == 2:
            matrix = quadratic_parts(self.shifted, plant.size)[0] * np.outer(plant.widths, plant.widths)
            return Quadratic.of_spread(center, np.linalg.inv(matrix))
        curved = self.shifted.context().from_dict({m: c for m, c in self.shifted.terms() if sum(m) >= 2})
        return Polynomial(center, Template([curved], plant.widths), np.ones(1), axes)


def _exponent(size: float) -> int:
    return math.floor(math.log10(size))
