"""The inequalities of the problem's sets, as quadratics."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations

from flint import fmpq_mpoly as Poly

from clfcert.making.proving.draft import Step
from clfcert.numeric.decimals import polynomial_text, short, text_of
from clfcheck.core.algebra import variables_in
from clfcheck.core.errors import Rejected
from clfcheck.core.goals import inside
from clfcheck.core.model import Model
from clfcheck.core.problem import Ball, Where, parts_of
from clfcheck.core.problem import Box as Sides
from clfcheck.core.sectors import enclosure

from .loop import Loop
from .residuals import Box, Expansion


def slacks_of(model: Model, part: Ball | Sides | Where) -> list[Poly]:
    """All are >= 0 exactly in the set."""
    return [fact.poly for fact in inside(model, part).values()]


def is_quadratic(model: Model, poly: Poly) -> bool:
    return poly.total_degree() <= 2 and all(i < len(model.problem.states) for i in variables_in(poly))


def intricate_obstacles(model: Model) -> list[Ball | Sides | Where]:
    """Those that quadratics can only approximate, and the worse the larger the box."""
    parts = parts_of(*model.problem.avoid)
    return [part for part in parts if not all(is_quadratic(model, slack) for slack in slacks_of(model, part))]


def is_beside(model: Model, part: Ball | Sides | Where, box: Box) -> bool:
    """Whether one inequality of the set fails all over the box."""
    with suppress(Rejected):  # The box comes too near to a pole.
        return any(side.high < 0 for side in map(enclosure(model, box.__getitem__), slacks_of(model, part)))
    return False


def initial_facts(loop: Loop) -> Iterator[list[Poly]]:
    """For each part of the initial set, quadratics that are >= 0 on it."""
    problem, z = loop.problem, loop.z
    for part in parts_of(problem.initial):
        sides = [] if isinstance(part, Ball) else problem.domain if isinstance(part, Where) else part
        own = slacks_of(loop.model, part) if isinstance(part, Ball | Where) else []
        facts = [widened(loop.model, slack, dict(enumerate(problem.domain)))[0] for slack in own]
        yield facts + _products(facts) + [(z[i] - low) * (high - z[i]) for i, (low, high) in enumerate(sides)]


def _products(facts: Sequence[Poly]) -> list[Poly]:
    """Of each two that are linear. Only such products let a convex function be bounded on a polytope."""
    return [a * b for a, b in combinations((fact for fact in facts if fact.total_degree() == 1), 2)]


def widened(model: Model, poly: Poly, box: Box, name: str = "") -> tuple[Poly, list[Step]]:
    """A quadratic that is no less all over the box, and the steps that put it in place of the fact `name`.

    If the residual r has r^2 <= bound, then r <= (k + bound/k)/2 for any k > 0.
    """
    states = list(range(len(model.problem.states)))
    if is_quadratic(model, poly):
        return poly, []
    expansion = Expansion(model, {i: box[i] for i in states}, states, {})
    (affine,) = expansion.split([poly], None).affine
    k = short((residual := expansion.beyond(0, poly - affine)).size / 2, 2)
    gram = {"over": [polynomial_text(k - residual.poly)], "rows": [text_of(1 / (2 * k))]}
    terms = [{"facts": [name], "weight": "1"}, {"facts": [residual.name], "weight": text_of(1 / (2 * k))}]
    step = {"rule": "sum", "name": name, "terms": [*terms, {"facts": [], "gram": gram}]}
    return affine + (k + residual.bound / k) / 2, [residual.step, step]
