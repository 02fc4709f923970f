"""Parts of a system's box, each as the image of the unit cube under a polynomial map.

No subdivision can settle an inequality near a point where it has no margin, as at the equilibrium. Blowing
the point up does: cover the cube by the parts on which one coordinate t_j is the largest, write the others
as multiples of it, and divide out the power of t_j that appears. Repeating this finds by itself the weights
that a sum such as x^4 + y^6 calls for. Every point stays covered, so no hole is left.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

from flint import fmpq
from flint import fmpq_mpoly as Poly

from ..core.algebra import ring_of
from ..core.limits import Budget
from ..core.obligations import Fact, Sign
from .frames import Frame
from .system import System, blends
from .waves import Wave, leading_terms

MOST_COEFFICIENTS = 30_000
MOST_TERMS = 200_000


class TooLarge(Exception):
    """The polynomials have too many variables, or too high a degree."""


@dataclass(frozen=True)
class Chart:
    """Polynomials in the cube's `size` coordinates and the waves' variables.

    Each counterexample is the image under `offsets` of a point, in some chart, at which the facts hold.
    """

    size: int
    offsets: list[Poly]
    facts: list[Fact]
    waves: list[Wave]
    blow_ups: int = 0

    def coefficient_count(self, wave_degree: int) -> int:
        """Bound the size of a Bernstein form, once the waves are replaced by polynomials of this degree."""
        degrees = [0] * self.size
        for fact in self.facts:
            own = [max(int(degree), 0) for degree in fact.poly.degrees()]
            for axis in range(self.size):
                added = sum(own[w.variable] * max(int(w.angle.degrees()[axis]), 0) for w in self.waves)
                degrees[axis] = max(degrees[axis], own[axis] + wave_degree * added)
        return math.prod(degree + 1 for degree in degrees)

    def require_small(self) -> None:
        if self.coefficient_count(1) > MOST_COEFFICIENTS:
            raise TooLarge

    def point(self, coordinates: Sequence[fmpq]) -> list[fmpq]:
        return [offset(*coordinates, *[fmpq(0)] * len(self.waves)) for offset in self.offsets]

    def _mapped(self, images: Sequence[Poly], blow_ups: int) -> "Chart":
        images = [*images, *images[0].context().gens()[self.size :]]
        return Chart(
            self.size,
            [offset.compose(*images) for offset in self.offsets],
            [Fact(fact.poly.compose(*images), fact.sign) for fact in self.facts],
            [wave._replace(angle=wave.angle.compose(*images)) for wave in self.waves],
            blow_ups,
        )

    def part(self, start: Sequence[fmpq], extent: Sequence[fmpq]) -> "Chart":
        """The box from the corner `start` to start + extent."""
        t = self.offsets[0].context().gens()
        return self._mapped([start[i] + extent[i] * t[i] for i in range(self.size)], self.blow_ups)

    def divided(self) -> "Chart":
        """Divide by the coordinates that divide a strict fact: they are positive wherever it holds."""
        contents = [
            [min(powers[axis] for powers in monomials) for axis in range(self.size)]
            if (monomials := fact.poly.monoms())
            else [0] * self.size
            for fact in self.facts
        ]
        strict = [c for fact, c in zip(self.facts, contents, strict=True) if fact.sign is Sign.POSITIVE]
        is_positive = [any(content[axis] for content in strict) for axis in range(self.size)]
        ring, facts = self.offsets[0].context(), []
        for fact, content in zip(self.facts, contents, strict=True):
            powers = [power * positive for power, positive in zip(content, is_positive, strict=True)]
            facts.append(Fact(fact.poly / ring.term(1, (*powers, *[0] * len(self.waves))), fact.sign))
        return Chart(self.size, self.offsets, facts, self.waves, self.blow_ups)

    def blown_up(self) -> list["Chart"]:
        """Charts that cover this one, and in which the strict facts vanish less at the corner t = 0."""
        axes = self._vanishing_axes()
        if not axes:
            return [replace(self, blow_ups=self.blow_ups + 1)]
        t = self.offsets[0].context().gens()[: self.size]
        maps = ([t[i] * t[j] if i in axes and i != j else t[i] for i in range(self.size)] for j in axes)
        return [self._mapped(images, self.blow_ups + 1).divided() for images in maps]

    def _vanishing_axes(self) -> tuple[int, ...]:
        """Few axes such that the strict facts that vanish at the corner do so wherever these are zero."""
        monomials = [
            powers
            for fact in self.facts
            if fact.sign is Sign.POSITIVE and all(any(m[: self.size]) for m in fact.poly.monoms())
            for powers in fact.poly.monoms()
        ]
        for count in range(2, self.size + 1 if monomials else 0):
            orders = {
                axes: min(sum(powers[axis] for axis in axes) for powers in monomials)
                for axes in combinations(range(self.size), count)
            }
            if max(orders.values()) > 0:
                return max(orders, key=orders.__getitem__)
        return ()


def charts_of(system: System, order: int, frame: Frame | None) -> Iterator[Chart]:
    """Cover the box by its orthants about the origin. Cosines get this even `order`, and sines one more."""
    axes, budget = system.axes, Budget()
    size = max(len(axes), 1)
    if 2**size > MOST_COEFFICIENTS:
        raise TooLarge
    ring = ring_of(size + len(system.waves))
    rows = frame or [[fmpq(int(i == j)) for j in range(len(axes))] for i in range(len(axes))]

    # The new coordinates are u = rows y, with `rows` unit triangular in some order, and so invertible.
    offsets = [ring.constant(0)] * len(system.box)
    for _ in axes:
        for i, axis in enumerate(axes):
            others = (rows[i][j] * offsets[other] for j, other in enumerate(axes) if j != i)
            offsets[axis] = ring.gen(i) - sum(others, ring.constant(0))
    ranges = []
    for row in rows:
        ends = [
            sorted(weight * end for end in system.box[axis]) for weight, axis in zip(row, axes, strict=True)
        ]
        ranges.append([end for side in (0, 1) if (end := sum((pair[side] for pair in ends), fmpq(0)))])

    images, waves = [*offsets, *[ring.constant(0)] * len(system.atoms)], []
    for variable, index in enumerate(system.waves, size):
        kind, argument = system.atom(index)
        angle, power = _composed(argument, images), order + (kind == "sin")
        remainder = budget.power(angle, power) * ring.gen(variable)
        images[index] = leading_terms(angle, power) + remainder
        waves.append(Wave(variable, power, angle))
    facts = [Fact(_composed(fact.poly, images), fact.sign) for fact in system.facts]
    facts += blends(facts, size)
    if frame is not None:
        for axis in axes:
            low, high = system.box[axis]
            facts.append(Fact((offsets[axis] - low) * (high - offsets[axis])))
    whole = Chart(size, offsets, facts, waves)
    whole.require_small()
    for extent in product(*ranges or [[fmpq(1)]]):
        yield whole.part([fmpq(0)] * size, extent).divided()


def _composed(poly: Poly, images: Sequence[Poly]) -> Poly:
    lengths = [max(len(image), 1) for image in images]
    products = sum(
        math.prod(math.comb(length + int(e) - 1, int(e)) for length, e in zip(lengths, powers, strict=True))
        for powers in poly.monoms()
    )
    if products > MOST_TERMS:
        raise TooLarge
    return poly.compose(*images, ctx=images[0].context())
