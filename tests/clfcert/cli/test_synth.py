import json
import os

import pytest

from clfcheck import check
from tests.clfcert.cli.commands import SPEC, contents, faulty_search, run

ECHO_OPTIONS = faulty_search("progress(repr(options)); return claim")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "plant.toml").write_text(SPEC)
    return tmp_path


def test_a_certificate_is_written_and_reported(folder):
    (folder / "plant.toml").write_text(SPEC.replace("x = [-1, 1]", "x = [-1, pi]"))
    result = run(folder, "synth", "plant.toml", "-o", "out.json", "--set", "k=3/2")
    assert result.returncode == 0
    assert check(folder / "out.json", engine="proof")
    certificate = json.loads((folder / "out.json").read_bytes())
    assert certificate["problem"]["parameters"] == {"k": "3/2"}
    assert result.stdout.startswith("out.json: written")
    assert certificate["origin"]["basin_share"] in result.stdout
    assert "pi is rounded inward to 3.141592653" in result.stderr


@pytest.mark.parametrize(
    ("spec", "flags", "code", "message"),
    [
        (SPEC.replace("-x - y", "1 - y"), [], 1, "plant.toml: "),
        (SPEC.replace("-x - y", "-2y"), [], 2, "plant.toml:6:8: "),
        (SPEC, ["--candidate", "x^2 + z^2"], 2, "unknown name 'z'"),
    ],
    ids=["impossible", "malformed", "candidate"],
)
def test_a_failure_keeps_the_old_file(folder, spec, flags, code, message):
    (folder / "plant.toml").write_text(spec)
    (folder / "out.json").write_text("old")
    before = contents(folder)
    result = run(folder, "synth", "plant.toml", "-o", "out.json", *flags)
    assert (result.returncode, result.stdout, contents(folder)) == (code, "", before)
    assert message in result.stderr


def test_flags_reach_the_search(folder):
    flags = [
        "--time-limit",
        "7",
        "--seed",
        "3",
        "--degree",
        "4",
        "--candidate",
        "𝑥²",
        "--method",
        "Paper",
        "--first",
    ]
    shown = run(folder, "synth", "plant.toml", "-o", "out.json", *flags, before=ECHO_OPTIONS).stderr
    for setting in [
        "time_limit=7.0",
        "seed=3",
        "degree=4",
        "candidate='x²'",
        "method='paper'",
        "stop_at_first=True",
    ]:
        assert setting in shown


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-o", "plant.toml"], "would replace the input"),
        (["-o", "other.toml"], "the name of a spec"),
        (["-o", "absent/out.json"], "absent/out.json: No such file"),
        (["-o", "plant.toml/out.json"], "Not a directory"),
        (["-o", "out.json", "--degree", "3"], "2, 4 or 6"),
        (["-o", "out.json", "--time-limit", "nan"], "positive number"),
        (["-o", "out.json", "--method", "fast"], "auto or paper"),
        (["-o", "out.json", "--set", "K=2"], "did you mean 'k'?"),
    ],
)
def test_bad_usage_is_refused_before_the_search(folder, flags, message):
    result = run(folder, "synth", "plant.toml", *flags, before=ECHO_OPTIONS)
    assert (result.returncode, contents(folder)) == (2, {"plant.toml": SPEC.encode()})
    assert message in result.stderr
    assert "Options(" not in result.stderr


def test_a_terminal_without_greek_letters(folder):
    (folder / "plant.toml").write_text(SPEC.replace("-x - y", "θ"), encoding="utf-8")
    result = run(
        folder, "synth", "plant.toml", "-o", "o.json", env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert "unknown name '\\u03b8'" in result.stderr


def test_help_loads_no_numerical_library(folder):
    report = "import atexit, sys; atexit.register(lambda: print({'numpy', 'z3', 'sympy'} & set(sys.modules)))"
    assert run(folder, "synth", "--help", before=report).stdout.endswith("set()\n")
