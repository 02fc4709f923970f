"""Linear feedback in stages. Each brings the state into a smaller set, where the next can use more gain."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric.arrays import Array
from clfcert.numeric.clock import Clock
from clfcert.numeric.decimals import short
from clfcheck.core.errors import Rejected

from .actuation import Actuation, End
from .functions import LEAST_LEVEL, Functions, Plan, find_functions
from .gains import Discrete, Gain, improved_gain
from .surrogate import Surrogate
from .writing import Controller, lasting

DECAYS = 0.3 * 0.55 ** np.arange(19)  # Of V in a period. A faster loop would be fragile.
HASTY = np.array([0.8, 0.55])  # Only for a deadline that is a few periods away.
AUTHORITIES = (1.0, 0.3, 0.08)  # Shares of the command's room. Less of it leaves less that is not linear.
COMFORTABLE = 0.6  # Once the state ends up within this much of the target, speed matters more.
ROUNDNESS = 0.02  # Added to a hull, since within a period the states and commands are less closely tied.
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


class Step(NamedTuple):
    """One round of fitting the gain and the box to each other. The box is `slack` times the last
    ellipsoid."""

    nonlinearity: float  # The share of the residuals that it allows for.
    size_cost: float
    slack: float = 1.0


LOCAL = [Step(0, 2), Step(0, 3)]
SUDDEN = [Step(1, 2, 1.15)]
# Residuals grow with the box, so strong ones are brought in by degrees while it is kept small.
GRADUAL = [Step(0.1, 6, 1.2), Step(0.3, 6, 1.15), Step(0.6, 6, 1.1), Step(1, 4, 1.08), Step(1, 4, 1.08)]
POLISH = [Step(1, 0.5, 1.2)]  # Each of these is repeated for as long as it pays.
GROWTH = [Step(1, -1, 3), Step(1, -1, 1.6), Step(1, -1, 1.25)]


class Tuning(NamedTuple):
    """`reach` is the half-width of the box, for each state and each command."""

    gain: Gain
    decay: float
    reach: Array
    hull: tuple[Poly, ...]
    is_linear: bool


class FeedbackSearch:
    def __init__(self, actuation: Actuation, period: fmpq, clock: Clock) -> None:
        self.actuation, self.loop, self.period, self.clock = actuation, actuation.loop, period, clock
        self.seeks_basin = self.loop.problem.target is None
        self.ripple = np.pad(actuation.ripple(period)[0], (0, len(actuation.held)))
        decays = np.append(
            HASTY[6 * float(period) / float(self.loop.problem.within or math.inf) > HASTY], DECAYS
        )
        self.decays = decays[decays < 10 * float(period) * actuation.pace]

    def controller(self, before: Controller | None = None, end: End | None = None) -> Controller | None:
        """From the start, or else from the `end` of the stages `before`."""
        gauge = math.inf
        for _ in range(MOST_STAGES):
            last_gauge = gauge
            for tunings in filter(None, self.choices(end)):
                if (gauge := tunings[0].gain.gauge) > max(
                    HOPELESS, STALLED * last_gauge
                ) and not self.seeks_basin:
                    return None
                if (whole := self.finished(tunings, before)) is not None:
                    return whole
                steps = (self.closer(tuning, before) for tuning in tunings if not self.seeks_basin)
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

    def can_hold(self, end: End | None) -> bool:
        """A quick guess at whether some stage can take over from there."""
        surrogate = self.surrogate(end, *CAUTIONS[-1])
        fittings = (_Fitting(self, surrogate, 1.0, decay) for decay in self.decays[2:9:3])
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

    def finished(self, tunings: list[Tuning], before: Controller | None) -> Controller | None:
        """With a last stage, if one can meet the goal."""
        for tuning in (tuning for tuning in tunings if self.seeks_basin or tuning.gain.gauge < HOPEFUL):
            if (found := self.functions(tuning, before)) is None:
                continue
            if self.seeks_basin:
                return self.joined(before, found, 1.0)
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
        depth = 1.0 if self.loop.converges else max(tuning.gain.c, 0.05)
        for share in (0.9, 0.5):  # The full program sees more, and may allow less.
            stages = [replace(stage, decay=short(share * tuning.decay, 2))]
            plan = Plan(self.period, earlier, stages, shape, degree, depth, aim=aim)
            if (found := find_functions(self.loop, plan, self.clock)) is not None:
                return found
        return None

    def tunings(self, surrogate: Surrogate) -> list[Tuning]:
        """The best first: the fastest of those that end up about as close as need be, or as can be."""
        found: list[Tuning] = []
        for authority in AUTHORITIES:
            found += self.descent(surrogate, authority)
            is_close = not self.seeks_basin and any(tuning.gain.gauge < COMFORTABLE / 2 for tuning in found)
            if found and (is_close or found[0].is_linear or not self.actuation.is_bilinear):
                break
        if self.seeks_basin:
            return sorted(found, key=self.basin_worth, reverse=True)
        enough = max(COMFORTABLE, 1.1 * min((tuning.gain.gauge for tuning in found), default=0))
        return sorted(found, key=lambda tuning: (max(tuning.gain.gauge, enough), -tuning.decay))

    def basin_worth(self, tuning: Tuning) -> float:
        """A loop that is twice as fast is worth a basin that is a fifth narrower."""
        size = self.actuation.size
        return np.linalg.slogdet(tuning.gain.Q[:size, :size])[1] / (2 * size) + math.log(tuning.decay) / 3

    def descent(self, surrogate: Surrogate, authority: float) -> Iterator[Tuning]:
        """Ever slower loops, for as long as that pays."""
        worths: list[float] = []
        for decay in self.decays:
            if (tuning := self.tuned(surrogate, authority, decay)) is not None:
                yield tuning
                worths.append(self.basin_worth(tuning) if self.seeks_basin else -math.log(tuning.gain.gauge))
            is_close = not self.seeks_basin and len(worths) > 1 and worths[-2] > -math.log(COMFORTABLE)
            if is_close or (len(worths) > 1 and worths[-1] < max(worths[:-1]) + 0.03):
                return

    def tuned(self, surrogate: Surrogate, authority: float, decay: float) -> Tuning | None:
        fitting = _Fitting(self, surrogate, authority, decay)
        if (best := fitting.first_fit()) is None:
            return None
        for step in GROWTH if self.seeks_basin else POLISH * (best.gain.gauge > COMFORTABLE / 4):
            while (
                (better := fitting.after(best, [step])) and better.gain.c < 1 and self.gains_on(better, best)
            ):
                best = better
        return best._replace(reach=np.minimum(2 * best.reach, fitting.most)) if best.is_linear else best

    def gains_on(self, tuning: Tuning, other: Tuning) -> bool:
        if self.seeks_basin:
            return self.basin_worth(tuning) > self.basin_worth(other) + 0.04
        return tuning.gain.gauge < 0.96 * other.gain.gauge


class _Fitting:
    """Fits the gain and the box to each other, for one entry set, share of the command and decay."""

    def __init__(self, search: FeedbackSearch, surrogate: Surrogate, authority: float, decay: float) -> None:
        self.search, self.surrogate, self.actuation, self.decay = search, surrogate, search.actuation, decay
        self.authority, self.most = (
            authority,
            np.append(self.actuation.space, authority * self.actuation.room),
        )

    @cached_property
    def local(self) -> Discrete:
        return self.surrogate.model(self.most, is_local=True)

    def guess(self) -> Tuning:
        size, spread = self.actuation.size, (np.hstack(self.surrogate.entry) ** 2).sum(axis=1)
        scales = np.sqrt(np.sqrt(spread[:size]) * self.actuation.space)
        scales = np.append(scales, np.full(len(spread) - size, self.authority))
        reach = max(((aim**2).sum(axis=0) @ scales**2 for aim in self.local.aims), default=1.0)
        gain = Gain(np.zeros((len(self.actuation.held), len(scales))), np.diag(scales**2), 0.1, reach)
        return Tuning(gain, self.decay, self.most, (), True)

    def first_fit(self) -> Tuning | None:
        if (local := self.after(self.guess(), LOCAL)) is None:
            return None
        best = self.after(local, SUDDEN)
        if (best is None or best.gain.c > 1.5 * local.gain.c + 0.05) and local.gain.c < 1:
            found = [tuning for tuning in (best, self.after(local, GRADUAL)) if tuning is not None]
            best = min(found, key=lambda tuning: tuning.gain.gauge, default=None)
        return best if best is not None and best.gain.c < 1 else None

    def after(self, tuning: Tuning, steps: Sequence[Step]) -> Tuning | None:
        gain, decay, reach, hull, _ = tuning
        for step in steps:
            model = self.local
            if step.nonlinearity:
                reach, hull = self.around(gain, step.slack)
                try:
                    model = self.surrogate.model(reach, hull).tamed(step.nonlinearity)
                except Rejected:  # The box comes too near to a pole.
                    return None
            walled = self.surrogate.walled(model, gain.Q)
            if (better := improved_gain(walled, decay, gain, step.size_cost, self.search.clock)) is None:
                return None
            gain = better
        return Tuning(gain, decay, reach, hull, not model.residuals and len(model.vertices) == 1)

    def around(self, gain: Gain, slack: float) -> tuple[Array, tuple[Poly, ...]]:
        """The reach of a box, and a hull, that hold the gain's ellipsoid when it is `slack` times as
        large."""
        actuation, size = self.actuation, self.actuation.size
        view = np.vstack([np.eye(size, len(gain.Q)), actuation.room[:, None] * gain.K]) * slack
        spread = view @ gain.Q @ view.T
        reach = np.maximum(np.sqrt(spread.diagonal()) * self.surrogate.headroom, 1e-4 * self.most)
        reach = np.minimum(reach + self.search.ripple, self.most)
        if not actuation.is_bilinear:
            reach[size:] = self.most[size:]
        beyond = reach**2 - (1 - ROUNDNESS) * np.minimum(spread.diagonal(), reach**2)
        return reach, actuation.hull(spread + np.diag(beyond))
