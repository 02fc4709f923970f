"""The domain, target and initial set in the plant's coordinates, and V's extremes on their boundaries."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from clfcert.numeric import Array, dot, sphere_maxima, unit

from .lyapunov import Lyapunov, Quadratic, even_directions

MOST_CORNER_STATES = 10
Projection = Callable[[Array, Array], Array]  # Takes moved points, and where they were, back to a boundary.


@dataclass(frozen=True)
class BoxRegion:
    low: Array
    high: Array

    @property
    def middle(self) -> Array:
        return (self.low + self.high) / 2

    @property
    def radii(self) -> Array:
        return (self.high - self.low) / 2

    @property
    def outer_radii(self) -> Array:
        """Of an ellipsoid that holds the set."""
        return self.radii * np.sqrt(len(self.low))

    def gauge(self, points: Array) -> Array:
        """Below one exactly inside the set."""
        return np.abs((points - self.middle) / np.maximum(self.radii, 1e-300)).max(axis=-1)

    def nearest(self, points: Array) -> Array:
        return np.clip(points, self.low, self.high)

    def critical_points(self, V: Lyapunov, sign: int) -> Array:
        """Points of the boundary, among them those where sign * V is largest."""
        size = len(self.low)
        if sign > 0:
            if size <= MOST_CORNER_STATES:
                points = np.array(list(product(*zip(self.low, self.high, strict=True))))
            else:
                points = np.where(np.random.default_rng(0).random((200, size)) < 0.5, self.low, self.high)
                for _ in range(10):
                    points = np.where(V.gradient(points) < 0, self.low, self.high)
            if isinstance(V, Quadratic):
                return points
            inside = self.nearest(self.middle + 1.5 * self.outer_radii * even_directions(size))
            return np.vstack([points, _polished(V, sign, inside, lambda points, _: self.nearest(points))])
        states, ends = np.tile(np.arange(size), 2), np.concatenate([self.low, self.high])
        if isinstance(V, Quadratic):
            spread = V.axes @ V.axes.T
            return V.center + spread[states] * ((ends - V.center[states]) / spread[states, states])[:, None]
        rays = np.vstack([V.edge, np.eye(size), -np.eye(size)])
        points = V.center + rays * self.exit(V.center, rays)[:, None]

        def onto_faces(moved: Array, before: Array) -> Array:
            is_pinned = np.abs(np.abs(before - self.middle) - self.radii) < 1e-12
            return np.where(is_pinned, before, self.nearest(moved))

        return _polished(V, sign, points, onto_faces)

    def exit(self, start: Array, rays: Array) -> Array:
        """The multiple of each ray that reaches the boundary."""
        room = np.where(rays > 0, self.high - start, start - self.low)
        return (room / (np.abs(rays) + 1e-300)).min(axis=-1)


@dataclass(frozen=True)
class EllipsoidRegion:
    """A ball about the centre, stretched by the plant's scaling."""

    radii: Array

    @property
    def middle(self) -> Array:
        return 0 * self.radii

    @property
    def outer_radii(self) -> Array:
        return self.radii

    def gauge(self, points: Array) -> Array:
        return np.linalg.norm(points / np.maximum(self.radii, 1e-150), axis=-1)

    def nearest(self, points: Array) -> Array:
        return points / np.maximum(self.gauge(points), 1)[..., None]

    def critical_points(self, V: Lyapunov, sign: int) -> Array:
        if not self.radii.any():
            return self.middle[None]
        if not isinstance(V, Quadratic):
            rays = np.vstack([V.edge, self.radii * even_directions(len(self.radii))])
            return _polished(
                V, sign, rays / self.gauge(rays)[:, None], lambda p, _: p / self.gauge(p)[:, None]
            )
        # On the unit sphere, sign * V = y' diag(values) y + 2 slopes' y + constant, in the eigenvectors'
        # basis.
        values, vectors = np.linalg.eigh(sign * V.matrix * np.outer(self.radii, self.radii))
        slopes = -sign * (self.radii * (V.matrix @ V.center)) @ vectors
        y = sphere_maxima(values, slopes, np.ones(1))[0]
        mirrored = np.append(y[:-1], -y[-1])
        others = np.eye(len(y))[-MOST_CORNER_STATES:]
        return unit(np.vstack([y, mirrored, others, -others])) @ vectors.T * self.radii


Region = BoxRegion | EllipsoidRegion


def shared_middle(domain: BoxRegion, target: Region) -> Array:
    """A point well inside both sets, if they overlap."""
    low, high = (domain.nearest(target.middle + side * target.radii) for side in (-1, 1))
    return target.middle if domain.gauge(target.middle) < 1 else (low + high) / 2


def _polished(V: Lyapunov, sign: int, points: Array, project: Projection) -> Array:
    """The points, and where projected gradient ascent on sign * V takes the best of them."""
    starts, points = points, points[np.argsort(-sign * V.value(points))[:60]]
    values, lengths = sign * V.value(points), np.full(len(points), 0.05)
    scale = V.reach.max()
    for _ in range(14):
        slope = sign * V.gradient(points)
        along = project(points + 1e-6 * scale * unit(slope), points) - points
        strides = lengths * np.sqrt(dot(points - V.center, points - V.center))
        trials = project(points + strides[:, None] * unit(along), points)
        found = sign * V.value(trials)
        is_better = found > values
        points, values = np.where(is_better[:, None], trials, points), np.maximum(found, values)
        lengths *= np.where(is_better, 1.3, 0.35)
    return np.vstack([points[::2], points[values.argmax()], starts])
