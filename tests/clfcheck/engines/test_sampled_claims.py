"""Bare claims about sampled controllers, whose goals have more variables than the states."""

import json
from dataclasses import replace
from fractions import Fraction

import pytest

from clfcheck import Status, Verdict, check
from clfcheck.audit.output import json_line, junit, summary
from clfcheck.engines import portfolio
from clfcheck.engines.answers import BrokenInvariant
from clfcheck.engines.system import system_of
from tests.clfcheck.core.support import ABSENT, changed
from tests.clfcheck.engines.claims import goal_of

MOVE = "claim.stages.0.moves.0"


def sampled(problem, W, **claim):
    """An integrator under u = -x. W looks ahead to where the held input takes x by the end of the period."""
    plant = {"states": ["x"], "inputs": {"u": ["-2", "2"]}, "domain": {"x": ["-2", "2"]}}
    move = {"modes": ["dynamics"], "box": {"u": ["-2", "2"]}, "law": {"u": "-x"}, "W": [W]}
    claim |= {"V": "x^2", "level": "1", "period": "0.1", "clock": "s"}
    claim["start"] = {"modes": ["dynamics"], "box": {"u": ["0", "0"]}, "W": []}
    claim["stages"] = [{"samples": "50", "decay": "0.05", "exit_level": "0.1", "moves": [move]}]
    return {"format": "clfcert/2", "problem": plant | problem, "claim": claim}


REGION = sampled(
    {
        "parameters": {"m": ["0.9", "1.1"]},
        "disturbances": {"w": ["-0.04", "0.04"]},
        "dynamics": {"x": "m*u + w"},
        "controller": {"period": "0.1", "sensor_error": {"x": "0.01"}},
        "goal": {
            "kind": "region",
            "initial": {"radius": "0.9"},
            "target": {"x": ["-0.9", "0.9"]},
            "within": "5",
        },
    },
    "(x + 0.1*(1 - s)*m*u)^2 - 0.01*s - 0.25",
)
REGION = changed(REGION, {f"{MOVE}.allowance": {"u": "0.001"}})
ASYMPTOTIC = sampled(
    {
        "dynamics": {"x": "u"},
        "controller": {"period": "longest"},
        "goal": {"kind": "asymptotic", "initial": {"x": ["-0.5", "0.5"]}},
    },
    "(x + 0.1*(1 - s)*u)^2 + 0.1*u^2",
    alpha="0.1*x^2",
)
# The command is computed from r, the state as it was half a period before.
LATE = changed(
    ASYMPTOTIC,
    {
        "problem.controller": {"period": "0.1", "pwm": "true", "delay": "0.05"},
        "problem.dynamics": ABSENT,
        "problem.modes": {"on": {"x": "-x"}, "off": {"x": "-2*x"}},
        "claim.readings": ["r"],
        "claim.memory": ["d"],
        "claim.start": {
            "modes": ["on"],
            "box": {"u": ["0", "0"], "d": ["0", "0"]},
            "W": ["0.9*x^2*(1 + s/10)"],
        },
        MOVE: {
            "modes": ["on", "off"],
            "shares": ["d"],
            "box": {"u": ["0", "0"], "d": ["0", "1"]},
            "law": {"d": "0.5 + x/5"},
            "W": ["0.9*x^2*(1 + s/10)"] * 4,
        },
    },
)
TWO_STATES = changed(
    REGION,
    {
        "problem.states": ["x", "y"],
        "problem.dynamics": {"x": "m*u + w*sin(y)/m/2", "y": "-y"},
        "problem.domain.y": ["-2", "2"],
        "claim.V": "x^2 + y^2",
        f"{MOVE}.W": ["(x + 0.1*(1 - s)*m*u)^2 + y^2*(1 + s/10) - 0.01*s - 0.25"],
    },
)
TRUE = {"region": REGION, "asymptotic": ASYMPTOTIC, "late": LATE, "two states": TWO_STATES}


@pytest.mark.parametrize("name", TRUE)
def test_a_true_claim_is_valid(name):
    report = check(TRUE[name], time_limit=60)
    assert report.verdict is Verdict.VALID, report.text


@pytest.mark.parametrize("engine", ["interval", "z3", "all"])
def test_each_engine_proves_one(engine, brief_second_opinions):
    report = check(ASYMPTOTIC, engine=engine, time_limit=60)
    assert report.verdict is Verdict.VALID, report.text


@pytest.mark.parametrize(
    ("name", "edits", "obligation", "variables"),
    [
        ("region", {"problem.disturbances.w": ["-0.04", "0.05"]}, "flow", "x u m w s"),
        ("region", {"problem.parameters.m": ["0.1", "1.1"]}, "sample", "x m"),
        ("region", {"problem.controller.sensor_error.x": "0.8"}, "sample", "x m"),
        ("region", {"problem.goal.target.x": ["-0.9", "0.7"]}, "target", "x u m s"),
        ("region", {"problem.goal.initial.radius": "1"}, "initial", "x"),
        ("region", {f"{MOVE}.law.u": "-2*x"}, "admissible", "x"),
        ("region", {"problem.dynamics.x": "m*u + w + 0/(m - 1.05)"}, "defined", "m"),
        ("region", {"problem.dynamics.x": "m*u + w + 0/(m^2 - 1.1)^2"}, "defined", "m"),
        ("two states", {"problem.dynamics.x": "m*u + w + 0/cos(m + y)^2"}, "defined", "x y m"),
        ("asymptotic", {"claim.period": "0.11"}, "flow", "x u s"),
        ("asymptotic", {"claim.alpha": "0.95*x^2"}, "positive", "x u s"),
        ("late", {f"{MOVE}.W.1": "0.91*x^2*(1 + s/10)"}, "handover", "x d"),
        ("late", {f"{MOVE}.law.d": "0.5 + x/3"}, "admissible", "r"),
    ],
)
def test_a_false_claim_gets_a_counterexample(name, edits, obligation, variables, brief_second_opinions):
    report = check(changed(TRUE[name], edits), time_limit=60)
    assert (report.verdict, report.obligations[obligation]) == (Verdict.INVALID, Status.FALSE)
    found = next(f for f in report.findings if f.obligation == obligation and f.counterexample)
    assert set(variables.split()) <= found.counterexample.point.keys()


@pytest.mark.parametrize("engine", ["interval", "z3"])
def test_a_counterexample_is_one(engine, brief_second_opinions):
    report = check(changed(REGION, {"problem.disturbances.w": ["-0.04", "0.05"]}), engine=engine)
    point = next(finding.counterexample.point for finding in report.findings if finding.counterexample)
    x, u, m, w, s = (Fraction(point[name]) for name in "xumws")
    ahead = x + (1 - s) * m * u / 10
    assert ahead**2 - s / 100 <= Fraction(5, 4) and ahead * w / 5 > Fraction(1, 100)
    assert w <= Fraction(1, 20) and 0 <= s <= 1 and abs(m - 1) <= Fraction(1, 10)
    assert json.loads(json_line(report))["failed"] == ["flow"]
    assert "flow" in summary([report]) and b"flow" in junit([report])


@pytest.mark.parametrize("left_out", [["low4"], ["low4", "high4"]])
def test_a_variable_without_bounds_is_not_taken_to_be_fixed(left_out):
    goal, model = goal_of(REGION, "flow.1.1.1")
    given = {name: fact for name, fact in goal.given.items() if name not in left_out}
    with pytest.raises(BrokenInvariant, match="bounded"):
        system_of(replace(goal, given=given), model, model.algebra.budget)


@pytest.mark.parametrize("engine", ["auto", "proof"])
def test_an_empty_proof_proves_nothing(engine):
    report = check(ASYMPTOTIC | {"proof": {"goals": {}}}, engine=engine)
    assert report.verdict is Verdict.INVALID
    assert {"admissible", "sample", "flow"} <= set(report.failed)


def test_the_search_ends_soon_after_a_failure(monkeypatch):
    monkeypatch.setattr(portfolio, "SETTLED_SECONDS", 0)
    report = check(changed(REGION, {"problem.goal.initial.radius": "1"}))
    assert (report.failed, report.obligations["flow"]) == (["initial"], Status.UNKNOWN)


def test_a_deadline_that_was_not_tested_is_unknown():
    report = check(changed(REGION, {"claim.period": "0.2"}), engine="proof")
    assert (report.failed, report.obligations["deadline"]) == (["form"], Status.UNKNOWN)
