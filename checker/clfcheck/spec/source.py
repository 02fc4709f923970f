"""Values that remember where in a file they were written."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterable
from typing import Any


class Text(str):
    """A key, a number or a string. `start` is its index in the file, or None if it came from elsewhere."""

    __slots__ = ("is_bare", "pieces", "start")

    start: int | None
    is_bare: bool  # Written without quotes.
    pieces: list[tuple[int, "Text", int]]  # From each offset here: the text it was made from, and the offset.

    def __new__(cls, value: str, start: int | None = None, is_bare: bool = False) -> "Text":
        text = super().__new__(cls, value)
        text.start, text.is_bare, text.pieces = start, is_bare, []
        return text

    def position(self, offset: int) -> int | None:
        """The index in the file of the character at `offset`."""
        if not self.pieces:
            return None if self.start is None else self.start + offset
        index = max(bisect_right(self.pieces, offset, key=lambda piece: piece[0]) - 1, 0)
        here, origin, there = self.pieces[index]
        return origin.position(there + offset - here)

    def rewritten(self, pattern: re.Pattern[str], replacement: Callable[[re.Match[str]], str]) -> "Text":
        """Like `pattern.sub`, but positions stay true."""
        parts, done = [], 0
        for match in pattern.finditer(self):
            if (new := replacement(match)) != match[0]:
                parts += [(self[done : match.start()], self, done), (new, self, match.start())]
                done = match.end()
        return joined([*parts, (self[done:], self, done)], self) if parts else self

    def trimmed(self) -> "Text":
        stripped = self.strip()
        if len(stripped) == len(self):
            return self
        return joined([(stripped, self, len(self) - len(self.lstrip()))], self)

    def respelled(self, value: str) -> "Text":
        """Other text that stands in the same place."""
        return Text(value, self.start, self.is_bare)


def joined(parts: Iterable[tuple[str, Text, int]], like: Text) -> Text:
    """Join strings, each given with the text and the offset that it came from."""
    strings, pieces, length = [], [], 0
    for string, origin, offset in parts:
        strings.append(string)
        pieces.append((length, origin, offset))
        length += len(string)
    result = like.respelled("".join(strings))
    result.pieces = pieces
    return result


class Array(list[Any]):
    __slots__ = ("start",)

    def __init__(self, entries: Iterable[Any] = (), start: int | None = None) -> None:
        super().__init__(entries)
        self.start = start


class Table(dict[Any, Any]):
    """Its keys are Text."""

    __slots__ = ("start",)

    def __init__(self, start: int | None = None) -> None:
        super().__init__()
        self.start = start


Value = Text | Array | Table

# Stands for a value whose fault is already reported, so that the rest of the file can still be checked.
BROKEN = Text("?")


def plain(value: Value) -> Any:
    """The same value, made of built-in strings, lists and dictionaries."""
    if isinstance(value, Table):
        return {str(key): plain(entry) for key, entry in value.items()}
    return [plain(entry) for entry in value] if isinstance(value, Array) else str(value)
