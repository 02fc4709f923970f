"""From a design to the best claim about it that can be proved."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flint import fmpq

from clfcert.numeric import Clock

from ..proving.effort import MOST_ROWS, Effort
from ..proving.prover import Prover
from ..search import CAREFUL, CLEARANCE, GLANCE, Design, Evidence, Lyapunov, Thoroughness
from .easing import Easing
from .estimates import Estimator
from .exact_v import ExactV
from .statement import Statement


@dataclass(frozen=True)
class Ambition:
    """How hard to try. `shares` of the sampled ε and `levels` of the sampled level are tried in order."""

    care: Thoroughness
    effort: int
    shares: tuple[float, ...]
    levels: tuple[float, ...]
    is_final: bool
    by_nodes: bool = False


QUICK = Ambition(GLANCE, 0, (0.5, 0.05), (1, 0.3, 0.05, 2e-3, 1e-5), is_final=False)
FULL = Ambition(
    CAREFUL, 70, (0.9, 0.7, 0.5, 0.3, 0.1, 0.01), (1, 0.93, 0.75, 0.4, 0.1, 0.01, 1e-4), is_final=True
)
PERSISTENT = replace(QUICK, effort=FULL.effort)
STUBBORN = replace(FULL, effort=MOST_ROWS, shares=(0.3, 0.01))
ROUNDING_TOLERANCES = (1e-4, 1e-7)
USUAL_LAMBDA = fmpq(5)  # Gives 80% of the longest dwell time, and guarantees 20% of the decay rate.


@dataclass(frozen=True)
class Proved:
    """`design` has the statement's V and level."""

    statement: Statement
    proof: dict[str, Any]
    design: Design
    is_final: bool  # Otherwise its constants are loose.


Listener = Callable[[Proved | None], object]


class ClaimMaker:
    """`meanwhile` gets a claim that is proved while a better one is still being sought."""

    def __init__(
        self, evidence: Evidence, clock: Clock, lambda_: fmpq | None, meanwhile: Listener | None = None
    ) -> None:
        self.evidence, self.plant, self.clock, self.meanwhile = evidence, evidence.plant, clock, meanwhile
        self.lambda_ = lambda_ or USUAL_LAMBDA

    def certify(self, design: Design, ambition: Ambition, least_level: float = 0) -> Proved | None:
        """Round V and prove it. Levels below `least_level` times the design's are not worth trying."""
        for tolerance in ROUNDING_TOLERANCES:
            V = ExactV.rounding(self.plant, design.V, tolerance)
            try:
                rounded = replace(design, V=V.in_floats(design.V.axes))
            except np.linalg.LinAlgError:
                continue
            # Rounding must not cost much of the rate, which may be a small difference of large terms.
            if ambition.is_final and tolerance != ROUNDING_TOLERANCES[-1]:
                before, after = (-self.evidence.decrease.worst(d, GLANCE)[0] for d in (design, rounded))
                if after < 0.95 * before:
                    continue
            return self.certify_exact(V, rounded.V, rounded, ambition, least_level)
        return None

    def certify_exact(
        self, V: ExactV, unit: Lyapunov, design: Design, ambition: Ambition, least_level: float = 0
    ) -> Proved | None:
        """`unit` has V's own values, and `design` has the level to start from."""
        if (fit := self.evidence.fitted(design)) is None:
            return None
        design, estimator = fit[0], Estimator(self.evidence, V, unit, ambition.care, self.lambda_)
        is_scale_free = self.plant.is_homogeneous and len({sum(m) for m in V.shifted.monoms()}) == 1
        if is_scale_free or not self.plant.goal.seeks_basin:
            return self._finished(self._decreasing(estimator, design, ambition, ambition.shares), ambition)

        # A failure may be due to the rate or to the level. Give up a little of the rate first.
        shares = tuple(share for share in ambition.shares if share >= 0.3)
        shares = shares if self.plant.plan.switches else shares[len(shares) > 2 :: 2]
        failed, levels = None, list(ambition.levels)
        if self.plant.initial is not None:
            needed = self.evidence.level_on("initial", design.V) * math.exp(CLEARANCE / 2)
            levels = [level for level in levels if level > needed] + [needed] * (levels[-1] <= needed < 1)
        for level in (level for level in levels if level > least_level):
            tried = shares if level == 1 else shares[-1:]
            easing = self._decreasing(estimator, design.up_to(level), ambition, tried)
            if easing and failed and ambition.is_final and self.meanwhile and failed > 2 * level:
                self.meanwhile(self._finished(easing, ambition))
            while (
                easing
                and failed
                and ambition.is_final
                and (failed / level) ** min(self.plant.size, 10) > 1.15
            ):
                middle = math.sqrt(failed * level)
                if higher := self._decreasing(estimator, design.up_to(middle), ambition, shares[-1:]):
                    easing, level = higher, middle
                else:
                    failed = middle
            if easing and failed and self.plant.plan.switches:
                easing.prove_decrease(shares)
            if proved := self._finished(easing, ambition):
                return proved
            failed = level
        return None

    def _decreasing(
        self, estimator: Estimator, design: Design, ambition: Ambition, shares: tuple[float, ...]
    ) -> Easing | None:
        """Estimate the constants, and prove `decrease`. A failed relaxation gives witnesses for a new
        estimate."""
        estimate = estimator.estimate(design, ambition.is_final)
        for is_retry in (False, True):
            if estimate is None:
                return None
            statement = estimate.statement
            keep_axes = statement.alpha.total_degree() > 2 and design.powers is not None
            effort = Effort(
                ambition.effort, keep_axes=keep_axes, may_be_flat=keep_axes, by_nodes=ambition.by_nodes
            )
            prover = Prover(self.plant.model, statement.V.poly, statement.level, self.clock, effort)
            easing = Easing(estimate, prover, first_slack=0 if ambition.is_final else 3)
            if easing.prove_decrease(shares if is_retry else shares[:1]):
                return easing
            if is_retry:
                break
            if prover.suspects and ambition.is_final:
                offsets = np.array(prover.suspects[-12:]) - [float(c) for c in self.plant.problem.center]
                self.evidence.decrease.add(design, offsets / self.plant.widths)
                again = estimator.estimate(design, ambition.is_final)
                if again is None or (again.epsilons / estimate.epsilons).min() < 0.9:
                    estimate = again
                    continue
            if not (shares := shares[1:]):
                break
        return None

    def _finished(self, easing: Easing | None, ambition: Ambition) -> Proved | None:
        if easing is None or (proof := easing.prove_all()) is None:
            return None
        return Proved(easing.statement, proof, easing.estimate.design, ambition.is_final)
