"""Taking a design from a first guess to the best that the witnesses allow."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from clfcert.numeric.clock import Clock

from .appraisal import Appraisal, Appraiser
from .design import CLOSEST, Design
from .improvement import Improver
from .lyapunov import Polynomial, Quadratic
from .witnesses import CAREFUL, USUAL, Thoroughness

ROUNDS = 60
NEGLIGIBLE_RATE = 1e-14  # Relative to the usual size of rates: below this, it is rounding error.


class Refiner:
    """`count` is told of every candidate that is appraised."""

    def __init__(self, appraiser: Appraiser, clock: Clock, count: Callable[[int], None]) -> None:
        self.appraiser, self.plant, self.clock, self.count = appraiser, appraiser.plant, clock, count
        self.is_region = self.plant.problem.is_region

    def appraised(self, design: Design, care: Thoroughness = USUAL, weigh: bool = True) -> Appraisal | None:
        """For an asymptotic goal, at a level where V falls; None if it does not fall even near the centre."""
        self.clock.remaining()
        self.count(1)
        is_fresh = self.is_region and np.isfinite(design.offset) and not design.inner
        if is_fresh and (fit := self.appraiser.fitted(design)):
            design = replace(fit[0], offset=fit[0].inner if self.plant.plan.switches else np.inf)
        appraisal = self.appraiser.appraise(design, care, weigh)
        if self.is_region or appraisal is None:
            return appraisal
        may_fade = design.policy is None and not (self.plant.is_affine and isinstance(design.V, Quadratic))
        if may_fade and not self.appraiser.holds_at_center(appraisal.design):
            return None
        is_scale_free = self.plant.is_homogeneous and isinstance(design.V, Quadratic)
        for shrink in [0.4] if is_scale_free else [0.4] * 6 + [0.02] * 14:
            if appraisal is None or appraisal.rate > NEGLIGIBLE_RATE * self.appraiser.decrease.scale:
                return appraisal
            appraisal = self.appraiser.appraise(appraisal.design.up_to(shrink), care, weigh)
        return None

    def ranked(self, designs: Iterable[Design]) -> list[Appraisal]:
        appraisals = [appraisal for design in designs if (appraisal := self.appraised(design))]
        return sorted(appraisals, key=self.promise, reverse=True)

    def promise(self, appraisal: Appraisal) -> tuple[bool, bool, float]:
        if not appraisal.is_feasible:
            return False, appraisal.rate > 0, -appraisal.excess if appraisal.rate > 0 else appraisal.rate
        if self.is_region:
            return True, True, np.log(appraisal.rate / appraisal.curvature)
        return True, True, appraisal.design.V.log_volume() + 0.05 * self.plant.size * np.log(appraisal.rate)

    def feasible(self, design: Design) -> Appraisal | None:
        """Move the design until V falls wherever it must. The result is not feasible if that fails."""
        appraisal = self.appraised(design)
        if appraisal is None and not self.is_region:  # First only near the centre: the level can follow.
            local = self.appraiser.appraise(replace(design, radii=(CLOSEST, CLOSEST)), USUAL)
            if (
                local is None
                or not (local := self.improved(local, 1.0, 0.1, until_feasible=True)).is_feasible
            ):
                return None
            local = self.improved(local, 1.0, 0.3, rounds=6)
            appraisal = self.appraised(replace(local.design, radii=design.radii))
        if appraisal is None or appraisal.is_feasible:
            return appraisal
        return self.improved(appraisal, 1.0, 0.02, until_feasible=True)

    def improved(
        self,
        start: Appraisal,
        rate_weight: float,
        tolerance: float,
        until_feasible: bool = False,
        rounds: int = ROUNDS,
    ) -> Appraisal:
        improver = Improver(self.appraiser, self.clock)
        result = improver.improve(start, rate_weight, tolerance, rounds, until_feasible)
        self.count(improver.rounds)
        return result

    def stages(self, start: Appraisal) -> list[Appraisal]:
        """The start, then ever better designs with ever less slack."""
        result = [start]
        for weight in self._rate_weights(start.design):
            result.append(self.improved(result[-1], weight, self._tolerance(weight)))
        result[-1] = self.mended(result[-1]) or result[-1]
        return result

    def mended(self, appraisal: Appraisal) -> Appraisal | None:
        """A new design, if a careful look with every witness finds this one much worse than it seemed."""
        checked = self.appraiser.appraise(appraisal.design, CAREFUL)
        if checked is not None and checked.rate >= 0.7 * appraisal.rate:
            return None
        again, weight = self.feasible(appraisal.design), self._rate_weights(appraisal.design)[-1]
        return self.improved(again, weight, self._tolerance(weight)) if again and again.is_feasible else None

    def _rate_weights(self, design: Design) -> list[float]:
        """About the share of the basin given up for the decay rate. Stages avoid a thin margin early on."""
        if self.is_region:
            return [1.0]
        is_gentle = self.plant.actions == 1 or isinstance(design.V, Polynomial)
        return [self.plant.size * share for share in ((0.05, 0.008) if is_gentle else (0.1, 0.025))]

    def _tolerance(self, rate_weight: float) -> float:
        return 0.02 if self.is_region else max(0.1 * rate_weight, 0.002)
