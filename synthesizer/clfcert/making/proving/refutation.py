"""The `squares` step: multipliers of a given degree that turn the facts into a contradiction."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Array, Clock, Powers, combination, monomials, polynomial_text, powers_of, text_of
from clfcheck.aids.grams import read_gram
from clfcheck.core.algebra import constant_of
from clfcheck.core.envelope import envelope
from clfcheck.core.errors import Rejected
from clfcheck.core.goals import Sign

from .draft import Draft, Product, Step
from .effort import Effort
from .frame import Frame
from .program import Multiplier, NodalProgram, Program, pack

FEW_VARIABLES = 12  # With more, the checker needs a frame to keep its matrix tests cheap.
# The enclosures of the lowest orders, without which a sine or cosine would be free at the centre.
ESSENTIAL = re.compile(r"taylor[01]\.z\d+(\.size)?|taylor2\.z\d+\.upper")
Terms = list[tuple[Product, Multiplier]]


class Relaxation:
    """The facts of a draft in a frame, and the monomials that multipliers may use there.

    A degree is that of the monomials in the remainder's basis: the identity has twice that.
    """

    def __init__(self, draft: Draft, frame: Frame, clock: Clock, effort: Effort) -> None:
        self.draft, self.frame, self.clock, self.effort = draft.copy(), frame, clock, effort
        self.ring, self.states = draft.replay.ring, len(draft.replay.model.problem.states)
        self.framed = cache(lambda name: frame(self.draft.facts[name].poly))
        self.suspects: list[Array] = []
        self.radii: dict[int, fmpq] = {}  # Of the variables, once lemmas have bounded them.
        self.cuts: dict[str, int] = {}  # The facts that stand in by their envelopes, with those degrees.
        self.lift = 0  # The order to which the identity vanishes at the centre, beyond what it must.
        self.hypotheses = [self.framed(name) for name in draft.hypotheses]
        atoms = range(self.states, self.ring.nvars())
        used = [i for i in atoms if any(poly.degrees()[i] > 0 for poly in self.hypotheses)]
        self.variables = [*range(self.states), *used]
        others = [i for i in atoms if i not in self.variables]
        self.supports = [
            names
            for names in draft.supports
            if all(draft.facts[n].poly.degrees()[i] <= 0 for n in names for i in others)
        ]
        self.lowest_degree = _half(draft.facts["level"].poly) if "level" in draft.facts else 1
        essential = [draft.facts[names[0]].poly for names in self.supports if ESSENTIAL.fullmatch(names[0])]
        self.degree = max(self.lowest_degree, *map(_half, self.hypotheses + essential))
        if frame.unbent:
            self.degree = max(
                math.ceil(frame.degree(poly) / 2) for poly in [*self.hypotheses, self.framed("level")]
            )

        # If the centre misses the facts only by their strictness, the identity is singular there by force.
        self.is_tight = (
            min(map(constant_of, self.hypotheses)) == 0
            and "face" not in draft.facts
            and ("outside" not in draft.facts or constant_of(self.framed("outside")) >= 0)
        )
        vanishing = [poly for poly in self.hypotheses if constant_of(poly) == 0]
        self.weights = frame.weights(vanishing, self.states) if self.is_tight else []
        if self.is_tight and effort.powers and len(self.hypotheses) > 1:
            self.weights[: self.states] = [Fraction(1, power) for power in effort.powers]
        self.is_homogeneous = (
            self.is_tight
            and len(self.variables) == self.states
            and len({sum(powers) for poly in self.hypotheses for powers in powers_of(poly)}) == 1
        )

    def with_draft(self, draft: Draft) -> "Relaxation":
        """For a later stage of the same proof."""
        other = Relaxation(draft, self.frame, self.clock, self.effort)
        other.suspects, other.radii = self.suspects, self.radii
        return other

    def program(self) -> Program:
        self.cuts = {}
        return Program(self.ring, self.clock, self.effort.may_be_flat)

    def enveloped(self, poly: Poly, degree: int) -> Poly:
        return envelope(poly, degree, self.radii, self.idle, self.draft.replay.exact)

    @property
    def idle(self) -> list[int]:
        """Constants do not vanish at the centre, so an envelope must not lean on their squares."""
        return [i for i, (angle, _) in self.frame.orders.items() if angle.is_constant()]

    def cut(self, name: str, degree: int) -> None:
        if self.radii and self.draft.facts[name].poly.total_degree() > degree:
            self.cuts[name] = degree

    def product(self, names: Product) -> Poly:
        polys = (
            self.enveloped(self.framed(n), self.cuts[n]) if n in self.cuts else self.framed(n) for n in names
        )
        return math.prod(polys, start=self.ring.constant(1))

    def size(self, degree: int, homogeneous: bool = False) -> int:
        """About how many rows the remainder has."""
        return math.comb(len(self.variables) + degree - homogeneous, degree)

    def order(self, powers: Powers) -> Fraction:
        return sum((w * p for w, p in zip(self.weights, powers, strict=True) if p), Fraction(0))

    def monomials(self, degrees: Sequence[int], among: Sequence[int] = ()) -> list[Powers]:
        result, variables = [], among or self.variables
        for short in monomials(len(variables), degrees):
            powers = [0] * self.ring.nvars()
            for variable, power in zip(variables, short, strict=True):
                powers[variable] = power
            result.append(tuple(powers))
        return result

    def basis(self, known: Poly, degree: int, homogeneous: bool = False, tight: bool = False) -> list[Powers]:
        """For a sum of squares that multiplies `known`."""
        top = (2 * degree - self.frame.degree(known)) // 2
        basis = self.monomials([top] if homogeneous and top >= 0 else range(top + 1))
        basis = [powers for powers in basis if self.frame.degree_of(powers) <= top]
        if tight and (self.lift or constant_of(known) > 0):
            least = 1 + self.lift - (min(map(self.order, powers_of(known))) if self.lift else 0)
            return [powers for powers in basis if 2 * self.order(powers) >= least]
        return basis

    def add_supports(self, program: Program, degree: int, identity: int, tight: bool) -> Terms:
        terms = []
        for names in self.supports:
            if ESSENTIAL.fullmatch(names[0]):
                self.cut(names[0], 2 * degree)
            degrees = (self.cuts.get(name) or self.draft.facts[name].poly.total_degree() for name in names)
            if sum(degrees) > 2 * degree:
                continue
            known = self.product(names)
            is_free = any(self.draft.facts[name].sign is Sign.ZERO for name in names)
            if is_free:
                basis = self.monomials(range(2 * degree - int(known.total_degree()) + 1))
            else:
                basis = self.basis(known, degree, tight=tight)
            terms.append((names, program.multiplier(basis, {identity: known}, is_free)))
        return terms

    def refute(self, degree: int, homogeneous: bool = False, lift: int = 0) -> list[Step] | None:
        """Homogeneous hypotheses hold on a cone, where the supports cannot help: leave them out then."""
        self.lift = lift
        program, draft, one = self.program(), self.draft, self.ring.constant(1)
        if self.effort.by_nodes and not homogeneous:
            program = NodalProgram(self.ring, self.clock, may_be_flat=False)
        terms = [] if homogeneous else self.add_supports(program, degree, 0, self.is_tight)
        if not self.is_tight:
            terms.append(((), program.multiplier(self.monomials([0]), {0: one})))
        is_mixed = len(draft.hypotheses) > 1
        is_case = is_mixed and draft.hypotheses[-1].startswith("gap")
        for name in draft.hypotheses:
            # A hypothesis that takes part in a mix needs room for a quadratic multiplier.
            needs_room = name.startswith("gap") if is_case else is_mixed and degree <= self.degree
            self.cut(name, max(2, 2 * degree - 2 * needs_room))
            known = self.product((name,))
            basis = self.basis(known, degree, homogeneous, self.is_tight)
            terms.append(((name,), program.multiplier(basis, {0: known})))
            if len(basis) > 1 and not homogeneous and "level" in draft.facts and is_mixed:
                # So the whole multiplier need only be non-negative on S: it may, for one, be linear.
                both = known * self.framed("level")
                multiplier = program.multiplier(self.basis(both, degree, tight=self.is_tight), {0: both})
                terms.append(((name, "level"), multiplier))
            if self.is_tight and len(basis) > 1 and draft.facts[name].sign is Sign.POSITIVE:
                terms += self.strict_term(program, name, max(min(map(sum, basis)), self._lifted_power()))
        basis = self.basis(one, degree, homogeneous, self.is_tight)
        if "face" in draft.facts and draft.facts["face"].sign is Sign.ZERO:
            # Squares of the face's own equation would only add a useless direction.
            pinned = powers_of(self.framed("face"))[0].index(1)
            basis = [powers for powers in basis if not powers[pinned]]
        remainder = program.remainder(basis)
        if not program.solve():
            self.note_suspects(program)
            return None
        step = self.step(terms, remainder)
        if self.frame.unbent:
            return draft.closed_by(self.unbent(step, terms, self.frame.unbent))
        weighted = [term["facts"] for term in step["terms"] if "weight" in term]
        is_strict = any(all(draft.facts[name].sign is Sign.POSITIVE for name in names) for names in weighted)
        is_plain = len(weighted) == len(step["terms"]) and degree == 1 and not self.cuts
        if is_plain and len(self.variables) <= FEW_VARIABLES:
            # Plain weights mean the same in every frame, and the checker works out a quadratic's Gram matrix.
            linear = ["1", *(f"z{i + 1}" for i in self.variables)]
            step = {"rule": "squares", "terms": step["terms"], "remainder": {"basis": linear}}
        # The whole certificate is replayed in the end. Replay now only if another tactic may yet be needed.
        return [*draft.steps, step] if program.is_sure and is_strict else draft.closed_by(step)

    def _lifted_power(self) -> int:
        """The least power of the squared distance from the centre that vanishes as the multipliers do."""
        return math.ceil(self.lift / (2 * min(self.weights[: self.states])))

    def strict_term(self, program: Program, name: str, power: int) -> Terms:
        """A Gram matrix is not known to be strictly positive, so a weighted term stands beside it."""
        is_centered = self.draft.replay.model.problem.kind.converges
        if power and (constant_of(self.framed(name)) != 0 or not is_centered):
            return []
        if power and "away" not in self.draft.facts:
            self.draft.add({"rule": "off_center", "name": "away", "fact": name})
        names = (name, *["away"] * power)
        return [(names, program.multiplier(self.monomials([0]), {0: self.product(names)}))]

    def step(self, terms: Terms, remainder: Multiplier) -> Step:
        written = [{"facts": list(names), **self.written(factor)} for names, factor in terms if factor.basis]
        step: Step = {"rule": "squares", "frame": self.frame.texts(), "terms": written}
        step["remainder"] = remainder.gram()
        used = {name for names, multiplier in terms for name in names if multiplier.basis}
        if cuts := {name: str(degree) for name, degree in self.cuts.items() if name in used}:
            bounds = [
                {"variable": f"z{i + 1}", "radius": text_of(radius), "within": f"bound.z{i + 1}"}
                for i, radius in self.radii.items()
            ]
            step["envelope"] = {"degrees": cuts, "bounds": bounds, "idle": [f"z{i + 1}" for i in self.idle]}
        return step

    def unbent(self, step: Step, terms: Terms, variables: list[Poly]) -> Step:
        """The step in an affine frame, where its bases are polynomials, and the checker fits no remainder."""
        replay = self.draft.replay
        used = [(names, each) for names, each in terms if each.basis]
        total = combination(
            (each.polynomial(self.ring) for _, each in used), (self.product(n) for n, _ in used)
        )
        try:
            rows = [
                " ".join(map(str, row)) for row in read_gram(step["remainder"], replay.algebra, -total)[0]
            ]
        except Rejected:
            return step  # Which is rejected too.
        written: list[Step] = [
            *step["terms"],
            {"facts": [], "gram": {"basis": step["remainder"]["basis"], "rows": rows}},
        ]

        def moved(text: str) -> str:
            return polynomial_text(replay.polynomial(text).compose(*variables))

        for term in written:
            if "times" in term:
                term["times"] = moved(term["times"])
            elif "gram" in term:
                term["gram"]["over"] = list(map(moved, term["gram"].pop("basis")))
        return step | {"terms": written, "remainder": {"basis": []}}

    def written(self, multiplier: Multiplier) -> Step:
        if multiplier.is_free:
            return {"times": polynomial_text(multiplier.polynomial(self.ring))}
        if multiplier.basis == self.monomials([0]):
            return {"weight": text_of(multiplier.unit * multiplier.entries[0])}
        return {"gram": multiplier.gram()}

    def note_suspects(self, program: Program) -> None:
        """Read would-be counterexamples from a failed relaxation: the main axis of its second moments."""
        axes = list(map(pack, self.monomials([1])[: self.states]))
        second = np.array([[program.moments.get(a + b, 0.0) for b in axes] for a in axes])
        if np.isfinite(second).all() and second.any():
            values, vectors = np.linalg.eigh(second)
            axis = vectors[:, np.abs(values).argmax()]
            self.suspects += list(self.frame.states_at(np.outer([-1, -0.3, 0.3, 1], axis)))


def _half(poly: Poly) -> int:
    return max(1, math.ceil(int(poly.total_degree()) / 2))
