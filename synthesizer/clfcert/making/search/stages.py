"""Taking a design from a first guess to the best that the witnesses allow."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from clfcert.numeric import Clock

from .cegis import CegisLoop
from .design import CLOSEST, Design
from .evidence import Appraisal, Evidence
from .witnesses import CAREFUL, USUAL, Thoroughness

ROUNDS, LOCAL_ROUNDS = 60, 6  # Near the centre a little slack is all that is wanted.
# Of the loop's gains. They are coarse, since the stages that follow do the fine work.
FEASIBLE_TOLERANCE, LOCAL_TOLERANCE, SLACK_TOLERANCE = 0.02, 0.1, 0.3
RANKING_WEIGHT = 0.05  # Of log(rate), for each state: about what the first stage will use.
TRUSTED_SHARE = 0.7  # Of a design's rate. If a careful look leaves this much, easing covers the rest.


class StagedSearch:
    """`count` is told of every candidate that is appraised."""

    def __init__(self, evidence: Evidence, clock: Clock, count: Callable[[int], None]) -> None:
        self.evidence, self.goal, self.clock, self.count = evidence, evidence.plant.goal, clock, count

    def appraised(self, design: Design, care: Thoroughness = USUAL) -> Appraisal | None:
        self.clock.remaining()
        self.count(1)
        return self.goal.appraised(self.evidence, design, care)

    def ranked(self, designs: Iterable[Design]) -> list[Appraisal]:
        return sorted(filter(None, map(self.appraised, designs)), key=self.promise, reverse=True)

    def promise(self, appraisal: Appraisal) -> tuple[bool, bool, float]:
        if not appraisal.is_feasible:
            return False, appraisal.rate > 0, -appraisal.excess if appraisal.rate > 0 else appraisal.rate
        return True, True, self.goal.merit(appraisal, RANKING_WEIGHT * self.evidence.plant.size)

    def feasible(self, design: Design) -> Appraisal | None:
        """Move the design until V falls wherever it must. The result is not feasible if that fails."""
        appraisal = self.appraised(design) or self.goal.rescued(self, design)
        if appraisal is None or appraisal.is_feasible:
            return appraisal
        return self.improved(appraisal, 1.0, FEASIBLE_TOLERANCE, briefly=True)

    def from_center(self, design: Design) -> Appraisal | None:
        """First make V fall only near the centre: the level can follow."""
        local = self.evidence.appraise(replace(design, radii=(CLOSEST, CLOSEST)), USUAL)
        local = local and self.improved(local, 1.0, LOCAL_TOLERANCE, briefly=True)
        if local is None or not local.is_feasible:
            return None
        local = self.improved(local, 1.0, SLACK_TOLERANCE, rounds=LOCAL_ROUNDS)
        return self.appraised(replace(local.design, radii=design.radii))

    def improved(
        self, start: Appraisal, weight: float, tolerance: float, rounds: int = ROUNDS, briefly: bool = False
    ) -> Appraisal:
        """`briefly` stops at the first feasible design."""
        loop = CegisLoop(self.evidence, self.clock, weight)
        result = loop.run(start, tolerance, rounds, briefly)
        self.count(loop.rounds)
        return result

    def stages(self, start: Appraisal) -> list[Appraisal]:
        """The start, then ever better designs with ever less slack."""
        result = [start]
        for rate_weight, tolerance in self.goal.stages(start.design):
            result.append(self.improved(result[-1], rate_weight, tolerance))
        result[-1] = self.mended(result[-1]) or result[-1]
        return result

    def mended(self, appraisal: Appraisal) -> Appraisal | None:
        """A new design, if a careful look with every witness finds this one much worse than it seemed."""
        checked = self.evidence.appraise(appraisal.design, CAREFUL)
        if checked is not None and checked.rate >= TRUSTED_SHARE * appraisal.rate:
            return None
        again, stage = self.feasible(appraisal.design), self.goal.stages(appraisal.design)[-1]
        return self.improved(again, *stage) if again and again.is_feasible else None
