"""The counterexample-guided loop that improves a design.

Each round linearises every constraint at the witnesses so far, takes the best short step that they allow, and
looks for new witnesses against the result. A step that does not pay is dropped, but its witnesses stay.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clfcert.numeric import Array, Clock
from clfcert.numeric.conic import minimise

from .design import Design
from .evidence import Appraisal, Evidence
from .lyapunov import Polynomial
from .witnesses import NUDGE, USUAL, WIDE

# The length is that of the step for each unit of slope. Above LONGEST_STEP, V could cease to be definite.
FIRST_LENGTH, RESTART_LENGTH, MOST_LENGTH, LONGEST_STEP = 0.2, 0.01, 30.0, 0.6
# A step that keeps more than this share of its promise changes the length by this factor.
GROWTHS, REFUSAL = {0.6: 2.5, 0.2: 1.2, 0: 0.7}, 0.4
WORTHWHILE = 10  # A step is tried only if this many like it would gain the tolerance.
PATIENCE, STALLED = 5, 0.01  # An infeasible design is stuck if so many rounds together gain so little.
# The price of sets that do not nest starts low, so that a design can pass through them. It rises when the
# loop stalls, or when a step would rather pay than comply, until it is clear that no price will do.
FIRST_PENALTY, STALL_RISE, PAYING_RISE, FUTILE_PENALTY, MOST_PENALTY = 5.0, 5, 3, 500, 1000
MET, BROKEN = 1e-6, 1e-3  # Of a hinge, given the solver's accuracy.
LEAST_SCALE = 0.05  # Of the first rate, and of its slope: a rate near zero says nothing of how it can change.
MOST_LOSS, MOST_GAIN = 0.5, 2.0  # Of a positive rate, and of a negative one, that a linear model is good for.
# The step's program: rows to add at once, beyond one for each variable; how often; the breach that counts;
# and the slack beyond which a row is clipped, for the solver's scaling.
SPARE_ROWS, PASSES, BREACH, FARTHEST = 10, 6, 2e-4, 100


class Group(NamedTuple):
    """The merit falls by `weight` times the largest of the pieces. A hinge counts only above zero."""

    pieces: Callable[[Design], Array]
    weight: float
    is_hinge: bool = False


class CegisLoop:
    """Raises the goal's merit, which is logarithmic in the rate; or the rate, until that is positive."""

    def __init__(self, evidence: Evidence, clock: Clock, rate_weight: float) -> None:
        self.evidence, self.goal, self.clock, self.rounds = evidence, evidence.plant.goal, clock, 0
        self.rate_weight, self.rate_scale = rate_weight, 1.0
        self.penalty, self.length = FIRST_PENALTY, FIRST_LENGTH

    def run(self, start: Appraisal, tolerance: float, rounds: int, until_feasible: bool) -> Appraisal:
        """Stops when a few rounds gain less than the tolerance. Prefers the last feasible design."""
        current, best, gains = start, start, list[float]()
        for _ in range(rounds):
            self.rounds += 1
            current, rate = replace(current, design=current.design.rescaled()), current.rate
            self.rate_scale = rate if rate > 0 else max(-rate, LEAST_SCALE * abs(start.rate), 1e-300)
            step, promised = self._step(current)
            if promised < tolerance / WORTHWHILE * min(self.length, 1):
                break
            trial = self._appraised(current.design, step)
            gain = self._merit(trial, current) - self._merit(current, current) if trial else -np.inf
            if trial and gain > 0:
                current = trial
                self.length *= next(growth for share, growth in GROWTHS.items() if gain > share * promised)
            else:
                self.length *= REFUSAL
                if gains[-1:] == [0]:  # Twice refused: the present estimate may be too kind.
                    current = self.evidence.appraise(current.design, USUAL) or current
            self.length = min(self.length, MOST_LENGTH)
            best = current if current.is_feasible or not best.is_feasible else best
            if until_feasible and current.is_feasible:
                break
            gains.append(max(gain, 0))
            enough = tolerance if current.is_feasible else STALLED
            if len(gains) >= PATIENCE and sum(gains[-PATIENCE:]) < enough:
                if current.sets_nest or self.penalty > FUTILE_PENALTY:
                    break
                self.penalty *= STALL_RISE
                self.length, gains = max(self.length, RESTART_LENGTH), []
        return best

    def hinge(self, pieces: Callable[[Design], Array]) -> Group:
        return Group(pieces, self.penalty, True)

    def at_boundary(self, name: str, sign: int, margin: Callable[[Design], float]) -> Group:
        """Asks that sign * log V + margin <= 0, on the boundary of the named set."""
        points = self.evidence.boundaries[name]
        return self.hinge(lambda other: sign * np.log(other.V.value(points) + 1e-300) + margin(other))

    def _merit(self, appraisal: Appraisal, base: Appraisal) -> float:
        penalty = self.penalty * max(appraisal.excess, 0)
        if base.rate <= 0:
            return min(appraisal.rate / self.rate_scale, 1) - penalty
        return -np.inf if appraisal.rate <= 0 else self.goal.merit(appraisal, self.rate_weight) - penalty

    def _appraised(self, design: Design, step: Array) -> Appraisal | None:
        try:
            is_bumpy = isinstance(design.V, Polynomial) and design.plant.size > 2
            return self.evidence.appraise(self.goal.moved(design, step), WIDE if is_bumpy else USUAL)
        except np.linalg.LinAlgError:
            return None

    def _groups(self, current: Appraisal) -> list[Group]:
        """The first group is the rate's."""
        rates = self.evidence.decrease.pieces(current.design, self.rate_scale, -current.rate)
        weight = self.rate_weight if current.rate > 0 else 1.0
        groups = [Group(rates, weight), *self.goal.groups(self, current)]
        if isinstance(current.design.V, Polynomial):
            groups.append(self.hinge(lambda other: self.evidence.star_gaps(other.V)))
        return [group for group in groups if group.weight]

    def _step(self, current: Appraisal) -> tuple[Array, float]:
        """The step, and the gain in merit that it promises."""
        design, size, groups = current.design, self.goal.variables(current.design), self._groups(current)
        nudged = [self.goal.moved(design, NUDGE * axis) for axis in np.eye(size)]
        rows, bounds, tops = [], [], np.zeros(len(groups))
        # The variables are the step, then the rise of each group's maximum.
        for k, group in enumerate(groups):
            values = group.pieces(design)
            slopes = (np.column_stack([group.pieces(other) for other in nudged]) - values[:, None]) / NUDGE
            if k == 0 and current.rate <= 0:
                stretch = max(1.0, LEAST_SCALE * float(np.linalg.norm(slopes[values.argmax()])))
                values, slopes = values / stretch, slopes / stretch
                self.rate_scale *= stretch
            if group.is_hinge:
                values, slopes = np.append(values, 0), np.vstack([slopes, np.zeros(size)])
            tops[k] = values.max()
            rows.append(np.column_stack([slopes, np.tile(-np.eye(len(groups))[k], (len(values), 1))]))
            bounds.append(tops[k] - values)
        rate_row = np.eye(size + len(groups))[size]
        rows.append(np.array([rate_row if current.rate > 0 else -rate_row]))
        bounds.append(np.array([MOST_LOSS if current.rate > 0 else MOST_GAIN]))
        cost = np.array([0.0] * size + [group.weight for group in groups])
        curvature = np.append(np.full(size, 1 / self.length), np.zeros(len(groups)))
        curvature[size] = groups[0].weight * (current.rate > 0)  # That of the logarithm.
        if (solution := self._solved(cost, rows, bounds, curvature)) is None:
            return np.zeros(size), 0.0
        if ((tops <= MET) & (solution[size:] > BROKEN))[[group.is_hinge for group in groups]].any():
            self.penalty = min(PAYING_RISE * self.penalty, MOST_PENALTY)
        shrink = min(1.0, LONGEST_STEP / (float(np.linalg.norm(solution[:size])) + 1e-300))
        self.length *= shrink
        return shrink * solution[:size], -shrink * float(cost @ solution)

    def _solved(self, cost: Array, rows: list[Array], bounds: list[Array], curvature: Array) -> Array | None:
        """Most pieces never bind: start with each group's highest, and add those that a solution breaks."""
        matrix, limits, batch = np.vstack(rows), np.concatenate(bounds), SPARE_ROWS + len(cost)
        norms = np.maximum(np.linalg.norm(matrix, axis=1), 1)  # Pieces far from a ridge can be very steep.
        matrix, limits = matrix / norms[:, None], np.minimum(limits / norms, FARTHEST)
        parts = zip(np.cumsum([0, *map(len, bounds)]), bounds, strict=False)
        chosen = np.concatenate([start + np.argsort(part)[:batch] for start, part in parts])
        for _ in range(PASSES):
            if (solution := minimise(cost, matrix[chosen], limits[chosen], self.clock, curvature)) is None:
                return None
            broken = np.flatnonzero((excess := matrix @ solution - limits) > BREACH)
            if not len(broken):
                break
            broken = broken[np.argsort(-excess[broken])]
            chosen = np.union1d(chosen, [*broken[:batch], *broken[:: 1 + len(broken) // batch]])
        return solution
