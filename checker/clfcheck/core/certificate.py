"""The certificate format: a problem, a claim about it, and perhaps a proof."""

from dataclasses import dataclass
from typing import Any

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .algebra import Polynomials, constant_of, number
from .document import array, mapping, table, text
from .errors import at, fault
from .limits import Budget, require
from .problem import Problem, read_problem
from .sampled import SampledClaim, read_sampled_claim

FORMATS = ("clfcert/1", "clfcert/2")
PERIODIC_KEYS = ("period", "overshoot_level")


@dataclass(frozen=True)
class Action:
    """`lambda1` and `lambda2` are zero where a claim without a dwell time leaves them out."""

    mode: str
    input: dict[str, fmpq]
    epsilon: fmpq
    phi: Poly
    lambda1: fmpq
    lambda2: fmpq


@dataclass(frozen=True)
class Claim:
    """About an ideal controller. Polynomials are in the states alone."""

    V: Poly
    level: fmpq
    alpha: Poly
    lambda_: fmpq
    actions: tuple[Action, ...]
    dwell_time: fmpq | None = None
    target_level: fmpq | None = None
    period: fmpq | None = None
    overshoot_level: fmpq | None = None

    @property
    def arrival(self) -> fmpq:
        """A time by which the target is reached, if `form` holds."""
        slowest = constant_of(self.alpha) * min(action.epsilon for action in self.actions)
        return self.lambda_ * (self.level - (self.target_level or 0)) / slowest


@dataclass(frozen=True)
class Certificate:
    """`proof` maps the name of each goal to its steps, and is None for a bare claim."""

    document: dict[str, Any]
    problem: Problem
    claim: Claim | SampledClaim
    proof: dict[str, Any] | None


def read_certificate(value: object, budget: Budget) -> Certificate:
    with at("format"):
        if (found := text(mapping(value).get("format", FORMATS[0]))) not in FORMATS:
            raise fault(
                f"this checker reads {' and '.join(FORMATS)}, not {found[:40]!r}; a newer clfcert may read it"
            )
    document = table(value, ("format", "problem", "claim"), ("proof", "origin"))
    with at("problem"):
        problem = read_problem(document["problem"], budget)
    with at("claim"):
        is_sampled = problem.needs_sampling or "stages" in mapping(document["claim"])
        claim = (read_sampled_claim if is_sampled else read_claim)(document["claim"], problem, budget)
    with at("format"):
        if FORMATS.index(found) + 1 < max(problem.version, 1 + is_sampled):
            raise fault(f"this problem or claim needs the format {FORMATS[1]}")
    with at("proof"):
        proof = mapping(table(document["proof"], ["goals"])["goals"]) if "proof" in document else None
    return Certificate(document, problem, claim, proof)


def read_claim(value: object, problem: Problem, budget: Budget) -> Claim:
    algebra = Polynomials(len(problem.states), budget)
    names = problem.names(algebra, {})
    known: dict[str, Poly] = {}  # V often stands again as phi, once for each action.

    def polynomial(entries: dict[str, Any], key: str) -> Poly:
        with at(key):
            if text(entries[key]) not in known:
                known[entries[key]] = algebra.read(entries[key], names)
            return known[entries[key]]

    def constant(entries: dict[str, Any], key: str) -> fmpq:
        with at(key):
            return number(entries.get(key, "0"), problem.parameters, budget)

    def action(value: object, has_dwell_time: bool) -> Action:
        required = ["mode", "epsilon", "phi"] + ["input"] * bool(problem.inputs)
        entries = table(
            value, required + ["lambda1", "lambda2"] * has_dwell_time, ("input", "lambda1", "lambda2")
        )
        with at("mode"):
            if text(entries["mode"]) not in problem.modes:
                raise fault(f"the problem has no mode {entries['mode'][:40]!r}")
        with at("input"):
            given = table(entries.get("input", {}), problem.inputs)
            inputs = {name: constant(given, name) for name in problem.inputs}
        epsilon, lambda1, lambda2 = (constant(entries, key) for key in ("epsilon", "lambda1", "lambda2"))
        return Action(entries["mode"], inputs, epsilon, polynomial(entries, "phi"), lambda1, lambda2)

    required = ["V", "level", "alpha", "lambda", "dwell_time", "actions"]
    if "target" in problem.kind.obligations:
        required += ["target_level", *(PERIODIC_KEYS if mapping(value).keys() & PERIODIC_KEYS else ())]
    claim = table(value, required)
    numbers = {key: constant(claim, key) for key in ("target_level", *PERIODIC_KEYS) if key in claim}
    if claim["dwell_time"] is not None:
        numbers["dwell_time"] = constant(claim, "dwell_time")
    actions = []
    with at("actions"):
        require("actions", len(array(claim["actions"])))
        for index, entry in enumerate(claim["actions"]):
            with at(index):
                actions.append(action(entry, "dwell_time" in numbers))
    V, alpha = polynomial(claim, "V"), polynomial(claim, "alpha")
    return Claim(V, constant(claim, "level"), alpha, constant(claim, "lambda"), tuple(actions), **numbers)
