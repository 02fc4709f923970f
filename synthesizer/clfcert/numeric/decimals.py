"""Floats to short exact decimals and back, and exact numbers to text."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from .arrays import Array


def to_float(value: fmpq) -> float:
    """The nearest double. One that overflows or vanishes would silently change a controller."""
    if value != 0 and not fmpq(1, 10**300) < abs(value) < 10**300:
        raise ValueError("the certificate has a number beyond the range of floating point: rescale its units")
    return int(value.p) / int(value.q)


def to_floats(values: Sequence[fmpq]) -> Array:
    return np.array([to_float(value) for value in values], dtype=float)


def exact(value: float) -> fmpq:
    return fmpq(*float(value).as_integer_ratio())


def as_written(value: float) -> fmpq:
    """The shortest decimal that reads as this float."""
    return fmpq(*Decimal(repr(float(value))).as_integer_ratio())


def short(value: float, digits: int, rounding: Callable[[float], int] = round) -> fmpq:
    """Round to significant digits; pass math.floor or math.ceil to choose the side."""
    if value == 0:
        return fmpq(0)
    return on_grid(value, math.floor(math.log10(abs(value))) - digits + 1, rounding)


def on_grid(value: float, exponent: int, rounding: Callable[[float], int] = round) -> fmpq:
    """Round to a multiple of 10^exponent."""
    return rounding(float(value) / 10.0**exponent) * fmpq(10) ** exponent


def text_of(value: fmpq) -> str:
    """A decimal where that is exact, and otherwise a fraction."""
    places = next((k for k in range(value.q.bit_length() + 1) if 10**k % value.q == 0), None)
    if not places:
        return str(value)
    digits, sign = str(abs(value * 10**places)), "-" * (value < 0)
    if places > len(digits) + 3:
        return f"{sign}{digits[0]}{'.' * (len(digits) > 1)}{digits[1:]}e-{places - len(digits) + 1}"
    digits = digits.zfill(places + 1)
    return f"{sign}{digits[:-places]}.{digits[-places:]}"


def polynomial_text(poly: Poly, names: list[str] | None = None) -> str:
    """Like str(poly), with decimals where they are exact, and optionally other names for the variables."""
    names = names or list(poly.context().names())
    text = ""
    for powers, coefficient in poly.terms():
        factors = [names[i] + f"^{power}" * (power > 1) for i, power in enumerate(powers) if power]
        size = [] if factors and abs(coefficient) == 1 else [text_of(abs(coefficient))]
        text += (" - " if coefficient < 0 else " + ") + "*".join(size + factors)
    return text.removeprefix(" + ").replace(" - ", "-", text.startswith(" - ")) or "0"
