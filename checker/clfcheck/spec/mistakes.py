"""Gathers what is wrong with a spec, and shows each mistake in its line."""

import unicodedata
from dataclasses import replace

from ..core.errors import Fault, PastLimit, Place, Unreadable
from ..terminal import printable
from .source import BROKEN, Text, Value

MOST_SHOWN = 50
CONTEXT = 60  # Characters shown on each side of the caret.


class Mistakes:
    def __init__(self, file: str | None = None, source: str = "") -> None:
        self.file, self.source = file, source
        self.found: list[tuple[int | None, Fault]] = []
        self.is_past_limit = False

    def add(self, message: str, place: Place, value: Value | None, offset: int | None = None) -> Text:
        """Record a mistake in `value`, and return what stands for that value from now on."""
        if value is not BROKEN:
            position = (
                value.position(offset or 0) if isinstance(value, Text) else getattr(value, "start", None)
            )
            keys = tuple(key if isinstance(key, int) else str(key) for key in place)
            self.add_at(position, Fault(message, keys, offset))
        return BROKEN

    def add_error(self, error: Unreadable, place: Place, value: Value | None) -> Text:
        """Record what the core said about one value."""
        for fault in error.faults:
            self.add(fault.message, place, value, fault.offset)
        if isinstance(error, PastLimit):
            self.is_past_limit = True
            raise self.error() from None
        return BROKEN

    def add_at(self, position: int | None, fault: Fault) -> None:
        self.found.append((position, fault))
        if len(self.found) > MOST_SHOWN:
            raise self.error() from None

    def error(self) -> Unreadable:
        """With a file, each fault's message is complete: it has the file, the line and a caret."""
        ordered = sorted(dict.fromkeys(self.found[:MOST_SHOWN]), key=lambda found: found[0] or 0)
        faults = [self._shown(position, fault) for position, fault in ordered]
        if len(self.found) > MOST_SHOWN:
            faults.append(self._shown(None, Fault(f"stopped after {MOST_SHOWN} errors")))
        return (PastLimit if self.is_past_limit else Unreadable)(*faults)

    def _shown(self, position: int | None, fault: Fault) -> Fault:
        if self.file is None:
            return fault
        fault = replace(fault, place=tuple(key[:40] if isinstance(key, str) else key for key in fault.place))
        if position is None:
            return Fault(printable(f"{self.file}: {fault}"))
        position = min(position, len(self.source))
        number = self.source.count("\n", 0, position) + 1
        start = self.source.rfind("\n", 0, position) + 1
        before = self.source[max(start, position - CONTEXT) : position]
        after = self.source[position : position + CONTEXT + 1].partition("\n")[0]
        before = _visible("..." * (position - start > CONTEXT) + before)
        after = _visible(after[:CONTEXT] + "..." * (len(after) > CONTEXT))
        heading = printable(f"{self.file}:{number}:{position - start + 1}: {replace(fault, offset=None)}")
        margin = " " * len(str(number))
        return Fault(f"{heading}\n  {number} | {before}{after}\n  {margin} | {' ' * _width(before)}^")


def _visible(text: str) -> str:
    return printable(text.replace("\t", " "))


def _width(text: str) -> int:
    """The columns that a terminal gives to `text`."""
    return sum(
        0 if unicodedata.combining(character) else 1 + (unicodedata.east_asian_width(character) in "WF")
        for character in text
    )
