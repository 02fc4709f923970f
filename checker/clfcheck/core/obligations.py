"""The obligations that range over a set, derived from the problem and the claim alone.

Each becomes one or more goals. A goal holds if no point satisfies all of its `facts()`.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import NamedTuple

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .certificate import Claim
from .functions import FUNCTIONS
from .limits import Budget
from .model import Model
from .problem import Ball, Box, Problem

OBLIGATIONS = (
    "form", "defined", "positive", "contained", "initial", "target", "phi", "decrease",
    "curvature", "drift", "dwell", "overshoot", "overshoot_target",
)  # fmt: skip


class Sign(Enum):
    ZERO = "= 0"
    NONNEGATIVE = ">= 0"
    POSITIVE = "> 0"


class Fact(NamedTuple):
    poly: Poly
    sign: Sign = Sign.NONNEGATIVE

    def holds_for(self, value: fmpq) -> bool:
        """Whether the fact is true at a point where its polynomial has this value."""
        return {Sign.ZERO: value == 0, Sign.NONNEGATIVE: value >= 0, Sign.POSITIVE: value > 0}[self.sign]


Facts = dict[str, Fact]


class Comparison(NamedTuple):
    """`left relation right`, where the relation is <=, < or !=. `text` says it in symbols."""

    text: str
    left: Poly
    right: Poly
    relation: str = "<="

    def negated(self) -> Fact:
        sign = {"<=": Sign.POSITIVE, "<": Sign.NONNEGATIVE, "!=": Sign.ZERO}[self.relation]
        return Fact(self.left - self.right, sign)


@dataclass(frozen=True)
class Goal:
    """Wherever everything `given` holds, at least one comparison in `wanted` does."""

    name: str
    given: Facts
    wanted: tuple[Comparison, ...]

    @property
    def obligation(self) -> str:
        return self.name.partition(".")[0]

    def facts(self) -> Facts:
        """What would hold at a counterexample."""
        return self.given | {f"fails{k + 1}": wanted.negated() for k, wanted in enumerate(self.wanted)}


def obligations_of(problem: Problem, claim: Claim) -> list[str]:
    """The obligations that apply to the claim."""
    names = ["form", "defined", "contained", "phi", "decrease", *problem.kind.obligations]
    names += ["initial"] * (problem.initial is not None)
    names += ["curvature", "drift", "dwell"] * (claim.dwell_time is not None)
    names += ["overshoot", "overshoot_target"] * (claim.period is not None)
    return sorted(names, key=OBLIGATIONS.index)


def model_of(problem: Problem, claim: Claim, budget: Budget) -> Model:
    return Model.build(problem, [(action.mode, action.input) for action in claim.actions], budget)


def goals(model: Model, claim: Claim) -> Iterator[Goal]:
    problem, constant, exact = model.problem, model.ring.constant, model.algebra.budget
    V, alpha, level = model.embed(claim.V), model.embed(claim.alpha), constant(claim.level)
    domain = _inside(model, problem.domain)
    S = domain | {"level": Fact(level - V)}

    identities = yield from definedness(model, S)

    if "positive" in problem.kind.obligations:
        yield Goal("positive", S, (Comparison("alpha <= V", alpha, V),))
    for face, slack in domain.items():
        on_face = domain | {"face": Fact(-slack.poly, Sign.ZERO)}
        yield Goal(f"contained.{face}", on_face, (Comparison("level <= V", level, V),))

    shell: Facts = {}
    if problem.initial is not None:
        yield Goal("initial", _inside(model, problem.initial), (Comparison("V < level", V, level, "<"),))
    if claim.target_level is not None:
        yield from _within_target("target", model, domain | {"level": Fact(claim.target_level - V)})
        shell = {"outside": Fact(V - claim.target_level)}

    embedded = {id(claim.V): V, id(claim.alpha): alpha}  # Many actions share a phi, and embedding is slow.
    for action in claim.actions:
        if id(action.phi) not in embedded:
            embedded[id(action.phi)] = model.embed(action.phi)
    phis = [embedded[id(action.phi)] for action in claim.actions]
    rates = [model.rate(V, q) for q in range(len(phis))]
    for q, phi in enumerate(phis):
        if exact.index(phis, phi) == q:
            yield Goal(f"phi.{q + 1}", S, (Comparison("alpha <= phi", alpha, phi),))
    falls = (
        Comparison(f"V' <= -epsilon*phi for action {q + 1}", rates[q], exact.scaled(-action.epsilon, phis[q]))
        for q, action in enumerate(claim.actions)
    )
    yield Goal("decrease", S | identities | shell, tuple(falls))

    for q, action in enumerate(claim.actions if claim.dwell_time is not None else ()):
        with exact.scope():
            bend = Comparison("V'' <= lambda1*phi", model.rate(rates[q], q), action.lambda1 * phis[q])
            yield Goal(f"curvature.{q + 1}", S | identities, (bend,))
            drift = Comparison("phi' <= lambda2*phi", model.rate(phis[q], q), action.lambda2 * phis[q])
            yield Goal(f"drift.{q + 1}", S | identities, (drift,))

    if claim.period is not None and claim.overshoot_level is not None and claim.target_level is not None:
        band = domain | {"level": Fact(claim.overshoot_level - V)}
        room = constant(claim.overshoot_level - claim.target_level)
        for q, rate in enumerate(rates):
            rise = Comparison("period*V' <= overshoot_level - target_level", claim.period * rate, room)
            yield Goal(f"overshoot.{q + 1}", band | identities, (rise,))
        yield from _within_target("overshoot_target", model, band)


def definedness(model: Model, given: Facts) -> Generator[Goal, None, Facts]:
    """The goals of `defined`. Returns the atoms' identities, each of which holds once its atom is defined."""
    identities: Facts = {}
    for index, (kind, argument) in enumerate(model.atoms, len(model.algebra.center) + 1):  # Inner ones first.
        if kind == "reciprocal":
            nonzero = Comparison("a denominator != 0", argument, model.ring.constant(0), "!=")
            yield Goal(f"defined.z{index}", given | identities, (nonzero,))
        if (identity := FUNCTIONS[kind].identity) is not None:
            name, poly = identity
            zero = model.algebra.budget.keep(partial(poly, argument, model.algebra.siblings(argument)))
            identities[f"{name}.z{index}"] = Fact(zero, Sign.ZERO)
    return identities


def _bounds(model: Model, region: Ball | Box) -> dict[str, Comparison]:
    """The inequalities that define a set."""
    x, constant = model.ring.gens(), model.ring.constant
    if isinstance(region, Ball):
        distance = model.algebra.budget.add([(x[i] - c) ** 2 for i, c in enumerate(model.problem.center)])
        return {"ball": Comparison("|x - center|^2 <= radius^2", distance, constant(region.radius**2))}
    bounds = {}
    for i, (state, (low, high)) in enumerate(zip(model.problem.states, region, strict=True)):
        bounds[f"low{i + 1}"] = Comparison(f"lower bound <= {state}", constant(low), x[i])
        bounds[f"high{i + 1}"] = Comparison(f"{state} <= upper bound", x[i], constant(high))
    return bounds


def _inside(model: Model, region: Ball | Box) -> Facts:
    return {name: Fact(bound.right - bound.left) for name, bound in _bounds(model, region).items()}


def _within_target(obligation: str, model: Model, given: Facts) -> Iterator[Goal]:
    assert model.problem.target is not None
    for name, bound in _bounds(model, model.problem.target).items():
        yield Goal(f"{obligation}.{name}", given, (bound,))
