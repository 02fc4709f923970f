"""Ordinary files give the same problem as the clean one."""

import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq

from clfcheck.core.errors import Unreadable
from clfcheck.spec import problem_from_dict


@pytest.mark.parametrize(
    "edits",
    [
        ("\n", "\r\n"),
        ("\n", "  # a, b = [c\n\n\t"),
        (" ", "\u00a0"),
        (" = ", "\u202f=\u200b "),
        ("-", "−"),
        ("-", "–"),
        ("-", "‐"),
        ("^", "**"),
        ("^2", "²"),
        ("*", "×"),
        ("*", "·"),
        ("*", "\u2062"),
        ("*x", "*𝑥"),
        ("0.5", "０.５"),
        ("0.5", ".5"),
        ("0.5", "+5e-1"),
        ("0.5", "5E−1"),
        ("0.5", "5·10⁻¹"),
        ("0.5", '" 0.5 "'),
        ("0.5", "48.4/96.8"),
        ("0.5", "0.5;"),
        ("0.5", "5_000e-4"),
        ('"', ""),
        ('"', "'"),
        ('"y"', "“y”"),
        ('"y"', "‘y’"),
        ('"y"', "„y“"),
        ('"-k*x^2 + u"', '"""\n-k*x^2\n  + u"""'),
        ("[-2, 2]", "[-2,2]"),
        ("[-2, 2]", "[\n  -4/2,  # low\n  1 + 1,\n]"),
        ("{ x = 0.25 }", "{\n  x = 0.25,\n}"),
        ("{ x = 0.25 }", "[0.25, 0]"),
        ("center = { x = 0.25 }", "centre.x = 0.25"),
        ("states", "States", "[goal]", "[GOAL]", "kind", "Kind", "region", " Region", "radius", "RADIUS"),
        ("[dynamics]", "[ Modes.dynamics ]"),
    ],
    ids=ascii,
)
def test_same_as_clean(specs, edits):
    assert specs.meaning(specs.read(*edits)) == specs.meaning(specs.read())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(specs, encoding):
    text = specs.text("^2", "²", "plant", "Générateur")
    assert specs.load(text.encode(encoding)).document == specs.load(text).document


@pytest.mark.parametrize(
    "name",
    ["I", "E", "S", "N", "lambda", "gamma", "θ", "é", "x₁", "X", "pi", "Radius", "radius", "Kind", "b"],
)
def test_any_name_is_a_plain_name(specs, name):
    box = ("{ radius = 0.1 }", "{ x = [0, 1], y = [-1, 1] }")
    renamed = specs.load(re.sub(r"\by\b", name, specs.text(*box)))
    assert renamed.states == ("x", name)
    assert specs.meaning(renamed)[1:] == specs.meaning(specs.read(*box))[1:]


@pytest.mark.parametrize(("declared", "used"), [("é", "e\u0301"), ("µ", "μ"), ("\u2126", "Ω"), ("ϕ", "φ")])
def test_two_encodings_of_a_letter_are_one_name(specs, declared, used):
    problem = specs.read("k =", f"{declared} =", "k*", f"{used}*")
    assert specs.meaning(problem) == specs.meaning(specs.read())
    assert "appears twice" in specs.refusal("k = 0.5", f"k = 0.5\n{declared} = 1\n{used} = 2")


def test_a_raised_digit_is_a_power_beside_a_name_that_ends_in_it(specs):
    problem = specs.read("k = 0.5", "k = 0.5\nx2 = 7", "x^2", "x²")
    assert specs.meaning(problem) == specs.meaning(specs.read())


def test_modes_under_headings_in_two_cases_are_all_kept(specs):
    problem = specs.read("[dynamics]", "[Modes.A]\nx = 0\ny = 0\n[modes.a]")
    assert list(problem.modes) == ["A", "a"]


@pytest.mark.parametrize(
    ("text", "values"), [("[0,5]", [0, 5]), ("[-1,0,1]", [-1, 0, 1]), ("[0, 5, 1]", [0, 5, 1])]
)
def test_commas_used_one_way_separate_entries(specs, text, values):
    assert list(specs.read("[-1, 1]", f"{{ Values = {text} }}").inputs["u"].values) == values


def test_the_name_defaults_to_the_file_name(specs):
    assert specs.read('name = "plant"', "").document == specs.read().document


def test_an_override_reaches_later_parameters_and_the_document(specs):
    problem = specs.read("k = 0.5", "j = 1\nk = j/2", j="3")
    assert problem.parameters["k"] == fmpq(3, 2)
    assert problem.document["parameters"] == {"j": "3", "k": "j/2"}


def test_an_override_must_name_a_parameter(specs):
    assert specs.refusal(K="1") == "FILE: there is no parameter 'K' to set; did you mean 'k'?"
    assert "parameters.k, character 2: a comma" in specs.refusal(k="0,5")


def as_dict(**changes):
    return {
        "States": ("x", "y"),
        "parameters": {"k": Fraction(1, 2)},
        "inputs": {"u": np.array([-1, 1])},
        "dynamics": {"x": "y", "y": "−k·x² + u"},
        "domain": {"x": (-2, 2), "y": [np.float64(-3), fmpq(3)]},
        "goal": {
            "kind": "region",
            "center": [Decimal("0.25"), 0],
            "target": {"radius": 0.1},
            "initial": {"radius": 1},
        },
    } | changes


def test_a_dict_is_read_like_a_file(specs):
    assert specs.meaning(problem_from_dict(as_dict())) == specs.meaning(specs.read())


@pytest.mark.parametrize("value", [True, None, 1j, float("nan"), float("inf")])
def test_a_dict_holds_real_numbers_only(value):
    with pytest.raises(Unreadable, match=r"^parameters\.k"):
        problem_from_dict(as_dict(parameters={"k": value}))
