"""The problem that a certificate is about, read from its JSON form."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .algebra import Lifted, Polynomials, lift, number
from .document import array, mapping, table, text
from .errors import Faults, at, fault
from .expression import NAME, TOKEN, Node, parse
from .kinds import ASYMPTOTIC, KINDS, REGION, Kind
from .limits import WORK_PER_STATE, Budget, bits, require

OPTIONAL_KEYS = (
    "name", "description", "parameters", "inputs", "input_constraints", "modes", "dynamics", "search",
    "disturbances", "controller",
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
class Hardware:
    """The table [controller]. Without a period, the claim chooses one. No verdict depends on `fallback`."""

    period: fmpq | None = None
    pwm: bool = False
    delay: fmpq = field(default_factory=fmpq)
    sensor_error: tuple[fmpq, ...] = ()
    fallback: tuple[str, dict[str, fmpq]] | None = None


@dataclass
class Problem:
    """What the goal does not give is None. In its boxes, a state that is left out has the domain's range."""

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
    within: fmpq | None = None
    ranges: dict[str, Interval] = field(default_factory=dict)  # Of the unknown parameters.
    derived: dict[str, Node] = field(default_factory=dict)  # The parameters that depend on those.
    disturbances: dict[str, Interval] = field(default_factory=dict)
    hardware: Hardware = field(default_factory=Hardware)
    version: int = 1  # Of the oldest format that can hold it.

    @property
    def unknowns(self) -> dict[str, Interval]:
        return self.ranges | self.disturbances

    @property
    def needs_sampling(self) -> bool:
        return bool(self.unknowns) or "controller" in self.document

    def names(self, algebra: Polynomials, inputs: Mapping[str, Poly | fmpq]) -> dict[str, Poly | fmpq]:
        algebra.budget.spend(50 * (len(self.parameters) + algebra.ring.nvars()))
        return {
            **self.parameters,
            **dict(zip(self.states, algebra.variables.values(), strict=False)),
            **inputs,
        }

    def open_names(self, algebra: Lifted) -> dict[str, Poly | fmpq]:
        """The inputs and unknowns as the variables that follow the states, and the derived parameters."""
        variables = zip([*self.inputs, *self.unknowns], algebra.ring.gens()[len(self.states) :], strict=False)
        names = self.names(algebra, dict(variables))
        for name, tree in self.derived.items():
            with at("parameters", name):
                names[name] = algebra.evaluate(tree, names)
        return names

    def vector_field(self, mode: str, inputs: Mapping[str, Poly | fmpq], algebra: Lifted) -> list[Poly]:
        names, result = self.names(algebra, inputs), []
        with Faults() as faults:
            for state, tree in zip(self.states, self.modes[mode], strict=True):
                with faults.at(*self.place_of(mode), state):
                    result.append(algebra.evaluate(tree, names))
        return result

    def open_field(self, mode: str, budget: Budget) -> tuple[list[Poly], Lifted]:
        """A mode's right-hand sides in the states, then the inputs, the unknowns and the atoms."""

        def build(algebra: Lifted) -> tuple[list[Poly], Lifted]:
            return self.vector_field(mode, self.open_names(algebra), algebra), algebra

        return lift([*self.center, *[fmpq(0)] * (len(self.inputs) + len(self.unknowns))], budget, build)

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


def _numbers(values: list[Any], names: Mapping[str, fmpq], budget: Budget, *place: str) -> Iterator[fmpq]:
    for index, value in enumerate(values):
        with at(*place, index):
            result = number(value, names, budget)
        yield result


def read_interval(value: object, parameters: Mapping[str, fmpq], budget: Budget) -> Interval:
    low, high = _numbers(array(value, 2), parameters, budget)
    if low > high:
        raise fault("the bounds are reversed: write [low, high]")
    return Interval(low, high)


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
                parts = self.parameters, self.inputs, self.disturbances, self.domain, self.goal, self.modes
                for part in (*parts, self.controller):
                    with self.faults.at():
                        part()
        problem.version = max(problem.version, 1 + (problem.needs_sampling or "disturbances" in document))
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
                self.parameter(name, value)
                continue
            self.problem.parameters.setdefault(name, fmpq(1))  # After a fault: spares false reports.

    def parameter(self, name: str, value: object) -> None:
        problem, unknown = self.problem, [*self.problem.ranges, *self.problem.derived]
        if isinstance(value, list):
            problem.ranges[name] = self.interval(value)
        elif unknown and {token[0] for token in TOKEN.finditer(self.budget.read(text(value)))} & {*unknown}:
            tree, known = self.tree(value), problem.parameters

            def evaluate(algebra: Lifted) -> Poly:  # This refuses every name but the earlier parameters'.
                return algebra.evaluate(tree, known | dict(zip(unknown, algebra.ring.gens(), strict=False)))

            lift([fmpq(0)] * len(unknown), self.budget, evaluate)
            problem.derived[name] = tree
        else:
            problem.parameters[name] = self.number(value)

    def disturbances(self) -> None:
        require("variables", len(self.entries("disturbances")))
        for name, value in self.entries("disturbances").items():
            self.problem.disturbances[name] = Interval(fmpq(0), fmpq(0))  # After a fault.
            with self.faults.at("disturbances", name):
                self.declare(name)
                self.problem.disturbances[name] = self.interval(value)

    def amount(self, value: object, may_be_zero: bool = True) -> fmpq:
        if (amount := self.number(value)) < 0 or (amount == 0 and not may_be_zero):
            raise fault("this cannot be negative" if may_be_zero else "this must be positive")
        return amount

    def controller(self) -> None:
        entries, problem, hardware = self.entries("controller"), self.problem, self.problem.hardware
        with self.faults.at("controller"):
            table(entries, (), ("period", "pwm", "delay", "sensor_error", "fallback"))
        with self.faults.at("controller", "period"):
            if entries.get("period", "longest") != "longest":
                hardware.period = self.amount(entries["period"], may_be_zero=False)
        with self.faults.at("controller", "pwm"):
            if entries.get("pwm", False) not in (True, False, "true", "false"):
                raise fault("expected true or false")
            hardware.pwm = entries.get("pwm") in (True, "true")
        with self.faults.at("controller", "delay"):
            hardware.delay = self.amount(entries.get("delay", "0"))
            if hardware.period is not None and hardware.delay > hardware.period:
                raise fault("the delay can be one period at most")
        errors = entries.get("sensor_error", {})
        hardware.sensor_error = self.each_state(errors, ("controller", "sensor_error"), self.amount, fmpq(0))
        if "fallback" in entries and problem.modes:
            with at("controller", "fallback"):
                given = table(
                    entries["fallback"], [*problem.inputs] + ["mode"] * (len(problem.modes) > 1), ["mode"]
                )
                inputs = {name: self.number(given[name]) for name in problem.inputs}
                mode = text(given["mode"]) if given.keys() - inputs.keys() else next(iter(problem.modes))
                if mode not in problem.modes or not problem.admits(inputs, self.budget):
                    raise fault("expected one of the modes, and an admissible value for each input")
                hardware.fallback = mode, inputs

    def interval(self, value: object) -> Interval:
        return read_interval(value, self.problem.parameters, self.budget)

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
                    inputs[name] = Choices(
                        tuple(_numbers(values, self.problem.parameters, self.budget, "values"))
                    )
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
        sets, optional = self.problem.kind.sets, self.problem.kind.optional
        self.problem.version += any(key in goal for key in optional)
        with self.faults.at("goal"):
            table(goal, ("kind", *sets * len(names)), ("center", *sets, *optional))
        with self.faults.at("goal", "kind"):
            if "kind" in goal and not names:
                raise fault("the kind must be " + " or ".join(f'"{name}"' for name in KINDS))
        self.problem.center = self.each_state(
            goal.get("center", {}), ("goal", "center"), self.number, fmpq(0)
        )
        for key in filter(goal.__contains__, (*sets, *optional)):
            with self.faults.at("goal", key):
                value = self.amount(goal[key], False) if key == "within" else self.region(goal[key])
                setattr(self.problem, key, value)

    def region(self, value: object) -> Ball | Box:
        states, domain = self.problem.states, self.problem.domain
        if isinstance(mapping(value).get("radius", []), list):
            sides = table(value, () if value else states, states)
            self.problem.version = max(self.problem.version, 1 + (len(sides) < len(states)))
            return tuple(
                self.each_side(sides, state, whole) for state, whole in zip(states, domain, strict=False)
            )
        table(value, ["radius"])
        with at("radius"):
            if (radius := self.number(mapping(value)["radius"])) < 0:
                raise fault("a radius cannot be negative")
        return Ball(radius)

    def each_side(self, sides: dict[str, Any], state: str, whole: Interval) -> Interval:
        with at(state):
            return self.interval(sides[state]) if state in sides else whole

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
