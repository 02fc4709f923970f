"""What a barrier is fitted to: points of the sets, and the directions of flow."""

from collections.abc import Callable

import numpy as np

from clfcert.numeric import Array, Clock

from .plant import Plant

POINTS = 400  # Of each set, for each state.
DEEP = 0.8  # Of the target's gauge: a run is over in here, and `finish` parts this from what is outside.
AT_HOME, NEAR_HOME = 0.01, 0.5  # Of half the domain.
SLOW = 0.3  # Of the usual speed. Below this, V may fall more slowly in proportion.


class Terrain:
    """Runs must be led to the rest point `home` if there is one, or else to the target if there is one."""

    def __init__(
        self, plant: Plant, rng: np.random.Generator, clock: Clock, home: Array | None = None
    ) -> None:
        self.home, self.leads = home, home is not None or plant.target is not None
        self.plant, self.rng, self.clock, problem = plant, rng, clock, plant.problem
        assert problem.initial is not None and plant.initial is not None
        initial, count = plant.general(problem.initial), POINTS * plant.size
        self.middle, self.initial = initial.middle, self._filled(initial.points, plant.initial.nearest)
        self.initial = self.initial[initial.depth(self.initial) > -1e-9]
        self.initial = np.vstack([self.middle, self.initial])
        walls = [self.scatter(count, 1.6)]
        if problem.avoid:
            points = plant.general(*problem.avoid).points
            walls += [self._filled(points, each.nearest) for each in plant.avoid]
        self.walls = np.vstack(walls)[self.is_wall(np.vstack(walls))]
        self.speed = float(np.median(np.linalg.norm(self._velocity(self.initial), axis=2).max(axis=1)))
        self.speed = self.speed or float(np.abs(self._velocity(self.scatter(count))).mean()) or 1.0

    def _filled(self, points: Array, nearest: Callable[[Array], Array]) -> Array:
        """Points of a set's edge and inside, from points in and about it."""
        edge = nearest(points[self.rng.integers(len(points), size=POINTS * self.plant.size // 2)])
        between = edge + self.rng.random((len(edge), 1)) * (self.rng.permutation(edge) - edge)
        beyond = nearest(edge + 0.3 * edge.std(axis=0) * self.rng.normal(size=edge.shape))
        return self.plant.domain.nearest(np.vstack([points[: len(edge)], edge, nearest(between), beyond]))

    def _velocity(self, points: Array) -> Array:
        return np.nan_to_num(self.plant.velocity(points), nan=0, posinf=0, neginf=0)

    def scatter(self, count: int, spread: float = 1.0) -> Array:
        domain = self.plant.domain
        shares = self.rng.uniform(-spread, spread, (count, self.plant.size))
        return domain.nearest(domain.middle + domain.radii * shares)

    def gauge(self, points: Array) -> Array:
        """Below one where runs must be led."""
        if self.home is not None:
            return np.linalg.norm(points - self.home, axis=1) / AT_HOME
        return np.full(len(points), np.inf) if self.plant.target is None else self.plant.target.gauge(points)

    def is_done(self, points: Array, depth: float = DEEP) -> Array:
        return self.gauge(points) < depth

    def margins(self, points: Array) -> Array:
        """How fast V must fall. Near a rest point that is quadratic."""
        if self.home is None:
            return np.ones(len(points))
        return np.minimum(self.gauge(points) * AT_HOME / NEAR_HOME, 1) ** 2 + 1e-100

    def is_wall(self, points: Array) -> Array:
        """A run may end on a face of the domain that is in the target."""
        return self.plant.is_avoided(points) | (self.plant.is_barred(points) & ~self.is_done(points))

    def headings(self, points: Array, strength: float = 1) -> Array:
        """(points, actions, states): velocities of length one, or less where the state is slow."""
        velocities = self._velocity(points)
        velocities += (1 - strength) * (velocities.mean(axis=1, keepdims=True) - velocities)
        return velocities / np.hypot(np.linalg.norm(velocities, axis=2), SLOW * self.speed)[..., None]
