"""Bounding a polynomial in variables and atoms over a box, by Taylor's theorem."""

import math
from collections.abc import Callable, Container, Mapping
from functools import cache

from flint import arb, fmpq
from flint import fmpq_mpoly as Poly

from .algebra import constant_of, variables_in
from .balls import exactly, precision
from .errors import need
from .functions import FUNCTIONS
from .model import Model
from .problem import Interval

Sides = Callable[[int], Interval]  # The range of each variable that is no atom.


def sector_gains(
    model: Model, poly: Poly, side: Sides, center: Mapping[int, fmpq], idle: Container[int], order: int
) -> dict[int | None, fmpq]:
    """Numbers g with |poly| <= g[None] + sum g[i] |z_i - center[i]| on the box, and 0 if i is idle.

    Expand in the variables that have a centre. The coefficients of the last order are taken somewhere in the
    box, and the others at the centre. With |z_i - c_i| <= r_i, a monomial of degree k is at most the product
    of its factors' r_i, times |z_i - c_i|/r_i for any one of them, and so times the mean of those not idle.
    """
    is_inside = all(i < len(model.names) and side(i).covers(c, c) for i, c in center.items())
    need(is_inside, "the centre must lie in the box")
    radii = {i: max(c - side(i).low, side(i).high - c) for i, c in center.items()}
    on_box = enclosure(model, side)
    at_center = enclosure(model, lambda i: Interval(center[i], center[i]) if i in center else side(i))
    on_box(poly)  # Its atoms must be defined all over the box.
    gains: dict[int | None, fmpq] = dict.fromkeys([None, *center], fmpq(0))

    def add_terms(derivative: Poly, factors: tuple[int, ...]) -> None:
        size = max(map(abs, (on_box if len(factors) == order else at_center)(derivative)))
        size /= math.prod(math.factorial(factors.count(i)) for i in set(factors))
        charged = [k for k, i in enumerate(factors) if i not in idle]
        if not charged:
            gains[None] += math.prod(map(radii.__getitem__, factors), start=size)
        for k in charged:
            others = factors[:k] + factors[k + 1 :]
            gains[factors[k]] += math.prod(map(radii.__getitem__, others), start=size) / len(charged)
        longest = max(gains[i].height_bits() for i in (None, *factors))
        model.algebra.budget.admit_numbers(order * len(gains), longest)
        if len(factors) < order and not derivative.is_zero():
            signs = map(on_box, model.signs_in(derivative).values())
            need(all(low == high for low, high in signs), "a kink in the box allows no order above 1")
            for i in (i for i in center if i >= max(factors, default=0)):
                add_terms(model.along(derivative, {i: model.ring.constant(1)}), (*factors, i))

    add_terms(poly, ())
    return gains


def enclosure(model: Model, side: Sides) -> Callable[[Poly], Interval]:
    """A function that encloses a polynomial's values. It writes each variable as middle + radius t, with
    |t| <= 1, and then no term but the constant can exceed its coefficient."""
    exact, gens = model.algebra.budget, model.ring.gens()

    @cache
    def image(index: int) -> Poly:
        low, high = side(index) if index < len(model.names) else atom_range(*model.atom(index))
        return (low + high) / 2 + (high - low) / 2 * gens[index]

    def atom_range(kind: str, argument: Poly) -> Interval:
        function, (low, high) = FUNCTIONS[kind], enclose(argument)
        if low == high and (value := function.rational(low)) is not None:
            return Interval(value, value)
        with precision(64):
            whole = function.enclosure(arb(low).union(arb(high)))
            ends = function.enclosure(arb(low)).union(function.enclosure(arb(high)))
            ball = ends if function.is_monotone else whole
            lower, upper = ball.lower(), ball.upper()
        need(whole.is_finite(), "an atom may be undefined on the box")
        return Interval(exactly(lower), exactly(upper))

    def enclose(poly: Poly) -> Interval:
        images = {index: image(index) for index in variables_in(poly)}
        with exact.scope():
            spread = exact.substitute(poly, [images.get(index, z) for index, z in enumerate(gens)])
            middle = constant_of(spread)
            radius = sum(map(abs, spread.coeffs()), -abs(middle))
        return Interval(middle - radius, middle + radius)

    return enclose
