"""How two problems differ in meaning. Titles, spelling, order, and the use of parameters do not count."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import zip_longest
from typing import Any, NamedTuple

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .core.algebra import Lifted, Polynomials, constant_of, lift
from .core.expression import Node, parse
from .core.functions import FUNCTIONS
from .core.limits import Budget, bits
from .core.problem import Ball, Choices, Interval, Problem, Set, Where, parts_of
from .wording import exact_text

MOST_DIFFERENCES = 20
LONGEST_QUOTE = 200


class Difference(NamedTuple):
    what: str
    in_spec: str
    in_certificate: str

    def __str__(self) -> str:
        # Quotes that were cut before they part would look the same.
        pairs = enumerate(zip_longest(self.in_spec, self.in_certificate))
        alike = next((k for k, (a, b) in pairs if a != b), 0)
        start = alike - LONGEST_QUOTE // 4 if alike >= LONGEST_QUOTE else 0
        end = start + LONGEST_QUOTE
        a, b = ("..." * (start > 0) + text[start:end] + "..." * (len(text) > end) for text in self[1:])
        return f"{self.what}: the spec has {a}, the certificate has {b}"


Differences = Iterator[Difference]


@dataclass(frozen=True)
class Pair:
    spec: Problem
    proved: Problem
    budget: Budget

    def __iter__(self) -> Iterator[Problem]:
        return iter((self.spec, self.proved))

    @property
    def has_same_unknowns(self) -> bool:
        return self.spec.unknowns.keys() == self.proved.unknowns.keys()

    def compare(self, what: str, part: Callable[[Problem], object]) -> Differences:
        in_spec, in_certificate = (_text(part(problem)) for problem in self)
        if in_spec != in_certificate:
            yield Difference(what, in_spec, in_certificate)

    def by_name(self, what: str, part: Callable[[Problem], Mapping[str, object]]) -> Differences:
        in_spec, in_certificate = map(part, self)
        for name in {**in_spec, **in_certificate}:
            if (a := _text(in_spec.get(name))) != (b := _text(in_certificate.get(name))):
                yield Difference(f"{what} {name}", a, b)

    def by_state(self, what: str, part: Callable[[Problem], Any]) -> Differences:
        return self.by_name(f"{what} of", lambda p: dict(zip(p.states, part(p), strict=True)))

    def unequal(self, expressions: Mapping[str, Sequence[Node]]) -> list[str]:
        """The keys at which the spec's expression and the certificate's are different functions."""
        center = [*self.spec.center, *[fmpq(0)] * (len(self.spec.inputs) + len(self.spec.unknowns))]
        return lift(center, self.budget, partial(_unequal, self, expressions))


def differences(spec: Problem, proved: Problem, budget: Budget) -> list[str]:
    """One line for each way in which the problem that a certificate proves is not the spec's."""
    pair = Pair(spec, proved, budget)
    found = [*_names("states", spec.states, proved.states), *_names("inputs", spec.inputs, proved.inputs)]
    are_comparable = not found
    if are_comparable:
        found += _each_field(pair, spec, proved)
    # A changed parameter is the likely cause, and shorter to read than its effects.
    if found and (causes := list(_parameters(pair, are_comparable))):
        found = causes + [each for each in found if each.in_spec != each.in_certificate]
    lines = list(dict.fromkeys(map(str, found)))
    left_out = len(lines) - MOST_DIFFERENCES
    return lines[:MOST_DIFFERENCES] + [f"and {left_out} more differences"] * (left_out > 0)


def _each_field(pair: Pair, in_spec: Any, in_certificate: Any) -> Differences:
    """A field that is in neither table must be equal as it stands, so a new one cannot go unnoticed."""
    for name in (field.name for field in fields(in_spec)):
        if name in RULES:
            yield from RULES[name](pair)
        elif name not in WITHOUT_RULE and (a := getattr(in_spec, name)) != (
            b := getattr(in_certificate, name)
        ):
            yield Difference(name, str(a), str(b))


def _names(what: str, in_spec: Collection[str], in_certificate: Collection[str]) -> Differences:
    if set(in_spec) != set(in_certificate):
        yield Difference(what, ", ".join(in_spec) or "none", ", ".join(in_certificate) or "none")


def _text(value: object) -> str:
    """It is exact, and the same for equal values."""
    if isinstance(value, fmpq):
        return exact_text(value)
    if isinstance(value, Interval):
        return f"[{exact_text(value.low)}, {exact_text(value.high)}]"
    if isinstance(value, Choices):
        return "the values " + ", ".join(map(exact_text, sorted(set(value.values))))
    return "none" if value is None else str(value)


def _parameter(problem: Problem, name: str) -> object:
    if name in problem.derived or name in problem.constants:
        return problem.document["parameters"][name]
    return problem.ranges.get(name, problem.parameters.get(name))


def _parameters(pair: Pair, are_comparable: bool) -> Differences:
    """Those that both problems define, in different ways."""
    spec, proved = pair
    written = spec.constants | spec.derived
    shared = [name for name in (*spec.parameters, *written) if _parameter(proved, name) is not None]
    if are_comparable and pair.has_same_unknowns:
        derived = {name: [parse(name)] * 2 for name in shared if name in written}
        respelled = derived.keys() - pair.unequal(derived)
        shared = [name for name in shared if name not in respelled]
    return pair.by_name("parameter", lambda problem: {name: _parameter(problem, name) for name in shared})


def _ranges(pair: Pair) -> Differences:
    for name in pair.spec.ranges | pair.proved.ranges:
        if pair.spec.ranges.get(name) != pair.proved.ranges.get(name):
            yield Difference(f"parameter {name}", *(_text(_parameter(problem, name)) for problem in pair))


def _center(pair: Pair) -> Differences:
    """Elsewhere it counts only as the centre of a ball."""
    if pair.spec.kind.converges or any(map(_is_centered, pair)):
        yield from pair.by_state("centre", lambda problem: problem.center)
    yield from (
        pair.compare("goal", lambda problem: "near" if problem.is_near else "center")
        if pair.spec.kind == pair.proved.kind
        else ()
    )


def _is_centered(problem: Problem) -> bool:
    goal = problem.document["goal"]
    return any(
        isinstance(getattr(problem, key), Ball) and "center" not in goal[key] for key in problem.kind.sets
    )


def _set(what: str, part: Callable[[Problem], Set | None], pair: Pair) -> Differences:
    if all(isinstance(part(problem), tuple) for problem in pair):
        return pair.by_state(what, part)
    return _union(what, lambda problem: parts_of(part(problem)), pair)


def _union(what: str, parts: Callable[[Problem], Sequence[Set]], pair: Pair) -> Differences:
    """Unions are the same if their parts are, in any order."""

    def meanings(algebra: Lifted) -> list[dict[object, str]]:
        variables = dict(zip(pair.spec.states, algebra.ring.gens(), strict=False))
        return [dict(_meaning(p, part, variables, algebra) for part in parts(p)) for p in pair]

    a, b = lift(pair.spec.center, pair.budget, meanings)
    if a.keys() != b.keys():
        only = ([text for key, text in own.items() if key not in other] for own, other in ((a, b), (b, a)))
        nothing = "nothing in its place" if a.keys() & b.keys() else "none"
        yield Difference(what, *(" and ".join(texts) or nothing for texts in only))


def _meaning(
    problem: Problem, part: Set, variables: Mapping[str, Poly], algebra: Lifted
) -> tuple[object, str]:
    """What does not depend on spelling or order, and a text."""
    if isinstance(part, Where):
        reader = _Functions(replace(problem, derived={}), variables, algebra)
        slacks, poles = zip(*map(reader.read, part.slacks.values()), strict=True)
        scaled = frozenset(str(slack / (abs(slack.leading_coefficient()) or fmpq(1))) for slack in slacks)
        return (scaled, frozenset().union(*poles)), "where " + ", ".join(part.slacks)
    if isinstance(part, Ball):
        center = sorted(zip(problem.states, map(exact_text, part.center), strict=True))
        about = " about " + ", ".join(f"{x} = {c}" for x, c in center) if any(part.center) else ""
        return (text := f"radius {exact_text(part.radius)}{about}"), text
    assert isinstance(part, tuple)
    sides = sorted(f"{x} in {_text(side)}" for x, side in zip(problem.states, part, strict=True))
    return (text := "a box with " + ", ".join(sides)), text


def _period(problem: Problem) -> object:
    """With no number given, the claim chooses: a sampled controller is still needed."""
    if problem.hardware.period is not None or not problem.needs_sampling:
        return problem.hardware.period
    return '"longest"' if "period" in problem.document.get("controller", {}) else "any period"


def _pwm(pair: Pair) -> Differences:
    yield from pair.compare("pwm", lambda problem: str(problem.hardware.pwm).lower())
    a, b = (list(problem.modes) for problem in pair)
    if pair.spec.hardware.pwm and a != b and set(a) == set(b):
        yield Difference("order of the modes", ", ".join(a), ", ".join(b))


def _fallback(problem: Problem) -> str | None:
    if problem.hardware.fallback is None:
        return None
    mode, inputs = problem.hardware.fallback
    parts = [f"{name} = {exact_text(inputs[name])}" for name in sorted(inputs)]
    return ", ".join([f"mode {mode}"] * (len(problem.modes) > 1) + parts) or "the only mode"


def _constraints(pair: Pair) -> Differences:
    def constraints(problem: Problem) -> set[str]:
        gens = Polynomials(max(len(problem.inputs), 1), pair.budget).ring.gens()
        images = [gens[list(pair.spec.inputs).index(name)] for name in problem.inputs]
        polys = [poly.compose(*images) for poly in problem.input_constraints if not poly.is_zero()]
        return {str(poly / abs(poly.leading_coefficient())) for poly in polys}

    if constraints(pair.spec) != constraints(pair.proved):
        texts = ("; ".join(problem.document.get("input_constraints", [])) or "none" for problem in pair)
        yield Difference("input constraints", *texts)


def _modes(pair: Pair) -> Differences:
    spec, proved = pair
    if len(spec.modes) == len(proved.modes) == 1:
        matched = list(zip(spec.modes, proved.modes, strict=True))
    else:
        yield from _names("modes", spec.modes, proved.modes)
        matched = [(mode, mode) for mode in spec.modes if mode in proved.modes]
    for modes in matched if pair.has_same_unknowns else ():  # Otherwise those differ already.
        sides = list(zip(pair, modes, strict=True))
        trees = {x: [p.modes[mode][p.states.index(x)] for p, mode in sides] for x in spec.states}
        for state in pair.unequal(trees):
            texts = ((p.document.get("dynamics") or p.document["modes"][mode])[state] for p, mode in sides)
            yield Difference(f"{state}'" + f" in mode {modes[0]}" * (len(spec.modes) > 1), *texts)


# How each field of a problem, and of its hardware, is compared.
RULES: dict[str, Callable[[Pair], Iterable[Difference]]] = {
    "inputs": lambda pair: pair.by_name("input", lambda p: p.inputs),
    "input_constraints": _constraints,
    "modes": _modes,
    "domain": lambda pair: pair.by_state("domain", lambda p: p.domain),
    "center": _center,
    "kind": lambda pair: pair.compare("goal", lambda p: p.kind.noun),
    "target": partial(_set, "target", lambda p: p.target),
    "initial": partial(_set, "initial set", lambda p: p.initial),
    "avoid": partial(_union, "sets to avoid", lambda p: parts_of(*p.avoid)),
    "is_discrete": lambda pair: pair.compare("time", lambda p: "discrete" if p.is_discrete else "continuous"),
    "within": lambda pair: pair.compare("within", lambda p: p.within),
    "ranges": _ranges,
    "disturbances": lambda pair: pair.by_name("disturbance", lambda p: p.disturbances),
    "hardware": lambda pair: _each_field(pair, pair.spec.hardware, pair.proved.hardware),
    "period": lambda pair: pair.compare("period", _period),
    "pwm": _pwm,
    "delay": lambda pair: pair.compare("delay", lambda p: p.hardware.delay),
    "sensor_error": lambda pair: pair.by_state("sensor error", lambda p: p.hardware.sensor_error),
    "fallback": lambda pair: pair.compare("fallback", _fallback),
}
# The states are compared first. Parameters count where they are used, and the others have no meaning.
WITHOUT_RULE = (
    "states",
    "parameters",
    "constants",
    "derived",
    "rest",
    "document",
    "name",
    "description",
    "version",
)


def _unequal(pair: Pair, expressions: Mapping[str, Sequence[Node]], algebra: Lifted) -> list[str]:
    """Two expressions agree if they are equal as quotients, and are undefined at the same points."""
    spec = pair.spec
    variables = dict(zip([*spec.states, *spec.inputs, *spec.unknowns], algebra.ring.gens(), strict=False))
    readers, unequal = [_Functions(problem, variables, algebra) for problem in pair], []
    for key, trees in expressions.items():
        (a, a_poles), (b, b_poles) = map(_Functions.read, readers, trees)
        if a_poles != b_poles or not _numerator(a - b, algebra).is_zero():
            unequal.append(key)
    return unequal


class _Functions:
    """Reads one problem's expressions, each as a polynomial and the factors of its divisors."""

    def __init__(self, problem: Problem, variables: Mapping[str, Poly], algebra: Lifted) -> None:
        self.algebra = algebra
        self.names: dict[str, Poly | fmpq] = {**problem.parameters, **variables}
        self.inherited: dict[str, set[str]] = {}  # The poles of each derived parameter.
        for name, tree in (problem.constants | problem.derived).items():
            self.names[name], self.inherited[name] = self.read(tree)

    def read(self, tree: Node) -> tuple[Poly, set[str]]:
        tree = _in_order(tree)
        return self.algebra.evaluate(tree, self.names), set(self.poles(tree))

    def poles(self, node: Node) -> Iterator[str]:
        evaluate = partial(self.algebra.evaluate, names=self.names)
        if node.kind == "name":
            yield from self.inherited.get(node.text, ())
        if node.kind == "reciprocal" or (
            node.kind == "power" and constant_of(evaluate(node.children[1])) < 0
        ):
            yield from _factors(_numerator(evaluate(node.children[0]), self.algebra))
        if node.kind == "tan":
            yield from _factors(_numerator(evaluate(node._replace(kind="cos")), self.algebra))
        if node.kind in ("log", "ln", "sqrt") and not (inner := evaluate(node.children[0])).is_constant():
            yield f"{inner / abs(inner.leading_coefficient())} <= 0"
        elif (
            node.kind in ("log", "ln", "sqrt")
            and not evaluate(node).is_constant()
            and constant_of(inner) <= 0
        ):
            yield "0"
        for child in node.children:
            yield from self.poles(child)


def _in_order(node: Node) -> Node:
    """With the arguments of min and max sorted, so that their order does not count."""

    def spelling(node: Node) -> tuple[object, ...]:
        return node.kind, node.text, *map(spelling, node.children)

    children = [*map(_in_order, node.children)]
    return node._replace(
        children=tuple(sorted(children, key=spelling) if node.kind in ("min", "max") else children)
    )


def _factors(poly: Poly) -> list[str]:
    if poly.is_constant():
        return ["0"] * poly.is_zero()
    is_small = len(poly) <= 100 and poly.total_degree() <= 12 and bits(poly.coeffs()) <= 1000
    factors = [factor for factor, _ in poly.factor()[1]] if is_small else [poly]
    return [str(factor / factor.leading_coefficient()) for factor in factors]


def _numerator(poly: Poly, algebra: Lifted) -> Poly:
    """Clear the denominators, outer ones first, and write cos^2 as 1 - sin^2."""
    budget, atoms = algebra.budget, list(enumerate(algebra.atoms, len(algebra.center)))
    for index, (kind, argument) in reversed(atoms):
        if kind == "reciprocal":
            poly, *higher = _parts(poly, index)
            for part in higher:
                poly = budget.multiply(poly, argument) + part
    for index, (kind, argument) in atoms:
        if FUNCTIONS[kind].parity == 0 and poly.degrees()[index] > 1:
            square, cosine = (
                1 - FUNCTIONS[kind].slope(algebra.siblings(argument)) ** 2,
                algebra.ring.gen(index),
            )
            parts = enumerate(_parts(poly, index))
            poly = budget.add(
                [budget.multiply(p, budget.power(square, k // 2)) * cosine ** (k % 2) for k, p in parts]
            )
    return poly


def _parts(poly: Poly, variable: int) -> Iterator[Poly]:
    """The coefficients of the powers of a variable, from the lowest up."""
    for _ in range(max(int(poly.degrees()[variable]), 0) + 1):
        yield (part := poly.subs({variable: 0}))
        poly = (poly - part) / poly.context().gen(variable)
