import numpy as np
import pytest
from scipy.optimize import nnls

from clfcert.using.controller.feedback import FeedbackLaw
from clfcert.using.controller.projection import nearest_point
from tests.clfcert.claims import basin_of, read, triangle


def assert_nearest(point, target, normals, bounds):
    """The optimality conditions: feasible, and pulled only against faces that it touches."""
    slack = bounds - normals @ point
    assert slack.min() >= -1e-10
    touching = np.vstack([normals[slack < 1e-9], np.zeros(len(point))])
    assert nnls(touching.T, target - point)[1] <= 1e-8


@pytest.mark.parametrize("seed", range(5))
def test_projection_is_optimal_even_with_repeated_and_opposite_faces(seed):
    random = np.random.default_rng(seed)
    for _ in range(60):
        size = random.integers(1, 6)
        normals = random.normal(size=(3 * size, size))
        normals = np.vstack([normals, normals[0], -normals[1]])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        bounds = random.uniform(size=len(normals)) * (random.uniform(size=len(normals)) < 0.7)
        target = 3 * random.normal(size=size)
        assert_nearest(nearest_point(target, normals, bounds, np.zeros(size)), target, normals, bounds)


def test_feedback_rests_at_the_input_that_holds_the_centre():
    law = FeedbackLaw(basin_of("hover").model)
    w, velocity = law.solve(np.zeros(1))
    assert (law.inputs.unscale(w), velocity) == (9.81, 0)


def test_the_holding_input_is_admissible_when_the_smallest_one_is_not():
    document = triangle()
    document["problem"] |= {"dynamics": {"x": "u - v + 2.5", "y": "-y"}}
    assert read(document).model.affine.inputs.origin == pytest.approx([-1, 1.5])


def test_the_holding_input_is_admissible_when_the_linear_program_fails():
    document = triangle()
    document["problem"] |= {"dynamics": {"x": "u - v + 1e30", "y": "-y"}}
    u, v = read(document).model.affine.inputs.origin
    assert -1 <= u <= 3 and -1 <= v <= 2 and u + v <= 1 + 1e-12


def test_the_filter_gives_the_nearest_input_that_keeps_the_certified_rate():
    law, random = FeedbackLaw(basin_of("triangle").model), np.random.default_rng(0)
    unit, changed = np.array([2, 1.5]), 0
    for _ in range(300):
        x, wanted = random.uniform(-0.7, 0.7, 2), random.uniform(-2, 3, 2)
        u = law.filter(x, wanted)
        # The box, u + v <= 1, and V' = 0.6 V + 2 x.u <= -(0.75/5) V.
        normals = np.array([[1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], 2 * x])
        bounds = np.array([3, 2, 1, 1, 1, -0.75 * x @ x])
        assert_nearest(u / unit, wanted / unit, normals * unit, bounds)
        assert np.array_equal(u, wanted) == (normals @ wanted <= bounds).all()
        changed += not np.array_equal(u, wanted)
    assert 0 < changed < 300


@pytest.mark.parametrize("name", ["triangle", "triangle-region", "oscillator"])
@pytest.mark.parametrize("wanted", [None, 0.9])
def test_the_input_is_continuous_across_the_basin(name, wanted):
    basin = basin_of(name)
    law, ends = FeedbackLaw(basin.model), basin.starts(2)
    wanted = wanted and np.full(len(basin.model.problem.inputs), wanted)

    def solve(share):
        return law.solve(ends[0] + share * (ends[1] - ends[0]) + [0, 0.4 * share * (1 - share)], wanted)[0]

    # Close in on the largest change. A jump would stay as large however short the interval.
    low, high = 0.0, 1.0
    for _ in range(6):
        shares = np.linspace(low, high, 101)
        changes = np.abs(np.diff([solve(share) for share in shares], axis=0)).max(axis=1)
        low, high = shares[changes.argmax() :][:2]
    assert changes.max() < 1e-5


def test_deep_in_the_target_the_filter_leaves_the_input_alone():
    law, wanted = FeedbackLaw(basin_of("triangle-region").model), np.array([0.3, 0.1])
    assert np.array_equal(law.filter(np.array([0.1, 0.05]), wanted), wanted)


def test_outside_the_basin_the_input_is_admissible_and_pushes_back():
    law = FeedbackLaw(basin_of("triangle").model)
    assert law.inputs.unscale(law.solve(np.array([9.0, 9.0]))[0]) == pytest.approx([-1, -1])
