"""Bare claims for tests, written briefly."""

import json
import tomllib
from pathlib import Path

from clfcheck.core.certificate import read_certificate
from clfcheck.core.limits import Budget
from clfcheck.core.obligations import goals, model_of
from clfcheck.engines.system import system_of

ROOT = Path(__file__).parents[3]
CLAIMS = ROOT / "tests" / "cases" / "claims"
EXPECTED = tomllib.loads((CLAIMS / "expected.toml").read_text())


def given(name):
    return json.loads((CLAIMS / f"{name}.json").read_text())


def fault(name):
    return json.loads((CLAIMS.parent / "faults" / f"{name}.json").read_text())


def squares(states):
    return " + ".join(f"{state}^2" for state in states)


def asymptotic(dynamics, *, V=None, level="1", phi=None, alpha=None, epsilon="1", reach="1", inputs=None):
    """One mode on the cube of this reach. `inputs` lists the values of u in the actions."""
    phi = phi or squares(dynamics)
    action = {"mode": "dynamics", "epsilon": epsilon, "phi": phi}
    problem = {
        "states": list(dynamics),
        "dynamics": dynamics,
        "domain": {state: [f"-({reach})", reach] for state in dynamics},
        "goal": {"kind": "asymptotic"},
    }
    if inputs:
        problem["inputs"] = {"u": [inputs[0], inputs[-1]]}
    claim = {
        "V": V or squares(dynamics),
        "level": level,
        "alpha": alpha or f"({phi})/10",
        "lambda": "5",
        "dwell_time": None,
        "actions": [action | {"input": {"u": u}} for u in inputs] if inputs else [action],
    }
    return {"format": "clfcert/1", "problem": problem, "claim": claim}


def region(states, *, V=None, level="4", target_level="1", target=None, initial=None):
    """Every state decays at rate 1, in the cube of reach 3. A set is a radius, or a range for each state."""

    def shape(value):
        return {"radius": value} if isinstance(value, str) else dict.fromkeys(states, value)

    dynamics = {state: f"-{state}" for state in states}
    document = asymptotic(dynamics, V=V, level=level, phi="1", epsilon="1/100", reach="3")
    document["problem"]["goal"] = {
        "kind": "region",
        "target": shape(target or "2"),
        "initial": shape(initial or "1"),
    }
    document["claim"]["target_level"] = target_level
    return document


def heated_rooms(count, epsilon):
    """A ring of rooms held near 21 degrees. Mode g heats the rooms whose index is g modulo 3."""
    rooms = [f"t{i}" for i in range(count)]

    def mode(heated):
        return {
            room: f"0.05*({rooms[i - 1]} + {rooms[(i + 1) % count]} - 2*{room}) + 0.005*(10 - {room})"
            + f" + 0.01*(50 - {room})" * (i % 3 == heated)
            for i, room in enumerate(rooms)
        }

    modes = {f"heat{g}": mode(g) for g in range(3)} | {"off": mode(None)}
    center = dict.fromkeys(rooms, "21")
    goal = {"kind": "region", "center": center, "target": {"radius": "1"}, "initial": {"radius": "2.5"}}
    constants = {"epsilon": epsilon, "phi": "1", "lambda1": "30", "lambda2": "0"}
    claim = {"V": squares(f"({room} - 21)" for room in rooms), "level": "25", "target_level": "1"}
    claim |= {"alpha": "1", "lambda": "5", "dwell_time": "1e-6"}
    return {
        "format": "clfcert/1",
        "problem": {
            "states": rooms,
            "modes": modes,
            "domain": {r: ["16", "26"] for r in rooms},
            "goal": goal,
        },
        "claim": claim | {"actions": [{"mode": name, **constants} for name in modes]},
    }


def goal_of(document, name):
    """A goal of a claim, and its model."""
    certificate = read_certificate(document, Budget())
    model = model_of(certificate.problem, certificate.claim, Budget())
    return next(goal for goal in goals(model, certificate.claim) if goal.name == name), model


def system(document, name):
    return system_of(*goal_of(document, name), Budget())


def finish(steps):
    """Run a pausable computation to its end."""
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return stop.value
