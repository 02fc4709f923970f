"""Ideal certificates for sets to avoid, general sets, safety and reaching."""

import numpy as np
import pytest

import clfcheck
from clfcert.errors import Impossible, NotFound
from clfcert.making.synthesis import prove
from clfcert.options import Options
from clfcert.using.controller.kinds import Kind
from clfcert.using.report.plane import plane_starts
from clfcert.using.simulation.closed_loop import simulate
from clfcheck.core.certificate import read_certificate
from clfcheck.core.errors import Unreadable
from clfcheck.core.limits import Budget
from clfcheck.spec import read_spec
from tests.clfcert.claims import read
from tests.clfcert.problems import ROOT, certified, number, problem, share
from tests.clfcheck.goals import TRUE

SINK, CART, SQUARE = {"x": "-x", "y": "-y"}, {"x": "y", "y": "u"}, {"x": 2, "y": 2}
PUSH = {"u": [-1, 1]}


def ball(radius, x=0, y=0):
    return {"radius": radius, "center": {"x": x, "y": y}}


def goal(kind, initial, *avoid, **more):
    return {"kind": kind, "initial": initial, **({"avoid": list(avoid)} if avoid else {}), **more}


def ideal(posed, **options):
    document = certified(posed, **options)
    assert "actions" in document["claim"]
    return document


@pytest.mark.filterwarnings("ignore:.*rounded inward")
@pytest.mark.parametrize("name", ["lorenz-in-a-ball", "curved-wall", "safe-8-states"])
def test_a_case_gets_an_ideal_certificate(name):
    ideal(read_spec(ROOT / f"tests/cases/goals/{name}.toml"))


@pytest.mark.parametrize("more", [{"kind": "asymptotic"}, {"kind": "region", "target": ball(0.2)}])
def test_a_basin_is_lopsided_where_the_start_mirrors_a_wall(more):
    document = ideal(
        problem(SINK, SQUARE, goal=goal(initial=ball(0.2, -0.8), **more) | {"avoid": [ball(0.2, 0.9)]})
    )
    assert "^4" in document["claim"]["V"]


def test_a_lopsided_basin_may_need_an_input():
    asked = goal("asymptotic", ball(0.2, -1.5), {"x": [0.8, 3]})
    ideal(problem({"x": "y", "y": "u - 0.5*x"}, {"x": 3, "y": 3}, {"u": [-2, 2]}, goal=asked))


def test_the_sets_may_be_unions_and_inequalities_away_from_the_centre():
    start = {"any": [ball(0.2, -0.5), {"where": ["x^2 + 4*y^2 <= 0.2", "y >= sin(x)"]}]}
    end = {"any": [{"where": ["(x - 1)^2 + 2*y^2 <= 0.1"]}, {"x": [-2, -1.5], "y": [1, 2]}]}
    asked = goal("region", start, {"where": ["x*y >= 4"]}, target=end)
    ideal(problem({"x": "1 - x + y", "y": "1 - x - y"}, {"x": 4, "y": 3}, goal=asked))


def test_a_safe_set_may_be_a_ring():
    circling = {"x": "-y + x*(1 - x^2 - y^2)", "y": "x + y*(1 - x^2 - y^2)"}
    ideal(problem(circling, SQUARE, goal=goal("safe", ball(0.2, 1), ball(0.3))))


def test_a_safe_set_for_a_filter_is_large_and_has_a_period():
    document = ideal(problem(CART, SQUARE, PUSH, goal=goal("safe", ball(0.3), {"x": [1, 2]})))
    assert (
        0.46 < share(document) < 7 / 12
    )  # No ellipsoid reaches the first; braking distances give the second.
    assert (
        number(document, "target_level") > 0.7 * number(document, "level") and number(document, "period") > 0
    )
    basin = read(document)
    for start in plane_starts(basin, (0, 1), 5):  # A run that stops just short of the inner level must go on.
        assert simulate(basin, Kind.EVENT, start, max_steps=3000, encore=3, brisk=True).ending == "finished"


def test_a_run_may_drift_through_the_target():
    asked = goal("reach", {"x": [-3, -2.5], "y": [-1, 1]}, ball(0.4, -1, 1.2), target=ball(0.7, 1))
    assert (
        "finish" in ideal(problem({"x": "1", "y": "0.3*sin(x) - y"}, {"x": 4, "y": 2}, goal=asked))["claim"]
    )


def test_a_cart_passes_a_gate_at_speed():
    asked = goal("reach", ball(0.2, -2, 0.5), target={"x": [-0.4, 0.4], "y": [0.6, 1.6]})
    document = ideal(problem(CART, {"x": [-3, 2], "y": [-1, 2.5]}, PUSH, goal=asked))
    assert "finish" in document["claim"] and number(document, "dwell_time") > 0


@pytest.mark.parametrize("seed", range(3))
def test_a_planted_safe_set_is_found(seed):
    """Bent coordinates hide a spiral's discs. The wall is outside one of them, and the start inside."""
    rng = np.random.default_rng(seed)
    bend, turn, decay = (round(rng.uniform(*ends), 2) for ends in ((0.3, 0.6), (-2, 2), (0.1, 0.5)))
    z = f"(y - {bend}*x^2)"
    dx = f"(-{decay}*x + ({turn})*{z})"
    equations = {"x": dx, "y": f"-({turn})*x - {decay}*{z} + 2*{bend}*x*{dx}"}
    start, wall = (
        ball(0.1, round(r * np.cos(a), 2), round(r * np.sin(a) + bend * (r * np.cos(a)) ** 2, 2))
        for r, a in zip((0.9, 1.4), rng.uniform(0, 2 * np.pi, 2), strict=True)
    )
    ideal(problem(equations, {"x": 2, "y": 2.5}, goal=goal("safe", start, wall)))


def test_a_candidate_needs_no_least_point():
    asked = goal("reach", {"x": [-3, -2]}, {"x": [-4.6, -4.5]}, target={"x": [0, 2]})
    assert ideal(problem({"x": "1"}, {"x": [-5, 1]}, goal=asked), candidate="-x")["claim"]["finish"]


def test_a_safe_candidate_gets_its_highest_level_or_the_place_where_it_fails():
    posed = problem(SINK, SQUARE, goal=goal("safe", ball(0.2, 0.5), ball(0.5, 0, 1.5)))
    assert 0.98 < number(ideal(posed, candidate="x^2 + y^2"), "level") < 1
    with pytest.raises(NotFound, match=r"in a set to avoid.*Set 1 of `avoid` is in the way"):
        certified(posed, candidate="4*x^2 + y^2")
    with pytest.raises(NotFound, match="no action makes it fall"):
        certified(problem({"x": "x", "y": "-y"}, SQUARE, goal=goal("safe", ball(0.2))), candidate="x^2 + y^2")


def test_a_failure_names_the_set_that_runs_enter():
    asked = goal("reach", ball(0.1, -1.5), ball(0.1, 0, 1), ball(0.2), target=ball(0.4, 1))
    with pytest.raises(NotFound, match="enter set 2 of `avoid`"):
        certified(problem({"x": "1", "y": "-y"}, SQUARE, goal=asked))


@pytest.mark.parametrize("more", [{}, {"controller": {"period": 0.1}}])
@pytest.mark.parametrize(
    ("start", "wall"),
    [
        (ball(0.2, 1), ball(0.3, 1.3, 0.4)),
        (ball(0.5, 1), {"x": [1.3, 2], "y": [0.4, 1]}),
        ({"x": [0.5, 1], "y": [0, 1]}, {"x": [1, 2]}),
        (ball(0.2, 1), {"where": ["sin(x) + y >= 1"]}),
    ],
)
def test_a_start_that_so_much_as_touches_a_wall_is_impossible(start, wall, more):
    with pytest.raises(Impossible, match="initial set meets set 2 of `avoid`"):
        certified(problem(SINK, SQUARE, goal=goal("safe", start, ball(0.1, -1), wall), **more))


def test_a_centre_in_a_wall_is_impossible_only_if_runs_must_go_there():
    with pytest.raises(Impossible, match="centre is in set 1"):
        certified(problem(SINK, SQUARE, goal=goal("asymptotic", ball(0.1, 1), {"x": [-1, 0]})))
    ideal(problem({"x": "1 - x", "y": "-y"}, SQUARE, goal=goal("safe", ball(0.1, 1), {"x": [-1, 0]})))


def test_the_published_loop_refuses_what_it_does_not_know():
    with pytest.raises(Unreadable, match="paper knows no `avoid`"):
        certified(problem(SINK, SQUARE, goal=goal("asymptotic", ball(0.1), ball(0.1, 1))), method="paper")


@pytest.mark.parametrize("name", ["sink", "cross", "shuttle", "flyby"])
def test_a_bare_claim_about_general_sets_is_proved(name):
    document = prove(read_certificate(TRUE[name], Budget()), Options())
    assert clfcheck.check(document, engine="proof").verdict == "valid"
