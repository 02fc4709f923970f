"""What the engines add to the core's table of functions. They decide nothing about one that has no row."""

import math
from collections.abc import Callable

from ..core.functions import FUNCTIONS

IN_FLOATS: dict[str, Callable[[float], float]] = {
    "sin": math.sin,
    "cos": math.cos,
    "reciprocal": lambda d: 1 / d if d else math.nan,
}


def is_wave(kind: str) -> bool:
    return FUNCTIONS[kind].parity is not None


def is_sine(kind: str) -> bool:
    return FUNCTIONS[kind].parity == 1
