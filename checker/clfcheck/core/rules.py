"""The proof rules.

A proof is a list of steps about an imagined point at which all the known facts hold. Each step but the last
adds facts that must hold there too. The last shows that there is no such point.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from flint import arb, fmpq
from flint import fmpq_mpoly as Poly

from ..aids.grams import facts_named, read_gram
from ..aids.words import unknown
from .algebra import Atom, Polynomials, constant_of, number, variables_in
from .balls import precision
from .cells import require_bounded
from .document import array, mapping, table, text
from .envelope import envelope
from .errors import Rejected, UnknownName, at, fault, need
from .functions import FUNCTIONS
from .goals import Fact, Facts, Goal, Sign
from .limits import require
from .matrices import Bowl, is_semidefinite
from .model import Model
from .problem import Interval
from .sectors import sector_gains

Step = dict[str, Any]


class Replay:
    """Replays the proofs of one certificate's goals. `exact` does the arithmetic."""

    def __init__(self, model: Model) -> None:
        self.model, self.ring, self.exact = model, model.ring, model.algebra.budget
        self.algebra = Polynomials(self.ring.nvars(), self.exact)  # A proof cannot add atoms.
        self.names, self.depth = self.algebra.variables, 0
        self.polynomial = partial(self.algebra.read, names=self.names)
        self.number = partial(number, parameters={}, budget=self.exact)
        self.last_bowl: tuple[Poly, Bowl] | None = None  # All the level sets of V share one.

    def prove(self, goal: Goal, steps: object) -> None:
        """Return if the steps prove the goal; otherwise raise Rejected, or Unreadable."""
        with self.exact.scope(), at("proof", "goals", goal.name):
            self.exact.admit_copy(*(side for wanted in goal.wanted for side in (wanted.left, wanted.right)))
            self.refute(goal.facts(), steps)

    def refute(self, known: Facts, steps: object) -> None:
        require("nesting", self.depth)
        facts, is_closed, self.depth = dict(known), False, self.depth + 1
        try:
            with self.exact.scope():
                self.exact.admit_facts(len(facts))
                for position, step in enumerate(array(steps)):
                    need(not is_closed, f"step {position} ends the proof, but more steps follow")
                    with at(position):
                        is_closed = self.apply(step, facts, position + 1)
        finally:
            self.depth -= 1
        need(is_closed, "the proof stops before it reaches a contradiction")

    def apply(self, step: object, facts: Facts, position: int) -> bool:
        name = text(mapping(step).get("rule", ""))
        if name not in RULES:
            raise fault(unknown("rule", name, RULES))
        rule, required, optional = RULES[name]
        try:
            with self.exact.scope():
                added = rule(self, table(step, ("rule", *required), optional), facts)
        except (Rejected, UnknownName) as error:  # An unknown variable: the proof is another problem's.
            raise Rejected(f"step {position} ({name}): {error}") from None
        self.exact.admit_copy(*(fact.poly for fact in (added or {}).values()))
        facts.update(added or {})
        return added is None

    def index(self, name: object) -> int:
        need(text(name) in self.names, f"no variable is named {text(name)[:40]!r}")
        return int(text(name)[1:]) - 1

    def wave(self, name: object) -> tuple[Poly, Atom]:
        is_atom = text(name) in self.names and self.index(name) >= len(self.model.names)
        is_wave = is_atom and FUNCTIONS[self.model.atom(self.index(name)).kind].parity is not None
        need(is_wave, f"{text(name)[:40]!r} is no sine or cosine")
        return self.names[text(name)], self.model.atom(self.index(name))

    def sum_of_squares(self, gram: object, wanted: Poly | None = None) -> Poly:
        """p' Q p, which is nowhere negative, whatever the polynomials p and the semidefinite Q."""
        lower, forms = read_gram(gram, self.algebra, wanted)
        rows = [[lower[max(i, j)][min(i, j)] for j in range(len(forms))] for i in range(len(forms))]
        if not is_semidefinite(rows, self.exact):
            raise Rejected(f"a Gram matrix of {len(rows)} rows is not positive semidefinite")
        return self.exact.quadratic_form(lower, forms) if forms else self.ring.constant(0)

    def total(self, terms: object, facts: Facts) -> Fact:
        """Sum terms that are each non-negative. The sum is positive if one of them is."""
        parts, sign = [self.ring.constant(0)], Sign.NONNEGATIVE
        for value in array(terms):
            term = table(value, ["facts"], ("weight", "gram", "times"))
            factors = [_fact(facts, name) for name in array(term["facts"])]
            parts.append(self.exact.keep(partial(self.product, term, factors)))
            if "weight" in term and all(factor.sign is Sign.POSITIVE for factor in factors):
                sign = Sign.POSITIVE
        return Fact(self.exact.add(parts), sign)

    def product(self, term: Step, factors: list[Fact]) -> Poly:
        need(len(term) == 2, "a term needs exactly one of 'weight', 'gram' and 'times'", fault)
        if "gram" in term:
            multiplier = self.sum_of_squares(term["gram"])
        elif "times" in term:
            has_equation = any(factor.sign is Sign.ZERO for factor in factors)
            need(has_equation, "only an equation may be multiplied by an arbitrary polynomial")
            multiplier = self.polynomial(term["times"])
        else:
            need((weight := self.number(term["weight"])) > 0, "a weight must be positive")
            multiplier = self.ring.constant(weight)
        return self.exact.multiply(multiplier, *(factor.poly for factor in factors))


def _fact(facts: Facts, name: object) -> Fact:
    need(text(name) in facts, f"no fact is named {text(name)[:40]!r}")
    return facts[text(name)]


def sum_rule(replay: Replay, step: Step, facts: Facts) -> Facts:
    """Name a sum of terms. Sound because products and sums of non-negative numbers are non-negative."""
    return {text(step["name"]): replay.total(step["terms"], facts)}


def lemma(replay: Replay, step: Step, facts: Facts) -> Facts:
    """Conclude p > 0. Sound because the inner proof refutes the only other case, -p >= 0."""
    poly = replay.polynomial(step["positive"])
    with at("proof"):
        replay.refute(facts | {"contrary": Fact(-poly)}, step["proof"])
    return {text(step["name"]): Fact(poly, Sign.POSITIVE)}


def off_center(replay: Replay, step: Step, facts: Facts) -> Facts:
    """Conclude |x - c|^2 > 0. Sound because a known fact is false at c, so the point is not c."""
    center, x = replay.model.problem.center, replay.ring.gens()
    fact = _fact(facts, step["fact"])
    value = replay.exact.substitute(fact.poly, [*map(replay.ring.constant, center), *x[len(center) :]])
    is_false = value.is_constant() and not fact.holds_for(constant_of(value))
    need(is_false, "the fact does not exclude the centre")
    distance = replay.exact.add([(x[i] - c) ** 2 for i, c in enumerate(center)])
    return {text(step["name"]): Fact(distance, Sign.POSITIVE)}


def taylor(replay: Replay, step: Step, facts: Facts) -> Facts:
    """Enclose the remainder of sin d (odd order k) or cos d (even k), which vanishes with d.

    With T the Taylor terms below degree k, (-1)^(k//2) (f(d) - T(d)) = d^k R(d), where R is cos d for k = 0
    and otherwise the mean of cos(t d)/k! under the weight k (1 - t)^(k-1) on [0, 1]. So |R| <= 1/k! always.
    For |d| <= r <= pi, R(d) >= R(r), because cos falls on [0, pi]; and R(r) is at least any partial sum of
    its series that stops after a negative term, because what is left is r^j times a higher R, and R >= 0 for
    k >= 2. With low <= R <= 1/k!, both gaps below are d^k times a non-negative number.
    """
    variable, (kind, d) = replay.wave(step["atom"])
    order, low = replay.number(step["order"]), replay.number(step["low"])
    is_fitting = order.q == 1 and 0 <= order <= 40 and order.p % 2 == FUNCTIONS[kind].parity
    need(is_fitting, "the order must be at most 40, odd for a sine and even for a cosine")
    k, multiply, power = int(order.p), replay.exact.multiply, replay.exact.power
    floor = fmpq(-1, math.factorial(k))
    if "radius" in step:
        radius = replay.number(step["radius"])
        need(abs(radius) <= fmpq(314, 100), "the radius must be at most 3.14")
        within = _fact(facts, step.get("within", "")).poly
        need(within == radius**2 - power(d, 2), "'within' must name the fact radius^2 - angle^2 >= 0")
        replay.exact.spend(radius.height_bits() ** 2)
        floor = sum(((-(radius**2)) ** j / math.factorial(k + 2 * j) for j in range(12)), fmpq(0))
    need(low <= floor, "'low' is above the bound on the remainder")
    series = [power(d, j) * fmpq((-1) ** (j // 2 + 1), math.factorial(j)) for j in range(k % 2, k, 2)]
    remainder = (-1) ** (k // 2) * replay.exact.add([variable, *series])
    upper, lower = power(d, k) / math.factorial(k) - remainder, remainder - low * power(d, k)
    even = power(d, k % 2)
    products = {"": (upper, lower), ".upper": (even, upper), ".lower": (even, lower)}
    return {text(step["name"]) + suffix: Fact(multiply(*pair)) for suffix, pair in products.items()}


def constant(replay: Replay, step: Step, facts: Facts) -> Facts:
    """Conclude (high - v)(v - low) >= 0 for v the sine or cosine of a number. Sound as balls enclose."""
    variable, (kind, angle) = replay.wave(step["atom"])
    low, high = replay.number(step["low"]), replay.number(step["high"])
    need(angle.is_constant(), "the angle is not constant")
    with precision(256):
        is_between = arb(low) < FUNCTIONS[kind].enclosure(arb(constant_of(angle))) < arb(high)
    need(is_between, "the value is not between the bounds")
    return {text(step["name"]): Fact(replay.exact.multiply(high - variable, variable - low))}


def bound(replay: Replay, step: Step, facts: Facts) -> Facts:
    """Conclude p^2 <= t + sum t_i (z_i - c_i)^2, on a box that known facts give. Two rules test it.

    `cells` uses the facts `within`, and is sound because cells that cover their box all pass. `sector` uses
    the facts low1, high1, low2, ... It is sound by Cauchy-Schwarz, as |p| <= g + sum g_i |z_i - c_i| on their
    box, with g^2/t + sum g_i^2/t_i <= 1.
    """

    @cache
    def side(i: int) -> Interval:
        need(i < len(model.names), f"z{i + 1} is an atom")
        ends = step.get("within", [f"low{i + 1}", f"high{i + 1}"])
        z, known = replay.ring.gen(i), [_fact(facts, name).poly for name in ends]
        exact.admit_copy(*known)
        lows = [constant_of(z - fact) for fact in known if (z - fact).is_constant()]
        highs = [constant_of(z + fact) for fact in known if (z + fact).is_constant()]
        need(lows and highs, f"the facts give no range for z{i + 1}")
        return Interval(max(lows), min(highs))

    model, exact, poly = replay.model, replay.exact, replay.polynomial(step["of"])
    center: dict[int, fmpq] = {}
    weights: dict[int | None, fmpq] = {None: replay.number(step["constant"])}
    for name, pair in mapping(step["about"]).items():
        center[replay.index(name)], weights[replay.index(name)] = map(replay.number, array(pair, 2))
    need(min(weights.values()) >= 0, "a weight is negative")
    if step["rule"] == "cells":
        within = [_fact(facts, name).poly for name in array(step["within"])]
        require_bounded(model, poly, {i: side(i) for i in center}, within, center, weights)
    else:
        order, idle = replay.number(step["order"]), [i for i in center if weights[i] == 0]
        need(order in range(1, 7), "the order must be a whole number from 1 to 6")
        gains = {i: g for i, g in sector_gains(model, poly, side, center, idle, int(order)).items() if g}
        need(all(map(weights.get, gains)), "the constant is 0 where it is needed")
        shares = [gain / weights[i] for i, gain in gains.items()]
        need(exact.inner([*gains.values()], shares) <= 1, "the weights are too small")
    terms = [weights[i] * (replay.ring.gen(i) - c) ** 2 for i, c in center.items()]
    return {text(step["name"]): Fact(exact.add([weights[None] - exact.power(poly, 2), *terms]))}


def least(replay: Replay, step: Step, facts: Facts) -> None:
    """Refute one case for each of some facts' polynomials. Sound because one of them is the least."""
    polys, cases = [_fact(facts, name).poly for name in array(step["facts"])], array(step["cases"])
    need(0 < len(polys) == len(cases), "there must be one case for each fact, and at least one")
    for index, (poly, case) in enumerate(zip(polys, cases, strict=True)):
        with replay.exact.scope(), at("cases", index):
            gaps = {f"gap{k}": Fact(replay.exact.add([other, -poly])) for k, other in enumerate(polys, 1)}
            replay.refute(facts | gaps, case)


def squares(replay: Replay, step: Step, facts: Facts) -> None:
    """Refute by the identity (a positive sum of terms) + (a sum of squares) = 0, which no point satisfies.

    A frame writes each variable as an affine function of new ones. It is invertible, so the point has new
    coordinates too, and the facts hold at them.
    """
    entries = table(step.get("envelope", {"degrees": {}, "bounds": []}), ("degrees", "bounds"), ["idle"])
    if "frame" in step:
        frame, size = array(step["frame"]), replay.ring.nvars()
        need(len(frame) == size, f"the frame must have one entry for each of the {size} variables")
        images = [replay.polynomial(image) for image in frame]
        slopes = [replay.exact.slopes(image, size) for image in images]
        need(replay.exact.determinant(slopes) != 0, "the frame is not invertible")
        used = {name: facts[name] for name in facts_named(step, entries) if name in facts}
        facts = {name: Fact(replay.exact.substitute(p, images), sign) for name, (p, sign) in used.items()}
    total = replay.total(step["terms"], _enveloped(replay, entries, facts) if "envelope" in step else facts)
    need(total.sign is Sign.POSITIVE, "no term is strictly positive")
    need(replay.sum_of_squares(step["remainder"], -total.poly) == -total.poly, "the identity does not hold")


def _enveloped(replay: Replay, entries: Step, facts: Facts) -> Facts:
    """Replace inequalities by their envelopes. Sound because an envelope is at least as large."""
    radii, idle, result = {}, set(map(replay.index, array(entries.get("idle", [])))), dict(facts)
    for value in array(entries["bounds"]):
        given = table(value, ("variable", "radius", "within"))
        i, radius = replay.index(given["variable"]), replay.number(given["radius"])
        is_known = radius > 0 and _fact(facts, given["within"]).poly == radius**2 - replay.ring.gen(i) ** 2
        need(is_known, "'within' must name the fact radius^2 - variable^2 >= 0, with a positive radius")
        radii[i] = radius
    for name, degree in mapping(entries["degrees"]).items():
        poly, sign = _fact(facts, name)
        need(sign is not Sign.ZERO, "an equation has no envelope")
        result[name] = Fact(envelope(poly, replay.number(degree), radii, idle, replay.exact), sign)
    return result


def ellipsoid(replay: Replay, step: Step, facts: Facts) -> None:
    """Refute an ellipsoid that misses a half-space a'x + b >= 0.

    Sound because, by Cauchy-Schwarz, a'x + b <= a'm + b + sqrt(peak a' P^-1 a) on the ellipsoid
    (x - m)' P (x - m) <= peak, and strictly so in its interior when a is not zero.
    """
    inside, beyond = _fact(facts, step["inside"]), _fact(facts, step["beyond"])
    size, exact, height = len(replay.model.problem.states), replay.exact, constant_of(inside.poly)
    shape = exact.scaled(1, inside.poly) - height
    if replay.last_bowl is None or replay.last_bowl[0] != shape:
        need(max(variables_in(shape), default=0) < size, "an ellipsoid may involve the states only")
        halves = [shape.derivative(i) / 2 for i in range(size)]  # These are P (middle - x).
        P, b = [exact.slopes(-half, size) for half in halves], list(map(constant_of, halves))
        replay.last_bowl = shape, Bowl(P, b, exact)
    bowl, a = replay.last_bowl[1], exact.slopes(beyond.poly, size)
    at_middle = exact.inner([*a, constant_of(beyond.poly)], [*bowl.middle, fmpq(1)])
    need(at_middle < 0, "the middle of the ellipsoid lies in the half-space")
    excess = bowl.compare(height + bowl.rise, a, at_middle**2)
    is_strict = Sign.POSITIVE in (inside.sign, beyond.sign)
    need(excess < 0 or (excess == 0 and is_strict), "the ellipsoid reaches the half-space")


# Each rule with its required and optional keys. A rule returns new facts, or None for a contradiction.
RULES: dict[str, tuple[Callable[[Replay, Step, Facts], Facts | None], tuple[str, ...], tuple[str, ...]]] = {
    "sum": (sum_rule, ("name", "terms"), ()),
    "lemma": (lemma, ("name", "positive", "proof"), ()),
    "off_center": (off_center, ("name", "fact"), ()),
    "taylor": (taylor, ("name", "atom", "order", "low"), ("radius", "within")),
    "constant": (constant, ("name", "atom", "low", "high"), ()),
    "sector": (bound, ("name", "of", "order", "about", "constant"), ()),
    "cells": (bound, ("name", "of", "within", "about", "constant"), ()),
    "least": (least, ("facts", "cases"), ()),
    "squares": (squares, ("terms", "remainder"), ("frame", "envelope")),
    "ellipsoid": (ellipsoid, ("inside", "beyond"), ()),
}
