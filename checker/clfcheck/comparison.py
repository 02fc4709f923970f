"""How two problems differ in meaning. Titles, spelling, order, and the use of parameters do not count."""

from collections.abc import Collection, Iterator, Mapping
from functools import partial

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .core.algebra import Lifted, Polynomials, constant_of, lift
from .core.expression import Node
from .core.functions import FUNCTIONS
from .core.limits import Budget, bits
from .core.problem import Ball, Box, Choices, Interval, Problem
from .wording import exact_text

MOST_DIFFERENCES = 20
LONGEST_QUOTE = 200


def differences(spec: Problem, proved: Problem, budget: Budget) -> list[str]:
    """One line for each way in which the problem that a certificate proves is not the spec's."""
    found = [*_names("states", spec.states, proved.states), *_names("inputs", spec.inputs, proved.inputs)]
    if not found:
        found += [*_sets(spec, proved), *_inputs(spec, proved, budget), *_modes(spec, proved, budget)]
    if found:  # A changed parameter is the likely cause, and shorter to read than its effects.
        shared = [name for name in spec.parameters if name in proved.parameters]
        found[:0] = [
            line
            for name in shared
            for line in _compare(f"parameter {name}", spec.parameters[name], proved.parameters[name])
        ]
    left_out = len(found) - MOST_DIFFERENCES
    return found[:MOST_DIFFERENCES] + [f"and {left_out} more differences"] * (left_out > 0)


def _line(what: str, in_spec: str, in_certificate: str) -> str:
    a, b = (text[:LONGEST_QUOTE] + "..." * (len(text) > LONGEST_QUOTE) for text in (in_spec, in_certificate))
    return f"{what}: the spec has {a}, the certificate has {b}"


def _names(what: str, in_spec: Collection[str], in_certificate: Collection[str]) -> Iterator[str]:
    if set(in_spec) != set(in_certificate):
        yield _line(what, ", ".join(in_spec) or "none", ", ".join(in_certificate) or "none")


def _text(value: fmpq | Interval | Choices | Ball | Box) -> str:
    if isinstance(value, fmpq):
        return exact_text(value)
    if isinstance(value, Interval):
        return f"[{exact_text(value.low)}, {exact_text(value.high)}]"
    if isinstance(value, Choices):
        return "the values " + ", ".join(map(exact_text, sorted(set(value.values))))
    return f"radius {exact_text(value.radius)}" if isinstance(value, Ball) else "a box"


def _compare(what: str, *values: fmpq | Interval | Choices | Ball | Box) -> Iterator[str]:
    in_spec, in_certificate = map(_text, values)  # The text is exact, and the same for equal values.
    if in_spec != in_certificate:
        yield _line(what, in_spec, in_certificate)


def _sets(spec: Problem, proved: Problem) -> Iterator[str]:
    def by_state(what: str, a: Box | tuple[fmpq, ...], b: Box | tuple[fmpq, ...]) -> Iterator[str]:
        for index, state in enumerate(spec.states):
            yield from _compare(f"{what} of {state}", a[index], b[proved.states.index(state)])

    yield from by_state("domain", spec.domain, proved.domain)
    if spec.kind != proved.kind:
        yield _line("goal", spec.kind.noun, proved.kind.noun)
    if not (isinstance(spec.target, tuple) and isinstance(spec.initial, tuple)):  # Boxes need no centre.
        yield from by_state("centre", spec.center, proved.center)
    for what, a, b in (("target", spec.target, proved.target), ("initial set", spec.initial, proved.initial)):
        if isinstance(a, tuple) and isinstance(b, tuple):
            yield from by_state(what, a, b)
        elif a is not None and b is not None:
            yield from _compare(what, a, b)


def _inputs(spec: Problem, proved: Problem, budget: Budget) -> Iterator[str]:
    for name, allowed in spec.inputs.items():
        yield from _compare(f"input {name}", allowed, proved.inputs[name])

    def constraints(problem: Problem) -> set[str]:
        gens = Polynomials(max(len(spec.inputs), 1), budget).ring.gens()
        images = [gens[list(spec.inputs).index(name)] for name in problem.inputs]
        polys = [poly.compose(*images) for poly in problem.input_constraints if not poly.is_zero()]
        return {str(poly / abs(poly.leading_coefficient())) for poly in polys}

    if constraints(spec) != constraints(proved):
        texts = (
            "; ".join(problem.document.get("input_constraints", [])) or "none" for problem in (spec, proved)
        )
        yield _line("input constraints", *texts)


def _modes(spec: Problem, proved: Problem, budget: Budget) -> Iterator[str]:
    if len(spec.modes) == len(proved.modes) == 1:
        pairs = list(zip(spec.modes, proved.modes, strict=True))
    else:
        yield from _names("modes", spec.modes, proved.modes)
        pairs = [(mode, mode) for mode in spec.modes if mode in proved.modes]
    center = [*spec.center, *[fmpq(0)] * len(spec.inputs)]
    for modes in pairs:
        for state in lift(center, budget, partial(_differing_states, spec, proved, modes)):
            texts = []
            for problem, mode in zip((spec, proved), modes, strict=True):
                equations = problem.document.get("dynamics") or problem.document["modes"][mode]
                texts.append(equations[state])
            yield _line(f"{state}'" + f" in mode {modes[0]}" * (len(spec.modes) > 1), *texts)


def _differing_states(spec: Problem, proved: Problem, modes: tuple[str, str], algebra: Lifted) -> list[str]:
    """Two right-hand sides agree if they are equal as quotients, and are undefined at the same points."""
    variables = dict(zip([*spec.states, *spec.inputs], algebra.ring.gens(), strict=False))
    differing = []
    for state in spec.states:
        sides, poles = [], []
        for problem, mode in zip((spec, proved), modes, strict=True):
            tree, names = problem.modes[mode][problem.states.index(state)], problem.parameters | variables
            sides.append(algebra.evaluate(tree, names))
            divisors = [algebra.evaluate(node, names) for node in _divisors(tree, names, algebra)]
            poles.append({factor for poly in divisors for factor in _factors(_numerator(poly, algebra))})
        if poles[0] != poles[1] or not _numerator(sides[0] - sides[1], algebra).is_zero():
            differing.append(state)
    return differing


def _divisors(node: Node, names: Mapping[str, Poly | fmpq], algebra: Lifted) -> Iterator[Node]:
    is_power = node.kind == "power"
    if node.kind == "reciprocal" or (is_power and constant_of(algebra.evaluate(node.children[1], names)) < 0):
        yield node.children[0]
    for child in node.children:
        yield from _divisors(child, names, algebra)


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
