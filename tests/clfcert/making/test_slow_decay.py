"""Plants whose linearisation is critical, in directions that no axis shows."""

import random
import re

import pytest
from flint import fmpq, fmpq_mat

from clfcheck.spec import read_spec
from tests.clfcert.problems import ROOT, certified, problem, share

PLANTS = {
    "straight": {"x": "-x^3", "y": "-y"},
    "coupled": {"x": "-x*y", "y": "x^2 - y"},
    "curved": {"x": "-x^3*y", "y": "x^2 - y"},
    "sine": {"x": "-y", "y": "3*x^5 - sin(y)"},
    "slow-sine": {"x": "sin(x) - x + y^2", "y": "-y"},
    "two-paces": {"x": "-x^3", "y": "-y^5"},
    "rotating": {"x": "-y - x^3", "y": "x - y^3", "z": "x*y - z"},
    "two-slow": {"x": "-x^3 + y*z", "y": "-y^3", "z": "-z + x^2"},
}
HIDDEN_CURVE = {"x": "y - x^2 - x^5", "y": "x^2 - y + 2*x*(y - x^2 - x^5)"}


def turned(equations, seed):
    """The same plant in new variables, of which the old ones are a random rational mix."""
    rng, old = random.Random(seed), list(equations)
    new = [f"s{k}" for k in range(len(old))]
    while True:
        mix = fmpq_mat([[fmpq(rng.randint(-4, 4), rng.randint(2, 4)) for _ in old] for _ in old])
        if abs(mix.det()) >= fmpq(1, 2):
            break

    def combined(row, terms):
        return "(" + " + ".join(f"({weight})*({term})" for weight, term in zip(row, terms, strict=True)) + ")"

    images = {name: combined(row, new) for name, row in zip(old, mix.tolist(), strict=True)}
    fields = [re.sub(r"\b[xyz]\b", lambda name: images[name[0]], text) for text in equations.values()]
    dynamics = {name: combined(row, fields) for name, row in zip(new, mix.inv().tolist(), strict=True)}
    return problem(dynamics, dict.fromkeys(new, 1))


def case(name):
    return read_spec(ROOT / "tests/cases/search" / f"{name}.toml")


@pytest.mark.parametrize("name", PLANTS)
def test_slow_decay_is_proved_after_a_random_change_of_variables(name):
    assert share(certified(turned(PLANTS[name], seed=len(name)))) > 0


@pytest.mark.parametrize(
    ("name", "least"), [("slow-diagonal", 0.76), ("cubic-coupled", 0.74), ("slow-with-a-sine", 0.1)]
)
def test_slow_decay_keeps_a_fair_basin(name, least):
    assert share(certified(case(name))) > least


@pytest.mark.parametrize(
    ("asked", "V"),
    [
        (case("cubic-coupled"), "x^4 + y^2"),
        (case("slow-diagonal"), "x^2 + y^2"),
        (problem(HIDDEN_CURVE, {"x": 1, "y": 1}), "(y - x^2)^2 + (x + y - x^2)^2"),
    ],
)
def test_a_true_candidate_is_proved(asked, V):
    assert share(certified(asked, candidate=V)) > 0.01


def test_light_damping_reaches_a_small_target():
    assert certified(case("light-damping"))["claim"]["target_level"]
