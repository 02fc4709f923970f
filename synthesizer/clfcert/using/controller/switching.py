"""The three ways to run the switching law.

Each is a pure rule from the state and the present action (None at the start) to a Decision.
"""

import math
from typing import NamedTuple

from clfcert.numeric import Array, to_float, to_floats

from .model import FloatModel


class Decision(NamedTuple):
    """Apply `action`, and do not decide again for the time `hold`."""

    action: int
    hold: float


class EventLaw:
    """Pick again when V' has risen to -epsilon phi / lambda, unless V is below the target level."""

    def __init__(self, model: FloatModel) -> None:
        self.model = model

    def trigger(self, z: Array, action: int) -> float:
        """Negative while the action may be kept."""
        return trigger(self.model, z, action, 1 / self.model.lambda_)

    def decide(self, z: Array, action: int | None) -> Decision:
        if action is None or self.trigger(z, action) >= 0:
            action = int(self.model.best_action(z))
        return Decision(action, 0.0)


class PeriodicLaw:
    """At each sample keep an action that could be picked afresh, and hold a new one for the dwell time.

    The period is the longest that divides the dwell time and is within the proved one. Any shorter period
    is proved too, and with this one switches can be a whole dwell time apart.
    """

    def __init__(self, model: FloatModel) -> None:
        self.model, claim = model, model.claim
        assert claim.dwell_time is not None
        self.samples_per_dwell = int((claim.dwell_time / (claim.period or claim.dwell_time)).ceil())
        self.exact_period = claim.dwell_time / self.samples_per_dwell
        self.period = to_float(self.exact_period)

    def trigger(self, z: Array, action: int) -> float:
        """Negative where a sample would keep the action."""
        return trigger(self.model, z, action, 1.0)

    def decide(self, z: Array, action: int | None) -> Decision:
        if action is not None and self.trigger(z, action) < 0:
            return Decision(action, self.period)
        is_inside = self.model.value(z) < self.model.target_level  # Only at the start.
        return Decision(
            int(self.model.best_action(z)), self.period * (1 if is_inside else self.samples_per_dwell)
        )


class TimerLaw:
    """Sleep for as long as the certificate's bounds on V'' and phi' allow from this state."""

    def __init__(self, model: FloatModel) -> None:
        self.model, claim = model, model.claim
        self.curvatures = to_floats([action.lambda1 / action.epsilon for action in claim.actions])
        self.drifts = to_floats([action.lambda2 for action in claim.actions])
        self.overshoot_level = self.fastest_rise = 0.0
        if claim.period is not None and claim.overshoot_level is not None and claim.target_level is not None:
            self.overshoot_level = to_float(claim.overshoot_level)
            self.fastest_rise = to_float((claim.overshoot_level - claim.target_level) / claim.period)

    def decide(self, z: Array, action: int | None) -> Decision:
        value = float(self.model.value(z))
        is_inside = value < self.model.target_level
        if action is None or not is_inside:
            action = int(self.model.best_action(z))
        assert self.model.dwell_time is not None
        least = (self.overshoot_level - value) / self.fastest_rise if is_inside else self.model.dwell_time
        return Decision(action, max(least, self._time_to_trigger(z, action)))

    def _time_to_trigger(self, z: Array, action: int) -> float:
        """With V' = -rho epsilon phi now, and k = lambda1 / epsilon, the bounds give
        phi(t) <= phi e^(lambda2 t) and V'(t) <= epsilon phi (k (e^(lambda2 t) - 1) / lambda2 - rho).
        Solve for the t at which the second meets -epsilon / lambda times the first."""
        demand, share = self.model.demands(z)[action], 1 / self.model.lambda_
        drift = self.drifts[action]
        erosion = self.curvatures[action] + share * drift
        spare = -self.model.rate(z, action) - share * demand
        if min(demand, erosion, spare) <= 0 or not self.model.in_basin(z):
            return 0.0
        linear = float(spare / demand / erosion)
        return math.log1p(drift * linear) / float(drift) if drift else linear


def trigger(model: FloatModel, z: Array, action: int, share: float) -> float:
    """Negative where V' < -share * epsilon * phi, or V is below the target level."""
    excess = float(model.rate(z, action) + share * model.demands(z)[action])
    if model.dwell_time is None:
        return excess
    return min(excess, (float(model.value(z)) - model.target_level) / model.dwell_time)  # Both are rates.
