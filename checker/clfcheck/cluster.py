"""The ordered map on a Dask cluster.

Dask sees only bytes and `pickle.loads`. So the scheduler needs no clfcert, and what a worker lacks comes back
as an error. Each call checks its worker's version, since workers may join at any time.
"""

import hashlib
import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from functools import cache
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from .worker import ERROR, RESULT, result_of

CONNECT_SECONDS = 10.0
POLL_SECONDS = 10.0
NO_WORKER_SECONDS = 60.0


class ClusterError(OSError):
    """The cluster cannot be used. The message is ready to show."""


def on_cluster(
    function: Callable[[Any], Any],
    items: Iterator[Any],
    if_lost: Callable[[Any, str], Any],
    address: str,
    packages: Sequence[str],
) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise ClusterError("--scheduler needs Dask: install clfcert[dask]") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    versions = {package: _version_of(package) for package in packages}
    with client:
        running: deque[tuple[Any, Any]] = deque()
        window = max(64, 4 * _threads(client, address))
        while True:
            for item in islice(items, window - len(running)):
                call = pickle.dumps(_Call(versions, pickle.dumps((function, item))))
                running.append((item, client.submit(pickle.loads, call, pure=False)))
            if not running:
                return
            item, future = running.popleft()
            try:
                reply = _reply(client, future, address)  # The scheduler reruns the work of a lost worker.
            except distributed.KilledWorker:
                yield if_lost(item, "every worker that tried it died")
            else:
                yield result_of(*pickle.loads(reply))


def _threads(client: Any, address: str) -> int:
    """How many the workers have. Waits a while for a worker if there is none."""
    try:
        if not client.nthreads():
            client.wait_for_workers(1, timeout=NO_WORKER_SECONDS)
        return sum(client.nthreads().values())
    except TimeoutError:
        raise ClusterError(f"the Dask scheduler at {address} has no workers") from None
    except Exception:  # Dask has many ways to say so.
        raise ClusterError(f"lost the Dask scheduler at {address}") from None


def _reply(client: Any, future: Any, address: str) -> bytes:
    from distributed import KilledWorker

    while True:
        try:
            return future.result(timeout=POLL_SECONDS)
        except TimeoutError:
            _threads(client, address)
        except KilledWorker:
            raise
        except (CancelledError, OSError):
            raise ClusterError(f"lost the Dask scheduler at {address}") from None
        except Exception as error:  # The function's own errors are within the reply.
            raise ClusterError(
                f"a worker of the Dask scheduler at {address} cannot be used ({error}): "
                "install the same version of clfcert on every worker"
            ) from None


class _Call(NamedTuple):
    """Unpickling this makes the call."""

    versions: dict[str, str]
    function_and_item: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return _answer, tuple(self)


def _answer(versions: dict[str, str], function_and_item: bytes) -> bytes:
    for package, version in versions.items():
        if _version_of(package) != version:
            raise ImportError(f"its {package} differs from this machine's")
    function, item = pickle.loads(function_and_item)
    try:
        return pickle.dumps((RESULT, function(item)))
    except ImportError:
        raise
    except Exception as error:
        return pickle.dumps((ERROR, error))


@cache
def _version_of(package: str) -> str:
    """A digest of the source, since clones at different commits share a version number."""
    files = (path for folder in import_module(package).__path__ for path in Path(folder).rglob("[!.]*.py"))
    return hashlib.sha256("".join(sorted(path.read_text("utf-8") for path in files)).encode()).hexdigest()
