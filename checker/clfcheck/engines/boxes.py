"""The box that a goal's given facts confine its variables to."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq
from flint import fmpq_mpoly as Poly

from ..core.algebra import constant_of
from ..core.functions import FUNCTIONS
from ..core.goals import Fact, Goal, Sign
from ..core.model import Model
from ..core.problem import Interval


class Split(NamedTuple):
    """`sides` has the variables that are bounded both ways, and `facts` is all that it leaves unsaid."""

    sides: dict[int, Interval]
    facts: list[Fact]


def is_identity(fact_name: str) -> bool:
    """Whether a fact only says what an atom is."""
    return any(f.identity and fact_name.startswith(f"{f.identity[0]}.") for f in FUNCTIONS.values())


def variables_of(polys: Sequence[Poly]) -> list[int]:
    return sorted({index for poly in polys for index, degree in enumerate(poly.degrees()) if degree > 0})


def involved(polys: Sequence[Poly], model: Model) -> set[int]:
    """The variables and atoms that the polynomials depend on, through other atoms too."""
    used = set(variables_of(polys))
    for index in reversed(range(len(model.names), model.ring.nvars())):
        if index in used:
            used.update(variables_of([model.atom(index).argument]))
    return used


def split_off_box(goal: Goal, model: Model) -> Split:
    """Of the facts at a counterexample. Identities are left out, and so are facts that always hold."""
    lows: dict[int, list[fmpq]] = defaultdict(list)
    highs: dict[int, list[fmpq]] = defaultdict(list)
    facts: list[tuple[Fact, int | None]] = []  # With the variable that it bounds, if it does no more.
    for name, fact in goal.given.items():
        poly, sign = fact
        if is_identity(name) or (poly.is_constant() and fact.holds_for(constant_of(poly))):
            continue
        index, *others = variables_of([poly]) or [0]
        is_bound = poly.total_degree() == 1 and sign is not Sign.POSITIVE and not others
        facts.append((fact, index if is_bound and index < len(model.names) else None))
        if facts[-1][1] is not None:
            slope = poly.leading_coefficient()
            for ends, applies in ((lows, slope > 0), (highs, slope < 0)):
                if applies or sign is Sign.ZERO:
                    ends[index].append(-constant_of(poly) / slope)
    sides = {index: Interval(max(lows[index]), min(highs[index])) for index in lows.keys() & highs.keys()}
    unsaid = [fact for fact, index in facts if index not in sides]
    return Split(sides, [*unsaid, *(wanted.negated() for wanted in goal.wanted)])
