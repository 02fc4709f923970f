"""Text from files, made safe to show."""

import unicodedata

# Controls, invisible formatting (bidirectional overrides among it), surrogates, line and paragraph
# separators, and unassigned code points, some of which XML forbids.
UNSAFE_CATEGORIES = frozenset({"Cc", "Cf", "Cs", "Zl", "Zp", "Cn"})


def printable(text: str) -> str:
    """`text` as one line, with each character that could forge or hide output written as an escape."""
    if text.isprintable():
        return text
    return "".join(
        ascii(character)[1:-1] if unicodedata.category(character) in UNSAFE_CATEGORIES else character
        for character in text
    )
