"""The search for counterexamples: sampling, then an ascent that follows the ridges where actions tie."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from clfcert.numeric import Array, dot, unit

from .closed_forms import slowest_direction, worst_rows
from .design import Design

Ratio = Callable[[Design, Array], Array]
NUDGE = 1e-6
POOL = 240
PLAIN_STARTS = 6  # Unselected samples, which also show the usual size of the ratio.


@dataclass(frozen=True)
class Thoroughness:
    samples: int
    starts: int
    steps: int
    reweighs: bool = True  # Whether an appraisal also chooses the actions' weights.


GLANCE = Thoroughness(samples=200, starts=8, steps=6, reweighs=False)
USUAL = Thoroughness(samples=200, starts=24, steps=7)
WIDE = Thoroughness(samples=1500, starts=60, steps=9)
CAREFUL = Thoroughness(samples=3000, starts=60, steps=25)


class Witnesses:
    """The points at which one ratio has been seen to be large. A row is a direction, a depth and an action.

    With `each_action`, the ratio is bounded for every action over all of S. Otherwise only its least value
    among the actions is, and only where V must fall.
    """

    def __init__(self, ratio: Ratio, size: int, rng: np.random.Generator, each_action: bool = False) -> None:
        self.ratio, self.rng, self.each_action = ratio, rng, each_action
        self.pool = np.zeros((0, size + 2))
        self.scale = 1.0  # The ratio's usual size along a ridge.

    def points(self, design: Design, rows: Array) -> Array:
        return design.points(rows[..., :-2], rows[..., -2], self.each_action)

    def values(self, design: Design, rows: Array) -> Array:
        """(..., alternatives): the least of them counts."""
        values = np.nan_to_num(
            self.ratio(design, self.points(design, rows)), nan=1e100, posinf=1e100, neginf=-1e100
        )
        return np.take_along_axis(values, rows[..., -1:].astype(int), -1) if self.each_action else values

    def add(self, design: Design, points: Array) -> None:
        rows = np.column_stack(
            [design.V.direction_of(points), np.clip(design.V.value(points), 0, 1) ** 0.4, 0 * points[:, 0]]
        )
        self.pool = np.vstack([rows[np.abs(rows[:, :-2]).max(axis=1) > 0], self.pool])

    def worst(self, design: Design, care: Thoroughness) -> Array:
        """Estimate the largest value: one for each action, or a single one. The pool gains what is found."""
        groups = design.plant.actions if self.each_action else 1
        if (rows := worst_rows(design, self.ratio, self.each_action)) is not None:
            values = self.values(design, rows).reshape(groups, -1)
            self.scale = float(np.abs(values).max()) + 1e-30
            best = np.argsort(-values, axis=1)[:, :6:2] + values.shape[1] * np.arange(groups)[:, None]
            self.pool = np.vstack([rows[best.T.ravel()], self.pool])[:POOL]
            return values.max(axis=1)
        fresh = self._samples(design, care.samples)
        sampled = np.nan_to_num(self.ratio(design, self.points(design, fresh)), nan=1e100)
        known = self.values(design, self.pool).min(axis=1) if len(self.pool) else np.zeros(0)
        share, starts = max(2, care.starts // (2 * groups)), []
        for q in range(groups):
            looks = sampled[:, q] if self.each_action else sampled.min(axis=1)
            best = fresh[np.argsort(-looks)[: 2 * share]]
            best[:, -1] = q
            own = np.flatnonzero(self.pool[:, -1] == q)
            # The newest witnesses count even if they look harmless: a ridge may have just moved off them.
            chosen = dict.fromkeys([*own[: share // 2], *own[np.argsort(-known[own])[:share]]])
            starts += [self.pool[list(chosen)], best[: max(share, 2 * share - len(chosen))]]
        starts.append(fresh[-PLAIN_STARTS:])
        rows, values = self._ascend(design, np.vstack(starts), care.steps + design.plant.size // 2)
        worst = np.full(groups, -np.inf)
        np.maximum.at(worst, rows[:, -1].astype(int), values)
        self._remember(design, rows[np.argsort(-values)])
        return worst

    def _samples(self, design: Design, count: int) -> Array:
        size = design.plant.size
        directions = self.rng.normal(size=(count, size)) @ np.linalg.inv(design.V.whitening)
        if design.powers is not None:  # Such rates tend to be worst along an axis, in a narrow valley.
            axes = design.V.direction_of(np.vstack([np.eye(size), -np.eye(size)]))
            directions[: 4 * size] = np.tile(axes, (2, 1))
        elif not (self.each_action or design.plant.plan.blends) and design.plant.goal.settles:
            slow = slowest_direction(design)  # A valley too, if the dynamics are stiff.
            directions[:8] = np.tile([slow, -slow], (4, 1))
        depths = np.clip(self.rng.uniform(-0.3, 1.4, count), 0, 1)
        actions = np.arange(count) % design.plant.actions * self.each_action
        return np.column_stack([directions, depths, actions])

    def _remember(self, design: Design, rows: Array) -> None:
        pool = np.vstack([rows[np.isfinite(rows).all(axis=1)], self.pool])
        cells = np.round(
            np.column_stack([150 * unit(pool[:, :-2] @ design.V.whitening), 30 * pool[:, -2], pool[:, -1]])
        )
        first = np.unique(cells @ np.sqrt(np.arange(2.0, cells.shape[1] + 2) + np.pi), return_index=True)[1]
        self.pool = pool[np.sort(first)[:POOL]]

    def _slopes(self, design: Design, rows: Array) -> tuple[Array, Array, Array]:
        """Values (rows, alternatives), with their slopes in the whitened direction and in depth."""
        size = rows.shape[1] - 2
        nudges = np.zeros((size + 2, 1, size + 2))
        nudges[1:-1, 0, :size], nudges[-1, 0, size] = NUDGE * np.linalg.inv(design.V.whitening), NUDGE
        values = self.values(design, rows + nudges)
        slopes = (values[1:] - values[0]) / NUDGE
        return values[0], slopes[:-1].transpose(1, 2, 0), slopes[-1]

    def _normalised(self, design: Design, rows: Array) -> Array:
        rows = rows.copy()
        rows[:, :-2] /= np.linalg.norm(rows[:, :-2] @ design.V.whitening, axis=1, keepdims=True)
        return rows

    def _ascend(self, design: Design, rows: Array, steps: int) -> tuple[Array, Array]:
        """Proximal steps on the linearised alternatives, with Barzilai-Borwein lengths."""
        unwhiten, rows = np.linalg.inv(design.V.whitening), self._normalised(design, rows)
        values, slopes, climbs = self._slopes(design, rows)
        mix = _ridge_mix(0 * values, slopes, np.ones(len(rows)))
        self.scale = max(float(np.sort(np.abs(dot(mix, values))[-PLAIN_STARTS:])[PLAIN_STARTS // 3]), 1e-30)
        lengths, strides = np.full(len(rows), 0.3 / self.scale), np.full(len(rows), 0.15)
        best_rows, best = rows, values.min(axis=1)
        has_ridges = values.shape[1] > 1
        move = slope = climb = np.zeros(0)
        for step in range(steps + has_ridges):
            is_landing = step >= steps  # A last short step, only onto the ridge.
            if step:
                along = np.einsum("kq,kqi->ki", mix, slopes)
                bend = -dot(move, along - np.einsum("kq,kqi->ki", mix, slope))
                lengths = np.where(
                    bend > 0, np.minimum(dot(move, move) / np.maximum(bend, 1e-300), 4 * lengths), 2 * lengths
                )
                strides *= np.where(dot(mix, climbs) * climb < 0, 0.4, 1.1)
            if is_landing:
                lengths, strides = np.minimum(lengths, 1e-3 / self.scale), 0 * strides
            mix = _ridge_mix(values, slopes, lengths, mix)
            slope, climb = slopes, dot(mix, climbs)
            move = lengths[:, None] * np.einsum("kq,kqi->ki", mix, slopes)
            shrink = np.minimum(1, 0.4 / np.sqrt(dot(move, move) + 1e-300))
            move, lengths, rows = move * shrink[:, None], lengths * shrink, rows.copy()
            rows[:, :-2] += move @ unwhiten
            rows[:, -2] = np.clip(rows[:, -2] + strides * np.sign(climb), 0, 1)
            rows = self._normalised(design, rows)
            values, slopes, climbs = self._slopes(design, rows)
            found = values.min(axis=1)
            if is_landing:  # So near a ridge, the mixed value is that on the ridge.
                found = dot(_ridge_mix(values, slopes, np.full(len(rows), 1e-4 / self.scale), mix), values)
            is_better = (found > best) & np.isfinite(rows).all(axis=1)
            best_rows, best = np.where(is_better[:, None], rows, best_rows), np.where(is_better, found, best)
        return best_rows, best

    def pieces(self, design: Design, scale: float, worst: float) -> Callable[[Design], Array]:
        """The ratio over `scale` at the witnesses and some samples, under mixes that make it smooth in V."""
        rows = self._normalised(design, np.vstack([self.pool, self._samples(design, 100)]))
        values, slopes, _ = self._slopes(design, rows)
        mix = np.eye(values.shape[1])[values.argmin(axis=1)]
        # Mix as freely as can be without passing the worst true value: far from a ridge, a mix is no guide.
        for length in (1e-4, 2e-3, 0.05) if values.shape[1] > 1 else ():
            freer = _ridge_mix(values, slopes, np.full(len(rows), length / self.scale), mix)
            is_fair = dot(freer, values) < worst + 0.05 * abs(worst) + 1e-6 * self.scale
            mix = np.where(is_fair[:, None], freer, mix)
        # A mixed value is an estimate from above: do not let it exceed the worst that was really found.
        over = np.maximum(dot(mix, self.values(design, rows)) - worst, 0)
        return lambda other: (dot(mix, self.values(other, rows)) - over) / scale


def _ridge_mix(values: Array, slopes: Array, lengths: Array, start: Array | None = None) -> Array:
    """For each row, the weights on the simplex that minimise mix'values + length |mix'slopes|^2 / 2.

    This is the dual of one proximal ascent step on the least of the alternatives. Weight moves between the
    best and the worst alternative in use, by an exact line search.
    """
    count, alternatives = values.shape
    if alternatives == 1:
        return np.ones((count, 1))
    rows = np.arange(count)
    mix = np.eye(alternatives)[values.argmin(axis=1)] if start is None else start.copy()
    gram = lengths[:, None, None] * (slopes @ slopes.transpose(0, 2, 1))
    diagonal = np.einsum("kqq->kq", gram)
    for _ in range(1 if alternatives == 2 else min(3 * alternatives, 24)):
        costs = values + (gram @ mix[:, :, None])[:, :, 0]
        giver = np.where(mix > 0, costs, -np.inf).argmax(axis=1)
        gains = np.maximum(costs[rows, giver, None] - costs, 0)
        bends = np.maximum(diagonal + diagonal[rows, giver, None] - 2 * gram[rows, giver], 1e-300)
        amounts = np.minimum(gains, mix[rows, giver, None] * bends) / bends
        taker = (amounts * (gains - amounts * bends / 2)).argmax(axis=1)
        mix[rows, giver] -= amounts[rows, taker]
        mix[rows, taker] += amounts[rows, taker]
    return mix
