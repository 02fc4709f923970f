"""The obligations that range over a set, derived from the problem and the claim alone, as goals."""

from collections.abc import Iterator

from .certificate import Claim
from .goals import Comparison, Fact, Facts, Goal, Sets, Sign, definedness, inside
from .limits import Budget
from .model import Model
from .phases import sampled_goals
from .problem import Problem
from .sampled import SampledClaim


def model_of(problem: Problem, claim: Claim | SampledClaim, budget: Budget) -> Model:
    if isinstance(claim, SampledClaim):
        return Model.open(problem, claim.variables.names, claim.variables.center, budget)
    return Model.build(problem, [(action.mode, action.input) for action in claim.actions], budget)


def goals(model: Model, claim: Claim | SampledClaim) -> Iterator[Goal]:
    return sampled_goals(model, claim) if isinstance(claim, SampledClaim) else _ideal_goals(model, claim)


def _ideal_goals(model: Model, claim: Claim) -> Iterator[Goal]:
    problem, constant, exact = model.problem, model.ring.constant, model.algebra.budget
    V, alpha, level = model.embed(claim.V), model.embed(claim.alpha), constant(claim.level)
    domain = (sets := Sets(model, claim.finish)).domain
    S = domain | {"level": Fact(level - V)}
    identities = yield from definedness(model, S, range(len(problem.states), model.ring.nvars()))

    if problem.kind.converges:
        yield Goal("positive", S, (Comparison("alpha <= V", alpha, V),))
    outer = inside(model, problem.rest.outer if problem.rest else problem.domain)
    for face, slack in domain.items():  # V must not dip again in the rim that a rest point's box takes off.
        rim = Fact(-slack.poly, Sign.ZERO if outer[face] == slack else Sign.NONNEGATIVE)
        given = outer | {"face": rim} | sets.unfinished
        yield Goal(f"contained.{face}", given, (Comparison("level <= V", level, V),))

    yield from sets.opening(V, claim.level)
    yield from sets.visited("", S)
    S = S | sets.unfinished
    shell: Facts = {}
    if claim.target_level is not None:
        yield from sets.in_target("target", domain | {"level": Fact(claim.target_level - V)})
        shell = {"outside": Fact(V - claim.target_level)}

    distinct = {id(action.phi): action.phi for action in claim.actions}  # Embedding is slow.
    embedded = {key: V if phi is claim.V else model.embed(phi) for key, phi in distinct.items()}
    phis = [embedded[id(action.phi)] for action in claim.actions]
    rates = [model.rate(V, q) for q in range(len(phis))]
    for q, phi in enumerate(phis):
        exact.spend((first := phis.index(phi)) * (100 + 20 * len(phi)))
        if first == q:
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
        yield from sets.in_target("overshoot_target", band)
