"""The counterexample-guided loop that improves a design.

Each round linearises every constraint at the witnesses so far, takes the best short step that they allow, and
looks for new witnesses against the result. A step that does not pay is dropped, but its witnesses stay.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clfcert.numeric.arrays import Array, dot
from clfcert.numeric.clock import Clock
from clfcert.numeric.conic import minimise

from .appraisal import CLEARANCE, Appraisal, Appraiser
from .design import Design
from .lyapunov import Polynomial
from .witnesses import USUAL, WIDE, Witnesses

NUDGE = 1e-6
LONGEST_STEP = 0.6


class Group(NamedTuple):
    """The merit falls by `weight` times the largest of the pieces. A hinge counts only above zero."""

    pieces: Callable[[Design], Array]
    weight: float
    is_hinge: bool = False


class Improver:
    """Raises the merit: log(volume) + rate_weight log(rate), or for a region goal the log of the dwell time.

    While the rate is not yet positive, it takes the place of its logarithm.
    """

    def __init__(self, appraiser: Appraiser, clock: Clock) -> None:
        self.appraiser, self.plant, self.clock = appraiser, appraiser.plant, clock
        self.is_region = self.plant.problem.is_region
        self.rounds = 0
        self.rate_weight, self.rate_scale, self.penalty, self.length = 1.0, 1.0, 5.0, 0.2

    def improve(
        self,
        start: Appraisal,
        rate_weight: float,
        tolerance: float,
        rounds: int,
        until_feasible: bool = False,
    ) -> Appraisal:
        """Stops when a few rounds together gain less than the tolerance. Returns the last feasible design, if
        any."""
        self.rate_weight, current, best = rate_weight, start, start
        gains: list[float] = []
        for _ in range(rounds):
            self.rounds += 1
            if isinstance(V := current.design.V, Polynomial):
                current = replace(current, design=replace(current.design, V=V.rescaled()))
            self.rate_scale = (
                current.rate if current.rate > 0 else max(-current.rate, 0.05 * abs(start.rate), 1e-300)
            )
            step, promised = self._step(current)
            if promised < tolerance / 10 * min(self.length, 1):
                break
            trial = self._appraised(current.design, step)
            gain = self._merit(trial, current) - self._merit(current, current) if trial else -np.inf
            if trial and gain > 0:
                current = trial
                self.length *= 2.5 if gain > 0.6 * promised else 1.2 if gain > 0.2 * promised else 0.7
            else:
                self.length *= 0.4
                if len(gains) > 0 and gains[-1] == 0:  # Twice refused: the present estimate may be too kind.
                    again = self.appraiser.appraise(current.design, USUAL)
                    current = again or current
            self.length = min(self.length, 30.0)
            best = current if current.is_feasible or not best.is_feasible else best
            if until_feasible and current.is_feasible:
                break
            gains.append(max(gain, 0))
            if len(gains) >= 5 and sum(gains[-5:]) < (tolerance if current.is_feasible else 0.01):
                if current.sets_nest or self.penalty > 500:
                    break
                self.penalty, self.length, gains = 5 * self.penalty, max(self.length, 0.01), []
        return best

    def _merit(self, appraisal: Appraisal, base: Appraisal) -> float:
        penalty = self.penalty * max(appraisal.excess, 0)
        if base.rate <= 0:
            return min(appraisal.rate / self.rate_scale, 1) - penalty
        if appraisal.rate <= 0:
            return -np.inf
        if self.is_region:
            return np.log(appraisal.rate / appraisal.curvature) - penalty
        return appraisal.design.V.log_volume() + self.rate_weight * np.log(appraisal.rate) - penalty

    def _appraised(self, design: Design, step: Array) -> Appraisal | None:
        try:
            is_bumpy = isinstance(design.V, Polynomial) and self.plant.size > 2
            return self.appraiser.appraise(self._moved(design, step), WIDE if is_bumpy else USUAL)
        except np.linalg.LinAlgError:
            return None

    def _variables(self, design: Design) -> int:
        return (
            design.V.parameters
            + self.is_region * (self.plant.size + 2)
            + self.appraiser.seeks_dwell * self.plant.actions
        )

    def _moved(self, design: Design, step: Array) -> Design:
        own, size = design.V.parameters, self.plant.size
        if not self.is_region:
            return replace(design, V=design.V.moved(step, np.zeros(size)))
        shift, (inner, offset), weights = (
            step[own : own + size],
            np.exp(step[own + size :][:2]),
            step[own + size + 2 :],
        )
        V = design.V.moved(step[:own], shift * np.sqrt(design.inner) / 2)
        moved = replace(design, V=V, inner=design.inner * inner)
        if not self.appraiser.seeks_dwell:
            return moved
        return replace(
            moved, offset=min(design.offset * offset**2, 100), weights=design.weights * np.exp(weights)
        )

    def _groups(self, current: Appraisal) -> list[Group]:
        """The first group is the rate's."""
        design, appraiser = current.design, self.appraiser

        def at_witnesses(witnesses: Witnesses, scale: float, most: float) -> Callable[[Design], Array]:
            rows, mix = witnesses.smoothed(design, most)
            # A mixed value is an estimate from above: do not let it exceed the worst that was really found.
            over = np.maximum(dot(mix, witnesses.values(design, rows)) - most, 0)
            return lambda other: (dot(mix, witnesses.values(other, rows)) - over) / scale

        def at_boundary(name: str, sign: int, margin: Callable[[Design], float]) -> Group:
            points = appraiser.boundaries[name]
            return Group(
                lambda other: sign * np.log(other.V.value(points) + 1e-300) + margin(other),
                self.penalty,
                True,
            )

        weight = self.rate_weight if current.rate > 0 and not self.is_region else 1.0
        groups = [Group(at_witnesses(appraiser.decrease, self.rate_scale, -current.rate), weight)]
        groups.append(at_boundary("domain", -1, lambda _: CLEARANCE * self.is_region))
        if self.is_region:
            groups.append(at_boundary("initial", 1, lambda _: CLEARANCE / 10))
            groups.append(at_boundary("target", -1, lambda other: np.log(other.inner)))
            groups.append(Group(lambda other: np.log([other.inner * 1.02]), self.penalty, True))
        if appraiser.seeks_dwell:
            groups.append(
                Group(
                    at_witnesses(appraiser.curvature, current.curvature, current.curvature), current.rate > 0
                )
            )
        elif not self.is_region and current.rate > 0:
            groups.append(Group(lambda other: np.array([-other.V.log_volume()]), 1.0))
        if isinstance(design.V, Polynomial):
            groups.append(Group(lambda other: appraiser.star_gaps(other.V), self.penalty, True))
        return [group for group in groups if group.weight]

    def _step(self, current: Appraisal) -> tuple[Array, float]:
        """The step, and the gain in merit that it promises."""
        design, size = current.design, self._variables(current.design)
        groups = self._groups(current)
        nudged = [self._moved(design, NUDGE * axis) for axis in np.eye(size)]
        rows, bounds, tops = [], [], np.zeros(len(groups))
        # The variables are the step, then the rise of each group's maximum.
        for k, group in enumerate(groups):
            values = group.pieces(design)
            slopes = (np.column_stack([group.pieces(other) for other in nudged]) - values[:, None]) / NUDGE
            if k == 0 and current.rate <= 0:  # A rate near zero says nothing of how fast it can change.
                stretch = max(1.0, 0.05 * float(np.linalg.norm(slopes[values.argmax()])))
                values, slopes, self.rate_scale = (
                    values / stretch,
                    slopes / stretch,
                    self.rate_scale * stretch,
                )
            if group.is_hinge:
                values, slopes = np.append(values, 0), np.vstack([slopes, np.zeros(size)])
            tops[k] = values.max()
            rows.append(np.column_stack([slopes, np.tile(-np.eye(len(groups))[k], (len(values), 1))]))
            bounds.append(tops[k] - values)
        rate_row = np.eye(size + len(groups))[size]
        rows.append(np.array([rate_row if current.rate > 0 else -rate_row]))
        bounds.append(np.array([0.5 if current.rate > 0 else 2.0]))
        cost = np.array([0.0] * size + [group.weight for group in groups])
        curvature = np.append(np.full(size, 1 / self.length), np.zeros(len(groups)))
        curvature[size] = groups[0].weight * (current.rate > 0)  # That of the logarithm.
        solution = self._solved(cost, rows, bounds, curvature)
        if solution is None:
            return np.zeros(size), 0.0
        if any(
            g.is_hinge and top <= 1e-6 and rise > 1e-3
            for g, top, rise in zip(groups, tops, solution[size:], strict=True)
        ):
            self.penalty = min(3 * self.penalty, 1000)  # The step would rather pay than comply.
        shrink = min(1.0, LONGEST_STEP / (float(np.linalg.norm(solution[:size])) + 1e-300))
        self.length *= shrink
        return shrink * solution[:size], -shrink * float(cost @ solution)

    def _solved(self, cost: Array, rows: list[Array], bounds: list[Array], curvature: Array) -> Array | None:
        """Most pieces never bind: start with each group's highest, and add those that a solution breaks."""
        matrix, limits, batch = np.vstack(rows), np.concatenate(bounds), 10 + len(cost)
        norms = np.maximum(np.linalg.norm(matrix, axis=1), 1)  # Pieces far from a ridge can be very steep.
        matrix, limits = matrix / norms[:, None], np.minimum(limits / norms, 100)
        starts = np.cumsum([0, *map(len, bounds)])
        chosen = np.concatenate(
            [start + np.argsort(part)[:batch] for start, part in zip(starts, bounds, strict=False)]
        )
        solution = None
        for _ in range(6):
            if (solution := minimise(cost, matrix[chosen], limits[chosen], self.clock, curvature)) is None:
                return None
            broken = np.flatnonzero((excess := matrix @ solution - limits) > 2e-4)
            if not len(broken):
                break
            broken = broken[np.argsort(-excess[broken])]
            chosen = np.union1d(chosen, [*broken[:batch], *broken[:: 1 + len(broken) // batch]])
        return solution
