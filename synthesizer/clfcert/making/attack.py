"""The attack on one plant: what its attempts share, and how each pursues a design to a proof."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .claims.maker import FULL, PERSISTENT, Ambition, ClaimMaker, Proved
from .record import Record
from .search import Appraisal, Design, Evidence, FixedPhi, Plant
from .search.fitting import Fit
from .search.stages import StagedSearch

MOST_IMPROVED_STATES = 10  # Above this, witnesses miss too much to steer a V.
# These are shares of a design's level, at which it would be no better than the best that is proved.
HOPELESS = 1.1  # Above this, not even tighter constants would make up for the smaller basin.
WHOLE = 0.99  # A proof that is asked for may always try the whole level.


class Attack:
    def __init__(self, plant: Plant, record: Record) -> None:
        self.plant, self.record, self.settings, self.clock = plant, record, record.settings, record.clock
        self.rng = np.random.default_rng(self.settings.seed)
        self.evidence = Evidence(plant, self.rng)
        self.search = StagedSearch(self.evidence, self.clock, record.count)
        self.maker = ClaimMaker(self.evidence, self.clock, self.settings.lambda_, record.offer)
        self.fixed_phi = FixedPhi.of(plant, self.settings.phi)
        self.is_alternative = record.best is not None  # Other actions have given a certificate already.
        self.best: Proved | None = None  # Under these actions.
        self.nearest: Appraisal | None = None  # The most promising design so far, proved or not.
        # An attempt made for this kind of plant has left the quadratics nothing to gain.
        self.is_done = False
        self.is_hemmed_in = False  # Only the shape of the sets stops V, and fitting has been tried on it.
        self.fit: Fit | None = None  # Where decay is slow: the V that growth goes on from, with its chart.

    def starts(self) -> Iterator[Design]:
        for start in self.plant.goal.starts(self.plant, self.rng, self.clock):
            yield replace(start, fixed_phi=self.fixed_phi)

    def pursue(self, design: Design) -> bool:
        """Make a design feasible, improve it and prove it. Returns whether no other start is needed."""
        if (start := self.search.feasible(design)) is None:
            return False
        if self.nearest is None or self.search.promise(start) > self.search.promise(self.nearest):
            self.nearest = self.record.nearest = start
        if not start.is_feasible:
            return False
        if self.settings.stop_at_first and self.certify(start.design, PERSISTENT):
            return True
        self.record.progress("seeking a long dwell time" if self.evidence.seeks_dwell else "improving V")
        *earlier, last = self.search.stages(start)
        self.nearest = last
        is_proved = self._least_level(last.design) < HOPELESS and self.certify(last.design, FULL)
        # A failed relaxation leaves witnesses. If they are real counterexamples, the loop goes round again.
        if not self._has_matched(last.design, is_proved) and (mended := self.search.mended(last)):
            earlier.append(mended)
        # The best design has the least slack. If its proof cost much of its basin, another may do better.
        for stage in reversed(earlier):
            if not self._has_matched(stage.design, is_proved):
                is_proved |= self.certify(stage.design, FULL)
        return is_proved or self._has_matched(last.design, False)

    def certify(self, design: Design, ambition: Ambition) -> bool:
        return self.keep(self.maker.certify(design, ambition, min(self._least_level(design), WHOLE)))

    def keep(self, proved: Proved | None) -> bool:
        if proved is None or not self.record.offer(proved):
            return False
        self.best = max(self.best or proved, proved, key=self.record.worth)
        return True

    def _has_matched(self, design: Design, is_proved: bool) -> bool:
        return self.plant.goal.has_matched(self._least_level(design), is_proved)

    def _least_level(self, design: Design) -> float:
        return self.plant.goal.least_level(design, self.record.best) if self.record.best else 0.0
