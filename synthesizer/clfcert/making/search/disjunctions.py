"""Linear constraints with choices among them, solved by z3 in a child process."""

from collections.abc import Iterable

import numpy as np

from clfcert.numeric import Array, Clock
from clfcheck.worker import Crashed, Worker

from ..z3_child import satisfy

DIGITS = 4
Clause = tuple[Array, Array]  # Rows and bounds: at least one has row'x <= bound.


class Disjunctions(Worker):
    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self.clock = clock

    def solve(self, clauses: Iterable[Clause], size: int, steps: int = 0) -> Array | None:
        """A point that satisfies every clause, once its rows are rounded. `steps` caps z3's work."""
        names = [f"c{k}" for k in range(size)]
        lines = [f"(declare-const {name} Real)" for name in names]
        for rows, bounds in clauses:
            options = (_inequality(np.append(row, bound)) for row, bound in zip(rows, bounds, strict=True))
            lines.append(f"(assert (or false {' '.join(options)}))")
        try:
            values = self.call(satisfy, "\n".join(lines), names, steps, seconds=self.clock.remaining())
        except Crashed:
            return None
        return None if values is None else np.array(values)


def _inequality(numbers: Array) -> str:
    terms, bound = linear_text(numbers / (np.abs(numbers).max() + 1e-300), DIGITS)
    return f"(<= (+ 0 0 {terms}) {bound})"


def linear_text(row: Array, digits: int) -> tuple[str, str]:
    """In SMT-LIB, and scaled to whole numbers: the terms in c0, c1 and so on, and the row's last entry."""
    whole = np.round(row * 10**digits).astype(int)
    *factors, last = (f"(- {-value})" if value < 0 else str(value) for value in whole)
    return " ".join(f"(* {factor} c{k})" for k, factor in enumerate(factors) if factor != "0"), last
