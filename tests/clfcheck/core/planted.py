"""Valid certificates of any size, built without the synthesizer."""

import itertools
import random
from operator import mul
from typing import Any

from flint import fmpq, fmpq_mat

from clfcheck.core.algebra import ring_of

Document = dict[str, Any]
AT_SIGHT = [{"rule": "squares", "terms": [{"facts": ["fails1"], "weight": "1"}], "remainder": {"basis": []}}]


def _small(rng: random.Random, size: int) -> str:
    """A signed term of eight digits, so small that `size` of them cannot outweigh a diagonal of ones."""
    return f"{rng.choice('+-')} {rng.randrange(10**7, 10**8)}e-{9 + len(str(size))}"


def _dense_bowl(states: list[str], rng: random.Random) -> str:
    pairs = itertools.combinations_with_replacement(states, 2)
    return " + ".join(f"{x}^2" for x in states) + "".join(
        f" {_small(rng, len(states))}*{x}*{y}" for x, y in pairs
    )


def _region_certificate(problem: Document, claim: Document, goals: Document, variables: int) -> Document:
    """Adds a box for the domain and the target, with the levels and the proofs that go with them."""
    states = problem["states"]
    target = {x: ["-1.2", "1.2"] for x in states}
    problem |= {
        "domain": {x: ["-4", "4"] for x in states},
        "goal": {"kind": "region", "initial": {"radius": "2"}, "target": target},
    }
    claim |= {"level": "9", "target_level": "1", "alpha": "1", "lambda": "2"}
    goals |= {"phi.1": AT_SIGHT, "initial": [_quadratic({"fails1": "1", "ball": "2", "": "1/2"}, variables)]}
    for face in (f"{side}{i + 1}" for i in range(len(states)) for side in ("low", "high")):
        goals[f"contained.{face}"] = [{"rule": "ellipsoid", "inside": "fails1", "beyond": "face"}]
        goals[f"target.{face}"] = [{"rule": "ellipsoid", "inside": "level", "beyond": "fails1"}]
    return {"format": "clfcert/1", "problem": problem, "claim": claim, "proof": {"goals": goals}}


def _quadratic(weights: dict[str, str], variables: int) -> Document:
    terms = [{"facts": name.split(), "weight": weight} for name, weight in weights.items()]
    return {"rule": "squares", "terms": terms, "remainder": {"basis": ["1", *ring_of(variables).names()]}}


def affine_modes(size: int, modes: int, coupled: int, seed: int = 0) -> Document:
    """An even number of affine modes in which each state feels `coupled` others, and a dense quadratic V."""
    rng, states = random.Random(seed), [f"x{i + 1}" for i in range(size)]

    def speed(q: int, i: int) -> str:
        others = "".join(f" {_small(rng, size)}*{states[(i + k) % size]}" for k in range(coupled))
        return f"-{states[i]}{others}" + f" + {(-1) ** q}" * (i == q // 2 % size)

    fields = {f"m{q}": {x: speed(q, i) for i, x in enumerate(states)} for q in range(modes)}
    actions = [{"mode": m, "epsilon": "1/4", "phi": "1", "lambda1": "100", "lambda2": "0"} for m in fields]
    claim = {"V": _dense_bowl(states, rng), "dwell_time": "1/800", "actions": actions}
    mix = {f"fails{q + 1}": f"1/{modes}" for q in range(modes)}
    goals = {"decrease": [_quadratic(mix | {"outside": "1"}, size)]}
    for q in range(1, modes + 1):
        goals |= {
            f"curvature.{q}": [_quadratic({"fails1": "1", "level": "10"}, size)],
            f"drift.{q}": AT_SIGHT,
        }
    return _region_certificate({"states": states, "modes": fields}, claim, goals, size)


def coupled_waves(links: int, seed: int = 0) -> Document:
    """2*links states, 4*links - 2 atoms, an action at each corner of the inputs, and `sum` steps."""
    rng, dynamics, inputs = random.Random(seed), {}, [f"u{i}" for i in range(links)]
    for i in range(links):
        pulls = "".join(f" + sin(a{j} - a{i})/50" for j in (i - 1, i + 1) if 0 <= j < links)
        dynamics |= {f"a{i}": f"w{i}/10 - a{i}", f"w{i}": f"sin(a{i})/50 - w{i}{pulls} + u{i}"}
    corners = [
        dict(zip(inputs, corner, strict=True)) for corner in itertools.product(("-1", "1"), repeat=links)
    ]
    actions = [{"mode": "dynamics", "input": corner, "epsilon": "1/4", "phi": "1"} for corner in corners]
    steps, names, variables = [], [f"fails{q + 1}" for q in range(len(actions))], 6 * links - 2
    while len(names) > 1:
        terms = [{"facts": [names.pop(0)], "weight": "1/2"} for _ in range(2)]
        names.append(f"mix{len(steps)}")
        steps.append({"rule": "sum", "name": names[-1], "terms": terms})
    last = _quadratic({names[0]: "1", "outside": "1"}, variables)
    last["terms"] += [
        {"facts": [f"circle.z{k}"], "times": "-1/50"} for k in range(2 * links + 1, variables, 2)
    ]
    last["frame"] = [f"{z}/2 + 1/3" for z in ring_of(variables).names()]
    problem = {"states": list(dynamics), "inputs": {u: ["-1", "1"] for u in inputs}, "dynamics": dynamics}
    claim = {"V": _dense_bowl(list(dynamics), rng), "dwell_time": None, "actions": actions}
    return _region_certificate(problem, claim, {"decrease": [*steps, last]}, variables)


def dense_squares(size: int, rows: int, seed: int = 0) -> Document:
    """A stable plant, and a proof with a lemma that is a sum of `rows` dense squares in a dense frame."""
    rng, ring = random.Random(seed), ring_of(size)
    z, one = ring.gens(), ring.constant(1)
    basis = [a * b * c for a, b, c in itertools.combinations_with_replacement([one, *z], 3)][:rows]
    lower = [[rng.randrange(10**8) + 10**8 * rows * (i == j) for j in range(i + 1)] for i in range(rows)]
    total = sum(
        basis[i] * sum(basis[j] * entry * (1 if i == j else 2) for j, entry in enumerate(row))
        for i, row in enumerate(lower)
    )
    change = fmpq_mat([[fmpq(rng.randrange(-99, 100), 100) for _ in z] for _ in z])
    forward, back = ([sum(map(mul, row, z)) for row in matrix.tolist()] for matrix in (change, change.inv()))
    step = {
        "rule": "squares",
        "frame": list(map(str, back)),
        "terms": [{"facts": ["contrary"], "weight": "1"}, {"facts": [], "weight": "1"}],
        "remainder": {"basis": list(map(str, basis)), "rows": [" ".join(map(str, row)) for row in lower]},
    }
    lemma = {"rule": "lemma", "name": "large", "positive": str(total.compose(*forward) + 1), "proof": [step]}
    document = affine_modes(size, 2, 1, seed)
    document["proof"]["goals"]["decrease"].insert(0, lemma)
    return document
