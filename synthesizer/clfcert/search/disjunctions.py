"""Linear constraints with choices among them, solved by z3 in a child process."""

import queue
from collections.abc import Iterable

import numpy as np

from clfcheck.core.errors import OutOfTime
from clfcheck.worker import Reply, Worker

from ..clock import Clock
from ..numeric.arrays import Array
from ..z3_child import satisfy

Clause = tuple[Array, Array]  # Rows and bounds: at least one has row'x <= bound.


class Disjunctions:
    """Use as a context manager: the child starts with the first query and ends with the block."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        self.worker: Worker | None = None

    def __enter__(self) -> "Disjunctions":
        return self

    def __exit__(self, *_: object) -> None:
        if self.worker is not None:
            self.worker.stop()

    def solve(self, clauses: Iterable[Clause], size: int, steps: int = 0, digits: int = 4) -> Array | None:
        """A point that satisfies every clause, with rows rounded to `digits`. `steps` caps z3's work."""
        names = [f"c{k}" for k in range(size)]
        lines = [f"(declare-const {name} Real)" for name in names]
        for rows, bounds in clauses:
            options = (
                _inequality(np.append(row, bound), digits) for row, bound in zip(rows, bounds, strict=True)
            )
            lines.append(f"(assert (or false {' '.join(options)}))")
        self.worker = self.worker or Worker(self.replies)
        self.worker.submit(satisfy, "\n".join(lines), names, steps)
        try:
            reply = self.replies.get(timeout=min(self.clock.remaining(), 1e6))
        except queue.Empty:
            raise OutOfTime from None
        if reply.payload is None:
            self.worker.stop()
            self.worker = None
            return None
        values = reply.value()
        return None if values is None else np.array(values)


def _inequality(numbers: Array, digits: int) -> str:
    whole = np.round(numbers / (np.abs(numbers).max() + 1e-300) * 10**digits).astype(int)
    *factors, bound = (f"(- {-value})" if value < 0 else str(value) for value in whole)
    terms = " ".join(f"(* {factor} c{k})" for k, factor in enumerate(factors) if factor != "0")
    return f"(<= (+ 0 0 {terms}) {bound})"
