"""What one search is about: the dynamics under a plan's actions, and the sets, scaled to about unit size."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Array, Dynamics, FloatPolynomials, FloatSet, short, to_floats
from clfcheck.core.limits import Budget
from clfcheck.core.model import Model
from clfcheck.core.problem import Ball, Box, Problem, Set, parts_of

from .actions import Plan, at_center, resting
from .lyapunov import Lyapunov
from .regions import BoxRegion, EllipsoidRegion, GeneralRegion, Region

if TYPE_CHECKING:
    from ..goals import AnyGoal


def is_plain(problem: Problem) -> bool:
    """Whether it avoids nothing, and its sets are boxes or balls about the centre."""
    sets = (region for region in (problem.initial, problem.target) if not isinstance(region, tuple | None))
    return not problem.avoid and all(isinstance(s, Ball) and s.center == problem.center for s in sets)


class Plant(Dynamics):
    def __init__(self, problem: Problem, plan: Plan, goal: "AnyGoal") -> None:
        self.problem, self.plan, self.goal = problem, plan, goal
        model = Model.build(problem, plan.settings, Budget())
        super().__init__(model, [short(float(high - low) / 2, 2) for low, high in problem.domain])
        self.widths = np.array([float(width) for width in self.exact_widths])
        self.is_affine = not model.atoms and all(poly.total_degree() <= 1 for f in model.fields for poly in f)
        self.is_homogeneous = not model.atoms and len(set(map(len, self.fields.monomials.factors))) == 1
        self.rests = np.array(resting(model))
        self.domain = self._box(problem.domain)
        sets = (problem.target, problem.initial)
        self.target, self.initial = (None if each is None else self._region(each) for each in sets)
        self.avoid = [self._region(part) for part in parts_of(*problem.avoid)]

    def under(self, plan: Plan) -> "Plant":
        if plan.settings != self.plan.settings:
            return Plant(self.problem, plan, self.goal)
        same = copy.copy(self)
        same.plan = plan
        return same

    def with_gradient(self, poly: Poly) -> Callable[[Array], Array]:
        """Evaluates a polynomial in the states: its value, and then its slopes along the points' axes."""
        poly = self.model.embed(poly)
        table = self.evaluator([poly, *(poly.derivative(i) * w for i, w in enumerate(self.exact_widths))])
        return lambda points: table(self.lifted(points))

    @cached_property
    def _acceleration(self) -> FloatPolynomials:
        model = self.model
        return self.per_state([[model.rate(f, q) for f in field] for q, field in enumerate(model.fields)])

    def acceleration(self, points: Array) -> Array:
        if self.is_affine:
            jacobians = self.linear_part[0]
            return np.einsum("qij,...qj->...qi", jacobians, self.velocity(points), optimize=self.size > 8)
        return self._acceleration(self.lifted(points)).reshape(*points.shape[:-1], self.actions, self.size)

    @cached_property
    def linear_part(self) -> tuple[Array, Array]:
        jacobians, velocities = self.linearised(np.zeros(self.size))
        if self.model.atoms:  # Functions that cancel exactly leave rounding errors.
            velocities = velocities * [
                [bool(at_center(self.model, f)) for f in fs] for fs in self.model.fields
            ]
        return jacobians, velocities

    @cached_property
    def inputs(self) -> Array:
        """(actions, inputs)."""
        return np.array([[float(value) for value in inputs.values()] for _, inputs in self.plan.settings])

    def point_of(self, state: list[fmpq] | tuple[fmpq, ...]) -> Array:
        return np.array([float(x - c) for x, c in zip(state, self.problem.center, strict=True)]) / self.widths

    def state_text(self, point: Array) -> str:
        values = np.array([float(c) for c in self.problem.center]) + np.round(point, 6) * self.widths
        pairs = zip(self.problem.states, values, strict=True)
        return ", ".join(f"{name} = {value + 0.0:.6g}" for name, value in pairs)

    def _box(self, box: Box) -> BoxRegion:
        return BoxRegion(*map(self.point_of, zip(*box, strict=True)))

    def _region(self, region: Set) -> Region:
        if isinstance(region, Ball):
            return EllipsoidRegion(float(region.radius) / self.widths, self.point_of(region.center))
        return self._box(region) if isinstance(region, tuple) else self.general(region)

    def general(self, *sets: Set) -> GeneralRegion:
        shape = FloatSet(self.problem, *sets)
        return GeneralRegion(shape, to_floats(self.problem.center), self.widths, self.domain)

    def avoided_points(self, V: Lyapunov) -> Array:
        """Points of the sets to avoid, among them those where V is least."""
        return np.vstack([np.zeros((0, self.size)), *(region.lowest_points(V) for region in self.avoid)])

    def is_avoided(self, points: Array) -> Array:
        inside = [region.gauge(points) < 1 + 1e-9 for region in self.avoid]
        return np.any([np.zeros(len(points), bool), *inside], axis=0)

    def is_barred(self, points: Array) -> Array:
        """Whether no basin may hold the point: it is on a face of the domain, or in a set to avoid."""
        return (self.domain.gauge(points) > 1 - 1e-9) | self.is_avoided(points)
