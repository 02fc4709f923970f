"""A box within a chart, with an upper bound on each fact in Bernstein form."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import fmpq, fmpq_mat
from flint import fmpq_mpoly as Poly

from ..core.goals import Sign
from .answers import ensure
from .bernstein import Coefficients, Grid, grid_of
from .charts import Chart
from .mixing import Mix, best_mix
from .waves import enclosure

Corner = tuple[int, ...]

ROOMY = 3000  # Up to this many coefficients, a closer fit to each wave is worth its higher degree.
NEGLECT = 1.4  # How fast an axis gains priority while others are split.
OWN_SHARE = 16  # The facts' own variation counts this much less than that of their mix.


class Bound(NamedTuple):
    """A polynomial that is at least a fact's, and at most `slack` above it."""

    values: Coefficients
    is_strict: bool
    slack: int

    def allows(self, value: int) -> bool:
        return value > 0 if self.is_strict else value >= 0


@dataclass
class Cell:
    """The box from `start` to start + `extent`. Facts that hold all over it have been dropped."""

    chart: Chart
    start: list[fmpq]
    extent: list[fmpq]
    grid: Grid
    bounds: list[Bound]
    ages: list[int]
    is_fresh: bool = True  # The waves were enclosed on this very box.
    mix: Mix | None = None

    @staticmethod
    def of(chart: Chart) -> "Cell":
        chart.require_small()
        grid, bounds = _bounds(chart)
        return Cell(chart, [fmpq(0)] * chart.size, [fmpq(1)] * chart.size, grid, bounds, [0] * chart.size)

    def refreshed(self) -> "Cell":
        grid, bounds = _bounds(self.chart.part(self.start, self.extent))
        return replace(self, grid=grid, bounds=bounds, is_fresh=True)

    def is_empty(self) -> bool:
        """Whether one fact, or a non-negative sum of them, is false all over the cell."""
        kept, sizes, columns = [], [], list(self.grid.corners.values())[:16]
        for bound in self.bounds:
            least, greatest = min(bound.values), max(bound.values)
            if not bound.allows(greatest):
                return True
            if not bound.allows(least - bound.slack):
                kept.append(bound)
                sizes.append(max(greatest, -least, bound.slack))
                columns.append(bound.values.index(greatest))
        self.bounds = kept
        if not kept:
            return False
        self.mix = weights, total, _ = best_mix([bound.values for bound in kept], sizes, sorted(set(columns)))
        ensure(min(weights) >= 0, "no weight of a mix is negative")
        is_strict = any(weight > 0 and bound.is_strict for weight, bound in zip(weights, kept, strict=True))
        return max(total) <= 0 if is_strict else max(total) < 0

    def likeliest(self) -> list[fmpq]:
        """Where all the facts would hold if they were linear. Corners miss violations that are thin."""
        odds = (self.mix and self.mix.odds) or {0: 1}
        places = fmpq_mat([self.grid.place(index) for index in odds])
        mean = (fmpq_mat([list(odds.values())]) * places / sum(odds.values())).entries()
        return [x + width * share for x, width, share in zip(self.start, self.extent, mean, strict=True)]

    def halves(self, axis: int) -> list["Cell"]:
        extent = [width / 2 if i == axis else width for i, width in enumerate(self.extent)]
        upper_start = [x + extent[i] if i == axis else x for i, x in enumerate(self.start)]
        pairs = [self.grid.halve(bound.values, axis) for bound in self.bounds]
        cells = []
        for side, start in enumerate((self.start, upper_start)):
            bounds = [
                Bound(pair[side], bound.is_strict, bound.slack << self.grid.degrees[axis])
                for pair, bound in zip(pairs, self.bounds, strict=True)
            ]
            cells.append(Cell(self.chart, start, extent, self.grid, bounds, self.ages, is_fresh=False))
        return cells

    def coordinates(self, corner: Corner, inset: fmpq) -> list[fmpq]:
        """A corner, moved this share of the way to the opposite one."""
        sides = zip(self.start, self.extent, corner, strict=True)
        return [x + width * (1 - inset if side else inset) for x, width, side in sides]

    def seen_from(self, corner: Corner) -> Chart:
        """The cell as a chart of its own, with this corner at t = 0."""
        extent = [-width if side else width for width, side in zip(self.extent, corner, strict=True)]
        return self.chart.part(self.coordinates(corner, fmpq(0)), extent).divided()

    def suspect_corners(self) -> tuple[list[Corner], list[Corner]]:
        """The corners at which every fact holds, and those at which one only just fails."""
        violating, touching = [], []
        for corner, index in self.grid.corners.items():
            if any(bound.values[index] < 0 for bound in self.bounds):
                continue
            if not all(bound.allows(bound.values[index]) for bound in self.bounds):
                touching.append(corner)
            elif all(bound.values[index] >= bound.slack for bound in self.bounds):
                violating.append(corner)
        return violating, touching

    def best_axis(self) -> tuple[int | None, bool]:
        """The axis to split, and whether the enclosures of the waves are what most needs to improve."""
        if self.mix is None or not self.bounds:
            return None, False
        grid, (weights, total, _) = self.grid, self.mix
        sizes = [max(max(bound.values), -min(bound.values), bound.slack, 1) for bound in self.bounds]
        unit = sum(weight * size for weight, size in zip(weights, sizes, strict=True)) or 1
        scores = {}
        for axis in grid.axes:
            own = max(
                grid.variation(b.values, axis) / size for b, size in zip(self.bounds, sizes, strict=True)
            )
            scores[axis] = grid.variation(total, axis) / unit + own / OWN_SHARE
        slack = sum(weight * bound.slack for weight, bound in zip(weights, self.bounds, strict=True))
        is_loose = 4 * slack > max(total) or any(
            4 * b.slack > s for b, s in zip(self.bounds, sizes, strict=True)
        )
        if is_loose and self.is_fresh:
            part = self.chart.part(self.start, self.extent)
            turns = {
                axis: sum(abs(c) for wave in part.waves for c in wave.angle.derivative(axis).coeffs())
                for axis in grid.axes
            }
            if any(turns.values()):
                return max(turns, key=turns.__getitem__), True
        best = max(scores, key=lambda axis: scores[axis] * NEGLECT ** min(self.ages[axis], 500), default=None)
        return best, is_loose


def _bounds(chart: Chart) -> tuple[Grid, list[Bound]]:
    pairs = list(_from_above(chart))
    grid = grid_of(tuple(max(0, *(int(p.degrees()[axis]) for p, _ in pairs)) for axis in range(chart.size)))
    bounds = []
    for (poly, slack), fact in zip(pairs, chart.facts, strict=True):
        wholes, denominator = fmpq_mat([poly.coeffs() or [fmpq(0)]]).numer_denom()
        values, scale = grid.expand(zip(poly.monoms(), map(int, wholes.entries()), strict=False))
        bounds.append(Bound(values, fact.sign is Sign.POSITIVE, int((slack * denominator * scale).ceil())))
    return grid, bounds


def _from_above(chart: Chart) -> Iterator[tuple[Poly, fmpq]]:
    """For each fact, a polynomial in t alone that is at least as large, and by how much at most."""
    if not chart.waves:
        yield from ((fact.poly, fmpq(0)) for fact in chart.facts)
        return
    ring, degree = chart.offsets[0].context(), 2 if chart.coefficient_count(2) <= ROOMY else 1
    t = ring.gens()[: chart.size]
    models = [enclosure(wave, degree) for wave in chart.waves]
    near = [ring.constant(sum(map(abs, poly.coeffs()))) for poly, _ in models]
    far = [size + error for size, (_, error) in zip(near, models, strict=True)]
    for fact in chart.facts:
        # As t >= 0, the errors in the waves move no term by more than they move its absolute value.
        absolute = ring.from_dict({powers: abs(coefficient) for powers, coefficient in fact.poly.terms()})
        error = absolute.compose(*t, *far) - absolute.compose(*t, *near)
        yield fact.poly.compose(*t, *(poly for poly, _ in models)) + error, 2 * sum(error.coeffs(), fmpq(0))
