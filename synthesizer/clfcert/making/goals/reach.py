"""Reach the target: by coming to rest in it if that can be done, or else by passing through."""

from collections.abc import Iterator

import numpy as np

from clfcert.numeric import Clock
from clfcheck.core.problem import Problem

from .. import attempts, barriers
from ..diagnosis import obstacles
from ..diagnosis.walls import can_rest_in_target
from ..record import Record
from ..search import Design, Plant
from ..search.actions import extremes
from ..search.starts import starts_in_target
from .region import RegionGoal


def _resting_starts(plant: Plant, rng: np.random.Generator, clock: Clock) -> Iterator[Design]:
    if can_rest_in_target(plant):
        yield from starts_in_target(plant, rng, clock)


class ReachGoal(RegionGoal):
    forms = (attempts.quadratics, attempts.quadratics_near_initial, barriers.fitted_barriers)
    finishes = (attempts.higher_multipliers,)
    starts = staticmethod(_resting_starts)

    def plants(self, problem: Problem, record: Record) -> Iterator[Plant]:
        obstacles.refuse_misfit_sets(problem)
        for plant in self.ever_weaker(Plant(problem, extremes(problem), self), record):
            yield plant
            if record.best is not None and record.best.statement.finish is not None:
                return

    def no_start(self, problem: Problem, clock: Clock) -> str:
        return "no V was found that falls all the way to the target. Enlarge that, or shrink the initial set."
