"""Further reasons to refuse a file, and the one key that no verdict depends on."""

import re
from typing import TYPE_CHECKING, Any

from flint import fmpq

from ..core.document import entry, mapping, table, text
from .costs import require
from .faults import fault

if TYPE_CHECKING:
    from ..core.problem import Problem, Reader

FORMATS = ("clfcert/1", "clfcert/2")
FIRST_KINDS = ("asymptotic", "region")
# A dot between digits, other than in 2·10^3.
RAISED_POINT = re.compile(r"(?<![\w.])([0-9]++)[·⋅](?!10(?:\^|\*\*|[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]))([0-9]+)")


def refuse_raised_point(expression: str) -> None:
    if not expression.isascii() and (dot := RAISED_POINT.search(expression)):
        a, b = dot[1][:40], dot[2][:40]
        fixes = f"write {a}.{b} for the number, or {a}*{b} for the product"
        raise fault(f"this dot may be a decimal point: {fixes}", dot.end(1))


def refuse_unknown_format(document: object) -> None:
    if (found := entry(mapping(document), "format", text, FORMATS[0])) not in FORMATS:
        message = f"this checker reads {' and '.join(FORMATS)}, not {found[:40]!r}"
        raise fault(f"{message}; a newer clfcert may read it", place=("format",))


def refuse_older_format(document: dict[str, Any], version: int) -> None:
    if FORMATS.index(document["format"]) + 1 < version:
        raise fault(f"this problem or claim needs the format {FORMATS[version - 1]}", place=("format",))


def refuse_newer_steps(document: dict[str, Any], goal: str) -> None:
    """Every checker of the first format must be able to replay a proof in it."""
    pending = [document["proof"]["goals"][goal]] if document["format"] == FORMATS[0] else []
    while pending:
        if isinstance(value := pending.pop(), list):
            pending += value
        elif isinstance(value, dict):
            gram, place = value.get("gram"), ("proof", "goals", goal)
            if value.get("rule") in ("sector", "cells") or (isinstance(gram, dict) and "over" in gram):
                raise fault(f"'sector', 'cells' and 'over' need the format {FORMATS[1]}", place=place)
            pending += value.values()


def oldest_version(problem: "Problem") -> int:
    """Of the formats that can hold the problem."""
    goal = problem.document["goal"]
    shapes = [
        {name: isinstance(value, list) for name, value in goal[key].items()} for key in problem.kind.sets
    ]
    has_new_set = any(s not in ({"radius": False}, dict.fromkeys(problem.states, True)) for s in shapes)
    new_keys = problem.document.keys() & {"disturbances", "time"} | goal.keys() & {
        "avoid",
        *problem.kind.optional,
    }
    return (
        2
        if problem.needs_sampling
        or problem.constants
        or new_keys
        or has_new_set
        or goal["kind"] not in FIRST_KINDS
        else 1
    )


def refuse_empty_set(entries: dict[str, Any], keywords: set[str]) -> None:
    for key in keywords & {"any", "where"}:
        if entries[key] == []:
            raise fault("at least one entry is needed", place=(key,))


def require_few_goals(problem: "Problem") -> None:
    """To lie in a union takes a goal for each choice of one inequality from every part."""
    from ..core.problem import Ball, Where, parts_of

    require("parts of sets", len(parts_of(problem.initial, problem.target, *problem.avoid)))
    choices = 1
    for part in parts_of(problem.target):
        choices *= (
            1 if isinstance(part, Ball) else len(part.slacks) if isinstance(part, Where) else 2 * len(part)
        )
        require("sides of a target", choices)


def refuse_timing(problem: "Problem", entries: dict[str, Any]) -> None:
    """A table [controller] that contradicts itself, or discrete time."""
    hardware = problem.hardware
    if not problem.is_discrete:
        if hardware.period is not None and hardware.delay > hardware.period:
            raise fault("the delay can be one period at most", place=("delay",))
    elif "period" in entries and hardware.period != 1:
        raise fault("in discrete time the period is one step: leave it out", place=("period",))
    elif hardware.pwm:
        raise fault("pwm needs continuous time: a discrete step has one mode", place=("pwm",))
    elif hardware.delay not in (0, 1):
        raise fault("in discrete time the delay is 0 or 1 step", place=("delay",))


def read_fallback(reader: "Reader", value: object) -> tuple[str, dict[str, fmpq]] | None:
    problem = reader.problem
    if not problem.modes:  # Their fault has been noted.
        return None
    given = table(value, [*problem.inputs] + ["mode"] * (len(problem.modes) > 1), ["mode"])
    inputs = {name: reader.number(given[name]) for name in problem.inputs}
    mode = text(given["mode"]) if given.keys() - inputs.keys() else next(iter(problem.modes))
    if mode not in problem.modes or not problem.admits(inputs, reader.budget):
        raise fault("expected one of the modes, and an admissible value for each input")
    return mode, inputs
