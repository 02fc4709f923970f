"""The semidefinite program for a plan's functions W: its coordinates, and how to add an inequality."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric.arrays import Array
from clfcheck.core.problem import Interval
from clfcheck.core.sampled import Move, Stage

from .forms import Form, Inequalities
from .frame import Frame, middle, radius
from .loop import Loop

MARGIN = 5e-3  # Of a period's fall, by which each inequality must hold, so that it survives rounding.
LEAST_MARGIN = 3e-8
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


class MoveEnd(NamedTuple):
    """A move as it ends, with W at most `level`."""

    move: Move
    W: Form
    level: float = 1.0


class Program:
    def __init__(self, loop: Loop, plan: Plan) -> None:
        self.loop, self.plan, self.variables, self.z = loop, plan, loop.variables, loop.z
        self.inequalities = Inequalities(LARGEST if plan.cycle_slack is None else LARGEST_IN_CYCLE)
        self.margin = max(MARGIN * plan.depth * float(plan.stages[-1].decay), LEAST_MARGIN)
        self.frame = self.common_frame()
        self.one = self.frame.form(loop.ring.constant(1))
        self.is_tight = False  # Whether all vanishes at the centre, in the stage at hand.
        self.reading = self.frame.change(dict(zip(self.variables.readings, self.z, strict=False)))
        self.unknown_facts = self.within(loop.uncertain)
        self.level_index, self.level = self.inequalities.multiple(self.one.powers[0], cost=-1)
        self.inequalities.require(self.one - self.level, [])

    def common_frame(self) -> Frame:
        loop, variables, moves = self.loop, self.variables, [m for s in self.plan.stages for m in s.moves]
        box, errors = moves[-1].box, loop.problem.hardware.sensor_error
        self.states = list(range(loop.size))
        ranges = {i: box[i] for i in [*self.states, *moves[-1].law]} | loop.uncertain
        ranges |= {k: box[i] for i, k in enumerate(variables.readings)}
        ranges |= {k: Interval(-errors[i], errors[i]) for i, k in variables.errors.items()}
        ranges |= {variables.slips[i]: Interval(-slip, slip) for i, slip in moves[-1].allowance.items()}
        moves += [self.plan.before] if isinstance(self.plan.before, Move) else []
        self.ranges = ranges
        residuals = [r for m in moves for q in m.modes for r in loop.linearised(q, m.box, m.hull).residuals]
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
        self.inequalities.require(form - Form.known(np.diag(rows * self.margin)[None]), facts, span or (0, 1))

    def implies(
        self,
        end: MoveEnd,
        slack: Poly,
        facts: Sequence[Form],
        extras: list[Form],
        span: Interval | None = None,
    ) -> None:
        """slack > 0 wherever W is at most its level. Weighing the known side keeps this linear in W."""
        self.require(end.W - self.one * end.level, [self.frame.form(-slack), *facts], extras, span)

    def function(
        self, variables: Iterable[int], span: Interval, degree: int, is_affine: bool = False
    ) -> Form:
        rows = [0] * (not self.is_tight) + [self.frame.row[i] for i in variables]
        return self.inequalities.function(rows, self.frame.size, span, degree, TRACE_COST, is_affine)

    def fixed(self, move: Move) -> dict[str | int, fmpq]:
        return {i: middle(move.box[i]) for i in self.variables.registers if i not in move.law}
