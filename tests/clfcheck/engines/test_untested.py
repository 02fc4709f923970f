"""Nothing holds for want of a test: not an obligation that was skipped, nor a box that was not covered."""

import json
from dataclasses import replace

import pytest
from flint import fmpq

from clfcheck import Status, Verdict, check, deciding
from clfcheck.core.errors import OutOfTime
from clfcheck.core.problem import Interval
from clfcheck.engines import cells, interval, mixing
from clfcheck.engines.answers import BrokenInvariant
from clfcheck.engines.charts import charts_of
from clfcheck.engines.system import system_of
from clfcheck.report import worst
from tests.clfcheck.core.support import changed
from tests.clfcheck.engines.claims import ROOT, asymptotic, fault, finish, goal_of, region, system


@pytest.mark.parametrize("engine", ["auto", "proof", "interval"])
@pytest.mark.parametrize("more", [{}, {"proof": {"goals": {"dwell": []}}}])
@pytest.mark.parametrize("lambda_", ["-1", "0"])
def test_a_dwell_time_that_was_not_tested_is_unknown(engine, more, lambda_):
    report = check(changed(fault("dwell-unchecked"), {"claim.lambda": lambda_}) | more, engine=engine)
    assert (report.verdict, report.obligations["dwell"]) == (Verdict.INVALID, Status.UNKNOWN)
    assert "it was not tested" in report.text


@pytest.mark.parametrize("engine", ["proof", "interval"])
def test_an_obligation_that_no_engine_knows_of_is_unknown(engine, monkeypatch):
    document = json.loads(min(ROOT.glob("certs/*.json")).read_text())
    assert check(document, engine=engine)
    known = deciding.obligations_of
    monkeypatch.setattr(deciding, "obligations_of", lambda *parts: [*known(*parts), "new"])
    report = check(document, engine=engine)
    assert (report.verdict, report.obligations["new"]) == (Verdict.UNKNOWN, Status.UNKNOWN)


def test_the_worst_of_no_answers_is_unknown():
    assert worst([]) is Status.UNKNOWN


def test_an_axis_of_zero_width_is_still_searched():
    rising = system(asymptotic({"x": "x", "y": "-y"}), "decrease")
    flat = replace(rising, box=[rising.box[0], Interval(fmpq(0), fmpq(0))])
    assert finish(interval.decide(flat)).status is Status.FALSE


def test_a_singular_frame_is_refused():
    with pytest.raises(BrokenInvariant, match="invertible"):
        next(charts_of(system(asymptotic({"x": "x", "y": "-y"}), "decrease"), 2, [[fmpq(1)] * 2] * 2))


def test_the_box_of_an_initial_ball_needs_the_ball():
    goal, model = goal_of(region("xy"), "initial")
    with pytest.raises(BrokenInvariant, match="initial ball"):
        system_of(replace(goal, given={}), model, model.algebra.budget)


def negative_mix(rows, *_):
    return mixing.Mix([-1] * len(rows), [-1], {})


@pytest.mark.parametrize("bug", [(interval, "charts_of", lambda *_: []), (cells, "best_mix", negative_mix)])
def test_a_broken_invariant_gives_unknown_and_says_so(bug, monkeypatch):
    monkeypatch.setattr(*bug)
    report = check(asymptotic({"x": "-x + 2*sin(x)^3"}), engine="interval")
    assert report.verdict is Verdict.UNKNOWN
    assert "a bug in the checker" in report.text


@pytest.mark.parametrize("engine", ["auto", "proof", "interval"])
def test_no_verdict_depends_on_the_checklist(engine, monkeypatch):
    document = json.loads(min(ROOT.glob("certs/*.json")).read_text())
    monkeypatch.setattr(deciding, "obligations_of", lambda *parts: [])
    assert check(changed(document, {"claim.level": "1e9"}), engine=engine).verdict is Verdict.INVALID

    def late(*arguments):
        raise OutOfTime

    for tester in ("replay_failures", "arithmetic_failures"):
        monkeypatch.setattr(deciding, tester, late)
    assert check(document, engine=engine).verdict is Verdict.UNKNOWN
