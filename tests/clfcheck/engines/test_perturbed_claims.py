"""Seeded perturbations of valid claims. The engines are tested against each other, and against sampling."""

import random
from fractions import Fraction

import mpmath
import pytest
import sympy

from clfcheck import Status, Verdict, check
from clfcheck.engines import interval
from tests.clfcheck.engines.claims import asymptotic, finish, goal_of, system

SEEDS = range(4)
DIGITS = 120


def perturbed(generator):
    """A spiral sink, with random terms added to it and to V. About half of these claims stay true."""
    terms = [
        "x*y",
        "x^2",
        "y^3",
        "x*y^2",
        "sin(x)",
        "1 - cos(y)",
        "x*cos(x - y)",
        "y/(2 + x)",
        "x^2/(1 + y^2)",
    ]

    def noise(choices, size):
        return " + ".join(
            f"({generator.randint(-size, size)}/100)*({t})" for t in generator.sample(choices, 2)
        )

    inputs = generator.choice([None, ["-1/10", "1/5"]])
    dynamics = {
        "x": f"-x + 2*y + {noise(terms, 40)}",
        "y": f"-2*x - y + {noise(terms, 40)}" + " + u" * bool(inputs),
    }
    V = "x^2 + y^2 + " + noise(["x*y", "x^3", "x^2*y^2", "y^4"], 20)
    level, epsilon = f"{generator.randint(40, 100)}/100", f"{generator.randint(80, 190)}/100"
    return asymptotic(dynamics, V=V, level=level, epsilon=epsilon, inputs=inputs)


def oracle(document):
    """A function from a point to the obligations that fail there. It shares no code with the checker."""
    problem, claim = document["problem"], document["claim"]
    states = sympy.symbols(problem["states"])

    def read(text):
        return sympy.sympify(text, rational=True)

    V, action = read(claim["V"]), claim["actions"][0]
    rate = sum(V.diff(state) * read(problem["dynamics"][state.name]) for state in states)
    rates = [rate.subs({u: read(v) for u, v in a.get("input", {}).items()}) for a in claim["actions"]]
    excesses = [rate + read(action["epsilon"]) * read(action["phi"]) for rate in rates]
    evaluate = sympy.lambdify(
        states, [read(claim["level"]) - V, read(claim["alpha"]) - V, *excesses], "mpmath"
    )

    def failures(point):
        with mpmath.workdps(DIGITS):
            room, deficit, *excess = evaluate(*(mpmath.mpf(x.numerator) / x.denominator for x in point))
        reach = max(map(abs, point))
        fails = {"contained": reach == 1 and room > 0, "positive": deficit > 0, "decrease": min(excess) > 0}
        return {name for name, does in fails.items() if does and room >= 0 and reach <= 1}

    return failures


def assert_counterexamples_are_real(document, report):
    failures = oracle(document)
    for finding in report.findings:
        if finding.counterexample:
            assert finding.obligation in failures(
                [Fraction(x) for x in finding.counterexample.point.values()]
            )


@pytest.mark.parametrize("seed", range(16))
def test_sampling_and_z3_never_contradict_intervals(seed, z3):
    generator = random.Random(seed)
    document = perturbed(generator)
    report, failures = check(document, engine="interval"), oracle(document)
    assert report.verdict is not Verdict.UNKNOWN
    assert_counterexamples_are_real(document, report)
    for _ in range(200):
        point = [Fraction(generator.randint(-1000, 1000) or 1, 1000) for _ in "xy"]
        scale = generator.choice([1, 1, 1 / max(map(abs, point)), Fraction(1, 10**9)])
        assert failures([x * scale for x in point]) <= set(report.failed)
    for name in ("positive", "decrease"):
        answer = z3.decide(*goal_of(document, name), seconds=0.1)
        assert answer is None or answer.status in (report.obligations[name], Status.UNKNOWN)


def thin_cone(generator, sign):
    """V' + phi = w^2 x^2 - (y - k x)^2 with w = 5e-7, so it is positive only within that angle of a line."""
    k = f"({generator.randint(-999, 999)}/997)"
    dynamics = {"x": f"-x/2 + ({sign}25e-14 - {k}^2)*x/2 + {k}*y - x^3*1e-20", "y": "-y"}
    return asymptotic(dynamics), "decrease"


def tiny_ball(generator, sign):
    """The centre repels within a radius of 1e-9."""
    turn, gain = generator.randint(1, 9), f"({sign}1e-18 - x^2 - y^2)"
    dynamics = {"x": f"{turn}*y + x*{gain}", "y": f"-{turn}*x + y*{gain}"}
    return asymptotic(dynamics, phi="x^4 + y^4", epsilon=f"{generator.randint(1, 19)}/10"), "decrease"


def second_well(generator, sign):
    """V has a second minimum, far from the centre, where nothing falls. Its floor is near the level."""
    a, b = (f"{generator.randint(300, 600)}/997" for _ in "ab")
    V = f"(x^2 + y^2)*((x - {a})^2 + (y - {b})^2 + 1e-6)"
    level = f"(({a})^2 + ({b})^2)*1e-6*(1 {sign} 1/100)"
    document = asymptotic({"x": "-x", "y": "-y"}, V=V, level=level, epsilon="1/100", alpha="1e-7*(x^2 + y^2)")
    return document, "decrease"


@pytest.mark.parametrize("plant", [thin_cone, tiny_ball, second_well])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_hidden_violation_is_found_and_its_absence_is_proved(plant, seed, z3):
    for sign, status in (("+", Status.FALSE), ("-", Status.HOLDS)):
        document, obligation = plant(random.Random(seed), sign)
        report = check(document)
        assert report.failed == [obligation] * (status is Status.FALSE)
        assert report.obligations[obligation] is status
        assert_counterexamples_are_real(document, report)
        assert finish(interval.decide(system(document, obligation))).status is status
        answer = z3.decide(*goal_of(document, obligation), seconds=0.5)
        assert answer is None or answer.status is status
