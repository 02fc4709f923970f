"""The published loop, from a problem to a checked certificate."""

from pathlib import Path

import pytest

import clfcheck
from clfcert.errors import NotFound
from clfcert.making.synthesis import synthesize
from clfcert.options import Options
from clfcheck.spec import problem_from_dict, read_spec

SPECS = Path(__file__).parents[4] / "specs"
FIRST = Options(method="paper", stop_at_first=True)


def planar(x: str, y: str, goal: dict) -> object:
    return problem_from_dict(
        {
            "name": "planar",
            "states": ["x", "y"],
            "dynamics": {"x": x, "y": y},
            "domain": {"x": [-1, 1], "y": [-1, 1]},
            "goal": goal,
        }
    )


@pytest.mark.parametrize("name", ["01-linear-2d", "04-polynomial-2d", "09-heater-3"])
def test_switched_systems_get_valid_certificates_with_a_dwell_time(name):
    problem = read_spec(SPECS / f"{name}.toml")
    document = synthesize(problem, FIRST)
    assert clfcheck.check(document, engine="proof", spec=problem).verdict == "valid"
    assert document["origin"]["method"] == "paper"
    assert document["claim"]["dwell_time"] is not None


@pytest.mark.parametrize(
    ("coupling", "goal"),
    [
        ("3*sin(y)", {"kind": "asymptotic"}),
        ("3*y", {"kind": "region", "target": {"radius": 0.2}, "initial": {"radius": 0.3}}),
    ],
)
def test_witnesses_lead_away_from_a_round_v_that_fails(coupling, goal):
    document = synthesize(planar(f"-x + {coupling}", "-y", goal), Options(method="paper"))
    assert clfcheck.check(document, engine="proof").verdict == "valid"


def test_no_constant_mix_of_inputs_stabilises_the_oscillator():
    with pytest.raises(NotFound, match="no quadratic V about the centre satisfies"):
        synthesize(read_spec(SPECS / "15-harmonic-oscillator.toml"), FIRST)
