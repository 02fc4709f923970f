"""A first guess at a barrier's basin, from simulated runs. With a choice of action, a grid steers them."""

from itertools import product
from typing import NamedTuple

import numpy as np

from clfcert.numeric import Array

from .terrain import DEEP, Terrain

RUNS, LABELS, STRIDE, STEPS = 100, 1500, 0.02, 300
GRID_SIDES = {1: 200, 2: 64, 3: 22, 4: 11}
PATIENCE = 4  # The time over which arrival is discounted, in crossings of half the domain.
# The share of the actions' strength, and the target's gauge. Runs that hold something back leave V slack.
EFFORTS = ((0.5, 0.4), (0.8, 0.6), (1, DEEP))
TUBE = 0.2
CHATTER = 0.1  # Where the margin is less, so near a rest point, a grid is too coarse to steer by.


class Guides(NamedTuple):
    """`passed` are on runs from the initial set, and `onward` a step later. `remote` are far from them.
    Runs from `doomed` fail."""

    passed: Array
    onward: Array
    remote: Array
    doomed: Array


def guides_of(terrain: Terrain) -> Guides | Array:
    """If runs from the initial set fail, the points at which they meet a wall, if any."""
    from scipy.spatial import KDTree

    plant, rng = terrain.plant, terrain.rng
    starts, points = rng.permutation(terrain.initial)[: RUNS * plant.size], terrain.scatter(LABELS)
    for strength, depth in EFFORTS if plant.actions > 1 else EFFORTS[-1:]:
        pilot = Pilot(terrain, strength, depth)
        passed, is_doomed = pilot.runs(starts)
        if not is_doomed.any() and (not terrain.leads or terrain.is_done(passed).any()):
            is_telling = ~terrain.is_done(passed) & (terrain.margins(passed) > CHATTER * (plant.actions > 1))
            passed = np.vstack([starts, rng.permutation(passed[is_telling])[:LABELS]])
            is_remote = (KDTree(passed).query(points)[0] > TUBE) & terrain.leads
            return Guides(passed, pilot.step(passed), points[is_remote], points[pilot.runs(points)[1]])
    return passed[terrain.is_wall(passed)]


class Pilot:
    def __init__(self, terrain: Terrain, strength: float, depth: float) -> None:
        self.terrain, self.plant, self.strength, self.depth = terrain, terrain.plant, strength, depth
        self.peril = self._peril() if self.plant.actions > 1 else None

    def runs(self, starts: Array) -> tuple[Array, Array]:
        """The points that runs pass, and whether each run ends at a wall."""
        points, passed, is_doomed, going = starts, [], np.zeros(len(starts), bool), np.arange(len(starts))
        for _ in range(STEPS):
            self.terrain.clock.remaining()
            passed.append(points := self.step(points))
            is_doomed[going] = self.terrain.is_wall(points)
            goes_on = ~(self.terrain.is_done(points, self.depth) | is_doomed[going])
            if not len(points := points[goes_on]):
                break
            going = going[goes_on]
        return np.vstack(passed), is_doomed

    def step(self, points: Array) -> Array:
        ahead = self._ahead(points, STRIDE)
        chosen = 0 if self.peril is None else _between(self.peril, *self._stencil(ahead)).argmin(axis=0)
        return ahead[chosen, np.arange(len(points))]

    def _ahead(self, points: Array, stride: float) -> Array:
        """(actions, points, states), by the midpoint rule."""
        nearest, headings = self.plant.domain.nearest, self.terrain.headings
        halfway = nearest(points + stride / 2 * headings(points, self.strength).swapaxes(0, 1))
        slopes = [headings(each, self.strength)[:, q] for q, each in enumerate(halfway)]
        return nearest(points + stride * np.array(slopes))

    def _stencil(self, points: Array) -> tuple[Array, Array]:
        """The nodes of the grid about each point, and their shares in it."""
        domain, size = self.plant.domain, self.plant.size
        side, corners = GRID_SIDES[size], np.array(list(product((0, 1), repeat=size)))
        places = ((points - domain.low) / (2 * domain.radii) * (side - 1))[..., None, :]
        nodes = np.clip(places.astype(int), 0, side - 2) + corners
        return nodes @ side ** np.arange(size)[::-1], (1 - np.abs(places - nodes)).prod(axis=-1)

    def _peril(self) -> Array:
        """At each node, by dynamic programming, and negative where the best run succeeds: minus its least
        distance from a wall, or with a target minus its discount for the time that it takes."""
        from scipy.spatial import KDTree

        terrain, domain, side = self.terrain, self.plant.domain, GRID_SIDES[self.plant.size]
        grid, stride = np.array(list(product(*np.linspace(domain.low, domain.high, side).T))), 3 / side
        is_wall, is_done = terrain.is_wall(grid), terrain.is_done(grid, self.depth)
        stencil = self._stencil(self._ahead(grid, stride))
        if not terrain.leads:
            values = floor = np.where(is_wall, 0, -KDTree(terrain.walls).query(grid)[0])
            discount = 1.0
        else:
            is_done[terrain.gauge(grid).argmin()] = True  # A small target may lie between nodes.
            values, floor, discount = np.zeros(len(grid)), is_wall - 1.0, np.exp(-stride / PATIENCE)
        for _ in range(3 * side):
            terrain.clock.remaining()
            values = np.maximum(
                floor, np.where(is_done, -1, discount * _between(values, *stencil).min(axis=0))
            )
        return values


def _between(values: Array, nodes: Array, shares: Array) -> Array:
    return np.einsum("...c,...c->...", values[nodes], shares)
