"""Lists that could be read in two ways: with a comma inside a number, or with spaces between entries."""

import re
from itertools import pairwise

from ..core.errors import Fault
from .source import Array, Text

COMMA_ADVICE = (
    "this comma may be part of a number: write 0.5 or 1000, not 0,5 or 1,000, "
    "and put a space after every comma that separates entries"
)
ENDS_IN_INTEGER = re.compile(r"(?<![\w.])[0-9]++$")
FRACTION_OR_THOUSANDS = re.compile(r"[0-9]++(?!\.)|[0-9]{3}\.")
ONLY_IN_A_NUMBER = re.compile(r"0[0-9]")
GAP = re.compile(r"(?<=[\w.)])\s++(?=[-+−–]\S|[\w.(])")


def decimal_comma(array: Array) -> int | None:
    """The position of a comma that may be a decimal point. [0,5] has two entries, but [0,5, 1] is unclear."""
    suspect, has_spaced_comma = None, False
    for left, right in pairwise(array):
        if not (isinstance(left, Text) and isinstance(right, Text) and left.is_bare and right.is_bare):
            has_spaced_comma = True
            continue
        comma = (left.start or 0) + len(left)
        if right.start != comma + 1:
            has_spaced_comma = True
        elif ENDS_IN_INTEGER.search(left) and FRACTION_OR_THOUSANDS.match(right):
            if ONLY_IN_A_NUMBER.match(right) or left in ("-0", "−0"):
                return comma
            suspect = suspect or comma
    return suspect if has_spaced_comma else None


def missing_comma(entry: Text) -> Fault | None:
    """MATLAB reads [1 -2] as two entries, and arithmetic reads it as one."""
    if gap := GAP.search(entry):
        message = (
            "separate entries with commas: write [1, -2], or [[0, 1], [2, 3]] for rows; "
            "put an expression in quotes"
        )
        return Fault(message, (), gap.start())
    return None
