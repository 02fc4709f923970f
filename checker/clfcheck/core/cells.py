"""Bounding a polynomial in variables and atoms by ball arithmetic, on smaller and smaller cells."""

from collections.abc import Mapping, Sequence

from flint import arb, fmpq
from flint import fmpq_mpoly as Poly

from .balls import Balls, precision
from .errors import Rejected
from .model import Model
from .problem import Interval

MOST_HALVINGS = 24  # Of each side.
Cell = dict[int, arb]


def require_bounded(
    model: Model, poly: Poly, box: Mapping[int, Interval], facts: Sequence[Poly],
    center: Mapping[int, fmpq], weights: Mapping[int | None, fmpq],
) -> None:  # fmt: skip
    """Return only if poly^2 <= weights[None] + sum weights[i] y_i^2 wherever the facts are >= 0 in the box.

    Here y = z - center, and no weight is negative. The mean value theorem bounds |poly| from a cell's
    middle, or from the centre by g + sum g_i |y_i|, to which Cauchy-Schwarz applies.
    """
    balls, one = Balls(model.algebra, center), model.ring.constant(1)
    slopes, at_center = {i: model.along(poly, {i: one}) for i in center}, model.at(poly, center)
    signs = model.signs_in(poly)

    def mean_value(cell: Cell, base: Cell, at_base: Poly) -> tuple[arb, Cell]:
        """Bounds on |poly| at the base and on its slopes, with each sign held at any value that it takes."""
        on = balls.on(cell)
        start = balls.on(base | {i: on(sign) for i, sign in signs.items()})(at_base)
        sizes = {i: on(slope).abs_upper() for i, slope in slopes.items()}
        return start.abs_upper() if on(poly).is_finite() else arb.nan(), sizes

    def is_settled(cell: Cell) -> bool:
        on = balls.on(cell)
        least = sum((weights[i] * y.abs_lower() ** 2 for i, y in cell.items()), arb(weights[None]))
        if any(on(fact) < 0 for fact in facts) or on(poly).abs_upper() ** 2 <= least:
            return True
        start, gains = mean_value(cell, {i: y.mid() for i, y in cell.items()}, poly)
        if sum((g * cell[i].rad() for i, g in gains.items()), start) ** 2 <= least:
            return True
        start, gains = mean_value(
            {i: y.union(0) for i, y in cell.items()}, dict.fromkeys(cell, arb(0)), at_center
        )
        return (
            sum(
                (g**2 / arb(weights[i]) for i, g in [(None, start), *gains.items()] if not g.is_zero()),
                arb(0),
            )
            <= 1
        )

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
