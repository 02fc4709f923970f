from dataclasses import replace

import numpy as np
import pytest

from clfcert.making.search.actions import blending_plans
from clfcert.making.search.design import Design, Policy
from clfcert.making.search.lyapunov import Polynomial, Quadratic
from clfcert.making.search.riccati import riccati
from clfcert.making.search.templates import full_template
from clfcert.making.search.witnesses import CAREFUL, Witnesses
from tests.clfcert.problems import example, plant_of, problem


def test_ascent_finds_a_ridge_far_too_thin_to_sample():
    # Where the input has no effect, x = -y/4 and the rate of V is -V/2, however strong the input.
    integrator = problem({"y": "x", "x": "u"}, {"y": 1, "x": 1}, {"u": [-1e5, 1e5]})
    plant = plant_of(integrator, blending_plans(integrator)[0])
    V = Quadratic.of_spread(np.zeros(2), np.linalg.inv([[1, 0.25], [0.25, 1]]))
    worst = Witnesses(Design.decrease, 2, np.random.default_rng(0)).worst(
        Design(plant, V, np.ones(2)), CAREFUL
    )
    assert worst[0] == pytest.approx(-0.5, rel=1e-3)


@pytest.mark.parametrize("ratio", [Design.curvature, Design.drift, Design.rates, Design.decrease])
def test_closed_forms_agree_with_ascent(ratio):
    plant = plant_of(example("08"))
    V = Quadratic(np.array([0.02, -0.01, 0.03]), np.array([[0.5, 0, 0], [0.1, 0.6, 0], [-0.2, 0.1, 0.4]]))
    design = Design(plant, V, np.array([1, 0.5]), inner=0.05, policy=Policy(np.array([0.3, 0.7])))
    same = replace(design, V=Polynomial.nearest(full_template(plant, 2), V))
    by_formula, by_ascent = (
        Witnesses(ratio, 3, np.random.default_rng(0), ratio is not Design.decrease).worst(d, CAREFUL)
        for d in (design, same)
    )
    assert by_formula == pytest.approx(by_ascent, rel=0.01)


def test_riccati_solves_its_equation_or_declines():
    A, B = np.array([[0.0, 1], [3, 0]]), np.array([[0.0], [1]])
    P = riccati(A, B, np.eye(2))
    assert pytest.approx(np.zeros((2, 2)), abs=1e-8) == A.T @ P + P @ A - P @ B @ B.T @ P + np.eye(2)
    assert riccati(A, B[:, :0], np.eye(2)) is None
