"""How both commands end. Python and typer exit with 1 on any mishap, but here 1 is a verdict."""

import io
import os
import signal
import sys
from collections.abc import Callable
from typing import Any, BinaryIO, NoReturn

import typer

from .terminal import printable

CANNOT_WRITE, CRASHED, CLOSED_PIPE = 2, 70, 141
output_errors: list[OSError] = []


class _Outlet(io.RawIOBase):
    """Drops output once it cannot be written, so that the command goes on to write its files."""

    def __init__(self, stream: BinaryIO) -> None:
        self.stream = stream

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self.stream.fileno()

    def write(self, data: Any) -> int:
        try:
            self.stream.write(data)
            self.stream.flush()
        except OSError as error:
            output_errors.append(error)
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())
        return len(data)


def run_and_exit(command: Callable[[], object]) -> NoReturn:
    for name in ("stdout", "stderr"):
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            outlet: Any = _Outlet(stream.buffer)
            # A name may not fit the terminal's encoding.
            setattr(
                sys, name, io.TextIOWrapper(outlet, stream.encoding, "backslashreplace", write_through=True)
            )
    code = _exit_code(command)
    if any(isinstance(error, BrokenPipeError) for error in output_errors):
        code = CLOSED_PIPE  # The reader has gone, as `head` does. End quietly, but not as a pass.
    elif output_errors:
        code = complain(f"cannot write the results: {output_errors[0].strerror}", CANNOT_WRITE)
    sys.exit(code)


def _exit_code(command: Callable[[], object]) -> int:
    try:
        command()
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BaseException as error:
        cause = error.__context__ or error if isinstance(error, SystemExit) else error
        if isinstance(cause, typer.Exit):
            return cause.exit_code
        if isinstance(error, SystemExit) and error.code in (0, 2):  # Help, or a usage error.
            return int(error.code)
        cause = cause.__cause__ or cause
        return complain(f"the command failed ({type(cause).__name__}: {cause}); please report this", CRASHED)
    return 0


def complain(message: str, exit_code: int) -> int:
    print(f"error: {printable(message)}", file=sys.stderr)
    return exit_code
