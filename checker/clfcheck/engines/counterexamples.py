"""Confirming that a goal fails at a point, in exact or ball arithmetic.

Every `false` from an engine passes through here, and is tested against the goal as the core derived it.
"""

from collections.abc import Collection, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR

from flint import arb, fmpq, fmpq_poly
from flint import fmpq_mpoly as Poly

from ..core.algebra import constant_of
from ..core.balls import precision
from ..core.functions import FUNCTIONS
from ..core.goals import Comparison, Goal, Sign
from ..core.model import Model
from ..report import Counterexample, Sides
from ..wording import decimal_text, exact_text, number_text
from .boxes import involved, is_identity, split_off_box
from .lines import Line, Root
from .numbers import ball_between, log2, nearest_multiple, surely

Value = fmpq | arb
Point = Sequence[fmpq]

PRECISIONS = (192, 2048)
BISECTIONS = 150


class Values:
    """The variables and atoms at a point. An atom that may be undefined there is NaN, which has no sign."""

    def __init__(self, model: Model, point: Sequence[Value]) -> None:
        self.values: list[Value] = [*point, *[fmpq(0)] * len(model.atoms)]
        for index, (kind, argument) in enumerate(model.atoms, len(point)):
            function, inner = FUNCTIONS[kind], self.of(argument)
            exact = function.rational(inner) if isinstance(inner, fmpq) else None
            value = function.enclosure(arb(inner)) if exact is None else exact
            self.values[index] = value if isinstance(value, fmpq) or value.is_finite() else arb.nan()

    def of(self, poly: Poly) -> Value:
        exact = {index: value for index, value in enumerate(self.values) if isinstance(value, fmpq)}
        if len(exact) == len(self.values):
            return poly(*exact.values())
        rest = poly.subs(dict(exact.items()))
        if rest.is_constant():
            return constant_of(rest)
        total = arb(0)
        for powers, coefficient in rest.terms():
            term = arb(coefficient)
            for value, power in zip(self.values, powers, strict=True):
                for _ in range(power):
                    term *= value
            total += term
        return total


class Judge:
    """Tests points against one goal."""

    def __init__(self, goal: Goal, model: Model) -> None:
        self.goal, self.model, self.facts = goal, model, goal.facts()
        self.seeks_a_zero = any(wanted.relation == "!=" for wanted in goal.wanted)
        self.sides, facts = split_off_box(goal, model)
        # The states that the goal is about, and those of the other variables that make a difference.
        used, states = involved([fact.poly for fact in facts], model), len(model.problem.states)
        self.shown = [i for i in range(len(model.names)) if i in used or (i < states and i in self.sides)]

    def width(self, index: int) -> fmpq:
        """A variable's scale, which is positive."""
        low, high = self.sides.get(index, (0, 0))
        return fmpq(high - low or 1)

    def at(self, point: Point) -> Counterexample | None:
        """The counterexample at `point`, or at a shorter one near it, if the goal fails there."""
        found = self.confirm(point, point)
        if found is not None:
            for digits in (2, 4, 8, 16, 32, 48):
                short = [self._shortened(index, value, digits) for index, value in enumerate(point)]
                if (shorter := self.confirm(short, short)) is not None:
                    return shorter
        return found

    def _shortened(self, index: int, value: fmpq, digits: int) -> fmpq:
        center = self.model.algebra.center[index]
        if value == center or value in self.sides.get(index, ()):
            return value
        offset = value - center
        unit = fmpq(10) ** (int(log2(offset) * 0.30103) - digits)
        return center + nearest_multiple(offset, unit)

    def at_root(self, line: Line, root: Root) -> Counterexample | None:
        """At an irrational point of a line. A polynomial is zero there if the root's own divides it."""
        minimal, low, high = root
        if minimal(low) * minimal(high) >= 0:
            return None
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if minimal(middle) * minimal(low) > 0 else (low, middle)
        zeros = [
            name
            for name, fact in self.facts.items()
            if not any(degree > 0 for degree in fact.poly.degrees()[len(line.base) :])
            and line.restrict(fact.poly) % minimal == fmpq_poly()
        ]
        return self.confirm(line.at(low), line.at(high), zeros)

    def between(self, a: Point, b: Point) -> Counterexample | None:
        """Where a denominator changes sign between two points: being continuous, it vanishes on the way."""
        if not self.seeks_a_zero:
            return None
        poly = self.facts["fails1"].poly

        def sign_at(point: Point) -> int:
            with precision(PRECISIONS[-1]):
                value = Values(self.model, point).of(poly)
                return int(value > 0) - int(value < 0)

        first = sign_at(a)
        if first * sign_at(b) >= 0:
            return None
        for _ in range(BISECTIONS):
            middle = [(x + y) / 2 for x, y in zip(a, b, strict=True)]
            if (sign := sign_at(middle)) == 0:
                return self.at(middle)
            a, b = (middle, b) if sign == first else (a, middle)
        return self.confirm(a, b, ["fails1"])

    def confirm(self, a: Point, b: Point, zeros: Collection[str] = ()) -> Counterexample | None:
        """Test the box with corners a and b. The caller knows of a point in it where `zeros` all vanish."""
        is_exact = not self.model.atoms and a == b
        for bits in PRECISIONS[: 1 if is_exact else None]:
            with precision(bits):
                box = [x if x == y else ball_between(x, y) for x, y in zip(a, b, strict=True)]
                values = Values(self.model, box)
                for name, fact in self.facts.items():
                    value = fmpq(0) if name in zeros else values.of(fact.poly)
                    if is_identity(name):  # It holds wherever its atom is defined.
                        if not self._is_defined(name, values):
                            break
                    elif not surely(value, fact.sign):
                        if value < 0 or (isinstance(value, fmpq) and fact.sign is not Sign.NONNEGATIVE):
                            return None
                        break
                else:
                    point = {self.model.names[i]: _coordinate(a[i], b[i]) for i in self.shown}
                    sides = (
                        _sides(wanted, values, f"fails{k}" in zeros)
                        for k, wanted in enumerate(self.goal.wanted, 1)
                    )
                    return Counterexample(point, tuple(sides))
        return None

    def _is_defined(self, identity: str, values: Values) -> bool:
        value = values.values[self.model.ring.names().index(identity.partition(".")[2])]
        return isinstance(value, fmpq) or value.is_finite()


def _coordinate(a: fmpq, b: fmpq) -> str:
    if a == b:
        return exact_text(a)
    low, high = decimal_text(min(a, b), 20, ROUND_FLOOR)[0], decimal_text(max(a, b), 20, ROUND_CEILING)[0]
    return f"[{low}, {high}]"


def _sides(wanted: Comparison, values: Values, are_equal: bool) -> Sides:
    def text(poly: Poly) -> str:
        value = values.of(poly)
        return number_text(value) if isinstance(value, fmpq) else value.str(8)

    if are_equal:
        return Sides(wanted.text, text(wanted.right), text(wanted.right), "0")
    return Sides(wanted.text, text(wanted.left), text(wanted.right), text(wanted.left - wanted.right))
