"""Finding the functions W for given laws: one semidefinite program that mirrors the checker's goals."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric.clock import Clock
from clfcheck.core.errors import Rejected
from clfcheck.core.problem import Interval
from clfcheck.core.sampled import Move, Stage

from .forms import Form
from .loop import Loop
from .phases import Phases
from .program import MoveEnd, Plan, Program
from .samples import require_entry, require_repeat
from .slacks import initial_facts, intricate_obstacles

LEAST_LEVEL = 1e-4  # Of W in the target. Below it, arrival would take too long to be of use.


class Functions(NamedTuple):
    """`level` is the highest at which the last W fit in the target. Or with an aim, W + `weight` aim >=
    `level` as a move ends. `V` and the start are there if the plan began with it."""

    stages: list[Stage]
    V: Poly | None
    start: Move | None
    level: float
    weight: float


def find_functions(loop: Loop, plan: Plan, clock: Clock) -> Functions | None:
    try:
        return _solved(Program(loop, plan), clock)
    except Rejected:  # A box comes too near to a pole.
        return None


def _solved(program: Program, clock: Clock) -> Functions | None:
    plan, loop, frame, phases = program.plan, program.loop, program.frame, Phases(program)
    start = plan.before if isinstance(plan.before, Move) else None
    program.is_tight = loop.problem.kind.converges and len(plan.stages) == 1
    functions = [
        [phases.functions(move, stage is plan.stages[-1] and plan.aim is None) for move in stage.moves]
        for stage in plan.stages
    ]
    if start is None:
        assert isinstance(plan.before, Stage)
        level = float(plan.before.exit_level)
        ends = [MoveEnd(move, frame.form(move.W[-1]).at(1), level) for move in plan.before.moves]
    else:
        V, first, ends = _started(phases, start)
    for stage, moves in zip(plan.stages, functions, strict=True):
        require_entry(program, ends, stage, [W[0].at(0) for W in moves])
        ends = [MoveEnd(move, W[-1].at(1)) for move, W in zip(stage.moves, moves, strict=True)]
    require_repeat(program, ends, plan.stages[-1], [W[0].at(0) for W in functions[-1]])
    weight = program.inequalities.unknowns(1, is_signed=True)
    if plan.aim is None:
        program.inequalities.costs[weight] = 1
    for end, slack in product(ends, [] if plan.aim is None else [plan.aim]):
        aim = Form({weight: frame.form(slack).powers[None]})
        program.require(
            end.W + aim - program.level, [], program.within({i: end.move.box[i] for i in end.move.law})
        )
    if (solution := program.inequalities.solve(clock, 1e-4, 0.02)) is None:
        return None

    def finished(move: Move, forms: list[Form]) -> Move:
        return replace(move, W=tuple(frame.polynomial(form.given(solution)) for form in forms))

    stages = [
        replace(stage, moves=tuple(map(finished, stage.moves, moves)))
        for stage, moves in zip(plan.stages, functions, strict=True)
    ]
    heights = float(solution[program.level_index]), float(solution[weight])
    if start is None:
        return Functions(stages, None, None, *heights)
    return Functions(stages, frame.polynomial(V.given(solution)), finished(start, first), *heights)


def _started(phases: Phases, start: Move) -> tuple[Form, list[Form], list[MoveEnd]]:
    """V, the start's W, and its end."""
    program, loop = phases.program, phases.loop
    program.is_tight, was_tight = False, program.is_tight
    V = program.function(program.states, Interval(fmpq(0), fmpq(1)), 0)
    for facts in initial_facts(loop):
        program.require(program.one - V, map(program.frame.form, facts), [])
    if loop.problem.kind.converges:
        program.require(program.one - V.after(np.diag(np.eye(program.frame.size)[0])), [], [])
    if intricate_obstacles(loop.model):
        phases.contained(start, V, [], None)
    else:
        phases.clear(V, dict(enumerate(loop.problem.domain)), [], None)
    _widen(program, V, 1.0 if loop.problem.target is None else 1e-4)
    functions = phases.functions(start, False, is_start=True)
    for W, (_, span, stretch) in zip(functions, phases.stretches(start, phases.spans[-1:]), strict=False):
        if stretch is not None and stretch.low <= span.low:
            program.require(V - W.after(*program.reading).at(float(span.low)), [], [])
    program.is_tight = was_tight
    return V, functions, [MoveEnd(start, functions[-1].at(1) if functions else V)]


def _widen(program: Program, V: Form, weight: float) -> None:
    """Make it a cost that V is high on the shape."""
    for first, part in V.parts.items():
        for index, unit in enumerate(part[:, 0], first):
            program.inequalities.costs[index] += (
                weight * (np.trace(unit) + unit[0, 0] * (program.loop.size - 1)) / program.loop.size
            )
