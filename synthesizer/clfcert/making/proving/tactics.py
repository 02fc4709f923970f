"""Which relaxations to try on a goal, from the cheapest to the strongest."""

import math
from collections.abc import Callable, Iterator
from functools import partial

from clfcheck.core.goals import Fact

from .cliques import by_cliques, cliques_of
from .draft import Step
from .effort import MOST_CASES, MOST_NODAL_ROWS, MOST_ROWS, highest_degree
from .feedback import box_structure, by_feedback
from .refutation import Relaxation

Tactic = Callable[[], list[Step] | None]
NODAL_RAISES, MOST_LIFT = (0, 2, 4), 2
CHEAP_ROWS = 21  # Up to here, the exact degree costs too little for envelopes to be worth trying first.


def tactics(relaxation: Relaxation, enclose: Callable[[], bool]) -> Iterator[Tactic]:
    """`enclose` bounds the variables, so that envelopes can lower the degree; it returns whether it could."""
    least, count, effort = relaxation.degree, len(relaxation.hypotheses), relaxation.effort
    if relaxation.is_homogeneous:
        for degree in range(least, least + (5 if count > 1 else 2)):
            if degree == least or relaxation.size(degree, True) * math.sqrt(count) <= 1.5 * effort.rows:
                yield partial(relaxation.refute, degree, True)
        if count > 1 or len(relaxation.supports) == 1:  # Then the set around the centre is no help.
            return
    if least > 1 and effort.rows and (cliques := cliques_of(relaxation)):
        yield partial(by_cliques, relaxation, cliques, least)
        return
    if effort.by_nodes:
        yield from _at_nodes(relaxation)
        return
    box = box_structure(relaxation.hypotheses) if "level" in relaxation.draft.facts else None
    # Constant multipliers cannot cancel terms that are linear at the centre.
    steers = count > 1 and relaxation.is_tight and _is_linear(relaxation)
    uses_feedback = box is not None and (steers or count > MOST_CASES)
    if box is not None and uses_feedback:
        least = max(least, max(int(slope.total_degree()) for slope in box[1]) // 2 + 1)
    elif steers:
        least += 1
    first = least
    if least > relaxation.lowest_degree and relaxation.size(least) > CHEAP_ROWS and enclose():
        first = min(least, relaxation.lowest_degree + (steers and not uses_feedback))
    for degree in range(first, least + relaxation.lowest_degree + effort.raises):
        rows = relaxation.size(degree)
        if degree > 1 and rows > (effort.rows if degree > first else MOST_ROWS):
            return
        if not relaxation.is_tight and degree > least + 1 and rows > CHEAP_ROWS and not effort.may_be_flat:
            return  # Easing the claim costs less.
        if box is None or not uses_feedback:
            yield partial(relaxation.refute, degree)
        elif degree <= least or count > MOST_CASES:
            yield partial(by_feedback, relaxation, *box, degree)
        if box and not uses_feedback and degree == first and relaxation.draft.replay.model.problem.inputs:
            yield partial(by_feedback, relaxation, *box, degree)
        if 1 < count <= MOST_CASES and degree > 1 and rows <= effort.rows and (steers or rows <= 30):
            yield partial(by_cases, relaxation, degree)


def _at_nodes(relaxation: Relaxation) -> Iterator[Tactic]:
    """A V that was fitted to samples leaves little slack, so its multipliers need high degrees."""
    count = len(relaxation.hypotheses)
    least = relaxation.degree + (count > 1)
    if relaxation.size(least) > MOST_NODAL_ROWS:
        return
    top = max(least, highest_degree(len(relaxation.variables), relaxation.effort.rows))
    lifts = 0
    if relaxation.is_tight and count > 1 and not _is_linear(relaxation):
        lifts = (
            MOST_LIFT  # If no constant mix of the actions serves at the centre, constant terms must be zero.
        )
    elif (
        relaxation.is_tight and relaxation.effort.keep_axes and len(relaxation.variables) > relaxation.states
    ):
        lifts = 1  # A slow state times the remainder of a fast one's sine is no sum of small enough squares.
    for degree in sorted({min(least + more, top) for more in NODAL_RAISES}):
        for lift in range(1 + min(lifts, degree - relaxation.degree)):
            yield partial(relaxation.refute, degree, lift=lift)


def _is_linear(relaxation: Relaxation) -> bool:
    return any(sum(m) == 1 for h in relaxation.hypotheses for m in h.monoms())


def by_cases(relaxation: Relaxation, degree: int) -> list[Step] | None:
    """Split by which action is the best. In its own case, an action's weight may be anything."""
    draft, cases = relaxation.draft, []
    polys = [draft.facts[name].poly for name in draft.hypotheses]
    for name, poly in zip(draft.hypotheses, polys, strict=True):
        gaps = {f"gap{k}": Fact(other - poly) for k, other in enumerate(polys, 1) if other != poly}
        steps = relaxation.with_draft(draft.branch(gaps, [name, *gaps])).refute(degree)
        if steps is None:
            return None
        cases.append(steps)
    return [*draft.steps, {"rule": "least", "facts": draft.hypotheses, "cases": cases}]
