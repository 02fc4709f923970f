"""Sets to avoid, safety, reaching and discrete time: true claims, and the nearest false ones."""

from contextlib import suppress
from itertools import chain, combinations, permutations

import pytest
from flint import fmpq_mat

from clfcheck import Status, Verdict, check
from clfcheck.core.arithmetic import arithmetic_failures
from clfcheck.core.errors import Rejected
from clfcheck.core.limits import Budget
from clfcheck.core.obligations import goals, model_of
from clfcheck.core.rules import Replay
from clfcheck.engines.portfolio import PLANS, decide_goals
from tests.clfcheck.core.support import ABSENT, changed, read
from tests.clfcheck.goals import GOAL, MOVE, STAGE, TRUE

AVOID, INITIAL, TARGET = (f"{GOAL}.{key}" for key in ("avoid", "initial", "target"))
FALSE = [
    ("sink", {AVOID: [{"radius": "0.5", "center": {"x": "1.5"}}]}, "avoid.1.1"),
    ("sink", {f"{AVOID}.1.any.0.y": ["1", "1.2"]}, "avoid.2.1"),
    ("sink", {f"{AVOID}.1.any.1.where": ["y + cos(x)/(3 + x) <= -0.6"]}, "avoid.2.2"),
    ("sink", {f"{AVOID}.1.any.1.where": ["1/(x - 1.5) >= 9"]}, "defined.sets.z5"),
    ("sink", {f"{INITIAL}.any.0.center.x": "-0.8"}, "initial.1"),
    ("sink", {f"{INITIAL}.any.0.center.x": "-1.9"}, "initial.domain"),
    ("sink", {f"{INITIAL}.any.1.where.0": "x^2 + 2*y^2 <= 1.1"}, "initial.2"),
    ("sink", {INITIAL: {"radius": "0.2", "center": {"y": "0.9"}}}, "initial"),
    ("cross", {"claim.target_level": "0.33"}, "target.high1.low2"),
    ("cross", {TARGET: {"radius": "0.6", "center": {"x": "0.2"}}}, "target.ball"),
    ("cross", {TARGET: {"where": ["x <= 1", "sin(y) <= 0.4"]}}, "target.where2"),
    ("shuttle", {"problem.dynamics.x": "2*x + u"}, "decrease"),
    ("shuttle", {"claim.overshoot_level": "0.7"}, "overshoot.2"),
    ("shuttle", {"claim.target_level": "1"}, "form"),
    ("flyby", {"claim.finish": ABSENT}, "contained.high1"),
    ("flyby", {"claim.finish": "-x - 1e-9"}, "finish.low1"),
    ("flyby", {"claim.finish": "1 - x"}, "contained.high1"),
    ("flyby", {"claim.target_level": "0.5"}, "target.low1"),
    ("flyby", {"problem.dynamics.x": "-x"}, "decrease"),
    ("flyby", {f"{GOAL}.within": "6.5"}, "deadline"),
    ("flyby", {AVOID: [{"radius": "0"}]}, "avoid.1.1"),
    ("sampled flyby", {"claim.finish": ABSENT}, "contained.1.1.1.high1"),
    ("sampled flyby", {"claim.finish": "-x - 1e-9"}, "finish.1.1.1.low1"),
    ("sampled flyby", {"claim.finish": "-x*(x + 2.4)^2"}, "finish.0.low1"),
    ("sampled flyby", {"problem.disturbances.w": ["-0.2", "0"]}, "flow.1.1.1"),
    ("sampled flyby", {f"{STAGE}.exit_level": "0.2"}, "target.1.1.1.low1"),
    ("sampled flyby", {f"{STAGE}.decay": "0", f"{STAGE}.exit_level": "1"}, "form"),
    ("swing", {f"{MOVE}.law.u": "-2.1*x"}, "sample.1.1.1.1"),
    ("swing", {f"{STAGE}.decay": "-0.1"}, "form"),
    ("hop", {f"{MOVE}.hull": ABSENT}, "avoid.1.1.1.1.1"),
    ("hop", {"problem.dynamics.x": "-0.9*x"}, "contained.1.1.1.hull1"),
    ("hop", {"claim.level": "0.4"}, "contained.0.1.1.1.hull1"),
    ("hop", {"claim.level": "0.6"}, "avoid.0.1.1"),
    ("hop", {"claim.period": "2"}, "form"),
    ("boxed", {f"{MOVE}.box": {"x": ["-0.9", "0.9"]}}, "contained.0.1.1.1.high1"),
    ("boxed", {"problem.dynamics.x": "x/x"}, "defined.1.1.1.z3"),
    ("doubling", {"problem.dynamics.x": "a*x + u + 0.01"}, "flow.1.1.1"),
    ("doubling", {"claim.alpha": "1.1*x^2"}, "positive.1.1.1"),
    ("doubling", {f"{STAGE}.decay": "0"}, "form"),
    ("noisy", {f"{GOAL}.within": "3.9"}, "deadline"),
    ("noisy", {"problem.controller.sensor_error.x": "0.2"}, "sample.1.1.1.1"),
    ("noisy", {f"{TARGET}.radius": "0.4"}, "target.1.1.1.ball"),
    ("late", {f"{MOVE}.law.u": "-x"}, "sample.1.1.1.1"),
    ("late", {"claim.start.box.x": ["-0.6", "0.6"]}, "contained.0.high1"),
    ("stairs", {"claim.finish": "1 - x"}, "contained.1.1.1.high1"),
    ("stairs", {f"{TARGET}.x": ["0", "0.9"]}, "finish.1.1.1.high1"),
]


@pytest.mark.parametrize("name", TRUE)
def test_a_true_claim_is_valid(name):
    report = check(TRUE[name], time_limit=60)
    assert report.verdict is Verdict.VALID, report.text


@pytest.mark.parametrize(("name", "edits", "goal"), FALSE)
def test_a_false_claim_is_refuted_in_the_right_place(name, edits, goal):
    certificate, budget = read(changed(TRUE[name], edits)), Budget(60)
    problem, claim = certificate.problem, certificate.claim
    if goal in ("form", "deadline", "initial.domain"):
        assert goal.partition(".")[0] in dict(arithmetic_failures(problem, claim, budget))
    else:
        model = model_of(problem, claim, budget)
        (own,) = (each for each in goals(model, claim) if each.name == goal)
        assert Status.FALSE in {f.status for f in decide_goals([own], model, PLANS["auto"], budget.deadline)}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sink", "It never enters the set to avoid 1: within 0.4 of x = 1.5, y = 0."),
        ("shuttle", "The state stays in the basin, and so in the domain, for ever."),
        (
            "flyby",
            "It reaches the target: 0 <= x <= 1. It arrives within time 6.6. Nothing is claimed after that.",
        ),
        ("stairs", "Time is discrete, and counts steps."),
    ],
)
def test_the_verdict_says_what_is_proved(name, words):
    assert words in " ".join(check(TRUE[name]).lines)


def simple_proof(goal, model):
    """An ellipsoid beyond a plane, or a few facts with positive weights that sum to zero."""
    facts = goal.facts()
    products = {(name,): fact.poly for name, fact in facts.items()} | {(): model.ring.constant(1)}
    products[("low1", "high1")] = facts["low1"].poly * facts["high1"].poly
    steps = [{"rule": "ellipsoid", "inside": a, "beyond": b} for a, b in permutations(facts, 2)]
    for chosen in chain.from_iterable(combinations(products, count) for count in (1, 2, 3, 4)):
        polys = [products[names] for names in chosen]
        monomials = {powers for poly in polys for powers in poly.monoms()} or {(0,) * model.ring.nvars()}
        kernel, _ = fmpq_mat([[poly[m] for poly in polys] for m in monomials]).numer_denom()[0].nullspace()
        if all(kernel[k, 0] * kernel[0, 0] > 0 for k in range(len(chosen))):
            terms = [{"facts": [*names], "weight": str(abs(kernel[k, 0]))} for k, names in enumerate(chosen)]
            steps.append({"rule": "squares", "terms": terms, "remainder": {"basis": []}})
    for step in steps:
        with suppress(Rejected):
            Replay(model).prove(goal, [step])
            return [step]
    raise AssertionError(goal.name)


@pytest.fixture(scope="module")
def proved():
    """True claims, each with a proof. The samples of the flight fall near -2.5, -1.5 and -0.5."""
    tight = {"claim.alpha": "x^2 + y^2", "claim.actions.0.epsilon": "2"}
    claims = {
        "disc": changed(TRUE["sink"], {INITIAL: ABSENT, AVOID: [{"x": ["1.1", "1.2"]}]} | tight),
        "flight": changed(TRUE["sampled flyby"], {f"{INITIAL}.x": ["-2.55", "-2.45"], "claim.level": "0.01"}),
        "boxed": changed(TRUE["boxed"], {}),
    }
    for document in claims.values():
        certificate = read(document)
        model = model_of(certificate.problem, certificate.claim, Budget())
        document["proof"] = {
            "goals": {g.name: simple_proof(g, model) for g in goals(model, certificate.claim)}
        }
    return claims


@pytest.mark.parametrize("engine", ["proof", "interval", "z3"])
@pytest.mark.parametrize(
    ("name", "edits", "obligation"),
    [
        ("disc", {AVOID: [{"x": ["0.3", "0.3 + 1e-9"], "y": ["0.1", "0.1 + 1e-9"]}]}, "avoid"),
        ("disc", {AVOID: [{"x": ["1", "1.2"]}]}, "avoid"),
        ("flight", {AVOID: [{"x": ["-2", "-2 + 1e-9"]}]}, "avoid"),
        ("boxed", {"problem.dynamics.x": "-x*(1 + 1e-9)"}, "contained"),
    ],
    ids=[
        "a speck in the basin",
        "a wall that touches it",
        "a wall between samples",
        "a jump out of the domain",
    ],
)
def test_every_engine_refuses(proved, name, edits, obligation, engine):
    assert check(proved[name], engine="proof").verdict is Verdict.VALID
    wrong = changed(proved[name], edits)
    report = check(
        wrong if engine == "proof" else changed(wrong, {"proof": ABSENT}), engine=engine, time_limit=60
    )
    assert report.verdict is Verdict.INVALID
    assert report.obligations[obligation] is (Status.BROKEN if engine == "proof" else Status.FALSE)
