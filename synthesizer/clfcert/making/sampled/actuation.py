"""How a continuous command reaches the plant: as held inputs, as the shares of PWM, or dithered.

To dither is to pick one of two settings in each period, and to carry what is still owed of the command over
to the next, as a sigma-delta modulator does. The state plus the effect of the carry then moves as if under
the command itself.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property
from itertools import combinations, groupby
from typing import NamedTuple

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric.arrays import Array
from clfcert.numeric.decimals import short
from clfcert.numeric.polynomials import combination
from clfcheck.core.algebra import constant_of
from clfcheck.core.problem import Interval, Problem
from clfcheck.core.sampled import Move, Stage

from .frame import middle, radius
from .loop import Loop, around
from .outlines import Outline, Outlines, middles_and_radii
from .residuals import Box
from .rests import Rest, Resting, ranged_inputs, settings_of
from .slacks import intricate_obstacles, is_beside
from .writing import rounding_allowance, start_move

CARRY = Interval(fmpq(-51, 100), fmpq(51, 100))  # A half, and room for rounding.
CARRIED = Interval(fmpq(-52, 100), fmpq(52, 100))  # Its last value, which shows where the period began.
LEAST_WEIGHT = 0.01  # A setting that is needed less than this is left out.
FORECAST_WEIGHT = 2.0  # How much nearer to its forecast than to the centre a stage tries to leave the state.
MOST_PAIRS = 60


class End(NamedTuple):
    """The ellipsoid center + shape y, for |y| <= 1, in the states and the command that is still held."""

    center: Array
    shape: Array


def actuations(outlines: Outlines, aims: Sequence[Outline | None]) -> list["Actuation"]:
    """Those that can hold the state in the target, as near as can be to the middle of each of the aims."""
    resting, usable = Resting(Loop.with_memory(outlines)), list[Rest]()
    for aim in aims:
        rests = _usable([*_single_rests(resting, aim), *_mixed_rests(resting, aim)], outlines)
        usable += [rest for rest in rests if not any(_is_like(rest, other, outlines) for other in usable)]
    return _with_narrowed(Actuation(_loop_for(outlines, rest), rest) for rest in usable)


def exact_actuations(outlines: Outlines) -> list["Actuation"]:
    """Those under which the centre is exactly at rest. Each has one setting, as switching leaves a ripple."""
    resting = Resting(Loop.with_memory(outlines))
    rests = _usable(_single_rests(resting, outlines.target), outlines)
    held = ((rest, resting.exact_inputs(rest)) for rest in rests)
    return _with_narrowed(
        Actuation(_loop_for(outlines, r), r, inputs) for r, inputs in held if inputs is not None
    )


def _usable(rests: list[Rest], outlines: Outlines) -> list[Rest]:
    """The ones with most say over the plant come first."""
    gauge = outlines.target.gauge
    rests = [r for r in rests if r.is_still and gauge(r.state) < 1 and outlines.clearance(r.state) > 0]
    return sorted(rests, key=lambda r: (len(r.settings) + len(r.inputs) < 2, gauge(r.state).round(1)))


def _with_narrowed(found: Iterable["Actuation"]) -> list["Actuation"]:
    return [variant for each in found for variant in (each.narrowed(), each) if variant is not None]


def _is_like(rest: Rest, other: Rest, outlines: Outlines) -> bool:
    return (
        rest.settings == other.settings
        and (np.abs(rest.state - other.state) < 0.02 * outlines.domain.radii).all()
    )


def _dithers(problem: Problem, rest: Rest) -> bool:
    return len(rest.settings) > 1 and not (problem.hardware.pwm and len(problem.modes) > 1)


def _loop_for(outlines: Outlines, rest: Rest) -> Loop:
    if _dithers(outlines.problem, rest):
        return Loop.with_memory(
            outlines, ["duty"] * (outlines.problem.hardware.delay > 0) + ["carried", "carry"]
        )
    return Loop.with_memory(outlines, [f"share{k}" for k in range(1, len(rest.settings))])


def _single_rests(resting: Resting, near: Outline | None) -> list[Rest]:
    return [resting.rest([setting], near) for setting in settings_of(resting.problem)[:MOST_PAIRS]]


def _mixed_rests(resting: Resting, near: Outline | None) -> Iterator[Rest]:
    problem, settings = resting.problem, settings_of(resting.problem)
    groups = list(map(list, combinations(settings, 2)))
    if problem.hardware.pwm and len(problem.modes) > 1:  # The inputs are the same all through a period.
        by_inputs = groupby(sorted(settings, key=lambda s: list(s[1].values())), key=lambda s: s[1])
        groups = [list(group) for _, group in by_inputs]
    for rest in (resting.rest(group, near) for group in groups[:MOST_PAIRS]):
        kept = [
            setting
            for setting, weight in zip(rest.settings, rest.weights, strict=True)
            if weight > LEAST_WEIGHT
        ]
        if len(kept) > 1:
            yield rest if len(kept) == len(rest.settings) else resting.rest(kept, near)


class Actuation:
    """The command is the ranged inputs, and then the weight of each setting but the last.

    The design's state z is the plant's when it is read, and with a delay the command that is still held then.
    """

    def __init__(self, loop: Loop, rest: Rest, exact_inputs: list[fmpq] | None = None) -> None:
        self.loop, self.rest, self.size, problem = loop, rest, loop.size, loop.problem
        self.problem, self.is_waypoint = problem, False
        self.is_exact = exact_inputs is not None  # Then it rests at the centre, and nothing may be rounded.
        self.modes, self.ranged = tuple(mode for mode, _ in rest.settings), ranged_inputs(problem)
        self.is_delayed, self.dithers = problem.hardware.delay > 0, _dithers(problem, rest)
        self.memory = loop.variables.registers[len(problem.inputs) :]
        self.columns = [loop.variables.index[name] for name in self.ranged]
        self.steered = [*range(self.size), *self.columns]
        # These hold the command.
        self.registers = self.columns + self.memory[: len(self.memory) - 2 * self.dithers]
        self.speeds = Resting(loop).speeds(rest.settings, rest.state, rest.inputs)
        self.pushes = (self.speeds[:-1] - self.speeds[-1]).T  # Of each weight.

        sides = [*self.ranged.values(), *[Interval(fmpq(0), fmpq(1))] * (len(self.modes) - 1)]
        held, widths = np.append(rest.inputs, rest.weights[:-1]), middles_and_radii(problem.domain)[1]
        self.held = exact_inputs or [
            middle(around(u, float(radius(s)))) for u, s in zip(held, sides, strict=True)
        ]
        self.room = np.array(
            [float(min(u - s.low, s.high - u)) for u, s in zip(self.held, sides, strict=True)]
        )
        centers = (middle(around(x, 1e-2 * width)) for x, width in zip(rest.state, widths, strict=True))
        self.center = list(problem.center if self.is_exact else centers)
        self.space = np.array(
            [float(min(x - s.low, s.high - x)) for x, s in zip(self.center, problem.domain, strict=True)]
        )
        self.start = start_move(loop, self.modes, rest, self.held, () if self.dithers else tuple(self.memory))

    def passing(self, rest: Rest) -> "Actuation":
        """The same means of steering, for a rest point on the way."""
        other = Actuation(self.loop, rest)
        other.is_waypoint = True
        return other

    def narrowed(self) -> "Actuation | None":
        """With a box that is clear of the intricate sets to avoid, if they reach into this one's."""
        model, other = self.loop.model, copy(self)
        obstacles = intricate_obstacles(model)
        for step in range(60):
            other.space = self.space * 0.95**step
            if all(
                is_beside(model, part, other.box(np.append(other.space, self.room))) for part in obstacles
            ):
                return other if step else None
        return None

    def box(self, reach: Array, k: int = 0) -> dict[int, Interval]:
        """For setting k, given how far each state and each command may stray."""
        values = {
            self.loop.variables.index[name]: Interval(u, u) for name, u in self.rest.settings[k][1].items()
        }
        sides = [
            around(c, r, math.floor)
            for c, r in zip([*self.center, *self.held], reach * (1 - 1e-9), strict=True)
        ]
        box = dict(zip([*range(self.size), *self.registers], sides, strict=False))
        return box | values | dict(zip(self.memory[-2:] * self.dithers, (CARRIED, CARRY), strict=False))

    def slopes(self, box: Box, k: int, variables: Sequence[int], hull: Sequence[Poly] = ()) -> Array:
        affine = self.loop.linearised(self.modes[k], box, hull).affine
        speeds = [f - x * self.problem.is_discrete for f, x in zip(affine, self.loop.z, strict=False)]
        return np.array([[float(constant_of(f.derivative(i))) for i in variables] for f in speeds])

    @cached_property
    def curved(self) -> list[int]:
        """The places in `steered` of the variables that stand in quadratic terms."""
        boxes = [self.box(1e-3 * np.append(self.space, self.room), k) for k in range(len(self.modes))]
        found = {
            i
            for mode, box in zip(self.modes, boxes, strict=True)
            for i in self.loop.expansion(box).curved(self.loop.field(mode))
        }
        return sorted(map(self.steered.index, found))

    def hull(self, spread: Array) -> tuple[Poly, ...]:
        """The ellipsoid of this spread of the states and commands, if there are quadratic terms to bound on
        it."""
        if len(self.curved) < 2:
            return ()
        offsets = [self.loop.z[self.steered[k]] - [*self.center, *self.held][k] for k in self.curved]
        rows = np.linalg.cholesky(np.linalg.inv(spread[np.ix_(self.curved, self.curved)])).T
        return (1 - sum((_combined(row, offsets) ** 2 for row in rows), 0 * offsets[0]),)

    @cached_property
    def local_slopes(self) -> Array:
        """For each setting, the Jacobian at rest in the states and the ranged inputs."""
        reach = 1e-3 * np.append(self.space, self.room)
        return np.array([self.slopes(self.box(reach, k), k, self.steered) for k in range(len(self.modes))])

    @cached_property
    def is_bilinear(self) -> bool:
        """Whether a wider range of the command makes the plant less linear."""
        model, one = self.loop.model, self.loop.ring.constant(1)
        gains = [
            model.along(f, {i: one})
            for mode in self.modes
            for f in self.loop.field(mode)
            for i in self.columns
        ]
        is_curved = any(model.along(gain, {i: one}) for gain in gains for i in self.steered)
        return is_curved or (not self.dithers and bool(np.ptp(self.local_slopes, axis=0).any()))

    @cached_property
    def pace(self) -> float:
        """About the fastest rate at which the plant moves by itself, or can be moved across the domain."""
        own = np.abs(np.linalg.eigvals(self.local_slopes[:, :, : self.size])).max()
        pushed = (
            np.hstack([self.local_slopes[0, :, self.size :], self.pushes]) * self.room / self.space[:, None]
        )
        return float(max(own, np.abs(pushed).max(initial=0))) or 1.0

    @cached_property
    def leak(self) -> float:
        """The rate at which the plant by itself undoes what is carried over, and so the law may forget it."""
        A = np.tensordot(self.rest.weights, self.local_slopes, 1)[:, : self.size]
        push = self.pushes[:, 0] / self.space
        return float(push @ (A @ self.pushes[:, 0] / self.space) / (push @ push))

    def ripple(self, period: fmpq, at: float | None = None) -> tuple[Array, Array]:
        """How far each state strays from its mean within a period, and where it is when read, or `at` a clock
        time."""
        if self.dithers or len(self.modes) == 1:
            return np.abs(self.pushes).sum(axis=1) * float(period * CARRY.high), np.zeros(self.size)
        weights = self.rest.weights
        path = np.cumsum([0 * self.speeds[0], *self.speeds * weights[:, None] * float(period)], axis=0)
        path -= weights @ (path[1:] + path[:-1]) / 2
        reading = float(1 - self.problem.hardware.delay / period) if at is None else at
        return np.abs(path).max(axis=0), np.array(
            [np.interp(reading, np.cumsum([0, *weights]), x) for x in path.T]
        )

    def entry(self, period: fmpq, end: "End | None") -> list[Array]:
        """Ellipsoids in z whose sum holds the end of the last stage, or else the initial set with the command
        that the start holds. If there is none, a speck stands for it."""
        here = np.array([*self.center, *self.held * self.is_delayed], float)
        units = np.append(np.ones(self.size), self.room)[: len(here)]
        if end is not None:
            offset, shape = (end.center - here) / units, end.shape / units[:, None]
            return [shape, offset[:, None]] if offset.any() else [shape]
        here[: self.size] += self.ripple(period)[1]
        middles, radii, is_round = self.loop.outlines.initial or (here[: self.size], 1e-3 * self.space, True)
        first = [float(middle(self.start.box[i])) for i in self.registers]
        offset = (np.append(middles, first)[: len(here)] - here) / units
        parts = np.eye(len(here), self.size) * np.maximum(radii, 1e-4 * self.space)
        return [offset[:, None], *([parts] if is_round else np.hsplit(parts, self.size))]

    def end(self, Q: Array) -> "End":
        here = np.array([*self.center, *self.held * self.is_delayed], float)
        return End(here, np.linalg.cholesky(Q) * np.append(np.ones(self.size), self.room)[: len(here), None])

    def offsets(self, period: fmpq, states: Sequence[int]) -> list[Poly]:
        """z, with these variables for the states."""
        z, swings = self.loop.z, self.ripple(period)[1]
        offsets = [
            z[i] - c - short(swing, 4) for i, c, swing in zip(states, self.center, swings, strict=True)
        ]
        if self.dithers:
            offsets = [
                x + short(b * float(period), 5) * z[self.memory[-1]]
                for x, b in zip(offsets, self.pushes[:, 0], strict=True)
            ]
        held = zip(self.registers, self.held, self.room, strict=False)
        return offsets + [(z[i] - u) * short(1 / room, 6) for i, u, room in held] * self.is_delayed

    def size_at_end(self, period: fmpq, Q: Array) -> Poly:
        """z' Q^-1 z as a move ends. With a delay, it also counts how far the state is from its forecast."""
        loop, size, delay = self.loop, self.size, float(self.problem.hardware.delay)
        offsets = self.offsets(period, loop.variables.readings or range(size))
        squares = [_combined(row, offsets) for row in np.linalg.inv(np.linalg.cholesky(Q))]
        if self.is_delayed and not self.dithers:
            slopes = np.tensordot(self.rest.weights, self.local_slopes, 1)
            flow = loop.evolution(np.pad(slopes, [(0, len(self.columns)), (0, 0)]), delay)[:size]
            remaining = (1 - np.cumsum(self.rest.weights[:-1])) * float(period)
            edges = [
                loop.evolution(slopes[:, :size], t) @ b * float(period) * (t < delay)
                for t, b in zip(remaining, self.pushes.T, strict=True)
            ]
            forecast = np.column_stack([flow, *edges]) * np.append(np.ones(size), self.room)
            swings = self.ripple(period, at=0)[1]
            misses = [
                loop.z[i] - self.center[i] - short(swings[i], 4) - _combined(forecast[i], offsets)
                for i in range(size)
            ]
            squares += [
                _combined(row * FORECAST_WEIGHT, misses)
                for row in np.linalg.inv(np.linalg.cholesky(Q[:size, :size]))
            ]
        return sum((square**2 for square in squares), 0 * offsets[0])

    def stage(self, period: fmpq, K: Array, reach: Array, hull: tuple[Poly, ...], earlier: Box) -> Stage:
        """The moves that apply the gain. Its first reading may come from anywhere in the `earlier` box."""
        loop, z, box = self.loop, self.loop.z, self.box(reach)
        for i in box.keys() & earlier.keys():
            half = max(radius(box[i]), *(abs(end - middle(box[i])) for end in earlier[i]))
            box[i] = Interval(middle(box[i]) - half, middle(box[i]) + half)
        offsets = self.offsets(period, range(self.size))
        commands = [
            u + _combined(row, offsets) for row, u in zip(self.room[:, None] * K, self.held, strict=True)
        ]
        law = dict(zip(self.registers, commands, strict=False))

        def move(k: int, law: dict[int, Poly], score: Poly) -> Move:
            modes, shares = (self.modes[k : k + 1], ()) if self.dithers else (self.modes, tuple(self.memory))
            allowance = {i: rounding_allowance(loop, poly, box) for i, poly in law.items()}
            return Move(
                modes, shares, self.box(reach, k), hull, (), law, {} if self.is_exact else allowance, score
            )

        if not self.dithers:
            return Stage((move(0, law, 0 * z[0]),), 1, fmpq(0), fmpq(1), fmpq(0))
        carried, carry = self.memory[-2:]
        owed, law = (
            (1 + short(self.leak * float(period), 3)) * z[carry] + commands[-1],
            law | {carried: z[carry]},
        )
        first, second = (
            move(0, law | {carry: owed - 1}, fmpq(1, 2) - owed),
            move(1, law | {carry: owed}, 0 * owed),
        )
        return Stage((first, second), 1, fmpq(0), fmpq(1), rounding_allowance(loop, first.score, box))


def _combined(weights: Array, polys: Sequence[Poly]) -> Poly:
    return combination((short(weight, 6) for weight in weights), polys)
