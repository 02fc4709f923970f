"""The dynamics as A x + B v + the sum of E_c p_c, in offsets x and v from the centre and its input.

Each channel has |p_c| <= a weighted sum of the sizes of some linear forms, wherever those forms and v
stay within given radii. Inputs are scaled to [-1, 1].
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from flint import fmpq, fmpq_mat
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Array, Clock, combination, short
from clfcert.numeric.dynamics import states_in
from clfcheck.core.algebra import constant_of
from clfcheck.core.problem import Interval
from clfcheck.core.sectors import sector_gains

from ..proving.feedback import box_structure
from ..proving.prover import renew_budget
from ..search import Plant
from ..search.actions import at_center, holding

SECTOR_ORDER, WIDEST_ANGLE = 4, 3.1


@dataclass(frozen=True)
class Channel:
    """`poly` is a sine, or else what is left of one equation; with an `input`, it is multiplied by that."""

    poly: Poly
    column: list[fmpq]
    forms: list[int]
    is_sine: bool = False
    input: int | None = None


@dataclass(frozen=True)
class Bound:
    """|poly - slope form| <= the sum of gains[k] |forms[k]|, before any input multiplies it."""

    gains: list[fmpq]
    slope: fmpq


class Channels:
    def __init__(self, plant: Plant, drift: list[Poly], gains: list[list[Poly]], held: list[fmpq]) -> None:
        """`gains[i][j]` multiplies input j in equation i. Raises ValueError if a slope is irrational."""
        self.plant, self.model, self.held = plant, plant.model, held
        z, size = self.model.ring.gens(), plant.size
        self.offsets = [x - c for x, c in zip(z, plant.problem.center, strict=False)]
        self.forms: list[Poly] = []
        self.channels: list[Channel] = []
        for index, (kind, angle) in enumerate(self.model.atoms, size):
            alone = z[index].monomial(0)
            if kind == "sin" and angle.total_degree() == 1 and any(column := [poly[alone] for poly in drift]):
                self.channels.append(Channel(z[index], column, [self._form(angle)], is_sine=True))
                drift = [poly - weight * z[index] for poly, weight in zip(drift, column, strict=True)]
        A, B = [self._slopes(poly) for poly in drift], [[self._start(gain) for gain in row] for row in gains]
        for i in range(size):
            rests = [(drift[i] - combination(A[i], self.offsets), None)]
            for rest, j in rests + [(gain - B[i][j], j) for j, gain in enumerate(gains[i])]:
                if not rest.is_zero():
                    forms = [self._form(self.offsets[k]) for k in states_in(self.model, rest)]
                    self.channels.append(Channel(rest, [fmpq(k == i) for k in range(size)], forms, input=j))
        self.A, self.B = fmpq_mat(A), fmpq_mat(size, len(held), [value for row in B for value in row])
        self.rows = [self._slopes(form) for form in self.forms]
        self.bound = cache(self._bound)

    @staticmethod
    def of(plant: Plant, clock: Clock) -> "Channels | None":
        """For one action at rest, or for a box of inputs that blend."""
        problem, fields = plant.problem, plant.model.fields
        drift, gains, held = list(fields[0]), list[list[Poly]]([] for _ in fields[0]), []
        if plant.actions > 1:
            boxes = [box for polys in zip(*fields, strict=True) if (box := box_structure(list(polys)))]
            is_box = plant.plan.blends and len(boxes) == plant.size and not problem.input_constraints
            if not is_box or (setting := holding(plant.model, plant.plan, clock)) is None:
                return None
            low, high = plant.plan.settings[0][1], plant.plan.settings[-1][1]
            held = [
                (2 * u - low[n] - high[n]) / (high[n] - low[n])
                for n, u in setting[1].items()
                if low[n] != high[n]
            ]
            drift, gains = (
                [mean + combination(held, slopes) for mean, slopes in boxes],
                [box[1] for box in boxes],
            )
        try:
            return Channels(plant, drift, gains, held)
        except ValueError:
            return None

    def _form(self, poly: Poly) -> int:
        self.forms += [poly] * (poly not in self.forms)
        return self.forms.index(poly)

    def _start(self, poly: Poly) -> fmpq:
        if not (value := poly if poly.is_constant() else at_center(self.model, poly)).is_constant():
            raise ValueError
        return constant_of(value)

    def _slopes(self, poly: Poly) -> list[fmpq]:
        used, one = states_in(self.model, poly), self.model.ring.constant(1)
        return [
            self._start(self.model.along(poly, {i: one})) if i in used else fmpq(0)
            for i in range(self.plant.size)
        ]

    def widest(self) -> Array:
        """The radii of the forms and then of the inputs, beyond which nothing is gained."""
        room = np.minimum(-self.plant.domain.low, self.plant.domain.high) * self.plant.widths
        radii = np.abs(np.array(self.rows, float).reshape(-1, self.plant.size)) @ room
        angles = [channel.forms[0] for channel in self.channels if channel.is_sine]
        radii[angles] = np.minimum(radii[angles], WIDEST_ANGLE)
        return np.append(radii, [1 - abs(float(v)) for v in self.held])

    def bounds(self, radii: list[fmpq]) -> list[Bound]:
        """Raises Rejected if a quotient may be undefined within the radii."""
        return [self.bound(k, tuple(radii[i] for i in each.forms)) for k, each in enumerate(self.channels)]

    def _bound(self, index: int, radii: tuple[fmpq, ...]) -> Bound:
        channel, center = self.channels[index], self.plant.problem.center
        if channel.is_sine:
            low = short(math.sin(radii[0]) / float(radii[0]) - 1e-9, 6, math.floor)
            return Bound([(1 - low) / 2], (1 + low) / 2)
        renew_budget(self.model)
        reach = dict(zip(states_in(self.model, channel.poly), radii, strict=True))
        sides = {i: Interval(center[i] - radius, center[i] + radius) for i, radius in reach.items()}
        gains = sector_gains(
            self.model, channel.poly, sides.__getitem__, {i: center[i] for i in reach}, (), SECTOR_ORDER
        )
        return Bound([short(float(gains[i]) * 1.0001 + 1e-9, 4, math.ceil) for i in reach], fmpq(0))
