"""The problem that a certificate is about, read from its JSON form."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .algebra import Lifted, Polynomials, lift, number
from .document import array, mapping, table, text
from .errors import Faults, at, fault
from .expression import NAME, Node, parse
from .kinds import ASYMPTOTIC, KINDS, REGION, Kind
from .limits import WORK_PER_STATE, Budget, bits, require

OPTIONAL_KEYS = (
    "name", "description", "parameters", "inputs", "input_constraints", "modes", "dynamics", "search",
)  # fmt: skip
RELATIONS = {"<=": -1, "≤": -1, ">=": 1, "≥": 1}


class Interval(NamedTuple):
    low: fmpq
    high: fmpq


@dataclass(frozen=True)
class Choices:
    values: tuple[fmpq, ...]


@dataclass(frozen=True)
class Ball:
    """About the goal's centre."""

    radius: fmpq


Box = tuple[Interval, ...]


@dataclass
class Problem:
    """A set that the goal does not give is None."""

    document: dict[str, Any]
    name: str = ""
    description: str = ""
    states: tuple[str, ...] = ()
    parameters: dict[str, fmpq] = field(default_factory=dict)
    inputs: dict[str, Interval | Choices] = field(default_factory=dict)
    input_constraints: list[Poly] = field(default_factory=list)  # Each >= 0; variables in `inputs` order.
    modes: dict[str, tuple[Node, ...]] = field(default_factory=dict)
    domain: Box = ()
    center: tuple[fmpq, ...] = ()
    kind: Kind = ASYMPTOTIC
    target: Ball | Box | None = None
    initial: Ball | Box | None = None

    def names(self, algebra: Polynomials, inputs: Mapping[str, Poly | fmpq]) -> dict[str, Poly | fmpq]:
        algebra.budget.spend(50 * (len(self.parameters) + algebra.ring.nvars()))
        return {
            **self.parameters,
            **dict(zip(self.states, algebra.variables.values(), strict=False)),
            **inputs,
        }

    def free_inputs(self, algebra: Polynomials) -> dict[str, Poly]:
        """The inputs as the variables that follow the states."""
        return dict(zip(self.inputs, algebra.ring.gens()[len(self.states) :], strict=False))

    def vector_field(self, mode: str, inputs: Mapping[str, Poly | fmpq], algebra: Lifted) -> list[Poly]:
        names, result = self.names(algebra, inputs), []
        with Faults() as faults:
            for state, tree in zip(self.states, self.modes[mode], strict=True):
                with faults.at(*self.place_of(mode), state):
                    result.append(algebra.evaluate(tree, names))
        return result

    def open_field(self, mode: str, budget: Budget) -> tuple[list[Poly], Lifted]:
        """A mode's right-hand sides in the states, then the inputs, then the atoms."""

        def build(algebra: Lifted) -> tuple[list[Poly], Lifted]:
            return self.vector_field(mode, self.free_inputs(algebra), algebra), algebra

        return lift([*self.center, *[fmpq(0)] * len(self.inputs)], budget, build)

    def place_of(self, mode: str) -> tuple[str, ...]:
        return ("dynamics",) if "dynamics" in self.document else ("modes", mode)

    def admits(self, inputs: Mapping[str, fmpq], budget: Budget | None = None) -> bool:
        if budget is not None:
            tests = sum(len(values.values) for values in self.inputs.values() if isinstance(values, Choices))
            tests += len(self.input_constraints) * len(self.inputs)
            budget.spend(tests * (500 + (bits(list(inputs.values())) + budget.longest) ** 2 // 1024))
        for name, allowed in self.inputs.items():
            value = inputs[name]
            if isinstance(allowed, Choices) and value not in allowed.values:
                return False
            if isinstance(allowed, Interval) and not allowed.low <= value <= allowed.high:
                return False
        return all(bound(*(inputs[name] for name in self.inputs)) >= 0 for bound in self.input_constraints)


def read_problem(document: object, budget: Budget) -> Problem:
    return _Reader(mapping(document), budget).read()


class _Reader:
    """Reads as much as it can, so that every fault is reported at once."""

    def __init__(self, document: dict[str, Any], budget: Budget) -> None:
        self.document, self.budget = document, budget
        self.problem = Problem(document)
        self.declared: set[str] = set()

    def read(self) -> Problem:
        document, problem = self.document, self.problem
        with Faults() as self.faults:
            with self.faults.at():
                table(document, ("states", "domain", "goal"), OPTIONAL_KEYS)
            if "states" in document:
                self.states()
                for key in ("name", "description"):
                    with self.faults.at(key):
                        setattr(problem, key, text(document.get(key, "")))
                for part in (self.parameters, self.inputs, self.domain, self.goal, self.modes):
                    with self.faults.at():
                        part()
        return problem

    def entries(self, key: str) -> dict[str, Any]:
        with at(key):
            return mapping(self.document.get(key, {}))

    def number(self, value: object) -> fmpq:
        return number(value, self.problem.parameters, self.budget)

    def tree(self, value: object) -> Node:
        return parse(self.budget.read(text(value)))

    def declare(self, name: str) -> None:
        if not NAME.fullmatch(name):
            raise fault(f"{name[:40]!r} is no name: use letters, digits and _, and start with a letter")
        if name in self.declared:
            raise fault(f"the name {name[:40]!r} is used twice: rename one")
        self.declared.add(name)

    def states(self) -> None:
        with at("states"):
            names = [text(name) for name in array(self.document["states"])]
            require("states", len(names))
            if not names:
                raise fault("at least one state is needed")
        self.budget.spend(-WORK_PER_STATE * len(names))
        self.problem.states = tuple(dict.fromkeys(names))
        self.problem.center = (fmpq(0),) * len(self.problem.states)
        for index, name in enumerate(names):
            with self.faults.at("states", index):
                self.declare(name)

    def parameters(self) -> None:
        require("parameters", len(self.entries("parameters")))
        for name, value in self.entries("parameters").items():
            with self.faults.at("parameters", name):
                self.declare(name)
                self.problem.parameters[name] = self.number(value)
            self.problem.parameters.setdefault(name, fmpq(1))  # After a fault: spares false reports.

    def numbers(self, values: list[Any], *place: str) -> Iterator[fmpq]:
        for index, value in enumerate(values):
            with at(*place, index):
                result = self.number(value)
            yield result

    def interval(self, value: object) -> Interval:
        ends = list(self.numbers(array(value, 2)))
        if ends[0] > ends[1]:
            raise fault("the bounds are reversed: write [low, high]")
        return Interval(*ends)

    def inputs(self) -> None:
        inputs = self.problem.inputs
        require("variables", len(self.problem.states) + len(self.entries("inputs")))
        for name, value in self.entries("inputs").items():
            inputs[name] = Choices(())
            with self.faults.at("inputs", name):
                self.declare(name)
                if not isinstance(value, dict):
                    inputs[name] = self.interval(value)
                elif values := array(table(value, ["values"])["values"]):
                    inputs[name] = Choices(tuple(self.numbers(values, "values")))
                else:
                    raise fault("at least one value is needed")
        with at("input_constraints"):
            constraints = array(self.document.get("input_constraints", []))
        for index, value in enumerate(constraints):
            with self.faults.at("input_constraints", index):
                self.problem.input_constraints.append(self.constraint(text(value)))

    def constraint(self, source: str) -> Poly:
        found = [relation for relation in RELATIONS if relation in source]
        if len(found) != 1 or source.count(found[0]) != 1 or not self.problem.inputs:
            raise fault("expected one inequality on the inputs, with <= or >=, such as u1 + u2 <= 1")
        algebra = Polynomials(len(self.problem.inputs), self.budget)
        names: dict[str, Poly | fmpq] = dict(
            zip(self.problem.inputs, algebra.variables.values(), strict=True)
        )
        names |= self.problem.parameters
        left, right = source.split(found[0])
        padding = " " * (len(source) - len(right))  # Keeps the offsets of faults true.
        slack = self.budget.add([algebra.read(left, names), -algebra.read(padding + right, names)])
        if slack.total_degree() > 1:
            raise fault("a constraint must be linear in the inputs")
        return RELATIONS[found[0]] * slack

    def each_state(
        self, value: object, place: tuple[str, ...], read: Any, default: Any = None
    ) -> tuple[Any, ...]:
        """Read one entry for each state; without a default, none may be left out."""
        with at(*place):
            entries = mapping(value)
        with self.faults.at(*place):
            table(entries, self.problem.states if default is None else (), self.problem.states)
        results = dict.fromkeys(self.problem.states, default)
        for state in filter(entries.__contains__, self.problem.states):
            with self.faults.at(*place, state):
                results[state] = read(entries[state])
        return tuple(results.values())

    def domain(self) -> None:
        def wide_interval(value: object) -> Interval:
            interval = self.interval(value)
            if interval.low == interval.high:
                raise fault("the domain needs low < high")
            return interval

        if "domain" in self.document:
            self.problem.domain = self.each_state(self.document["domain"], ("domain",), wide_interval)

    def goal(self) -> None:
        if "goal" not in self.document:
            return
        goal = self.entries("goal")
        names = [kind.name for kind in KINDS.values() if kind.name == goal.get("kind")]
        self.problem.kind = KINDS[names[0]] if names else REGION  # After a fault: it has every set.
        sets = self.problem.kind.sets
        with self.faults.at("goal"):
            table(goal, ("kind", *sets * len(names)), ("center", *sets))
        with self.faults.at("goal", "kind"):
            if "kind" in goal and not names:
                raise fault("the kind must be " + " or ".join(f'"{name}"' for name in KINDS))
        self.problem.center = self.each_state(
            goal.get("center", {}), ("goal", "center"), self.number, fmpq(0)
        )
        for key in filter(goal.__contains__, sets):
            with self.faults.at():
                setattr(self.problem, key, self.region(goal[key], ("goal", key)))

    def region(self, value: object, place: tuple[str, ...]) -> Ball | Box:
        if not isinstance(value, dict) or isinstance(value.get("radius", []), list):
            return self.each_state(value, place, self.interval)
        with at(*place):
            table(value, ["radius"])
        with at(*place, "radius"):
            radius = self.number(value["radius"])
            if radius < 0:
                raise fault("a radius cannot be negative")
        return Ball(radius)

    def modes(self) -> None:
        if ("modes" in self.document) == ("dynamics" in self.document):
            raise fault("give either 'dynamics' or 'modes', and not both")
        modes = self.entries("modes") if "modes" in self.document else {"dynamics": self.document["dynamics"]}
        require("actions", len(modes))
        if not modes:
            raise fault("at least one mode is needed")
        for mode, equations in modes.items():
            with self.faults.at():
                trees = self.each_state(equations, self.problem.place_of(mode), self.tree)
                self.problem.modes[mode] = tuple(tree or parse("0") for tree in trees)  # None after a fault.
                with self.budget.scope():  # This finds unknown names, and sizes past the limits.
                    self.problem.open_field(mode, self.budget)
