"""The order of attack for a sampled controller: which periods to try, and which laws at each."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from flint import fmpq

from clfcert.numeric.clock import Clock
from clfcert.numeric.decimals import short, text_of
from clfcheck.core.certificate import FORMATS, read_certificate
from clfcheck.core.obligations import goals
from clfcheck.core.problem import Problem
from clfcheck.core.sampled import SampledClaim

from ..record import Document, is_accepted
from .actuation import Actuation, actuations
from .feedback import FeedbackSearch
from .loop import Unmetered
from .proofs import prove_goal
from .writing import Controller

MOST_ACTUATIONS = 4
# Of the plant's shortest time constant, where the spec leaves the period open. The first is a common rule.
USUAL_PERIODS = (0.1, 0.02, 0.004, 0.0005)


class SampledSearch:
    def __init__(self, problem: Problem, clock: Clock, progress: Callable[[str], None]) -> None:
        self.problem, self.clock, self.progress = problem, clock, progress

    @cached_property
    def actuations(self) -> list[Actuation]:
        return actuations(self.problem)[:MOST_ACTUATIONS]

    def certificates(self) -> Iterator[Document]:
        """Each better than the last."""
        for period in self.periods():
            if (document := self.at(period)) is not None:
                yield document
                return

    def periods(self) -> list[fmpq]:
        hardware = self.problem.hardware
        if hardware.period is not None:
            return [hardware.period]
        pace = max((actuation.pace for actuation in self.actuations), default=1.0)
        return list(dict.fromkeys(max(short(share / pace, 1), hardware.delay) for share in USUAL_PERIODS))

    def at(self, period: fmpq) -> Document | None:
        return next(filter(None, map(self.proved, self.controllers(period))), None)

    def controllers(self, period: fmpq) -> Iterator[Controller]:
        for actuation in self.actuations:
            self.progress(f"seeking a feedback with period {text_of(period)}")
            if (controller := FeedbackSearch(actuation, period, self.clock).controller()) is not None:
                yield controller

    def proved(self, controller: Controller) -> Document | None:
        self.progress("proving it")
        document: Document = {
            "format": FORMATS[1],
            "problem": self.problem.document,
            "claim": controller.document(),
        }
        claim, proof = read_certificate(document, Unmetered()).claim, dict[str, Any]()
        assert isinstance(claim, SampledClaim)
        for goal in goals(controller.loop.model, claim):
            if (steps := prove_goal(controller.loop, claim, goal, self.clock)) is None:
                self.progress(f"no proof of {goal.name} was found; searching on")
                return None
            proof[goal.name] = steps
        document |= {"proof": {"goals": proof}, "origin": {"method": "auto"}}
        return document if is_accepted(document, self.clock) else None
