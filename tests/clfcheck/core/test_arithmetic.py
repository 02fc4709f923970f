"""Each condition of `form`, `dwell` and I ⊆ D, at its edge and just past it."""

import mpmath
import pytest

from clfcheck.core.arithmetic import arithmetic_failures
from clfcheck.core.limits import Budget
from tests.clfcheck.core.planted import affine_modes
from tests.clfcheck.core.support import ABSENT, ASYMPTOTIC, REGION, changed, read

APERIODIC = changed(REGION, {"claim.period": ABSENT, "claim.overshoot_level": ABSENT})
FIRST, SECOND, SPEED = "claim.actions.0", "claim.actions.1", "problem.dynamics.y"
SHAPE, BLEND = "alpha must be a positive-weight sum", "a dwell time is needed"


def failures(document, changes):
    certificate = read(changed(document, changes))
    return list(arithmetic_failures(certificate.problem, certificate.claim, Budget()))


@pytest.mark.parametrize(
    ("document", "changes"),
    [
        (ASYMPTOTIC, {}),
        (ASYMPTOTIC, {"claim.lambda": "1 + 1e-30", "claim.level": "1e-30", f"{FIRST}.epsilon": "1e-30"}),
        (ASYMPTOTIC, {"problem.domain.x": ["1", "2"], "problem.domain.y": ["-1", "0"]}),
        (ASYMPTOTIC, {"claim.alpha": "(x - 1)^2 + 1e-30*(x - 1)^6 + y^2"}),
        (ASYMPTOTIC, {"problem.input_constraints": ["u + v <= 2", "u ≥ -1"]}),
        (ASYMPTOTIC, {"problem.inputs.v": {"values": ["1", "0"]}, SPEED: "u*v^2*sin(x + v)/(2 + y)"}),
        (ASYMPTOTIC, {SECOND: ABSENT, SPEED: "u^2", "problem.inputs.u": {"values": ["-1"]}}),
        (REGION, {}),
        (REGION, {"claim.period": "1/100", "claim.overshoot_level": "2 + 1e-30"}),
        (REGION, {"claim.overshoot_level": "9 - 1e-30", f"{FIRST}.lambda1": "0", "claim.alpha": "1e-30"}),
        (APERIODIC, {"claim.target_level": "9 - 1e-30", "claim.dwell_time": "1e-30"}),
        (APERIODIC, {SECOND: ABSENT, "claim.dwell_time": None}),
        (REGION, {"problem.goal.initial.radius": "4"}),
        (REGION, {"problem.goal.initial": {"x": ["-4", "5"]}}),
    ],
)
def test_holds(document, changes):
    assert failures(document, changes) == []


@pytest.mark.parametrize(
    ("document", "changes", "reason"),
    [
        (ASYMPTOTIC, {"claim.lambda": "1"}, "lambda must exceed 1"),
        (REGION, {"claim.lambda": "0"}, "lambda must exceed 1"),
        (ASYMPTOTIC, {"claim.actions": []}, "at least one action"),
        (ASYMPTOTIC, {f"{SECOND}.epsilon": "0"}, "action 2: epsilon must be positive"),
        (REGION, {f"{FIRST}.lambda1": "-1e-30"}, "action 1: lambda1 and lambda2 cannot be negative"),
        (REGION, {f"{SECOND}.lambda2": "-1e-30"}, "action 2: lambda1 and lambda2 cannot be negative"),
        (APERIODIC, {"claim.dwell_time": "0"}, "the dwell time must be positive"),
        (ASYMPTOTIC, {f"{FIRST}.input.u": "-1 - 1e-30"}, "action 1: the input is not admissible"),
        (ASYMPTOTIC, {f"{SECOND}.input.v": "1 + 1e-30"}, "action 2: the input is not admissible"),
        (
            ASYMPTOTIC,
            {"problem.inputs.v": {"values": ["-1", "1e-30"]}, SECOND: ABSENT},
            "action 1: the input",
        ),
        (ASYMPTOTIC, {"problem.input_constraints": ["v <= 9", "u + v <= 2 - 1e-30"]}, "action 2: the input"),
        (ASYMPTOTIC, {"problem.input_constraints": ["u - v >= 1e-30 - 1"]}, "action 1: the input"),
        (ASYMPTOTIC, {"problem.input_constraints": ["u ≤ 1"]}, "action 2: the input"),
        (APERIODIC, {"claim.dwell_time": None}, BLEND),
        (ASYMPTOTIC, {"problem.inputs.u": {"values": ["-1", "2"]}}, BLEND),
        (ASYMPTOTIC, {"problem.inputs.v": {"values": ["0", "1"]}, f"{SECOND}.input.v": "1"}, BLEND),
        (ASYMPTOTIC, {SPEED: "u + 1e-30*u^2"}, BLEND),
        (ASYMPTOTIC, {SPEED: "u*v", f"{SECOND}.input.v": "1"}, BLEND),
        (ASYMPTOTIC, {SPEED: "sin(x) + sin(u)"}, BLEND),
        (ASYMPTOTIC, {SPEED: "1/(2 + x*u)"}, BLEND),
        (ASYMPTOTIC, {SPEED: "v^2", f"{SECOND}.input": {"u": "-1", "v": "1"}}, BLEND),
        (ASYMPTOTIC, {"claim.level": "0"}, "the level must be positive"),
        (ASYMPTOTIC, {"problem.domain.x": ["1 + 1e-30", "2"]}, "the centre must lie in the domain"),
        (ASYMPTOTIC, {"problem.domain.y": ["-1", "-1e-30"]}, "the centre must lie in the domain"),
        (ASYMPTOTIC, {"claim.V": "(x - 1)^2 + y^2 + 1e-30"}, "V must be 0 at the centre"),
        (ASYMPTOTIC, {"claim.V": "(x - 1)^2 + y^2 - 1e-30*x"}, "V must be 0 at the centre"),
        (ASYMPTOTIC, {"claim.alpha": "(x - 1)^2 + y^2 - 1e-30*y^4"}, SHAPE),
        (ASYMPTOTIC, {"claim.alpha": "(x - 1)^2 + y^2 + 1e-30*y^3"}, SHAPE),
        (ASYMPTOTIC, {"claim.alpha": "(x - 1)^2 + y^2 + 1e-30"}, SHAPE),
        (ASYMPTOTIC, {"claim.alpha": "(x - 1)^2*y^2"}, SHAPE),
        (ASYMPTOTIC, {"claim.alpha": "(x + 1)^2 + y^2"}, SHAPE),
        (ASYMPTOTIC, {"claim.alpha": "y^2"}, "alpha must name every state"),
        (ASYMPTOTIC, {"claim.alpha": "0"}, "alpha must name every state"),
        (APERIODIC, {"claim.target_level": "9"}, "target_level must be below level"),
        (REGION, {"claim.alpha": "0"}, "alpha must be a positive constant"),
        (REGION, {"claim.alpha": "1 + 1e-30*x"}, "alpha must be a positive constant"),
        (REGION, {"claim.period": "0"}, "the period must be positive"),
        (REGION, {"claim.period": "1/100 + 1e-30"}, "no longer than a dwell time"),
        (REGION, {SECOND: ABSENT, "claim.dwell_time": None}, "no longer than a dwell time"),
        (REGION, {"claim.overshoot_level": "2"}, "overshoot_level must lie between"),
        (REGION, {"claim.overshoot_level": "9"}, "overshoot_level must lie between"),
    ],
)
def test_form_fails(document, changes, reason):
    [(obligation, found)] = failures(document, changes)
    assert obligation == "form"
    assert reason in found


def test_one_action_that_differs_among_many_prevents_blending():
    actions = REGION["claim"]["actions"]
    assert failures(APERIODIC, {"claim.dwell_time": None, "claim.actions": [actions[0]] * 2}) == []
    assert failures(APERIODIC, {"claim.dwell_time": None, "claim.actions": [actions[0], *actions]})


@pytest.mark.parametrize(
    "changes",
    [
        {"problem.goal.initial.radius": "4 + 1e-30"},
        {"problem.goal.initial.radius": "3 + 1e-30", "problem.goal.center.x": "-1"},
        {"problem.goal.initial": {"x": ["-4 - 1e-30", "0"]}},
        {"problem.goal.initial": {"x": ["0", "5 + 1e-30"]}},
    ],
)
def test_the_initial_set_leaves_the_domain(changes):
    assert failures(REGION, changes) == [("initial", "the initial set leaves the domain in x")]


def test_the_initial_set_is_held_to_the_domain_in_every_state():
    found = failures(affine_modes(3, 2, 1), {"problem.domain.x3": ["-4", "2 - 1e-30"]})
    assert found == [("initial", "the initial set leaves the domain in x3")]


def obligations(changes):
    return [(obligation, reason[:8]) for obligation, reason in failures(APERIODIC, changes)]


@pytest.mark.parametrize("digits", [3, 30, 300])
def test_dwell_is_decided_at_any_precision(digits):
    with mpmath.workdps(400):  # exp(11*dwell) * (1/12 + lambda1*dwell) = 1/3, with dwell = 1/100.
        edge = int((mpmath.exp(mpmath.mpf(-11) / 100) / 3 - mpmath.mpf(1) / 12) * 100 * 10**digits)
    assert obligations({f"{FIRST}.lambda1": f"{edge}e-{digits}"}) == []
    assert obligations({f"{FIRST}.lambda1": f"{edge + 1}e-{digits}"}) == [("dwell", "action 1")]


@pytest.mark.parametrize(
    ("lambda1", "lambda2", "holds"),
    [
        ("150", "0", True),
        ("150 + 1e-30", "0", False),
        ("150", "1e-30", False),
        ("0", "1e999", False),
        ("0", "139", False),
        ("0", "138", True),
    ],
)
def test_dwell_at_its_edges(lambda1, lambda2, holds):
    found = obligations({f"{SECOND}.lambda1": lambda1, f"{SECOND}.lambda2": lambda2})
    assert found == ([] if holds else [("dwell", "action 2")])


@pytest.mark.parametrize(
    "changes", [{"epsilon": "0"}, {"epsilon": "-1"}, {"lambda1": "-25/3"}, {"lambda1": "-99"}]
)
def test_dwell_takes_no_logarithm_of_what_form_refuses(changes):
    assert obligations({f"{FIRST}.{key}": value for key, value in changes.items()})[0] == ("form", "action 1")
