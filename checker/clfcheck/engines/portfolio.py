"""Sharing one file's time among its goals and the engines.

Time is dealt in growing slices, so that one hard goal cannot keep an easy counterexample from being found.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field

from ..core.errors import OutOfTime, PastLimit
from ..core.goals import Goal
from ..core.limits import Budget
from ..core.model import Model
from ..report import Finding, Status
from . import enclosures, exact, interval, sampling
from .answers import Answer, BrokenInvariant, Steps, unknown
from .boxes import involved, split_off_box
from .functions import IN_FLOATS, general_atoms
from .smt import Solver
from .system import System, system_of

SEARCHES: dict[str, Callable[[System], Steps[Answer]]] = {
    "exact": exact.decide,
    "interval": interval.decide,
    "sampling": sampling.decide,
}
FIRST_SLICE = 1.0  # Seconds.
GROWTH = 3
SETTLED_SLICE = 3.0  # The longest slice for a goal that can no longer change the verdict.
SETTLED_SECONDS = 15.0  # For all such goals together, unless every engine is to be asked.
OUT_OF_TIME = unknown("no answer in the time given")


@dataclass(frozen=True)
class Plan:
    """`every` asks each engine even after one has answered. `hand_over` gives z3 what intervals touch."""

    engines: tuple[str, ...]
    every: bool = False
    hand_over: bool = False


PLANS = {
    "auto": Plan(("exact", "interval", "z3", "sampling")),
    "interval": Plan(("exact", "interval"), hand_over=True),
    "z3": Plan(("z3",)),
    "all": Plan(("exact", "interval", "z3"), every=True),
}
DIAGNOSIS = Plan(("exact", "sampling", "interval"))


@dataclass
class _Case:
    goal: Goal
    engines: list[str]
    system: System | None = None
    searches: dict[str, Steps[Answer]] = field(default_factory=dict)
    answers: dict[str, Answer] = field(default_factory=dict)

    @property
    def is_decided(self) -> bool:
        return any(answer.status in (Status.HOLDS, Status.FALSE) for answer in self.answers.values())


def decide_goals(
    goals: Sequence[Goal], model: Model, plan: Plan, deadline: float, is_settled: bool = False
) -> list[Finding]:
    """Each engine's answer on each goal that it was asked. `is_settled`: the verdict is known already."""
    cases = [_Case(goal, list(plan.engines)) for goal in goals]
    with closing(Solver(deadline)) as solver:
        scheduler = _Scheduler(model, plan, deadline, solver, is_settled)
        scheduler.run(cases)
    findings = []
    for case in cases:
        for engine in case.engines:
            if engine in case.answers or not scheduler.is_moot(case):
                answer = case.answers.get(engine, OUT_OF_TIME)
                findings.append(Finding(case.goal.name, engine, *answer[:3]))
    return findings


@dataclass
class _Scheduler:
    model: Model
    plan: Plan
    deadline: float
    solver: Solver
    is_settled: bool
    false: set[str] = field(default_factory=set)

    def run(self, cases: list[_Case]) -> None:
        seconds = FIRST_SLICE
        while cases := [case for case in cases if self.is_open(case, seconds)]:
            for engine in dict.fromkeys(engine for case in cases for engine in case.engines):
                for case in cases:
                    if (self.is_settled or self.false) and not self.plan.every:
                        self.deadline = min(self.deadline, time.monotonic() + SETTLED_SECONDS)
                    if time.monotonic() >= self.deadline:
                        return
                    if engine in case.engines and engine not in case.answers and self.is_open(case, seconds):
                        self.ask(case, engine, seconds)
            seconds *= GROWTH

    def is_moot(self, case: _Case) -> bool:
        """Whether a further answer would add nothing to what is known about the obligation."""
        return not self.plan.every and (case.is_decided or case.goal.obligation in self.false)

    def is_open(self, case: _Case, seconds: float) -> bool:
        if len(case.answers) == len(case.engines):
            return False
        if self.is_moot(case):
            case.searches.clear()
            return False
        return seconds <= SETTLED_SLICE or not (self.is_settled or self.false or case.is_decided)

    def ask(self, case: _Case, engine: str, seconds: float) -> None:
        # Each attempt has a work limit of its own: passing it is no fault of the file.
        budget = self.model.algebra.budget = Budget(self.deadline - time.monotonic())
        try:
            if strange := {kind for kind, _ in self.model.atoms} - IN_FLOATS.keys():
                answer: Answer | None = unknown(f"this engine does not know {', '.join(sorted(strange))}")
            elif engine == "z3":
                # z3 starts afresh each time, and mostly answers at once or not at all.
                share = 1 if len(case.answers) == len(case.engines) - 1 else 1 / GROWTH
                answer = self.solver.decide(case.goal, self.model, seconds * share)
            else:
                answer = self.resume(case, engine, seconds, budget)
        except OutOfTime:
            return
        except (PastLimit, BrokenInvariant) as error:
            answer = unknown(str(error))
        if answer is not None:
            case.answers[engine] = answer
            if answer.status is Status.FALSE:
                self.false.add(case.goal.obligation)
            if answer.touches and self.plan.hand_over:
                case.engines.append("z3")

    def is_general(self, goal: Goal) -> bool:
        if not (atoms := general_atoms(self.model)):
            return False
        return bool(
            atoms & involved([fact.poly for fact in split_off_box(goal, self.model).facts], self.model)
        )

    def resume(self, case: _Case, engine: str, seconds: float, budget: Budget) -> Answer | None:
        if engine not in case.searches and self.is_general(case.goal):
            if engine != "interval":
                return unknown("this engine takes no functions but sines, cosines and quotients")
            case.searches[engine] = enclosures.decide(case.goal, self.model)
        elif engine not in case.searches:
            case.system = case.system or system_of(case.goal, self.model, budget)
            case.searches[engine] = SEARCHES[engine](case.system)
        end = min(time.monotonic() + seconds, self.deadline)
        try:
            while time.monotonic() < end:
                next(case.searches[engine])
        except StopIteration as stop:
            return stop.value
        return None
