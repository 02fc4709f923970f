"""What is asked of the functions W within one move: they fall, hand over, and keep to their sets."""

from functools import cached_property
from itertools import accumulate, product

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric.arrays import Array
from clfcheck.core.problem import Interval, parts_of
from clfcheck.core.sampled import Move
from clfcheck.core.sectors import enclosure

from .forms import Form
from .program import MoveEnd, Program
from .proofs import NARROWEST_SPAN
from .residuals import Box
from .slacks import is_beside, slacks_of, widened


class Phases:
    def __init__(self, program: Program) -> None:
        self.program, self.loop, self.plan, self.frame = program, program.loop, program.plan, program.frame
        self.variables, self.z, problem = self.loop.variables, self.loop.z, self.loop.problem
        reading = 1 - problem.hardware.delay / self.plan.period
        self.spans = [
            Interval(low, high) for low, high in ((fmpq(0), reading), (reading, fmpq(1))) if low < high
        ]
        self.degree = 1 if problem.is_discrete else self.plan.degree
        self.shapes: dict[Interval, Form] = {}

    def stretches(self, move: Move, spans: list[Interval]) -> list[tuple[int, Interval, Interval | None]]:
        """For each phase: its mode's place, its span, and the part of that in which the box lets it run."""
        lows, highs = (np.cumsum([fmpq(0), *(move.box[i][side] for i in move.shares)]) for side in (0, 1))
        closings = [*highs[1:], fmpq(1)]
        return [
            (k, span, _common(span, Interval(lows[k], closings[k])))
            for span, k in product(spans, range(len(move.modes)))
        ]

    def timing(self, move: Move, k: int, moment: Poly) -> list[Poly]:
        edges = list(accumulate((self.z[i] for i in move.shares), initial=0 * moment))
        return [moment - edges[k]] * (k > 0) + [edge - moment for edge in edges[k + 1 : k + 2]]

    def functions(self, move: Move, is_last: bool, is_start: bool = False) -> list[Form]:
        """A W for each phase, with all that is asked of them within the move."""
        loop, frame, variables, s = self.loop, self.frame, self.variables, self.z[self.variables.clock]
        held = [*self.program.states, *move.law, *loop.constants * (self.plan.cycle_slack is None)]
        late = self.spans[-1:] if variables.readings else []
        stretches, registers = (
            self.stretches(move, late if is_start else self.spans),
            self.program.within({i: move.box[i] for i in move.law}),
        )
        functions = [
            self.of_phase(held + variables.readings * (span in late), stretch, is_last)
            if stretch
            else self.program.one * 0
            for _, span, stretch in stretches
        ]
        for index, (k, span, stretch) in enumerate(stretches):
            if stretch is None:
                continue
            W = functions[index]
            extras = registers + [frame.form(gap) for gap in self.timing(move, k, s) if not is_start]
            speeds, sectors = self.flow(move, move.modes[k])
            if loop.problem.is_discrete:
                self.program.require(
                    W.at(0).after(*self.program.reading) - W.at(1).after(speeds), sectors, extras
                )
            else:
                self.program.require(W.rate(speeds) * -1, sectors, extras, stretch)
            if is_last and self.plan.cycle_slack is not None:
                self.program.require(W - self.envelope, [], extras, stretch)
            else:
                self.contained(move, W, extras, stretch)
            if is_last:
                self.aimed(move, W, extras, stretch)
            if k < len(move.shares):
                self.switched(move, k, span, W - functions[index + 1], is_start)
            if span.high < 1 and stretch.high >= span.high:
                change = W - functions[index + len(move.modes)].after(*self.program.reading)
                self.program.require(
                    change.at(float(span.high)), [], [extra.at(float(span.high)) for extra in extras]
                )
        return functions

    def of_phase(self, variables: list[int], span: Interval, is_last: bool) -> Form:
        if not (is_last and self.plan.one_shape):
            return self.program.function(variables, span, self.degree)
        if span not in self.shapes:
            self.shapes[span] = self.program.function(variables, span, self.degree)
            return self.shapes[span]
        return self.shapes[span] + self.program.function(variables, span, self.degree, is_affine=True)

    def contained(self, move: Move, W: Form, extras: list[Form], span: Interval | None) -> None:
        sides = [(self.z[i] - move.box[i].low) * (move.box[i].high - self.z[i]) for i in self.program.states]
        for slack in [*sides, *move.hull]:
            self.program.implies(MoveEnd(move, W), slack, [], extras, span)
        self.clear(W, move.box, extras, span)

    def clear(self, W: Form, box: Box, extras: list[Form], span: Interval | None) -> None:
        """W > 1 on each set to avoid."""
        model = self.loop.model
        for part in parts_of(*self.loop.problem.avoid):
            if not is_beside(model, part, box):
                facts = [self.frame.form(widened(model, slack, box)[0]) for slack in slacks_of(model, part)]
                self.program.require(W - self.program.one, facts, extras, span)

    @cached_property
    def envelope(self) -> Form:
        """One ellipsoid in the box that holds all the sets of a cycle, which spares most inequalities."""
        envelope = self.program.function(self.program.states, Interval(fmpq(0), fmpq(1)), 0)
        self.contained(self.plan.stages[-1].moves[0], envelope, [], None)
        return envelope

    def flow(self, move: Move, mode: str) -> tuple[Array, list[Form]]:
        """The speeds by the clock, or a discrete step, with the residuals as variables; and their bounds."""
        frame, (affine, residuals) = self.frame, self.loop.linearised(mode, move.box, move.hull)
        field, sectors = [speed.subs(self.program.fixed(move)) for speed in affine], []
        rows = [(residual.state, self.program.spare[residual.name]) for residual in residuals]
        for residual, (_, row) in zip(residuals, rows, strict=True):
            bound = frame.exact(residual.bound.subs(self.program.fixed(move)))
            bound[0, row, row] = -1
            sectors.append(frame.floats(bound))
        if self.loop.problem.is_discrete:
            return frame.in_floats(frame.step(field, rows, self.variables.readings).astype(float)), sectors
        speeds = np.zeros((frame.size, frame.size))
        for i, speed in enumerate(field):
            speeds[frame.row[i]] = frame.slopes(speed)[0].astype(float)
        for state, row in rows:
            speeds[frame.row[state], row] = 1
        return frame.in_floats(speeds) * float(self.plan.period), sectors

    def switched(self, move: Move, k: int, span: Interval, fall: Form, is_start: bool) -> None:
        *earlier, last = shares = move.shares[: k + 1]
        ends = (sum((move.box[i][side] for i in shares), fmpq(0)) for side in (0, 1))
        if (stretch := _common(span, Interval(*ends))) is not None:
            share = self.z[self.variables.clock] - sum(self.z[i] for i in earlier)
            others = self.program.within({i: move.box[i] for i in move.law if i != last})
            self.program.require(
                fall if is_start else fall.after(*self.frame.change({last: share})), [], others, stretch
            )

    def aimed(self, move: Move, W: Form, extras: list[Form], stretch: Interval) -> None:
        model, target = self.loop.model, self.loop.outlines.part
        if self.loop.problem.kind.converges:
            self.program.require(W, [], extras, stretch)
        enclose = enclosure(model, move.box.__getitem__)
        for slack in [] if target is None else slacks_of(model, target):
            if enclose(slack).low < 0:  # A side beyond the box needs nothing.
                self.program.implies(
                    MoveEnd(move, W - self.program.level, 0.0),
                    -widened(model, -slack, move.box)[0],
                    [],
                    extras,
                    stretch,
                )


def _common(a: Interval, b: Interval) -> Interval | None:
    low, high = max(a.low, b.low), min(a.high, b.high)
    return Interval(low, max(high, low + NARROWEST_SPAN)) if low <= high else None
