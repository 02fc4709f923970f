"""Safety in discrete time by a box that each step maps into itself. It may touch the edge of the domain."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric.clock import Clock
from clfcert.numeric.decimals import on_grid, short
from clfcheck.core.errors import Rejected
from clfcheck.core.problem import Interval, parts_of
from clfcheck.core.sampled import Move, Stage
from clfcheck.core.sectors import enclosure

from .forms import Inequalities
from .frame import Frame, radius
from .loop import Loop
from .rests import Rest, ranged_inputs
from .slacks import initial_facts, is_beside
from .writing import Controller, rounding_allowance, single, start_move

FREEDOMS = ("1", "1/2", "1/5", "0")  # Shares of the inputs' ranges that are left to a safety filter.
GROWTHS = ("1", "7/8", "3/4", "1/2", "1/4")  # Of the way to the domain's edge.
PADDING = 0.005  # Of the domain's half-width. A side that must move goes this much further.
MARGIN = 1e-4
Sides = dict[int, Interval]


def box_controllers(loop: Loop, rest: Rest, clock: Clock) -> Iterator[Controller]:
    """Each holds the command of the rest point. Those that leave the inputs most room come first."""
    (mode, values), zero, index = rest.settings[0], 0 * loop.z[0], loop.variables.index
    ranged = ranged_inputs(loop.problem)
    held = {name: single(short(u, 3)) for name, u in zip(ranged, rest.inputs, strict=True)}
    start = start_move(loop, [mode], rest, list(held.values()), ())
    for freedom in map(fmpq, FREEDOMS if ranged else FREEDOMS[-1:]):
        inputs = {index[name]: Interval(u, u) for name, u in values.items()}
        for name, u in held.items():
            inputs[index[name]] = Interval(*(u + freedom * (end - u) for end in ranged[name]))
        if (box := _Invariance(loop, mode, inputs).largest()) and (
            V := _basin_in(loop, box, clock)
        ) is not None:
            law = {index[name]: u + zero for name, u in held.items() if freedom}
            slips = {i: rounding_allowance(loop, u, box) for i, u in law.items()}
            move = Move((mode,), (), box | inputs, (), (zero,), law, slips, zero)
            first = Move(
                start.modes, (), box | start.box, (), (zero,) * bool(loop.variables.readings), {}, {}, zero
            )
            yield Controller(loop, fmpq(1), V, first, [Stage((move,), 1, fmpq(0), fmpq(1), fmpq(0))])


@dataclass
class _Invariance:
    loop: Loop
    mode: str
    inputs: Sides

    def largest(self) -> Sides | None:
        domain, initial = self.loop.problem.domain, self.loop.outlines.initial
        assert initial is not None
        ends = zip(initial.middles - initial.radii, initial.middles + initial.radii, strict=True)
        box = self.closure({i: self.padded(i, *pair) for i, pair in enumerate(ends)})
        for end in Interval._fields if box else ():
            assert box is not None
            grown = (
                {
                    i: side._replace(**{end: (1 - g) * getattr(side, end) + g * getattr(domain[i], end)})
                    for i, side in box.items()
                }
                for g in map(fmpq, GROWTHS)
            )
            box = next(filter(None, map(self.closure, grown)), box)
        return box

    def padded(self, i: int, low: float, high: float) -> Interval:
        whole = self.loop.problem.domain[i]
        pad = PADDING * float(radius(whole))
        digit = math.floor(math.log10(pad)) - 1
        return Interval(
            max(on_grid(low - pad, digit), whole.low), min(on_grid(high + pad, digit), whole.high)
        )

    def closure(self, box: Sides) -> Sides | None:
        """An invariant box that holds this one, and is clear of the sets to avoid."""
        loop, problem = self.loop, self.loop.problem
        while all(is_beside(loop.model, part, box) for part in parts_of(*problem.avoid)):
            try:
                enclose = enclosure(loop.model, (box | self.inputs | loop.unknowns).__getitem__)
                images = list(map(enclose, loop.field(self.mode)))
            except Rejected:  # The box comes too near to a pole.
                return None
            if all(box[i].covers(*image) for i, image in enumerate(images)):
                return box
            if not all(whole.covers(*image) for whole, image in zip(problem.domain, images, strict=True)):
                return None
            for i, (low, high) in enumerate(images):
                wider, side = self.padded(i, float(low), float(high)), box[i]
                box[i] = Interval(
                    wider.low if low < side.low else side.low, wider.high if high > side.high else side.high
                )
        return None


def _basin_in(loop: Loop, box: Sides, clock: Clock) -> Poly | None:
    """A quadratic that is below 1 on the initial set, and within the domain only in the box."""
    program, frame, z = Inequalities(1e4), Frame(loop.model, loop.variables.clock, box), loop.z
    V, one = program.function(range(frame.size), frame.size, (0, 1), 0, 1, False), frame.form(1 + 0 * z[0])
    margin = frame.floats(np.eye(frame.size)[None] * MARGIN / frame.scaling.diagonal() ** 2)
    for facts in initial_facts(loop):
        program.require(one - V - margin, list(map(frame.form, facts)))
    program.require(V + one, [])
    for i, (side, whole) in enumerate(zip(box.values(), loop.problem.domain, strict=True)):
        for beyond in [side.low - z[i]] * (side.low > whole.low) + [z[i] - side.high] * (
            side.high < whole.high
        ):
            program.require(V - one - margin, [frame.form(beyond)])
    solution = program.solve(clock, 1e-3, 0.02)
    return None if solution is None else frame.polynomial(V.given(solution))
