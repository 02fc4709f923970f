"""Text that the expression parser would read one way, though its author may have meant another."""

import re

from .mistakes import Mistakes
from .outline import declared_names, expressions, replace_at
from .source import Table, Text

DATE_OR_RANGE = re.compile(r"[0-9.]++(?:[-–][0-9.]++)+")
NUMBER_WITH_E = re.compile(r"(?<![\w.])([0-9.]++)([eE])([-−+]?)([0-9]++)")


def refuse_ambiguous_text(document: Table, mistakes: Mistakes) -> None:
    names = declared_names(document)
    for place, owner, text in expressions(document):
        if found := _ambiguity(
            text, names if place[0] in ("modes", "dynamics") or "where" in place else set()
        ):
            replace_at(owner, place, mistakes.add(found[0], place, text, found[1]))


def _ambiguity(text: Text, names: set[str]) -> tuple[str, int] | None:
    if text.is_bare and DATE_OR_RANGE.fullmatch(text):
        return "this looks like a date or a range: write [low, high], or put a difference in quotes", 0
    for match in NUMBER_WITH_E.finditer(text) if names else ():
        digits, letter, sign, power = (part[:40] for part in match.groups())
        name = letter if sign else letter + match[4]
        is_toml_number = sign and text.is_bare and match[0] == text.lstrip("+-")
        if name in names and not is_toml_number:
            product = f"{digits}*{letter}{sign and f' {sign} '}{power}"
            number = f"({digits}*10^{sign}{power})" if letter in names else f"{digits}e+{power}"
            fixes = f"write {product} for the product, or {number} for the number"
            return f"{match[0][:80]} is ambiguous, since {name[:40]} is a name: {fixes}", match.start()
    return None
