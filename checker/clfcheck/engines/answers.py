"""What an engine gives back."""

from collections.abc import Generator
from typing import NamedTuple, TypeVar

from ..report import Counterexample, Status

T = TypeVar("T")

# A computation that yields often, so that its caller can pause or drop it. Engines never read the clock.
Steps = Generator[None, None, T]


class Answer(NamedTuple):
    """`touches` marks an unknown that is due to an inequality which seems to hold with no margin."""

    status: Status
    reason: str = ""
    counterexample: Counterexample | None = None
    touches: bool = False


HOLDS = Answer(Status.HOLDS)


class BrokenInvariant(Exception):
    """Something that an engine's reasoning rests on is not so. Its answer is then unknown."""


def ensure(holds: bool, invariant: str) -> None:
    """Unlike `assert`, this also runs under `python -O`."""
    if not holds:
        raise BrokenInvariant(f"a bug in the checker: it is not true that {invariant}")


def refuted(counterexample: Counterexample) -> Answer:
    return Answer(Status.FALSE, "a counterexample was confirmed", counterexample)


def unknown(reason: str, *, touches: bool = False) -> Answer:
    return Answer(Status.UNKNOWN, reason, touches=touches)
