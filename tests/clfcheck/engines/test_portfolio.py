"""How the engines' answers become a verdict, and what happens when z3 lets the checker down."""

import copy
import json
import os
import sys
import time
from contextlib import closing

import pytest
from flint import fmpq

from clfcheck import Status, Verdict, check
from clfcheck.engines import portfolio, smt
from clfcheck.engines.answers import HOLDS
from clfcheck.engines.counterexamples import Judge
from clfcheck.engines.z3_child import MEMORY_BYTES, Coordinate
from tests.clfcheck.engines.claims import ROOT, asymptotic, given, goal_of

PROVED = json.loads((ROOT / "certs" / "01-linear-2d.json").read_text())


def test_a_valid_certificate_says_what_it_proves():
    text = check(ROOT / "certs" / "09-heater-3.json").text
    for words in (
        "Start in the initial set: within 2.5 of t1 = 21",
        "reaches the target",
        "within time",
        "Dwell time",
    ):
        assert words in text


def test_the_time_bound_is_that_of_the_theorem():
    assert "within time 24000," in check(given("three-rooms")).text  # 5 (25 - 1) / (1/200)


def test_a_broken_proof_of_a_true_claim_is_told_from_a_false_claim():
    broken, false = copy.deepcopy(PROVED), copy.deepcopy(PROVED)
    broken["proof"]["goals"]["decrease"] = []
    for action in false["claim"]["actions"]:
        action["epsilon"] = "100"
    for document, status, words, other in (
        (broken, Status.BROKEN, "the proof is broken", "the claim is false"),
        (false, Status.FALSE, "the claim is false", "the proof is broken"),
    ):
        report = check(document)
        assert (report.exit_code, report.obligations["decrease"]) == (1, status)
        assert words in report.text and other not in report.text


def test_a_broken_proof_fails_all_but_is_ignored_by_intervals(brief_second_opinions):
    broken = copy.deepcopy(PROVED)
    del broken["proof"]["goals"]["decrease"]
    assert check(broken, engine="all").obligations["decrease"] is Status.BROKEN
    assert check(broken, engine="interval").verdict is Verdict.VALID


def test_all_shows_each_engine_on_each_obligation():
    report = check(ROOT / "certs" / "15-harmonic-oscillator.json", engine="all")
    assert report.verdict is Verdict.VALID
    rows = {line.split()[0]: line.split()[1:] for line in report.lines}
    assert rows["obligation"] == ["proof", "exact", "interval", "z3"]
    assert rows["contained"] == ["holds"] * 4


def test_a_disagreement_is_loud_and_fails(monkeypatch):
    def credulous(system):
        yield
        return HOLDS

    monkeypatch.setitem(portfolio.SEARCHES, "interval", credulous)
    report = check(given("cubic-spiral-tiny-cycle"), engine="all")
    assert (report.exit_code, report.obligations["decrease"]) == (1, Status.DISPUTED)
    assert "THE ENGINES DISAGREE" in report.text


def test_an_initial_set_outside_the_domain_is_no_disagreement():
    document = given("three-rooms")
    document["problem"]["domain"]["t1"] = ["19", "26"]
    assert check(document).obligations["initial"] is Status.FALSE


def test_an_endless_goal_does_not_hide_a_false_one(monkeypatch):
    def endless_on_positive(system):
        while system.judge.goal.name == "positive":
            yield
        return (yield from portfolio.interval.decide(system))

    monkeypatch.setattr(portfolio, "FIRST_SLICE", 0.05)
    monkeypatch.setitem(portfolio.SEARCHES, "exact", endless_on_positive)
    assert check(given("sine-past-the-top")).failed == ["decrease"]


@pytest.mark.parametrize("document", [PROVED, given("linear-modes")])
def test_no_time_gives_unknown(document):
    assert check(document, time_limit=1e-9).verdict is Verdict.UNKNOWN


def test_without_z3_the_answer_is_unknown_with_the_reason(monkeypatch):
    monkeypatch.setitem(sys.modules, "z3", None)
    report = check(given("tight-basin"), engine="z3")
    assert (report.verdict, "z3 is not installed" in report.text) == (Verdict.UNKNOWN, True)


def crash(*_):
    os._exit(1)


def hang(*_):
    time.sleep(1000)


def lie(query, names, seconds):
    return "sat", [Coordinate("1/2") for _ in names]


def report_cap(*arguments):
    import resource

    from clfcheck.engines.z3_child import solve

    solve(*arguments)
    return f"cap {resource.getrlimit(resource.RLIMIT_AS)[0]}", []


@pytest.mark.parametrize(
    ("stand_in", "reason"),
    [
        (crash, "crashed"),
        (lie, "could not be confirmed"),
        pytest.param(
            report_cap,
            f"cap {MEMORY_BYTES}",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="Linux"),
        ),
    ],
)
def test_a_faulty_child_gives_unknown(monkeypatch, stand_in, reason):
    monkeypatch.setattr(smt, "solve", stand_in)
    with closing(smt.Solver(float("inf"))) as solver:
        answer = solver.decide(*goal_of(given("tight-basin"), "decrease"), seconds=60)
    assert (answer.status, reason in answer.reason) == (Status.UNKNOWN, True)


def test_a_child_that_overruns_is_ended(monkeypatch):
    monkeypatch.setattr(smt, "solve", hang)
    solver = smt.Solver(time.monotonic() + 0.3)
    assert solver.decide(*goal_of(given("tight-basin"), "decrease"), seconds=60) is None
    assert solver.worker is None


def test_a_point_where_a_quotient_is_undefined_is_no_counterexample_to_decrease():
    document = asymptotic({"x": "x + 0/(2*x - 1)"})
    judge = Judge(*goal_of(document, "decrease"))
    assert judge.at([fmpq(1, 2)]) is None
    assert judge.at([fmpq(1, 4)]).point == {"x": "0.25"}
    assert judge.at([fmpq(2)]) is None  # Outside the domain.
    assert Judge(*goal_of(document, "defined.z2")).at([fmpq(1, 2)]).point == {"x": "0.5"}
