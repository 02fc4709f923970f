"""Candidates for V, in floating point and in the plant's coordinates, scaled so that the basin is V < 1.

A candidate places points by a *direction* and a level, so that witnesses follow the basin as it changes.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Array, dot, monomials, powers_of, unit
from clfcert.numeric.conic import triangle
from clfcert.numeric.polynomials import AllMonomials


@dataclass(frozen=True)
class Quadratic:
    """V = |y|^2, where the point is center + axes y.

    A direction is that of the gradient. Where actions tie depends mostly on the gradient, so a witness on
    such a ridge stays on it when V changes, and for linear dynamics the rates are linear in the step.
    """

    center: Array
    axes: Array
    lowest_degree = 2

    @staticmethod
    def of_spread(center: Array, spread: Array) -> "Quadratic":
        return Quadratic(center, np.linalg.cholesky((spread + spread.T) / 2))

    @cached_property
    def matrix(self) -> Array:
        inverse = np.linalg.inv(self.axes)
        return inverse.T @ inverse

    @property
    def whitening(self) -> Array:
        """Directions times this matrix are evenly spread over the basin."""
        return self.axes

    @property
    def parameters(self) -> int:
        return len(self.center) * (len(self.center) + 1) // 2

    @cached_property
    def reach(self) -> Array:
        """About how far the basin extends along each state."""
        return np.linalg.norm(self.axes, axis=1)

    def log_volume(self) -> float:
        """Relative to the unit ball."""
        return float(np.linalg.slogdet(self.axes)[1])

    def offsets(self, directions: Array, levels: Array | float) -> Array:
        return (unit(directions @ self.axes) * np.sqrt(levels)[..., None]) @ self.axes.T

    def direction_of(self, points: Array) -> Array:
        return self.gradient(points)

    def value(self, points: Array) -> Array:
        return dot((points - self.center) @ self.matrix, points - self.center)

    def gradient(self, points: Array) -> Array:
        return (points - self.center) @ (2 * self.matrix)

    def bend(self, points: Array, velocities: Array) -> Array:
        """f' (Hessian) f for each action."""
        return 2 * dot(velocities @ self.matrix, velocities)

    def up_to(self, level: float) -> "Quadratic":
        """The candidate whose basin is this one's set V < level."""
        return Quadratic(self.center, self.axes * np.sqrt(level))

    def moved(self, step: Array, shift: Array) -> "Quadratic":
        """A step of length one changes V, and a shift moves its centre, by about the basin's size."""
        i, j, weights = triangle(len(self.center))
        change = np.eye(len(self.center))
        change[i, j] += step / weights
        return Quadratic(self.center + self.axes @ shift, self.axes @ np.linalg.cholesky(change))


class Template:
    """The polynomials that V may combine, in offsets from its centre, in the problem's own units."""

    def __init__(self, polys: list[Poly], widths: Array) -> None:
        self.polys, size = polys, len(widths)
        self.degree = max(int(poly.total_degree()) for poly in polys)
        powers = monomials(size, range(self.degree + 1))
        index = {exponents: k for k, exponents in enumerate(powers)}
        self.monomials, self.degrees = AllMonomials(size, self.degree), np.array([sum(p) for p in powers])
        self.columns = np.zeros((len(powers), len(polys)))
        for k, poly in enumerate(polys):
            for exponents, coefficient in zip(powers_of(poly), poly.coeffs(), strict=True):
                self.columns[index[exponents], k] = float(coefficient) * np.prod(widths**exponents)
        # The derivative by state i takes monomial sources[i, k] to monomial k, times factors[i, k].
        raised = [
            [tuple(p + (j == i) for j, p in enumerate(exponents)) for exponents in powers]
            for i in range(size)
        ]
        self.sources = np.array([[index.get(exponents, 0) for exponents in row] for row in raised])
        self.factors = np.array([[e[i] * (e in index) for e in row] for i, row in enumerate(raised)])
        pure = [[e[i] for poly in polys for e in powers_of(poly) if e[i] == sum(e)] for i in range(size)]
        self.lowest_powers = [min(found, default=2) for found in pure]

    def derivatives(self, coefficients: Array) -> Array:
        """(..., monomials) to (..., states, monomials)."""
        return coefficients[..., self.sources] * self.factors

    def __call__(self, offsets: Array) -> Array:
        return self.monomials(offsets) @ self.columns


@dataclass(frozen=True)
class Polynomial:
    """V = the template's polynomials times `weights`. Its sublevel sets must be star-shaped about the centre.

    `axes` spans a set of about the basin's shape, and `steps` turns a step into a change of the weights.
    """

    center: Array
    template: Template
    weights: Array
    axes: Array
    steps: Array | None = None

    @cached_property
    def _coefficients(self) -> Array:
        return self.template.columns @ self.weights

    @cached_property
    def _gradient(self) -> Array:
        return self.template.derivatives(self._coefficients)

    @cached_property
    def whitening(self) -> Array:
        return np.linalg.inv(self.axes).T

    @property
    def lowest_degree(self) -> int:
        return min(self.template.lowest_powers)

    @property
    def parameters(self) -> int:
        return len(self.weights)

    @cached_property
    def edge(self) -> Array:
        """Offsets to the edge of the basin, along evenly spread directions."""
        return self.offsets(even_directions(len(self.center)) @ self.axes.T, 1.0)

    @cached_property
    def reach(self) -> Array:
        return np.sqrt(len(self.center) * np.mean(self.edge**2, axis=0))

    def log_volume(self) -> float:
        radii = np.linalg.norm(self.edge @ self.whitening, axis=1)
        return float(np.log(np.mean(radii ** len(self.center))) + np.linalg.slogdet(self.axes)[1])

    def offsets(self, directions: Array, levels: Array | float) -> Array:
        """Along each ray, solve log V = log level for the log of the radius: it is nearly linear in that."""
        rays = unit(directions @ self.whitening) @ self.axes.T
        degrees = np.arange(2, self.template.degree + 1)
        parts = self.template.monomials(rays) @ (
            self._coefficients[:, None] * (self.template.degrees[:, None] == degrees)
        )
        radius = np.broadcast_to(np.asarray(levels) ** (1 / self.lowest_degree), rays.shape[:-1])
        parts = np.moveaxis(parts, -1, 0)
        for _ in range(30):
            value, slope = np.zeros((2, *radius.shape))
            for degree in degrees[::-1]:
                value, slope = value * radius + parts[degree - 2], slope * radius + degree * parts[degree - 2]
            value = np.maximum(value, 1e-300)
            error = np.log(value * radius**2 / levels)
            radius = radius * np.exp(-np.clip(error / np.clip(slope / value, 0.3, 20), -0.7, 0.7))
            if np.abs(error).max() < 1e-7:
                break
        return radius[..., None] * rays

    def direction_of(self, points: Array) -> Array:
        return points - self.center

    def value(self, points: Array) -> Array:
        return self.template.monomials(points - self.center) @ self._coefficients

    def gradient(self, points: Array) -> Array:
        return self.template.monomials(points - self.center) @ self._gradient.T

    def bend(self, points: Array, velocities: Array) -> Array:
        hessians = np.tensordot(
            self.template.monomials(points - self.center), self.template.derivatives(self._gradient), (-1, -1)
        )
        return dot(velocities @ hessians, velocities)

    def up_to(self, level: float) -> "Polynomial":
        axes = self.axes * level ** (1 / self.lowest_degree)
        return replace(self, weights=self.weights / level, axes=axes, steps=None)

    def rescaled(self) -> "Polynomial":
        """The same V, with axes that fit its basin, and steps whose relative effects are orthonormal."""
        spread = len(self.center) * self.edge.T @ self.edge / len(self.edge)
        fitted = replace(self, axes=np.linalg.cholesky(spread))
        offsets = np.vstack([share * fitted.edge for share in (0.4, 0.7, 1)])
        effects = self.template(offsets) / self.value(self.center + offsets)[:, None]
        upper = np.linalg.qr(effects / np.sqrt(len(effects)), mode="r")
        return replace(fitted, steps=np.linalg.inv(upper) / 2)

    def moved(self, step: Array, shift: Array) -> "Polynomial":
        assert self.steps is not None
        return replace(self, center=self.center + self.axes @ shift, weights=self.weights + self.steps @ step)

    @staticmethod
    def nearest(template: Template, model: "Lyapunov", power: float = 1) -> "Polynomial":
        """The member of the template that best fits a power of another candidate."""
        edge = model.offsets(even_directions(len(model.center)) @ np.linalg.inv(model.whitening), 1.0)
        offsets = np.vstack([share * edge for share in (0.1, 0.3, 0.6, 0.8, 1)])
        effects = template(offsets) / model.value(model.center + offsets)[:, None] ** power
        sizes = np.linalg.norm(effects, axis=0)
        weights = np.linalg.lstsq(effects / sizes, np.ones(len(effects)))[0] / sizes
        return Polynomial(model.center, template, weights, model.axes)


Lyapunov = Quadratic | Polynomial


@cache
def even_directions(size: int) -> Array:
    if size == 1:
        return np.array([[1.0], [-1.0]] * 4)
    if size == 2:
        angles = np.pi * (np.arange(180) + 0.5) / 90
        return np.column_stack([np.cos(angles), np.sin(angles)])
    return unit(np.random.default_rng(0).normal(size=(min(250 * size, 2000), size)))
