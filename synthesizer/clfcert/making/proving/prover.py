"""Proving goals: preparing each one's facts and frame, and trying the tactics on it."""

import json
import math
from dataclasses import replace
from functools import partial
from operator import add

from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Array, Clock, on_grid, short, text_of
from clfcheck.core.algebra import constant_of, variables_in
from clfcheck.core.goals import Fact, Goal, Sign
from clfcheck.core.model import Model
from clfcheck.core.rules import Replay
from clfcheck.engines.functions import general_atoms

from .atoms import ENCLOSURES, clear_quotients, enclose_constant, sign_at
from .draft import Draft, Product, Step
from .effort import Effort, highest_degree
from .extent import Extent
from .fits import MOST_BISECTED, Fitter, by_bisection
from .frame import Frame
from .refutation import Relaxation
from .tactics import tactics
from .waves import without_waves

BAND_RATIO = 4  # Of the levels at the two edges of a band.
MOST_BANDS = 6
SLOW_SLACK = 1.5
LEMMA_ROWS = 50  # At nodes. Easing a lemma costs less than a larger relaxation.
AT_CENTER = ("decrease", "positive", "phi")  # The obligations that have no slack there.
SUPPORTS = ("level", "outside", "ball", "face", "unfinished", "finished")


class Prover:
    """Proves goals about one V and level. Every step goes through the checker's own rules."""

    def __init__(
        self, model: Model, V: Poly, level: fmpq, clock: Clock, effort: Effort, extent: Extent | None = None
    ) -> None:
        self.model, self.replay, self.clock, self.effort = model, Replay(model), clock, effort
        self.V, self.level = model.embed(V), level
        self.suspects: list[Array] = []  # States near which a failed relaxation suggests a counterexample.
        self._extents: dict[fmpq, Extent] = {} if extent is None else {level: extent}
        self._fitters: dict[fmpq | None, Fitter] = {}
        self._lemmas: dict[tuple[fmpq | None, str], list[Step] | None] = {}
        self._enclosed: dict[tuple[fmpq | None, tuple[int, ...]], tuple[Draft, Frame]] = {}

    def prove(self, goal: Goal) -> list[Step] | None:
        self.clock.remaining()
        renew_budget(self.model)
        facts = goal.facts()
        hypotheses = [name for name in facts if name.startswith("fails")]
        hypotheses += [name for name in facts if name.startswith("where")]  # They may hold functions too.
        draft = Draft(self.replay, facts, hypotheses)
        steps = self._at_sight(draft, goal)
        if not steps and "outside" in facts and self.effort.rows:
            steps = self._by_bands(draft, goal)
        elif not steps:
            steps = self._resting_first(draft.copy(), goal) or self._on_set(draft, goal)
        if not steps and self.effort.rows:
            steps = self._by_cells(Draft(self.replay, goal.facts(), hypotheses), goal)
        return _without_unused(steps) if steps else None

    def _extent(self, draft: Draft) -> Extent:
        level = self._level(draft)
        if level not in self._extents:
            self._extents[level] = Extent.of(self.model.problem, self.V, level)
        return self._extents[level]

    def _level(self, draft: Draft) -> fmpq:
        return constant_of(draft.facts["level"].poly + self.V) if "level" in draft.facts else self.level

    def _given_level(self, draft: Draft) -> fmpq | None:
        """Steps that rest on a level cannot be shared with a goal that has none."""
        return self._level(draft) if "level" in draft.facts else None

    def _at_sight(self, draft: Draft, goal: Goal) -> list[Step] | None:
        """Goals that need no search: a false constant, or an ellipsoid against a half-space."""
        name = draft.hypotheses[0]
        poly, sign = draft.facts[name]
        if poly.is_constant() and sign is not Sign.ZERO:
            term = {"facts": [name], "weight": "1"}
            return draft.closed_by({"rule": "squares", "terms": [term], "remainder": {"basis": ["1"]}})
        side = goal.name.rpartition(".")[2]
        if not self.model.problem.kind.is_for_ever and sign is Sign.POSITIVE and side in goal.given:
            # The target reaches the domain's own side, where the run may end.
            terms = [{"facts": [each], "weight": "1"} for each in (name, side)]
            if steps := draft.closed_by({"rule": "squares", "terms": terms, "remainder": {"basis": ["1"]}}):
                return steps
        if self.V.total_degree() == 2 and "face" in goal.given:
            return draft.closed_by({"rule": "ellipsoid", "inside": name, "beyond": "face"})
        if self.V.total_degree() == 2 and poly.total_degree() == 1 and goal.obligation.endswith("target"):
            return draft.closed_by({"rule": "ellipsoid", "inside": "level", "beyond": name})
        return None

    def _by_bands(self, draft: Draft, goal: Goal) -> list[Step] | None:
        """Split a thick shell into bands of V. The mix of actions must change fastest in the innermost."""
        extent = self._extent(draft)
        floor = self.V(*extent.origin, *[fmpq(0)] * len(self.model.atoms))
        inner = float(constant_of(self.V - draft.facts["outside"].poly) - floor)
        outer = float(self.level - floor)
        count = min(MOST_BANDS, round(math.log(outer / inner, BAND_RATIO))) if 0 < inner < outer else 1
        if count <= 1 or len(extent.origin) > 6:
            return self._on_set(draft, goal)
        if steps := self._on_set(draft.copy(), goal, Effort(0)):
            return steps
        for band in range(1, count):
            height = inner * (outer / inner) ** (band / count)
            level = on_grid(float(floor) + height, math.floor(math.log10(height)) - 2)
            if not self._clear_up_to(draft, goal, level, draft.hypotheses):
                return None
        return self._on_set(draft, goal)

    def _resting_first(self, draft: Draft, goal: Goal) -> list[Step] | None:
        """Where only some actions rest at the centre: an inner set for those alone, then bands for all."""
        if goal.name != "decrease" or not self.effort.rows:
            return None
        center = [*self.model.problem.center, *[fmpq(0)] * len(self.model.atoms)]
        resting = [name for name in draft.hypotheses if draft.facts[name].poly(*center) <= 0]
        if not 0 < len(resting) < len(draft.hypotheses):
            return None
        if steps := self._on_set(draft.branch({}, resting), goal):
            return steps
        levels = (self.level / BAND_RATIO**depth for depth in range(1, MOST_BANDS + 1))
        is_cleared = any(self._clear_up_to(draft, goal, level, resting) for level in levels)
        return self._by_bands(draft, goal) if is_cleared else None

    def _by_cells(self, draft: Draft, goal: Goal) -> list[Step] | None:
        """Where no polynomial fits well, as at a kink: fits near the centre, and bisection beyond."""
        polys, size = [fact.poly for fact in draft.facts.values()], len(self.model.names)
        general = general_atoms(self.model) - self.model.algebra.atoms_of()
        if size > MOST_BISECTED or not any(general.intersection(variables_in(poly)) for poly in polys):
            return None
        center = dict(enumerate(self.model.problem.center))
        if "level" in draft.facts and not any(
            self.model.at(draft.facts[h].poly, center) for h in draft.hypotheses
        ):
            levels = (self.level / BAND_RATIO ** (2 * depth) for depth in range(1, MOST_BANDS))
            if not any(self._clear_up_to(draft, goal, level, draft.hypotheses) for level in levels):
                return None
        return by_bisection(draft, self._extent(draft))

    def _clear_up_to(self, draft: Draft, goal: Goal, level: fmpq, hypotheses: list[str]) -> bool:
        """Refute the hypotheses wherever V is at most this level, and so learn that it is above."""
        below = draft.branch({"contrary": Fact(level - self.V)}, hypotheses)
        below.add({"rule": "sum", "name": "level", "terms": [{"facts": ["contrary"], "weight": "1"}]})
        if steps := self._on_set(below, goal):
            draft.add_lemma("outside", self.V - level, _without_unused(steps))
        return bool(steps)

    def _on_set(self, draft: Draft, goal: Goal, effort: Effort | None = None) -> list[Step] | None:
        extent, effort = self._extent(draft), effort or self.effort
        keep_axes, is_single = effort.keep_axes or "face" in draft.facts, len(draft.hypotheses) == 1
        keep_axes |= effort.by_nodes and len(extent.origin) > 3  # Symmetries of sign make those affordable.
        frame = Frame.around(self.model, extent.origin, extent.spread, keep_axes)
        if effort.axes and goal.obligation in AT_CENTER:
            offsets = map(self.model.embed, effort.axes)
            frame.images[: len(effort.axes)] = map(add, offsets, extent.origin)
        draft.supports = self._supports(draft, goal, extent)

        def refute(draft: Draft, frame: Frame) -> list[Step] | None:
            if effort.keep_axes and is_single and goal.obligation in AT_CENTER:
                frame = self._aligned(draft, frame)
            return self._refute(draft, frame, effort)

        if draft.facts[draft.hypotheses[0]].sign is Sign.ZERO:
            return self._nonzero(*self._with_atoms(draft, frame))
        if not self._take_out_functions(draft, frame):
            return None
        if not (effort.by_nodes and self.model.atoms):
            return refute(*self._with_atoms(draft, frame))
        # Where decay is slow, the error of a wave's polynomial may outgrow it, so the waves stay if they can.
        is_small = self.V.total_degree() == 2
        if effort.keep_axes and is_small and (steps := refute(*self._with_atoms(draft.copy(), frame))):
            return steps
        plain, degree = draft.copy(), 2 * highest_degree(len(extent.origin), effort.rows)
        is_plain = without_waves(plain, extent, degree, partial(self._known_lemma, frame))
        if is_plain and ((steps := refute(plain, frame)) or not effort.keep_axes):
            return steps
        return None if effort.keep_axes and is_small else refute(*self._with_atoms(draft, frame))

    def _take_out_functions(self, draft: Draft, frame: Frame) -> bool:
        if not general_atoms(self.model):
            return True
        if (level := self._given_level(draft)) not in self._fitters:
            self._fitters[level] = Fitter(self.model, self._extent(draft))
        return self._fitters[level].take_out(draft, partial(self._known_lemma, frame))

    def _aligned(self, draft: Draft, frame: Frame) -> Frame:
        """For the one hypothesis. If that bends the frame, the domain no longer holds its slow variables in
        at the highest degree, so each gets a bound of its own."""
        extent = self._extent(draft)
        self._clear_quotients(draft, frame)
        aligned = frame.aligned_with(draft.facts[draft.hypotheses[0]].poly, len(extent.origin))
        if aligned.unbent:
            coordinates = aligned.straight().inverse().images
            for i in (i for i in range(len(extent.origin)) if aligned.unbent[i].total_degree() == 1):
                bound = short(SLOW_SLACK * extent.reach(coordinates[i]), 2) ** 2 - coordinates[i] ** 2
                if self._known_lemma(frame, draft, f"slow.z{i + 1}", bound):
                    draft.supports.append((f"slow.z{i + 1}",))
        return aligned

    def _clear_quotients(self, draft: Draft, frame: Frame) -> bool:
        sign_of = partial(sign_at, self.model, self._extent(draft).origin)
        return clear_quotients(draft, sign_of, partial(self._lemma, frame))

    def _known_lemma(self, frame: Frame, draft: Draft, name: str, poly: Poly) -> bool:
        """A lemma about the set alone, which goals on one set share."""
        key = self._given_level(draft), str(poly)
        if key not in self._lemmas:
            facts = {k: fact for k, fact in draft.facts.items() if k.startswith(("level", "low", "high"))}
            alone = Draft(self.replay, facts, [], [names for names in draft.supports if names[0] in facts])
            self._lemmas[key] = alone.steps[-1]["proof"] if self._lemma(frame, alone, name, poly) else None
        if proof := self._lemmas[key]:
            draft.add_lemma(name, poly, proof)
        return bool(proof)

    def _supports(self, draft: Draft, goal: Goal, extent: Extent) -> list[Product]:
        supports: list[Product] = [(name,) for name in SUPPORTS if name in draft.facts]
        if not (extent.is_ellipsoid and "level" in draft.facts):
            for i in range(1, len(extent.origin) + 1):
                if f"low{i}" in draft.facts and goal.name not in (f"contained.low{i}", f"contained.high{i}"):
                    supports.append((f"low{i}", f"high{i}"))
        return supports

    def _with_atoms(self, draft: Draft, frame: Frame) -> tuple[Draft, Frame]:
        """Enclose the sines and cosines that the hypotheses depend on. Goals on one set share the steps."""
        states, atoms = len(self.model.problem.states), self.model.atoms
        polys, used = [draft.facts[name].poly for name in draft.hypotheses], []
        general = general_atoms(self.model)
        for index in reversed(range(states, states + len(atoms))):
            is_used = any(poly.degrees()[index] > 0 for poly in polys)
            if is_used and index in general:  # Once the functions are taken out, only constants can be left.
                used += [index] * (index in self.model.algebra.atoms_of())
            elif is_used:
                polys.append(atoms[index - states].argument)
                used += [index] * (atoms[index - states].kind in ENCLOSURES)
        if not used:
            return draft, frame
        key = (self._given_level(draft), tuple(used))
        if key not in self._enclosed:
            on_set = {
                name: fact for name, fact in draft.facts.items() if name.startswith(("level", "low", "high"))
            }
            shared = Draft(self.replay, on_set, [], [s for s in draft.supports if s[0] in on_set])
            for index in reversed(used):
                if index in general or atoms[index - states].argument.is_constant():
                    enclose_constant(shared, frame, index)
                else:
                    enclose = ENCLOSURES[atoms[index - states].kind]
                    enclose(shared, frame, index, self._extent(draft), partial(self._lemma, frame))
            self._enclosed[key] = shared, frame
        shared, frame = self._enclosed[key]
        supports = list(dict.fromkeys(draft.supports + shared.supports))
        facts, steps = draft.facts | shared.facts, draft.steps + shared.steps
        return Draft(self.replay, facts, draft.hypotheses, supports, steps), frame

    def _lemma(self, frame: Frame, draft: Draft, name: str, poly: Poly, may_enclose: bool = True) -> bool:
        contrary = draft.branch({"contrary": Fact(-poly)}, ["contrary"])
        effort = (
            replace(self.effort, rows=min(self.effort.rows, LEMMA_ROWS))
            if self.effort.by_nodes
            else self.effort
        )
        is_plain = self._take_out_functions(contrary, frame)
        if is_plain and (steps := self._refute(contrary, frame, effort, may_enclose)):
            draft.add_lemma(name, poly, _without_unused(steps))
        return bool(steps)

    def _nonzero(self, draft: Draft, frame: Frame) -> list[Step] | None:
        divisor = draft.facts["fails1"].poly
        sign = sign_at(self.model, self._extent(draft).origin, divisor)
        if not self._lemma(frame, draft, "signed", sign * divisor):
            return None
        terms = [{"facts": ["signed"], "weight": "1"}, {"facts": ["fails1"], "times": text_of(fmpq(-sign))}]
        return draft.closed_by({"rule": "squares", "terms": terms, "remainder": {"basis": []}})

    def _refute(
        self, draft: Draft, frame: Frame, effort: Effort, may_enclose: bool = True
    ) -> list[Step] | None:
        if not self._clear_quotients(draft, frame):
            return None
        relaxation = Relaxation(draft, frame, self.clock, effort)
        for tactic in tactics(relaxation, lambda: may_enclose and self._bound_variables(relaxation)):
            if steps := tactic():
                return steps
        self.suspects += relaxation.suspects
        return None

    def _bound_variables(self, relaxation: Relaxation) -> bool:
        """Bound each of the frame's variables by a lemma, as envelopes need."""
        draft, frame = relaxation.draft, relaxation.frame
        if "level" not in draft.facts or relaxation.effort.keep_axes:
            return False
        inverse, extent = frame.inverse(), self._extent(draft)
        for i in relaxation.variables:
            if i >= relaxation.states and i not in frame.reaches:
                return False
            coordinate = inverse.images[i]
            reach = frame.reaches[i] if i in frame.reaches else extent.reach(coordinate)
            for slack in (1.01, 1.2, 2):
                radius = short(reach * slack, 3, math.ceil)
                if self._lemma(frame, draft, f"bound.z{i + 1}", radius**2 - coordinate**2, may_enclose=False):
                    relaxation.radii[i] = radius
                    break
            else:
                relaxation.radii.clear()
                return False
        return True


def renew_budget(model: Model) -> None:
    """The checker's limits are for one certificate, and not for all the attempts at one."""
    model.algebra.budget.work = model.algebra.budget.memory = 0


def _without_unused(steps: list[Step]) -> list[Step]:
    """Drop the steps whose facts no later step names."""
    kept, text = [steps[-1]], json.dumps(steps[-1])
    for step in reversed(steps[:-1]):
        if any(f'"{step["name"]}{suffix}"' in text for suffix in ("", ".upper", ".lower")):
            kept.append(step)
            text += json.dumps(step)
    return kept[::-1]
