"""A proof being written: its steps so far, and the facts that they make known."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from flint import fmpq_mpoly as Poly

from clfcert.numeric import polynomial_text
from clfcheck.core.errors import Rejected
from clfcheck.core.goals import Fact, Facts, Sign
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

    def add_lemma(self, name: str, poly: Poly, proof: list[Step]) -> None:
        """Record that poly > 0. The proof has been replayed, or will be with the whole certificate."""
        self.facts[name] = Fact(poly, Sign.POSITIVE)
        self.steps.append({"rule": "lemma", "name": name, "positive": polynomial_text(poly), "proof": proof})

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
        return math.prod((self.facts[name].poly for name in names), start=self.replay.ring.constant(1))
