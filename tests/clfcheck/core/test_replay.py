"""Whole certificates that were built without the synthesizer."""

import json
from pathlib import Path

import pytest

from clfcheck.core.errors import OutOfTime
from clfcheck.core.limits import Budget
from clfcheck.core.replay import replay_failures
from tests.clfcheck.core.planted import affine_modes, coupled_waves, dense_squares
from tests.clfcheck.core.support import ABSENT, changed, failed, read


@pytest.mark.parametrize(
    ("build", "sizes"), [(affine_modes, (9, 4, 3)), (coupled_waves, (2,)), (dense_squares, (3, 20))]
)
def test_valid(build, sizes):
    assert failed(build(*sizes)) == set()


def test_the_example_in_the_manual_is_valid():
    page = (Path(__file__).parents[3] / "docs" / "certificate.md").read_text(encoding="utf-8")
    assert failed(json.loads(page.split("```json")[1].split("```")[0])) == set()


def test_every_goal_needs_its_proof():
    document = affine_modes(1, 2, 1)
    for name in list(document["proof"]["goals"]):
        steps = document["proof"]["goals"].pop(name)
        assert failed(document) == {name.split(".")[0]}
        document["proof"]["goals"][name] = steps


def test_a_bare_claim_fails_each_goal():
    expected = {"contained", "initial", "target", "phi", "decrease", "curvature", "drift"}
    assert failed(changed(affine_modes(1, 2, 1), {"proof": ABSENT})) == expected


def test_a_false_number_is_told_apart_from_a_broken_proof():
    document = changed(
        affine_modes(1, 2, 1),
        {"claim.dwell_time": "1/799", "claim.target_level": "2", "problem.goal.initial.radius": "5"},
    )
    found = {(f.obligation, f.goal and f.goal.name) for f in replay_failures(read(document), Budget())}
    assert found == {
        ("initial", None),
        ("initial", "initial"),
        ("dwell", None),
        ("target", "target.low1"),
        ("target", "target.high1"),
    }


def test_the_time_limit_ends_a_replay():
    with pytest.raises(OutOfTime):
        list(replay_failures(read(affine_modes(1, 2, 1)), Budget(seconds=-1)))
