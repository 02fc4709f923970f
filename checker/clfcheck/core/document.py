"""Strict JSON, and checks on the shape of what it holds."""

import difflib
import json
from collections.abc import Collection, Iterable
from typing import Any

from .errors import Fault, Unreadable, fault
from .limits import past_limit, require


def load_json(source: str) -> Any:
    """Parse JSON. A number stays text, so it never passes through a float."""
    require("file size", len(source))
    require("values", sum(map(source.count, ",[{")))
    try:
        document = json.loads(
            source, object_pairs_hook=_without_repeats, parse_float=str, parse_int=str, parse_constant=_refuse
        )
    except json.JSONDecodeError as error:
        raise fault(f"line {error.lineno}, column {error.colno}: not JSON: {error.msg}") from None
    except RecursionError:
        raise past_limit("JSON nesting") from None
    level, depth = [document], 0
    while level := [value for value in level if isinstance(value, list | dict)]:
        require("JSON nesting", depth := depth + 1)
        level = [item for value in level for item in (value.values() if isinstance(value, dict) else value)]
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise fault(f"the key {key[:40]!r} appears twice")
        result[key] = value
    return result


def _refuse(constant: str) -> None:
    raise fault(f"{constant} is not an exact number")


def suggestion(word: str, known: Iterable[str]) -> str:
    folded, by_folded = word[:40].casefold()[:40], {name[:40].casefold()[:40]: name for name in known}
    # A close comparison is slow, so only the names with the most similar letters get one.
    likely = sorted(by_folded, key=lambda name: len(set(name) ^ set(folded)))[:8]
    nearest = difflib.get_close_matches(folded, likely, n=1)
    return f"; did you mean {by_folded[nearest[0]][:40]!r}?" if nearest else ""


def text(value: object) -> str:
    if not isinstance(value, str):
        raise fault("expected text or a number")
    return value


def array(value: object, length: int | None = None) -> list[Any]:
    if not isinstance(value, list) or length not in (None, len(value)):
        raise fault("expected a list" + ("" if length is None else f" of {length}"))
    return value


def mapping(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise fault("expected a table of keys and values")
    return value


def table(value: object, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Any]:
    """A mapping with every required key, and with no key that is not listed."""
    found, known = mapping(value), {*required, *optional}
    unknown = [key for key in found if key not in known][:20]
    faults = [Fault(f"unknown key {key[:40]!r}{suggestion(key, sorted(known))}", (key,)) for key in unknown]
    faults += [Fault(f"{key!r} is missing") for key in required if key not in found]
    if faults:
        raise Unreadable(*faults)
    return found
