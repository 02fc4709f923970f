"""Bare claims with functions and rest points, and the limits on them."""

import json

import pytest

from clfcheck import check
from tests.clfcheck.core.oversized import check_under_caps
from tests.clfcheck.engines.claims import asymptotic

ROOT_OF_TWO = "1.4142135623730950488"


def claim(speed, epsilon="1/10", **more):
    return asymptotic({"x": speed}, epsilon=epsilon, **more) | {"format": "clfcert/2"}


def near(speed="2 - x^2", point=ROOT_OF_TWO, radius="1e-18", wanted="1.41", **rest):
    square = f"(x - {point})^2"
    document = claim(speed, V=square, phi=square, level="1/4")
    document["problem"] |= {
        "domain": {"x": ["0", "3"]},
        "goal": {"kind": "asymptotic", "near": {"x": wanted}},
    }
    document["claim"]["rest"] = {
        "mode": "dynamics",
        "point": {"x": point},
        "radius": {"x": radius} if radius else {},
    }
    document["claim"]["rest"] |= rest
    return document


@pytest.mark.parametrize("engine", ["interval", "z3"])
@pytest.mark.parametrize(
    "speed",
    [
        "-tanh(x)",
        "1 - exp(x)",
        "-log(1 + x/2)",
        "1 - sqrt(1 + x/2)",
        "-atan(x)",
        "abs(x)/2 - x",
        "-pi*x",
        "max(-x, -2*x)",
    ],
)
def test_true_claims_hold(speed, engine):
    assert check(claim(speed), engine=engine, time_limit=60).verdict == "valid"


@pytest.mark.parametrize(
    ("speed", "epsilon", "failed"),
    [
        ("-x*(2 - exp(-x^2))", "2 + 1e-20", "decrease"),
        ("abs(x)/2 - x", "1 + 1e-20", "decrease"),
        ("-pi*x", "6.28318530717958647694", "decrease"),
        ("1e-20 - tanh(x)", "1/10", "decrease"),
        ("x*(2*max(0, 1 - 1e20*abs(x - 1/3)) - 1)", "1", "decrease"),
        ("-x*sqrt(x + 1)", "1/10", "defined"),
        ("-x + 0*log(x + 1 - 1e-20)", "1", "defined"),
        ("-x + 0*tan(1.6*x)", "1", "defined"),
        ("-x + 0*sqrt(-1)", "1", "defined"),
    ],
)
def test_claims_that_are_barely_false_are_refuted(speed, epsilon, failed):
    assert failed in check(claim(speed, epsilon), engine="interval", time_limit=60).failed
    assert check(claim(speed, epsilon), engine="z3", time_limit=2).verdict != "valid"


def test_the_first_format_has_no_new_function():
    for speed in ("-tanh(x)", "-pi*x", "-sqrt(4)*x", "-sin(sin(x))"):
        assert "needs the format clfcert/2" in check(claim(speed) | {"format": "clfcert/1"}).text


@pytest.mark.parametrize("name", ["exp", "min", "pi", "PI", "sin"])
def test_a_name_of_the_problem_keeps_its_meaning(name):
    document = asymptotic({"x": f"-{name}*x"})
    document["problem"]["parameters"] = {name: "1/2"}
    assert check(document).verdict == "valid"
    document["problem"]["parameters"] = {name: "0.49"}
    assert check(document).failed == ["decrease"]
    assert check(asymptotic({name: f"-{name}"})).verdict == "valid"


def test_a_name_of_the_problem_is_never_taken_for_a_function_or_pi():
    document = claim("-exp(x)*x")
    document["problem"]["parameters"] = {"exp": "2"}
    assert "exp is a name of this problem" in check(document).text
    document["problem"]["parameters"] = {"k": "pi", "pi": "3"}
    assert "pi is a name of this problem" in check(document).text


def test_a_rest_point_is_shown_to_exist():
    report = check(near(), engine="interval")
    assert report.verdict == "valid"
    assert "the rest point x = ~1.41421356237" in report.text


@pytest.mark.parametrize(
    ("document", "reason"),
    [
        (near(radius="1e-21"), "no rest point is shown"),
        (near(radius=""), "no rest point is shown"),
        (near(point="1.41421"), "no rest point is shown"),
        (near("1e-50 + (x - 1.41)^2", "1.41"), "no rest point is shown"),
        (near("1e-50 + abs(x - 1.41)", "1.41"), "no rest point is shown"),
        (near("2 - x^2 + 0*x + log(-x) - log(-x)*x", "1", wanted="1"), "no rest point is shown"),
        (near("0"), "no rest point is shown"),
        (near(wanted="1.38"), "not near in x"),
        (near(radius="0.03"), "not near in x"),
        (near(radius="0"), "must be positive"),
        (near(mode="other"), "one of the modes"),
    ],
)
def test_a_rest_point_that_is_not_shown_is_refused(document, reason):
    report = check(document, engine="proof")
    assert report.verdict in ("invalid", "unreadable")
    assert reason in report.text


def test_the_rest_point_needs_an_admissible_input_with_room_for_its_doubt():
    def failed(most):
        document = near("u - 2*x", "1", "", "1")
        document["problem"] |= {"dynamics": {"x": "u - sqrt(2)*x"}, "inputs": {"u": ["0", most]}}
        document["claim"]["rest"] |= {"point": {"x": "1", "u": ROOT_OF_TWO}, "radius": {"u": "1e-18"}}
        document["claim"]["actions"][0]["input"] = {"u": ROOT_OF_TWO}
        return check(document, engine="interval").failed

    assert (failed("2"), failed(ROOT_OF_TWO)) == ([], ["form"])


def test_the_domain_and_the_sets_leave_room_for_the_doubt():
    def failed(domain=("0", "3"), **sets):
        document = near(radius="1e-3")
        document["problem"]["domain"]["x"] = list(domain)
        document["problem"]["goal"] |= sets
        return check(document, engine="interval").failed

    assert failed(("0", "1.916"), initial={"x": ["1", "1.913"]}) == []
    assert failed(("0", "1.915")) == ["contained"]
    assert failed(initial={"x": ["1", "1.914"]}) == ["initial"]
    assert failed(initial={"radius": "0.495"}) == ["initial"]
    assert failed(avoid=[{"x": ["1.915", "3"]}]) == ["avoid"]


def test_a_box_of_doubt_is_refused_where_the_theorem_has_none():
    document = near()
    document["problem"]["goal"]["initial"] = {"where": ["x^2 <= 2"]}
    assert "must be rational" in check(document).text
    document = near()
    document["problem"]["goal"] = {"kind": "asymptotic", "center": {"x": ROOT_OF_TWO}}
    document["problem"]["dynamics"]["x"] += " + 0*pi"
    assert "not near in x" in check(document, engine="proof").text


def nest(pattern, depth, inner="x"):
    for k in range(depth):
        inner = pattern.format(inner, k=k + 1)
    return inner


@pytest.mark.parametrize(
    "speed",
    [
        "-x*exp(exp(exp(99)))",
        "-x*sin(exp(exp(99 + x)))*tanh(exp(exp(exp(99))))",
        nest("max({}, x/{k})", 59),
        nest("max({}, x/{k})", 5000),
        "max(" + ", ".join(f"x/{k}" for k in range(1, 5000)) + ")",
        nest("atan({}^9 + 1)", 59),
        nest("sqrt(1 + {})*tan(x)", 59),
    ],
    ids=range(7),
)
def test_functions_obey_the_limits(speed, tmp_path):
    document = claim(speed)
    document["claim"]["dwell_time"] = "1"
    document["claim"]["actions"][0] |= {"lambda1": "0", "lambda2": "0"}
    step = {"rule": "cells", "name": "a", "of": "1", "within": ["low1", "high1", "fails1"], "constant": "0"}
    document["proof"] = {"goals": {"decrease": [step | {"about": {"z1": ["0", "0"]}}]}}
    (path := tmp_path / "nest.json").write_text(json.dumps(document))
    outcome = check_under_caps(path)
    assert outcome.code in (1, 2), outcome.output
    assert "Traceback" not in outcome.output
