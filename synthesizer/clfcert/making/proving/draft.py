"""A proof being written: its steps so far, and the facts that they make known."""

from dataclasses import dataclass, field, replace
from typing import Any

from flint import fmpq_mpoly as Poly

from clfcheck.core.errors import Rejected
from clfcheck.core.obligations import Fact, Facts
from clfcheck.core.rules import Replay

Step = dict[str, Any]
Product = tuple[str, ...]


@dataclass
class Draft:
    """`hypotheses` are the facts to refute. `supports` are the products of other facts that may help."""

    replay: Replay
    facts: Facts
    hypotheses: list[str]
    supports: list[Product] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)

    def add(self, step: Step) -> None:
        """Apply a step through the checker's own rule, so that the facts here are the ones it will have."""
        self.replay.apply(step, self.facts, len(self.steps) + 1)
        self.steps.append(step)

    def assume(self, step: Step, name: str, fact: Fact) -> None:
        """Record a step that has been replayed already, or that will be with the whole certificate."""
        self.facts[name] = fact
        self.steps.append(step)

    def closed_by(self, step: Step) -> list[Step] | None:
        try:
            self.replay.apply(step, dict(self.facts), len(self.steps) + 1)
        except Rejected:
            return None
        return [*self.steps, step]

    def copy(self) -> "Draft":
        return replace(self, facts=dict(self.facts), supports=list(self.supports), steps=list(self.steps))

    def branch(self, facts: Facts, hypotheses: list[str]) -> "Draft":
        """An inner proof, which starts with more facts and no steps."""
        return Draft(self.replay, self.facts | facts, hypotheses, list(self.supports))

    def product(self, names: Product) -> Poly:
        result = self.replay.ring.constant(1)
        for name in names:
            result *= self.facts[name].poly
        return result
