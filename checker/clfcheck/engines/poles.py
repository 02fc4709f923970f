"""Showing that a divisor vanishes where no rational point, and no change of sign, gives it away.

Algebra finds a few equations whose solutions are zeros of the divisor: cos x = 0 for cos(x)^2, say, or
x^2 = 2 and y^2 = 3 for (x^2 - 2)^2 + (y^2 - 3)^2. Newton's method, in balls, shows that they have a solution.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from copy import copy
from functools import reduce
from itertools import product
from operator import mod
from typing import NamedTuple

from flint import arb, arb_mat, fmpq, fmpq_mat, fmpz_mpoly_ctx, fmpz_mpoly_vec
from flint import fmpq_mpoly as Poly

from ..core.balls import precision
from ..core.functions import FUNCTIONS
from ..core.model import Model
from ..report import Counterexample
from .answers import Steps
from .boxes import variables_of
from .counterexamples import Judge, Point, Values
from .functions import is_sine
from .identities import simplified
from .numbers import ball_between, middle_of, simplest_between

MOST_REDUCTIONS = 300
MOST_TERMS, MOST_DEGREE, MOST_BITS = 200, 40, 2000  # Factors and Gröbner bases cannot be paused.
MOST_GENERATORS, MOST_SOLUTIONS = 30, 256  # Of an ideal; the second by Bezout's bound.
NEWTON_STEPS = 150
SETBACKS = 3  # Newton steps that may fail to lower the residual.
BITS = 384
RADIUS = fmpq(2) ** -100  # Of the box that is to hold a solution, as a share of each variable's width.


class Conditions(NamedTuple):
    """The divisor vanishes wherever `rest` and all of `zero` do, and all of `positive` are above 0."""

    rest: Poly
    zero: tuple[Poly, ...] = ()
    positive: tuple[Poly, ...] = ()


class Circle(NamedTuple):
    cosine: Poly
    sine: Poly
    is_constant: bool


def pole_near(judge: Judge, start: Point) -> Steps[Counterexample | None]:
    """A counterexample to a goal that a divisor is not zero."""
    waiting = deque([Conditions(judge.facts["fails1"].poly)])
    seen: set[frozenset[str]] = set()
    atoms = dict(enumerate(judge.model.atoms, len(start)))
    while waiting and len(seen) < MOST_REDUCTIONS:
        rest, zero, positive = waiting.popleft()
        if len(zero) > len(start) or (key := frozenset([f"{rest} =", *map(str, zero)])) in seen:
            continue
        seen.add(key)
        if (rest := simplified(rest, atoms)).is_zero():
            if (found := (yield from _solve(judge, zero, positive, start))) is not None:
                return found
        elif len(zero) < len(start):
            for new in _reductions(rest, judge.model):
                add = waiting.appendleft if new.rest.is_zero() else waiting.append
                add(Conditions(new.rest, zero + new.zero, positive + new.positive))
                yield
    return None


def _reductions(poly: Poly, model: Model) -> Iterator[Conditions]:
    """Ways for `poly` to vanish. A factor does so where some g and its remainder on division by g both do."""
    factors, nothing = _factors(poly), 0 * poly
    yield from (Conditions(nothing, (factor,)) for factor in factors)
    for factor in factors:
        variables = variables_of([factor])
        slopes = [factor.derivative(index) for index in variables]  # They vanish at the bottom of a valley.
        cuts = [model.ring.gen(i) - c for i, c in enumerate(model.algebra.center) if i in variables]
        for g in [g for slope in slopes for g in _factors(slope)] + cuts:
            yield Conditions(factor % g, (g,))
        if not _is_small(factor):
            continue
        circles = [c for c in _circles(model) if set(variables) & set(variables_of([c.cosine, c.sine]))]
        yield Conditions(_homogeneous(factor, circles))
        yield from _quarter_turns(factor, circles)
        if len(variables) > 1 and factor.total_degree() ** len(variables) <= MOST_SOLUTIONS:
            yield from (Conditions(nothing, basis) for basis in _bases([factor, *slopes]))


def _is_small(poly: Poly) -> bool:
    is_short = len(poly) <= MOST_TERMS and poly.total_degree() <= MOST_DEGREE
    return is_short and all(c.height_bits() <= MOST_BITS for c in poly.coeffs())


def _factors(poly: Poly) -> list[Poly]:
    return [factor for factor, _ in poly.factor()[1]] if _is_small(poly) else [poly]


def _bases(polys: Sequence[Poly]) -> Iterator[tuple[Poly, ...]]:
    """Other generators of the same ideal, often fewer: all of `polys` vanish where these do."""
    ring = polys[0].context()
    wholes = [(poly * fmpq_mat([poly.coeffs()]).numer_denom()[1]).terms() for poly in polys]
    terms = [{powers: c.p for powers, c in whole} for whole in wholes]
    for ordering in ("degrevlex", "lex"):
        context = fmpz_mpoly_ctx.get(ring.names(), ordering)
        ideal = fmpz_mpoly_vec([context.from_dict(each) for each in terms], context)
        basis, is_complete = ideal.buchberger_naive(limits=(MOST_GENERATORS, MOST_TERMS, MOST_BITS))
        if not is_complete:
            return
        terms = [poly.to_dict() for poly in basis.autoreduction()]  # type: ignore[attr-defined]
        yield tuple(map(ring.from_dict, terms))


def _circles(model: Model) -> Iterator[Circle]:
    for kind, angle in model.atoms:
        if is_sine(kind):
            atom = model.algebra.siblings(angle)
            yield Circle(FUNCTIONS[kind].slope(atom), atom(kind), angle.is_constant())


def _homogeneous(poly: Poly, circles: Sequence[Circle]) -> Poly:
    """Raise the lower terms by factors cos^2 + sin^2, which shows that 1 - 2 sin cos is a square."""
    for cosine, sine, _ in circles:
        i, j = variables_of([cosine, sine])
        top = max((powers[i] + powers[j] for powers in poly.monoms()), default=0)
        if _is_small(poly):
            one, term = cosine**2 + sine**2, poly.context().term
            poly = sum((term(c, m) * one ** ((top - m[i] - m[j]) // 2) for m, c in poly.terms()), 0 * poly)
    return poly


def _quarter_turns(poly: Poly, circles: Sequence[Circle]) -> Iterator[Conditions]:
    """Put an angle d at a quarter turn, or a constant angle away from one, as for 1 + cos(d + 2).

    If (p, q) = (cos a, sin a), then sin(d - a) = 0 and cos(d - a) > 0 give (cos d, sin d) = (p, q).
    """
    ring = poly.context()
    targets = [(ring.constant(1), ring.constant(0))]
    targets += [(c.cosine, sign * c.sine) for c in circles if c.is_constant for sign in (1, -1)]
    for (cosine, sine, _), (p, q) in product([c for c in circles if not c.is_constant], targets):
        for _turn in range(4):
            p, q = -q, p
            images = [p if z == cosine else q if z == sine else z for z in ring.gens()]
            yield Conditions(poly.compose(*images), (sine * p - cosine * q,), (cosine * p + sine * q,))


def _solve(
    judge: Judge, zero: Sequence[Poly], positive: Sequence[Poly], point: Point
) -> Steps[Counterexample | None]:
    """Newton's method for g = 0, along the rows of B, the Jacobian at the point m. Then a test of existence.

    Let A(x) be the mean Jacobian between m and x. If x -> m - B' (A(x) B')^-1 g(m) maps a box about m into
    itself, it has a fixed point there (Brouwer), at which g(x) = g(m) + A(x) (x - m) = 0.
    """
    if not zero:
        return judge.confirm(point, point, ["fails1"])
    model, axes = copy(judge.model), range(len(point))
    model.fields = [[model.ring.constant(int(i == j)) for j in axes] for i in axes]  # So rates are slopes.
    jacobian = [[model.rate(g, axis) for axis in axes] for g in zero]
    widths = [judge.width(axis) for axis in axes]
    radii = [RADIUS * widths[i] if any(row[i] for row in jacobian) else fmpq(0) for i in axes]

    def newton(box: Values) -> tuple[list[arb], arb]:
        here = Values(model, point)
        A, B = (arb_mat([[at.of(slope) for slope in row] for row in jacobian]) for at in (box, here))
        g, along = arb_mat([[here.of(poly)] for poly in zero]), B.mid().transpose()
        shares = (A * along).solve(g, nonstop=True)
        is_regular = all(share.is_finite() for share in shares.entries())
        step = (along * shares).entries() if is_regular else [arb.nan()] * len(axes)
        return step, sum(map(abs, g.entries()), arb(0)).mid()

    lowest, setbacks = arb("inf"), 0
    for _ in range(NEWTON_STEPS):
        yield
        with precision(BITS):
            step, residual = newton(Values(model, point))
            setbacks, lowest = setbacks + (not residual < lowest), residual
            if setbacks > SETBACKS or not all(abs(s) < 4 * w for s, w in zip(step, widths, strict=True)):
                return None
            if all(abs(s) <= r / 2**20 for s, r in zip(step, radii, strict=True)):
                low, high = ([x + side * r for x, r in zip(point, radii, strict=True)] for side in (-1, 1))
                box = Values(model, list(map(ball_between, low, high)))
                is_inside = all(abs(s) <= r for s, r in zip(newton(box)[0], radii, strict=True))
                exists = is_inside and all(box.of(poly) > 0 for poly in positive)
                rational = judge.at(list(map(simplest_between, low, high)))
                # The pole may lie just on the edge of the set, where no ball can place it.
                edges = [name for name, fact in judge.facts.items() if reduce(mod, zero, fact.poly).is_zero()]
                return rational or (judge.confirm(low, high, ["fails1", *edges]) if exists else None)
            point = [middle_of(x - s) if r else x for x, s, r in zip(point, step, radii, strict=True)]
    return None
