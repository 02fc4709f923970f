"""Plants with functions and rest points that are not rational, from the spec to C."""

import copy
import math

import pytest
import sympy

import clfcert
import clfcheck
from clfcert.errors import Impossible, NotFound
from clfcert.using.controller.kinds import Kind, Precision
from clfcert.using.export.folder import export
from clfcheck.spec import read_spec
from tests.clfcert.claims import read
from tests.clfcert.problems import ROOT, certified, problem, region, share
from tests.clfcert.tools import compile_c, run

CASES = ROOT / "tests/cases/functions"
EVERY = "1 - exp(x) - tanh(x) - atan(x) - log(1 + x/2) + 1 - sqrt(1 + x/2) - tan(x) + min(abs(x), 1/2)/pi"


def near(**point):
    return {"kind": "asymptotic", "near": point}


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("tanh", 0.9),
        ("exp-relaxation", 0.9),
        ("square-root-of-two", 0.9),
        ("reactor-at-rest", 0.4),
        ("pendulum-about-pi", 0.1),
    ],
)
def test_a_case_is_solved_and_agrees_with_its_spec(name, least):
    document = certified(read_spec(CASES / f"{name}.toml"))
    assert share(document) >= least
    assert clfcheck.check(document, spec=CASES / f"{name}.toml").verdict == "valid"


def test_a_saddle_is_impossible():
    with pytest.raises(Impossible, match="unstable mode"):
        certified(read_spec(CASES / "exp-sqrt-log.toml"))


@pytest.fixture(scope="module")
def every():
    return certified(problem({"x": EVERY}, {"x": 1}))


@pytest.mark.parametrize("precision", Precision)
def test_every_function_runs_in_c(every, precision, tmp_path):
    _, *sources = export(read(every), Kind.CONSTANT, tmp_path, precision)
    assert "arrived" in run(compile_c(tmp_path / "example", *sources))


def test_a_proof_does_not_survive_a_shift_of_1e_20(every):
    moved = copy.deepcopy(every)
    moved["problem"]["modes"]["q1"]["x"] += " + 1e-20"
    assert clfcheck.check(moved, engine="proof").failed == ["decrease"]


@pytest.mark.parametrize(
    ("speed", "is_same"),
    [
        (EVERY.replace("log", "ln").replace("abs(x), 1/2", "1/2, abs(x)"), True),
        (EVERY + " + 0*log(x)", False),
        (EVERY + " + 0*sqrt(x)", False),
        (EVERY + " + 0*tan(2*x)", False),
        (EVERY.replace("min", "max"), False),
    ],
)
def test_a_comparison_knows_where_functions_are_defined(every, speed, is_same):
    assert bool(clfcheck.check(every, spec=problem({"x": speed}, {"x": 1}))) == is_same


def test_a_kink_leaves_a_dwell_time():
    modes = [{"x": "sqrt(2) - sqrt(x + 2) + 1"}, {"x": "abs(x)/10 - atan(x) - 1"}]
    assert certified(problem(modes, {"x": 1}, goal=region(0.1, 0.5)))["claim"]["dwell_time"]


def test_the_input_that_holds_the_centre_need_not_be_rational():
    rest = certified(problem({"x": "exp(x + 1) + pi*u"}, {"x": 1}, {"u": [-5, 5]}))["claim"]["rest"]
    assert (float(rest["point"]["u"]), list(rest["radius"])) == (pytest.approx(-math.e / math.pi), ["u"])


def test_a_centre_that_just_misses_gets_the_line_to_paste():
    with pytest.raises(Impossible, match=r"write near = \{ x = 1.414214 \}"):
        certified(problem({"x": "2 - x^2"}, {"x": [0, 3]}, goal={"kind": "asymptotic", "center": [1.41421]}))


@pytest.mark.parametrize(
    ("speed", "more", "cause"),
    [
        ("3 - x^2", {}, r"There is one at near = \{ x = 1.732051 \}"),
        ("1e-20 + (x - 1.41)^2", {}, "no rest point could be shown"),
        ("k - x^2", {"parameters": {"k": [1.9, 2.1]}}, "unknowns move the rest point.*region goal is needed"),
        ("2 - x^2", {"controller": {"period": 0.1}}, "region goal is needed"),
    ],
)
def test_a_rest_point_that_cannot_serve_is_explained(speed, more, cause):
    with pytest.raises(NotFound, match=cause):
        certified(problem({"x": speed}, {"x": [0, 3]}, goal=near(x=1.41), **more))


def test_a_candidate_with_logarithms():
    plant = {"x": "x*(2 - x - y)", "y": "y*(x - y)"}
    prey = problem(plant, {"x": [0.2, 3], "y": [0.2, 3]}, goal={"kind": "asymptotic", "center": [1, 1]})
    assert share(certified(prey, candidate="x - log(x) + y - log(y)")) > 0.5


def test_the_python_api_takes_sympy_functions_and_near(tmp_path):
    x = sympy.Symbol("x")
    speed = sympy.Min(sympy.sqrt(2) - x, 1) + sympy.Abs(x) / 10
    certificate = clfcert.synthesize(clfcert.Problem(domain={x: (0, 3)}, dynamics=[speed], near=[1.57]))
    certificate.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert all(part in page for part in ("√", "<mi>min</mi>", "1.5713484026", "true centre"))


def test_a_sampled_plant_with_functions_of_its_unknowns():
    more = {
        "parameters": {"s": "sqrt(2)", "k": [0.9, 1.1], "h": "pi*sqrt(k)"},
        "controller": {"period": 0.02},
    }
    speed = {"x": "s*x + exp(x)/h + max(x, 0) + u"}
    assert certified(problem(speed, {"x": 1}, {"u": [-9, 9]}, goal=region(0.2, 0.4), **more))
