"""Ambiguous or wrong text gets a message with its cause, its fix and its place."""

import pytest

from clfcheck.core.errors import PastLimit, Unreadable
from clfcheck.spec import read_spec

EQUATION = '"-k*x^2 + u"'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (EQUATION, '"2x"', "write 2*x"),
        (EQUATION, '"x y"', "write x*y"),
        (EQUATION, '"1/2x"', "with brackets if it is a divisor"),
        (EQUATION, '"x^2^3"', "(a^b)^c or a^(b^c)"),
        (EQUATION, '"x²3"', "an operator is missing"),
        (EQUATION, '"sinh(x)"', "the function 'sinh' is not supported"),
        (EQUATION, '"sin x"', "write sin(x)"),
        (EQUATION, '"cos²(x)"', "cos(x)^2"),
        (EQUATION, '"x.^2"', "dotted operators"),
        (EQUATION, '"X"', "did you mean 'x'?"),
        (EQUATION, '"sin(t)"', "cannot depend on time"),
        (EQUATION, '"x\u202e+1"', "\\u202e"),
        (EQUATION, r'"\sin(x)"', "LaTeX"),
        (EQUATION, '"x', "never closed"),
        ("0.5", "0,5", "write 0.5 or 1000"),
        ("0.5", '"0,5"', "write 0.5 or 1000"),
        ("0.5", "0·5", "may be a decimal point"),
        ("0.5", "5 % ohm", "a comment starts with #"),
        ("0.5", "2024-01-02", "a date or a range"),
        ("0.5", "30°", "radians"),
        ("0.5", '"2 ms"', "unknown name 'ms': a number takes no unit"),
        ("0.5", "22uH", "unknown name 'uH': a number takes no unit"),
        ("0.5", "2pi", "write 2*pi"),
        ("0.5", "0.5\nj = 2k", "write 2*k"),
        ("[domain]", "[controller]\nsample_time = 1\n[domain]", "the keys are period, pwm, delay,"),
        ("center", "settling_time = 1\ncenter", "the keys are kind, center,"),
        ("0.5", "true", "not true or false"),
        ("0.5", "x", "x varies"),
        ("0.5", "j\nj = 1", "defined before it is used"),
        ("0.5", "0.5\nk = 1", "'k' appears twice"),
        ("0.5", "0.5\nx = 1", "'x' is used twice"),
        ("0.5", "0.5 # note\u2028j = 1", "unusual line break"),
        ("[-1, 1]", "[0,5, 1]", "this comma may be part of a number"),
        ("[-1, 1]", "[0,05]", "this comma may be part of a number"),
        ("[-1, 1]", "{ values = [0,5, 1] }", "this comma may be part of a number"),
        ("[-1, 1]", "{ values = [1,000] }", "this comma may be part of a number"),
        ("[-1, 1]", "{ values = [-0,5,0,5] }", "this comma may be part of a number"),
        ("[-1, 1]", "{ values = [1,500.5, 2] }", "this comma may be part of a number"),
        ("[-1, 1]", "{ values = [1 -1] }", "separate entries with commas"),
        ("[-1, 1]", "{ values = [1-5] }", "a date or a range"),
        ("[-1, 1]", "[-1; 1]", "separate with commas"),
        ("[-1, 1]", "[-1, 1", "expected ',' or ']'"),
        ("[-1, 1]", "[1, -1]", "the bounds are reversed"),
        ("[-1, 1]", "[0, inf]", "must be finite"),
        ("[-1, 1]", '[-1, 1]\ninput_constraints = ["u <= 1"]', "above the first [heading]"),
        ("0.1", "0,1", "this comma may be part of a number"),
        ('x = "y"\n', "", "the state 'x' has no equation"),
        ("x = [-2, 2]\n", "", "the state 'x' has no bounds"),
        ("center", "centr", "did you mean 'center'?"),
        ("center = { x = 0.25 }", "center = { x = 1 }\nCentre = { x = 2 }", "twice, in two spellings"),
        ("{ x = 0.25 }", "[0,1,2]", "2 in all; found 3"),
        ("[domain]", "[dynamics]\n[domain]", "[dynamics] appears twice"),
        ("[dynamics]", "[[modes]]", "single brackets"),
        ('name = "plant"', "```toml", "Markdown"),
    ],
    ids=ascii,
)
def test_one_mistake_gets_one_message(specs, old, new, message):
    refusal = specs.refusal(old, new)
    assert message in refusal
    assert refusal.count("FILE:") == 1


def test_a_number_that_could_be_a_product(specs):
    edits = ("k = 0.5", "k = 0.5\ne1 = 3", EQUATION)
    assert "write 2*e1 for the product, or 2e+1 for the number" in specs.refusal(*edits, '"x - 2e1"')
    assert specs.meaning(specs.read(*edits, '"2e+1"')) == specs.meaning(specs.read(EQUATION, "20"))


@pytest.mark.parametrize("key", ["x'", "dx/dt", "xdot", "dx"])
def test_a_derivative_as_a_key(specs, key):
    assert "the key of a derivative is the state itself, so write x =" in specs.refusal(
        'x = "y"', f'{key} = "y"'
    )


@pytest.mark.parametrize("before", ["", "\\u0078 + ", "𝑥\u200b + ", "  "])
def test_the_caret_points_at_the_fault(specs, before):
    heading, line, caret = specs.refusal(EQUATION, f'"{before}k*w"').split("\n")
    assert heading.startswith(f"FILE:12:{8 + len(before)}: dynamics.y: unknown name 'w'")
    assert line[caret.index("^")] == "w"


def test_all_mistakes_come_at_once_in_order(specs):
    edits = ("0.5", "0,5", "[-1, 1]", "[-1 1]", '"y"\ny', '"2y"\ny', "[-3, 3]", "[3, -3]")
    refusal = specs.refusal_of(specs.text(*edits) + "[search]\ndegree = 3")
    assert [line.split(":")[1] for line in refusal.split("\n")[::3]] == ["5", "8", "11", "16", "24"]


def test_control_characters_cannot_forge_a_line(specs):
    refusal = specs.refusal("name =", '"a\\nb: valid\x1b[2K" =')
    assert len(refusal.split("\n")) == 3
    assert "\x1b" not in refusal


@pytest.mark.parametrize(("content", "message"), [("", "empty"), ('{"format": 1}', "JSON")])
def test_files_that_are_no_spec(specs, content, message):
    assert message in specs.refusal_of(content)


def test_a_missing_file(tmp_path):
    with pytest.raises(Unreadable, match=r"absent\.toml: cannot be read: No such file"):
        read_spec(tmp_path / "absent.toml")


@pytest.mark.parametrize(
    ("old", "new", "limit"),
    [
        (EQUATION, '"(x + y + u)^100000"', "exponent"),
        (EQUATION, "(" * 100_000, "nesting"),
        ("0.5", "1e999999999", "exponent"),
        ("0.5", "1" * 5000, "digits"),
        ("[-2, 2]", "[0, (1 + pi)^1000]", "degree"),
        ("0.5", "[" * 100_000, "nesting"),
        ("k =", "k." * 100_000 + "k =", "nesting"),
        ("0.5", "[" + "1," * 600_000 + "]", "entries"),
        ('"x", "y"', ", ".join(f"x{i}" for i in range(301)), "states"),
        ("k = 0.5", "\n".join(f"k{i} = 1" for i in range(2001)), "parameters"),
    ],
    ids=lambda value: value[:20],
)
def test_limits(specs, old, new, limit):
    with pytest.raises(PastLimit, match=f"past the limit on {limit}") as caught:
        specs.read(old, new)
    assert len(str(caught.value)) < 1000


def test_a_huge_file_is_refused(specs):
    with specs.path.open("wb") as file:
        file.truncate(10**9)
    with pytest.raises(PastLimit, match="file size"):
        read_spec(specs.path)


def test_the_list_of_mistakes_is_cut_short(specs):
    assert specs.refusal_of("a =\n" * 1000).endswith("stopped after 50 errors")


@pytest.mark.parametrize("sign", "-+")
def test_a_signed_exponent_is_ambiguous_where_e_is_a_name(specs, sign):
    edits = ("k = 0.5", "k = 5e-1\ne = 3", '"y"\n')
    refusal = specs.refusal(*edits, f'"2e{sign}3*e^3"\n')
    assert f"write 2*e {sign} 3 for the product, or (2*10^{sign}3) for the number" in refusal
    spelled = (f"2e{sign}3", f'"(2*10^{sign}3)"', f'"2E{sign}3"')
    bare, *others = (specs.meaning(specs.read(*edits, f"{text}\n")) for text in spelled)
    assert others == [bare, bare]


@pytest.mark.parametrize(("word", "encoding"), [("能力表", "shift-jis"), ("表", "shift-jis"), ("功", "big5")])
def test_a_code_page_that_hides_a_backslash_is_told_to_use_utf8(specs, word, encoding):
    assert "save the file as UTF-8" in specs.refusal_of(specs.text("plant", word).encode(encoding))
    assert "UTF-8" not in specs.refusal('"plant"', f'"{word}')
