"""A claim about a sampled controller: its law, and a function W for each phase of a period."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count

from flint import fmpq
from flint import fmpq_mpoly as Poly

from ..aids.costs import require_few_moves
from .algebra import RingFull, variables_in
from .document import T, array, entry, listed, table, text
from .errors import at, fault
from .expression import NAME
from .limits import require
from .model import Model
from .problem import Interval, Problem, Reader

InStates = Callable[[object], Poly]  # Reads a polynomial in the states.


class Variables:
    """The index of each variable. A register is an input or a memory. `readings` are the states as they were
    when last read, if there is a delay. `errors` are those of the sensors, and `slips` those of the law."""

    def __init__(self, problem: Problem, memory: Sequence[str], clock: str, readings: Sequence[str]) -> None:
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
    registers. Each of `hull` stays positive. `law` sets registers at the start, to within `allowance`."""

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
    finish: Poly | None = None  # In the states.


class SampledReader(Reader):
    def read(self, value: object, in_states: InStates) -> SampledClaim:
        delay, one = self.problem.hardware.delay, fmpq(1)
        required = ["V", "level", "period", "clock", "start", "stages"] + ["readings"] * (delay > 0)
        required += ["alpha"] * self.problem.kind.converges
        claim = table(value, required, ["memory"] + ["finish"] * (not self.problem.kind.is_for_ever))
        readings = entry(claim, "readings", listed(text, len(self.problem.states) * (delay > 0)), [])
        self.declare(entry(claim, "memory", listed(text), []), entry(claim, "clock", text), readings)
        reading = 1 - delay / (period := entry(claim, "period", self.positive))
        spans = (Interval(fmpq(0), reading),) * (reading > 0) + (Interval(reading, one),) * (delay > 0)
        start = entry(claim, "start", partial(self.move, int(delay > 0), is_start=True))
        entry(claim, "stages", require_few_moves)
        if not (stages := entry(claim, "stages", listed(partial(self.stage, len(spans))))):
            raise fault("at least one stage is needed")
        arrival = delay + period * (sum(stage.samples for stage in stages) - (not self.problem.is_discrete))
        stages = (Stage((start,), 1, one, one, one), *stages)
        V, alpha = entry(claim, "V", in_states), entry(claim, "alpha", in_states)
        level = entry(claim, "level", self.number)
        finish = entry(claim, "finish", in_states) if "finish" in claim else None
        return SampledClaim(V, alpha, level, period, self.variables, spans, stages, arrival, finish)

    def declare(self, memory: Sequence[str], clock: str, readings: Sequence[str]) -> None:
        problem, self.memory = self.problem, memory
        self.variables = variables = Variables(problem, memory, clock, readings)
        every = [*variables.names, *problem.parameters, *problem.constants, *problem.derived]
        if len(set(every)) < len(every) or not all(map(NAME.fullmatch, [*memory, clock, *readings])):
            raise fault("the memory, the clock and the readings need names that nothing else has")
        model = Model.open(problem, variables.names, variables.center, self.budget)
        names = problem.open_names(model.algebra) | model.algebra.named(variables.index)

        def polynomial(allowed: set[int], value: object) -> Poly:
            with suppress(RingFull):
                if allowed.issuperset(variables_in(poly := model.algebra.read(value, names))):
                    return poly
            raise fault("this depends on a variable, a function or a divisor that it may not")

        seen = {*range(len(problem.states)), *variables.registers}
        constants = {*variables.parameters, *model.algebra.atoms_of(variables.parameters)}
        self.read_law = partial(polynomial, seen)
        self.read_W = partial(polynomial, seen | constants | {variables.clock, *variables.readings})

    def stage(self, spans: int, value: object) -> Stage:
        keys = ("samples", "decay", "exit_level")
        entries = table(value, (*keys, "moves"), ["tie"])
        samples, *numbers = (entry(entries, key, self.number) for key in (*keys, "tie"))
        if samples.q != 1 or samples < 1 or not entry(entries, "moves", array):
            raise fault("a stage needs a whole number of samples, at least one, and a move")
        require("samples", int(samples))
        return Stage(entry(entries, "moves", listed(partial(self.move, spans))), int(samples), *numbers)

    def move(self, spans: int, value: object, is_start: bool = False) -> Move:
        optional = ["shares", "hull"] + ["law", "allowance", "score"] * (not is_start)
        entries = table(value, ("modes", "box", "W"), optional)
        problem, index = self.problem, self.variables.index
        modes, shares = (entry(entries, key, listed(text), []) for key in ("modes", "shares"))
        if len(modes) != len(shares) + 1 or {*modes} - {*problem.modes} or {*shares} - {*self.memory}:
            raise fault("expected some modes of the problem, and a memory for the share of each but the last")

        def by_name(key: str, read: Callable[[object], T], *keys: Collection[str]) -> dict[int, T]:
            with at(key):
                given = table(entries.get(key, {}), *keys)
                return {index[name]: entry(given, name, read) for name in given}

        registers = [*problem.inputs, *self.memory]
        box = dict(enumerate(problem.domain)) | by_name("box", self.interval, registers, problem.states)
        # A register with a single value needs no law.
        free = [name for name in registers if box[index[name]].low < box[index[name]].high and not is_start]
        law, allowance = by_name("law", self.read_law, free), by_name("allowance", self.number, (), free)
        W = entry(entries, "W", listed(self.read_W, len(modes) * spans))
        hull = entry(entries, "hull", listed(self.read_law), [])
        score = entry(entries, "score", self.read_law)
        return Move(modes, tuple(index[name] for name in shares), box, hull, W, law, allowance, score)
