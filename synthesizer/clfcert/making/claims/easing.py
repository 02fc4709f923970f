"""Proving every goal of an estimated claim, and easing a constant whenever its proof fails."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from flint import fmpq

from clfcert.numeric import on_grid, short
from clfcheck.core.goals import Facts, Goal
from clfcheck.core.obligations import goals

from ..proving.draft import Step
from ..proving.prover import Prover, renew_budget
from .estimates import Estimate

SLACKS = (0.02, 0.1, 0.3, 1, 3, 10, 100, 1e4)  # Added to an upper bound, relative to its sampled value.
LEVEL_SHIFTS = (0.002, 0.01, 0.03, 0.1)
MOVE_LEVEL = ("contained", "avoid", "initial")


class Easing:
    def __init__(self, estimate: Estimate, prover: Prover, first_slack: int = 0) -> None:
        self.estimate, self.statement, self.prover = estimate, estimate.statement, prover
        self.first_slack = first_slack
        self.eased: Counter[str] = Counter()
        self.proved: list[tuple[Facts, list[Step]]] = []

    def goals(self) -> list[Goal]:
        renew_budget(self.prover.model)
        return list(goals(self.prover.model, self.statement.claim()))

    def prove(self, goal: Goal) -> list[Step] | None:
        facts = goal.facts()
        if "face" in facts and self.statement.V.shifted.total_degree() == 2:
            return self.prover.prove(goal)  # Quicker than looking it up.
        steps = next((steps for known, steps in self.proved if known == facts), None)
        if steps is None and (steps := self.prover.prove(goal)):
            self.proved.append((facts, steps))
        return steps

    def prove_decrease(self, shares: Sequence[float]) -> bool:
        """Settle each ε at the first of these shares of its estimate that can be proved."""
        self.statement.lambda1s = []
        for share in shares:
            self.statement.epsilons = [short(share * epsilon, 3) for epsilon in self.estimate.epsilons]
            every = goals(self.prover.model, self.statement.claim())
            if self.prove(next(goal for goal in every if goal.name == "decrease")):
                return True
        return False

    def prove_all(self) -> dict[str, list[Step]] | None:
        """Call once `decrease` is proved. None if some goal fails however far its constant is eased."""
        while True:
            self._set_bounds()
            proof = {}
            failed = []
            for goal in self.goals():
                if steps := self.prove(goal):
                    proof[goal.name] = steps
                elif goal.obligation in ("decrease", "defined", "finish"):
                    return None
                else:
                    failed.append(goal.name if goal.obligation in ("curvature", "drift") else goal.obligation)
                    if goal.obligation in MOVE_LEVEL:  # A new level changes every other goal.
                        break
            if not failed:
                return proof
            if not all(self._ease(name) for name in dict.fromkeys(failed)):
                return None

    def _set_bounds(self) -> None:
        estimate, statement = self.estimate, self.statement
        if not len(estimate.lambda1s):
            return

        def above(obligation: str, values: np.ndarray, small: float) -> list[fmpq]:
            slacks = [
                SLACKS[self.first_slack + self.eased[f"{obligation}.{q + 1}"]] for q in range(len(values))
            ]
            bounds = np.maximum(values + np.array(slacks) * np.maximum(np.abs(values), small), small / 50)
            return [short(bound, 3, math.ceil) for bound in bounds]

        fastest = float(np.abs(estimate.lambda1s).max())
        statement.lambda1s = above("curvature", estimate.lambda1s, 0.02 * fastest)
        # A Λ2 far below 1/δ costs no dwell time.
        harmless = 0.02 * max(estimate.lambda1s.max(), 0.02 * fastest) / estimate.epsilons.max()
        harmless *= not statement.phis[0].is_constant()
        statement.lambda2s = above("drift", estimate.lambda2s, harmless)

    def _ease(self, name: str) -> bool:
        statement, times = self.statement, self.eased[name]
        self.eased[name] += 1
        if name.startswith(("curvature", "drift")):
            return self.first_slack + times + 1 < len(SLACKS)
        if name in ("positive", "phi"):
            statement.alpha /= 10
            return times < 5
        if name == "overshoot":
            statement.rise = abs(statement.rise) * (1 + SLACKS[times + 1])
            statement.overshoot_level = statement.overshoot_level if times < 5 else None
            return True
        if times == len(LEVEL_SHIFTS):
            return False
        if name in MOVE_LEVEL:
            statement.level = self._shifted(
                statement.level, LEVEL_SHIFTS[times] * (1 if name == "initial" else -1)
            )
        elif name == "target" or statement.overshoot_level is None:
            statement.target_level = self._shifted(statement.target_level, -LEVEL_SHIFTS[times])
        else:
            lower = self._shifted(statement.overshoot_level, -LEVEL_SHIFTS[times])
            assert statement.target_level is not None
            statement.overshoot_level = lower if lower > statement.target_level else None
        return True

    def _shifted(self, level: fmpq | None, share: float) -> fmpq:
        assert level is not None
        height = float(level - self.statement.V.floor)
        return level + on_grid(share * height, math.floor(math.log10(height)) - 4)
