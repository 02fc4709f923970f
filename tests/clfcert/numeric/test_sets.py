import numpy as np
import pytest

from clfcert.numeric import FloatSet
from tests.clfcheck.core.support import changed, read
from tests.clfcheck.goals import GOAL, SINK

SETS = [
    ({"radius": "0.5", "center": {"x": "1"}}, lambda x, y: (x - 1) ** 2 + y**2 <= 0.25),
    ({"y": ["0", "0.3"]}, lambda x, y: (y >= 0) & (y <= 0.3)),
    ({"where": ["cos(x)/(3 + y) >= 0.3", "x <= y"]}, lambda x, y: (np.cos(x) / (3 + y) >= 0.3) & (x <= y)),
    (
        {"any": [{"radius": "0.5"}, {"where": ["(x + 1)^2 + y^2 <= 1e-8"]}]},
        lambda x, y: (x - 0.25) ** 2 + y**2 <= 0.25,
    ),
]


def in_floats(written):
    problem = read(changed(SINK, {f"{GOAL}.initial": written, f"{GOAL}.center": {"x": "0.25"}})).problem
    return FloatSet(problem, problem.initial)


@pytest.mark.parametrize(("written", "holds"), SETS)
def test_the_depth_is_nonnegative_exactly_inside(written, holds):
    points = np.random.default_rng(0).uniform(-2, 2, (3000, 2))
    assert holds(*points.T).any()
    assert np.array_equal(in_floats(written).depth(points) >= 0, holds(*points.T))


@pytest.mark.parametrize("written", [written for written, _ in SETS])
def test_the_rim_is_on_the_edge_of_the_set_or_the_domain(written):
    region = in_floats(written)
    rim = region.rim(9, np.random.default_rng(0))
    assert rim.shape == (9, 2) and (region.depth(rim) > -1e-12).all()
    assert ((region.depth(rim) < 1e-9) | (np.abs(rim).max(axis=1) > 2 - 1e-9)).all()


def test_a_step_through_a_thin_wall_meets_it_and_a_step_past_it_does_not():
    wall = in_floats({"x": ["0", "1e-9"], "y": ["0", "1"]})
    before, after = np.array([[-1, 0.5], [-1, 1.5], [-1, 0.5]]), np.array([[1, 0.5], [1, 1.5], [-0.5, 0.5]])
    assert list(wall.is_met(before, after)) == [True, False, False]
