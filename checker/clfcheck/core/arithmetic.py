"""The obligations that compare numbers. They need no proof: the checker decides them itself."""

from collections.abc import Iterator
from itertools import chain

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .algebra import constant_of, variables_in
from .balls import is_exp_below
from .certificate import Action, Claim
from .limits import Budget
from .problem import Ball, Choices, Interval, Problem, Where, parts_of
from .rest import rest_form
from .sampled import SampledClaim


def arithmetic_failures(
    problem: Problem, claim: Claim | SampledClaim, budget: Budget
) -> Iterator[tuple[str, str]]:
    """Each way in which `form`, `dwell`, `deadline` or the part I ⊆ D of `initial` fails, with the reason."""
    if isinstance(claim, SampledClaim):
        form = _sampled_form(problem, claim, budget)
    else:
        form = _form(problem, claim, budget)
    unmet = [requirement for holds, requirement in chain(rest_form(problem, budget), form) if not holds]
    yield from (("form", requirement) for requirement in unmet)
    if problem.within is not None and not unmet and claim.arrival > problem.within:
        yield "deadline", "the claim's time of arrival is later than the goal's"
    for box in (part for part in parts_of(problem.initial) if not isinstance(part, Where)):
        if isinstance(box, Ball):
            box = tuple(Interval(c - box.radius, c + box.radius) for c in box.center)
        for state, whole, side in zip(problem.states, problem.domain, box, strict=True):
            if not whole.covers(*side):
                yield "initial", f"the initial set leaves the domain in {state}"
    if isinstance(claim, Claim) and claim.dwell_time is not None and claim.lambda_ > 0:
        for q, action in enumerate(claim.actions, 1):
            if not _dwell_holds(action, claim.lambda_, claim.dwell_time, budget):
                yield "dwell", f"action {q}: exp(lambda2*dwell)*(epsilon/lambda + lambda1*dwell) > epsilon"


def _form(problem: Problem, claim: Claim, budget: Budget) -> Iterator[tuple[bool, str]]:
    yield claim.lambda_ > 1, "lambda must exceed 1"
    yield len(claim.actions) > 0, "at least one action is needed"
    for q, action in enumerate(claim.actions, 1):
        yield action.epsilon > 0, f"action {q}: epsilon must be positive"
        yield min(action.lambda1, action.lambda2) >= 0, f"action {q}: lambda1 and lambda2 cannot be negative"
        yield problem.admits(action.input, budget), f"action {q}: the input is not admissible"
    if claim.dwell_time is not None:
        yield claim.dwell_time > 0, "the dwell time must be positive"
    elif len(claim.actions) > 1:
        settings = [(action.mode, action.input) for action in claim.actions]
        exception = "the actions share one mode that is affine in continuous inputs"
        yield can_blend(problem, settings, budget), f"a dwell time is needed, unless {exception}"
    if claim.target_level is None:
        yield claim.level > 0, "the level must be positive"
        yield budget.value(claim.V, problem.center) == 0, "V must be 0 at the centre"
        yield from _alpha_form(problem, claim.alpha, budget)
        return
    yield claim.target_level < claim.level, "target_level must be below level"
    yield claim.alpha.is_constant() and constant_of(claim.alpha) > 0, "alpha must be a positive constant"
    if claim.period is not None and claim.overshoot_level is not None:
        in_range = claim.dwell_time is not None and 0 < claim.period <= claim.dwell_time
        yield in_range, "the period must be positive, and no longer than a dwell time"
        is_between = claim.target_level < claim.overshoot_level < claim.level
        yield is_between, "overshoot_level must lie between target_level and level"


def _sampled_form(problem: Problem, claim: SampledClaim, budget: Budget) -> Iterator[tuple[bool, str]]:
    yield problem.hardware.period in (None, claim.period), "the period is not the problem's"
    yield problem.hardware.delay <= claim.period, "the delay can be one period at most"
    is_whole = claim.period == 1 and problem.hardware.delay in (0, 1) and not problem.hardware.pwm
    yield is_whole or not problem.is_discrete, "a discrete step cannot be cut by a delay or by pwm"
    if converges := problem.kind.converges:  # Or an empty basin would do for any plant.
        yield budget.value(claim.V, problem.center) < claim.level, "V must be below the level at the centre"
        yield from _alpha_form(problem, claim.alpha, budget)
    rank = {mode: k for k, mode in enumerate(problem.modes)}
    for k, stage in enumerate(claim.stages):
        is_enough = stage.decay > 0 or (stage.decay == 0 and problem.target is None and not converges)
        yield is_enough and stage.decay <= 1, f"stage {k}: the decay must be positive, and at most 1"
        allowances = [stage.tie, *(slip for move in stage.moves for slip in move.allowance.values())]
        yield min(allowances) >= 0, f"stage {k}: a tie or an allowance cannot be negative"
        fall, level = stage.decay * (stage.samples - 1), stage.exit_level
        has_fallen = level >= 1 or (level > 0 and fall > 0 and is_exp_below(-fall, level, budget))
        yield has_fallen, f"stage {k}: exp(-decay*(samples - 1)) must be at most exit_level"
        for move in stage.moves:
            order = [rank[mode] for mode in move.modes]
            is_in_order = order == sorted(set(order)) and (problem.hardware.pwm or len(order) == 1)
            yield is_in_order, f"stage {k}: a period has one mode, or with pwm several in the order written"
            for i, allowed in enumerate([*problem.domain, *problem.inputs.values()]):
                fits, name = allowed.covers(*move.box[i]), claim.variables.names[i]
                yield fits, f"stage {k}: the box gives {name} values that it may not take"


def _alpha_form(problem: Problem, alpha: Poly, budget: Budget) -> Iterator[tuple[bool, str]]:
    is_inside = all(side.covers(c, c) for c, side in zip(problem.center, problem.domain, strict=True))
    yield is_inside, "the centre must lie in the domain"
    images = [x + c for x, c in zip(alpha.context().gens(), problem.center, strict=True)]
    shifted = budget.substitute(alpha, images)
    terms = budget.terms(shifted)
    is_even = all(w > 0 and sum(map(bool, powers)) == 1 and sum(powers) % 2 == 0 for powers, w in terms)
    yield is_even, "alpha must be a positive-weight sum of even powers of each state's offset from the centre"
    yield all(degree > 0 for degree in shifted.degrees()), "alpha must name every state"


def can_blend(problem: Problem, settings: list[tuple[str, dict[str, fmpq]]], budget: Budget) -> bool:
    """Whether every convex combination of the settings' inputs is admissible and blends their dynamics."""
    mode, first = settings[0]
    varying = [name for name in problem.inputs if any(inputs[name] != first[name] for _, inputs in settings)]
    is_convex = not any(isinstance(problem.inputs[name], Choices) for name in varying)
    if not is_convex or any(other != mode for other, _ in settings):
        return False
    field, algebra = problem.open_field(mode, budget)
    columns = [len(problem.states) + list(problem.inputs).index(name) for name in varying]
    if any(k in columns for atom in algebra.atoms for k in variables_in(atom.argument)):
        return False
    return all(sum(powers[k] for k in columns) <= 1 for poly in field for powers, _ in budget.terms(poly))


def _dwell_holds(action: Action, lambda_: fmpq, dwell: fmpq, exact: Budget) -> bool:
    """Decide exp(growth) * factor <= epsilon."""
    growth = exact.inner([action.lambda2], [dwell])
    factor = exact.inner([action.epsilon, action.lambda1], [1 / lambda_, dwell])
    if growth == 0 or factor <= 0 or action.epsilon <= 0:  # The last two cases also fail `form`.
        return factor <= action.epsilon
    return is_exp_below(growth, action.epsilon / factor, exact)
