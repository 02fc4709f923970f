"""The constants of a claim, as tight as sampling says they can be. Proofs then need a little slack."""

import math
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Array, centered, combination, lowest_even_powers, on_grid, short

from ..search import CLEARANCE, Design, Evidence, Lyapunov, Quadratic, Ratio, Thoroughness, Witnesses
from ..search.lyapunov import even_directions
from .exact_v import ExactV
from .statement import Statement, longest_dwell

# Of the overshoot level, for the target level: the rest is one period's rise.
INNER_SHARES = (0.9, 0.97, 0.995)


@dataclass
class Estimate:
    """A statement with the sampled values of its constants, in its exact units."""

    statement: Statement
    design: Design
    epsilons: Array
    lambda1s: Array
    lambda2s: Array


class Estimator:
    """For one exact V. `unit` is its floating-point form, with the same values less the floor."""

    def __init__(
        self, evidence: Evidence, V: ExactV, unit: Lyapunov, care: Thoroughness, lambda_: fmpq
    ) -> None:
        self.evidence, self.plant, self.V, self.unit = evidence, evidence.plant, V, unit
        self.care, self.lambda_ = care, lambda_

    def estimate(self, design: Design, periodic: bool) -> Estimate | None:
        """None if the design's V does not fall everywhere that it must."""
        edge = design.V.center + design.V.offsets(np.ones(self.plant.size), 1.0)
        scale = float(self.unit.value(edge) / design.V.value(edge))
        # The design's V is the exact one divided by the scale, and so is its φ, unless that is given
        # outright.
        gain = scale if design.fixed_phi is not None or np.isinf(design.offset) else 1.0
        phis = self._phis(design, scale)
        statement = Statement(
            self.V, self._level(scale, CLEARANCE / 20), self._alpha(design, scale, phis), self.lambda_, phis
        )
        lambda1s = lambda2s = np.zeros(0)
        if self.plant.plan.switches:
            lambda1s = self.evidence.curvature.worst(design, self.care) * design.weights
            lambda2s = (
                np.zeros(self.plant.actions) if phis[0].is_constant() else self._each(Design.drift, design)
            )
            design = self._weighted(design, lambda1s)
        rate = self._rate(design)
        if design.inner:
            statement.level = self._level(scale, 0)
            statement.target_level = self._level(scale * design.inner, CLEARANCE / 20)
            if periodic and self.plant.plan.switches and rate > 0:
                design, rate = self._leave_room(statement, design, rate, scale)
        if not rate > 0:
            return None
        if self.plant.plan.switches:
            design, rate = self._allow_for_drift(design, rate, lambda1s, lambda2s)
        return Estimate(statement, design, gain * rate * design.weights, gain * lambda1s, lambda2s)

    def _rate(self, design: Design) -> float:
        return -float(self.evidence.decrease.worst(design, self.care)[0])

    def _each(self, ratio: Ratio, design: Design) -> Array:
        return Witnesses(ratio, self.plant.size, self.evidence.rng, each_action=True).worst(design, self.care)

    def _weighted(self, design: Design, needs: Array) -> Design:
        if design.shares_epsilon or not needs.max() > 0:
            return design
        return replace(design, weights=np.maximum(needs / needs.max(), self.evidence.lightest))

    def _allow_for_drift(
        self, design: Design, rate: float, lambda1s: Array, lambda2s: Array
    ) -> tuple[Design, float]:
        """An action whose φ grows fast needs a larger ε for the same dwell time."""
        lambda_, growth = float(self.lambda_), np.maximum(lambda2s, 0)
        bends = np.maximum(lambda1s, 1e-3 * max(lambda1s.max(), rate**2))

        def dwell(weights: Array, rate: float) -> float:
            return min(
                longest_dwell(rate * w, a, b, lambda_) for w, a, b in zip(weights, bends, growth, strict=True)
            )

        before = dwell(design.weights, rate)
        if growth.max() * before < 0.1:
            return design, rate
        other = self._weighted(design, bends / (np.exp(-growth * before) - 1 / lambda_))
        other_rate = self._rate(other)
        is_better = other_rate > 0 and dwell(other.weights, other_rate) > before
        return (other, other_rate) if is_better else (design, rate)

    def _leave_room(
        self, statement: Statement, design: Design, rate: float, scale: float
    ) -> tuple[Design, float]:
        """Lower the target level, so that a periodic controller can overshoot it and stay in the target."""
        for share in INNER_SHARES:
            lowered = replace(design, inner=share * design.inner)
            if (lowered_rate := self._rate(lowered)) > 0.75 * rate:
                statement.overshoot_level = statement.target_level
                statement.target_level = self._level(scale * lowered.inner, 0)
                statement.rise = (
                    1.02 * scale * design.inner * self._each(Design.rates, design.up_to(design.inner)).max()
                )
                return lowered, lowered_rate
        return design, rate

    def _level(self, height: float, margin: float) -> fmpq:
        return on_grid(float(self.V.floor) + height * (1 - margin), math.floor(math.log10(height)) - 4)

    def _power_sum(self, powers: tuple[int, ...], factor: float, design: Design, digits: int) -> Poly:
        x, reach = self.V.shifted.context().gens(), design.V.reach * self.plant.widths
        weights = (short(factor / r**p, digits) for r, p in zip(reach, powers, strict=True))
        return combination(weights, map(pow, x, powers))

    def _phis(self, design: Design, scale: float) -> list[Poly]:
        if design.fixed_phi is not None:
            return [centered(design.fixed_phi.poly, self.V.center)] * self.plant.actions
        if np.isinf(design.offset):
            return [self.V.shifted.context().constant(1)] * self.plant.actions
        V, powers = self.V.shifted - self.V.floor, design.powers
        base = V if powers is None else self._power_sum(powers, scale, design, 4)
        return [base + short(scale * offset, 3) for offset in design.offsets]

    def _alpha(self, design: Design, scale: float, phis: list[Poly]) -> Poly:
        """About half of what V and φ allow, or nearly all of it where that is known exactly."""
        V, size, ring = design.V, self.plant.size, self.V.shifted.context()
        is_usual = design.fixed_phi is None
        if design.inner and is_usual:  # V need not fall below the inner level, so α may be constant.
            if phis[0].is_constant():
                return phis[0]
            return ring.constant(short(0.99 * scale * design.offset, 2, math.floor))
        if isinstance(V, Quadratic) and is_usual and design.powers is None:
            least = np.linalg.eigvalsh(V.matrix * np.outer(V.reach, V.reach))[0]
            return self._power_sum((2,) * size, 0.9 * scale * least, design, 2)
        directions = even_directions(size) @ np.linalg.inv(V.whitening)
        points = np.vstack(
            [design.points(directions, np.full(len(directions), d), True) for d in (0, 0.1, 0.3, 0.6, 1)]
        )
        phi = design.phi(points).min(axis=1) * (scale if is_usual else 1)
        if design.inner:
            return ring.constant(short(phi.min() / 2, 2))
        lowest = [2] * size if isinstance(V, Quadratic) else V.template.lowest_powers
        of_phi = lowest if is_usual else [power or 2 for power in lowest_even_powers(phis[:1], size)]
        powers = tuple(map(max, lowest, design.powers or of_phi))
        allowed = np.minimum(scale * V.value(points), phi) / ((points / V.reach) ** powers).sum(axis=1)
        return self._power_sum(powers, allowed.min() / 2, design, 2)
