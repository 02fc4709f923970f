"""Candidates from z3: unknowns in [-1, 1] that satisfy a growing list of disjunctive linear constraints."""

from collections.abc import Iterable

import numpy as np

from clfcert.errors import NotFound
from clfcert.numeric import Array, Clock
from clfcheck.worker import Crashed, Worker

from ..search.disjunctions import linear_text
from ..z3_child import extend

TOLERANCE = 1e-12
BATCH = 8  # The most broken clauses to send at once.
Clause = Array  # Rows (a, b), of which at least one must have a'unknowns + b <= 0.


class Candidates(Worker):
    def __init__(self, unknowns: int, clock: Clock) -> None:
        super().__init__()
        self.clock = clock
        self.names = [f"c{k}" for k in range(unknowns)]
        self.restart(np.zeros(unknowns), digits=4)

    def restart(self, guess: Array, digits: int) -> None:
        """Forget every clause. The guess is the next candidate if it satisfies those to come.

        Rows will keep this many digits, since z3's exact pivots slow down as they grow.
        """
        self.digits, self.afresh = digits, True
        self.unsent: list[Clause] = []
        self.last = guess
        self.pending = [f"(assert (<= (- 1) {name} 1))" for name in self.names]

    def require(self, clauses: Iterable[Clause]) -> None:
        self.unsent += [clause / (np.abs(clause).max(axis=1, keepdims=True) + 1e-300) for clause in clauses]

    def next(self) -> Array | None:
        """None if no candidate satisfies the clauses.

        z3 gets a clause only once a candidate breaks it: most vertices never matter, and each slows it.
        """
        while self.unsent:
            point = np.append(self.last, 1)
            gaps = np.array([(clause @ point).min() for clause in self.unsent])
            if gaps.max() <= TOLERANCE:
                break
            for k in sorted((k for k in np.argsort(-gaps)[:BATCH] if gaps[k] > TOLERANCE), reverse=True):
                options = dict.fromkeys(map(self._inequality, self.unsent.pop(k)))
                self.pending.append(f"(assert (or false {' '.join(options)}))")
            if (found := self._solve()) is None:
                return None
            self.last = found
        return self.last

    def _solve(self) -> Array | None:
        assertions = "\n".join(self.pending)
        try:
            answer = self.call(extend, assertions, self.names, self.afresh, seconds=self.clock.remaining())
        except Crashed:
            answer = "unknown"
        self.pending, self.afresh = [], False
        if answer == "unknown":
            raise NotFound("z3 crashed or ran out of memory while seeking a candidate. Try --method auto.")
        return None if answer == "unsat" else np.array(answer)

    def _inequality(self, row: Array) -> str:
        terms, constant = linear_text(row, self.digits)
        return f"(<= (+ 0 {constant} {terms}) 0)"
