"""What a design is worth, as far as the witnesses show."""

from dataclasses import dataclass, replace

import numpy as np

from clfcert.numeric import Array, dot

from ..proving.effort import MOST_CASES
from .design import CLOSEST, Design
from .lyapunov import Lyapunov, Polynomial
from .plant import Plant
from .regions import Region
from .witnesses import USUAL, Thoroughness, Witnesses

CLEARANCE = 2e-3  # In log V, between the initial set, the basin's edge and the domain's.


@dataclass(frozen=True)
class Appraisal:
    """`rate` is the ε that the weights allow. `excess` is how far the sets are from nesting."""

    design: Design
    rate: float
    excess: float
    curvature: float = 1.0

    @property
    def sets_nest(self) -> bool:
        return self.excess < CLEARANCE * 0.7

    @property
    def is_feasible(self) -> bool:
        return self.rate > 0 and self.sets_nest


class Evidence:
    """The witnesses of one search. With `keeps_level`, a basin may be larger than the initial set needs."""

    def __init__(self, plant: Plant, rng: np.random.Generator, keeps_level: bool = False) -> None:
        self.plant, self.rng, self.keeps_level = plant, rng, keeps_level
        self.decrease = Witnesses(Design.decrease, plant.size, rng)
        self.curvature = Witnesses(Design.curvature, plant.size, rng, each_action=True)
        self.boundaries = {name: np.zeros((0, plant.size)) for name in ("domain", "target", "initial")}
        self.extremes = dict(self.boundaries)  # Where earlier candidates came closest to each set.
        # Whether the target's level was ever above the initial set's, and whether to keep below both.
        self.has_roomy_target = self.hugs_initial = False
        self.seeks_dwell = plant.goal.seeks_dwell and plant.plan.switches
        # One feedback can stand for many corners of an input box only if they share their ε.
        has_many_corners = plant.actions > MOST_CASES and len(plant.problem.modes) == 1
        self.lightest = 1.0 if has_many_corners else plant.goal.lightest

    def level_on(self, name: str, V: Lyapunov) -> float:
        """The least V on the boundary of the domain or the target, or the greatest on the initial set.

        The sets to avoid count as more of the domain's boundary.
        """
        region: Region = getattr(self.plant, name)
        sign = 1 if name == "initial" else -1
        if sign < 0 and not region.gauge(V.center) < 1:
            return 0.0
        points = np.vstack([region.critical_points(V, sign), self.extremes[name]])
        if name == "domain":
            points = np.vstack([points, self.plant.avoided_points(V)])
        values = sign * V.value(points)
        self.boundaries[name] = points
        self.extremes[name] = np.vstack([points[values.argmax()], self.extremes[name][:40]])
        return sign * float(values.max())

    def fitted(self, design: Design) -> tuple[Design, float] | None:
        """Set the levels by the sets. Returns the design and its excess, or None if V is unusable."""
        domain = self.level_on("domain", design.V)
        fit = self.plant.goal.fitted(self, design, domain) if domain > 0 else None
        return fit and (fit[0], max(float(self.star_gaps(design.V).max(initial=0)), fit[1]))

    def appraise(self, design: Design, care: Thoroughness) -> Appraisal | None:
        if (fit := self.fitted(design)) is None:
            return None
        design, excess, curvature = *fit, 1.0
        if self.seeks_dwell and care.reweighs:
            # The dwell time is about the least ε_q / Λ1_q, so it is longest when these are all equal.
            bounds = np.maximum(self.curvature.worst(design, care) * design.weights, 1e-300)
            curvature = float(bounds.max())
            lightest = max(self.lightest, design.shares_epsilon)
            design = replace(design, weights=np.maximum(bounds / curvature, lightest))
        rate = -float(self.decrease.worst(design, care)[0])
        if curvature <= 1e-300:  # V only ever bends down: any weights do, and no Λ1 limits the dwell time.
            curvature = 1e-3 * rate**2
        return Appraisal(design, rate, excess, curvature) if np.isfinite([rate, excess]).all() else None

    def holds_at_center(self, design: Design) -> bool:
        """Whether the rate is positive near the centre, and does not fade as the centre is approached."""
        size, shells = self.plant.size, [replace(design, radii=(r, r)) for r in (3 * CLOSEST, CLOSEST / 10)]
        if design.powers is not None:  # The ascent may miss a narrow valley, but the axes show most fading.
            axes = design.V.direction_of(np.eye(size))
            near, nearer = (-s.decrease(s.points(axes, np.zeros(len(axes)))).min(axis=1) for s in shells)
            if (nearer < 0.1 * near).any():
                return False
        near, nearer = (-Witnesses(Design.decrease, size, self.rng).worst(s, USUAL)[0] for s in shells)
        return bool(nearer > 0.3 * abs(near))

    def star_gaps(self, V: Lyapunov) -> Array:
        """Positive where a higher-degree V rises too slowly, on rays from its centre across the domain."""
        if not isinstance(V, Polynomial):
            return np.zeros(0)
        edge = V.edge[:: 1 + len(V.edge) // 400]
        far = np.maximum(self.plant.domain.exit(V.center, edge), 1.05)
        shares = np.array([0 * far + share for share in (0.03, 0.3, 0.6, 0.8, 1)] + [far**0.3, far**0.6, far])
        offsets = shares[:, :, None] * edge
        values, slopes = V.value(V.center + offsets), dot(V.gradient(V.center + offsets), offsets)
        floor = 0.02 * np.minimum(shares, 1) ** max(V.template.lowest_powers)
        return (np.maximum(0.5 * values - slopes, floor - values) / (np.abs(values) + floor) / 50).ravel()
