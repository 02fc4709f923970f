"""The one way to run a child process: it calls functions for its parent, and never outlives it.

Messages travel by `multiprocessing.connection`. `multiprocessing.Process` would not do: it runs a caller's
script again unless that has a `__main__` guard, imports from the current folder, and is barred in a daemon.
"""

import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import connection
from typing import Any, NoReturn, Self

from .core.errors import OutOfTime

PR_SET_PDEATHSIG = 1
LONGEST_WAIT = 60.0  # Seconds at a time: the system refuses a wait without end.
START = f"import sys; sys.path[:] = sys.argv[3:]; from {__name__} import serve_handle; serve_handle()"
NOTE, RESULT, ERROR = range(3)


class Crashed(Exception):
    """The child died. The message says how."""


class Worker:
    """The child starts with the first call, and again with the first after it has been stopped.

    With `fork` it is a copy of this process, and so need import nothing, wherever copying is safe.
    """

    def __init__(self, fork: bool = False) -> None:
        self.fork = fork
        self.pipe: Any = None
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def call(
        self,
        function: Callable[..., object],
        *arguments: object,
        seconds: float = math.inf,
        on_note: Callable[[Any], None] | None = None,
    ) -> Any:
        """What the function returns in the child. Raises what it raises, or Crashed, or OutOfTime.

        With `on_note` the function gets one more argument, which it may call to send a note.
        """
        deadline = time.monotonic() + seconds
        self.submit(function, *arguments, sends_notes=on_note is not None)
        while (left := deadline - time.monotonic()) > 0:
            if self.pipe.poll(min(left, LONGEST_WAIT)):
                kind, value = self.receive()
                if kind != NOTE or on_note is None:
                    return result_of(kind, value)
                on_note(value)
        self.stop()
        raise OutOfTime

    def submit(self, function: Callable[..., object], *arguments: object, sends_notes: bool = False) -> None:
        if self.pipe is None:
            self.start()
        with suppress(OSError):  # `receive` reports the death.
            self.pipe.send((function, arguments, sends_notes))

    def receive(self) -> tuple[int, Any]:
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            code = self.stop()
            raise Crashed(f"exit code {code}" if code >= 0 else signal.strsignal(-code)) from None

    def start(self) -> None:
        ours, theirs = connection.Pipe()
        parent = os.getpid()
        with theirs:
            # A copy would inherit the locks of other threads, but not the threads that release them.
            if self.fork and hasattr(os, "fork") and threading.active_count() == 1:
                self.pid = os.fork()
                if self.pid == 0:
                    ours.close()
                    _serve(theirs, parent)
            else:
                self.process = _spawn(theirs.fileno(), parent)
                self.pid = self.process.pid
            self.pipe = ours

    def stop(self) -> int:
        """End the child and whatever it started, and return its exit code."""
        pipe, process, self.pipe, self.process = self.pipe, self.process, None, None
        if pipe is None:
            return 0
        with pipe:
            if sys.platform != "win32":
                for kill in (os.kill, os.killpg):
                    with suppress(ProcessLookupError, PermissionError):
                        kill(self.pid, signal.SIGKILL)
            if process is None:
                return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
            process.kill()
            return process.wait()


def result_of(kind: int, value: Any) -> Any:
    if kind == ERROR:
        raise value
    return value


def _spawn(handle: int, parent: int) -> "subprocess.Popen[bytes]":
    paths = [path for path in sys.path if isinstance(path, str)]  # Imports ignore any other entry.
    # -P keeps the current folder, which may hold a stranger's files, off the import path.
    command = [sys.executable, "-P", "-c", START, str(handle), str(parent), *paths]
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        inherited = subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, startupinfo=inherited)
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[handle], start_new_session=True)


def serve_handle() -> NoReturn:
    kind = getattr(connection, "PipeConnection", connection.Connection)  # Windows has its own.
    _serve(kind(int(sys.argv[1])), int(sys.argv[2]))


def _serve(pipe: Any, parent: int) -> NoReturn:
    """The child's side."""
    try:
        _die_with(parent)
        with suppress(OSError):
            os.dup2(2, 1)  # What a library prints is no result.
        while True:
            try:
                function, arguments, sends_notes = pipe.recv()
                extra = [lambda note: pipe.send((NOTE, note))] if sends_notes else []
                pipe.send((RESULT, function(*arguments, *extra)))
            except Exception as error:
                pipe.send((ERROR, error))  # This fails, and ends the loop, if the parent has gone.
    finally:
        os._exit(1)  # A copy must not return into its parent's code, or flush its buffers a second time.


def _die_with(parent: int) -> None:
    if sys.platform != "win32" and os.getpgrp() != os.getpid():
        os.setsid()  # Ctrl-C goes to the parent alone, which then ends this whole group.
    if sys.platform == "linux":  # This works even while a library call holds the interpreter's lock.
        import ctypes

        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)
    else:
        threading.Thread(target=_watch, args=(parent,), daemon=True).start()


def _watch(parent: int) -> None:
    if sys.platform == "win32":
        import _winapi

        connection.wait([_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)])
        os._exit(1)
    while os.getppid() == parent:
        time.sleep(0.2)
    os.killpg(0, signal.SIGKILL)
