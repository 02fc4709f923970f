"""The problem's sets as the search sees them: balls and boxes in floats. The proofs use the true sets."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear
from scipy.spatial import KDTree

from clfcert.numeric.arrays import Array
from clfcert.numeric.sets import FloatSet
from clfcheck.core.problem import Ball, Interval, Problem, Set, Where, parts_of

from .frame import middle, radius

RIM = 4000  # Points that stand for the edge of a set.


class Outline(NamedTuple):
    middles: Array
    radii: Array
    is_round: bool = False

    def gauge(self, states: Array) -> Array:
        """Below 1 exactly inside."""
        return np.linalg.norm((states - self.middles) / self.radii, 2 if self.is_round else np.inf, axis=-1)


def middles_and_radii(box: Sequence[Interval]) -> Array:
    return np.array([[float(middle(side)), float(radius(side))] for side in box]).reshape(-1, 2).T


class Outlines:
    """Of a target with several parts, the search seeks the one at `place`."""

    def __init__(self, problem: Problem, place: int = 0) -> None:
        self.problem, self.domain = problem, Outline(*middles_and_radii(problem.domain))
        self.part = parts_of(problem.target)[place] if problem.target is not None else None

    @cached_property
    def initial(self) -> Outline | None:
        """It holds the initial set."""
        outlines = list(map(self._about, parts_of(self.problem.initial)))
        if len(outlines) < 2:
            return next(iter(outlines), None)
        return _spanning(np.array([each.middles + s * each.radii for each in outlines for s in (-1, 1)]))

    @cached_property
    def target(self) -> Outline:
        """It lies in the target. Without one it is the domain."""
        if not isinstance(self.part, Where):
            return self.domain if self.part is None else self._about(self.part)
        region, rim, domain = FloatSet(self.problem, self.part), self._rim(self.part), self.domain
        spanned = _spanning(rim)
        choices = [spanned.middles, rim.mean(axis=0), region.parts[0].middle]
        center = next((point for point in choices if region.depth(point) > 0), choices[-1])
        moved = rim[:50, None] + np.diag(0.1 * domain.radii)
        is_free = (region.depth(moved) == region.depth(rim[:50, None])).all(axis=0)
        center, radii = (
            np.where(is_free, domain.middles, center),
            np.where(is_free, domain.radii, spanned.radii),
        )
        surface = np.random.default_rng(0).uniform(-2, 2, (RIM, len(center))).clip(-1, 1)
        for _ in range(60):
            if (region.depth(center + 0.999 * radii * surface) >= 0).all():
                break
            radii = np.where(is_free, radii, 0.85 * radii)
        return Outline(center, radii)

    def _about(self, part: Ball | Where | Sequence[Interval]) -> Outline:
        if isinstance(part, Ball):
            return Outline(np.array(part.center, float), np.full(len(part.center), float(part.radius)), True)
        return _spanning(self._rim(part)) if isinstance(part, Where) else Outline(*middles_and_radii(part))

    def _rim(self, part: Set) -> Array:
        return FloatSet(self.problem, part).rim(RIM, np.random.default_rng(0))

    @cached_property
    def obstacles(self) -> list[Outline | Array]:
        """A box, or the rim of any other set. One that seems empty is left out."""
        found: list[Outline | Array] = []
        for part in parts_of(*self.problem.avoid):
            if not isinstance(part, Ball | Where):
                found.append(self._about(part))
            elif FloatSet(self.problem, part).depth(rim := self._rim(part)).max() > -1e-9:
                found.append(rim)
        return found

    def ways_to_obstacles(self, center: Array, spread: Array) -> list[Array]:
        """From the centre to the nearest point of each, as the ellipsoid of this spread measures it."""
        whiten, ways = np.linalg.inv(np.linalg.cholesky(spread)), []
        for each in self.obstacles:
            if isinstance(each, Outline):
                way = each.middles - center
                ways.append(
                    way + each.radii * lsq_linear(whiten * each.radii, -whiten @ way, (-1, 1), "bvls").x
                )
            else:
                ways.append(each[np.linalg.norm((each - center) @ whiten.T, axis=1).argmin()] - center)
        return ways

    def clearance(self, states: Array) -> Array:
        """From the obstacles and the domain's edge, in its half-widths. It is not positive beyond them."""
        widths, gaps = self.domain.radii, [1 - self.domain.gauge(states)]
        for each in self.obstacles:
            if isinstance(each, Outline):
                beyond = np.maximum(np.abs(states - each.middles) - each.radii, 0)
                gaps.append(np.linalg.norm(beyond / widths, axis=-1))
            else:
                gaps.append(KDTree(each / widths).query(states / widths)[0])
        return np.where(self._avoided.depth(states) < 0, np.min(gaps, axis=0), 0)

    @cached_property
    def _avoided(self) -> FloatSet:
        return FloatSet(self.problem, *self.problem.avoid)


def _spanning(points: Array) -> Outline:
    low, high = points.min(axis=0), points.max(axis=0)
    return Outline((low + high) / 2, (high - low) / 2)
