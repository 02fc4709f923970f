"""Reading a problem from its JSON form."""

from collections.abc import Callable, Collection
from contextlib import suppress
from copy import copy
from functools import partial
from typing import Any

from flint import fmpq
from flint import fmpq_mpoly as Poly

from ...aids.calls import refuse_hidden_pi, refuse_two_centers
from ...aids.faults import NotRational
from ...aids.gathering import every_fault
from ...aids.refusals import oldest_version, read_fallback, refuse_empty_set, refuse_timing, require_few_goals
from ..algebra import Lifted, Polynomials, lift, number, read_tree
from ..document import array, entry, listed, mapping, table, text
from ..errors import At, Unreadable, at, fault
from ..expression import NAME, TOKEN, Node, parse
from ..kinds import KINDS, REGION
from ..limits import Budget, require
from .parts import Ball, Choices, Interval, Problem, Set, Union, Where, parts_of

OPTIONAL_KEYS = (
    "name", "description", "parameters", "inputs", "input_constraints", "modes", "dynamics", "search",
    "disturbances", "controller", "time",
)  # fmt: skip
RELATIONS = {"<=": -1, "≤": -1, ">=": 1, "≥": 1}
Read = Callable[[Any], Any]


def read_problem(document: object, budget: Budget) -> Problem:
    entries, unspent = mapping(document), copy(budget)
    try:
        problem = _ProblemReader(Problem(entries), budget).read(at)
    except Unreadable as first:
        raise every_fault(first, _ProblemReader(Problem(entries), unspent).read) from None
    problem.version = max(oldest_version(problem), 1 + (budget.novelties > unspent.novelties))
    return problem


class Reader:
    """Reads values that may name the problem's known parameters."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.budget = problem, budget

    def number(self, value: object) -> fmpq:
        return number(value, self.problem.parameters, self.budget)

    def amount(self, value: object) -> fmpq:
        if (amount := self.number(value)) < 0:
            raise fault("this cannot be negative")
        return amount

    def positive(self, value: object) -> fmpq:
        if (amount := self.number(value)) <= 0:
            raise fault("this must be positive")
        return amount

    def interval(self, value: object) -> Interval:
        low, high = listed(self.number, 2)(value)
        if low > high:
            raise fault("the bounds are reversed: write [low, high]")
        return Interval(low, high)


class _ProblemReader(Reader):
    """To list all the faults of a refused problem, it runs again with an `at` that carries on after each.
    Only then do the stand-ins for unread values remain."""

    def read(self, at: At) -> Problem:
        self.at, self.declared, problem, document = at, set[str](), self.problem, self.problem.document
        with at():
            table(document, ("states", "domain", "goal"), OPTIONAL_KEYS)
        if "states" in document:
            self.states(entry(document, "states", listed(text)))
            self.fill(problem, document, name=text, description=text, parameters=self.parameters)
            self.fill(problem, document, inputs=self.inputs)
            self.fill(problem, document, input_constraints=partial(self.each_item, self.slack))
            self.fill(problem, document, disturbances=partial(self.each_name, self.interval, 0))
            self.fill(problem, document, domain=partial(self.each_state, self.wide_interval))
            if "goal" in document:
                with at("goal"):
                    self.goal(mapping(document["goal"]))
            with at():
                self.modes()
            with at("time"):
                if document.get("time", "continuous") not in ("continuous", "discrete"):
                    raise fault('the time must be "continuous" or "discrete"')
                problem.is_discrete = document.get("time") == "discrete"
            with at("controller"):
                self.controller(mapping(document.get("controller", {})))
        return problem

    def fill(self, owner: object, entries: dict[str, Any], **readers: Read) -> None:
        """Set the attribute of each key that is given."""
        for key in filter(entries.__contains__, readers):
            with self.at(key):
                setattr(owner, key, readers[key](entries[key]))

    def declare(self, name: str) -> None:
        if not NAME.fullmatch(name):
            raise fault(f"{name[:40]!r} is no name: use letters, digits and _, and start with a letter")
        if name in self.declared:
            raise fault(f"the name {name[:40]!r} is used twice: rename one")
        self.declared.add(name)

    def each_name(self, read: Read, others: int, value: object) -> dict[str, Any]:
        require("variables", others + len(entries := mapping(value)))
        results = dict.fromkeys(entries, Interval(fmpq(0), fmpq(0)))  # Stand-ins.
        for name in entries:
            with self.at(name):
                self.declare(name)
                results[name] = read(entries[name])
        return results

    def each_item(self, read: Read, value: object) -> list[Any]:
        results = []
        for index, item in enumerate(array(value)):
            with self.at(index):
                results.append(read(item))
        return results

    def each_state(self, read: Read, value: object, defaults: tuple[Any, ...] = ()) -> tuple[Any, ...]:
        """Without defaults, no state may be left out."""
        states, entries = self.problem.states, mapping(value)
        with self.at():
            table(entries, () if defaults else states, states)
        results = dict(zip(states, defaults or [None] * len(states), strict=True))
        for state in filter(entries.__contains__, states):
            with self.at(state):
                results[state] = read(entries[state])
        return tuple(results.values())

    def states(self, names: tuple[str, ...]) -> None:
        with at("states"):
            self.budget.admit_states(len(names))
        self.problem.states = tuple(dict.fromkeys(names))
        self.problem.center = self.problem.hardware.sensor_error = (fmpq(0),) * len(self.problem.states)
        for index, name in enumerate(names):
            with self.at("states", index):
                self.declare(name)

    def parameters(self, value: object) -> dict[str, fmpq]:
        require("parameters", len(mapping(value)))
        for name, written in mapping(value).items():
            with self.at(name):
                self.declare(name)
                self.parameter(name, written)
                continue
            self.problem.parameters.setdefault(name, fmpq(1))  # A stand-in.
        return self.problem.parameters

    def parameter(self, name: str, value: object) -> None:
        problem, unknown = self.problem, [*self.problem.ranges, *self.problem.derived]
        if isinstance(value, list):
            problem.ranges[name] = self.interval(value)
            return
        words = {token[0] for token in TOKEN.finditer(text(value))}
        refuse_hidden_pi(text(value), [*problem.parameters, *problem.constants, *unknown], problem.document)
        symbols = [word for word in [*unknown, *problem.constants] if word in words]

        def evaluate(algebra: Lifted) -> Poly:  # This refuses every name but the earlier parameters'.
            return algebra.evaluate(tree, problem.parameters | algebra.named(symbols))

        with suppress(NotRational):
            if not symbols:
                problem.parameters[name] = self.number(value)
                return
        tree = read_tree(value, self.budget)
        lift([fmpq(0)] * (len(symbols) + 1), self.budget, evaluate)
        (problem.derived if words & {*unknown} else problem.constants)[name] = tree

    def inputs(self, value: object) -> dict[str, Interval | Choices]:
        def allowed(value: object) -> Interval | Choices:
            if not isinstance(value, dict):
                return self.interval(value)
            if not (values := entry(table(value, ["values"]), "values", listed(self.number))):
                raise fault("at least one value is needed")
            return Choices(values)

        return self.each_name(allowed, len(self.problem.states), value)

    def inequality(self, source: str, noun: str, names: Collection[str], example: str) -> Node:
        """Its slack: the greater side less the other."""
        found = [relation for relation in RELATIONS if relation in source]
        if len(found) != 1 or source.count(found[0]) != 1 or not names:
            raise fault(f"expected one inequality on the {noun}, with <= or >=, such as {example}")
        left, right = source.split(found[0])
        sides = [read_tree(side, self.budget) for side in (left, right.rjust(len(source)))]  # True offsets.
        greater, less = sides[:: RELATIONS[found[0]]]
        return Node("sum", 0, (greater, Node("negative", less.offset, (less,))))

    def slack(self, value: object) -> Poly:
        tree = self.inequality(text(value), "inputs", self.problem.inputs, "u1 + u2 <= 1")
        algebra = Polynomials(len(self.problem.inputs), self.budget)
        slack = algebra.evaluate(tree, algebra.named(self.problem.inputs) | self.problem.parameters)
        if slack.total_degree() > 1:
            raise fault("a constraint must be linear in the inputs")
        return slack

    def wide_interval(self, value: object) -> Interval:
        if (interval := self.interval(value)).low == interval.high:
            raise fault("the domain needs low < high")
        return interval

    def goal(self, goal: dict[str, Any]) -> None:
        named = [kind for kind in KINDS.values() if kind.name == goal.get("kind")]
        self.problem.kind = kind = named[0] if named else REGION  # A stand-in, which has every set.
        with self.at():
            table(goal, ("kind", *kind.sets * len(named)), ("center", "avoid", *kind.sets, *kind.optional))
        with self.at("kind"):
            if "kind" in goal and not named:
                raise fault("the kind must be " + " or ".join(f'"{name}"' for name in KINDS))
        with self.at("near"):
            if "near" in goal:
                refuse_two_centers(goal)
                self.problem.center = self.point(goal["near"])
        self.fill(self.problem, goal, center=self.point, target=self.region, initial=self.region)
        self.fill(self.problem, goal, within=self.positive, avoid=partial(self.each_item, self.region))
        require_few_goals(self.problem)

    def point(self, value: object) -> tuple[fmpq, ...]:
        return self.each_state(self.number, value, (fmpq(0),) * len(self.problem.states))

    def region(self, value: object) -> Set:
        """A key that is the name of a state belongs to a box."""
        refuse_empty_set(entries := mapping(value), keywords := entries.keys() - self.problem.states)
        if "any" in keywords:
            return Union(tuple(parts_of(*entry(table(value, ["any"]), "any", listed(self.region)))))
        if "where" in keywords:
            return Where(dict(entry(table(value, ["where"]), "where", listed(self.condition))))
        if isinstance(entries.get("radius", []), list):
            return self.each_state(self.interval, value, self.problem.domain if value else ())
        ball = table(value, ["radius"], ["center"])
        center = entry(ball, "center", self.point) if "center" in ball else self.problem.center
        return Ball(entry(ball, "radius", self.amount), center)

    def condition(self, value: object) -> tuple[str, Node]:
        tree = self.inequality(text(value), "states", self.problem.states, "x^2 + y <= 1")
        known = [*self.problem.states, *self.problem.parameters, *self.problem.constants]
        refuse_hidden_pi(text(value), known, self.problem.document)
        with self.budget.scope():  # This refuses every name but the states' and the known parameters'.
            lift(self.problem.center, self.budget, lambda a: a.evaluate(tree, self.problem.names(a, {})))
        return text(value), tree

    def modes(self) -> None:
        problem, document = self.problem, self.problem.document
        if ("modes" in document) == ("dynamics" in document):
            raise fault("give either 'dynamics' or 'modes', and not both")
        modes = entry(document, "modes", mapping, {"dynamics": document.get("dynamics")})
        require("actions", len(modes))
        if not modes:
            raise fault("at least one mode is needed")
        for mode, equations in modes.items():
            with self.at(*problem.place_of(mode)):
                trees = self.each_state(partial(read_tree, budget=self.budget), equations)
                problem.modes[mode] = tuple(tree or parse("0") for tree in trees)  # With stand-ins.
            if mode in problem.modes:
                with self.at(), self.budget.scope():  # This finds unknown names, and sizes past the limits.
                    problem.open_field(mode, self.budget, self.at)

    def controller(self, entries: dict[str, Any]) -> None:
        def period(value: object) -> fmpq | None:
            return None if value == "longest" and value not in self.declared else self.positive(value)

        def flag(value: object) -> bool:
            if value not in (True, False, "true", "false"):
                raise fault("expected true or false")
            return value in (True, "true")

        hardware = self.problem.hardware
        with self.at():
            table(entries, (), ("period", "pwm", "delay", "sensor_error", "fallback"))
        errors = partial(self.each_state, self.amount, defaults=hardware.sensor_error)
        self.fill(hardware, entries, period=period, pwm=flag, delay=self.amount, sensor_error=errors)
        self.fill(hardware, entries, fallback=partial(read_fallback, self))
        refuse_timing(self.problem, entries)
        hardware.period = fmpq(1) if self.problem.is_discrete else hardware.period
