"""The parts of a sampled claim that no search chooses, and the claim as a certificate holds it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric.decimals import exact, polynomial_text, short, text_of
from clfcert.numeric.polynomials import centered, factors_of
from clfcheck.core.problem import Interval
from clfcheck.core.sampled import Move, Stage

from ..rest_points import rest_entry
from .frame import middle, radius
from .loop import Loop
from .residuals import Box
from .rests import Rest, ranged_inputs

SINGLE_ROUNDING = 2.0**-24


def rounding_allowance(loop: Loop, poly: Poly, box: Box) -> fmpq:
    """Well above what evaluating it in single precision, about the middle of the box, can be off by."""
    errors = dict(enumerate(loop.problem.hardware.sensor_error))
    shifted = centered(poly, [middle(box[i]) if i in box else fmpq(0) for i in range(len(loop.z))])
    total = 0.0
    for powers, coefficient in shifted.terms():
        reach = [float(radius(box[i]) + errors.get(i, 0)) for i in factors_of(powers)]
        cancelled = sum(
            abs(float(middle(box[i]))) / r for i, r in zip(factors_of(powers), reach, strict=True)
        )
        total += abs(float(coefficient)) * math.prod(reach) * (len(shifted) + 8 + 3 * cancelled)
    return short(3 * SINGLE_ROUNDING * total, 1, math.ceil)


def start_move(
    loop: Loop, modes: Sequence[str], rest: Rest, held: Sequence[fmpq], shares: tuple[int, ...]
) -> Move:
    """The command of `init`: the fallback if there is one, and otherwise about that which holds the plant
    still."""
    problem, index = loop.problem, loop.variables.index
    inputs = rest.settings[0][1] | {
        name: single(u) for name, u in zip(ranged_inputs(problem), held, strict=False)
    }
    weights = [single(short(weight, 3)) for weight in rest.weights]
    mode: str | None = None if shares else modes[0]
    if problem.hardware.fallback is not None:
        mode, inputs = problem.hardware.fallback
    elif shares and 0 < problem.hardware.delay != problem.hardware.period:  # Then only part of a period runs.
        mode = modes[int(np.argmax(rest.weights))]
    if mode is not None:
        weights = [fmpq(int(mode == other)) for other in modes]
    memory = loop.variables.registers[len(inputs) :]
    values = {index[name]: u for name, u in inputs.items()} | dict.fromkeys(memory, fmpq(0))
    values |= dict(zip(shares or memory[:-2], weights, strict=False))
    box = {i: Interval(u, u) for i, u in values.items()}
    for name, (low, high) in ranged_inputs(problem).items():  # The C must be able to hold a value of the box.
        if single(u := inputs[name]) != u:
            box[index[name]] = Interval(max(low, u - abs(u) / 10**6), min(high, u + abs(u) / 10**6))
    return Move(
        tuple(modes) if mode is None else (mode,), shares * (mode is None), box, (), (), {}, {}, 0 * loop.z[0]
    )


def single(value: fmpq) -> fmpq:
    return exact(float(np.float32(float(value))))


@dataclass(frozen=True)
class Controller:
    """A finished design. The basin is V < 1."""

    loop: Loop
    period: fmpq
    V: Poly
    start: Move
    stages: Sequence[Stage]

    @property
    def arrival(self) -> fmpq:
        problem, samples = self.loop.problem, sum(stage.samples for stage in self.stages)
        return problem.hardware.delay + self.period * (samples - (not problem.is_discrete))

    @property
    def is_in_time(self) -> bool:
        return self.loop.problem.within is None or self.arrival <= self.loop.problem.within

    def document(self) -> dict[str, Any]:
        variables, box = self.loop.variables, self.stages[0].moves[0].box
        names, inputs = variables.names, len(self.loop.problem.inputs)
        claim = rest_entry(self.loop.problem) | {"V": self.text(self.V, box), "level": "1"}
        if self.loop.problem.kind.converges:
            claim["alpha"] = self.text(self.alpha(), box)
        claim |= {"period": text_of(self.period), "clock": names[variables.clock]}
        own = {"memory": variables.registers[inputs:], "readings": variables.readings}
        claim |= {key: [names[i] for i in indices] for key, indices in own.items() if indices}
        return claim | {"start": self.move(self.start), "stages": list(map(self.stage, self.stages))}

    def alpha(self) -> Poly:
        """So small that any margin of W covers it."""
        loop, box = self.loop, self.stages[-1].moves[0].box
        terms = (
            short(1e-9 / float(radius(box[i])) ** 2, 1) * (loop.z[i] - c) ** 2
            for i, c in enumerate(loop.problem.center)
        )
        return sum(terms, 0 * loop.z[0])

    def stage(self, stage: Stage) -> dict[str, Any]:
        entries = {
            "samples": str(stage.samples),
            "decay": text_of(stage.decay),
            "exit_level": text_of(stage.exit_level),
        }
        return (
            entries
            | ({"tie": text_of(stage.tie)} if stage.tie else {})
            | {"moves": list(map(self.move, stage.moves))}
        )

    def move(self, move: Move) -> dict[str, Any]:
        names = self.loop.variables.names
        entries = {
            "modes": list(move.modes),
            "shares": [names[i] for i in move.shares],
            "box": {names[i]: list(map(text_of, side)) for i, side in sorted(move.box.items())},
            "hull": [self.text(poly, move.box) for poly in move.hull],
            "law": {names[i]: self.text(poly, move.box) for i, poly in move.law.items()},
            "allowance": {names[i]: text_of(slip) for i, slip in move.allowance.items()},
            "score": "" if move.score.is_zero() else self.text(move.score, move.box),
        }
        return {key: value for key, value in entries.items() if value} | {
            "W": [self.text(W, move.box) for W in move.W]
        }

    def text(self, poly: Poly, box: Box) -> str:
        """In offsets from the middle of the box, where the coefficients are short."""
        loop, names = self.loop, list(self.loop.variables.names)
        for kind, argument in loop.model.atoms:
            inner = polynomial_text(argument, names)
            if kind == "reciprocal" and len(argument) == 1 and argument not in loop.z:
                inner += " + 0"  # The checker would take a written product apart, into other atoms.
            names.append(f"(1/({inner}))" if kind == "reciprocal" else f"{kind}({inner})")
        sides = {**box, **loop.uncertain} | {k: box[i] for i, k in enumerate(loop.variables.readings)}
        center = [middle(sides[i]) if i in sides else fmpq(0) for i in range(len(names))]
        offsets = [
            f"({x} {'-' if c > 0 else '+'} {text_of(abs(c))})" if c else x
            for x, c in zip(names, center, strict=True)
        ]
        return polynomial_text(centered(poly, center), offsets)


def lasting(stage: Stage, level: float) -> Stage:
    """The stage, for as many samples as W needs to fall to this level."""
    exit_level = short(min(level, 1), 3, math.floor)
    falls = -math.log(exit_level) / float(stage.decay)
    return replace(stage, exit_level=exit_level, samples=1 + math.ceil(falls * (1 + 1e-9)))
