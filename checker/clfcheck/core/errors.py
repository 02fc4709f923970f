"""Refusals, and the place in a file that each is about."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from ..aids.faults import Fault, OutOfTime, PastLimit, Place, Rejected, UnknownName, Unreadable, fault

__all__ = ["Fault", "OutOfTime", "PastLimit", "Place", "Rejected", "UnknownName", "Unreadable", "at", "fault"]


def need(premise: object, otherwise: str, refusal: Callable[[str], Exception] = Rejected) -> None:
    """By default it is a premise of a proof step. With `fault`, it is one of the format."""
    if not premise:
        raise refusal(otherwise)


@contextmanager
def at(*place: str | int) -> Iterator[None]:
    """Put `place` in front of the place of every fault raised inside."""
    try:
        yield
    except Unreadable as error:
        raise type(error)(*(replace(f, place=place + f.place) for f in error.faults)) from None
