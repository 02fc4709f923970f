"""Bounding a polynomial in variables and atoms by ball arithmetic, on smaller and smaller cells."""

from collections.abc import Mapping, Sequence

from flint import arb, fmpq
from flint import fmpq_mpoly as Poly

from .balls import Balls, precision
from .errors import Rejected
from .model import Model
from .problem import Interval

MOST_HALVINGS = 24  # Of each side.


def require_bounded(
    model: Model, poly: Poly, box: Mapping[int, Interval], facts: Sequence[Poly],
    center: Mapping[int, fmpq], weights: Mapping[int | None, fmpq],
) -> None:  # fmt: skip
    """Return only if poly^2 <= weights[None] + sum weights[i] y_i^2 wherever the facts are >= 0 in the box.

    Here y = z - center, and no weight is negative. The mean value theorem bounds a polynomial from a cell's
    middle, with each sign held at any value that it takes there. From the centre it gives
    |poly| <= g + sum g_i |y_i|, to which Cauchy-Schwarz applies.
    """
    balls, one, polys = Balls(model.algebra, center), model.ring.constant(1), [*facts, poly]
    slopes = [{i: model.along(p, {i: one}) for i in center} for p in polys]
    signs = {i: sign for p in polys for i, sign in model.signs_in(p).items()}
    at_center = model.at(poly, center)

    def is_settled(cell: dict[int, arb]) -> bool:
        on, hull = balls.on(cell), balls.on({i: y.union(0) for i, y in cell.items()})
        middle = balls.on({i: y.mid() for i, y in cell.items()} | {i: on(s) for i, s in signs.items()})
        least = sum((weights[i] * y.abs_lower() ** 2 for i, y in cell.items()), arb(weights[None]))
        for k, (p, slope) in enumerate(zip(polys, slopes, strict=True)):
            if not (value := on(p)) > 0 or k == len(facts):
                mean = sum((on(slope[i]) * (y - y.mid()) for i, y in cell.items()), middle(p))
                bounds = [value, mean] * value.is_finite()
                if any(v < 0 if k < len(facts) else v.abs_upper() ** 2 <= least for v in bounds):
                    return True
        if any(y.abs_lower() > 4 * y.rad() for y in cell.values()) or not hull(poly).is_finite():
            return False
        start = balls.on(dict.fromkeys(cell, arb(0)) | {i: hull(s) for i, s in signs.items()})(at_center)
        gains = [(start, weights[None]), *((hull(slopes[-1][i]), weights[i]) for i in cell)]
        return sum((g.abs_upper() ** 2 / arb(weight) for g, weight in gains if not g.is_zero()), arb(0)) <= 1

    pending = [({i: Interval(low - center[i], high - center[i]) for i, (low, high) in box.items()}, 0)]
    with precision(128):
        while pending:
            sides, depth = pending.pop()
            if not is_settled({i: arb(low).union(arb(high)) for i, (low, high) in sides.items()}):
                if depth == MOST_HALVINGS * len(sides):
                    raise Rejected("the bound fails on some cell, or has too little margin there")
                i, (low, high) = list(sides.items())[depth % len(sides)]
                halves = Interval(low, (low + high) / 2), Interval((low + high) / 2, high)
                pending += [(sides | {i: half}, depth + 1) for half in halves]
