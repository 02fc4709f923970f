"""Proving goals: tactics from the cheapest to the strongest, each checked by the checker's own rules."""

import json
import math
from collections.abc import Callable, Iterator
from functools import partial

from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcheck.core.algebra import constant_of
from clfcheck.core.model import Model
from clfcheck.core.obligations import Fact, Goal, Sign
from clfcheck.core.rules import Replay

from ..clock import Clock
from ..numeric.arrays import Array
from ..numeric.decimals import polynomial_text, text_of
from .atoms import clear_quotients, enclose_constant, enclose_wave
from .draft import Draft, Product, Step
from .extent import Extent
from .feedback import box_structure, by_feedback
from .frame import Frame
from .refutation import Relaxation

Tactic = Callable[[], list[Step] | None]
MOST_ROWS = 130  # Of a Gram matrix beyond degree two. Time grows with about the sixth power of this.
MOST_CASES = 8


class Prover:
    """Proves goals about one V and level.

    `effort` is the most rows of a Gram matrix for which a goal gets more than its least degree, and
    `most_raises` is how often that degree may rise. `keep_axes`
    is for claims with a different power for each state, whose structure a rotation would hide.
    """

    def __init__(
        self,
        model: Model,
        V: Poly,
        level: fmpq,
        clock: Clock,
        effort: int,
        keep_axes: bool,
        most_raises: int = 2,
    ) -> None:
        self.model, self.replay, self.clock, self.effort = model, Replay(model), clock, effort
        self.V, self.keep_axes, self.most_raises = model.embed(V), keep_axes, most_raises
        self.extent = Extent.of(model.problem, self.V, level)
        self.suspects: list[Array] = []  # States near which a failed relaxation suggests a counterexample.
        self.solves = 0
        self._enclosed: dict[tuple[str, tuple[int, ...]], tuple[Draft, Frame]] = {}

    def prove(self, goal: Goal) -> list[Step] | None:
        self.clock.remaining()
        self.model.algebra.budget.work = 0  # The limit is for one certificate, not for every attempt at it.
        facts = goal.facts()
        draft = Draft(self.replay, facts, [name for name in facts if name.startswith("fails")])
        if steps := self._at_sight(draft, goal):
            return steps
        extent = self.extent
        if goal.obligation.endswith("target"):
            extent = Extent.of(self.model.problem, self.V, constant_of(facts["level"].poly + self.V))
        frame = Frame.around(self.model, extent.origin, extent.spread, self.keep_axes or "face" in facts)
        draft.supports = self._supports(draft, goal, extent)
        draft, frame = self._with_atoms(draft, frame)
        if goal.obligation == "defined":
            steps = self._nonzero(draft, frame)
        else:
            steps = self._refute(draft, frame)
        return _without_unused(steps) if steps else None

    def _at_sight(self, draft: Draft, goal: Goal) -> list[Step] | None:
        """Goals that need no search: a false constant, or an ellipsoid against a half-space."""
        name = draft.hypotheses[0]
        poly, sign = draft.facts[name]
        if poly.is_constant():
            term = (
                {"facts": [name], "weight": "1"} if sign is not Sign.ZERO else {"facts": [name], "times": "0"}
            )
            return draft.closed_by({"rule": "squares", "terms": [term], "remainder": {"basis": ["1"]}})
        if self.V.total_degree() == 2 and "face" in goal.given:
            return draft.closed_by({"rule": "ellipsoid", "inside": name, "beyond": "face"})
        if self.V.total_degree() == 2 and poly.total_degree() == 1 and goal.obligation.endswith("target"):
            return draft.closed_by({"rule": "ellipsoid", "inside": "level", "beyond": name})
        return None

    def _supports(self, draft: Draft, goal: Goal, extent: Extent) -> list[Product]:
        supports: list[Product] = [
            (name,) for name in ("level", "outside", "ball", "face") if name in draft.facts
        ]
        if not (extent.is_ellipsoid and "level" in draft.facts):
            for i in range(1, len(extent.origin) + 1):
                if f"low{i}" in draft.facts and goal.name not in (f"contained.low{i}", f"contained.high{i}"):
                    supports.append((f"low{i}", f"high{i}"))
        return supports

    def _with_atoms(self, draft: Draft, frame: Frame) -> tuple[Draft, Frame]:
        """Enclose the sines and cosines that the hypotheses depend on. Goals on the same set share the steps."""
        states, atoms = len(self.extent.origin), self.model.atoms
        polys, used = [draft.facts[name].poly for name in draft.hypotheses], []
        for index in reversed(range(states, states + len(atoms))):
            if any(poly.degrees()[index] > 0 for poly in polys):
                polys.append(atoms[index - states].argument)
                used += [index] * (atoms[index - states].kind != "reciprocal")
        if not used:
            return draft, frame
        key = (str(draft.facts["level"].poly), tuple(used))
        if key not in self._enclosed:
            on_set = {
                name: draft.facts[name] for name in draft.facts if name.startswith(("level", "low", "high"))
            }
            shared = Draft(self.replay, on_set, [], [s for s in draft.supports if s[0] in on_set])
            for index in reversed(used):
                angle = atoms[index - states].argument
                if angle.is_constant():
                    enclose_constant(shared, frame, index)
                else:
                    enclose_wave(shared, frame, index, self.extent.reach(angle), partial(self._lemma, frame))
            self._enclosed[key] = shared, frame
        shared, frame = self._enclosed[key]
        supports = list(dict.fromkeys(draft.supports + shared.supports))
        return Draft(
            self.replay, draft.facts | shared.facts, draft.hypotheses, supports, list(shared.steps)
        ), frame

    def _lemma(self, frame: Frame, draft: Draft, name: str, poly: Poly) -> bool:
        steps = self._refute(draft.branch({"contrary": Fact(-poly)}, ["contrary"]), frame)
        if steps:
            lemma = {"rule": "lemma", "name": name, "positive": polynomial_text(poly), "proof": steps}
            draft.assume(lemma, name, Fact(poly, Sign.POSITIVE))
        return bool(steps)

    def _sign_at_origin(self, poly: Poly) -> int:
        point = [*map(float, self.extent.origin), *[0.0] * len(self.model.atoms)]

        def value(p: Poly) -> float:
            return sum(
                float(c) * math.prod(x ** int(e) for x, e in zip(point, m, strict=True)) for m, c in p.terms()
            )

        for index, (kind, argument) in enumerate(self.model.atoms, len(self.extent.origin)):
            inner = value(argument)
            point[index] = 1 / (inner or 1) if kind == "reciprocal" else getattr(math, kind)(inner)
        return 1 if value(poly) > 0 else -1

    def _nonzero(self, draft: Draft, frame: Frame) -> list[Step] | None:
        divisor = draft.facts["fails1"].poly
        sign = self._sign_at_origin(divisor)
        if not self._lemma(frame, draft, "signed", sign * divisor):
            return None
        terms = [{"facts": ["signed"], "weight": "1"}, {"facts": ["fails1"], "times": text_of(fmpq(-sign))}]
        return draft.closed_by({"rule": "squares", "terms": terms, "remainder": {"basis": []}})

    def _refute(self, draft: Draft, frame: Frame) -> list[Step] | None:
        if not clear_quotients(draft, self._sign_at_origin, partial(self._lemma, frame)):
            return None
        relaxation = Relaxation(draft, frame, self.clock)
        for tactic in self._tactics(relaxation):
            self.solves += 1
            if steps := tactic():
                return steps
        self.suspects += relaxation.suspects
        return None

    def _tactics(self, relaxation: Relaxation) -> Iterator[Tactic]:
        least, count = relaxation.degree, len(relaxation.hypotheses)
        if relaxation.is_homogeneous:
            for degree in range(least, least + (5 if count > 1 else 2)):
                if degree == least or relaxation.size(degree, True) * math.sqrt(count) <= 1.5 * self.effort:
                    yield partial(relaxation.refute, degree, True)
            if self.extent.is_ellipsoid or count > 1:
                return
        box = box_structure(relaxation.hypotheses) if "level" in relaxation.draft.facts else None
        steers = relaxation.is_tight and any(sum(m) == 1 for h in relaxation.hypotheses for m in h.monoms())
        needs_gain = (
            steers and count > 1
        )  # Constant multipliers cannot cancel terms that are linear at the centre.
        first = least
        if box and needs_gain:
            first = max(least, max(int(slope.total_degree()) for slope in box[1]) // 2 + 1)
        elif needs_gain:
            first = least + 1
        for degree in range(first, first + 1 + self.most_raises):
            rows = relaxation.size(degree)
            if rows > (self.effort if degree > first else MOST_ROWS) and degree > 1:
                return
            if box and (needs_gain or count > MOST_CASES):
                if degree == first or count > MOST_CASES:
                    yield partial(by_feedback, relaxation, *box, degree)
            else:
                yield partial(relaxation.refute, degree)
            if 1 < count <= MOST_CASES and degree > 1 and rows <= self.effort and (needs_gain or rows <= 30):
                yield partial(self._by_cases, relaxation, degree)

    def _by_cases(self, relaxation: Relaxation, degree: int) -> list[Step] | None:
        """Split by which action is the best. In its own case, an action's weight may be anything."""
        draft, cases = relaxation.draft, []
        polys = [draft.facts[name].poly for name in draft.hypotheses]
        for name, poly in zip(draft.hypotheses, polys, strict=True):
            gaps = {f"gap{k}": Fact(other - poly) for k, other in enumerate(polys, 1) if other != poly}
            case = Relaxation(draft.branch(gaps, [name, *gaps]), relaxation.frame, self.clock)
            steps = case.refute(degree)
            relaxation.suspects += case.suspects
            if steps is None:
                return None
            cases.append(steps)
        return [*draft.steps, {"rule": "least", "facts": draft.hypotheses, "cases": cases}]


def _without_unused(steps: list[Step]) -> list[Step]:
    """Drop the steps whose facts no later step names."""
    kept, text = [steps[-1]], json.dumps(steps[-1])
    for step in reversed(steps[:-1]):
        if any(f'"{step["name"]}{suffix}"' in text for suffix in ("", ".upper", ".lower")):
            kept.append(step)
            text += json.dumps(step)
    return kept[::-1]
