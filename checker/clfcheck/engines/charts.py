"""Parts of a system's box, each as the image of the unit cube under a polynomial map.

No subdivision can settle an inequality near a point where it has no margin, as at the equilibrium. Blowing
the point up does: cover the cube by the parts on which one coordinate t_j is the largest, write the others
as multiples of it, and divide out the power of t_j that appears. Repeating this finds by itself the weights
that a sum such as x^4 + y^6 calls for. Every point stays covered, so no hole is left.

For example, where y <= x put (x, y) = (t1, t1 t2). Then -x^2 - y^2 > 0 becomes -t1^2 (1 + t2^2) > 0, and
after dividing, -1 - t2^2 > 0, which is false by a margin. A second chart does the same where x <= y.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

from flint import fmpq, fmpq_mat
from flint import fmpq_mpoly as Poly

from ..core.algebra import Atom, ring_of
from ..core.goals import Fact, Sign
from ..core.limits import Budget
from ..core.problem import Interval
from .answers import ensure
from .frames import Frame
from .functions import is_sine
from .identities import simplified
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
        """The chart with each coordinate replaced by its image. The waves keep their variables."""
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
        strict = [fact.poly for fact in self.facts if fact.sign is Sign.POSITIVE]
        positive = [axis for axis in range(self.size) if any(_order(poly, [axis]) for poly in strict)]
        t, facts = self.offsets[0].context().gens(), []
        for poly, sign in self.facts:
            facts.append(Fact(poly / math.prod(t[axis] ** _order(poly, [axis]) for axis in positive), sign))
        return replace(self, facts=facts)

    def blown_up(self) -> list["Chart"]:
        """Charts that cover this one, and in which the strict facts vanish less at the corner t = 0."""
        axes = self._vanishing_axes()
        if not axes:
            return [replace(self, blow_ups=self.blow_ups + 1)]
        t = self.offsets[0].context().gens()[: self.size]
        charts = []
        for largest in axes:
            images = [t[i] * t[largest] if i in axes and i != largest else t[i] for i in range(self.size)]
            charts.append(self._mapped(images, self.blow_ups + 1).divided())
        return charts

    def _vanishing_axes(self) -> tuple[int, ...]:
        """Few axes such that the strict facts that vanish at the corner do so wherever these are zero."""
        strict = [fact.poly for fact in self.facts if fact.sign is Sign.POSITIVE]
        vanishing = [poly for poly in strict if _order(poly, range(self.size))]
        for count in range(2, self.size + 1) if vanishing else ():
            choices = combinations(range(self.size), count)
            orders = {axes: min(_order(poly, axes) for poly in vanishing) for axes in choices}
            if max(orders.values()) > 0:
                return max(orders, key=orders.__getitem__)
        return ()


def _order(poly: Poly, axes: Sequence[int]) -> int:
    """The least degree of a term in these axes. If it is positive, `poly` is zero where they all are."""
    return min((sum(powers[axis] for axis in axes) for powers in poly.monoms()), default=0)


def charts_of(system: System, order: int, frame: Frame | None) -> Iterator[Chart]:
    """Cover the box by its orthants about the origin. Cosines get this even `order`, and sines one more."""
    axes = system.axes
    size = max(len(axes), 1)
    if 2**size > MOST_COEFFICIENTS:
        raise TooLarge
    ring = ring_of(size + len(system.waves))
    rows = frame or [[fmpq(int(i == j)) for j in range(len(axes))] for i in range(len(axes))]

    # The new coordinates are u = rows y, so the offsets are y = rows^-1 u. States that do not matter stay 0.
    ensure(not axes or fmpq_mat(rows).det() != 0, "the frame is invertible")
    offsets = [ring.constant(0)] * len(system.box)
    for axis, weights in zip(axes, fmpq_mat(rows).inv().tolist(), strict=True):
        offsets[axis] = sum((weight * ring.gen(i) for i, weight in enumerate(weights)), ring.constant(0))

    facts, waves = _with_remainders(system, offsets, size, order)
    facts += blends(facts, size)
    if frame is not None:  # A box in u reaches beyond the box in y, so the walls become facts.
        for axis in axes:
            low, high = system.box[axis]
            facts.append(Fact((offsets[axis] - low) * (high - offsets[axis])))
    whole = Chart(size, offsets, facts, waves)
    whole.require_small()
    reaches = [_reaches(row, [system.box[axis] for axis in axes]) for row in rows] or [[fmpq(1)]]
    for far_corner in product(*reaches):
        yield whole.part([fmpq(0)] * size, far_corner).divided()


def _reaches(row: Sequence[fmpq], box: Sequence[Interval]) -> list[fmpq]:
    """The far ends of one or two intervals from 0 that cover the values of row·y on the box."""
    ends = [(weight * low, weight * high) for weight, (low, high) in zip(row, box, strict=True)]
    least, greatest = sum(map(min, ends), fmpq(0)), sum(map(max, ends), fmpq(0))
    return [end for end in (least, greatest) if end != 0] or [fmpq(0)]


def _with_remainders(
    system: System, offsets: list[Poly], size: int, order: int
) -> tuple[list[Fact], list[Wave]]:
    """The facts in the new coordinates, with each wave written as T(d) + d^k R, and a variable for each R.

    Waves of constant angles go last. Until then they keep their meaning, so that the terms which cancel at
    an equilibrium by an identity among them can be dropped.
    """
    ring, budget = offsets[0].context(), Budget()
    first, last = [*offsets, *[ring.constant(0)] * len(system.atoms)], list(ring.gens())
    waves, constants = [], {}
    for variable, index in enumerate(system.waves, size):
        kind, argument = system.atom(index)
        angle, power = _composed(argument, first), order + is_sine(kind)
        first[index] = leading_terms(angle, power) + budget.power(angle, power) * ring.gen(variable)
        waves.append(Wave(variable, power, angle))
        if angle.is_constant():
            constants[variable] = Atom(kind, angle)
            first[index], last[variable] = ring.gen(variable), first[index]
    facts = [Fact(_composed(poly, first), sign) for poly, sign in system.facts]
    if constants:
        facts = [Fact(_composed(simplified(poly, constants), last), sign) for poly, sign in facts]
    return facts, waves


def _composed(poly: Poly, images: Sequence[Poly]) -> Poly:
    """Substitute, unless the result may be too long: n terms to the power e give up to C(n + e - 1, e)."""
    lengths = [max(len(image), 1) for image in images]
    products = sum(
        math.prod(math.comb(length + int(e) - 1, int(e)) for length, e in zip(lengths, powers, strict=True))
        for powers in poly.monoms()
    )
    if products > MOST_TERMS:
        raise TooLarge
    return poly.compose(*images, ctx=images[0].context())
