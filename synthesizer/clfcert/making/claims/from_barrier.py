"""From a polynomial and a level to a proved claim of safety or of reaching, whatever the basin's shape."""

import math
from dataclasses import replace

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Array, combination, dot, monomials, on_grid, short
from clfcheck.core.algebra import ring_of

from ..proving.effort import Effort
from ..proving.extent import Extent
from ..proving.prover import Prover
from ..search import Design, Plant, Polynomial, Template
from ..search.barrier import SAMPLES, BarrierFit, onto_level, tightest, within
from ..search.outline import Fitted
from ..search.terrain import Terrain
from .easing import Easing
from .estimates import Estimate
from .exact_v import ExactV
from .from_fit import proof_rows
from .maker import Proved
from .statement import Statement

ROUNDING = 1e-8  # Of the polynomial's usual size on the domain.
SHELLS = (0.05, 0.02, 5e-3, 1e-3, 2e-4, 4e-5)  # Of the basin's depth.
SHARES = (0.5, 0.05)  # Of the sampled ε.
OVERSHOOT = 0.9  # Of the shell.
FINISH_DEGREES = (1, 2, 4)


def free_template(plant: Plant, degree: int, is_flat: bool = False) -> Template:
    """The constant comes first. `is_flat` leaves out the linear terms."""
    ring, degrees = ring_of(plant.size), [0, *range(1 + is_flat, degree + 1)]
    return Template([ring.from_dict({m: 1}) for m in monomials(plant.size, degrees)], plant.widths)


def rounded(B: Polynomial, terrain: Terrain, tolerance: float = ROUNDING) -> Poly:
    """In offsets from B's centre."""
    points = terrain.scatter(SAMPLES, 1.2)
    grids = tolerance * np.abs(B.value(points)).mean() / np.abs(B.template(points - B.center)).max(axis=0)
    return combination(
        map(on_grid, B.weights, np.floor(np.log10(grids)).astype(int).tolist()), B.template.polys
    )


class Basin:
    """The set V <= level, with the constants that samples of it allow."""

    def __init__(self, terrain: Terrain, V: ExactV, level: fmpq) -> None:
        self.terrain, self.plant, self.V, self.level = terrain, terrain.plant, V, level
        self.B = in_floats(V, level)
        points = np.vstack([terrain.scatter(4 * SAMPLES * self.plant.size, 1.05), terrain.initial])
        points = np.vstack([points, onto_level(self.B, terrain, points[::3], -1e-9 * float(level - V.floor))])
        points = points[self.B.value(points) <= 0]
        self.points = np.vstack([points, within(self.B, terrain, points[-SAMPLES:])])
        self.depth = -float(self.B.value(self.points).min())

    def rates(self, points: Array) -> Array:
        return dot(self.plant.velocity(points), self.B.gradient(points)[:, None])

    def slowest(self, shell: float = math.inf, finish: Polynomial | None = None) -> tuple[float, Array]:
        """The least rate at which V can be made to fall, down to so far below the level, and where."""

        def room(points: Array) -> Array:
            values = self.B.value(points)
            is_over = self.terrain.is_done(points) if finish is None else finish.value(points) < 0
            falls = np.nan_to_num(-self.rates(points).min(axis=1), nan=-1e100)
            return np.where((values <= 0) & (values >= -shell) & ~is_over, falls, np.inf)

        points = self.points
        if shell < math.inf:
            near = points[np.argsort(-self.B.value(points))[:SAMPLES]]
            points = np.vstack([points, onto_level(self.B, self.terrain, near, -0.999 * shell)])
        points = tightest(self.terrain, points, room, SAMPLES)
        rooms = room(points)
        return float(rooms.min()), points[rooms.argmin()]

    def certified(self, lambda_: fmpq) -> Proved | None:
        one = self.V.shifted.context().constant(1)
        statement = Statement(self.V, self.level, one, lambda_, [one] * self.plant.actions)
        rate = self._as_safe(statement) if self.plant.target is None else self._as_reach(statement)
        if not rate > 0:
            return None
        plant, lambda1s, rate = self.plant, np.zeros(0), min(rate, 1e6 * self.depth * self.terrain.speed)
        if plant.plan.switches:
            along = dot(plant.acceleration(self.points), self.B.gradient(self.points)[:, None])
            lambda1s = (along + self.B.bend(self.points, plant.velocity(self.points))).max(axis=0)
            lambda1s = np.maximum(lambda1s, 1e-3 * rate**2 / self.depth)
        estimate = Estimate(statement, self._design(), np.full(plant.actions, rate), lambda1s, 0 * lambda1s)
        effort = Effort(proof_rows(plant), by_nodes=self.V.shifted.total_degree() > 2)
        # V is fitted to the whole domain, and only there is it of a size that solvers can handle.
        extent = Extent.around(plant.problem, self.terrain.scatter(SAMPLES, 1.1) * plant.widths)
        prover = Prover(
            plant.model,
            self.V.poly,
            self.level,
            self.terrain.clock,
            effort,
            extent if effort.by_nodes else None,
        )
        easing = Easing(estimate, prover, 1)
        proof = easing.prove_all() if easing.prove_decrease(SHARES) else None
        return Proved(statement, proof, estimate.design, is_final=True) if proof else None

    def _below(self, depth: float) -> fmpq:
        return self.level - short(depth, 2, math.floor)

    def _as_safe(self, statement: Statement) -> float:
        """The thickest shell that keeps much of the rate at the edge."""
        at_edge = self.slowest(SHELLS[-1] * self.depth)[0]
        for shell in np.array(SHELLS) * self.depth if at_edge > 0 else ():
            if (rate := self.slowest(shell)[0]) > 0.4 * at_edge:
                statement.target_level = self._below(shell)
                if self.plant.plan.switches:
                    statement.overshoot_level = self._below(shell * (1 - OVERSHOOT))
                    statement.rise = 1.1 * float(np.abs(self.rates(self.points)).max())
                return rate
        return 0.0

    def _as_reach(self, statement: Statement) -> float:
        """The inner level is below all values. `finish` parts the deep of the target from all outside it."""
        terrain, target = self.terrain, self.plant.target
        assert target is not None
        about = target.middle + target.radii * terrain.rng.uniform(-1.3, 1.3, (4 * SAMPLES, self.plant.size))
        about = self.plant.domain.nearest(about)
        points = np.vstack([self.points, about[self.B.value(about) <= 0.02 * self.depth]])
        deep, outside = points[terrain.is_done(points)], points[target.gauge(points) > 0.98]
        statement.target_level = self._below(1.3 * self.depth)
        for degree in FINISH_DEGREES if len(deep) else ():
            fit = BarrierFit(terrain, free_template(self.plant, degree), self.B.center)
            fit.separate(deep, outside)
            if fit.B.value(deep).max() < 0 < fit.B.value(outside).min(initial=1):
                finish = replace(fit.B, weights=fit.B.weights / np.abs(fit.B.value(points)).max())
                statement.finish = rounded(finish, terrain, ROUNDING**0.75)
                return self.slowest(finish=finish)[0]
        return 0.0

    def _design(self) -> Design:
        """With V scaled so that the basin is V < 1, as the record measures it."""
        height, offsets = float(self.level - self.V.floor), self.points - self.B.center
        template = Template([self.V.shifted - self.V.floor], self.plant.widths)
        axes = np.linalg.cholesky(self.plant.size * offsets.T @ offsets / len(offsets) + 1e-12 * self.B.axes)
        V = Fitted(self.B.center, template, np.array([1 / height]), axes, domain=self.plant.domain)
        return Design(self.plant, V, np.ones(self.plant.actions), offset=np.inf)


def in_floats(V: ExactV, level: fmpq) -> Polynomial:
    """V - level."""
    plant = V.plant
    return Polynomial(
        plant.point_of(V.center), Template([V.shifted - level], plant.widths), np.ones(1), np.eye(plant.size)
    )
