import math
from fractions import Fraction

import pytest

from clfcert.errors import NotFound
from clfcert.making.synthesis import synthesize
from clfcert.options import Options
from clfcert.storage import certificate_bytes
from clfcheck.core.errors import OutOfTime
from clfcheck.spec import problem_from_dict, read_spec
from tests import families
from tests.clfcert.problems import certified, example, number, problem, region, share

PLANE = {"x": 1, "y": 1}


@pytest.mark.parametrize(
    ("name", "reference"),
    [("01", 0.785), ("05", 0.522), ("06", 0.524), ("15", 0.785), ("16", 0.785), ("17", 0.785), ("18", 0.78),
     ("19", 0.784), ("20", 0.524), ("21", 0.307)],
)  # fmt: skip
def test_basins_come_near_the_floating_point_references(name, reference):
    assert 0.8 * reference <= share(certified(example(name))) <= 1.01 * reference


@pytest.mark.parametrize("name", ["02", "03", "04", "08", "09", "buck"])
def test_region_goals_get_a_dwell_time_and_a_period_and_beat_the_first_certificate(name):
    best, first = certified(example(name)), certified(example(name), stop_at_first=True)
    assert 0 < number(best, "period") <= number(best, "dwell_time")
    assert number(best, "dwell_time") > 5 * number(first, "dwell_time")


@pytest.mark.parametrize("name", ["14", "22", "cart-pole", "pendulum-hanging", "van-der-pol-reversed"])
def test_larger_examples_get_a_first_certificate(name):
    assert share(certified(example(name), stop_at_first=True)) > 0


@pytest.mark.parametrize("name", ["cubic-damping", "unstable-spirals"])
def test_the_degree_rises_unasked_when_no_quadratic_exists(name):
    assert "^4" in certified(example(name))["claim"]["V"]
    with pytest.raises(NotFound):
        certified(example(name), degree=2)


@pytest.mark.parametrize(("name", "least"), [("15", 0.80), ("19", 0.85)])
def test_a_quartic_covers_more_than_any_ellipse(name, least):
    assert share(certified(example(name), degree=4)) > least


def test_the_same_seed_gives_the_same_bytes():
    first, second = (certificate_bytes(certified(example("03"), seed=5)) for _ in range(2))
    assert first == second


def test_the_best_so_far_is_returned_when_time_runs_out():
    seen = []

    def stop_after_one(document):
        seen.append(document)
        raise OutOfTime

    assert synthesize(example("01"), Options(), on_improvement=stop_after_one) is seen[0]


def test_hover_needs_an_input_that_is_not_zero():
    equations = {"z": "v", "v": "cos(a)*(f1 + f2)/0.5 - 9.81", "a": "w", "w": "60*(f1 - f2)"}
    hover = problem(equations, {"z": 2, "v": 3, "a": 1, "w": 6}, {"f1": [0, 6], "f2": [0, 6]})
    assert len(certified(hover, stop_at_first=True)["claim"]["actions"]) == 4


def test_the_input_that_holds_the_centre_may_be_irrational():
    goal = {"kind": "asymptotic", "center": {"a": 1}}
    arm = problem(
        {"a": "w", "w": "-9.81*sin(a) + u"}, {"a": [-0.5, 2.5], "w": 4}, {"u": [-12, 12]}, goal=goal
    )
    assert share(certified(arm)) > 0.6


def test_the_corners_of_an_input_polytope_become_the_actions():
    inputs, equations = {"u": [-1, 1], "v": [-1, 1]}, {"x": "0.2*x + u", "y": "x*y + v"}
    document = certified(problem(equations, PLANE, inputs, input_constraints=["u + v <= 1"]))
    corners = {tuple(map(Fraction, action["input"].values())) for action in document["claim"]["actions"]}
    assert corners == {(-1, -1), (-1, 1), (0, 1), (1, -1), (1, 0)}


def test_continuous_inputs_get_a_dwell_time_where_the_goal_admits_one():
    damped = problem({"x": "y", "y": "-x - y + x^3 + u"}, {"x": 2, "y": 2}, {"u": [-1, 1]})
    assert number(certified(damped), "dwell_time") > 0
    unstable = problem({"x": "x + u"}, {"x": 1}, {"u": [-2, 2]})
    assert certified(unstable)["claim"]["dwell_time"] is None
    to_a_region = problem({"x": "x + u"}, {"x": 1}, {"u": [-2, 2]}, goal=region(0.1, 0.5))
    assert number(certified(to_a_region), "dwell_time") > 0.01


def test_modes_may_each_have_inputs():
    modes = [{"x": "x + u", "y": "-y"}, {"x": "-2*x", "y": "0.5*y + u*x"}]
    assert number(certified(problem(modes, PLANE, {"u": [-1, 1]})), "dwell_time") > 0


def test_units_and_a_far_centre_do_not_change_the_basin():
    plain = problem({"x": "y", "y": "-x + x^3 + u"}, {"x": 2, "y": 2}, {"u": [-1, 1]})
    scaled = problem(
        {"p": "1e6*(q - 0.002)", "q": "1e-3*(-(p - 1e9)/1000 + ((p - 1e9)/1000)^3 + 1e-6*u)"},
        {"p": ["1e9 - 2000", "1e9 + 2000"], "q": [0, 0.004]},
        {"u": [-1e6, 1e6]},
        goal={"kind": "asymptotic", "center": {"p": "1e9", "q": 0.002}},
    )
    assert share(certified(scaled)) == pytest.approx(share(certified(plain)), rel=0.02)


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "y", "y": "-x - y^3"},
        {"x": "y", "y": "-x^3 - y"},
        {"x": "sin(x) - x", "y": "-y"},
        [{"x": "-2*x^3", "y": "y^3"}, {"x": "x^3", "y": "-2*y^3"}],
    ],
)
def test_slower_than_exponential_decay_gets_higher_powers(equations):
    document = certified(problem(equations, PLANE))
    assert "^4" in document["claim"]["alpha"]
    assert share(document) > 0.3


@pytest.mark.parametrize(
    ("asked", "least"),
    [
        (problem({"x": "-1e6*x + y", "y": "-1e-6*y"}, PLANE), 0.7),
        (problem([{"x": "-2e6*x", "y": "1e-6*y"}, {"x": "1e6*x", "y": "-2e-6*y"}], PLANE), 0.7),
        (
            problem(
                {"x": "v", "v": "9*sin(x) + a", "a": "1e4*(u - a)"},
                {"x": 1, "v": 3, "a": 20},
                {"u": [-20, 20]},
            ),
            0.3,
        ),
        (problem({"x": "-x + 1e6*x^3"}, {"x": 1000}), 0.9e-6),
    ],
)
def test_time_scales_and_sizes_far_apart(asked, least):
    assert share(certified(asked)) > least


def test_constants_are_tight_even_if_the_first_basin_is_the_largest():
    # With V = x^2 + y^2 the best action has V' = -V at worst, and V'' is at most 16 V.
    modes = [{"x": "-2*x", "y": "y"}, {"x": "x", "y": "-2*y"}]
    for action in certified(problem(modes, PLANE))["claim"]["actions"]:
        assert float(action["epsilon"]) > 0.85
        assert float(action["lambda1"]) < 17


def test_a_target_larger_than_the_region_of_attraction():
    document = certified(problem({"x": "-x + x^3"}, {"x": 3}, goal=region(2, 0.5)))
    assert 0.5 / 3 < share(document) < 1 / 3


def test_nested_quotients():
    equations = {"x": "-x/(1 + x^2) + y", "y": "-y/(1 + 1/(2 + x^2))"}
    assert share(certified(problem(equations, {"x": 3, "y": 3}))) > 0.5


def test_the_basin_stops_short_of_a_pole():
    document = certified(problem({"x": "-x/(1 - x)"}, {"x": 2}))
    assert 0.3 < share(document) < 0.5


def test_an_initial_box_that_no_ellipse_can_hold_gets_a_quartic():
    modes = [{"x": "1 - x", "y": "-y"}, {"x": "-1 - x", "y": "-y"}]
    goal = region(0.2, {"x": [-0.76, 0.76], "y": [-0.76, 0.76]})
    assert "^4" in certified(problem(modes, PLANE, goal=goal))["claim"]["V"]


@pytest.mark.parametrize(
    "text", [families.heated_ring(30), families.dense_affine(16), families.pendulum_chain(4)]
)
def test_larger_systems(text, tmp_path):
    (tmp_path / "spec.toml").write_text(text)
    assert share(certified(read_spec(tmp_path / "spec.toml"), stop_at_first=True)) > 0


def with_search(name, **search):
    return problem_from_dict({**example(name).document, "search": search})


def test_a_requested_dwell_time_is_met_or_the_best_is_named():
    usual = float(number(certified(example("01")), "dwell_time"))
    assert number(certified(with_search("01", dwell_time=1.5 * usual)), "dwell_time") >= 1.5 * usual
    with pytest.raises(NotFound, match=r"the longest dwell time proved is 0\.\d+"):
        certified(with_search("01", dwell_time=100))


def test_the_search_table_fixes_lambda_phi_and_the_template():
    claim = certified(with_search("01", template=["x^2", "y^2"], phi="x^2 + y^2", **{"lambda": 3}))["claim"]
    assert claim["lambda"] == "3"
    assert "x*y" not in claim["V"]
    assert {action["phi"] for action in claim["actions"]} == {"x^2 + y^2"}


def test_a_requested_epsilon_costs_basin():
    usual, eager = certified(example("15")), certified(with_search("15", epsilon=0.5))
    assert min(float(action["epsilon"]) for action in eager["claim"]["actions"]) >= 0.5
    assert share(eager) < share(usual) <= math.pi / 4
