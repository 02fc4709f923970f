"""Gathering the faults of a file, so that one run reports them all."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from .faults import Fault, PastLimit, Place, Unreadable

MOST_FAULTS = 100


class Faults:
    """Its `at` notes a fault and carries on. Leaving the block raises all that was noted."""

    def __init__(self) -> None:
        self.found: dict[Fault, None] = {}  # An expression may be evaluated more than once.
        self.place: Place = ()

    def __enter__(self) -> "Faults":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self.found and (error is None or isinstance(error, Unreadable)):
            later = error.faults if isinstance(error, Unreadable) else ()
            raise (PastLimit if isinstance(error, PastLimit) else Unreadable)(*self.found, *later) from None

    @contextmanager
    def at(self, *place: str | int) -> Iterator[None]:
        outer, self.place = self.place, self.place + place
        try:
            yield
        except PastLimit as error:
            raise PastLimit(*(replace(f, place=place + f.place) for f in error.faults)) from None
        except Unreadable as error:
            self.found |= {replace(f, place=self.place + f.place): None for f in error.faults}
        finally:
            self.place = outer
        if len(self.found) > MOST_FAULTS:
            raise PastLimit(Fault(f"past the limit on faults: reading stops after {MOST_FAULTS}"))
