"""Goals, and the parts of them that every claim needs. A goal holds if no point satisfies its `facts()`."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import NamedTuple

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .functions import FUNCTIONS
from .model import Model
from .problem import Ball, Box


class Sign(Enum):
    ZERO = "= 0"
    NONNEGATIVE = ">= 0"
    POSITIVE = "> 0"


class Fact(NamedTuple):
    poly: Poly
    sign: Sign = Sign.NONNEGATIVE

    def holds_for(self, value: fmpq) -> bool:
        """Whether the fact is true at a point where its polynomial has this value."""
        return {Sign.ZERO: value == 0, Sign.NONNEGATIVE: value >= 0, Sign.POSITIVE: value > 0}[self.sign]


Facts = dict[str, Fact]


class Comparison(NamedTuple):
    """`left relation right`, where the relation is <=, < or !=. `text` says it in symbols."""

    text: str
    left: Poly
    right: Poly
    relation: str = "<="

    def negated(self) -> Fact:
        sign = {"<=": Sign.POSITIVE, "<": Sign.NONNEGATIVE, "!=": Sign.ZERO}[self.relation]
        return Fact(self.left - self.right, sign)


@dataclass(frozen=True)
class Goal:
    """Wherever everything `given` holds, at least one comparison in `wanted` does."""

    name: str
    given: Facts
    wanted: tuple[Comparison, ...]

    @property
    def obligation(self) -> str:
        return self.name.partition(".")[0]

    def facts(self) -> Facts:
        """What would hold at a counterexample."""
        return self.given | {f"fails{k + 1}": wanted.negated() for k, wanted in enumerate(self.wanted)}


def definedness(
    model: Model, given: Facts, atoms: Iterable[int], place: str = ""
) -> Generator[Goal, None, Facts]:
    """The goals of `defined`, inner atoms first. Returns their identities, which then hold."""
    identities: Facts = {}
    for index in atoms:
        kind, argument = model.atom(index)
        if kind == "reciprocal":
            nonzero = Comparison("a denominator != 0", argument, model.ring.constant(0), "!=")
            yield Goal(f"defined.{place}z{index + 1}", given | identities, (nonzero,))
        if (identity := FUNCTIONS[kind].identity) is not None:
            name, poly = identity
            zero = model.algebra.budget.keep(partial(poly, argument, model.algebra.siblings(argument)))
            identities[f"{name}.z{index + 1}"] = Fact(zero, Sign.ZERO)
    return identities


def bounds(model: Model, region: Ball | Box, relation: str = "<=") -> dict[str, Comparison]:
    """The inequalities that define a set, or with < its interior."""
    x, constant = model.ring.gens(), model.ring.constant
    if isinstance(region, Ball):
        distance = model.algebra.budget.add([(x[i] - c) ** 2 for i, c in enumerate(model.problem.center)])
        return {"ball": Comparison("|x - center|^2 <= radius^2", distance, constant(region.radius**2))}
    sides = {}
    for i, (state, (low, high)) in enumerate(zip(model.problem.states, region, strict=True)):
        sides[f"low{i + 1}"] = Comparison(f"lower bound {relation} {state}", constant(low), x[i], relation)
        sides[f"high{i + 1}"] = Comparison(f"{state} {relation} upper bound", x[i], constant(high), relation)
    return sides


def inside(model: Model, region: Ball | Box) -> Facts:
    return {name: Fact(bound.right - bound.left) for name, bound in bounds(model, region).items()}


def each(name: str, given: Facts, wanted: dict[str, Comparison]) -> Iterator[Goal]:
    return (Goal(f"{name}.{part}", given, (comparison,)) for part, comparison in wanted.items())


def initial_goals(model: Model, V: Poly, level: fmpq) -> Iterator[Goal]:
    if model.problem.initial is not None:
        in_basin = Comparison("V < level", V, model.ring.constant(level), "<")
        yield Goal("initial", inside(model, model.problem.initial), (in_basin,))


def target_goals(model: Model, name: str, given: Facts) -> Iterator[Goal]:
    if model.problem.target is not None:
        yield from each(name, given, bounds(model, model.problem.target))
