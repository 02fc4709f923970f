"""One ordered map that runs inline, on local processes, or on a Dask cluster."""

import math
import queue
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any, Generic, NamedTuple, TypeVar

from .worker import Reply, Worker

Item = TypeVar("Item")
Result = TypeVar("Result")

ATTEMPTS = 2  # A worker may die through no fault of its item.
CONNECT_SECONDS = 10


class ClusterError(OSError):
    """The cluster cannot be used. The message is ready to show."""


def ordered_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    if_lost: Callable[[Item, str], Result],
    jobs: int = 1,
    scheduler: str | None = None,
    timeout: float = math.inf,
) -> Generator[Result, None, None]:
    """Yield `function(item)` for each item, in order. What `function` raises is raised here.

    The function, items and results must be picklable, and must not rely on a shared file system. Items are
    drawn as workers become free. An item whose worker dies is tried again; if that fails too,
    `if_lost(item, reason)` stands for its result, as it does when a local process passes `timeout` seconds.
    Closing the iterator stops the work.
    """
    if scheduler is not None:
        yield from _on_cluster(function, iter(items), if_lost, scheduler)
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
    replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
    waiting = enumerate(items)
    idle: list[Worker] = []
    busy: dict[Worker, _Task[Item]] = {}
    finished: dict[int, Callable[[], Result]] = {}  # Called in turn, so that errors keep their order too.
    turn = 0

    def start(position: int, item: Item, attempt: int) -> None:
        worker = idle.pop() if idle else Worker(replies)
        busy[worker] = _Task(position, item, attempt, time.monotonic() + timeout)
        worker.submit(function, item)

    def await_one() -> None:
        first = min(busy, key=lambda worker: busy[worker].deadline)
        try:
            reply = replies.get(timeout=min(max(busy[first].deadline - time.monotonic(), 0), 60))
        except queue.Empty:
            if time.monotonic() >= busy[first].deadline:
                first.stop()
                task = busy.pop(first)
                finished[task.position] = partial(if_lost, task.item, "the time limit passed")
            return
        if reply.payload is not None and reply.worker in busy:
            idle.append(reply.worker)
            finished[busy.pop(reply.worker).position] = reply.value
            return
        reply.worker.stop()
        if reply.worker in idle:
            idle.remove(reply.worker)
        elif reply.worker in busy:
            task = busy.pop(reply.worker)
            if task.attempt < ATTEMPTS:
                start(task.position, task.item, task.attempt + 1)
            else:
                finished[task.position] = partial(if_lost, task.item, "the worker process crashed")

    try:
        while True:
            for position, item in islice(waiting, jobs - len(busy)):
                start(position, item, 1)
            while turn in finished:
                yield finished.pop(turn)()
                turn += 1
            if not busy:
                return
            await_one()
    finally:
        for worker in [*idle, *busy]:
            worker.stop()


def _on_cluster(
    function: Callable[[Item], Result],
    items: Iterator[Item],
    if_lost: Callable[[Item, str], Result],
    address: str,
) -> Iterator[Result]:
    try:
        import distributed
    except ImportError:
        raise ClusterError("--scheduler needs Dask: install clfcert[dask]") from None
    from concurrent.futures import CancelledError

    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
        except TimeoutError:
            raise ClusterError(f"the Dask scheduler at {address} has no workers") from None
        window = max(64, 4 * sum(client.nthreads().values()))
        running: deque[tuple[Item, Any]] = deque()
        while True:
            for item in islice(items, window - len(running)):
                running.append((item, client.submit(_Call(function, item), pure=False)))
            if not running:
                return
            item, future = running.popleft()
            try:
                yield future.result()  # The scheduler itself reruns the work of a lost worker.
            except distributed.KilledWorker:
                yield if_lost(item, "every worker that tried it died")
            except CancelledError:
                raise ClusterError(f"lost the Dask scheduler at {address}") from None


class _Call:
    """Hides an item from Dask, which would look inside tuples and lists for tasks of its own."""

    def __init__(self, function: Callable[[Any], object], item: object) -> None:
        self.function, self.item = function, item

    def __call__(self) -> object:
        return self.function(self.item)
