"""The problem's sets in the plant's coordinates, and V's extremes on them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from clfcert.numeric import Array, FloatSet, dot, sphere_maxima, unit

from .lyapunov import Lyapunov, Quadratic, even_directions

MOST_CORNER_STATES = 10
RIM, SCATTER = 200, 1000  # Points of a general set's edge, and of the domain, for each state.
CLIMBERS, TRIALS, GENERATIONS = 8, 16, 14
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

    def lowest_points(self, V: Lyapunov) -> Array:
        """Points of the set, among them that where V is least."""
        points = self.nearest(self.middle + 1.5 * self.outer_radii * even_directions(len(self.low)))
        if not isinstance(V, Quadratic):
            points = np.vstack([self.nearest(V.center), self.nearest(V.center + V.edge), points])
            return _polished(V, -1, points, lambda moved, _: self.nearest(moved))
        from scipy.optimize import lsq_linear

        root, bounds = (
            np.linalg.inv(V.axes),
            (self.low, np.maximum(self.high, np.nextafter(self.low, np.inf))),
        )
        return np.vstack([lsq_linear(root, root @ V.center, bounds, "bvls").x, points[:60]])

    def exit(self, start: Array, rays: Array) -> Array:
        """The multiple of each ray that reaches the boundary."""
        room = np.where(rays > 0, self.high - start, start - self.low)
        return (room / (np.abs(rays) + 1e-300)).min(axis=-1)


@dataclass(frozen=True)
class EllipsoidRegion:
    """A ball, stretched by the plant's scaling."""

    radii: Array
    middle: Array

    @property
    def outer_radii(self) -> Array:
        return self.radii

    def gauge(self, points: Array) -> Array:
        return np.linalg.norm((points - self.middle) / np.maximum(self.radii, 1e-150), axis=-1)

    def nearest(self, points: Array) -> Array:
        return self.middle + (points - self.middle) / np.maximum(self.gauge(points), 1)[..., None]

    def lowest_points(self, V: Lyapunov) -> Array:
        return V.center[None] if self.gauge(V.center) <= 1 else self.critical_points(V, -1)

    def _onto_sphere(self, points: Array) -> Array:
        return self.middle + (points - self.middle) / self.gauge(points)[:, None]

    def critical_points(self, V: Lyapunov, sign: int) -> Array:
        if not self.radii.any():
            return self.middle[None]
        if not isinstance(V, Quadratic):
            rays = np.vstack([V.edge, self.radii * even_directions(len(self.radii))])
            return _polished(
                V, sign, self._onto_sphere(self.middle + rays), lambda p, _: self._onto_sphere(p)
            )
        V = replace(V, center=V.center - self.middle)
        # On the unit sphere, sign * V = y' diag(values) y + 2 slopes' y + constant, in the eigenvectors'
        # basis.
        values, vectors = np.linalg.eigh(sign * V.matrix * np.outer(self.radii, self.radii))
        slopes = -sign * (self.radii * (V.matrix @ V.center)) @ vectors
        y = sphere_maxima(values, slopes, np.ones(1))[0]
        mirrored = np.append(y[:-1], -y[-1])
        others = np.eye(len(y))[-MOST_CORNER_STATES:]
        return self.middle + unit(np.vstack([y, mirrored, others, -others])) @ vectors.T * self.radii


class GeneralRegion:
    """A union, or a set given by inequalities: known by points in it and about it, and climbed at random."""

    def __init__(self, shape: FloatSet, center: Array, widths: Array, domain: BoxRegion) -> None:
        self.shape, self.center, self.widths, self.domain = shape, center, widths, domain
        size, rng = len(center), np.random.default_rng(0)
        middles = domain.nearest((np.array([part.middle for part in shape.parts]) - center) / widths)
        self.middle = middles[np.linalg.norm(middles, axis=1).argmin()]
        rim = domain.nearest((shape.rim(RIM * size, rng) - center) / widths)
        scatter = domain.nearest(
            domain.middle + domain.radii * rng.uniform(-1.1, 1.1, (SCATTER * size, size))
        )
        self.points = np.vstack([middles, rim, scatter])
        self._deepest = max(float(self.depth(self.middle)), 1e-12)

    def depth(self, points: Array) -> Array:
        return self.shape.depth(self.center + points * self.widths)

    @cached_property
    def _offsets(self) -> Array:
        return np.vstack([self.middle, self.points[self.depth(self.points) > -1e-9]]) - self.middle

    @cached_property
    def radii(self) -> Array:
        return np.maximum(np.abs(self._offsets).max(axis=0), 1e-9)

    @cached_property
    def outer_radii(self) -> Array:
        return self.radii * np.linalg.norm(self._offsets / self.radii, axis=1).max()

    def gauge(self, points: Array) -> Array:
        return 1 - self.depth(points) / self._deepest

    def nearest(self, points: Array) -> Array:
        """On the way to the middle."""
        points = self.domain.nearest(points)
        inner = np.where(self.depth(points)[..., None] >= 0, points, self.middle)
        for _ in range(16):
            is_inside = self.depth(half := (inner + points) / 2)[..., None] >= 0
            inner, points = np.where(is_inside, half, inner), np.where(is_inside, points, half)
        return inner

    def critical_points(self, V: Lyapunov, sign: int) -> Array:
        """Where V is greatest in the set, or least outside it."""
        points = self._climbed(V, sign, sign)
        return (
            points if len(points) else self.domain.critical_points(V, -1) if sign < 0 else self.middle[None]
        )

    def lowest_points(self, V: Lyapunov) -> Array:
        return V.center[None] if self.depth(V.center) >= 0 else self._climbed(V, -1, 1)

    def _climbed(self, V: Lyapunov, sign: int, side: int) -> Array:
        """Points where side * depth >= 0, among them those where sign * V is largest."""
        starts, rng = self.points[side * self.depth(self.points) > -1e-9], np.random.default_rng(0)
        starts = starts[np.argsort(-sign * V.value(starts))[:RIM]]
        if not len(starts):
            return starts
        points = starts[np.minimum(np.arange(CLIMBERS) ** 2, len(starts) - 1)]
        for generation in range(GENERATIONS):
            moves = rng.normal(size=(CLIMBERS, TRIALS, len(V.center))) * np.linspace(0, 1, TRIALS)[:, None]
            trials = self.domain.nearest(points[:, None] + 0.1 * 0.7**generation * moves * V.reach)
            values = np.where(side * self.depth(trials) > -1e-9, sign * V.value(trials), -np.inf)
            points = trials[np.arange(CLIMBERS), values.argmax(axis=1)]
        return np.vstack([points, starts])


Region = BoxRegion | EllipsoidRegion | GeneralRegion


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
