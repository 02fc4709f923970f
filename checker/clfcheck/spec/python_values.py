"""Python values, in the form that a parsed file has."""

import numbers
from collections.abc import Mapping
from decimal import Decimal

from flint import fmpq, fmpz

from ..core.errors import Place
from ..core.limits import require
from .limits import require_in_spec
from .mistakes import Mistakes
from .source import Array, Table, Text, Value


def from_python(value: object, mistakes: Mistakes, place: Place = ()) -> Value:
    """A float stands for the shortest decimal that prints as it, so 0.1 is 1/10."""
    require_in_spec("nesting", len(place))
    if hasattr(value, "tolist"):  # Arrays and their scalars.
        value = value.tolist()
    if isinstance(value, Mapping):
        table = Table()
        for key, entry in value.items():
            if str(key) in table:
                mistakes.add(f"the key {str(key)[:40]!r} appears twice", place, None)
            table[Text(str(key))] = from_python(entry, mistakes, (*place, str(key)))
        return table
    if isinstance(value, list | tuple):
        return Array(from_python(entry, mistakes, (*place, index)) for index, entry in enumerate(value))
    if isinstance(value, numbers.Rational):
        require("number size", max(int(value.numerator).bit_length(), int(value.denominator).bit_length()))
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Text(str(fmpq(int(value.numerator), int(value.denominator))))
    if isinstance(value, str | float | Decimal | fmpq | fmpz):
        return Text(str(value))
    return mistakes.add(f"expected text or a number, found a {type(value).__name__}", place, None)
