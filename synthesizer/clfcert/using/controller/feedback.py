"""Continuous feedback: the admissible input nearest to a wanted one that makes V fall fast enough."""

import math

import numpy as np

from clfcert.numeric import Array

from .basin import Basin
from .model import FloatModel
from .projection import nearest_point

# Asking for less than the proved rate leaves the constraint room, and so makes the feedback continuous.
FEEDBACK_SHARE = 0.9
FADE_SHARE = 0.25  # Of the target level's depth.
CEILING = 0.9  # Of the way from the target level to the level: V may rise to here, if only safety is asked.
BEST_EFFORT = 100.0
FAR = 1e4  # In half-ranges. A projection from farther away would lose digits.


class FeedbackLaw:
    """Minimise |w - wanted| subject to the input bounds and V' <= -share * min_q epsilon_q phi_q.

    Below the target level the constraint may be infeasible. There its multiplier is capped, by a cap that
    falls from infinity to zero over the depth `fade`, and the correction shrinks in step with it.
    So the input passes continuously to the wanted one. If only safety is asked, the filter instead lets V
    rise, at a rate that is unbounded at the target level and zero at the ceiling.
    """

    def __init__(self, model: FloatModel) -> None:
        assert model.affine is not None
        self.model, self.field, self.inputs = model, model.affine, model.affine.inputs
        self.filter_share = 1 / model.lambda_
        self.feedback_share = max(FEEDBACK_SHARE, self.filter_share)
        depth = model.target_level - Basin(model).floor
        # The bottom that was found may be only a local one, above the target level.
        # With no target the fade is infinite, and no state has any depth.
        self.fade = FADE_SHARE * (depth if depth > 0 else model.level - model.target_level)
        self._holding = np.zeros(len(self.inputs.free))

    def solve(self, z: Array, wanted: Array | None = None) -> tuple[Array, Array]:
        """The scaled input w, and z' under it. Without the inputs `wanted`, it is the minimum-norm one."""
        rows, gradient = self.field(z), self.model.gradient(z)
        if wanted is None:
            target, share = self._holding, self.feedback_share
        else:
            target, share = np.clip(self.inputs.scale(wanted), -FAR, FAR), self.filter_share
        demand, slopes = share * self.model.demands(z).min(), rows @ gradient
        depth = (self.model.target_level - self.model.value(z)) / self.fade if self.fade < math.inf else 0
        if wanted is not None and self.model.filters_freely:
            height = (self.model.value(z) - self.model.target_level) / (
                self.model.level - self.model.target_level
            )
            demand, depth = (demand * (1 - CEILING / height), 0) if height > 0 else (demand, 1)
        w = self._nearest(target, slopes[1:], -demand - slopes[0], demand, float(depth))
        if 0 < depth < 1:
            w = w + depth * (self.inputs.nearest(target) - w)
        return w, rows[0] + w @ rows[1:]

    def filter(self, z: Array, wanted: Array) -> Array:
        """Inputs that need no change come back exactly, without the rounding that scaling adds."""
        inputs, w = self.inputs, self.solve(z, wanted)[0]
        filtered = inputs.unscale(w)
        if np.array_equal(w, inputs.scale(wanted)):
            filtered[inputs.columns] = np.clip(wanted[inputs.columns], inputs.low, inputs.high)
        return filtered

    def _nearest(self, target: Array, slope: Array, bound: float, demand: float, depth: float) -> Array:
        """The constraint on V' is slope @ w <= bound."""
        inputs, length = self.inputs, math.sqrt(slope @ slope)
        w = inputs.nearest(target)
        excess = float(slope @ w) - bound
        if not excess > 0 or depth >= 1 or length == 0:
            return w
        start = inputs.actions[(inputs.actions @ slope).argmin()]
        if depth > 0 or slope @ start > bound:  # Inside the target level, or outside the basin.
            cap = (1 / depth - 1) / demand if depth > 0 and demand > 0 else BEST_EFFORT / excess
            start = inputs.nearest(target - min(cap, FAR / length) * slope)
            if slope @ start >= bound:
                return start
        normal, bound = slope / length, bound / length
        unbounded = target - max(float(normal @ target) - bound, 0) * normal
        if (inputs.normals @ unbounded <= inputs.bounds).all():
            return unbounded
        return nearest_point(
            target, np.vstack([inputs.normals, normal]), np.append(inputs.bounds, bound), start
        )
