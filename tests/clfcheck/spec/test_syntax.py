"""The lenient parser against the standard library's, on real and on damaged files."""

import random
import re
import tomllib
from pathlib import Path

import pytest

from clfcheck.core.errors import Unreadable
from clfcheck.spec import problem_from_dict, read_spec
from clfcheck.spec.mistakes import Mistakes
from clfcheck.spec.source import plain
from clfcheck.spec.syntax import parse_toml

EXAMPLES = sorted((Path(__file__).parents[3] / "specs").glob("*.toml"))
PIECES = [
    *"\"'[]{}=,.#\n\\ -+*/^()0159;x²π−“\0",
    *('"""', "pi", "\nA = [[1, 2], [3, 4]]\n", "\n[search]\n", "\nb = [1]\n", "{}", "[]", "values", "radius"),
]


def as_text(value):
    if isinstance(value, dict):
        return {key: as_text(entry) for key, entry in value.items()}
    if isinstance(value, bool):
        return str(value).lower()
    return list(map(as_text, value)) if isinstance(value, list) else str(value)


def standard(text):
    return as_text(tomllib.loads(text, parse_float=str))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_reaches_its_certificate_unchanged(path):
    assert read_spec(path).document == standard(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "text",
    [
        r'a = "\u03b8\U0001d465 \"q\" \\ \t # b"',
        "a = '\\n \"'\nb = ''\nc = \"\"",
        'a = """\none \\\n   two ""x"" """""',
        "a = '''\none\n'two'''''",
        'a = "it’s “so”"',
        "a.b.'c.d' = 1\n[e . f]\ng = { h.i = [[], [1]], j = {} }\n[e]\nk-1 = 2",
    ],
)
def test_corners_of_toml(text):
    mistakes = Mistakes()
    assert plain(parse_toml(text, mistakes)[0]) == standard(text)
    assert mistakes.found == []


def test_a_damaged_spec_is_refused_or_read_as_toml_reads_it(specs):
    generator, compared = random.Random(0), 0
    for _ in range(2000):
        text = specs.text()
        for _ in range(generator.randint(1, 3)):
            at = generator.randrange(len(text))
            text = text[:at] + generator.choice(PIECES) + text[at + generator.choice([0, 0, 1, 5]) :]
        try:
            problem = specs.load(text)
            reference = standard(text)
        except Unreadable as error:
            assert str(error).startswith(str(specs.path)), text
        except tomllib.TOMLDecodeError:
            continue
        else:
            assert specs.meaning(problem) == specs.meaning(problem_from_dict(reference)), text
            compared += 1
    assert compared > 30


def test_no_pattern_repeats_a_group_possessively():
    """Early releases of Python 3.11, Debian 12's among them, match such a pattern wrongly."""
    root = Path(__file__).parents[3]
    files = [*root.glob("checker/**/*.py"), *root.glob("synthesizer/**/*.py")]
    assert files and not [file for file in files if re.search(r"\)[*+?]\+", file.read_text("utf-8"))]
