"""The dynamics under a plan's actions, in floats, with the centre at 0 and a domain of about unit size."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric.arrays import Array
from clfcert.numeric.decimals import short
from clfcert.numeric.polynomials import FloatPolynomials
from clfcheck.core.limits import Budget
from clfcheck.core.model import Model
from clfcheck.core.problem import Ball, Box, Problem

from .actions import Plan, resting
from .regions import BoxRegion, EllipsoidRegion, Region

if TYPE_CHECKING:
    from ..goals import AnyGoal


class Plant:
    """A state x of the problem is center + widths * point."""

    def __init__(self, problem: Problem, plan: Plan, goal: "AnyGoal") -> None:
        self.problem, self.plan, self.goal = problem, plan, goal
        self.size, self.actions = len(problem.states), len(plan.settings)
        self.model = model = Model.build(problem, plan.settings, Budget())
        self.exact_widths = [short(float(high - low) / 2, 2) for low, high in problem.domain]
        self.widths = np.array([float(width) for width in self.exact_widths])
        # Shifting exactly first keeps a far-off centre from costing digits; so does using 1 - cos for cos.
        z = model.ring.gens()
        self._images = [
            c + w * z[i] for i, (c, w) in enumerate(zip(problem.center, self.exact_widths, strict=True))
        ]
        self._images += [
            1 - z[i] if kind == "cos" else z[i] for i, (kind, _) in enumerate(model.atoms, self.size)
        ]
        self._arguments = [self.evaluator([argument]) for _, argument in model.atoms]
        self._velocity = self._per_state(model.fields)
        self.is_affine = not model.atoms and all(poly.total_degree() <= 1 for f in model.fields for poly in f)
        degrees = {sum(powers) for powers in self._velocity.powers}
        self.is_homogeneous = not model.atoms and len(degrees) == 1
        self.rests = np.array(resting(model))
        self.domain = self._box(problem.domain)
        self.target, self.initial = self._region(problem.target), self._region(problem.initial)

    def under(self, plan: Plan) -> "Plant":
        if plan.settings != self.plan.settings:
            return Plant(self.problem, plan, self.goal)
        same = copy.copy(self)
        same.plan = plan
        return same

    def evaluator(self, polys: list[Poly]) -> FloatPolynomials:
        """For polynomials of the model's ring, to be given lifted points."""
        return FloatPolynomials([poly.compose(*self._images) for poly in polys])

    def with_gradient(self, poly: Poly) -> Callable[[Array], Array]:
        """Evaluates a polynomial in the states: its value, and then its slopes along the points' axes."""
        poly = self.model.embed(poly)
        table = self.evaluator([poly, *(poly.derivative(i) * w for i, w in enumerate(self.exact_widths))])
        return lambda points: table(self.lifted(points))

    def _per_state(self, fields: list[list[Poly]]) -> FloatPolynomials:
        return self.evaluator(
            [poly / w for field in fields for poly, w in zip(field, self.exact_widths, strict=True)]
        )

    def lifted(self, points: Array) -> Array:
        """The points, followed by the values of the atoms."""
        if not self._arguments:
            return points
        full = np.zeros((*points.shape[:-1], self.model.ring.nvars()), points.dtype)
        full[..., : self.size] = points
        for index, ((kind, _), argument) in enumerate(
            zip(self.model.atoms, self._arguments, strict=True), self.size
        ):
            inner = argument(full)[..., 0]
            full[..., index] = (
                np.sin(inner) if kind == "sin" else 2 * np.sin(inner / 2) ** 2 if kind == "cos" else 1 / inner
            )
        return full

    def velocity(self, points: Array) -> Array:
        """Points (..., states) to f_q: (..., actions, states)."""
        return self._velocity(self.lifted(points)).reshape(*points.shape[:-1], self.actions, self.size)

    @cached_property
    def _acceleration(self) -> FloatPolynomials:
        return self._per_state(
            [[self.model.rate(poly, q) for poly in field] for q, field in enumerate(self.model.fields)]
        )

    def acceleration(self, points: Array) -> Array:
        if self.is_affine:
            return np.einsum(
                "qij,...qj->...qi", self.linear_part[0], self.velocity(points), optimize=self.size > 8
            )
        return self._acceleration(self.lifted(points)).reshape(*points.shape[:-1], self.actions, self.size)

    def linearised(self, point: Array) -> tuple[Array, Array]:
        """The Jacobians (actions, states, states) and the velocities at a point, by complex steps."""
        values = self.velocity(point + 1e-60j * np.eye(self.size))
        return values.imag.transpose(1, 2, 0) * 1e60, self.velocity(point)

    @cached_property
    def linear_part(self) -> tuple[Array, Array]:
        return self.linearised(np.zeros(self.size))

    @cached_property
    def inputs(self) -> Array:
        """(actions, inputs)."""
        return np.array([[float(value) for value in inputs.values()] for _, inputs in self.plan.settings])

    def point_of(self, state: list[fmpq] | tuple[fmpq, ...]) -> Array:
        return np.array([float(x - c) for x, c in zip(state, self.problem.center, strict=True)]) / self.widths

    def state_text(self, point: Array) -> str:
        values = np.array([float(c) for c in self.problem.center]) + np.round(point, 6) * self.widths
        return ", ".join(
            f"{name} = {value + 0.0:.6g}" for name, value in zip(self.problem.states, values, strict=True)
        )

    def _box(self, box: Box) -> BoxRegion:
        return BoxRegion(self.point_of([low for low, _ in box]), self.point_of([high for _, high in box]))

    def _region(self, region: Ball | Box | None) -> Region | None:
        if isinstance(region, Ball):
            return EllipsoidRegion(float(region.radius) / self.widths)
        return None if region is None else self._box(region)
