"""A child process for z3, so that a query cannot outlast the clock or crash the search."""

import queue
from collections.abc import Callable
from typing import Any, Self

from clfcheck.core.errors import OutOfTime
from clfcheck.worker import Reply, Worker

from .clock import Clock


class SolverProcess:
    """Use as a context manager: the child starts with the first call and ends with the block."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        self.worker: Worker | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.worker is not None:
            self.worker.stop()

    def call(self, function: Callable[..., object], *arguments: object) -> Any:
        """What the function returns in the child, or None if the child dies."""
        self.worker = self.worker or Worker(self.replies)
        self.worker.submit(function, *arguments)
        try:
            reply = self.replies.get(timeout=min(self.clock.remaining(), 1e6))
        except queue.Empty:
            raise OutOfTime from None
        if reply.payload is None:
            self.worker.stop()
            self.worker = None
            return None
        return reply.value()
