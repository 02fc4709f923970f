"""Numbers that involve pi, held exactly as quotients of polynomials in pi, and rounded up or down."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import reduce
from typing import NamedTuple

from flint import arb, fmpq
from flint import fmpq_mpoly as Poly

from ..core.algebra import Polynomials, constant_of
from ..core.balls import precision
from ..core.errors import fault
from ..core.expression import Node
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

    def rounded(self, upward: bool) -> str:
        """A decimal on the given side of the true value. It lies beyond a ball that encloses the value."""
        for doublings in range(7, 17):
            with precision(2**doublings):
                ball = _at_pi(self.numerator) / _at_pi(self.denominator)
                if ball.rel_accuracy_bits() >= 100:
                    end = (ball.upper() if upward else ball.lower()).fmpq()
                    context = Context(prec=DIGITS, rounding=ROUND_CEILING if upward else ROUND_FLOOR)
                    return str(context.divide(int(end.p), int(end.q))).lower()
        raise fault("the terms of this number cancel too closely to round it")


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
            case "power":
                exponent = parts[1].multiple_of_pi_to(0)
                if exponent is None or exponent.q != 1:
                    raise fault("an exponent must be a whole number", node.offset)
                base = self.reciprocal(parts[0], node) if exponent < 0 else parts[0]
                return PiNumber(*(self.budget.power(part, abs(int(exponent.p))) for part in base))
        raise fault(f"{node.kind} is allowed in the dynamics only", node.offset)

    def add(self, a: PiNumber, b: PiNumber) -> PiNumber:
        times = self.budget.multiply
        numerator = self.budget.add([times(a.numerator, b.denominator), times(b.numerator, a.denominator)])
        return self.quotient(numerator, times(a.denominator, b.denominator))

    def subtract(self, a: PiNumber, b: PiNumber) -> PiNumber:
        return self.add(a, PiNumber(-b.numerator, b.denominator))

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
