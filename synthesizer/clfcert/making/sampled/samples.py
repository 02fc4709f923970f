"""What is asked of the functions W at a sample, as one move ends and the next is picked."""

from itertools import product

from flint import fmpq_mpoly as Poly

from clfcheck.core.algebra import variables_in
from clfcheck.core.sampled import Stage

from .forms import Form
from .program import MoveEnd, Program


def require_entry(program: Program, ends: list[MoveEnd], stage: Stage, beginnings: list[Form]) -> None:
    if program.plan.cycle_slack is not None and len(beginnings) > 1:  # The least is at most the mean.
        beginnings = [
            sum(beginnings[1:], beginnings[0]) * (1 / len(beginnings))
            + program.one * program.plan.cycle_slack
        ]
    for end, (j, W) in product(ends, enumerate(beginnings)):
        after, gaps, extras = _sampled(program, end, stage, j, W)
        if end.W.parts.keys() == program.one.parts.keys():  # A finished stage: its level may take a weight.
            program.require(program.one - after, [program.one * end.level - end.W, *gaps], extras)
        else:
            program.require(end.W - after, gaps, extras)


def require_repeat(program: Program, ends: list[MoveEnd], stage: Stage, beginnings: list[Form]) -> None:
    slack, count = program.plan.cycle_slack, len(ends)
    for i, j in product(range(count), repeat=2):
        if slack is None or j == (i + 1) % count:
            after, gaps, extras = _sampled(program, ends[i], stage, j, beginnings[j])
            program.require(
                ends[i].W * float(1 - stage.decay) - after - program.one * (slack or 0), gaps, extras
            )


def _commanded(
    program: Program, end: MoveEnd, stage: Stage, j: int
) -> tuple[dict[int, Poly], list[Form], list[Form]]:
    """The registers' new values under move j; what shows that it was picked; and the other facts."""
    variables, z, move, fixed = program.variables, program.z, stage.moves[j], program.fixed(end.move)
    read = [z[k] for k in variables.readings or program.states]
    read = [x + z[variables.errors[i]] if i in variables.errors else x for i, x in enumerate(read)]

    def sensed(poly: Poly) -> Poly:
        return poly.subs(fixed).compose(*read, *z[len(read) :])

    law = {
        i: sensed(poly) + (z[variables.slips[i]] if i in move.allowance else 0)
        for i, poly in move.law.items()
    }
    rivals = [other for other in stage.moves if other is not move and program.plan.cycle_slack is None]
    gaps = [program.frame.form(sensed(other.score - move.score) + stage.tie) for other in rivals]
    errors = {
        k: program.ranges[k]
        for k in [*variables.errors.values(), *variables.slips.values()]
        if k in program.ranges
    }
    return law, gaps, program.within({i: end.move.box[i] for i in end.move.law} | errors)


def _sampled(
    program: Program, end: MoveEnd, stage: Stage, j: int, W: Form
) -> tuple[Form, list[Form], list[Form]]:
    """W as move j begins, in terms of the moment before. Also asks that the command is admissible."""
    move, (law, gaps, extras) = stage.moves[j], _commanded(program, end, stage, j)
    slacks = [gap for i, u in law.items() for gap in (u - move.box[i].low, move.box[i].high - u)]
    slacks += [1 - sum((law[i] for i in move.shares), 0 * program.z[0])] if len(move.shares) > 1 else []
    inputs = [
        law.get(i, move.box[i].low + 0 * program.z[0])
        for i in program.variables.registers[: len(program.loop.problem.inputs)]
    ]
    slacks += [
        slack.compose(*inputs, ctx=program.loop.ring) for slack in program.loop.problem.input_constraints
    ]
    for slack in filter(variables_in, slacks):
        program.implies(end, slack, gaps, extras)
    return (
        W.after(*program.frame.change(law | dict(zip(program.variables.readings, program.z, strict=False)))),
        gaps,
        extras,
    )
