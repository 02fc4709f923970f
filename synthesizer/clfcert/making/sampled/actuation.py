"""How a continuous command reaches the plant: as held inputs, as the shares of PWM, or dithered.

To dither is to pick one of two settings in each period, and to carry what is still owed of the command over
to the next, as a sigma-delta modulator does. The state plus the effect of the carry then moves as if under
the command itself.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, groupby, product

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly
from scipy.linalg import expm

from clfcert.numeric.arrays import Array
from clfcert.numeric.decimals import short
from clfcheck.core.algebra import constant_of
from clfcheck.core.problem import Ball, Interval, Problem
from clfcheck.core.sampled import Move, Stage

from .frame import Frame, middle, radius
from .gains import Discrete
from .loop import Loop, around
from .residuals import Box
from .rests import Rest, Resting, bounding_box, middles_and_radii, ranged_inputs, settings_of, target_gauge
from .writing import rounding_allowance, start_move

CARRY = Interval(fmpq(-51, 100), fmpq(51, 100))  # A half, and room for rounding.
CARRIED = Interval(fmpq(-52, 100), fmpq(52, 100))  # Its last value, which shows where the period began.
LEAST_WEIGHT = 0.01  # A setting that is needed less than this is left out.
SPARE = 1.03  # Between the suggested ellipsoid and its limits, for what the full program sees beyond it.
FORECAST_WEIGHT = 2.0  # How much nearer to its forecast than to the centre a stage tries to leave the state.
MOST_PAIRS = 60
UNMODELLED = 2e-3  # Of each command's room. Rejecting this much is worth something, even with no unknowns.


def actuations(problem: Problem) -> list["Actuation"]:
    """Those that can hold the state in the target. The ones with most say over the plant come first."""
    resting, settings = Resting(Loop.with_memory(problem, [])), settings_of(problem)
    rests = [resting.rest([setting]) for setting in settings[:MOST_PAIRS]]
    if not resting.loop.converges:  # Switching leaves a ripple.
        rests += _mixed_rests(resting)
    usable = [rest for rest in rests if rest.is_still and target_gauge(problem, rest.state) < 1]
    usable.sort(
        key=lambda r: (
            len(r.settings) == 1 and not len(r.inputs),
            round(float(target_gauge(problem, r.state)), 1),
        )
    )
    exact = [resting.exact_inputs(rest) if resting.loop.converges else None for rest in usable]
    return [
        Actuation(problem, *pair)
        for pair in zip(usable, exact, strict=True)
        if pair[1] is not None or not resting.loop.converges
    ]


def _mixed_rests(resting: Resting) -> Iterator[Rest]:
    problem, settings = resting.problem, settings_of(resting.problem)
    groups = list(map(list, combinations(settings, 2)))
    if problem.hardware.pwm and len(problem.modes) > 1:  # The inputs are the same all through a period.
        by_inputs = groupby(sorted(settings, key=lambda s: list(s[1].values())), key=lambda s: s[1])
        groups = [list(group) for _, group in by_inputs]
    for rest in map(resting.rest, groups[:MOST_PAIRS]):
        kept = [
            setting
            for setting, weight in zip(rest.settings, rest.weights, strict=True)
            if weight > LEAST_WEIGHT
        ]
        if len(kept) > 1:
            yield rest if len(kept) == len(rest.settings) else resting.rest(kept)


class Actuation:
    """The command is the ranged inputs, and then the weight of each setting but the last.

    The design's state z is the plant's when it is read, and with a delay the command that is still held then.
    """

    def __init__(self, problem: Problem, rest: Rest, exact_inputs: list[fmpq] | None) -> None:
        self.problem, self.rest, self.size = problem, rest, len(problem.states)
        self.modes, self.ranged = tuple(mode for mode, _ in rest.settings), ranged_inputs(problem)
        self.is_delayed = problem.hardware.delay > 0
        self.dithers = len(self.modes) > 1 and not (problem.hardware.pwm and len(problem.modes) > 1)
        memory = (
            ["duty"] * self.is_delayed + ["carried", "carry"]
            if self.dithers
            else [f"share{k}" for k in range(1, len(self.modes))]
        )
        self.loop = loop = Loop.with_memory(problem, memory)
        self.memory = loop.variables.registers[len(problem.inputs) :]
        self.columns = [loop.variables.index[name] for name in self.ranged]
        self.steered = [*range(self.size), *self.columns]
        self.registers = (
            self.columns + self.memory[: len(self.memory) - 2 * self.dithers]
        )  # That hold the command.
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
        self.center = list(problem.center if loop.converges else centers)
        self.space = np.array(
            [float(min(x - s.low, s.high - x)) for x, s in zip(self.center, problem.domain, strict=True)]
        )
        self.start = start_move(loop, self.modes, rest, self.held, () if self.dithers else tuple(self.memory))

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
        return np.array([[float(constant_of(f.derivative(i))) for i in variables] for f in affine])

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

    @property
    def is_bilinear(self) -> bool:
        """Whether a wider range of the command makes the plant less linear."""
        return (not self.dithers and np.ptp(self.local_slopes, axis=0).any()) or max(
            self.curved, default=0
        ) >= self.size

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

    def first_entry(self, period: fmpq) -> list[Array]:
        """The initial set, or a speck if there is none, with the command that the start holds."""
        problem, initial = self.problem, self.problem.initial
        origin = np.array([float(c) for c in self.center]) + self.ripple(period)[1]
        middles, radii = (
            (origin, 1e-3 * self.space)
            if initial is None
            else middles_and_radii(bounding_box(problem, initial))
        )
        parts = np.diag(np.maximum(radii, 1e-4 * self.space))
        first = [
            float(middle(self.start.box[i]) - u) for i, u in zip(self.registers, self.held, strict=False)
        ]
        offset = np.append(middles - origin, np.array(first) / self.room if self.is_delayed else [])
        parts = np.pad(parts, [(0, len(offset) - self.size), (0, 0)])
        return [
            offset[:, None],
            *([parts] if isinstance(initial, Ball | None) else np.hsplit(parts, self.size)),
        ]

    def discrete(
        self,
        period: fmpq,
        reach: Array,
        headroom: Array,
        hull: Sequence[Poly],
        entry: Sequence[Array],
        is_local: bool,
    ) -> Discrete:
        """The model on the box of this reach. If it `is_local`, it ignores all that is not linear."""
        size, h, weights, loop = self.size, float(period), self.rest.weights, self.loop
        boxes = [self.box(reach * (1e-3 if is_local else 1), k) for k in range(len(self.modes))]
        uncertain, commands = list(loop.uncertain), len(self.held)
        slopes = np.array(
            [self.slopes(box, k, [*self.steered, *uncertain], hull) for k, box in enumerate(boxes)]
        )
        A, B, G = np.split(np.tensordot(weights, slopes, 1), [size, size + len(self.columns)], axis=1)
        G = G * middles_and_radii(list(loop.uncertain.values()))[1]
        if self.dithers:
            G = np.hstack([G, (A @ self.pushes - self.pushes * self.leak) * h * float(CARRY.high)])

        def flow(start: float, end: float) -> Array:
            """The effect at the next reading of a steady push between these times before it."""
            ramp = np.block([[A, np.eye(size)], [np.zeros((size, 2 * size))]])
            return (expm(ramp * start) - expm(ramp * end))[:size, size:]

        early = h - float(
            self.problem.hardware.delay
        )  # For how long the new command acts before that reading.
        steady = np.hstack([B, self.pushes * self.dithers])
        old, new = flow(h, early) @ steady, flow(early, 0) @ steady
        for k, edge in enumerate([] if self.dithers else np.cumsum(weights[:-1]) * h):
            (new if edge < early else old)[:, len(self.columns) + k] = (
                expm(A * ((early - edge) % h)) @ self.pushes[:, k] * h
            )
        held = commands * self.is_delayed
        whole = np.pad(flow(h, 0), [(0, held), (0, 0)])
        B = np.vstack([new * self.room, np.eye(held, commands)])

        def step(A: Array) -> Array:
            return np.pad(np.hstack([expm(A * h), (old * self.room)[:, :held]]), [(0, held), (0, 0)])

        bends = slopes[:-1, :, :size] - slopes[-1, :, :size]
        corners = product(*([-r, r] for r in reach[size + len(self.columns) :]))
        mixes = (
            [A + np.tensordot(corner, bends, 1) for corner in corners]
            if bends.any() and not is_local
            else [A]
        )
        mixes = list(slopes[:, :, :size]) if self.dithers and bends.any() else mixes

        units, noises, residuals = (
            np.append(np.ones(size + held), self.room),
            [*(whole @ G).T, *(UNMODELLED * B).T],
            [],
        )
        frame = Frame(loop.model, loop.variables.clock, {i: boxes[0][i] for i in self.steered})
        sizes, view = (
            frame.scaling.diagonal()[1:],
            np.delete(np.diag(units), range(size, size + held), 0)[: len(self.steered)],
        )
        for k, box in enumerate([] if is_local else boxes):
            for residual in loop.linearised(self.modes[k], box, hull).residuals:
                column, bound = (
                    whole[:, residual.state] * weights[k],
                    frame.exact(residual.bound)[0].astype(float),
                )
                values, vectors = np.linalg.eigh(bound[1:, 1:] * np.outer(sizes, sizes))
                is_felt = values > 1e-9 * values.max()
                residuals += [(column, (vectors * np.sqrt(np.abs(values))).T[is_felt] / sizes @ view)] * int(
                    is_felt.any()
                )
                noises.append(column * math.sqrt(bound[0, 0]))
        inside = np.zeros((0, len(units)))
        for poly in hull:
            form = -frame.exact(poly)[0, 1:, 1:].astype(float)
            own = form.any(axis=0)
            inside = np.linalg.cholesky(form[np.ix_(own, own)]).T @ view[own] * SPARE
        errors = np.eye(size + held, size) * [float(e) for e in self.problem.hardware.sensor_error]
        ripple = self.ripple(period)[0]
        limits = (
            np.diag(units)[[*range(size), *range(size + held, len(units))]]
            / (reach / headroom - np.pad(ripple, (0, commands)))[:, None]
        )
        limits = (
            np.vstack(
                [limits, np.pad(self.constraints() * self.room * headroom[size:], [(0, 0), (size + held, 0)])]
            )
            * SPARE
        )
        noise = np.array([column for column in noises if column.any()]).reshape(-1, size + held).T
        aims = [np.pad(aim, [(0, 0), (0, held)]) for aim in self.aims(ripple)]
        return Discrete(
            list(map(step, mixes)),
            B,
            noise,
            errors[:, errors.any(axis=0)],
            residuals,
            limits,
            inside,
            aims,
            entry,
        )

    def constraints(self) -> Array:
        """Rows on the command's offset that must stay within 1: the input constraints, and the last share."""
        rows, inputs = [], self.rest.settings[0][1] | dict(zip(self.ranged, self.held, strict=False))
        for slack in self.problem.input_constraints:
            slopes = [float(constant_of(slack.derivative(i - self.size))) for i in self.columns]
            room = max(float(slack(*map(inputs.__getitem__, self.problem.inputs))), 1e-12)
            rows.append(np.pad(slopes, (0, len(self.modes) - 1)) / room)
        if len(self.modes) > 2:
            rows.append(np.pad(np.ones(len(self.modes) - 1), (len(self.columns), 0)) / self.rest.weights[-1])
        return np.reshape(rows, (len(rows), len(self.held)))

    def aims(self, ripple: Array) -> list[Array]:
        problem, state = self.problem, self.rest.state
        if problem.target is None:
            return []
        middles, radii = middles_and_radii(bounding_box(problem, problem.target))
        if isinstance(problem.target, Ball):
            return [
                np.eye(self.size)
                / max(radii[0] - np.linalg.norm(state - middles) - np.linalg.norm(ripple), radii[0] / 20)
            ]
        room = np.maximum(radii - np.abs(state - middles) - ripple, radii / 20)
        return list(np.eye(self.size)[:, None] / room)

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
            flow = expm(np.pad(slopes, [(0, len(self.columns)), (0, 0)]) * delay)[:size]
            remaining = (1 - np.cumsum(self.rest.weights[:-1])) * float(period)
            edges = [
                expm(slopes[:, :size] * t) @ b * float(period) * (t < delay)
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

    def stage(self, period: fmpq, K: Array, reach: Array, hull: tuple[Poly, ...], decay: fmpq) -> Stage:
        """The moves that apply the gain."""
        loop, z, box = self.loop, self.loop.z, self.box(reach)
        offsets = self.offsets(period, range(self.size))
        commands = [
            u + _combined(row, offsets) for row, u in zip(self.room[:, None] * K, self.held, strict=True)
        ]
        law = dict(zip(self.registers, commands, strict=False))

        def move(k: int, law: dict[int, Poly], score: Poly) -> Move:
            modes, shares = (self.modes[k : k + 1], ()) if self.dithers else (self.modes, tuple(self.memory))
            allowance = {i: rounding_allowance(loop, poly, box) for i, poly in law.items()}
            return Move(
                modes, shares, self.box(reach, k), hull, (), law, {} if loop.converges else allowance, score
            )

        if not self.dithers:
            return Stage((move(0, law, 0 * z[0]),), 1, decay, fmpq(1), fmpq(0))
        carried, carry = self.memory[-2:]
        owed, law = (
            (1 + short(self.leak * float(period), 3)) * z[carry] + commands[-1],
            law | {carried: z[carry]},
        )
        first, second = (
            move(0, law | {carry: owed - 1}, fmpq(1, 2) - owed),
            move(1, law | {carry: owed}, 0 * owed),
        )
        return Stage((first, second), 1, decay, fmpq(1), rounding_allowance(loop, first.score, box))


def _combined(weights: Array, polys: Sequence[Poly]) -> Poly:
    return sum((short(weight, 6) * poly for weight, poly in zip(weights, polys, strict=True)), 0 * polys[0])
