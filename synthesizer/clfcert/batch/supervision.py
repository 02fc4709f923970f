"""Runs a search in a child process, so that a solver that crashes or hangs loses nothing already found."""

import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, NoReturn

from clfcheck.core.errors import Unreadable

from ..errors import SynthesisError

Document = dict[str, Any]
Progress = Callable[[str], None]
Search = Callable[[Progress, Callable[[Document], None]], Document]

THREAD_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "RAYON_NUM_THREADS",
)
PR_SET_PDEATHSIG = 1
NOT_FOUND, BAD_INPUT = 1, 2


@dataclass(frozen=True)
class Outcome:
    """Without a certificate, `message` says why. With one, it says what cut the search short, if anything."""

    certificate: Document | None = None
    message: str = ""
    exit_code: int = 0


def use_one_thread() -> None:
    """Call before numpy loads. Threads slow small matrices, and make rounding depend on the machine."""
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


def supervise(search: Search, time_limit: float, progress: Progress) -> Outcome:
    """Run `search(progress, on_improvement)`, and stop it by force soon after the time limit."""
    if not hasattr(os, "fork"):
        return _attempt(search, progress, lambda certificate: None)
    deadline = time.monotonic() + 1.05 * time_limit + 2  # The search gets a moment to end by itself.
    receiver, sender = Pipe(duplex=False)
    parent, child = os.getpid(), os.fork()
    if child == 0:
        _serve(search, sender, parent)
    try:
        sender.close()
        outcome, is_final = _follow(receiver, deadline, progress)
    finally:
        status = _stop(child)
        receiver.close()
    if is_final:
        return outcome
    if time.monotonic() < deadline:
        cause = f"the solver crashed ({_describe(status)}); it may have run out of memory"
    else:
        cause = f"the time limit of {time_limit:g} s passed"
    if outcome.certificate is not None:
        return replace(outcome, message=cause)
    return Outcome(
        None, f"no certificate was found: {cause}. Try a longer --time-limit or another --seed", NOT_FOUND
    )


def _follow(receiver: Connection, deadline: float, progress: Progress) -> tuple[Outcome, bool]:
    """The best outcome that the child sent, and whether it was the child's last word."""
    best = None
    while (remaining := deadline - time.monotonic()) > 0:
        if not receiver.poll(min(remaining, 60)):
            continue
        try:
            message = receiver.recv()
        except (EOFError, OSError):
            break
        if isinstance(message, str):
            progress(message)
        elif not isinstance(message, Outcome):
            best = message
        elif message.certificate is None and best is not None:
            return Outcome(best, message.message), True
        else:
            return message, True
    return Outcome(best), False


def _stop(child: int) -> int:
    """End the child and whatever it started, and return its wait status."""
    for kill in (os.kill, os.killpg):
        with suppress(ProcessLookupError, PermissionError):
            kill(child, signal.SIGKILL)
    return os.waitpid(child, 0)[1]


def _describe(status: int) -> str:
    code = os.waitstatus_to_exitcode(status)
    return f"exit code {code}" if code >= 0 else signal.strsignal(-code) or f"signal {-code}"


def _serve(search: Search, sender: Connection, parent: int) -> NoReturn:
    try:
        os.setpgid(0, 0)  # Ctrl-C goes to the parent alone, which then ends this whole group.
        _die_with(parent)
        os.dup2(2, 1)  # What a solver prints is no result.
        sender.send(_attempt(search, sender.send, sender.send))
    finally:
        os._exit(0)  # Never return into the parent's code, or flush its buffers a second time.


def _die_with(parent: int) -> None:
    if sys.platform == "linux":  # This works even while a solver holds the interpreter's lock.
        import ctypes

        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    else:
        threading.Thread(target=_watch, args=(parent,), daemon=True).start()
    if os.getppid() != parent:
        os._exit(0)


def _watch(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os.killpg(0, signal.SIGKILL)


def _attempt(search: Search, progress: Progress, on_improvement: Callable[[Document], None]) -> Outcome:
    try:
        return Outcome(search(progress, on_improvement))
    except SynthesisError as error:
        return Outcome(None, str(error), NOT_FOUND)
    except Unreadable as error:
        return Outcome(None, str(error), BAD_INPUT)
    except MemoryError:
        return Outcome(None, "the search ran out of memory: try a lower --degree", NOT_FOUND)
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"{type(error).__name__} in {Path(frame.filename).name}, line {frame.lineno}: {error}"
        return Outcome(
            None, f"the search failed ({cause}). This is a bug; another --seed may avoid it", NOT_FOUND
        )
