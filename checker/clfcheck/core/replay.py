"""Checking a certificate by its proof, from start to finish."""

from collections.abc import Iterator
from typing import NamedTuple

from ..aids.formats import refuse_newer_steps, refuse_older_format
from .arithmetic import arithmetic_failures
from .certificate import Certificate
from .errors import Rejected, need
from .goals import Goal
from .limits import Budget
from .obligations import goals, model_of
from .rules import Replay


class Failure(NamedTuple):
    """With a `goal`, its proof is broken. Without one, the claim is false as a matter of arithmetic."""

    obligation: str
    reason: str
    goal: Goal | None = None


def replay_failures(certificate: Certificate, budget: Budget) -> Iterator[Failure]:
    """Everything that stands between the certificate and `valid`: it is valid if this ends with nothing."""
    problem, claim, proof = certificate.problem, certificate.claim, certificate.proof or {}
    for obligation, reason in arithmetic_failures(problem, claim, budget):
        yield Failure(obligation, reason)
    model = model_of(problem, claim, budget)
    replay, novelties = Replay(model), budget.novelties
    for goal in goals(model, claim):
        try:
            need(goal.name in proof, "the proof has no steps for this goal")
            refuse_newer_steps(certificate.document, goal.name)
            replay.prove(goal, proof[goal.name])
            refuse_older_format(certificate.document, 1 + (budget.novelties > novelties))
        except Rejected as error:
            yield Failure(goal.obligation, f"{goal.name}: {error}", goal)
