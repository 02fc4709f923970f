"""For a goal with `near`: a tiny box that the checker can show to hold a rest point."""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
from flint import arb, fmpq

from clfcert.errors import NotFound
from clfcert.numeric import Array, Dynamics, exact, text_of
from clfcheck.core.balls import Balls, exactly, precision
from clfcheck.core.limits import Budget
from clfcheck.core.model import Model
from clfcheck.core.problem import Choices, Problem, Where, parts_of
from clfcheck.core.rest import about_rest, rest_form

WINDOW = 0.01  # Of the domain's width.
DRIFT = 1e-6  # Of the width: how far the state may move for the sake of a shorter number.
RADIUS_DIGITS = 18  # Below the width.
INPUT_FREEDOM = 1e3  # Newton's steps move the inputs in preference to the states.
NEEDS_REGION = 'a region goal is needed. Ask for kind = "region", with a small target about that point.'


def located(problem: Problem) -> Problem:
    """The problem about its rest point. Raises NotFound if there is none to be shown."""
    if problem.rest is not None:
        return problem
    if problem.is_near:
        return _located(problem)
    # A feedback must know the input that holds the centre exactly, and functions may make that irrational.
    if (
        problem.version > 1
        and problem.inputs
        and "near" in problem.kind.optional
        and not problem.needs_sampling
    ):
        with suppress(NotFound):
            moved = _located(problem)
            return moved if moved.rest and moved.rest.radii else problem
    return problem


def _located(problem: Problem) -> Problem:
    finite = {name: side.values for name, side in problem.inputs.items() if isinstance(side, Choices)}
    cause = ""
    for mode, values in product(problem.modes, product(*finite.values())):
        search = _Search(problem, mode, dict(zip(finite, values, strict=True)))
        for rest in search.boxes():
            if rest["radius"] and (reason := _needs_rational(problem)):
                cause = reason
                continue
            moved = about_rest(problem, rest, False, Budget())
            if all(holds for holds, _ in rest_form(moved, Budget())):
                return moved
            cause = cause or (_needs_rational(problem) if problem.unknowns else "")
        cause = cause or search.miss
    raise NotFound(
        cause or "no rest point could be shown to exist near that point, with an admissible input."
    )


def rest_entry(problem: Problem) -> dict[str, Any]:
    """What a claim says of the rest point."""
    return {"rest": _written(*problem.rest[:3])} if problem.rest else {}


def near_line(problem: Problem, state: Array) -> str:
    """To paste into a spec."""
    widths = [float(high - low) for low, high in problem.domain]
    values = (round(x, 6 - math.floor(math.log10(w))) + 0.0 for x, w in zip(state, widths, strict=True))
    return (
        "near = { " + ", ".join(f"{x} = {v:.12g}" for x, v in zip(problem.states, values, strict=True)) + " }"
    )


def _written(mode: str, point: dict[str, fmpq], radii: dict[str, fmpq]) -> dict[str, Any]:
    texts = ({name: text_of(value) for name, value in table.items()} for table in (point, radii))
    return {"mode": mode, **dict(zip(("point", "radius"), texts, strict=True))}


def _needs_rational(problem: Problem) -> str:
    if problem.unknowns:
        return f"the unknowns move the rest point, or it is not rational: {NEEDS_REGION}"
    if problem.needs_sampling:
        return f"the rest point is not rational, and a sampled law cannot hold it exactly: {NEEDS_REGION}"
    has_where = any(isinstance(part, Where) for part in parts_of(problem.initial))
    return "with a rest point that is not rational, the initial set cannot use `where` yet." * has_where


class _Search:
    """A point holds the states, the inputs and the unknowns, which stay at the middle of their ranges."""

    def __init__(self, problem: Problem, mode: str, choices: dict[str, fmpq]) -> None:
        self.problem, self.mode, self.size, self.miss = problem, mode, len(problem.states), ""
        self.names = [*problem.states, *problem.inputs]
        ranges = [(choices[u],) * 2 if u in choices else side for u, side in problem.inputs.items()]
        sides: list[Any] = [*problem.domain, *ranges, *problem.unknowns.values()]
        self.start = [*problem.center, *((low + high) / 2 for low, high in sides[self.size :])]
        self.widths = np.array([float(high - low) for low, high in sides])
        self.pinned = {i: c for i, c in enumerate(self.start) if i >= len(self.names) or not self.widths[i]}
        self.pinned |= {} if problem.is_near else dict(enumerate(problem.center))
        self.model = Model.open(problem, [*self.names, *problem.unknowns], self.start, Budget())
        field = self.model.fields[list(problem.modes).index(mode)]
        self.field = [
            f - int(problem.is_discrete) * x for f, x in zip(field, self.model.ring.gens(), strict=False)
        ]
        self.dynamics = Dynamics(self.model)
        self.table = self.dynamics.evaluator(self.field)

    def linearised(self, offsets: Array) -> tuple[Array, Array]:
        values = self.table(self.dynamics.lifted(offsets + 1e-60j * np.eye(len(offsets))))
        return values[0].real, values.imag.T * 1e60

    def solved(self, offsets: Array, pinned: dict[int, fmpq]) -> Array | None:
        """By Newton's method, with the least steps."""
        offsets, freedom = (
            offsets.copy(),
            self.widths * np.where(np.arange(len(offsets)) < self.size, 1, INPUT_FREEDOM),
        )
        for i, value in pinned.items():
            offsets[i], freedom[i] = float(value - self.start[i]), 0
        for _ in range(40):
            speeds, slopes = self.linearised(offsets)
            if not np.isfinite(slopes).all() or not np.isfinite(speeds).all():
                return None
            scales = np.abs(slopes) @ self.widths + 1e-300
            if (np.abs(speeds) <= 1e-13 * scales).all():
                return offsets
            step = np.linalg.lstsq(slopes * freedom / scales[:, None], speeds / scales, None)[0] * freedom
            offsets -= step / max(1, 2 * np.abs(step / (self.widths + 1e-300)).max())
        return None

    def distance(self, offsets: Array) -> float:
        return float(np.abs(offsets[: self.size] / self.widths[: self.size]).max())

    def boxes(self) -> Iterator[dict[str, Any]]:
        """With as many short exact numbers as can be. One may be exact only in floats, so fewer follow."""
        if (found := self.solved(np.zeros(len(self.start)), self.pinned)) is None:
            return
        if self.distance(found) > WINDOW:
            line = near_line(self.problem, found[: self.size] + [float(c) for c in self.problem.center])
            self.miss = (
                f"no rest point was found within 1% of the domain's width of near. There is one at {line}."
            )
            return
        for state_digits in (12, 4, 0):
            pinned, point = dict(self.pinned), found
            for i in (i for i in reversed(range(len(self.names))) if i not in self.pinned):
                for value in self.shorter(i, point[i], state_digits if i < self.size else 12):
                    moved = self.solved(point, pinned | {i: value})
                    if moved is not None and self.distance(moved - found) <= DRIFT:
                        pinned[i], point = value, moved
                        break
            if (box := self.box(point, pinned)) is not None:
                yield box

    def shorter(self, i: int, offset: float, most_digits: int) -> Iterator[fmpq]:
        value, width = float(self.start[i]) + offset, self.widths[i]
        simple = Fraction(value).limit_denominator(1000)
        grids = (fmpq(10) ** (math.floor(math.log10(width)) - k) for k in range(most_digits))
        options = [fmpq(simple.numerator, simple.denominator)] * bool(abs(simple - value) < 1e-12 * width)
        options = options * bool(most_digits) + [round(value / float(grid)) * grid for grid in grids]
        return (option for option in dict.fromkeys(options) if abs(float(option) - value) < WINDOW * width)

    def box(self, offsets: Array, pinned: dict[int, fmpq]) -> dict[str, Any] | None:
        """Newton's method once more, with the residuals in balls."""
        point: dict[int, Any] = {i: c + exact(offsets[i]) for i, c in enumerate(self.start)} | pinned
        free, slopes = [i for i in point if i not in pinned], self.linearised(offsets)[1]
        units = {i: fmpq(10) ** (math.floor(math.log10(self.widths[i])) - RADIUS_DIGITS) for i in free}
        scales = np.abs(slopes) @ self.widths + 1e-300
        for _ in range(4 * bool(free)):
            with precision(256):
                at = Balls(self.model.algebra, point).on(dict.fromkeys(point, arb(0)))
                if not all(at(f).is_finite() for f in self.field):
                    return None
                speeds = np.array([float(exactly(at(f).mid())) for f in self.field])
            steps = np.linalg.lstsq((slopes * self.widths / scales[:, None])[:, free], speeds / scales, None)[
                0
            ]
            for i, step in zip(free, steps * self.widths[free], strict=True):
                point[i] = ((point[i] - exact(step)) / units[i] * 10).floor() * units[i] / 10
        named = dict(zip(self.names, point.values(), strict=False))
        return _written(self.mode, named, {self.names[i]: unit for i, unit in units.items()})
