"""Python values, in the form that a parsed file has."""

import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from flint import fmpq, fmpz

from ..core.errors import Place
from ..core.limits import require
from .limits import require_in_spec
from .mistakes import Mistakes
from .source import Array, Table, Text, Value


def unpacked(array: Any) -> Any:
    """An array or its scalar, as built-in values. Floats of every width keep the digits that they print."""

    def decimals(texts: Any) -> Any:
        return list(map(decimals, texts)) if isinstance(texts, list) else texts and Decimal(texts)

    is_other_float = getattr(getattr(array, "dtype", None), "char", None) in ("e", "f", "g")
    return decimals(array.astype(str).tolist()) if is_other_float else array.tolist()


def from_python(value: object, mistakes: Mistakes, place: Place = ()) -> Value:
    """A float stands for the shortest decimal that prints as it, so 0.1 is 1/10."""
    require_in_spec("nesting", len(place))
    if hasattr(value, "tolist"):  # Arrays and their scalars.
        value = unpacked(value)
    if isinstance(value, Mapping):
        table = Table()
        for key, entry in value.items():
            if str(key) in table:
                mistakes.add(f"the key {str(key)[:40]!r} appears twice", place, None)
            table[Text(str(key))] = from_python(entry, mistakes, (*place, str(key)))
        return table
    if isinstance(value, list | tuple):
        return Array(from_python(entry, mistakes, (*place, index)) for index, entry in enumerate(value))
    if isinstance(value, bool) and [str(key).casefold() for key in place] == ["controller", "pwm"]:
        return Text(str(value).lower())
    if isinstance(value, numbers.Rational):
        require("number size", max(int(value.numerator).bit_length(), int(value.denominator).bit_length()))
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Text(str(fmpq(int(value.numerator), int(value.denominator))))
    if isinstance(value, str | float | Decimal | fmpq | fmpz):
        return Text(str(value), is_bare=not isinstance(value, str))
    return mistakes.add(f"expected text or a number, found a {type(value).__name__}", place, None)
