"""One ordered map that runs inline, on local processes, or on a Dask cluster."""

import math
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from multiprocessing.connection import wait
from typing import Generic, NamedTuple, TypeVar

from .cluster import on_cluster
from .worker import LONGEST_WAIT, Crashed, Worker, result_of

Item = TypeVar("Item")
Result = TypeVar("Result")

ATTEMPTS = 2  # A worker may die through no fault of its item.


def ordered_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    if_lost: Callable[[Item, str], Result],
    jobs: int = 1,
    scheduler: str | None = None,
    timeout: float = math.inf,
    packages: Sequence[str] = ("clfcheck",),
) -> Generator[Result, None, None]:
    """Yield `function(item)` for each item, in order. What `function` raises is raised here.

    The function, items and results must be picklable, and must not rely on a shared file system. Items are
    drawn as workers become free. An item whose worker dies is tried again; if that fails too,
    `if_lost(item, reason)` stands for its result, as it does when a local process passes `timeout` seconds.
    Closing the iterator stops the work. A cluster's workers must have this machine's version of `packages`.
    """
    if scheduler is not None:
        yield from on_cluster(function, iter(items), if_lost, scheduler, packages)
    elif jobs > 1:
        yield from _on_processes(function, iter(items), if_lost, jobs, timeout)
    else:
        yield from map(function, items)


class _Task(NamedTuple, Generic[Item]):
    position: int
    item: Item
    attempt: int
    deadline: float


def _on_processes(
    function: Callable[[Item], Result],
    items: Iterator[Item],
    if_lost: Callable[[Item, str], Result],
    jobs: int,
    timeout: float,
) -> Iterator[Result]:
    waiting = enumerate(items)
    idle: list[Worker] = []
    busy: dict[Worker, _Task[Item]] = {}
    finished: dict[int, Callable[[], Result]] = {}  # Called in turn, so that errors keep their order too.
    turn = 0

    def start(worker: Worker, position: int, item: Item, attempt: int) -> None:
        busy[worker] = _Task(position, item, attempt, time.monotonic() + timeout)
        worker.submit(function, item)

    def await_some() -> None:
        left = min(task.deadline for task in busy.values()) - time.monotonic()
        ready = wait([worker.pipe for worker in busy], min(max(left, 0), LONGEST_WAIT))
        for worker, task in list(busy.items()):
            try:
                if worker.pipe in ready:
                    finished[task.position] = partial(result_of, *worker.receive())
                elif time.monotonic() >= task.deadline:
                    worker.stop()
                    finished[task.position] = partial(if_lost, task.item, "the time limit passed")
                else:
                    continue
            except Crashed:
                if task.attempt < ATTEMPTS:
                    start(worker, task.position, task.item, task.attempt + 1)
                    continue
                finished[task.position] = partial(if_lost, task.item, "the worker process crashed")
            idle.append(worker)
            del busy[worker]

    try:
        while True:
            for position, item in islice(waiting, jobs - len(busy)):
                start(idle.pop() if idle else Worker(), position, item, 1)
            while turn in finished:
                yield finished.pop(turn)()
                turn += 1
            if not busy:
                return
            await_some()
    finally:
        for worker in [*idle, *busy]:
            worker.stop()
