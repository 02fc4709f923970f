"""Taking functions out of hypotheses: each is fitted by a polynomial, and the rule `cells` bounds the error.

A hypothesis is then h = H + sum a r, for polynomials H and a, and errors with r^2 <= B. By Young's inequality
a r <= ratio a^2/2 + B/(2 ratio). If r is 0 at the centre then so is B, and no ball is left out.
Sines, cosines and quotients of plain polynomials stay, since rules of their own tie them more closely.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Array, Dynamics, combination, monomials, polynomial_text, short, text_of
from clfcert.numeric.dynamics import constant_value, states_in
from clfcheck.core.algebra import variables_in
from clfcheck.core.errors import PastLimit, Rejected
from clfcheck.core.goals import Fact
from clfcheck.core.limits import LIMITS
from clfcheck.core.model import Model
from clfcheck.engines.boxes import is_identity
from clfcheck.engines.functions import general_atoms

from .draft import Draft, Step
from .extent import Extent
from .waves import square

Lemma = Callable[[Draft, str, Poly], bool]
# By the number of states in an error: the least share of the function that is worth the checker's cells.
FINEST = {1: 3e-4, 2: 1e-2, 3: 0.15}
ROUNDING = 1e-9  # Of a hypothesis: what its constants' rounding may cost.
SLACKS = (1.1, 1.6, 4)  # Of a bound over the largest sampled error, for each state in it.
SAMPLES = 1500
MOST_BISECTED = 2  # States. With more, a whole goal needs too many cells.


class NoBound(Exception):
    pass


class Error(NamedTuple):
    """The named fact is B - poly^2 >= 0, where B is about size^2 on the rim of the set."""

    name: str
    poly: Poly
    size: float


def by_bisection(draft: Draft, extent: Extent) -> list[Step] | None:
    """If some fact fails on every cell, then the rule `cells` can conclude that 1 <= 0."""
    about = {f"z{i + 1}": [text_of(c), "0"] for i, c in enumerate(extent.origin)}
    within = [name for name in draft.facts if not is_identity(name)]
    budget = draft.replay.exact
    budget.work = LIMITS["work"] // 2  # The other goals need their share.
    try:
        draft.add(
            {"rule": "cells", "name": "absurd", "of": "1", "within": within, "about": about, "constant": "0"}
        )
    except (Rejected, PastLimit):
        return None
    finally:
        budget.work = 0
    terms = [{"facts": names, "weight": "1"} for names in (["absurd"], [])]
    return draft.closed_by({"rule": "squares", "terms": terms, "remainder": {"basis": []}})


class Fitter:
    """For the goals on one set, which share their errors' steps."""

    def __init__(self, model: Model, extent: Extent) -> None:
        self.model, self.extent, self.size, self.z = model, extent, len(model.names), model.ring.gens()
        self.origin, self.foreign = dict(enumerate(extent.origin)), general_atoms(model)
        self.offsets = [self.z[i] - c for i, c in self.origin.items()]
        self.degree = 6 if self.size <= 2 else 4 if self.size <= 5 else 2  # Of H, if a allows it.
        self.constants = model.algebra.atoms_of()
        self.known: dict[tuple[str, bool, float], tuple[Step, Fact, float] | None] = {}

    def take_out(self, draft: Draft, lemma: Lemma) -> bool:
        """Replace the hypotheses by ones that they imply. False if some error could not be bounded."""
        polys = [draft.facts[name].poly for name in draft.hypotheses]
        if not any(self.foreign.intersection(variables_in(poly)) for poly in polys):
            return True
        self.draft, self.lemma, self.ranges = draft, lemma, dict[int, tuple[list[str], float, float]]()
        scale = max(self.typical(poly) for poly in polys)
        try:
            steps = [self.replaced(name, scale) for name in draft.hypotheses]
        except NoBound:
            return False
        for step in steps:
            draft.add(step)
        draft.hypotheses = [step["name"] for step in steps]
        return True

    def replaced(self, name: str, scale: float) -> Step:
        h = self.draft.facts[name].poly
        terms: list[Step] = [{"facts": [name], "weight": "1"}]
        is_tight = self.model.at(h, self.origin).is_zero()

        def drop(factor: Poly | Error, error: Error) -> Poly:
            a, size = (
                (factor.poly, factor.size) if isinstance(factor, Error) else (factor, self.typical(factor))
            )
            ratio = short(error.size / size, 1)
            terms.append({"facts": [error.name], "weight": text_of(1 / (2 * ratio))})
            terms.append(square(error.poly - ratio * a, 1 / (2 * ratio)))
            if isinstance(factor, Error):
                terms.append({"facts": [factor.name], "weight": text_of(ratio / 2)})
            return a * error.poly

        # A product of functions with no state beside it gets one from the fit of its first factor.
        for first, others in self.products(h) if is_tight else ():
            error = self.bounded(first - self.fit(first, min(3, self.degree - 1)), True, self.finest(first))
            h -= drop(self.bounded(others, True, self.finest(others)), error)
        (plain, parts), least = self.split(h), ROUNDING * scale
        for factor, function in parts:
            start = self.start(function)
            rise = function if start is None else function - start
            lead = int(factor.total_degree())  # Its square stands in the result anyway.
            fit = self.fit(rise, max(1, lead, self.degree - lead), start is not None)
            plain += factor * (fit if start is None else fit + start)
            if start is not None or not is_tight:
                h -= drop(factor, self.bounded(rise - fit, start is not None, self.finest(rise)))
            else:
                least += FINEST[2] * self.typical(factor * function)
        # What is left comes from rounding, from signs, and from functions that the centre does not pin down.
        left = h - self.rounded(plain, keeps_linear=is_tight and len(self.draft.hypotheses) > 1)
        for factor, part in self.by_offset(left):
            vanishes = self.model.at(part, self.origin).is_zero()
            drop(factor, self.bounded(part, vanishes, least / self.typical(factor)))
        return {"rule": "sum", "name": f"{name}.fitted", "terms": terms}

    def start(self, function: Poly) -> Poly | None:
        """Its value at the origin, if that can be written in constants and signs."""
        value = self.model.at(function, self.origin)
        return value if {*self.constants, *self.model.signs_in(value)} >= {*variables_in(value)} else None

    def products(self, h: Poly) -> list[tuple[Poly, Poly]]:
        """The terms without an offset, as products of two factors that both vanish at the origin."""
        left, found = h.subs(dict(self.origin.items())), []
        for i in sorted(set(variables_in(left)) - self.constants, reverse=True):
            if (start := self.start(self.z[i])) is not None and start != self.z[i]:
                rest = left.compose(*(start if k == i else z for k, z in enumerate(self.z)))
                found.append((self.z[i] - start, (left - rest) / (self.z[i] - start)))
                left = rest
        return [(first, others) for first, others in found if others]

    def split(self, h: Poly) -> tuple[Poly, list[tuple[Poly, Poly]]]:
        """The terms that need no fit, and the rest as (a, function). Those with like factors are summed."""
        ring, moving = self.model.ring, self.foreign - self.constants - self.model.signs_in(h).keys()
        plain, factors = {}, dict[tuple[int, ...], dict[tuple[int, ...], fmpq]]()
        for powers, coefficient in h.terms():
            if any(powers[i] for i in moving):
                atoms = (0,) * self.size + powers[self.size :]
                factors.setdefault(atoms, {})[powers[: self.size] + (0,) * len(self.model.atoms)] = (
                    coefficient
                )
            else:
                plain[powers] = coefficient
        parts: dict[str, tuple[Poly, Poly]] = {}
        untouched = ring.from_dict(plain)
        for atoms, terms in factors.items():
            factor, function = ring.from_dict(terms), ring.from_dict({atoms: 1})
            if any(atoms[i] and self.model.atom(i).kind == "offset" for i in self.constants):
                untouched += factor * function  # Rounding takes it away.
                continue
            lead = factor.leading_coefficient()
            key = f"{factor / lead} {states_in(self.model, function)}"
            common, total = parts.get(key, (factor, 0 * factor))
            parts[key] = common, total + lead / common.leading_coefficient() * function
        return untouched, list(parts.values())

    def rounded(self, poly: Poly, keeps_linear: bool) -> Poly:
        """With numbers for the constants and 0 for the signs. Only a feedback can cancel the terms that are
        linear at the centre, and it must know them exactly."""
        values = {
            i: constant_value(self.model, self.z[i], 13) for i in self.constants & {*variables_in(poly)}
        }
        values |= dict.fromkeys(self.model.signs_in(poly), fmpq(0))
        result = poly.subs(dict(values.items()))
        for i, offset in enumerate(self.offsets if keeps_linear else ()):
            slope = self.start((poly - result).derivative(i))
            result += 0 if slope is None else offset * slope
        return result

    def by_offset(self, poly: Poly) -> list[tuple[Poly, Poly]]:
        """As a sum of products with the offsets, and with 1."""
        parts = []
        for i, offset in enumerate(self.offsets):
            rest = poly.subs({i: self.origin[i]})
            parts.append((offset, (poly - rest) / offset))
            poly = rest
        return [(factor, part) for factor, part in [*parts, (0 * poly + 1, poly)] if part]

    @cached_property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.model)

    def values(self, poly: Poly, offsets: Array) -> Array:
        shift = [float(c - at) for c, at in zip(self.extent.origin, self.model.algebra.center, strict=True)]
        return self.dynamics.evaluator([poly])(self.dynamics.lifted(offsets + shift))[:, 0]

    def typical(self, poly: Poly) -> float:
        if not math.isfinite(size := float(np.sqrt(np.nanmean(self.values(poly, self.extent.edge) ** 2)))):
            raise NoBound
        return size + 1e-100

    def finest(self, poly: Poly) -> float:
        return FINEST.get(len(states_in(self.model, poly)), 1) * self.typical(poly)

    def range_of(self, i: int) -> tuple[list[str], float, float]:
        """Facts that bound a state, and its offsets there."""
        if i not in self.ranges:
            names, ends, edge = [], [], self.extent.edge[:, i]
            exact = math.sqrt(self.extent.spread[i, i]) if self.extent.is_ellipsoid else 0
            for sign, side, wall in zip((-1, 1), ("low", "high"), self.model.problem.domain[i], strict=True):
                name, end = f"{side}{i + 1}", sign * float(wall - self.origin[i])
                for slack in (1.01, 1.1, 1.4) if "level" in self.draft.facts else ():
                    reach = short(slack * max(exact, (sign * edge).max(), 1e-3 * np.ptp(edge)), 3, math.ceil)
                    if float(reach) >= end and name in self.draft.facts:
                        break
                    if self.lemma(self.draft, f"{side}.z{i + 1}", reach - sign * self.offsets[i]):
                        name, end = f"{side}.z{i + 1}", float(reach)
                        break
                if name not in self.draft.facts:
                    raise NoBound
                names.append(name)
                ends.append(sign * end)
            self.ranges[i] = names, ends[0], ends[1]
        return self.ranges[i]

    def region(self, states: list[int]) -> tuple[list[str], Array, Array]:
        """The facts within which a function of these states is bounded, offsets there, and their reach."""
        ranges, rng = [self.range_of(i) for i in states], np.random.default_rng(0)
        names, points = [name for side in ranges for name in side[0]], np.zeros((SAMPLES, self.size))
        low, high = np.array([side[1:] for side in ranges]).reshape(-1, 2).T
        rim = rng.uniform(1.5 * low, 1.5 * high, (SAMPLES, len(states)))
        if len(states) == self.size > 1 and "level" in self.draft.facts:
            names, rim = [*names, "level"], 1.03 * rng.choice(self.extent.edge, SAMPLES)
        depths = np.clip(1.2 * rng.random((SAMPLES, 1)) ** rng.choice([0.3, 1, 3], (SAMPLES, 1)), 1e-3, 1)
        points[:, states] = np.clip(rim, low, high) * depths
        return names, points, np.maximum(-low, high)

    def fit(self, function: Poly, degree: int, vanishes: bool = True) -> Poly:
        """Nearly the least error, relative to the distance if it vanishes. A degree must pay its way."""
        _, points, reach = self.region(states := states_in(self.model, function))
        unit, values = points[:, states] / reach, self.values(function, points)
        if not np.isfinite(values).all():
            raise NoBound
        lengths = np.linalg.norm(unit, axis=1) if vanishes else np.ones(SAMPLES)
        tries = []
        for top in range(1, 1 + (degree if len(states) == 1 else min(degree, 3))):
            basis = monomials(len(states), range(vanishes, top + 1))
            rows, emphasis = (
                (unit[:, None] ** np.array(basis)).prod(axis=2) / lengths[:, None],
                np.ones(SAMPLES),
            )
            for _ in range(8):  # Lawson's iteration, towards the least greatest error.
                weights = np.linalg.lstsq(rows * emphasis[:, None], values / lengths * emphasis, None)[0]
                errors = np.abs(rows @ weights - values / lengths)
                emphasis *= np.sqrt(errors / (errors.max() + 1e-300) + 1e-3)
            tries.append((errors.max(), basis, weights))
        enough = max(1.3 * min(error for error, _, _ in tries), self.finest(function) / 2)
        _, basis, weights = next(found for found in tries if found[0] <= enough)
        kept = [(m, w) for m, w in zip(basis, weights, strict=True) if abs(w) > 1e-3 * enough]
        return 0 * function + combination(
            (short(w / float(np.prod(reach ** np.array(m))), 6) for m, w in kept),
            (math.prod(self.offsets[i] ** k for i, k in zip(states, m, strict=True)) for m, _ in kept),
        )

    def bounded(self, poly: Poly, vanishes: bool, least: float) -> Error:
        """The bound is no smaller than `least`, since a finer one would only cost cells."""
        names, points, reach = self.region(states := states_in(self.model, poly))
        key = f"{poly} {names}", vanishes, least
        if key not in self.known:
            self.known[key] = None
            lengths = np.linalg.norm(points[:, states] / reach, axis=1) if vanishes else 1
            seen = float(np.abs(self.values(poly, points) / lengths).max())
            for slack in SLACKS if math.isfinite(seen) else ():
                size = slack ** max(1, len(states)) * max(seen, least) + least * (seen > least)
                weights = [short((size / r) ** 2, 3, math.ceil) * int(vanishes) for r in reach]
                about = {
                    f"z{i + 1}": [text_of(self.origin[i]), text_of(w)]
                    for i, w in zip(states, weights, strict=True)
                }
                step: Step = {"rule": "cells", "name": f"error{len(self.known)}", "of": polynomial_text(poly)}
                step |= {
                    "about": about,
                    "constant": "0" if vanishes else text_of(short(size**2, 3, math.ceil)),
                }
                trial, budget = self.draft.copy(), self.model.algebra.budget
                try:
                    trial.add(step | {"within": names})
                except (Rejected, PastLimit):
                    budget.work = 0
                    continue
                self.known[key] = step, trial.facts[step["name"]], size
                break
        if (found := self.known[key]) is None:
            raise NoBound
        step, fact, size = found
        if step["name"] not in self.draft.facts:
            self.draft.facts[step["name"]] = fact
            self.draft.steps.append(step | {"within": names})
        return Error(step["name"], poly, size)
