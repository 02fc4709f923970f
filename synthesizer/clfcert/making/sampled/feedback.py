"""Linear feedback: in one stage for a basin, and in several for a target."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric.clock import Clock
from clfcert.numeric.decimals import short

from .actuation import Actuation, End
from .functions import LEAST_LEVEL, Functions, find_functions
from .program import Plan
from .surrogate import Surrogate
from .tuning import GROWTH, POLISH, Fitting, Step, Tuning
from .writing import Controller, lasting

DECAYS = 0.3 * 0.55 ** np.arange(19)  # Of V in a period. A faster loop would be fragile.
HASTY = np.array([0.8, 0.55])  # Only for a deadline that is a few periods away.
AUTHORITIES = (1.0, 0.3, 0.08)  # Shares of the command's room. Less of it leaves less that is not linear.
COMFORTABLE = 0.6  # Once the state ends up within this much of the target, speed matters more.
MOST_STAGES = 9
# The full program sees more than a gain's own model. So a gain leaves some of the command's range unused, and
# may be chosen for a larger entry set. These pairs of factors are tried in turn.
CAUTIONS = ((1.15, 1.0), (1.0, 1.0), (1.35, 1.1))
MOST_TRIES = 2  # Gains for one stage that are put to the full program.
HOPELESS, STALLED = 2.5, 0.8  # Stages that end this far outside the target must gain more than this.
HOPEFUL = 1.3  # The full program may reach the target if the gain's own model ends up within this much of it.
# The next gain is chosen for a set that is larger by ENTRY than the one where a stage ends up, and the stage
# hands over the share EXIT of the way between the two.
ENTRY, EXIT = 0.4, 0.2
# A stage must end a good step down, but not so far down that the margins of its inequalities count.
LARGEST_LIMIT, SMALLEST_EXIT = 0.85, 0.03


class FeedbackSearch(ABC):
    """What the two searches below share: tuning gains, and putting them to the full program."""

    def __init__(self, actuation: Actuation, period: fmpq, clock: Clock) -> None:
        self.actuation, self.loop, self.period, self.clock = actuation, actuation.loop, period, clock
        self.ripple = np.pad(actuation.ripple(period)[0], (0, len(actuation.held)))
        decays = np.append(
            HASTY[6 * float(period) / float(self.loop.problem.within or math.inf) > HASTY], DECAYS
        )
        self.decays = decays[decays < 10 * float(period) * actuation.pace]

    @abstractmethod
    def controller(self) -> Controller | None: ...

    @abstractmethod
    def worth(self, tuning: Tuning) -> float: ...

    @abstractmethod
    def ranked(self, tunings: list[Tuning]) -> list[Tuning]:
        """The best first."""

    @abstractmethod
    def is_close(self, tuning: Tuning, gauge: float) -> bool:
        """Whether the state ends up within this much of a target."""

    @abstractmethod
    def finishing(self, tuning: Tuning) -> list[Step]: ...

    @abstractmethod
    def gains_on(self, tuning: Tuning, other: Tuning) -> bool: ...

    def can_hold(self, end: End | None) -> bool:
        """A quick guess at whether some stage can take over from there."""
        surrogate = self.surrogate(end, *CAUTIONS[-1])
        fittings = (Fitting(surrogate, 1.0, decay, self.clock) for decay in self.decays[2:9:3])
        return self.has_room(surrogate) and any(fitting.first_fit() for fitting in fittings)

    def surrogate(self, end: End | None, headroom: float, growth: float) -> Surrogate:
        entry = [part * growth for part in self.actuation.entry(self.period, end)]
        return Surrogate(self.actuation, self.period, headroom, entry)

    def choices(self, end: End | None) -> Iterator[list[Tuning]]:
        for surrogate in (self.surrogate(end, *caution) for caution in CAUTIONS):
            if self.has_room(surrogate):
                yield self.tunings(surrogate)[:MOST_TRIES]

    def has_room(self, surrogate: Surrogate) -> bool:
        """Whether a box about the rest point can hold the entry set and the ripple."""
        actuation, size = self.actuation, self.actuation.size
        extents = self.ripple[:size] + sum(np.linalg.norm(part[:size], axis=1) for part in surrogate.entry)
        return bool((extents < actuation.space).all() and (actuation.room > 0).all())

    def joined(self, before: Controller | None, found: Functions, level: float) -> Controller:
        stages = [*found.stages[:-1], lasting(found.stages[-1], level)]
        if before is not None:
            return replace(before, stages=[*before.stages, *stages])
        assert found.V is not None and found.start is not None
        return Controller(self.loop, self.period, found.V, found.start, stages)

    def functions(
        self, tuning: Tuning, before: Controller | None, aim: Poly | None = None
    ) -> Functions | None:
        actuation, size = self.actuation, self.actuation.size
        turn = float(self.period) * actuation.pace + tuning.decay
        swing = (self.ripple[:size] ** 2 / (tuning.gain.Q.diagonal()[:size] * max(tuning.gain.c, 0.02))).max()
        degree = min(2 + (turn > 0.3) + (turn > 1) + 2 * (swing > 0.2), 5)
        earlier_box = (before.stages[-1].moves[0] if before else actuation.start).box
        stage = actuation.stage(self.period, tuning.gain.K, tuning.reach, tuning.hull, earlier_box)
        states = {i: stage.moves[0].box[i] for i in range(size)}
        earlier = before.stages[-1] if before else replace(actuation.start, box=earlier_box | states)
        shape = tuning.gain.Q[:size, :size] + np.diag(self.ripple[:size] ** 2)
        depth = 1.0 if actuation.is_exact else max(tuning.gain.c, 0.05)
        for share in (0.9, 0.5):  # The full program sees more, and may allow less.
            stages = [replace(stage, decay=short(share * tuning.decay, 2))]
            plan = Plan(self.period, earlier, stages, shape, degree, depth, aim=aim)
            if (found := find_functions(self.loop, plan, self.clock)) is not None:
                return found
        return None

    def tunings(self, surrogate: Surrogate) -> list[Tuning]:
        found: list[Tuning] = []
        for authority in AUTHORITIES:
            found += self.descent(surrogate, authority)
            is_close = any(self.is_close(tuning, COMFORTABLE / 2) for tuning in found)
            if found and (is_close or found[0].is_linear or not self.actuation.is_bilinear):
                break
        return self.ranked(found)

    def descent(self, surrogate: Surrogate, authority: float) -> list[Tuning]:
        """Ever slower loops, for as long as that pays."""
        found: list[Tuning] = []
        for decay in self.decays:
            if (tuning := self.tuned(surrogate, authority, decay)) is None:
                continue
            found.append(tuning)
            if (earlier := found[:-1]) and (
                self.is_close(earlier[-1], COMFORTABLE)
                or self.worth(tuning) < max(map(self.worth, earlier)) + 0.03
            ):
                break
        return found

    def tuned(self, surrogate: Surrogate, authority: float, decay: float) -> Tuning | None:
        fitting = Fitting(surrogate, authority, decay, self.clock)
        if (best := fitting.first_fit()) is None:
            return None
        for step in self.finishing(best):
            while (
                (better := fitting.after(best, [step])) and better.gain.c < 1 and self.gains_on(better, best)
            ):
                best = better
        return best._replace(reach=np.minimum(2 * best.reach, fitting.most)) if best.is_linear else best


class BasinFeedback(FeedbackSearch):
    """With no target, one stage holds as large a basin as it can."""

    def controller(self) -> Controller | None:
        tries = (self.functions(tuning, None) for tunings in self.choices(None) for tuning in tunings)
        return next((self.joined(None, found, 1.0) for found in tries if found is not None), None)

    def worth(self, tuning: Tuning) -> float:
        """A loop that is twice as fast is worth a basin that is a fifth narrower."""
        size = self.actuation.size
        return np.linalg.slogdet(tuning.gain.Q[:size, :size])[1] / (2 * size) + math.log(tuning.decay) / 3

    def ranked(self, tunings: list[Tuning]) -> list[Tuning]:
        return sorted(tunings, key=self.worth, reverse=True)

    def is_close(self, tuning: Tuning, gauge: float) -> bool:
        return False

    def finishing(self, tuning: Tuning) -> list[Step]:
        return GROWTH

    def gains_on(self, tuning: Tuning, other: Tuning) -> bool:
        return self.worth(tuning) > self.worth(other) + 0.04


class TargetFeedback(FeedbackSearch):
    """Each stage brings the state into a smaller set, where the next can use more gain."""

    def controller(self, before: Controller | None = None, end: End | None = None) -> Controller | None:
        """From the start, or else from the `end` of the stages `before`."""
        gauge = math.inf
        for _ in range(MOST_STAGES):
            last_gauge = gauge
            for tunings in filter(None, self.choices(end)):
                if (gauge := tunings[0].gain.gauge) > max(HOPELESS, STALLED * last_gauge):
                    return None
                if (whole := self.finished(tunings, before)) is not None:
                    return whole
                steps = (self.closer(tuning, before) for tuning in tunings)
                if (step := next(filter(None, steps), None)) is not None:
                    before, end = step
                    break
            else:
                break
        return None

    def leg(self, before: Controller | None, end: End | None) -> tuple[Controller, End] | None:
        """One more stage, which ends near the rest point."""
        steps = (self.closer(tuning, before) for tunings in self.choices(end) for tuning in tunings)
        return next(filter(None, steps), None)

    def finished(self, tunings: list[Tuning], before: Controller | None) -> Controller | None:
        """With a last stage, if one can meet the goal."""
        for tuning in (tuning for tuning in tunings if tuning.gain.gauge < HOPEFUL):
            if (found := self.functions(tuning, before)) is None:
                continue
            if found.level < LEAST_LEVEL:
                break
            if (whole := self.joined(before, found, found.level)).is_in_time:
                return whole
        return None

    def closer(self, tuning: Tuning, before: Controller | None) -> tuple[Controller, End] | None:
        """One more stage, and the smaller ellipsoid in which it ends. Sizes are levels of the tuning's own V.

        The least size is a ratio of unknowns, so it is sought by Dinkelbach's method.
        """
        sizes, hoped, best = (
            self.actuation.size_at_end(self.period, tuning.gain.Q),
            min(1.4 * tuning.gain.c, 0.6),
            None,
        )
        for _ in range(3):
            hoped = float(short(max(hoped, SMALLEST_EXIT), 3))
            if (
                found := self.functions(tuning, before, 1 - sizes / short(hoped, 3))
            ) is None or not found.weight > 0:
                break
            limit = hoped * (1 - found.level / found.weight)  # Where W is 0.
            best, is_settled = (found, limit, found.weight / hoped), abs(found.level) < 0.15 * found.weight
            if is_settled or limit < SMALLEST_EXIT:
                break
            hoped = limit
        if best is None or not best[1] < LARGEST_LIMIT:
            return None
        found, limit, slope = best
        size = max(limit + min(ENTRY * limit, (1 - limit) / 3), SMALLEST_EXIT)
        level = slope * (size - limit) * EXIT
        longer = self.joined(before, found, level)
        return (longer, self.actuation.end(tuning.gain.Q * size)) if longer.is_in_time else None

    def worth(self, tuning: Tuning) -> float:
        return -math.log(tuning.gain.gauge)

    def ranked(self, tunings: list[Tuning]) -> list[Tuning]:
        """First the fastest of those that end up about as close as need be, or as can be."""
        enough = max(COMFORTABLE, 1.1 * min((tuning.gain.gauge for tuning in tunings), default=0))
        return sorted(tunings, key=lambda tuning: (max(tuning.gain.gauge, enough), -tuning.decay))

    def is_close(self, tuning: Tuning, gauge: float) -> bool:
        return tuning.gain.gauge < gauge

    def finishing(self, tuning: Tuning) -> list[Step]:
        return POLISH * (tuning.gain.gauge > COMFORTABLE / 4)

    def gains_on(self, tuning: Tuning, other: Tuning) -> bool:
        return tuning.gain.gauge < 0.96 * other.gain.gauge
