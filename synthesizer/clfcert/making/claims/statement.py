"""An exact claim under construction: the numbers that may still be eased, and the claim that they make."""

import math
from dataclasses import dataclass, field
from typing import Any

from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric import short, text_of
from clfcheck.core.certificate import Action, Claim

from ..rest_points import rest_entry
from .exact_v import ExactV


@dataclass
class Statement:
    """`alpha`, `phis` and `finish` are about V's center. `rise` bounds V' below the overshoot level."""

    V: ExactV
    level: fmpq
    alpha: Poly
    lambda_: fmpq
    phis: list[Poly]
    epsilons: list[fmpq] = field(default_factory=list)
    lambda1s: list[fmpq] = field(default_factory=list)
    lambda2s: list[fmpq] = field(default_factory=list)
    target_level: fmpq | None = None
    overshoot_level: fmpq | None = None
    rise: float = 0.0
    finish: Poly | None = None

    @property
    def dwell_time(self) -> fmpq | None:
        if not self.lambda1s:
            return None
        constants = zip(self.epsilons, self.lambda1s, self.lambda2s, strict=True)
        longest = min(longest_dwell(*map(float, (e, l1, l2, self.lambda_))) for e, l1, l2 in constants)
        return short(longest * (1 - 1e-9), 4, math.floor)

    @property
    def period(self) -> fmpq | None:
        dwell_time = self.dwell_time
        if self.overshoot_level is None or self.target_level is None or dwell_time is None:
            return None
        # A controller holds each pick for the dwell time, so only its whole fractions are of use.
        room = float(self.overshoot_level - self.target_level)
        return dwell_time / max(1, math.ceil(self.rise * float(dwell_time) / room))

    def claim(self) -> Claim:
        zeros, settings = [fmpq(0)] * len(self.phis), self.V.plant.plan.settings
        distinct = [phi for q, phi in enumerate(self.phis) if self.phis.index(phi) == q]
        unshifted = [self.V.unshifted(phi) for phi in distinct]
        rows = zip(
            settings, self.epsilons, self.phis, self.lambda1s or zeros, self.lambda2s or zeros, strict=True
        )
        actions = tuple(Action(*s, e, unshifted[distinct.index(phi)], l1, l2) for s, e, phi, l1, l2 in rows)
        period = self.period
        return Claim(
            self.V.poly, self.level, self.V.unshifted(self.alpha), self.lambda_, actions,
            self.dwell_time, self.target_level, period, self.overshoot_level if period else None,
            None if self.finish is None else self.V.unshifted(self.finish),
        )  # fmt: skip

    def document(self) -> dict[str, Any]:
        claim, texts = self.claim(), {}
        result: dict[str, Any] = rest_entry(self.V.plant.problem) | {
            "V": self.V.text(self.V.shifted),
            "level": text_of(claim.level),
        }
        if claim.target_level is not None:
            result["target_level"] = text_of(claim.target_level)
        if self.finish is not None:
            result["finish"] = self.V.text(self.finish)
        result |= {"alpha": self.V.text(self.alpha), "lambda": text_of(claim.lambda_)}
        result["dwell_time"] = None if claim.dwell_time is None else text_of(claim.dwell_time)
        if claim.period is not None and claim.overshoot_level is not None:
            result |= {"period": text_of(claim.period), "overshoot_level": text_of(claim.overshoot_level)}
        result["actions"] = []
        for action, phi in zip(claim.actions, self.phis, strict=True):
            entry: dict[str, Any] = {"mode": action.mode}
            if action.input:
                entry["input"] = {name: text_of(value) for name, value in action.input.items()}
            if (first := self.phis.index(phi)) not in texts:
                texts[first] = self.V.text(phi)
            entry |= {"epsilon": text_of(action.epsilon), "phi": texts[first]}
            if claim.dwell_time is not None:
                entry |= {"lambda1": text_of(action.lambda1), "lambda2": text_of(action.lambda2)}
            result["actions"].append(entry)
        return result


def longest_dwell(epsilon: float, lambda1: float, lambda2: float, lambda_: float) -> float:
    """The δ with exp(Λ2 δ)(ε/λ + Λ1 δ) = ε. Newton's method on the logarithm, which is concave, stays below
    it."""
    dwell = 0.0
    for _ in range(50):
        factor = 1 / lambda_ + lambda1 / epsilon * dwell
        step = -(lambda2 * dwell + math.log(factor)) / (lambda2 + lambda1 / epsilon / factor)
        dwell += step
        if step < 1e-12 * dwell:
            break
    return dwell
