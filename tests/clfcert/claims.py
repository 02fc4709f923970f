"""Small true claims, written so that together they reach every branch of the controllers."""

import json
from functools import cache
from pathlib import Path

from clfcert.using.controller.basin import Basin
from clfcert.using.controller.model import FloatModel
from clfcheck.core.certificate import read_certificate
from clfcheck.core.limits import Budget

ROOT = Path(__file__).parents[2]
GIVEN = ROOT / "tests/cases/claims"


def given(name):
    return json.loads((GIVEN / f"{name}.json").read_text())


def bare(problem, claim):
    return {"format": "clfcert/1", "problem": problem, "claim": {"lambda": "5", "dwell_time": None} | claim}


def blend(inputs, epsilon, phi):
    return [{"mode": "dynamics", "input": values, "epsilon": epsilon, "phi": phi} for values in inputs]


def relay(x="x", up="up", down="down", name="relay", center="0"):
    """One state, pushed either way. Its dwell time is nearly tight, and is not a multiple of its period."""
    constants = {"epsilon": "0.3", "phi": "1", "lambda1": "2", "lambda2": "0"}
    problem = {
        "name": name,
        "states": [x],
        "modes": {up: {x: "1"}, down: {x: "-1"}},
        "domain": {x: [f"{center} - 2", f"{center} + 2"]},
        "goal": {
            "kind": "region",
            "center": {x: center},
            "initial": {"radius": "1"},
            "target": {"radius": "0.3"},
        },
    }
    claim = {
        "V": f"({x} - {center})^2",
        "level": "3",
        "target_level": "0.04",
        "alpha": "1",
        "dwell_time": "0.12",
    }
    claim |= {"period": "0.07", "overshoot_level": "0.085"}
    return bare(problem, claim | {"actions": [{"mode": mode} | constants for mode in (up, down)]})


def hover():
    """A sine and a quotient, about a centre that only thrust = 9.81 holds."""
    problem = {
        "name": "hover",
        "states": ["h"],
        "inputs": {"thrust": ["0", "15"]},
        "dynamics": {"h": "(thrust - 9.81 + sin(h - 100))/(2 + (h - 100)^2)"},
        "domain": {"h": ["99", "101"]},
        "goal": {"kind": "asymptotic", "center": {"h": "100"}},
    }
    square = "(h - 100)^2"
    actions = blend([{"thrust": "0"}, {"thrust": "15"}], "2", square)
    return bare(problem, {"V": square, "level": "1", "alpha": square, "actions": actions})


def triangle(is_region=False):
    """Two inputs in a triangle, with hardly enough authority at the edge of the basin."""
    problem = {
        "name": "triangle",
        "states": ["x", "y"],
        "inputs": {"u": ["-1", "3"], "v": ["-1", "2"]},
        "input_constraints": ["u + v <= 1"],
        "dynamics": {"x": "0.3*x + u", "y": "0.3*y + v"},
        "domain": {"x": ["-1", "1"], "y": ["-1", "1"]},
        "goal": {"kind": "asymptotic"},
    }
    corners = [{"u": "-1", "v": "-1"}, {"u": "2", "v": "-1"}, {"u": "-1", "v": "2"}]
    claim = {
        "V": "x^2 + y^2",
        "level": "1",
        "alpha": "x^2 + y^2",
        "actions": blend(corners, "0.75", "x^2 + y^2"),
    }
    if is_region:
        problem["goal"] = {"kind": "region", "initial": {"radius": "0.5"}, "target": {"radius": "0.3"}}
        claim |= {"V": "(x - 0.05)^2 + y^2 - 2", "level": "-1.1", "target_level": "-1.96", "alpha": "1"}
        claim["actions"] = blend(corners, "0.2", "1")
    return bare(problem, claim)


CLAIMS = {
    "relay": relay(),
    "far-relay": relay(center="1000000000/3"),
    "hover": hover(),
    "triangle": triangle(),
    "triangle-region": triangle(is_region=True),
    **{name: given(name) for name in ("linear-modes", "oscillator", "sine", "three-rooms")},
}


def read(document):
    """Without checking it: `test_claims.py` has the checker accept each of CLAIMS."""
    certificate = read_certificate(document, Budget())
    return Basin(FloatModel(certificate, certificate.claim))


@cache
def basin_of(name):
    return read(CLAIMS[name])
