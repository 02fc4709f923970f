"""The figures that follow from a claim are true, and near the best."""

import json
import math

import pytest
from flint import fmpq

from clfcheck import check
from clfcheck.consequences import Descent, arrival, leeway, shrinking_time
from clfcheck.core.certificate import read_certificate
from clfcheck.core.limits import Budget
from tests.clfcheck.engines.claims import ROOT


def read(name, phi=None, **claim):
    document = json.loads((ROOT / "certs" / f"{name}.json").read_bytes())
    document["claim"] |= claim
    for action in document["claim"]["actions"] if phi else ():
        action |= {"phi": phi, "epsilon": "1"}
    return read_certificate(document, Budget())


def test_phi_in_step_with_V_gives_a_logarithm():
    numbers = {"V": "x1^2", "alpha": "0.01", "lambda": "2", "level": "1", "target_level": "0.01"}
    claim = read("van-der-pol-reversed", "3*x1^2 + 0.01", **numbers).claim
    exact = 2 / 3 * math.log(3.01 / 0.04)
    assert exact - 1e-12 <= float(arrival(claim)) <= exact + 1e-12 and claim.arrival == 198


@pytest.mark.parametrize("path", sorted(ROOT.glob("certs/0*.json")), ids=lambda path: path.stem)
def test_the_bound_is_above_the_integral_that_it_stands_for(path):
    claim = read(path.stem).claim
    descent, low = Descent(claim), claim.target_level or claim.level / 10
    step = (claim.level - low) / 500
    below_integral = sum(float(step / descent.speed(low + step * k)) for k in range(1, 501))
    assert below_integral <= float(descent.time(claim.level, low)) <= 1.5 * below_integral


@pytest.mark.parametrize(
    ("phi", "least"),
    [("x^2 + 4*y^2", 1), ("2*x^2 + 2*x*y + 2*y^2", 1), ("30 - x^2 - 2*y^2", 0), ("x^4 + y^2", 0)],
)
def test_the_rate_is_the_least_ratio_of_phi_to_V(phi, least):
    claim = read("17-state-dependent-gain", phi, V="x^2 + y^2", **{"lambda": "2"}).claim
    assert 0.99 * least <= float(2 * Descent(claim).speed(fmpq(1))) <= least
    time = shrinking_time(claim, 100)
    assert time is None if not least else 1 <= float(time) / (4 * math.log(100)) < 1.01


@pytest.mark.parametrize("name", ["19-inverted-pendulum", "star-basin", "cubic-damping", "cart-pole"])
def test_each_state_may_start_as_far_as_is_said_and_no_farther(name):
    certificate = read(name)
    problem, claim, ranges = certificate.problem, certificate.claim, dict(leeway(certificate, 6))
    assert tuple(ranges) == problem.states
    for i, (low, high) in enumerate(ranges.values()):
        points = [[*problem.center[:i], low + (high - low) * fmpq(k, 100)] for k in range(-1, 102)]
        is_inside = [claim.V(*point, *problem.center[i + 1 :]) <= claim.level for point in points]
        assert is_inside == [False, *[True] * 101, False]


def test_the_verdict_gives_the_better_bound():
    report = check(ROOT / "certs" / "02-dc-motor.json")
    said = float(report.text.split("within time ")[1].split(",")[0])
    assert float(arrival(report.certificate.claim)) <= said < float(report.certificate.claim.arrival) / 10


def test_numbers_too_long_to_work_with_give_no_figure():
    certificate = read("17-state-dependent-gain", "x^2 + 2*y^2", V=f"x^2/{3**700} + y^2/{7**400}")
    assert shrinking_time(certificate.claim, 100) is None and list(leeway(certificate, 6)) == []
