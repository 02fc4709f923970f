"""Proving the goals of a sampled claim whose W are quadratic and whose laws are affine.

A goal falls to one enclosure, or to its linear facts. Or else it is made quadratic, for the S-procedure.
"""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.making.proving.draft import Step
from clfcert.numeric.clock import Clock
from clfcert.numeric.decimals import polynomial_text
from clfcheck.core.algebra import constant_of, variables_in
from clfcheck.core.errors import Rejected
from clfcheck.core.goals import Fact, Facts, Goal, Sign, bounds
from clfcheck.core.phases import sampled_goals
from clfcheck.core.problem import Interval
from clfcheck.core.sampled import Move, SampledClaim
from clfcheck.core.sectors import enclosure

from ..proving.waves import square
from .forms import Form
from .frame import Frame, NotQuadratic, middle, radius
from .loop import Loop
from .multipliers import Names, Quadratics, contradiction, term
from .residuals import Linearised, range_facts, sector_step
from .slacks import is_quadratic, widened

ENCLOSED = ("defined", "avoid", "target", "contained")  # The box alone may be enough for these.
ABOUT_SETS = ("initial", "avoid", "target")
BOX_FACTS = ("low", "high")
NARROWEST_SPAN = fmpq(1, 1000)  # A shorter stretch of the clock is widened to this.


def proof_or_gap(loop: Loop, claim: SampledClaim, clock: Clock) -> dict[str, list[Step]] | str:
    """The steps for every goal, or else the name of the first for which none were found."""
    proof = {}
    for goal in sampled_goals(loop.model, claim):
        try:
            prove = _within_first_box if _needs_first_box(loop, goal) else _proof
            steps = prove(loop, claim, goal, clock)
        except (NotQuadratic, Rejected, np.linalg.LinAlgError):
            steps = None
        if steps is None:
            return goal.name
        proof[goal.name] = steps
    return proof


def _proof(loop: Loop, claim: SampledClaim, goal: Goal, clock: Clock) -> list[Step] | None:
    return _Proof(loop, claim, goal).found(clock)


def _needs_first_box(loop: Loop, goal: Goal) -> bool:
    is_about_basin = goal.name.startswith("avoid.0.") and goal.name.count(".") == 3
    return is_about_basin and not all(
        is_quadratic(loop.model, side.left - side.right) for side in goal.wanted
    )


def _within_first_box(loop: Loop, claim: SampledClaim, goal: Goal, clock: Clock) -> list[Step] | None:
    """Lemmas put the basin in the first move's box, on which enclosures are tighter than on the domain."""
    box, given, lemmas = claim.stages[1].moves[0].box, dict(goal.given), []
    for name, side in bounds(loop.model, tuple(box[i] for i in range(loop.size)), "<").items():
        if (
            steps := _proof(loop, claim, Goal("side", {"level": given["level"]}, (side,)), clock)
        ) is not None:
            renaming = {"rule": "sum", "name": "fails1", "terms": [term(("contrary",))]}
            given[name] = Fact(side.right - side.left, Sign.POSITIVE)
            positive = polynomial_text(given[name].poly)
            lemmas.append({"rule": "lemma", "name": name, "positive": positive, "proof": [renaming, *steps]})
    rest = _proof(loop, claim, Goal(goal.name, given, goal.wanted), clock)
    return None if rest is None else lemmas + rest


@dataclass
class _Proof:
    loop: Loop
    claim: SampledClaim
    goal: Goal

    def __post_init__(self) -> None:
        self.facts: Facts = self.goal.facts()
        self.steps: list[Step] = []
        self.clock, self.z = self.loop.variables.clock, self.loop.z
        self.box = {
            i: Interval(
                -constant_of(self.facts[f"low{i + 1}"].poly), constant_of(self.facts[f"high{i + 1}"].poly)
            )
            for i in range(len(self.z))
            if f"low{i + 1}" in self.facts and i != self.clock
        }

    def place(self) -> tuple[Move, int]:
        stage, move, phase = map(int, self.goal.name.split(".")[1:4])
        return self.claim.stages[stage].moves[move - 1], phase - 1

    def closed(self, terms: list[Step]) -> list[Step]:
        """The proof, without the steps that its end does not need."""
        kept, needed = [], {name for term in terms for name in term["facts"]}
        for step in reversed(self.steps):
            kept += [step] * (step["name"] in needed)
            needed.update(name for term in step.get("terms", ()) for name in term["facts"] if step in kept)
        return [*kept[::-1], {"rule": "squares", "terms": terms, "remainder": {"basis": []}}]

    def found(self, clock: Clock) -> list[Step] | None:
        if self.goal.obligation in ENCLOSED and (terms := self.by_enclosure()):
            return self.closed(terms)
        for i, side in self.loop.uncertain.items():
            if i not in self.box:
                self.steps.append(sector_step(f"range{i + 1}", self.z[i] - middle(side), radius(side) ** 2))
        self.drop_pinned()
        if self.goal.name.endswith(".switch"):
            self.read_share_as_clock()
        span = self.span()
        if isinstance(span, list):
            return self.closed(span)
        return self.by_next_move(span, clock) or self.by_multipliers(span, clock)

    def by_next_move(self, span: Interval, clock: Clock) -> list[Step] | None:
        """In a cycle, the move that is picked need only be no worse than the next in turn."""
        gaps, places = [name for name in self.facts if name.startswith("gap")], self.goal.name.split(".")
        if len(gaps) < 3 or places[1] != places[3]:
            return None
        fewer, following = copy(self), f"gap{int(places[2]) % (len(gaps) + 1) + 1}"
        fewer.facts = {
            name: fact for name, fact in self.facts.items() if name == following or name not in gaps
        }
        fewer.steps = list(self.steps)
        return fewer.by_multipliers(span, clock)

    def by_enclosure(self) -> list[Step] | None:
        """If r^2 - (p - m)^2 >= 0 with m + r <= 0, then p > 0 cannot hold, nor p >= 0 unless m + r = 0."""
        enclose = enclosure(self.loop.model, self.box.__getitem__)
        for name in (name for name in self.facts if name.startswith("fails")):
            with suppress(KeyError, Rejected):  # It depends on the clock, or the box holds a pole.
                poly, sign = self.facts[name]
                low, high = side = enclose(poly)
                if high < 0 or (high == 0 > low and sign is Sign.POSITIVE) or (low > 0 and sign is Sign.ZERO):
                    self.steps.append(sector_step("range", poly - middle(side), radius(side) ** 2))
                    terms = [term(("range",)), *[term((), low * high)] * bool(high)]
                    if sign is Sign.ZERO:
                        return [*terms, {"facts": [name], "times": polynomial_text(poly - low - high)}]
                    return [*terms, term((name,), -low - high), square(poly, fmpq(1))]
        return None

    def drop_pinned(self) -> None:
        """Put in the value of each variable that has only one."""
        pinned = [i for i in self.box if self.facts[f"low{i + 1}"].sign is Sign.ZERO]
        for name, (poly, sign) in list(self.facts.items()):
            terms = [term((name,))]
            for i in () if name.startswith(BOX_FACTS) else filter(variables_in(poly).__contains__, pinned):
                before, poly = poly, poly.subs({i: self.box[i].low})
                times = (poly - before) / (self.z[i] - self.box[i].low)
                terms.append({"facts": [f"low{i + 1}"], "times": polynomial_text(times)})
            if len(terms) > 1:
                self.steps.append({"rule": "sum", "name": name, "terms": terms})
                self.facts[name] = Fact(poly, sign)

    def read_share_as_clock(self) -> None:
        """At a switch the clock is a sum of shares. From here on, it stands for that sum."""
        move, phase = self.place()
        *earlier, last = move.shares[: phase % len(move.modes) + 1]
        images = [
            self.z[self.clock] - sum(self.z[i] for i in earlier) if i == last else x
            for i, x in enumerate(self.z)
        ]
        own = [f"{side}{self.clock + 1}" for side in BOX_FACTS]
        self.facts = {n: Fact(f.poly.compose(*images), f.sign) for n, f in self.facts.items() if n not in own}

    def span(self) -> Interval | list[Step]:
        """The clock's range, as the facts `early` and `late`. Or terms that refute the linear facts
        outright."""
        ends: dict[bool, tuple[fmpq, list[Step]]] = {}
        for name, (poly, sign) in self.facts.items():
            others = [i for i in variables_in(poly) if i != self.clock] if poly.total_degree() <= 1 else None
            if others is None or not self.box.keys() >= {*others}:
                continue
            parts = [(name, fmpq(1))]
            for i in others:  # The most that the box lets each add.
                slope = constant_of(poly.derivative(i))
                parts.append((f"{'high' if slope > 0 else 'low'}{i + 1}", abs(slope)))
                poly = poly + abs(slope) * self.facts[parts[-1][0]].poly
            slope, height = constant_of(poly.derivative(self.clock)), constant_of(poly)
            terms = [term((part,), weight / (abs(slope) or 1)) for part, weight in parts]
            if not slope and not Fact(poly, sign).holds_for(height):
                return terms + [term((), -height)] * (height < 0)
            if slope and (height / abs(slope) < ends.get(slope > 0, (2,))[0]):
                ends[slope > 0] = height / abs(slope), terms
        if len(ends) < 2:
            return Interval(fmpq(0), fmpq(1))
        (low, early), (high, late) = (-ends[True][0], ends[True][1]), ends[False]
        if low > high:
            return [*early, *late, term((), low - high)]
        if high < low + NARROWEST_SPAN:
            high, late = low + NARROWEST_SPAN, [*late, term((), low + NARROWEST_SPAN - high)]
        self.steps += [{"rule": "sum", "name": n, "terms": t} for n, t in (("early", early), ("late", late))]
        return Interval(low, high)

    def linearised(self) -> Linearised:
        """The dynamics, if the goal is about them."""
        is_step = self.loop.problem.is_discrete and self.goal.name.count(".") == 4
        if self.goal.obligation != "flow" and not (self.goal.obligation == "contained" and is_step):
            return Linearised([], [])
        move, phase = self.place()
        return self.loop.linearised(move.modes[phase % len(move.modes)], move.box, move.hull)

    def stepped(self) -> tuple[Poly, Poly]:
        """In discrete time: the function that the hypothesis takes after the step, and the rest of it."""
        loop, (move, _), side = self.loop, self.place(), self.goal.name.rpartition(".")[2]
        if self.goal.obligation == "flow":
            after = move.W[0].subs({self.clock: 1})
        elif side.startswith("hull"):
            after = -move.hull[int(side.removeprefix("hull")) - 1]
        else:
            bound = bounds(loop.model, tuple(move.box[i] for i in range(loop.size)))[side]
            after = bound.left - bound.right
        pinned: dict[str | int, fmpq] = {i: side.low for i, side in self.box.items() if not radius(side)}
        images = dict(enumerate(loop.field(move.modes[0]))) | dict(
            zip(loop.variables.readings, self.z, strict=False)
        )
        whole = after.compose(*(images.get(i, z) for i, z in enumerate(self.z)))
        return after.subs(pinned), self.facts["fails1"].poly - whole.subs(pinned)

    def quadratic_facts(self) -> dict[Names, Poly]:
        """All but the ranges, and linear facts that the goal may not need."""
        polys: dict[Names, Poly] = {}
        for name, (poly, _) in self.facts.items():
            if self.goal.obligation in ABOUT_SETS and name.startswith(("fails", "where")):
                poly, steps = widened(self.loop.model, poly, self.box, name)
                self.steps += steps
            if name.startswith(("fails", "where", "level", "ball", "gap")):
                polys[name,] = poly
        walls = [
            names
            for names, poly in polys.items()
            if names[0].startswith("where") and poly.total_degree() == 1
        ]
        return polys | {a + b: polys[a] * polys[b] for a, b in combinations(walls, 2)}

    def by_multipliers(self, span: Interval, clock: Clock) -> list[Step] | None:
        loop, polys, (affine, residuals) = self.loop, self.quadratic_facts(), self.linearised()
        self.steps += [residual.step for residual in residuals]
        after, factors, others = None, [], [residual.bound for residual in residuals]
        if affine and loop.problem.is_discrete:
            after, polys["fails1",] = self.stepped()
            others += [after, *affine, *self.z[: loop.size]]
        elif affine:
            factors = [-self.claim.period * self.facts["level"].poly.derivative(r.state) for r in residuals]
            polys["fails1",] -= sum(a * r.poly for a, r in zip(factors, residuals, strict=True))
        used = {i for poly in [*polys.values(), *others] for i in variables_in(poly)}
        sides = dict(enumerate(loop.problem.domain)) | loop.uncertain | self.box
        if not sides.keys() >= used - {self.clock}:
            return None
        polys = self.side_facts(used, sides) | polys
        frame = Frame(
            loop.model, self.clock, {i: sides[i] for i in sorted(used - {self.clock})}, len(residuals)
        )
        exact = {names: frame.exact(poly) for names, poly in polys.items()}
        rows = list(enumerate(residuals, len(frame.offsets)))
        for row, residual in rows:
            exact[residual.name,], frame.scaling[row, row] = frame.exact(residual.bound), residual.size
            exact[residual.name,][0, row, row] = fmpq(-1)
        for (row, _), factor in zip(rows, factors, strict=False):
            cross = np.full((len(slopes := frame.slopes(factor)), frame.size, frame.size), fmpq(0))
            cross[:, row] = cross[:, :, row] = slopes / 2
            exact["fails1",] = (Form.known(exact["fails1",]) + Form.known(cross)).powers
        if after is not None:
            step = frame.step(affine, [(r.state, row) for row, r in rows], loop.variables.readings)
            exact["fails1",] += step.T @ frame.exact(after)[0] @ step

        # W's fact leads where that leaves the others a weight that follows the clock.
        is_tight = (
            loop.problem.kind.converges
            and not exact["fails1",][:, 0].any()
            and self.facts["fails1"].sign is Sign.POSITIVE
        )
        by_level = len(exact["fails1",]) < len(exact.get(("level",), "")) or ("fails2",) in exact
        facts = Quadratics(frame, exact, [*frame.offsets, *(r.poly for r in residuals)], span)
        terms = contradiction(facts, ("level" if by_level and not is_tight else "fails1",), is_tight, clock)
        return None if terms is None else self.closed(terms)

    def side_facts(self, used: set[int], sides: dict[int, Interval]) -> dict[Names, Poly]:
        """The linear facts about these variables, and the product of the two ends of each one's range."""
        polys: dict[Names, Poly] = {}
        for name, (poly, _) in self.facts.items():
            is_linear = poly.total_degree() == 1 and used >= {*variables_in(poly)} != {self.clock}
            if is_linear and (len(variables_in(poly)) > 1 or not name.startswith(BOX_FACTS)):
                polys[name,] = poly
        for i in sorted(used & {*self.box, *self.loop.uncertain}):
            polys[(*range_facts(self.loop.model, i),)] = (self.z[i] - sides[i].low) * (
                sides[i].high - self.z[i]
            )
        return polys
