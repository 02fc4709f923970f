"""Proving the goals of a sampled claim whose W are quadratic and whose laws are affine.

Each goal is an S-procedure: weights for its facts, and a Gram matrix for each term of the clock's polynomial.
Only the weights are rounded. The Gram matrices are what is then left, exactly.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq, fmpz
from flint import fmpq_mpoly as Poly

from clfcert.making.proving.draft import Step
from clfcert.numeric.arrays import Array
from clfcert.numeric.clock import Clock
from clfcert.numeric.decimals import polynomial_text, short, text_of
from clfcheck.core.algebra import constant_of, variables_in
from clfcheck.core.errors import Rejected
from clfcheck.core.goals import Fact, Facts, Goal, Sign
from clfcheck.core.phases import sampled_goals
from clfcheck.core.problem import Interval
from clfcheck.core.sampled import Move, SampledClaim
from clfcheck.core.sectors import enclosure

from .forms import Form, Inequalities, spread_over
from .frame import DIGITS, Frame, NotQuadratic, middle, radius
from .loop import Loop, around
from .residuals import Residual, range_facts, sector_step

Names = tuple[str, ...]
BOX_FACTS = ("low", "high")
NARROWEST_SPAN = fmpq(1, 1000)  # A shorter stretch of the clock is widened to this.


def proof_or_gap(loop: Loop, claim: SampledClaim, clock: Clock) -> dict[str, list[Step]] | str:
    """The steps for every goal, or else the name of the first for which none were found."""
    proof = {}
    for goal in sampled_goals(loop.model, claim):
        try:
            steps = _Proof(loop, claim, goal).found(clock)
        except (NotQuadratic, Rejected, np.linalg.LinAlgError):
            steps = None
        if steps is None:
            return goal.name
        proof[goal.name] = steps
    return proof


def _term(names: Names, weight: fmpq | int = 1) -> Step:
    return {"facts": list(names), "weight": text_of(fmpq(weight))}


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
        if self.goal.obligation == "defined":
            return self.nonzero()
        for i, side in self.loop.uncertain.items():
            if i not in self.box:
                self.steps.append(sector_step(f"range{i + 1}", self.z[i] - middle(side), radius(side) ** 2))
        self.drop_pinned()
        if self.goal.name.endswith(".switch"):
            self.read_share_as_clock()
        span = self.span()
        if isinstance(span, list):
            return self.closed(span)
        return self.by_multipliers(span, clock)

    def nonzero(self) -> list[Step] | None:
        divisor = self.facts["fails1"].poly
        side = enclosure(self.loop.model, self.box.__getitem__)(divisor)
        near = around(float(middle(side)), float(radius(side)) * 1.001 + 1e-9 * abs(float(middle(side))))
        if near.low * near.high <= 0:
            return None
        self.steps.append(sector_step("range", divisor - middle(near), radius(near) ** 2))
        if self.facts["fails1"].sign is not Sign.ZERO:  # It says that what must be positive is not.
            square = {"facts": [], "gram": {"over": [polynomial_text(divisor)], "rows": ["1"]}}
            terms = [
                _term(("range",)),
                _term((), near.low * near.high),
                _term(("fails1",), -2 * middle(near)),
            ]
            return self.closed([*terms, square]) if near.high < 0 else None
        rest = {"facts": ["fails1"], "times": polynomial_text(divisor - 2 * middle(near))}
        return self.closed([_term(("range",)), _term((), near.low * near.high), rest])

    def drop_pinned(self) -> None:
        """Put in the value of each variable that has only one."""
        pinned = [i for i in self.box if self.facts[f"low{i + 1}"].sign is Sign.ZERO]
        for name, (poly, sign) in list(self.facts.items()):
            terms = [_term((name,))]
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
            terms = [_term((part,), weight / (abs(slope) or 1)) for part, weight in parts]
            if not slope and not Fact(poly, sign).holds_for(height):
                return terms + [_term((), -height)] * (height < 0)
            if slope and (height / abs(slope) < ends.get(slope > 0, (2,))[0]):
                ends[slope > 0] = height / abs(slope), terms
        if len(ends) < 2:
            return Interval(fmpq(0), fmpq(1))
        (low, early), (high, late) = (-ends[True][0], ends[True][1]), ends[False]
        if low > high:
            return [*early, *late, _term((), low - high)]
        if high < low + NARROWEST_SPAN:
            high, late = low + NARROWEST_SPAN, [*late, _term((), low + NARROWEST_SPAN - high)]
        self.steps += [{"rule": "sum", "name": n, "terms": t} for n, t in (("early", early), ("late", late))]
        return Interval(low, high)

    def linear_flow(self) -> tuple[Poly, list[Residual], list[Poly]]:
        """The hypothesis without its residuals; those; and the factor that each has in it."""
        hypothesis = self.facts["fails1"].poly
        if self.goal.obligation != "flow":
            return hypothesis, [], []
        move, phase = self.place()
        residuals = self.loop.linearised(move.modes[phase % len(move.modes)], move.box, move.hull).residuals
        factors = [-self.claim.period * self.facts["level"].poly.derivative(r.state) for r in residuals]
        for residual, factor in zip(residuals, factors, strict=True):
            self.steps.append(residual.step)
            hypothesis = hypothesis - factor * residual.poly
        return hypothesis, residuals, factors

    def by_multipliers(self, span: Interval, clock: Clock) -> list[Step] | None:
        loop, (hypothesis, residuals, factors) = self.loop, self.linear_flow()
        polys: dict[Names, Poly] = {("fails1",): hypothesis}
        polys |= {(n,): f.poly for n, f in self.facts.items() if n.startswith(("level", "ball", "gap"))}
        used = {i for poly in [*polys.values(), *(r.bound for r in residuals)] for i in variables_in(poly)}
        for name, (poly, _) in self.facts.items():
            is_linear = poly.total_degree() == 1 and used >= {*variables_in(poly)} != {self.clock}
            if is_linear and (len(variables_in(poly)) > 1 or not name.startswith(BOX_FACTS)):
                polys.setdefault((name,), poly)
        sides = dict(enumerate(loop.problem.domain)) | loop.uncertain | self.box
        if not sides.keys() >= (used := used - {self.clock}):
            return None
        for i in sorted(used):
            if i in self.box or i in loop.uncertain:
                polys[(*range_facts(loop.model, i),)] = (self.z[i] - sides[i].low) * (
                    sides[i].high - self.z[i]
                )

        frame = Frame(loop.model, self.clock, {i: sides[i] for i in sorted(used)}, len(residuals))
        exact = {names: frame.exact(poly) for names, poly in polys.items()}
        for row, (residual, factor) in enumerate(zip(residuals, factors, strict=True), 1 + len(used)):
            slopes, frame.scaling[row, row] = frame.slopes(factor) / 2, residual.size
            cross = np.full((len(slopes), frame.size, frame.size), fmpq(0))
            cross[:, row] = cross[:, :, row] = slopes
            exact["fails1",] = (Form.known(exact["fails1",]) + Form.known(cross)).powers
            exact[residual.name,] = bound = frame.exact(residual.bound)
            bound[0, row, row] = fmpq(-1)
        _whiten(frame, exact.get(("level",), exact.get(("ball",))), float(middle(span)))
        return self.solved(frame, exact, [*frame.offsets, *(r.poly for r in residuals)], span, clock)

    def solved(
        self, frame: Frame, exact: dict[Names, Array], over: list[Poly], span: Interval, clock: Clock
    ) -> list[Step] | None:
        """One fact has the weight 1. It is W's, if that leaves the hypothesis a weight that follows the
        clock."""
        main: Names = ("level",) if len(exact["fails1",]) < len(exact.get(("level",), "")) else ("fails1",)
        # Where all vanishes at the centre, a fact with room to spare there can only do harm.
        is_tight = (
            self.loop.converges
            and not exact["fails1",][:, 0].any()
            and self.facts["fails1"].sign is Sign.POSITIVE
        )
        if is_tight:
            exact, main = {names: form for names, form in exact.items() if not form[:, 0].any()}, ("fails1",)
        forms = {names: frame.floats(form) for names, form in exact.items()}
        rows = np.any([form.rows for form in forms.values()], axis=0) | (
            np.arange(frame.size) < (not is_tight)
        )
        program, size = Inequalities(), float(np.abs(forms[main].powers).max()) or 1.0
        index, margin = program.multiple(np.diag(rows * 1.0), cost=-1)
        program.require(Form.known(np.eye(1)[None] * 1e-3) - Form({index: np.ones((1, 1, 1, 1))}), [])
        others = [names for names in forms if names != main]
        places = program.require(forms[main] * (-1 / size) - margin, [forms[n] for n in others], span)
        solution = program.solve(clock, 1e-12, 0.8)
        if solution is None or not solution[index] > 0:
            return None

        degree, width = max(map(len, exact.values())) - 1, span.high - span.low
        terms, weights = [], {main: [fmpq(1)]}
        for names, (place, unit) in zip(others, places, strict=True):
            is_felt = solution[place] > solution[index] * 1e-3
            weights[names] = [short(w * unit * size, DIGITS) for w in solution[place] * is_felt]
        if not is_tight:
            exact[()], weights[()] = frame.exact(frame.offsets[0]), [short(solution[index] * size / 4, 1)]
        grams = np.full((degree + 1, frame.size, frame.size), fmpq(0))
        for names, multiplier in weights.items():
            own = np.tensordot(
                spread_over(span, len(exact[names]), degree + 1 - len(multiplier)), exact[names], 1
            )
            for k, weight in ((k, weight) for k, weight in enumerate(multiplier) if weight):
                grams[k : k + len(own)] -= own * weight
                timing = ("early",) * k + ("late",) * (len(multiplier) - 1 - k)
                terms.append(_term(names + timing, weight / width ** len(timing)))
        texts = [polynomial_text(over[row]) for row in np.flatnonzero(rows)]
        for k, gram in enumerate(grams[:, rows][:, :, rows] / width**degree):
            terms += [{"facts": ["early"] * k + ["late"] * (degree - k), "gram": _gram(gram, texts)}] * bool(
                texts
            )
        return self.closed(terms)


def _whiten(frame: Frame, level: Array | None, moment: float) -> None:
    """Scale the frame so that the set of a quadratic fact, within the box, is about a unit ball."""
    if level is not None:
        matrix = -frame.floats(level).at(moment).powers[0]
        values, vectors = np.linalg.eigh(matrix[1:, 1:])
        sizes = 1 + np.abs(values)
        change = np.eye(frame.size)
        change[1:, 1:] = vectors / np.sqrt(sizes) @ vectors.T
        change[1:, 0] = -(vectors / sizes) @ vectors.T @ matrix[1:, 0]
        frame.scaling = frame.scaling @ change


def _gram(matrix: Array, over: list[str]) -> dict[str, Any]:
    denominator = fmpz(math.lcm(*(int(entry.q) for entry in matrix.ravel())))
    rows = [" ".join(str(entry * denominator) for entry in row[: i + 1]) for i, row in enumerate(matrix)]
    return {"over": over, "unit": text_of(fmpq(1, denominator)), "rows": rows}
