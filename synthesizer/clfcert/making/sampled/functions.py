"""Finding the functions W for given laws: one semidefinite program that mirrors the checker's goals."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric.arrays import Array
from clfcert.numeric.clock import Clock
from clfcheck.core.algebra import variables_in
from clfcheck.core.errors import Rejected
from clfcheck.core.problem import Interval, parts_of
from clfcheck.core.sampled import Move, Stage
from clfcheck.core.sectors import enclosure

from .forms import Form, Inequalities
from .frame import Frame, middle, radius
from .loop import Loop
from .proofs import NARROWEST_SPAN
from .residuals import Box
from .slacks import initial_facts, intricate_obstacles, is_beside, slacks_of, widened

MARGIN = 5e-3  # Of a period's fall, by which each inequality must hold, so that it survives rounding.
LEAST_MARGIN = 3e-8
LEAST_LEVEL = 1e-4  # Of W in the target. Below it, arrival would take too long to be of use.
TRACE_COST = 1e-6
LARGEST, LARGEST_IN_CYCLE = 150, 1e4  # Of an entry of W. A cycle's shape is only that of its box.


@dataclass(frozen=True)
class Plan:
    """Stages that lack only their W. All but the last must last one sample. They follow the start, or else a
    finished stage. `shape` is about the spread of the states in the first, and `degree` that of W in the
    clock. `depth` is about how far W will reach below 0.

    With `cycle_slack`, the last stage's moves are a cycle: each hands over to the next alone, by this much.
    With `one_shape` their W differ in the affine terms only, so that their scores are affine.
    With an `aim`, it is a step on the way: it is to end where that is positive, and need not reach the
    target.
    """

    period: fmpq
    before: Move | Stage
    stages: Sequence[Stage]
    shape: Array
    degree: int
    depth: float
    cycle_slack: float | None = None
    one_shape: bool = False
    aim: Poly | None = None


class Functions(NamedTuple):
    """`level` is the highest at which the last W fit in the target. Or with an aim, W + `weight` aim >=
    `level` as a move ends. `V` and the start are there if the plan began with it."""

    stages: list[Stage]
    V: Poly | None
    start: Move | None
    level: float
    weight: float


class _End(NamedTuple):
    """A move as it ends, with W at most `level`."""

    move: Move
    W: Form
    level: float = 1.0


def spans_of(loop: Loop, period: fmpq) -> list[Interval]:
    reading = 1 - loop.problem.hardware.delay / period
    return [Interval(low, high) for low, high in ((fmpq(0), reading), (reading, fmpq(1))) if low < high]


def find_functions(loop: Loop, plan: Plan, clock: Clock) -> Functions | None:
    try:
        return _Program(loop, plan).solved(clock)
    except Rejected:  # A box comes too near to a pole.
        return None


class _Program:
    def __init__(self, loop: Loop, plan: Plan) -> None:
        self.loop, self.plan, self.variables, self.z = loop, plan, loop.variables, loop.z
        self.spans, self.program = (
            spans_of(loop, plan.period),
            Inequalities(LARGEST if plan.cycle_slack is None else LARGEST_IN_CYCLE),
        )
        self.margin = max(MARGIN * plan.depth * float(plan.stages[-1].decay), LEAST_MARGIN)
        self.frame = self.common_frame()
        self.one = self.frame.form(loop.ring.constant(1))
        self.is_tight = False  # Whether all vanishes at the centre, in the stage at hand.
        self.shapes: dict[Interval, Form] = {}
        self.reading = self.frame.change(dict(zip(self.variables.readings, self.z, strict=False)))
        self.degree = 1 if loop.problem.is_discrete else plan.degree
        self.unknown_facts = self.within(loop.uncertain)

    def common_frame(self) -> Frame:
        loop, variables, moves = self.loop, self.variables, [m for s in self.plan.stages for m in s.moves]
        box, errors = moves[-1].box, loop.problem.hardware.sensor_error
        self.states = list(range(loop.size))
        ranges = {i: box[i] for i in [*self.states, *moves[-1].law]} | loop.uncertain
        ranges |= {k: box[i] for i, k in enumerate(variables.readings)}
        ranges |= {k: Interval(-errors[i], errors[i]) for i, k in variables.errors.items()}
        ranges |= {variables.slips[i]: Interval(-slip, slip) for i, slip in moves[-1].allowance.items()}
        moves += [self.plan.before] if isinstance(self.plan.before, Move) else []
        self.ranges, residuals = (
            ranges,
            [r for m in moves for q in m.modes for r in loop.linearised(q, m.box, m.hull).residuals],
        )
        sizes = {residual.name: residual.size for residual in residuals}
        self.spare = {name: row for row, name in enumerate(sizes, 1 + len(ranges))}
        frame = Frame(loop.model, variables.clock, ranges, len(sizes))
        for name, row in self.spare.items():
            frame.scaling[row, row] = sizes[name]
        for group in filter(None, [self.states, variables.readings]):
            rows = [frame.row[i] for i in group]
            frame.scaling[np.ix_(rows, rows)] = np.linalg.cholesky(self.plan.shape)
        return frame

    def within(self, box: Mapping[int, Interval]) -> list[Form]:
        sides = [(self.z[i], side) for i, side in box.items() if i in self.frame.row and radius(side)]
        return [self.frame.form((z - side.low) * (side.high - z)) for z, side in sides]

    def require(
        self, form: Form, facts: Iterable[Form], extras: Iterable[Form], span: Interval | None = None
    ) -> None:
        """form > 0 wherever the facts hold. `extras` hold too, and count if they bring no further
        variable."""
        facts = list(facts)
        rows = np.any([each.rows for each in [form, *facts]], axis=0)
        if self.is_tight and not form.rows[0]:
            facts = [fact for fact in facts if not fact.rows[0]]
            rows = np.any([each.rows for each in [form, *facts]], axis=0)
        else:
            rows[0] = True
            facts += [extra for extra in [*extras, *self.unknown_facts] if not (extra.rows & ~rows).any()]
        self.program.require(form - Form.known(np.diag(rows * self.margin)[None]), facts, span or (0, 1))

    def implies(
        self, end: _End, slack: Poly, facts: Sequence[Form], extras: list[Form], span: Interval | None = None
    ) -> None:
        """slack > 0 wherever W is at most its level. Weighing the known side keeps this linear in W."""
        self.require(end.W - self.one * end.level, [self.frame.form(-slack), *facts], extras, span)

    def function(
        self, variables: Iterable[int], span: Interval, degree: int, is_affine: bool = False
    ) -> Form:
        rows = [0] * (not self.is_tight) + [self.frame.row[i] for i in variables]
        return self.program.function(rows, self.frame.size, span, degree, TRACE_COST, is_affine)

    def solved(self, clock: Clock) -> Functions | None:
        plan, loop, frame = self.plan, self.loop, self.frame
        start = plan.before if isinstance(plan.before, Move) else None
        self.level_index, self.level = self.program.multiple(self.one.powers[0], cost=-1)
        self.program.require(self.one - self.level, [])
        self.is_tight = loop.converges and len(plan.stages) == 1
        functions = [
            [self.phases(move, stage is plan.stages[-1] and plan.aim is None) for move in stage.moves]
            for stage in plan.stages
        ]
        if start is None:
            assert isinstance(plan.before, Stage)
            level = float(plan.before.exit_level)
            ends = [_End(move, frame.form(move.W[-1]).at(1), level) for move in plan.before.moves]
        else:
            V, first, ends = self.started(start)
        for stage, moves in zip(plan.stages, functions, strict=True):
            self.entered(ends, stage, [W[0].at(0) for W in moves])
            ends = [_End(move, W[-1].at(1)) for move, W in zip(stage.moves, moves, strict=True)]
        self.repeated(ends, plan.stages[-1], [W[0].at(0) for W in functions[-1]])
        weight = self.program.unknowns(1, is_signed=True)
        if plan.aim is None:
            self.program.costs[weight] = 1
        for end, slack in product(ends, [] if plan.aim is None else [plan.aim]):
            aim = Form({weight: frame.form(slack).powers[None]})
            self.require(
                end.W + aim - self.level, [], self.within({i: end.move.box[i] for i in end.move.law})
            )
        if (solution := self.program.solve(clock, 1e-4, 0.02)) is None:
            return None

        def finished(move: Move, forms: list[Form]) -> Move:
            return replace(move, W=tuple(frame.polynomial(form.given(solution)) for form in forms))

        stages = [
            replace(stage, moves=tuple(map(finished, stage.moves, moves)))
            for stage, moves in zip(plan.stages, functions, strict=True)
        ]
        heights = float(solution[self.level_index]), float(solution[weight])
        if start is None:
            return Functions(stages, None, None, *heights)
        return Functions(stages, frame.polynomial(V.given(solution)), finished(start, first), *heights)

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

    def phases(self, move: Move, is_last: bool, is_start: bool = False) -> list[Form]:
        """A W for each phase, with all that is asked of them within the move."""
        loop, frame, variables, s = self.loop, self.frame, self.variables, self.z[self.variables.clock]
        held = [*self.states, *move.law, *loop.constants * (self.plan.cycle_slack is None)]
        late = self.spans[-1:] if variables.readings else []
        stretches, registers = (
            self.stretches(move, late if is_start else self.spans),
            self.within({i: move.box[i] for i in move.law}),
        )
        functions = [
            self.of_phase(held + variables.readings * (span in late), stretch, is_last)
            if stretch
            else self.one * 0
            for _, span, stretch in stretches
        ]
        for index, (k, span, stretch) in enumerate(stretches):
            if stretch is None:
                continue
            W = functions[index]
            extras = registers + [frame.form(gap) for gap in self.timing(move, k, s) if not is_start]
            speeds, sectors = self.flow(move, move.modes[k])
            if loop.problem.is_discrete:
                self.require(W.at(0).after(*self.reading) - W.at(1).after(speeds), sectors, extras)
            else:
                self.require(W.rate(speeds) * -1, sectors, extras, stretch)
            if is_last and self.plan.cycle_slack is not None:
                self.require(W - self.envelope, [], extras, stretch)
            else:
                self.contained(move, W, extras, stretch)
            if is_last:
                self.aimed(move, W, extras, stretch)
            if k < len(move.shares):
                self.switched(move, k, span, W - functions[index + 1], is_start)
            if span.high < 1 and stretch.high >= span.high:
                change = W - functions[index + len(move.modes)].after(*self.reading)
                self.require(
                    change.at(float(span.high)), [], [extra.at(float(span.high)) for extra in extras]
                )
        return functions

    def of_phase(self, variables: list[int], span: Interval, is_last: bool) -> Form:
        if not (is_last and self.plan.one_shape):
            return self.function(variables, span, self.degree)
        if span not in self.shapes:
            self.shapes[span] = self.function(variables, span, self.degree)
            return self.shapes[span]
        return self.shapes[span] + self.function(variables, span, self.degree, is_affine=True)

    def contained(self, move: Move, W: Form, extras: list[Form], span: Interval | None) -> None:
        sides = [(self.z[i] - move.box[i].low) * (move.box[i].high - self.z[i]) for i in self.states]
        for slack in [*sides, *move.hull]:
            self.implies(_End(move, W), slack, [], extras, span)
        self.clear(W, move.box, extras, span)

    def clear(self, W: Form, box: Box, extras: list[Form], span: Interval | None) -> None:
        """W > 1 on each set to avoid."""
        model = self.loop.model
        for part in parts_of(*self.loop.problem.avoid):
            if not is_beside(model, part, box):
                facts = [self.frame.form(widened(model, slack, box)[0]) for slack in slacks_of(model, part)]
                self.require(W - self.one, facts, extras, span)

    @cached_property
    def envelope(self) -> Form:
        """One ellipsoid in the box that holds all the sets of a cycle, which spares most inequalities."""
        envelope = self.function(self.states, Interval(fmpq(0), fmpq(1)), 0)
        self.contained(self.plan.stages[-1].moves[0], envelope, [], None)
        return envelope

    def flow(self, move: Move, mode: str) -> tuple[Array, list[Form]]:
        """The speeds by the clock, or a discrete step, with the residuals as variables; and their bounds."""
        frame, (affine, residuals) = self.frame, self.loop.linearised(mode, move.box, move.hull)
        field, sectors = [speed.subs(self.fixed(move)) for speed in affine], []
        rows = [(residual.state, self.spare[residual.name]) for residual in residuals]
        for residual, (_, row) in zip(residuals, rows, strict=True):
            bound = frame.exact(residual.bound.subs(self.fixed(move)))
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

    def fixed(self, move: Move) -> dict[str | int, fmpq]:
        return {i: middle(move.box[i]) for i in self.variables.registers if i not in move.law}

    def switched(self, move: Move, k: int, span: Interval, fall: Form, is_start: bool) -> None:
        *earlier, last = shares = move.shares[: k + 1]
        ends = (sum((move.box[i][side] for i in shares), fmpq(0)) for side in (0, 1))
        if (stretch := _common(span, Interval(*ends))) is not None:
            share = self.z[self.variables.clock] - sum(self.z[i] for i in earlier)
            others = self.within({i: move.box[i] for i in move.law if i != last})
            self.require(
                fall if is_start else fall.after(*self.frame.change({last: share})), [], others, stretch
            )

    def aimed(self, move: Move, W: Form, extras: list[Form], stretch: Interval) -> None:
        model, target = self.loop.model, self.loop.outlines.part
        if self.loop.converges:
            self.require(W, [], extras, stretch)
        enclose = enclosure(model, move.box.__getitem__)
        for slack in [] if target is None else slacks_of(model, target):
            if enclose(slack).low < 0:  # A side beyond the box needs nothing.
                self.implies(
                    _End(move, W - self.level, 0.0), -widened(model, -slack, move.box)[0], [], extras, stretch
                )

    def started(self, start: Move) -> tuple[Form, list[Form], list[_End]]:
        """V, the start's W, and its end."""
        loop = self.loop
        self.is_tight, was_tight = False, self.is_tight
        V = self.function(self.states, Interval(fmpq(0), fmpq(1)), 0)
        for facts in initial_facts(loop):
            self.require(self.one - V, map(self.frame.form, facts), [])
        if loop.converges:
            self.require(self.one - V.after(np.diag(np.eye(self.frame.size)[0])), [], [])
        if intricate_obstacles(loop.model):
            self.contained(start, V, [], None)
        else:
            self.clear(V, dict(enumerate(loop.problem.domain)), [], None)
        self.widen(V, 1.0 if loop.problem.target is None else 1e-4)
        functions = self.phases(start, False, is_start=True)
        for W, (_, span, stretch) in zip(functions, self.stretches(start, self.spans[-1:]), strict=False):
            if stretch is not None and stretch.low <= span.low:
                self.require(V - W.after(*self.reading).at(float(span.low)), [], [])
        self.is_tight = was_tight
        return V, functions, [_End(start, functions[-1].at(1) if functions else V)]

    def widen(self, V: Form, weight: float) -> None:
        """Make it a cost that V is high on the shape."""
        for first, part in V.parts.items():
            for index, unit in enumerate(part[:, 0], first):
                self.program.costs[index] += (
                    weight * (np.trace(unit) + unit[0, 0] * (self.loop.size - 1)) / self.loop.size
                )

    def commanded(self, end: _End, stage: Stage, j: int) -> tuple[dict[int, Poly], list[Form], list[Form]]:
        """The registers' new values under move j; what shows that it was picked; and the other facts."""
        variables, z, move, fixed = self.variables, self.z, stage.moves[j], self.fixed(end.move)
        read = [z[k] for k in variables.readings or self.states]
        read = [x + z[variables.errors[i]] if i in variables.errors else x for i, x in enumerate(read)]

        def sensed(poly: Poly) -> Poly:
            return poly.subs(fixed).compose(*read, *z[len(read) :])

        law = {
            i: sensed(poly) + (z[variables.slips[i]] if i in move.allowance else 0)
            for i, poly in move.law.items()
        }
        rivals = [other for other in stage.moves if other is not move and self.plan.cycle_slack is None]
        gaps = [self.frame.form(sensed(other.score - move.score) + stage.tie) for other in rivals]
        errors = {
            k: self.ranges[k]
            for k in [*variables.errors.values(), *variables.slips.values()]
            if k in self.ranges
        }
        return law, gaps, self.within({i: end.move.box[i] for i in end.move.law} | errors)

    def sampled(self, end: _End, stage: Stage, j: int, W: Form) -> tuple[Form, list[Form], list[Form]]:
        """W as move j begins, in terms of the moment before. Also asks that the command is admissible."""
        move, (law, gaps, extras) = stage.moves[j], self.commanded(end, stage, j)
        slacks = [gap for i, u in law.items() for gap in (u - move.box[i].low, move.box[i].high - u)]
        slacks += [1 - sum((law[i] for i in move.shares), 0 * self.z[0])] if len(move.shares) > 1 else []
        inputs = [
            law.get(i, move.box[i].low + 0 * self.z[0])
            for i in self.variables.registers[: len(self.loop.problem.inputs)]
        ]
        slacks += [
            slack.compose(*inputs, ctx=self.loop.ring) for slack in self.loop.problem.input_constraints
        ]
        for slack in filter(variables_in, slacks):
            self.implies(end, slack, gaps, extras)
        return (
            W.after(*self.frame.change(law | dict(zip(self.variables.readings, self.z, strict=False)))),
            gaps,
            extras,
        )

    def entered(self, ends: list[_End], stage: Stage, beginnings: list[Form]) -> None:
        if self.plan.cycle_slack is not None and len(beginnings) > 1:  # The least is at most the mean.
            beginnings = [
                sum(beginnings[1:], beginnings[0]) * (1 / len(beginnings)) + self.one * self.plan.cycle_slack
            ]
        for end, (j, W) in product(ends, enumerate(beginnings)):
            after, gaps, extras = self.sampled(end, stage, j, W)
            if (
                end.W.parts.keys() == self.one.parts.keys()
            ):  # A finished stage, whose level may take a weight.
                self.require(self.one - after, [self.one * end.level - end.W, *gaps], extras)
            else:
                self.require(end.W - after, gaps, extras)

    def repeated(self, ends: list[_End], stage: Stage, beginnings: list[Form]) -> None:
        slack, count = self.plan.cycle_slack, len(ends)
        for i, j in product(range(count), repeat=2):
            if slack is None or j == (i + 1) % count:
                after, gaps, extras = self.sampled(ends[i], stage, j, beginnings[j])
                self.require(
                    ends[i].W * float(1 - stage.decay) - after - self.one * (slack or 0), gaps, extras
                )


def _common(a: Interval, b: Interval) -> Interval | None:
    low, high = max(a.low, b.low), min(a.high, b.high)
    return Interval(low, max(high, low + NARROWEST_SPAN)) if low <= high else None
