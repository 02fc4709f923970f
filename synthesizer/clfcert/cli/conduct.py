"""How the commands that write files speak, and how they end: with a message, never a traceback."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn

import typer

from clfcheck.terminal import printable


def say(text: str) -> None:
    print(_safe(text), flush=True)


def warn(text: str) -> None:
    print(_safe(text), file=sys.stderr, flush=True)


def fail(text: str, exit_code: int = 2) -> NoReturn:
    warn(text)
    raise typer.Exit(exit_code)


def _safe(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def indented(heading: str, message: str) -> str:
    """Only the heading starts a line, so no name within the message can pass for a result."""
    return f"{printable(heading)}: " + message.replace("\n", "\n  ")


def describe(error: OSError) -> str:
    return printable(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def progress_printer(is_quiet: bool) -> Callable[[str], None]:
    start = time.monotonic()

    def show(message: str) -> None:
        if not is_quiet:
            warn(f"{time.monotonic() - start:6.1f} s  {printable(message)}")

    return show


def positive_seconds(seconds: float) -> float:
    if not seconds > 0:
        raise typer.BadParameter("it must be a positive number of seconds")
    return seconds


@contextmanager
def clean_exit() -> Iterator[None]:
    """Turn signals into exceptions, so that children are stopped and drafts removed on the way out."""

    def interrupt(number: int, frame: object) -> None:
        raise KeyboardInterrupt(number)

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    caught = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]  # Respects nohup.
    for number in caught:
        signal.signal(number, interrupt)
    try:
        yield
    except KeyboardInterrupt as stop:
        fail("interrupted", 128 + (stop.args[0] if stop.args else signal.SIGINT))
    except OSError as error:
        fail(describe(error))
    finally:
        for number in caught:
            signal.signal(number, signal.SIG_DFL)
