"""The edge of a basin of any shape, as the points where rays from its centre cross it."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from clfcert.numeric import Array, unit

from .lyapunov import Polynomial
from .regions import BoxRegion

GRID, HALVINGS = 40, 12
GRAZING = 0.3  # The least slope of V in the log of the radius. Where a ray grazes the edge, it has none.


@cache
def rays_of(size: int) -> Array:
    """Evenly spread, and enough of them that a fit cannot grow between them."""
    if size == 1:
        return np.array([[1.0], [-1.0]])
    if size == 2:
        angles = 2 * np.pi * (np.arange(480) + 0.5) / 480
        return np.column_stack([np.cos(angles), np.sin(angles)])
    half = unit(np.random.default_rng(0).normal(size=(min(150 * size**2, 4000), size)))
    return np.vstack([half, -half])


@dataclass(frozen=True)
class Outline:
    """`volume` is relative to the unit ball. It falls by `pulls` for each unit that V rises at `offsets`."""

    offsets: Array
    pulls: Array
    volume: float
    first: Array  # The nearest crossing on each ray.

    @staticmethod
    def of(V: Polynomial, domain: BoxRegion) -> "Outline":
        size, degrees = len(V.center), np.arange(V.template.degree + 1)
        rays = rays_of(size) @ V.axes.T
        coefficients = (V.template.columns @ V.weights)[:, None] * (V.template.degrees[:, None] == degrees)
        parts = V.template.monomials(rays) @ coefficients
        far = domain.exit(V.center, rays)
        radii = np.minimum(far, 3)[:, None] * np.linspace(0, 1, GRID)
        radii = np.hstack([radii, radii[:, -1:] * (far[:, None] / radii[:, -1:]) ** np.linspace(0.1, 1, 10)])

        def along(parts: Array, radii: Array) -> Array:
            return np.polynomial.polynomial.polyval(radii.T, parts.T, tensor=False).T

        is_inside = np.pad(along(parts, radii) < 1, [(0, 0), (0, 1)])  # The domain ends every ray.
        ray, step = np.nonzero(is_inside[:, :-1] != is_inside[:, 1:])
        is_exit, low, high = (
            is_inside[ray, step],
            radii[ray, step],
            radii[ray, np.minimum(step + 1, GRID + 9)],
        )
        for _ in range(HALVINGS + 20 * bool((low == 0).any())):
            middle = (low + high) / 2
            is_before = (along(parts[ray], middle) < 1) == is_exit
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
        cones = high**size * abs(np.linalg.det(V.axes)) / len(rays)
        slopes = np.maximum(np.abs(along(parts[ray] * degrees, high)), GRAZING)
        offsets, first = high[:, None] * rays[ray], np.unique(ray, return_index=True)[1]
        return Outline(offsets, size * cones / slopes, float(cones @ (2 * is_exit - 1)), offsets[first])


@dataclass(frozen=True)
class Fitted(Polynomial):
    """A polynomial V whose sublevel sets need not be star-shaped."""

    domain: BoxRegion | None = None

    @cached_property
    def outline(self) -> Outline:
        assert self.domain is not None
        return Outline.of(self, self.domain)

    @cached_property
    def edge(self) -> Array:
        return self.outline.first

    def up_to(self, level: float) -> "Fitted":
        return replace(self, weights=self.weights / level, axes=self.axes * level ** (1 / self.lowest_degree))

    def log_volume(self) -> float:
        return float(np.log(self.outline.volume))
