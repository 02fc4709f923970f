"""The goals of a sampled claim. docs/theorem.md shows why they are enough.

A move lasts from the moment its command takes effect until the next one does, and the clock runs from 0 to 1
meanwhile. Each of its modes, before and after the reading, is a phase with a function W. W stays below 1.
In discrete time a move has one phase, which jumps from clock 0 to clock 1.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import accumulate, product
from typing import NamedTuple

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .goals import Comparison, Fact, Facts, Goal, Sets, Sign, bounds, definedness, each
from .model import Model
from .problem import Interval
from .sampled import Move, SampledClaim


class Phase(NamedTuple):
    """It lasts while the clock is in `span`, and between `opens` and `closes`, which are sums of shares."""

    name: str
    mode: str
    W: Poly
    span: Interval
    opens: Poly
    closes: Poly


def sampled_goals(model: Model, claim: SampledClaim) -> Iterator[Goal]:
    for goal in _Loop(model, claim).goals():
        model.algebra.budget.admit_goal(len(goal.given))
        yield goal


class _Loop:
    def __init__(self, model: Model, claim: SampledClaim) -> None:
        self.model, self.problem, self.claim, self.variables = model, model.problem, claim, claim.variables
        self.z, self.constant, self.exact = model.ring.gens(), model.ring.constant, model.algebra.budget
        self.domain = dict(enumerate(self.problem.domain))
        self.zero, self.one = self.constant(0), self.constant(1)
        ranges = zip(self.variables.unknowns, self.problem.unknowns.values(), strict=True)
        self.unknowns = self.box(dict(ranges))
        self.now_read = dict(zip(self.variables.readings, self.z, strict=False))
        self.sets = Sets(model, claim.finish)

    def goals(self) -> Iterator[Goal]:
        model, claim, V = self.model, self.claim, self.model.embed(self.claim.V)
        # W may hold the atoms of the parameters, so it cannot help to show that they are defined.
        constants = sorted(model.algebra.atoms_of(self.variables.parameters))
        self.unknowns |= yield from definedness(model, self.unknowns, constants)
        self.moving = [i for i in range(len(model.names), len(self.z)) if i not in constants]
        yield from self.sets.opening(V, claim.level)

        start = claim.stages[0].moves[0]
        basin = self.unknowns | self.box(start.box | self.domain) | {"level": Fact(claim.level - V)}
        yield from self.sets.visited(".0", basin)
        yield from each("admissible.0", basin, self.limits(start, {}))
        for phase in self.phases(start, "0.1"):  # The first reading is at time 0.
            W = self.put(phase.W, {self.variables.clock: self.constant(phase.span.low)} | self.now_read)
            given = basin | self.timing(phase, self.constant(phase.span.low))
            yield Goal(f"sample.{phase.name}", given, (Comparison("W < 1", W, self.one, "<"),))
            yield from each("contained.0", given, self.landing(start, {}))

        within = self.step if self.problem.is_discrete else self.within_move
        for k, stage in enumerate(claim.stages):
            is_last = k == len(claim.stages) - 1
            for j, move in enumerate(stage.moves, 1):
                with self.exact.scope():
                    yield from within(move, f"{k}.{j}", stage.exit_level if is_last else None)
                    yield from self.handovers(move, f"{k}.{j}")
            with self.exact.scope():
                ends = [self.end_of(move, basin) for move in stage.moves]
                ends = [(given | self.sets.unfinished, W) for given, W in ends]
                if is_last or stage.samples > 1:
                    again = [(given, "W <= (1 - decay)*W", (1 - stage.decay) * W, "<=") for given, W in ends]
                    yield from self.samples(k, k, again)
                if not is_last:
                    exits = [given | {"level": Fact(stage.exit_level - W)} for given, W in ends]
                    yield from self.samples(k, k + 1, [(given, "W < 1", self.one, "<") for given in exits])

    def within_move(self, move: Move, name: str, final_level: fmpq | None) -> Iterator[Goal]:
        model, clock, period = self.model, self.variables.clock, self.claim.period
        sides = bounds(model, tuple(move.box[i] for i in self.domain), "<")
        hull = {f"hull{k}": Comparison("0 < hull", self.zero, h, "<") for k, h in enumerate(move.hull, 1)}
        for phase in self.phases(move, name):
            given, W = self.during(move, phase, self.z[clock])
            given |= self.sets.unfinished
            anywhere = given | self.box(self.with_readings(self.domain))
            yield from each(f"contained.{phase.name}", anywhere, sides | hull)
            given |= {part: Fact(side.right) for part, side in hull.items()}
            identities = yield from definedness(model, given, self.moving, f"{phase.name}.")
            rate = model.along(W, self.field(phase) | {clock: self.one / period})
            falls = Comparison("period*W' <= 0", period * rate, self.zero)
            yield Goal(f"flow.{phase.name}", given | identities, (falls,))
            yield from self.promises(phase, given, W, final_level)

    def step(self, move: Move, name: str, final_level: fmpq | None) -> Iterator[Goal]:
        """In discrete time. The readings hold the state before the step."""
        for phase in self.phases(move, name):
            given, W = self.during(move, phase._replace(W=self.put(phase.W, self.now_read)), self.zero)
            given |= self.sets.unfinished
            given |= yield from definedness(self.model, given, self.moving, f"{phase.name}.")
            yield from each(f"contained.{phase.name}", given, self.landing(move, self.field(phase)))
            after = self.put(phase.W, self.field(phase) | self.now_read | {self.variables.clock: self.one})
            yield Goal(f"flow.{phase.name}", given, (Comparison("W after the step <= W", after, W),))
            yield from self.promises(phase, *self.during(move, phase, self.one), final_level)

    def landing(self, move: Move, changes: Mapping[int, Poly]) -> dict[str, Comparison]:
        """In discrete time only: after these changes, the state is in the move's closed box and hull."""
        if not self.problem.is_discrete:
            return {}
        sides = bounds(self.model, tuple(move.box[i] for i in self.domain))
        sides |= {f"hull{k}": Comparison("0 <= hull", self.zero, h) for k, h in enumerate(move.hull, 1)}
        put = partial(self.put, changes=changes)
        return {part: Comparison(side.text, put(side.left), put(side.right)) for part, side in sides.items()}

    def promises(self, phase: Phase, given: Facts, W: Poly, final_level: fmpq | None) -> Iterator[Goal]:
        yield from self.sets.visited(f".{phase.name}", given)
        if final_level is not None:
            arrived = given | self.sets.unfinished | {"level": Fact(final_level - W)}
            yield from self.sets.in_target(f"target.{phase.name}", arrived)
            if self.problem.kind.converges:
                above = Comparison("alpha <= W", self.model.embed(self.claim.alpha), W)
                yield Goal(f"positive.{phase.name}", given, (above,))

    def field(self, phase: Phase) -> dict[int, Poly]:
        return dict(enumerate(self.model.fields[list(self.problem.modes).index(phase.mode)]))

    def handovers(self, move: Move, name: str) -> Iterator[Goal]:
        def handover(cause: str, moment: Poly, following: Phase, changes: dict[int, Poly]) -> Goal:
            given, before = self.during(move, phase, moment)
            after = self.put(following.W, {self.variables.clock: moment} | changes)
            return Goal(f"handover.{phase.name}.{cause}", given, (Comparison("W after <= W", after, before),))

        for k, phase in enumerate(phases := self.phases(move, name)):
            if phase.mode != move.modes[-1]:
                yield handover("switch", phase.closes, phases[k + 1], {})
            if phase.span.high < 1:
                moment = self.constant(phase.span.high)
                yield handover("reading", moment, phases[k + len(move.modes)], self.now_read)

    def end_of(self, move: Move, basin: Facts) -> tuple[Facts, Poly]:
        """What holds as the move ends, and W then. With no delay the start has no phases."""
        if phases := self.phases(move, ""):
            return self.during(move, phases[-1], self.one)
        return basin, 1 - basin["level"].poly

    def samples(self, old: int, new: int, ends: list[tuple[Facts, str, Poly, str]]) -> Iterator[Goal]:
        """From the end of each move of one stage, to the beginning of each move that may be picked next."""
        variables, z, stage = self.variables, self.z, self.claim.stages[new]
        errors = {k: self.problem.hardware.sensor_error[i] for i, k in variables.errors.items()}
        read = {i: z[k] for i, k in enumerate(variables.readings or self.domain)}
        read |= {i: read[i] + z[k] for i, k in variables.errors.items()}
        scores = [self.put(move.score, read) for move in stage.moves]
        for j, (move, score) in enumerate(zip(stage.moves, scores, strict=True), 1):
            with self.exact.scope():
                slips = {variables.slips[i]: allowance for i, allowance in move.allowance.items()}
                picked = self.box({k: Interval(-error, error) for k, error in (errors | slips).items()})
                gaps = (self.exact.add([other, stage.tie - score]) for other in scores)
                picked |= {f"gap{m}": Fact(gap) for m, gap in enumerate(gaps, 1) if m != j}
                law = {i: self.constant(move.box[i].low) for i in variables.registers}
                law |= {i: self.put(poly, read) for i, poly in move.law.items()}
                law |= {i: law[i] + z[variables.slips[i]] for i in move.allowance}
                limits = self.limits(move, law)
                for i in move.law:
                    name, (low, high) = variables.names[i], map(self.constant, move.box[i])
                    limits[f"low{i + 1}"] = Comparison(f"lower bound <= {name}", low, law[i])
                    limits[f"high{i + 1}"] = Comparison(f"{name} <= upper bound", law[i], high)
                W = self.put(move.W[0], law | {variables.clock: self.zero} | self.now_read)
                for i, (given, words, bound, relation) in enumerate(ends, 1):
                    name = f"{old}.{i}.{new}.{j}"
                    yield Goal(f"sample.{name}", given | picked, (Comparison(words, W, bound, relation),))
                    yield from each(f"admissible.{name}", given | picked, limits)
                    yield from each(f"contained.{name}", given | picked, self.landing(move, law))

    def phases(self, move: Move, name: str) -> list[Phase]:
        """The start has only those after the reading."""
        spans = self.claim.spans[len(self.claim.spans) - len(move.W) // len(move.modes) :]
        edges = [*accumulate((self.z[i] for i in move.shares), initial=self.zero), self.one]
        return [
            Phase(f"{name}.{index + 1}", move.modes[k], move.W[index], span, edges[k], edges[k + 1])
            for index, (span, k) in enumerate(product(spans, range(len(move.modes))))
        ]

    def during(self, move: Move, phase: Phase, moment: Poly) -> tuple[Facts, Poly]:
        """What holds in a phase when the clock reads `moment`, and W then."""
        W = self.put(phase.W, {self.variables.clock: moment})
        limits = {name: Fact(limit.right - limit.left) for name, limit in self.limits(move, {}).items()}
        limits |= {f"hull{k}": Fact(h) for k, h in enumerate(move.hull, 1) if self.problem.is_discrete}
        ranges = self.box(self.with_readings(move.box) | {self.variables.clock: Interval(fmpq(0), fmpq(1))})
        return self.unknowns | ranges | limits | self.timing(phase, moment) | {"level": Fact(1 - W)}, W

    def timing(self, phase: Phase, moment: Poly) -> Facts:
        gaps = {"begun": moment - phase.span.low, "unended": phase.span.high - moment}
        gaps |= {"opened": moment - phase.opens, "unclosed": phase.closes - moment}
        return {name: Fact(gap) for name, gap in gaps.items()}

    def limits(self, move: Move, law: Mapping[int, Poly]) -> dict[str, Comparison]:
        """What makes a command admissible, beyond the box: the input constraints, and shares that fit."""
        zero, values = self.zero, [law.get(i, z) for i, z in enumerate(self.z)]
        inputs = values[len(self.domain) :][: len(self.problem.inputs)]
        shares = [values[i] for i in move.shares]
        shares += [1 - sum(shares, zero)] * bool(shares)
        limits = {f"share{k}": Comparison("0 <= a share", zero, share) for k, share in enumerate(shares, 1)}
        for k, slack in enumerate(self.problem.input_constraints, 1):
            room = self.exact.substitute(slack, inputs)
            limits[f"constraint{k}"] = Comparison(f"input constraint {k}", zero, room)
        return limits

    def with_readings(self, box: Mapping[int, Interval]) -> dict[int, Interval]:
        return {**box, **{k: box[i] for i, k in enumerate(self.variables.readings)}}

    def box(self, ranges: Mapping[int, Interval]) -> Facts:
        facts = {}
        for i, (low, high) in ranges.items():
            facts[f"low{i + 1}"] = Fact(self.z[i] - low, Sign.ZERO if low == high else Sign.NONNEGATIVE)
            facts[f"high{i + 1}"] = Fact(high - self.z[i])
        return facts

    def put(self, poly: Poly, changes: Mapping[int, Poly]) -> Poly:
        return self.exact.substitute(poly, [changes.get(i, z) for i, z in enumerate(self.z)])
