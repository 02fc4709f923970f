"""Atoms and time derivatives."""

import random

import mpmath
import pytest
import sympy
from flint import fmpq

from clfcheck.core.limits import Budget
from clfcheck.core.model import Model
from clfcheck.core.problem import read_problem
from tests.clfcheck.core.random_inputs import expression
from tests.clfcheck.core.support import ABSENT, changed, model_for, plant


def atoms_of(model):
    return [f"{kind} {argument}" for kind, argument in model.atoms]


@pytest.mark.parametrize(
    ("speed", "atoms", "field"),
    [
        ("x/2", [], "1/2*z1"),
        ("cos(0) + SIN(0)", [], "1"),
        ("cos(y)", ["sin z2", "cos z2"], "z4"),
        ("sin(y - x + 1) + 2*sin(x - y - 1)", ["sin z1 - z2 - 1", "cos z1 - z2 - 1"], "z3"),
        ("sin(y/3)", ["sin 1/3*z2", "cos 1/3*z2"], "z3"),
        ("sin(x)", ["sin 1", "cos 1", "sin z1 - 1", "cos z1 - 1"], "z4*z5 + z3*z6"),
        ("cos(x)", ["sin 1", "cos 1", "sin z1 - 1", "cos z1 - 1"], "-z3*z5 + z4*z6"),
        ("sin(-y/3)", ["sin 1/3*z2", "cos 1/3*z2"], "-z3"),
        ("1/(1 + 1/y) + y^-2", ["reciprocal z2", "reciprocal z3 + 1"], "z3^2 + z4"),
        ("0/y + (1/x)^0", ["reciprocal z2", "reciprocal z1"], "1"),
        ("1/0", ["reciprocal 0"], "z3"),
    ],
)
def test_atoms_are_numbered_as_they_are_met(speed, atoms, field):
    model = model_for({"x": speed, "y": "0"}, center={"x": "1"})
    assert (atoms_of(model), str(model.fields[0][0]), model.ring.nvars()) == (atoms, field, 2 + len(atoms))


def test_divisors_of_unused_modes_come_last_unless_they_involve_an_input():
    modes = {
        "c": {"x": "u*(x + 3)^-1"},
        "b": {"x": "u + 1/(x + 2) + 1/(u + 1/(x + 5))"},
        "z": {"x": "1/(x + u)"},
    }
    document = changed(plant({"x": "0"}), {"dynamics": ABSENT, "modes": modes, "inputs": {"u": ["0", "9"]}})
    model = Model.build(read_problem(document, Budget()), [("z", {"u": fmpq(7)})], Budget())
    assert atoms_of(model) == [f"reciprocal z1 + {k}" for k in (7, 2, 5, 3)]


def test_every_equation_of_an_unused_mode_is_searched_for_divisors_alone():
    modes = {"used": {"x": "0", "y": "0"}, "idle": {"x": "sin(x)", "y": "1/y"}}
    document = changed(plant(modes["used"]), {"dynamics": ABSENT, "modes": modes})
    assert atoms_of(Model.build(read_problem(document, Budget()), [("used", {})], Budget())) == [
        "reciprocal z2"
    ]


def test_the_ring_can_fill_up_to_the_limit_on_variables():
    model = model_for({"x": " + ".join(f"1/(x + {k})" for k in range(499))})
    assert model.ring.nvars() == 500


def value_of(poly, point):
    return mpmath.fsum(
        mpmath.mpf(int(c.p))
        / int(c.q)
        * mpmath.fprod(v ** int(e) for v, e in zip(point, powers, strict=False) if e)
        for powers, c in poly.terms()
    )


@pytest.mark.parametrize("seed", range(30))
def test_fields_and_two_derivatives_agree_with_sympy(seed):
    rng, symbols = random.Random(seed), sympy.symbols("x y")
    dynamics = {name: expression(rng, ["x", "y"], depth=2) for name in "xy"}
    model = model_for(dynamics, center={"x": rng.choice(["0", "1/3"]), "y": rng.choice(["0", "-2"])})
    speeds = [sympy.sympify(text, rational=True) for text in dynamics.values()]
    x, y = model.ring.gens()[:2]
    found, expected = [x**2 + 3 * x * y - y], [sympy.sympify("x^2 + 3*x*y - y")]
    for _ in range(2):
        found.append(model.rate(found[-1], 0))
        expected.append(sum(expected[-1].diff(s) * speed for s, speed in zip(symbols, speeds, strict=True)))
    with mpmath.workdps(120):
        point = [mpmath.mpf(rng.uniform(-2, 2)) for _ in symbols]
        truths = sympy.lambdify(symbols, speeds + expected, "mpmath")(*point)
        for kind, argument in model.atoms:
            inner = value_of(argument, point)
            point.append(1 / inner if kind == "reciprocal" else getattr(mpmath, kind)(inner))
        for poly, truth in zip(model.fields[0] + found, truths, strict=True):
            assert mpmath.almosteq(value_of(poly, point), truth, 1e-60, 1e-60)
