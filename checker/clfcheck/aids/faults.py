"""The ways in which checking a file can stop. None of them leads to `valid`."""

from dataclasses import dataclass

Place = tuple[str | int, ...]


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a file: the cause, the keys that lead to it, the offset in that value."""

    message: str
    place: Place = ()
    offset: int | None = None

    def __str__(self) -> str:
        # Keys come from the file: `repr` keeps a control character from forging a line of output.
        steps = (f"[{key}]" if isinstance(key, int) else f".{repr(key[:60])[1:-1]}" for key in self.place)
        path = "".join(steps).removeprefix(".")
        column = "" if self.offset is None else f", character {self.offset + 1}"
        return f"{path}{column}: {self.message}" if self.place else self.message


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


class NotRational(Unreadable):
    """A function or pi stands where only a polynomial with rational coefficients may."""


class Rejected(Exception):
    """A proof step does not follow. This says nothing about the truth of the claim."""


class OutOfTime(Exception):
    """The time limit has passed."""


def fault(message: str, offset: int | None = None, place: Place = ()) -> Unreadable:
    return Unreadable(Fault(message, place, offset))
