"""The exact decision of polynomial facts along a line."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from flint import fmpq, fmpq_poly
from flint import fmpq_mpoly as Poly

from ..core.algebra import ring_of
from ..core.goals import Sign
from .numbers import surely

LARGEST = 400_000  # Degree times bits, of all the polynomials together: factoring cannot be paused.


class Line(NamedTuple):
    """The points base + s direction."""

    base: Sequence[fmpq]
    direction: Sequence[fmpq]

    def at(self, s: fmpq) -> list[fmpq]:
        return [x + s * v for x, v in zip(self.base, self.direction, strict=True)]

    def restrict(self, poly: Poly) -> fmpq_poly:
        """A polynomial in the states, as one in s."""
        ring = ring_of(1)
        images = [x + v * ring.gen(0) for x, v in zip(self.base, self.direction, strict=True)]
        images += [ring.constant(0)] * (poly.context().nvars() - len(images))
        along = poly.compose(*images, ctx=ring)
        return fmpq_poly([along[(power,)] for power in range(along.total_degree() + 1)])


class Root(NamedTuple):
    """The one root of an irreducible polynomial between two rationals."""

    minimal: fmpq_poly
    low: fmpq
    high: fmpq


def is_small(polys: Sequence[fmpq_poly]) -> bool:
    degree = sum(max(poly.degree(), 0) for poly in polys)
    return degree <= 400 and degree * sum(poly.numer().height_bits() for poly in polys) <= LARGEST


def solutions(facts: Sequence[tuple[fmpq_poly, Sign]], low: fmpq, high: fmpq) -> Iterator[fmpq | Root | None]:
    """Points of [low, high] at which all facts hold: at least one, if there is any. None marks a pause.

    Signs change only at roots, so it is enough to try each root, and a point of each gap between roots.
    """
    factors: list[fmpq_poly] = []
    for poly, _ in facts:
        factors += [factor for factor, _ in poly.factor()[1] if factor not in factors]
        yield None
    rational_roots = {-factor[0] / factor[1] for factor in factors if factor.degree() == 1}
    stops = sorted({low, high} | {root for root in rational_roots if low < root < high})
    irrational = [factor for factor in factors if factor.degree() > 1]
    product = math.prod(irrational, start=fmpq_poly([1]))

    def if_holds(s: fmpq) -> fmpq | None:
        return s if all(surely(poly(s), sign) for poly, sign in facts) else None

    roots, gaps = [], list(pairwise(stops))
    while gaps:
        a, b = gaps.pop()
        count = _sign_changes(product, a, b)
        if count == 1 and a not in stops and b not in stops:  # So a and b stand for the gaps on either side.
            roots.append(Root(next(factor for factor in irrational if factor(a) * factor(b) < 0), a, b))
            continue
        middle = (a + b) / 2
        yield if_holds(middle)
        if count:
            gaps += [(a, middle), (middle, b)]
    yield from map(if_holds, stops)
    for root in roots:
        values = (fmpq(0) if (poly % root.minimal).is_zero() else poly(root.low) for poly, _ in facts)
        holds = all(surely(value, sign) for value, (_, sign) in zip(values, facts, strict=True))
        yield root if holds else None


def _sign_changes(poly: fmpq_poly, a: fmpq, b: fmpq) -> int:
    """Descartes' bound on the number of roots in (a, b). It is exact when it is 0 or 1."""
    on_unit_interval = poly(fmpq_poly([a, b - a]))
    on_half_line = fmpq_poly(on_unit_interval.coeffs()[::-1])(fmpq_poly([1, 1]))
    signs = [coefficient > 0 for coefficient in on_half_line.numer().coeffs() if coefficient]
    return sum(first != second for first, second in pairwise(signs))
