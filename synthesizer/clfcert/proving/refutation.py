"""The `squares` step: multipliers of a given degree that turn the facts into a contradiction."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from flint import fmpq_mpoly as Poly

from clfcheck.core.algebra import constant_of
from clfcheck.core.obligations import Sign

from ..clock import Clock
from ..numeric.arrays import Array
from ..numeric.decimals import polynomial_text, text_of
from ..numeric.polynomials import Powers, monomials, powers_of
from .draft import Draft, Product, Step
from .frame import Frame
from .program import Multiplier, Program, pack

Terms = list[tuple[Product, Multiplier]]


class Relaxation:
    """The facts of a draft in a frame, and the monomials that multipliers may use there."""

    def __init__(self, draft: Draft, frame: Frame, clock: Clock) -> None:
        self.draft, self.frame, self.clock, self.ring = draft.copy(), frame, clock, draft.replay.ring
        self.framed = cache(lambda name: frame(self.draft.facts[name].poly))
        self.states = len(draft.replay.model.problem.states)
        self.suspects: list[Array] = []
        self.hypotheses = [self.framed(name) for name in draft.hypotheses]
        atoms = range(self.states, self.ring.nvars())
        self.variables = [
            *range(self.states),
            *(i for i in atoms if any(p.degrees()[i] > 0 for p in self.hypotheses)),
        ]
        others = [i for i in atoms if i not in self.variables]
        self.supports = [s for s in draft.supports if all(self.product(s).degrees()[i] <= 0 for i in others)]
        self.degree = max(1, *(math.ceil(int(poly.total_degree()) / 2) for poly in self.hypotheses))
        if "level" in draft.facts:
            self.degree = max(self.degree, math.ceil(int(self.framed("level").total_degree()) / 2))

        # If the centre misses the facts only by their strictness, the identity is singular there by force.
        at_center = [constant_of(poly) for poly in self.hypotheses]
        is_reached = all(constant_of(self.product(support)) >= 0 for support in self.supports)
        self.is_tight = is_reached and min(at_center) == 0 and "face" not in draft.facts
        vanishing = [poly for poly in self.hypotheses if constant_of(poly) == 0]
        self.weights = frame.weights(vanishing, self.states) if self.is_tight else []
        degrees = {sum(powers) for poly in self.hypotheses for powers in powers_of(poly)}
        self.is_homogeneous = self.is_tight and len(degrees) == 1 and len(self.variables) == self.states

    def product(self, names: Product) -> Poly:
        return math.prod(map(self.framed, names), start=self.ring.constant(1))

    def size(self, degree: int, homogeneous: bool = False) -> int:
        """About how many rows the remainder has."""
        return math.comb(len(self.variables) + degree - homogeneous, degree)

    def order(self, powers: Powers) -> Fraction:
        return sum((w * p for w, p in zip(self.weights, powers, strict=True) if p), Fraction(0))

    def monomials(self, degrees: Sequence[int]) -> list[Powers]:
        result = []
        for short in monomials(len(self.variables), degrees):
            powers = [0] * self.ring.nvars()
            for variable, power in zip(self.variables, short, strict=True):
                powers[variable] = power
            result.append(tuple(powers))
        return result

    def basis(self, known: Poly, degree: int, homogeneous: bool = False, tight: bool = False) -> list[Powers]:
        """For a sum of squares that multiplies `known`, in an identity of twice this degree."""
        top = (2 * degree - int(known.total_degree())) // 2
        basis = self.monomials([top] if homogeneous and top >= 0 else range(top + 1))
        if tight and constant_of(known) > 0:
            return [powers for powers in basis if 2 * self.order(powers) >= 1]
        return basis

    def add_supports(self, program: Program, degree: int, identity: int, tight: bool) -> Terms:
        terms = []
        for names in self.supports:
            known = self.product(names)
            is_free = any(self.draft.facts[name].sign is Sign.ZERO for name in names)
            if is_free:
                basis = self.monomials(range(2 * degree - int(known.total_degree()) + 1))
            else:
                basis = self.basis(known, degree, tight=tight)
            terms.append((names, program.multiplier(basis, {identity: known}, is_free)))
        return terms

    def refute(self, degree: int, homogeneous: bool = False) -> list[Step] | None:
        """Homogeneous hypotheses hold on a cone, where the supports cannot help: leave them out then."""
        program, draft = Program(self.ring, self.clock), self.draft
        terms = [] if homogeneous else self.add_supports(program, degree, 0, self.is_tight)
        scalar = self.monomials([0])
        if not self.is_tight:
            terms.append(((), program.multiplier(scalar, {0: self.ring.constant(1)})))
        for name, known in zip(draft.hypotheses, self.hypotheses, strict=True):
            if draft.facts[name].sign is Sign.ZERO:
                basis = self.monomials(range(2 * degree - int(known.total_degree()) + 1))
                terms.append(((name,), program.multiplier(basis, {0: known}, is_free=True)))
                continue
            basis = self.basis(known, degree, homogeneous, self.is_tight)
            terms.append(((name,), program.multiplier(basis, {0: known})))
            if len(basis) > 1 and not homogeneous and "level" in draft.facts and len(draft.hypotheses) > 1:
                # So the whole multiplier need only be non-negative on S: it may, for one, be linear.
                both = known * self.framed("level")
                terms.append(
                    (
                        (name, "level"),
                        program.multiplier(self.basis(both, degree, tight=self.is_tight), {0: both}),
                    )
                )
            if self.is_tight and len(basis) > 1 and draft.facts[name].sign is Sign.POSITIVE:
                terms += self.strict_term(program, name, min(map(sum, basis)))
        basis = self.basis(self.ring.constant(1), degree, homogeneous, self.is_tight)
        if "face" in draft.facts:  # Squares of the face's own equation would only add a useless direction.
            pinned = powers_of(self.framed("face"))[0].index(1)
            basis = [powers for powers in basis if not powers[pinned]]
        remainder = program.remainder(basis)
        if program.solve():
            return draft.closed_by(self.step(terms, remainder))
        self.note_suspects(program)
        return None

    def strict_term(self, program: Program, name: str, power: int) -> Terms:
        """A Gram matrix is not known to be strictly positive, so a weighted term stands beside it."""
        draft = self.draft
        if power and constant_of(self.framed(name)) != 0:
            return []
        if power and "away" not in draft.facts:
            if draft.replay.model.problem.is_region:
                return []
            draft.add({"rule": "off_center", "name": "away", "fact": name})
        names = (name, *["away"] * power)
        return [(names, program.multiplier(self.monomials([0]), {0: self.product(names)}))]

    def step(self, terms: Terms, remainder: Multiplier) -> Step:
        return {
            "rule": "squares",
            "frame": self.frame.texts(),
            "terms": self.written(terms),
            "remainder": remainder.gram(),
        }

    def written(self, terms: Terms) -> list[Step]:
        result = []
        for names, multiplier in terms:
            if multiplier.is_free and multiplier.basis:
                result.append(
                    {"facts": list(names), "times": polynomial_text(multiplier.polynomial(self.ring))}
                )
            elif multiplier.basis == self.monomials([0]):
                result.append(
                    {"facts": list(names), "weight": text_of(multiplier.unit * multiplier.entries[0])}
                )
            elif multiplier.basis:
                result.append({"facts": list(names), "gram": multiplier.gram()})
        return result

    def note_suspects(self, program: Program) -> None:
        """Read would-be counterexamples from a failed relaxation: the main axis of its second moments."""
        axes = list(map(pack, self.monomials([1])[: self.states]))
        second = np.array([[program.moments.get(a + b, 0.0) for b in axes] for a in axes])
        if np.isfinite(second).all() and second.any():
            values, vectors = np.linalg.eigh(second)
            axis = vectors[:, np.abs(values).argmax()]
            self.suspects += [self.frame.states_at(reach * axis) for reach in (-1, -0.3, 0.3, 1)]
