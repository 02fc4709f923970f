"""Easing a problem's demands."""

from flint import fmpq

from clfcert.making.diagnosis.edits import edited, resized, without_avoided
from tests.clfcert.problems import problem

GOAL = {"kind": "reach", "initial": {"x": [1, 3]}, "target": {"x": [-1, 0]}, "avoid": [{"y": [3, 4]}]}
CART = problem({"x": "y", "y": "u"}, {"x": 4, "y": 4}, {"u": [-1, 1]}, goal=GOAL)


def test_a_state_that_a_box_leaves_out_shrinks_and_does_not_widen():
    assert edited(CART, resized(CART, "initial", CART.initial, fmpq(1, 2))).initial == (
        (fmpq(3, 2), fmpq(5, 2)),
        (-2, 2),
    )
    assert edited(CART, resized(CART, "target", CART.target, fmpq(3))).target == ((-2, 1), (-4, 4))


def test_the_last_set_to_avoid_takes_its_key_with_it_and_the_problem_stays_as_it_was():
    assert "avoid" not in edited(CART, without_avoided(CART, 0)).document["goal"]
    assert len(CART.document["goal"]["avoid"]) == 1
