"""The plant from one reading to the next, as a linear model with bounded residuals, for choosing a gain."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric.arrays import Array
from clfcheck.core.algebra import constant_of

from .actuation import CARRY, Actuation
from .frame import Frame
from .gains import Discrete
from .outlines import middles_and_radii
from .residuals import Box

SPARE = 1.03  # Between the suggested ellipsoid and its limits, for what the full program sees beyond it.
UNMODELLED = 2e-3  # Of each command's room. Rejecting this much is worth something, even with no unknowns.


class Surrogate:
    """Each command must stay within its reach divided by `headroom`."""

    def __init__(self, actuation: Actuation, period: fmpq, headroom: float, entry: Sequence[Array]) -> None:
        self.actuation, self.loop, self.problem, self.entry = (
            actuation,
            actuation.loop,
            actuation.problem,
            entry,
        )
        self.size, self.commands, self.h = actuation.size, len(actuation.held), float(period)
        self.held = self.commands * actuation.is_delayed  # Rows of the state that hold the last command.
        self.headroom = np.append(np.ones(self.size), np.full(self.commands, headroom))
        self.ripple = actuation.ripple(period)[0]
        units = np.diag(np.append(np.ones(self.size + self.held), actuation.room))
        self.view = np.delete(units, range(self.size, self.size + self.held), 0)  # The offsets, from (z, v).

    def model(self, reach: Array, hull: Sequence[Poly] = (), is_local: bool = False) -> Discrete:
        """On the box of this reach. If it `is_local`, it ignores all that is not linear."""
        actuation, size, held, uncertain = self.actuation, self.size, self.held, self.loop.uncertain
        boxes = [actuation.box(reach * (1e-3 if is_local else 1), k) for k in range(len(actuation.modes))]
        variables = [*actuation.steered, *uncertain]
        slopes = np.array([actuation.slopes(box, k, variables, hull) for k, box in enumerate(boxes)])
        A, B, G = np.split(
            np.tensordot(actuation.rest.weights, slopes, 1), [size, len(actuation.steered)], axis=1
        )
        G = G * middles_and_radii(list(uncertain.values()))[1]
        if actuation.dithers:
            carried = A @ actuation.pushes - actuation.pushes * actuation.leak
            G = np.hstack([G, carried * self.h * float(CARRY.high)])
        old, new = self.effects(A, B)
        whole, B = (
            np.pad(self.push(A, self.h, 0), [(0, held), (0, 0)]),
            np.vstack([new, np.eye(held, self.commands)]),
        )
        steps = [
            np.pad(np.hstack([self.loop.evolution(mix, self.h), old[:, :held]]), [(0, held), (0, 0)])
            for mix in self.mixes(A, slopes[:, :, :size], reach * (not is_local))
        ]
        residuals, offsets, inside = self.residuals(boxes, hull, whole) if not is_local else ([], [], [])
        noises = [column for column in [*(whole @ G).T, *(UNMODELLED * B).T, *offsets] if column.any()]
        errors = np.eye(size + held, size) * np.array(self.problem.hardware.sensor_error, float)
        return Discrete(
            steps,
            B,
            np.reshape(noises, (-1, size + held)).T,
            errors[:, errors.any(axis=0)],
            residuals,
            self.limits(reach),
            np.reshape(inside, (-1, self.view.shape[1])),
            [np.pad(aim, [(0, 0), (0, held)]) for aim in self.aims()],
            self.entry,
        )

    def push(self, A: Array, start: float, end: float) -> Array:
        """The effect at the next reading of a steady push between these times before it."""
        ramp = np.block([[A, np.eye(self.size)], [np.zeros((self.size, 2 * self.size))]])
        return (self.loop.evolution(ramp, start) - self.loop.evolution(ramp, end))[: self.size, self.size :]

    def effects(self, A: Array, B: Array) -> tuple[Array, Array]:
        """Of the old command and of the new one, at the next reading."""
        actuation, h = self.actuation, self.h
        early = h - float(
            self.problem.hardware.delay
        )  # For how long the new command acts before that reading.
        steady = np.hstack([B, actuation.pushes * actuation.dithers])
        old, new = self.push(A, h, early) @ steady, self.push(A, early, 0) @ steady
        for k, edge in enumerate([] if actuation.dithers else np.cumsum(actuation.rest.weights[:-1]) * h):
            effect = self.loop.evolution(A, (early - edge) % h) @ actuation.pushes[:, k] * h
            (new if edge < early else old)[:, B.shape[1] + k] = effect
        return old * actuation.room, new * actuation.room

    def mixes(self, A: Array, each: Array, reach: Array) -> list[Array]:
        """The extremes of the Jacobian, as the weights of the settings vary."""
        bends, swings = each[:-1] - each[-1], reach[len(self.actuation.steered) :]
        if bends.any() and self.actuation.dithers:
            return list(each)
        if not (bends.any() and swings.any()):
            return [A]
        return [A + np.tensordot(corner, bends, 1) for corner in product(*([-r, r] for r in swings))]

    def residuals(
        self, boxes: Sequence[Box], hull: Sequence[Poly], whole: Array
    ) -> tuple[list[tuple[Array, Array]], list[Array], list[Array]]:
        """The part of each that vanishes at rest; the part that does not; and the rows of the hull."""
        actuation, loop = self.actuation, self.loop
        frame = Frame(loop.model, loop.variables.clock, {i: boxes[0][i] for i in actuation.steered})
        sizes, view = frame.scaling.diagonal()[1:], self.view[: len(actuation.steered)]
        residuals, offsets, inside = [], [], []
        for mode, box, weight in zip(actuation.modes, boxes, actuation.rest.weights, strict=True):
            for residual in loop.linearised(mode, box, hull).residuals:
                column, bound = (
                    whole[:, residual.state] * weight,
                    frame.exact(residual.bound)[0].astype(float),
                )
                values, vectors = np.linalg.eigh(bound[1:, 1:] * np.outer(sizes, sizes))
                if (is_felt := values > 1e-9 * values.max()).any():
                    residuals.append((column, (vectors * np.sqrt(np.abs(values))).T[is_felt] / sizes @ view))
                offsets.append(column * math.sqrt(bound[0, 0]))
        for poly in hull:
            form = -frame.exact(poly)[0, 1:, 1:].astype(float)
            own = form.any(axis=0)
            inside += list(np.linalg.cholesky(form[np.ix_(own, own)]).T @ view[own] * SPARE)
        return residuals, offsets, inside

    def limits(self, reach: Array) -> Array:
        sides = self.view / (reach / self.headroom - np.pad(self.ripple, (0, self.commands)))[:, None]
        constraints = self.constraints() * self.headroom[self.size :] @ self.view[self.size :]
        return np.vstack([sides, constraints]) * SPARE

    def constraints(self) -> Array:
        """Rows on the command's offset that must stay within 1: the input constraints, and the last share."""
        actuation, shares = self.actuation, len(self.actuation.modes) - 1
        inputs = actuation.rest.settings[0][1] | dict(zip(actuation.ranged, actuation.held, strict=False))
        rows = []
        for slack in self.problem.input_constraints:
            slopes = [float(constant_of(slack.derivative(i - self.size))) for i in actuation.columns]
            room = max(float(slack(*map(inputs.__getitem__, self.problem.inputs))), 1e-12)
            rows.append(np.pad(slopes, (0, shares)) / room)
        if shares > 1:
            rows.append(np.pad(np.ones(shares), (len(actuation.columns), 0)) / actuation.rest.weights[-1])
        return np.reshape(rows, (len(rows), self.commands))

    def walled(self, model: Discrete, Q: Array) -> Discrete:
        """With a plane in front of each set to avoid, where this ellipsoid would first touch it."""
        spread, walls = Q[: self.size, : self.size], []
        for way in self.loop.outlines.ways_to_obstacles(self.actuation.rest.state, spread):
            normal = np.linalg.solve(spread, way)
            room = max(normal @ way - np.abs(normal) @ self.ripple, 1e-3 * normal @ way)
            walls.append(normal / room @ self.view[: self.size] * SPARE)
        return replace(model, limits=np.vstack([model.limits, *walls]))

    def aims(self) -> list[Array]:
        if self.problem.target is None or self.actuation.is_waypoint:
            return []
        middles, radii, is_round = self.loop.outlines.target
        offset = self.actuation.rest.state - middles
        if is_round:
            room = radii[0] - np.linalg.norm(offset) - np.linalg.norm(self.ripple)
            return [np.eye(self.size) / max(room, radii[0] / 20)]
        return list(np.eye(self.size)[:, None] / np.maximum(radii - np.abs(offset) - self.ripple, radii / 20))
