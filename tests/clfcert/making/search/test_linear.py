import numpy as np

from clfcert.making.search.disjunctions import Disjunctions
from clfcert.making.search.templates import degenerate_templates, taylor_field
from clfcert.numeric.clock import Clock
from tests.clfcert.problems import example, plant_of, problem


def test_z3_picks_among_alternatives():
    far_from_zero = (np.array([[1.0], [-1.0]]), np.array([-2.0, -3.0]))
    with Disjunctions(Clock(60)) as solver:
        above = (np.array([[-1.0]]), np.array([0.0]))
        assert solver.solve([far_from_zero, above], 1)[0] >= 2.999
        assert solver.solve([far_from_zero, above, (np.array([[1.0]]), np.array([1.0]))], 1) is None


def test_terms_larger_than_phi_cancel_exactly_in_a_degenerate_template():
    plant = plant_of(example("cubic-damping"))
    (template, _), *_ = degenerate_templates(plant, [4], [(4, 6)])
    assert template.lowest_powers == [2, 4]
    assert all(poly[(2, 0)] == 6 * poly[(0, 4)] for poly in template.polys)


def test_taylor_series_of_waves_and_quotients():
    asked = problem(
        {"x": "sin(x - 1)/x + cos(x - 1) - 1"}, {"x": [0, 2]}, goal={"kind": "asymptotic", "center": {"x": 1}}
    )
    assert str(taylor_field(plant_of(asked), 0, 3)[0]) == "5/6*z1^3 - 3/2*z1^2 + z1"
