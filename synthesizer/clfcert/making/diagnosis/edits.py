"""A problem with some of its demands eased, to find which of them is in the way."""

import copy
from typing import Any

from flint import fmpq

from clfcert.numeric import text_of
from clfcheck.core.limits import Budget
from clfcheck.core.problem import Ball, Box, Interval, Problem, read_problem

Edits = dict[tuple[str, ...], Any]  # New values, by their place in the problem. None removes a key.


def edited(problem: Problem, edits: Edits) -> Problem:
    document = copy.deepcopy(problem.document)
    for (*tables, key), value in edits.items():
        place = document
        for name in tables:
            place = place[name]
        place[key] = value
        if value is None:
            del place[key]
    return read_problem(document, Budget())


def without_avoided(problem: Problem, place: int) -> Edits:
    others = [each for k, each in enumerate(problem.document["goal"]["avoid"]) if k != place]
    return {("goal", "avoid"): others or None}


def resized(problem: Problem, key: str, region: Ball | Box, factor: fmpq) -> Edits:
    """The goal's set under this key. A state that a box leaves out has the whole domain, and cannot widen."""
    if isinstance(region, Ball):
        return {("goal", key, "radius"): text_of(factor * region.radius)}
    given, sides = problem.document["goal"][key], zip(problem.states, region, strict=True)
    return {("goal", key, x): scaled(side, factor) for x, side in sides if x in given or factor < 1}


def scaled(side: Interval, factor: fmpq) -> list[str]:
    """About its middle."""
    return [text_of((side.low + side.high + sign * factor * (side.high - side.low)) / 2) for sign in (-1, 1)]
