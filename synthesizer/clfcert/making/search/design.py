"""A design: V with the other choices that shape a claim, and the ratios that its constants must bound."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Array, dot

from .lyapunov import Lyapunov, Polynomial
from .plant import Plant

# Witnesses come this near the centre, as a share of the basin's radius. Proofs cover the rest.
CLOSEST = 1e-4


class FixedPhi(NamedTuple):
    """A φ that the user chose. `evaluate` gives its value, and then its gradient."""

    poly: Poly
    evaluate: Callable[[Array], Array]

    @staticmethod
    def of(plant: Plant, poly: Poly | None) -> "FixedPhi | None":
        return None if poly is None else FixedPhi(poly, plant.with_gradient(poly))


@dataclass(frozen=True)
class Policy:
    """Weights for the actions: mix + (point - origin) gain. Rates under it are easy to prove."""

    mix: Array
    origin: Array | float = 0.0
    gain: Array | None = None  # (states, actions)


@dataclass(frozen=True)
class Design:
    """ε_q is proportional to weights[q]. `decrease` is needed where inner <= V <= 1.

    φ_q is V, or with `powers` the sum of (x_i / reach_i)^powers[i]. An action that moves the centre adds
    `offset` to that, as does every action if the state need not settle. An infinite offset stands for φ = 1.
    """

    plant: Plant
    V: Lyapunov
    weights: Array
    inner: float = 0.0
    offset: float = 0.05
    powers: tuple[int, ...] | None = None
    fixed_phi: FixedPhi | None = None
    policy: Policy | None = None
    radii: tuple[float, float] = (CLOSEST, 1.0)

    @cached_property
    def offsets(self) -> Array:
        return self.plant.goal.offsets(self)

    @cached_property
    def is_disturbed(self) -> bool:
        """Whether it may switch to an action that moves the point to which V must fall."""
        return bool(self.offsets[self.plant.goal.disturbing(self.plant)].any())

    @property
    def shares_epsilon(self) -> bool:
        """A feedback can stand for the corners of an input box only if they have the same ε."""
        return self.policy is not None and self.policy.gain is not None

    def up_to(self, level: float) -> "Design":
        return replace(self, V=self.V.up_to(level), inner=self.inner / level)

    def rescaled(self) -> "Design":
        return replace(self, V=self.V.rescaled()) if isinstance(self.V, Polynomial) else self

    def points(self, directions: Array, depths: Array, whole: bool = False) -> Array:
        """Depth 0 is the inner edge of where V must fall, or with `whole` of S. Depth 1 is the outer."""
        return self.plant.goal.points(self, directions, depths, whole)

    def phi(self, points: Array) -> Array:
        """(..., actions)."""
        if self.fixed_phi is not None:
            return self.fixed_phi.evaluate(points)[..., :1] + np.zeros(self.plant.actions)
        if np.isinf(self.offset):
            return np.ones((*points.shape[:-1], self.plant.actions))
        if self.powers is None:
            return self.V.value(points)[..., None] + self.offsets
        return ((points / self.V.reach) ** np.array(self.powers)).sum(axis=-1)[..., None] + self.offsets

    def rates(self, points: Array) -> Array:
        return dot(self.plant.velocity(points), self.V.gradient(points)[..., None, :])

    def decrease(self, points: Array) -> Array:
        """V'_q / (weight_q φ_q): the least of these must be negative. Under a policy there is only one."""
        rates, scales = self.rates(points), self.weights * self.phi(points)
        if (policy := self.policy) is None:
            ratios, rests = rates / scales, self.plant.rests
            if not self.is_disturbed:
                return ratios
            # Close to the centre, an action that moves it would hide a fault of those that rest.
            is_close = self.V.value(points)[..., None] < (10 * CLOSEST) ** self.V.lowest_degree
            return np.where(is_close & ~rests, ratios[..., rests.argmax(), None], ratios)
        mix = policy.mix if policy.gain is None else policy.mix + (points - policy.origin) @ policy.gain
        return (dot(rates, mix) / dot(scales, policy.mix))[..., None]

    def curvature(self, points: Array) -> Array:
        """V''_q / (weight_q φ_q)."""
        along = dot(self.plant.acceleration(points), self.V.gradient(points)[..., None, :])
        return (along + self.V.bend(points, self.plant.velocity(points))) / (self.weights * self.phi(points))

    def drift(self, points: Array) -> Array:
        """φ'_q / φ_q."""
        if self.fixed_phi is not None:
            slope = self.fixed_phi.evaluate(points)[..., 1:]
        elif self.powers is None:
            slope = self.V.gradient(points)
        else:
            powers = np.array(self.powers)
            slope = powers * (points / self.V.reach) ** (powers - 1) / self.V.reach
        return dot(self.plant.velocity(points), slope[..., None, :]) / self.phi(points)
