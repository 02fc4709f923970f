"""A claim about a sampled controller: its law, and a function W for each phase of a period."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import Any

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .algebra import Polynomials, RingFull, number, variables_in
from .document import array, table, text
from .errors import at, fault
from .expression import NAME
from .limits import Budget, require
from .model import Model
from .problem import Interval, Problem, read_interval


class Variables:
    """The index of each variable. A register is an input or a memory. `readings` are the states as they were
    when last read, if there is a delay. `errors` are those of the sensors, and `slips` those of the law."""

    def __init__(self, problem: Problem, memory: list[str], clock: str, readings: list[str]) -> None:
        self.names = [*problem.states, *problem.inputs, *problem.unknowns, *memory, clock, *readings]
        self.index = index = {name: i for i, name in enumerate(self.names)}
        self.registers = [index[name] for name in [*problem.inputs, *memory]]
        self.unknowns = [index[name] for name in problem.unknowns]
        self.parameters = [index[name] for name in problem.ranges]
        self.clock, self.readings = index[clock], [index[name] for name in readings]
        fresh = count(len(self.names))
        self.errors = {i: next(fresh) for i, error in enumerate(problem.hardware.sensor_error) if error}
        self.slips = {i: next(fresh) for i in self.registers}
        self.names += [f"error in {self.names[i]}" for i in [*self.errors, *self.slips]]
        center = dict(enumerate(problem.center)) | dict(zip(self.readings, problem.center, strict=False))
        self.center = [center.get(i, fmpq(0)) for i in range(len(self.names))]


@dataclass(frozen=True)
class Move:
    """One period. `shares` holds a register for each mode but the last, and `box` ranges for the states and
    registers. Each of `hull` stays positive.
    `law` gives registers from the readings and their old values, to within `allowance`."""

    modes: tuple[str, ...]
    shares: tuple[int, ...]
    box: dict[int, Interval]
    hull: tuple[Poly, ...]
    W: tuple[Poly, ...]
    law: dict[int, Poly]
    allowance: dict[int, fmpq]
    score: Poly


@dataclass(frozen=True)
class Stage:
    """For so many samples, the move of least score is made, or one within `tie` of that."""

    moves: tuple[Move, ...]
    samples: int
    decay: fmpq
    exit_level: fmpq
    tie: fmpq


@dataclass(frozen=True)
class SampledClaim:
    """Stage 0 is the start: it lasts until the first command takes effect. V and alpha are in the states, and
    the other polynomials in the ring of the claim's model. `spans` are the stretches of the clock before and
    after the reading; one of length zero is left out."""

    V: Poly
    alpha: Poly
    level: fmpq
    period: fmpq
    variables: Variables
    spans: tuple[Interval, ...]
    stages: tuple[Stage, ...]
    arrival: fmpq  # The time by which the last stage's exit level is reached.


def atoms_of(model: Model, variables: Collection[int]) -> list[int]:
    """The atoms that depend on these variables alone."""
    found: list[int] = []
    for index, atom in enumerate(model.atoms, len(model.names)):
        found += [index] * (set(variables_in(atom.argument)) <= {*variables, *found})
    return found


def read_sampled_claim(value: object, problem: Problem, budget: Budget) -> SampledClaim:
    required = ["V", "level", "period", "clock", "start", "stages"]
    required += ["readings"] * (problem.hardware.delay > 0) + ["alpha"] * (
        "positive" in problem.kind.obligations
    )
    return _Reader(table(value, required, ["memory"]), problem, budget).read()


class _Reader:
    def __init__(self, claim: dict[str, Any], problem: Problem, budget: Budget) -> None:
        self.claim, self.problem, self.budget = claim, problem, budget
        self.memory, clock = list(map(text, array(claim.get("memory", [])))), text(claim["clock"])
        readings = (
            list(map(text, array(claim["readings"], len(problem.states)))) if "readings" in claim else []
        )
        self.variables = variables = Variables(problem, self.memory, clock, readings)
        every = [*variables.names, *problem.parameters, *problem.derived]
        if len(set(every)) < len(every) or not all(map(NAME.fullmatch, [*self.memory, clock, *readings])):
            raise fault("the memory, the clock and the readings need names that nothing else has")
        self.model = model = Model.open(problem, variables.names, variables.center, budget)
        self.names = problem.open_names(model.algebra) | {
            n: model.ring.gen(i) for n, i in variables.index.items()
        }
        self.seen_by_law = {*range(len(problem.states)), *variables.registers}
        self.seen_by_W = {*self.seen_by_law, *variables.parameters, variables.clock, *variables.readings}
        self.seen_by_W.update(atoms_of(model, variables.parameters))

    def read(self) -> SampledClaim:
        claim, delay, one = self.claim, self.problem.hardware.delay, fmpq(1)
        if (period := self.number(claim, "period")) <= 0 or not array(claim["stages"]):
            raise fault("a positive period is needed, and at least one stage")
        reading = 1 - delay / period
        spans = (Interval(fmpq(0), reading),) * (reading > 0) + (Interval(reading, one),) * (delay > 0)
        with at("start"):
            stages = [Stage((self.move(claim["start"], int(delay > 0), is_start=True),), 1, one, one, one)]
        for k, entry in enumerate(claim["stages"]):
            with at("stages", k):
                stages.append(self.stage(entry, len(spans)))
        in_states, polys = Polynomials(len(self.problem.states), self.budget), {}
        for key in ("V", "alpha"):
            with at(key):
                polys[key] = in_states.read(claim.get(key, "0"), self.problem.names(in_states, {}))
        arrival = delay + period * (sum(stage.samples for stage in stages[1:]) - 1)
        V, alpha, level = polys["V"], polys["alpha"], self.number(claim, "level")
        return SampledClaim(V, alpha, level, period, self.variables, spans, tuple(stages), arrival)

    def number(self, entries: dict[str, Any], key: str) -> fmpq:
        with at(key):
            return number(entries.get(key, "0"), self.problem.parameters, self.budget)

    def polynomial(self, value: object, allowed: set[int], *place: str | int) -> Poly:
        with at(*place):
            with suppress(RingFull):
                if allowed.issuperset(variables_in(poly := self.model.algebra.read(value, self.names))):
                    return poly
            raise fault("this depends on a variable, a function or a divisor that it may not")

    def stage(self, value: object, spans: int) -> Stage:
        entries, moves = table(value, ("samples", "decay", "exit_level", "moves"), ["tie"]), []
        samples, *numbers = (self.number(entries, key) for key in ("samples", "decay", "exit_level", "tie"))
        if samples.q != 1 or samples < 1 or not array(entries["moves"]):
            raise fault("a stage needs a whole number of samples, at least one, and a move")
        require("actions", len(entries["moves"]))
        for k, entry in enumerate(entries["moves"]):
            with at("moves", k):
                moves.append(self.move(entry, spans, is_start=False))
        return Stage(tuple(moves), int(samples), *numbers)

    def move(self, value: object, spans: int, is_start: bool) -> Move:
        entries = table(
            value, ("modes", "box", "W"), ["shares", "hull"] + ["law", "allowance", "score"] * (not is_start)
        )
        problem, index, registers = self.problem, self.variables.index, [*self.problem.inputs, *self.memory]
        modes, shares = (tuple(map(text, array(entries.get(key, [])))) for key in ("modes", "shares"))
        if len(modes) != len(shares) + 1 or {*modes} - {*problem.modes} or {*shares} - {*self.memory}:
            raise fault("expected some modes of the problem, and a memory for the share of each but the last")
        box = dict(enumerate(problem.domain))
        with at("box"):
            for name, ends in table(entries["box"], registers, problem.states).items():
                with at(name):
                    box[index[name]] = read_interval(ends, problem.parameters, self.budget)
        free = [name for name in registers if box[index[name]].low < box[index[name]].high and not is_start]
        with at("law"):  # A register with a single value needs none.
            laws = table(entries.get("law", {}), free)
            law = {index[name]: self.polynomial(laws[name], self.seen_by_law, name) for name in free}
        with at("allowance"):
            given = table(entries.get("allowance", {}), (), free)
            allowance = {index[name]: self.number(given, name) for name in given}
        with at("W"):
            texts = array(entries["W"], len(modes) * spans)
            W = tuple(self.polynomial(entry, self.seen_by_W, k) for k, entry in enumerate(texts))
        score = self.polynomial(entries.get("score", "0"), self.seen_by_law, "score")
        hull = tuple(self.polynomial(h, self.seen_by_law, "hull") for h in array(entries.get("hull", [])))
        return Move(modes, tuple(index[name] for name in shares), box, hull, W, law, allowance, score)
