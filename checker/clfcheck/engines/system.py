"""A goal as a box and a few inequalities, which no point satisfies if the goal holds."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, combinations, islice

from flint import fmpq, fmpq_mat
from flint import fmpq_mpoly as Poly

from ..core.algebra import Atom, constant_of
from ..core.goals import Fact, Goal, Sign
from ..core.limits import Budget
from ..core.model import Model
from ..core.problem import Ball, Interval
from ..report import Counterexample
from . import lines
from .answers import Steps, ensure
from .boxes import involved, split_off_box, variables_of
from .counterexamples import Judge
from .functions import is_wave
from .identities import simplified

MOST_BLENDS = 8
MOST_SUBSETS = 500


@dataclass(frozen=True)
class System:
    """The offsets y = x - origin of the model's variables, then its atoms. The box holds y = 0.

    If the goal has a counterexample, one lies in the box and satisfies the facts. They contain no equation,
    no reciprocal, and no variable that the box fixes.
    """

    judge: Judge
    origin: list[fmpq]
    box: list[Interval]
    facts: list[Fact]
    atoms: list[Atom]

    @property
    def waves(self) -> list[int]:
        """The variables that stand for a sine or a cosine, and that some fact uses."""
        return [index for index in variables_of([fact.poly for fact in self.facts]) if index >= len(self.box)]

    def atom(self, variable: int) -> Atom:
        return self.atoms[variable - len(self.box)]

    @property
    def axes(self) -> list[int]:
        """The offsets that matter."""
        polys = [fact.poly for fact in self.facts] + [self.atom(wave).argument for wave in self.waves]
        return [index for index in variables_of(polys) if index < len(self.box)]

    def point_at(self, offsets: Sequence[fmpq]) -> list[fmpq]:
        return [x + y for x, y in zip(self.origin, offsets, strict=True)]

    def test(self, offsets: Sequence[fmpq]) -> Counterexample | None:
        return self.judge.at(self.point_at(offsets))

    def search_line(self, line: lines.Line) -> Steps[tuple[Counterexample | None, bool]]:
        """A counterexample on a line; and, if there is none to show, whether the line is surely free."""
        ranges = []
        for x, v, (low, high) in zip(line.base, line.direction, self.box, strict=True):
            if v != 0:
                ranges.append(sorted([(low - x) / v, (high - x) / v]))
            elif not low <= x <= high:
                return None, True
        first = max((ends[0] for ends in ranges), default=fmpq(0))
        last = min((ends[1] for ends in ranges), default=fmpq(0))
        if first > last:
            return None, True
        if self.waves:
            return None, False
        facts = [(line.restrict(fact.poly), fact.sign) for fact in self.facts]
        if not lines.is_small([poly for poly, _ in facts]):
            return None, False
        is_free = True
        for solution in lines.solutions(facts, first, last):
            yield
            if solution is None:
                continue
            is_free = False
            if isinstance(solution, lines.Root):
                found = self.judge.at_root(lines.Line(self.point_at(line.base), line.direction), solution)
            else:
                found = self.test(line.at(solution))
            if found is not None:
                return found, False
        return None, is_free


def terms_of_degree(poly: Poly, *degrees: int) -> Poly:
    return poly.context().from_dict({powers: c for powers, c in poly.terms() if sum(powers) in degrees})


def system_of(goal: Goal, model: Model, budget: Budget) -> System:
    box, facts = confined(goal, model)
    origin = [min(max(c, low), high) for c, (low, high) in zip(model.algebra.center, box, strict=True)]
    images = list(model.ring.gens())
    for index, (low, high) in enumerate(box):
        images[index] = origin[index] + (0 if low == high else 1) * images[index]
    box = [Interval(low - x, high - x) for (low, high), x in zip(box, origin, strict=True)]
    facts = [Fact(budget.substitute(poly, images), sign) for poly, sign in facts]
    atoms = [Atom(kind, budget.substitute(argument, images)) for kind, argument in model.atoms]
    for index, (kind, divisor) in reversed(list(enumerate(atoms, len(box)))):  # Outer quotients first.
        if kind == "reciprocal":
            is_positive = _is_plainly_positive(divisor, box, atoms)
            facts = [_without_reciprocal(fact, index, divisor, is_positive, budget) for fact in facts]
    inequalities = []
    for poly, sign in facts:
        poly = simplified(poly, dict(enumerate(atoms, len(box))))
        inequalities += [Fact(poly), Fact(-poly)] if sign is Sign.ZERO else [Fact(poly, sign)]
    system = System(Judge(goal, model), origin, box, inequalities, atoms)
    ensure(all(is_wave(system.atom(w).kind) for w in system.waves), "only sines and cosines are left")
    return system


def confined(goal: Goal, model: Model) -> tuple[list[Interval], list[Fact]]:
    """A box, and the facts that it leaves unsaid. A variable that no fact involves stays at its centre."""
    (sides, facts), x = split_off_box(goal, model), model.ring.gens()
    if isinstance(model.problem.initial, Ball) and goal.obligation == "initial":
        center, radius = model.problem.initial.center, model.problem.initial.radius
        distance = sum(((x[i] - c) ** 2 for i, c in enumerate(center)), model.ring.constant(0))
        ensure(Fact(radius**2 - distance) in facts, "the goal is confined to the initial ball")
        sides |= {i: Interval(c - radius, c + radius) for i, c in enumerate(center)}
    at_center = [Interval(c, c) for c in model.algebra.center]
    if any(low > high for low, high in sides.values()):
        return at_center, [Fact(model.ring.constant(-1))]
    free = set(range(len(model.names))) - sides.keys()
    ensure(free.isdisjoint(involved([fact.poly for fact in facts], model)), "every variable is bounded")
    return [sides.get(i, side) for i, side in enumerate(at_center)], facts or [Fact(model.ring.constant(1))]


def _is_plainly_positive(poly: Poly, box: Sequence[Interval], atoms: Sequence[Atom]) -> bool:
    """Whether the constant term outweighs the most that the others can take away on the box."""
    if not all(is_wave(atoms[index - len(box)].kind) for index in variables_of([poly]) if index >= len(box)):
        return False
    reach, least = [max(-low, high) for low, high in box], constant_of(poly)
    for powers, coefficient in poly.terms():
        if coefficient < 0 or any(power % 2 for power in powers):
            size = math.prod(r ** int(power) for r, power in zip(reach, powers, strict=False))
            least -= abs(coefficient) * size
    return least > 0


def _without_reciprocal(fact: Fact, variable: int, divisor: Poly, is_positive: bool, budget: Budget) -> Fact:
    """Multiply by a power of the divisor that is positive wherever the quotient is defined."""
    degree = int(fact.poly.degrees()[variable])
    if degree <= 0:
        return fact
    rest, total = fact.poly, fact.poly.context().constant(0)
    for _ in range(1 + degree + (0 if is_positive else degree % 2)):
        coefficient = rest.subs({variable: 0})
        total = budget.multiply(total, divisor) + coefficient
        rest = (rest - coefficient) / fact.poly.context().gen(variable)
    return Fact(total, fact.sign)


def blends(facts: Sequence[Fact], size: int) -> Iterator[Fact]:
    """Positive sums of strict facts whose lowest terms in the first `size` variables cancel.

    Opposite corners of an input box are the usual case. Near the centre their rates are ruled by linear
    terms, and on the surface where those tie, only the sum shows that V falls.
    """
    strict = [fact.poly for fact in facts if fact.sign is Sign.POSITIVE and not fact.poly.is_zero()]
    lowest = []
    for poly in strict:
        order = min(sum(powers[:size]) for powers in poly.monoms())
        lowest.append({powers: c for powers, c in poly.terms() if 0 < sum(powers[:size]) == order})
    candidates = [k for k, terms in enumerate(lowest) if terms]
    subsets = chain.from_iterable(combinations(candidates, count) for count in range(2, 6))
    found: list[Poly] = []
    for subset in islice(subsets, MOST_SUBSETS):
        monomials = {powers for k in subset for powers in lowest[k]}
        if len(monomials) > 1000:
            continue
        matrix = fmpq_mat([[lowest[k].get(powers, 0) for k in subset] for powers in monomials])
        kernel, nullity = matrix.numer_denom()[0].nullspace()
        weights = [kernel[row, 0] for row in range(len(subset))]
        if nullity == 1 and all(weight * weights[0] > 0 for weight in weights):
            parts = [strict[k] * abs(fmpq(w, sum(weights))) for k, w in zip(subset, weights, strict=True)]
            if (blend := sum(parts[1:], parts[0])) not in found:
                found.append(blend)
                yield Fact(blend, Sign.POSITIVE)
            if len(found) == MOST_BLENDS:
                return
