"""Seeded random expressions, and random damage to text and to JSON documents."""

import copy
import random
from collections.abc import Iterator
from typing import Any

FRAGMENTS = [
    *"()[]{}\"'=,.:+-*/^#\\\n\t\0 0179exyz²⁻−·θ\u202e\x1b", "**", "sin(", "cos(", "1/", "/0", "^-1",
    "^99", "1e999", "1e-30", "pi", "z1", "z99", "null", "true", "nan", "inf", "\\ud800",
    "[[", "]]", "<=", "radius", "values",
]  # fmt: skip
VALUES = [
    None,
    True,
    "",
    "0",
    "1",
    "-1",
    "1/0",
    "1e-30",
    "1e999",
    "z1",
    "fails1",
    "\ud800\n",
    [],
    {},
    ["1"],
    [[]],
]


def expression(rng: random.Random, names: list[str], depth: int, is_polynomial: bool = False) -> str:
    """Text with few brackets, so that precedence matters. No divisor is zero everywhere."""

    def factor() -> str:
        kind = rng.randrange(2 if depth == 0 else 4 if is_polynomial else 5)
        if kind == 0:
            base = rng.choice(["2", "3", "0.5", ".25", "1.5e1", "3e-1"])
            return base + rng.choice(["", "", "^-2", "**2"])
        if kind == 1:
            base = rng.choice(names)
        elif kind == 4:
            base = f"{rng.choice(['sin', 'cos'])}({expression(rng, names, min(depth - 1, 1), True)})"
        else:
            base = f"({expression(rng, names, depth - 1, is_polynomial)})"
        return rng.choice(["", "", "-"]) + base + rng.choice(["", "", "", "^2"])

    def divisor() -> str:
        if is_polynomial or depth == 0 or rng.random() < 0.4:
            return rng.choice(["3", "-7", "2^2", "0.1"])
        return f"(2 + ({expression(rng, names, depth - 1)})^2)"

    def term() -> str:
        return factor() + rng.choice([str, lambda: f"*{factor()}", lambda: f"/{divisor()}"])()

    return term() + "".join(f" {rng.choice('+-')} {term()}" for _ in range(rng.randrange(2)))


def damaged_text(rng: random.Random, text: str) -> str:
    for _ in range(rng.choice([1, 1, 2, 5])):
        start, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        insertion = rng.choice(["", rng.choice(FRAGMENTS), rng.choice(FRAGMENTS), text[other : other + 20]])
        text = (
            text[:start] + insertion * rng.choice([1, 1, 1, 2, 70]) + text[start + rng.choice([0, 1, 1, 9]) :]
        )
    return text


def slots(value: Any) -> Iterator[tuple[Any, Any]]:
    """Each (container, key) below a JSON value."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from slots(value[key])


def damaged_document(rng: random.Random, document: Any) -> Any:
    """A copy that is still JSON, with values deleted, repeated, swapped, negated or rewritten."""
    document = copy.deepcopy(document)
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        if not (found := list(slots(document))):
            break
        (owner, key), (source, source_key) = rng.choice(found), rng.choice(found)
        value, kind = owner[key], rng.randrange(8)
        kin = [holder[k] for holder, k in found if k == key]  # Values with the same job are likelier to pass.
        if kind == 0:
            del owner[key]
        elif kind == 1 and isinstance(owner, list):
            owner.insert(key, copy.deepcopy(value))
        elif kind == 2 and isinstance(value, str):
            owner[key] = damaged_text(rng, value)
        elif kind in (3, 4) and isinstance(value, str):
            owner[key] = rng.choice(["-({})", "({})*10", "({})/10", "{} + 1e-30", "{} - 1"]).format(value)
        else:
            owner[key] = copy.deepcopy(
                rng.choice([rng.choice(VALUES), source[source_key], *rng.choices(kin, k=2)])
            )
    return document
