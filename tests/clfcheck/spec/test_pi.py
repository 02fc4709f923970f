import json
import random
from fractions import Fraction

import pytest
from flint import fmpq

from clfcheck.core.limits import Budget
from clfcheck.core.problem import read_problem

PI = Fraction("3.14159265358979323846264338327950288419716939937510")
BELOW, ABOVE = "3.141592653", "3.141592654"
INWARD, OUTWARD = [f"-{BELOW}", BELOW], [f"-{ABOVE}", ABOVE]


@pytest.mark.parametrize("pi", ["pi", "PI", "π"])
def test_each_bound_goes_to_its_safe_side(specs, pi):
    bounds = f"[-{pi}, {pi}]"
    box = f"{{ x = {bounds}, y = [0, 1] }}"
    edits = ("[-2, 2]", bounds, "[-1, 1]", bounds, "{ radius = 0.1 }", box, "{ radius = 1 }", box)
    document = specs.read(*edits).document
    assert document["domain"]["x"] == document["inputs"]["u"] == document["goal"]["target"]["x"] == INWARD
    assert document["goal"]["initial"]["x"] == OUTWARD
    assert len(specs.notes) == 8
    assert f"domain.x: -{pi} is rounded inward to -{BELOW}" in specs.notes


def test_radii(specs):
    goal = specs.read("radius = 0.1", "radius = pi", "radius = 1", "radius = pi").document["goal"]
    assert (goal["target"], goal["initial"]) == ({"radius": BELOW}, {"radius": ABOVE})


def test_pi_reaches_bounds_through_parameters(specs):
    problem = specs.read("k = 0.5", "k = 0.5\ndeg = pi/180\ntop = 360*k*deg", "[-2, 2]", "[-top, top]")
    assert problem.document["domain"]["x"] == INWARD
    assert read_problem(json.loads(json.dumps(problem.document)), Budget()).parameters == {"k": fmpq(1, 2)}


def test_the_side_is_that_of_the_whole_expression(specs):
    generator = random.Random(0)
    for _ in range(60):
        a, b, c = (generator.choice([-1, 1]) * generator.randint(1, 30) for _ in range(3))
        text, true = f'"({a} - pi^2)/({b}*pi + {c})*1e{a}"', (a - PI**2) / (b * PI + c) * Fraction(10) ** a
        domain = specs.read("[-2, 2]", f"[{text}, 1e99]", "[-3, 3]", f"[-1e99, {text}]").document["domain"]
        low, high = Fraction(domain["x"][0]), Fraction(domain["y"][1])
        assert high < true < low <= high + abs(true) / 10**9


def test_pi_that_cancels_is_exact(specs):
    problem = specs.read("0.5", "pi/(2*pi)", "[-2, 2]", "[pi - 2 - pi, 2]")
    assert specs.meaning(problem) == specs.meaning(specs.read())
    assert specs.notes == []


def test_a_parameter_named_pi_is_taken_as_written(specs):
    assert specs.read("k = 0.5", "pi = 3\nk = pi", "[-2, 2]", "[0, pi]").domain[0] == (0, 3)
    assert "unknown name 'pi'" in specs.refusal("k = 0.5", "k = 1\nPI = 9", "[-2, 2]", "[0, pi]")


@pytest.mark.parametrize(
    "edits",
    [
        ("[-1, 1]", '{ values = [0, "sqrt(2)"] }'),
        ("[-1, 1]", "{ values = [0, pi] }"),
        ('name = "plant"', 'input_constraints = ["u <= pi"]'),
    ],
)
def test_pi_with_no_safe_side_is_refused(specs, edits):
    assert "only a bound can be rounded safely" in specs.refusal(*edits)


@pytest.mark.parametrize("value", ["k*w/pi", "k*w/w", "k + 0*pi", "k"])
def test_a_parameter_cannot_name_itself(specs, value):
    refusal = specs.refusal("k = 0.5", f'w = "2*pi"\nk = "{value}"')
    assert "parameters.k" in refusal


def test_a_rational_value_of_a_function_is_exact(specs):
    problem = specs.read("0.5", '"sqrt(1/4)*max(1, cos(0))"')
    assert (problem.version, specs.meaning(problem)) == (1, specs.meaning(specs.read()))


def test_the_dynamics_keep_what_a_bound_must_round(specs):
    problem = specs.read("k = 0.5", 'r = "sqrt(2)"\nk = "pi*r"\nunused = "exp(1)"', "[-2, 2]", "[-r, r]")
    assert (problem.version, list(problem.constants)) == (2, ["r", "k"])
    assert problem.document["domain"]["x"] == ["-1.414213562", "1.414213562"]


@pytest.mark.parametrize("value", ["sqrt(-2)", "log(0)", "tan(pi/2)", "exp(exp(exp(99)))"])
def test_a_parameter_must_be_defined(specs, value):
    assert "not defined, or is far too large" in specs.refusal("0.5", f'"{value}"')


def test_radii_make_up_for_a_rounded_centre(specs):
    problem, gap = specs.read("0.25", "pi/6"), abs(PI / 6 - Fraction("0.5235987755"))
    assert problem.center[0] == fmpq(5235987755, 10**10)
    assert Fraction(str(problem.target.radius)) + gap <= Fraction("0.1")
    assert Fraction(str(problem.initial.radius)) - gap >= 1


def test_a_centre_that_cannot_be_pinned_down_is_refused(specs):
    assert "cancel too closely" in specs.refusal("0.25", '"sin(exp(2000))"')


@pytest.mark.parametrize(
    ("center", "true"), [('"sin(1)^2 + cos(1)^2 + 1e-60"', 1 + fmpq(1, 10**60)), ('"sin(pi)"', 0)]
)
def test_radii_make_up_for_a_centre_beside_a_short_decimal(specs, center, true):
    problem = specs.read("0.25", center)
    assert problem.initial.radius - abs(problem.center[0] - true) >= 1


def test_an_unknown_named_pi_is_never_taken_for_the_number(specs):
    unknown = ("k = 0.5", "k = 0.5\npi = [1, 2]")
    assert "pi is a name of this problem" in specs.refusal(*unknown, "[-2, 2]", '[-2, "sqrt(pi)"]')
    assert "pi is a name of this problem" in specs.refusal(*unknown, "radius = 1", 'where = ["x <= pi"]')


@pytest.mark.parametrize(
    "initial",
    [
        'where = ["x >= pi - 1e-10"]',
        'where = ["x <= 1e-10 - pi", "y^2 <= 1e-30"]',
        "y = [0, 1]",
        'any = [{ radius = 1 }, { where = ["cos(x) <= -0.5"] }]',
    ],
)
def test_rounding_the_domain_takes_nothing_from_the_initial_set(specs, initial):
    assert "cannot be rounded safely" in specs.refusal("[-2, 2]", "[-pi, pi]", "radius = 1", initial)


@pytest.mark.parametrize("initial", ['where = ["y <= 1", "x^2 + y^2 <= 9"]', f"x = [0, {BELOW}]"])
def test_an_initial_set_clear_of_the_rounded_bounds_is_read(specs, initial):
    assert specs.read("[-2, 2]", "[-pi, pi]", "radius = 1", initial).document["domain"]["x"] == INWARD
