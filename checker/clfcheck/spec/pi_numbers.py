"""Numbers that involve pi or functions, rounded up or down. Those in pi alone are held exactly."""

from collections.abc import Callable, Iterable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import reduce
from typing import NamedTuple

from flint import arb, fmpq
from flint import fmpq_mpoly as Poly

from ..aids.expressions import not_whole
from ..core.algebra import Lifted, Polynomials, constant_of, lift
from ..core.balls import Balls, exactly, precision
from ..core.errors import fault
from ..core.expression import Node, parse
from ..core.functions import CALLED, PI
from ..core.limits import Budget

DIGITS = 10


class PiNumber(NamedTuple):
    """In lowest terms. Since pi is transcendental, the value is rational only if both parts are constant."""

    numerator: Poly
    denominator: Poly

    def multiple_of_pi_to(self, power: int) -> fmpq | None:
        """The rational r for which this is r*pi^power, if there is one."""
        unit = self.denominator * self.denominator.context().gen(0) ** power
        ratio = (
            self.numerator.leading_coefficient() / unit.leading_coefficient() if self.numerator else fmpq(0)
        )
        return ratio if self.numerator == unit * ratio else None


class Constants:
    """The known parameters, and numbers that are written in them."""

    def __init__(self, names_of_pi: Iterable[str]) -> None:
        self.arithmetic, self.trees = PiArithmetic(Budget()), dict[str, Node]()
        self.values = dict.fromkeys(names_of_pi, self.arithmetic.pi)

    def define(self, name: str, text: str) -> fmpq | None:
        """Returns the value, if that is rational."""
        value = self.value(text)
        if isinstance(value, PiNumber):
            self.values[name] = value
        self.trees[name] = parse(text)
        return value.multiple_of_pi_to(0) if isinstance(value, PiNumber) else None

    def exact(self, text: str) -> fmpq | None:
        return value.multiple_of_pi_to(0) if isinstance(value := self.value(text), PiNumber) else None

    def value(self, text: str) -> PiNumber | Callable[[], arb]:
        """Exactly, or as a way to enclose it."""
        tree = parse(text)
        for name in sorted(_names_in(tree).intersection(PI) - self.values.keys() - self.trees.keys()):
            raise fault(f"{name} is a name of this problem, and is not known here", 0)
        if not self.needs_balls(tree):
            return self.arithmetic.evaluate(tree, self.values)

        def evaluate(algebra: Lifted, node: Node, known: dict[str, Poly]) -> Poly:
            needed = _names_in(node)
            for name in reversed(self.trees):
                needed |= _names_in(self.trees[name]) if name in needed else set()
            for name in filter(needed.__contains__, self.trees):
                known[name] = algebra.evaluate(self.trees[name], known)
            return algebra.evaluate(node, known)

        poly, algebra = lift([fmpq(0)], self.arithmetic.budget, lambda a: (evaluate(a, tree, {}), a))
        with precision(1024):
            if not all(map(arb.is_finite, map(Balls(algebra, {}).on({}), algebra.ring.gens()[1:]))):
                raise fault("this number is not defined, or is far too large", 0)
        if poly.is_constant():
            return PiNumber(self.arithmetic.one * constant_of(poly), self.arithmetic.one)
        return lambda: Balls(algebra, {}).on({})(poly)

    def needs_balls(self, node: Node) -> bool:
        is_inexact = node.kind == "name" and node.text in self.trees and node.text not in self.values
        return is_inexact or node.kind in CALLED or any(map(self.needs_balls, node.children))

    def rounded(self, text: str, upward: bool) -> str:
        """A decimal on the given side of the true value. It lies beyond a ball that encloses the value."""
        value = self.value(text)
        for doublings in range(7, 17 if isinstance(value, PiNumber) else 12):
            with precision(2**doublings):
                ball = (
                    _at_pi(value.numerator) / _at_pi(value.denominator)
                    if isinstance(value, PiNumber)
                    else value()
                )
                is_nearly_zero = doublings == 11 and callable(value) and abs(ball) < arb(2) ** -1000
                if ball.rel_accuracy_bits() >= 100 or is_nearly_zero:
                    end = exactly(ball.upper() if upward else ball.lower())
                    context = Context(prec=DIGITS, rounding=ROUND_CEILING if upward else ROUND_FLOOR)
                    return str(context.divide(int(end.p), int(end.q))).lower()
        raise fault("the terms of this number cancel too closely to round it")


def _names_in(node: Node) -> set[str]:
    return {node.text} if node.kind == "name" else set().union(*map(_names_in, node.children))


def _at_pi(poly: Poly) -> arb:
    return sum((arb(coefficient) * arb.pi() ** int(power) for (power,), coefficient in poly.terms()), arb(0))


class PiArithmetic:
    def __init__(self, budget: Budget) -> None:
        self.budget, self.algebra = budget, Polynomials(1, budget)
        self.one = self.algebra.ring.constant(1)
        self.pi = PiNumber(self.algebra.ring.gen(0), self.one)

    def evaluate(self, node: Node, names: Mapping[str, PiNumber]) -> PiNumber:
        if node.kind == "name" and node.text in names:
            return names[node.text]
        if node.kind in ("number", "name"):  # The core words the fault for an unknown name.
            return PiNumber(self.algebra.evaluate(node, {}), self.one)
        parts = [self.evaluate(child, names) for child in node.children]
        match node.kind:
            case "sum":
                return reduce(self.add, parts)
            case "product":
                return reduce(self.multiply, parts)
            case "negative":
                return PiNumber(-parts[0].numerator, parts[0].denominator)
            case "reciprocal":
                return self.reciprocal(parts[0], node)
        exponent = parts[1].multiple_of_pi_to(0)
        if exponent is None or exponent.q != 1:
            raise not_whole(node)
        base = self.reciprocal(parts[0], node) if exponent < 0 else parts[0]
        return PiNumber(*(self.budget.power(part, abs(int(exponent.p))) for part in base))

    def add(self, a: PiNumber, b: PiNumber) -> PiNumber:
        times = self.budget.multiply
        numerator = self.budget.add([times(a.numerator, b.denominator), times(b.numerator, a.denominator)])
        return self.quotient(numerator, times(a.denominator, b.denominator))

    def multiply(self, a: PiNumber, b: PiNumber) -> PiNumber:
        return self.quotient(*map(self.budget.multiply, a, b))

    def reciprocal(self, divisor: PiNumber, node: Node) -> PiNumber:
        if divisor.numerator.is_zero():
            raise fault("division by zero", node.offset)
        return self.quotient(divisor.denominator, divisor.numerator)

    def quotient(self, numerator: Poly, denominator: Poly) -> PiNumber:
        if denominator.is_constant():
            return PiNumber(numerator / constant_of(denominator), self.one)
        common = numerator.gcd(denominator)
        return PiNumber(numerator / common, denominator / common)
