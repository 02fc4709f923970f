"""A child process that runs functions for its parent, and never outlives it."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, NamedTuple

PR_SET_PDEATHSIG = 1


class Reply(NamedTuple):
    """`payload` is None if the worker died."""

    worker: "Worker"
    payload: bytes | None

    def value(self) -> Any:
        """What the function returned. Raises what it raised."""
        assert self.payload is not None
        succeeded, value = pickle.loads(self.payload)
        if not succeeded:
            raise value
        return value


class Worker:
    """Puts one Reply on `replies` for each call submitted, and a last one when it ends."""

    def __init__(self, replies: "queue.SimpleQueue[Reply]") -> None:
        # -P keeps the current folder, which may hold a stranger's files, off the import path.
        # A session of its own keeps Ctrl-C for the parent to handle.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
        )
        self.listener = threading.Thread(target=self._listen, args=(replies,), daemon=True)
        self.listener.start()

    def _listen(self, replies: "queue.SimpleQueue[Reply]") -> None:
        assert self.process.stdout is not None
        with self.process.stdout as stream:
            while (payload := _receive(stream)) is not None:
                replies.put(Reply(self, payload))
        replies.put(Reply(self, None))

    def submit(self, function: Callable[..., object], *arguments: object) -> None:
        assert self.process.stdin is not None
        message = pickle.dumps((function, arguments))
        with suppress(OSError):  # The listener reports the death.
            _send(self.process.stdin, message)

    def stop(self) -> None:
        assert self.process.stdin is not None
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()


def _send(stream: IO[bytes], message: bytes) -> None:
    stream.write(len(message).to_bytes(8) + message)
    stream.flush()


def _receive(stream: IO[bytes]) -> bytes | None:
    header = stream.read(8)
    message = stream.read(int.from_bytes(header))
    return message if len(header) == 8 and len(message) == int.from_bytes(header) else None


def serve() -> None:
    """The child's side."""
    if sys.platform == "linux":  # This works even while a library call holds the interpreter's lock.
        import ctypes

        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not mix with the replies.

    def listen() -> None:
        while (message := _receive(incoming)) is not None:
            calls.put(message)
        os._exit(0)  # The parent has gone.

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            function, arguments = pickle.loads(calls.get())
            reply = pickle.dumps((True, function(*arguments)))
        except Exception as error:
            reply = pickle.dumps((False, error))
        try:
            _send(outgoing, reply)
        except OSError:
            os._exit(0)
