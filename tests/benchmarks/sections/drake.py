"""Regions of attraction of polynomial plants with no input, against Drake's RegionOfAttraction."""

import json
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from flint import fmpq_mpoly as Poly

from clfcheck.core.limits import Budget
from clfcheck.core.model import Model
from clfcheck.core.problem import Problem
from clfcheck.spec import problem_from_dict, read_spec
from tests.families import oscillators, spec_text

from ..bench import ROOT, Bench
from ..findings import Findings, cell, folded, table, time_of
from ..sampling import basin_share, load

TEXTBOOK = {
    "cubic-line": {"x": "-x + x^3"},
    "softening-spring": {"x": "y", "y": "-x + x^3/3 - y"},
    "quadratic-spring": {"x": "y", "y": "-x + x^2 - 0.5*y"},
    "bilinear-saddle": {"x": "-2*x + x*y", "y": "-y + x*y"},
    "unstable-circle": {"x": "-y + x*(x^2 + y^2 - 1)", "y": "x + y*(x^2 + y^2 - 1)"},
    "three-states": {"x": "-x + y*z^2", "y": "-y + x*y", "z": "-z"},
}
DOMAIN_MARGIN = 1.25  # The domain is this many times the bounding box of Drake's basin.
CHECKED_LEVEL = "0.999"  # Drake's level 1 is on the very edge, where its solver's last digit would decide.
CHECK_SECONDS = 20
VERDICTS = {"valid": "confirmed", "invalid": "refuted"}
Terms = list[tuple[list[int], float]]


def drake(bench: Bench) -> Findings:
    probe = "import pydrake.symbolic, importlib.metadata as m; print(m.version('drake'))"
    found = bench.run("find Drake", [bench.drake_python, "-c", probe], bench.time_limit)
    if not found.succeeded:
        return Findings(["Skipped: install the `drake` extra, or give `--drake-python`."])
    rows, brief, ratios = [], [], []
    for problem, field in _plants():
        spec, answer = _as_asymptotic(problem), _ask_drake(bench, problem.name, field)
        verdict, seconds, share = "no answer", None, None
        if answer is not None:
            spec["domain"] = _domain_around(answer["V"], problem.states)
            claim = _bare_claim(spec, answer["V"], field, CHECKED_LEVEL)
            check = bench.timed_check(bench.write("claim.json", claim), problem.name, "auto", CHECK_SECONDS)
            verdict, seconds = VERDICTS.get(check.message, "undecided"), answer["seconds"]
            share = basin_share(load(bench.write("claim.json", _bare_claim(spec, answer["V"], field, "1"))))
        tables: dict[str, dict] = {
            key: spec[key] for key in ("parameters", "dynamics", "domain", "goal") if key in spec
        }
        path = bench.write(f"{problem.name}.toml", spec_text(problem.name, list(problem.states), tables))
        ours = bench.timed_synth(path, "auto", "best", bench.time_limit)
        ratio = (ours.basin_share or 0.0) / share if share else None
        if ratio is not None and verdict != "refuted":
            ratios.append(ratio)
        rows.append([problem.name, verdict, seconds, time_of(ours), share, ours.basin_share, ratio])
        brief.append(
            [problem.name + f" ({verdict})" * (verdict != "confirmed"), seconds, time_of(ours), ratio]
        )
    headings = ("Plant", "Drake's answer", "Drake s", "Ours s", "Drake's share", "Our share", "Ratio")
    findings = Findings(
        [table(headings, rows, text_columns=2)],
        [
            folded(("Plant", "Drake s", "Ours s", "Ratio"), brief, 2),
            f"Drake's version was {found.output.strip()}.",
        ],
    )
    least = min(ratios, default=0.0)
    findings.target(
        "0.95 of Drake's basin, wherever that is not refuted",
        f"at least {cell(least)}, over {len(ratios)} plants",
        least >= 0.95,
    )
    return findings


def _plants() -> Iterator[tuple[Problem, list[Poly]]]:
    textbook = (
        problem_from_dict(
            {
                "name": name,
                "states": list(dynamics),
                "dynamics": dynamics,
                "domain": {state: [-1, 1] for state in dynamics},
                "goal": {"kind": "asymptotic"},
            }
        )
        for name, dynamics in TEXTBOOK.items()
    )
    chains = (problem_from_dict(tomllib.loads(oscillators(states))) for states in (2, 4, 6))
    for problem in (*textbook, *chains, *map(read_spec, sorted(ROOT.glob("specs/*.toml")))):
        if "dynamics" in problem.document and not problem.inputs and not any(problem.center):
            model = Model.build(problem, [("dynamics", {})], Budget())
            if not model.atoms:
                yield problem, model.fields[0]


def _as_asymptotic(problem: Problem) -> dict[str, Any]:
    return problem.document | {"goal": {"kind": "asymptotic"}}


def _ask_drake(bench: Bench, name: str, field: list[Poly]) -> dict[str, Any] | None:
    terms = [[(list(map(int, powers)), float(c)) for powers, c in poly.terms()] for poly in field]
    child = Path(__file__).parents[1] / "drake_child.py"
    command: list[str | Path] = [
        bench.drake_python,
        "-P",
        child,
        bench.write("field.json", json.dumps(terms)),
    ]
    run = bench.run(f"Drake on {name}", command, bench.time_limit)
    if not run.succeeded:
        print(f"    {run.message[-200:]}", file=sys.stderr)
        return None
    return json.loads(run.output.splitlines()[-1])


def _domain_around(V: Terms, states: tuple[str, ...]) -> dict[str, list[str]]:
    """Drake's V is a quadratic form."""
    upper = np.zeros((len(states), len(states)))
    for powers, coefficient in V:
        upper[tuple(np.repeat(np.arange(len(states)), powers))] = coefficient
    reach = DOMAIN_MARGIN * np.sqrt(np.diag(np.linalg.inv((upper + upper.T) / 2)))
    return {state: [f"{-r:.3g}", f"{r:.3g}"] for state, r in zip(states, reach, strict=True)}


def _bare_claim(spec: dict[str, Any], V: Terms, field: list[Poly], level: str) -> str:
    """Drake claims no rate of decay, so this asks for next to none, at the power that the dynamics allow."""
    states = spec["states"]
    power = 1 + min(int(sum(powers)) for poly in field for powers in poly.monoms())
    alpha = " + ".join(f"1e-6*{x}^{power}" for x in states)
    terms = (
        [f"({c:.12g})", *(f"{x}^{p}" for x, p in zip(states, powers, strict=True) if p)] for powers, c in V
    )
    claim = {
        "V": " + ".join(map("*".join, terms)),
        "level": level,
        "alpha": alpha,
        "lambda": "2",
        "dwell_time": None,
        "actions": [{"mode": "dynamics", "epsilon": "1e-3", "phi": alpha}],
    }
    return json.dumps({"format": "clfcert/1", "problem": spec, "claim": claim})
