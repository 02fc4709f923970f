"""Not trusted: a hunt for counterexamples in floating point. It can never show that a goal holds."""

import math
import random
from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .answers import Answer, Steps, refuted, unknown
from .functions import IN_FLOATS
from .poles import pole_near
from .system import System

CLIMBS = 12
STARTS = 40
MOVES = 300

Terms = list[tuple[float, list[int]]]


def decide(system: System) -> Steps[Answer]:
    try:
        landscape = _Landscape(system)
        for _ in range(CLIMBS):
            height, point = yield from landscape.climb()
            sides = zip(point, system.box, strict=True)
            offsets = [min(max(fmpq(*y.as_integer_ratio()), low), high) for y, (low, high) in sides]
            found = system.test(offsets) if height > 0 else None
            if found is None and system.judge.seeks_a_zero:
                axes = replace(system, facts=system.facts[-1:]).axes  # The divisor's. The rest stay central.
                start = [y if index in axes else fmpq(0) for index, y in enumerate(offsets)]
                found = yield from pole_near(system.judge, system.point_at(start))
            if found is not None:
                return refuted(found)
    except (ArithmeticError, ValueError):
        return unknown("the numbers are beyond the range of floats")
    return unknown("sampling met no counterexample")


class _Landscape:
    def __init__(self, system: System) -> None:
        self.random = random.Random(0)
        self.box = [(float(low), float(high)) for low, high in system.box]
        self.facts = [_terms(fact.poly) for fact in system.facts]
        self.atoms = [(IN_FLOATS[kind], _terms(argument)) for kind, argument in system.atoms]

    def height(self, point: Sequence[float]) -> float:
        """The least of the facts, each against the size of its terms, so that small scales count as much."""
        values = list(point)
        for function, terms in self.atoms:
            values.append(function(sum(_evaluated(terms, values))))
        parts = (_evaluated(terms, values) for terms in self.facts)
        return min(sum(part) / (sum(map(abs, part)) or 1) for part in parts)

    def climb(self) -> Steps[tuple[float, list[float]]]:
        starts = []
        for _ in range(STARTS):
            scale = self.random.random() ** self.random.choice((0, 1, 8))
            point = [scale * self.random.uniform(low, high) for low, high in self.box]
            starts.append((self.height(point), scale, point))
            yield
        height, scale, point = max(starts)
        step = scale / 8
        for _ in range(MOVES):
            if height > 1e-6:
                break
            trial = [
                min(max(y + self.random.gauss(0, step) * (high - low), low), high)
                for y, (low, high) in zip(point, self.box, strict=True)
            ]
            if (reached := self.height(trial)) > height:
                height, point, step = reached, trial, step * 1.5
            else:
                step *= 0.93
            yield
        return height, point


def _terms(poly: Poly) -> Terms:
    return [
        (float(coefficient), [index for index, power in enumerate(powers) for _ in range(power)])
        for powers, coefficient in poly.terms()
    ]


def _evaluated(terms: Terms, values: Sequence[float]) -> list[float]:
    return [math.prod(map(values.__getitem__, factors), start=coefficient) for coefficient, factors in terms]
