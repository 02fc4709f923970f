"""What the engines add to the core's table of functions. They decide nothing about one that has no row."""

import math
from collections.abc import Callable

from ..core.algebra import variables_in
from ..core.functions import FUNCTIONS
from ..core.model import Model

IN_FLOATS: dict[str, Callable[[float], float]] = {
    "sin": math.sin,
    "cos": math.cos,
    "reciprocal": lambda d: 1 / d if d else math.nan,
    "exp": lambda d: math.exp(d) if d < 700 else math.nan,
    "log": lambda d: math.log(d) if d > 0 else math.nan,
    "sqrt": lambda d: math.sqrt(d) if d >= 0 else math.nan,
    "tanh": math.tanh,
    "atan": math.atan,
    "abs": abs,
    "sign": lambda d: (d > 0) - (d < 0),
    "offset": lambda d: 0.0,
}


def is_wave(kind: str) -> bool:
    return FUNCTIONS[kind].parity is not None


def general_atoms(model: Model) -> set[int]:
    """All but the sines and cosines of plain polynomials, and the quotients in those."""
    found: set[int] = set()
    for index, (kind, argument) in enumerate(model.atoms, len(model.names)):
        inner = {i for i in variables_in(argument) if i >= len(model.names)}
        if inner & found or (inner if is_wave(kind) else kind != "reciprocal"):
            found.add(index)
    return found


def is_sine(kind: str) -> bool:
    return FUNCTIONS[kind].parity == 1
