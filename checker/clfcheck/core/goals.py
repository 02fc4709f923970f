"""Goals, and the parts of them that every claim needs. A goal holds if no point satisfies its `facts()`."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import partial
from itertools import product
from typing import NamedTuple

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .functions import FUNCTIONS
from .model import Model
from .problem import Ball, Box, Where, parts_of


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
        if relation := FUNCTIONS[kind].domain:
            positive = Comparison(f"0 < the argument of {kind}", model.ring.constant(0), argument, "<")
            nonzero = Comparison("a denominator != 0", argument, model.ring.constant(0), "!=")
            wanted = positive if relation == "<" else nonzero
            yield Goal(f"defined.{place}z{index + 1}", given | identities, (wanted,))
        if (identity := FUNCTIONS[kind].identity) is not None:
            name, poly = identity
            zero = model.algebra.budget.keep(partial(poly, argument, model.algebra.siblings(argument)))
            identities[f"{name}.z{index + 1}"] = Fact(zero, Sign.ZERO)
    return identities


def bounds(model: Model, region: Ball | Box | Where, relation: str = "<=") -> dict[str, Comparison]:
    """The inequalities that define a cell, or with < the interior of a box."""
    x, constant = model.ring.gens(), model.ring.constant
    if isinstance(region, Where):
        texts = enumerate(region.slacks, 1)
        return {f"where{k}": Comparison(text, constant(0), model.slacks[text]) for k, text in texts}
    if isinstance(region, Ball):
        distance = model.algebra.budget.add([(x[i] - c) ** 2 for i, c in enumerate(region.center)])
        return {"ball": Comparison("|x - center|^2 <= radius^2", distance, constant(region.radius**2))}
    sides = {}
    for i, (state, (low, high)) in enumerate(zip(model.problem.states, region, strict=True)):
        sides[f"low{i + 1}"] = Comparison(f"lower bound {relation} {state}", constant(low), x[i], relation)
        sides[f"high{i + 1}"] = Comparison(f"{state} {relation} upper bound", x[i], constant(high), relation)
    return sides


def inside(model: Model, region: Ball | Box | Where) -> Facts:
    return {name: Fact(bound.right - bound.left) for name, bound in bounds(model, region).items()}


def each(name: str, given: Facts, wanted: dict[str, Comparison]) -> Iterator[Goal]:
    return (Goal(f"{name}.{part}", given, (comparison,)) for part, comparison in wanted.items())


class Sets:
    """The goals about the problem's sets. Each `given` must keep the state in the domain. The run of a claim
    with a polynomial `finish` is over as soon as that is <= 0."""

    def __init__(self, model: Model, finish: Poly | None) -> None:
        self.model, self.problem, self.domain = model, model.problem, inside(model, model.problem.domain)
        self.unfinished = {} if finish is None else {"unfinished": Fact(model.embed(finish))}

    def opening(self, V: Poly, level: fmpq) -> Iterator[Goal]:
        """This must come first: the others use the identities of the atoms in `where`."""
        model, initial = self.model, self.problem.initial
        self.identities = yield from definedness(model, self.domain, model.set_atoms, "sets.")
        in_basin = Comparison("V < level", V, model.ring.constant(level), "<")
        for k, part in enumerate(parts_of(initial), 1):
            given = ({} if isinstance(initial, Ball) else self.domain) | inside(model, part) | self.identities
            yield Goal("initial" if part is initial else f"initial.{k}", given, (in_basin,))

    def in_target(self, name: str, given: Facts) -> Iterator[Goal]:
        """A point is in no cell only if it fails one inequality of each."""
        sides = [bounds(self.model, part).items() for part in parts_of(self.problem.target)]
        for choice in product(*sides) if self.problem.target is not None else ():
            wanted = tuple(side for _, side in choice)
            yield Goal(".".join([name, *(part for part, _ in choice)]), given | self.identities, wanted)

    def visited(self, place: str, given: Facts) -> Iterator[Goal]:
        """Wherever a run may be, it is in no set to avoid; and if it is over, it is in the target."""
        for k, region in enumerate(self.problem.avoid, 1):
            for j, part in enumerate(parts_of(region), 1):
                sides = bounds(self.model, part).values()
                out = (Comparison(f"not ({side.text})", side.right, side.left, "<") for side in sides)
                yield Goal(f"avoid{place}.{k}.{j}", given | self.identities, tuple(out))
        for finish, _ in self.unfinished.values():
            yield from self.in_target(f"finish{place}", given | {"finished": Fact(-finish)})
