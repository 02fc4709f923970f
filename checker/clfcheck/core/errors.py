"""The ways in which checking a file can stop."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

Place = tuple[str | int, ...]
MOST_FAULTS = 100


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a file: the cause, the keys that lead to it, the offset in that value."""

    message: str
    place: Place = ()
    offset: int | None = None

    def __str__(self) -> str:
        # Keys come from the file: `repr` keeps a control character from forging a line of output.
        path = "".join(
            f"[{key}]" if isinstance(key, int) else f".{repr(key[:60])[1:-1]}" for key in self.place
        )
        column = "" if self.offset is None else f", character {self.offset + 1}"
        return f"{path.removeprefix('.')}{column}: {self.message}" if path else self.message


class Unreadable(ValueError):
    """The input does not follow its format."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class PastLimit(Unreadable):
    """The input is larger than a stated limit."""


class UnknownName(Unreadable):
    """An expression uses a name that is not declared."""


class Rejected(Exception):
    """A proof step does not follow. This says nothing about the truth of the claim."""


class OutOfTime(Exception):
    """The time limit has passed."""


def fault(message: str, offset: int | None = None) -> Unreadable:
    return Unreadable(Fault(message, (), offset))


@contextmanager
def at(*place: str | int) -> Iterator[None]:
    """Put `place` in front of the place of every fault raised inside."""
    try:
        yield
    except Unreadable as error:
        raise type(error)(*(replace(f, place=place + f.place) for f in error.faults)) from None


class Faults:
    """Gathers faults, so that one run reports them all. Leaving the block raises what it gathered."""

    def __init__(self) -> None:
        self.found: list[Fault] = []

    def __enter__(self) -> "Faults":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self.found and (error is None or isinstance(error, Unreadable)):
            later = error.faults if isinstance(error, Unreadable) else ()
            raise (PastLimit if isinstance(error, PastLimit) else Unreadable)(*self.found, *later) from None

    @contextmanager
    def at(self, *place: str | int) -> Iterator[None]:
        try:
            with at(*place):
                yield
        except PastLimit:
            raise
        except Unreadable as error:
            self.found += error.faults
            if len(self.found) > MOST_FAULTS:
                raise PastLimit(
                    Fault(f"past the limit on faults: reading stops after {MOST_FAULTS}")
                ) from None
