from pathlib import Path

import pytest

from clfcheck import check
from clfcheck.spec import read_spec
from tests.clfcert.cli.commands import contents, run

SPECS = Path(__file__).parents[3] / "specs"


def test_the_starter_spec_is_the_stored_converter(tmp_path):
    assert run(tmp_path, "init").stdout == "spec.toml: written\n"
    assert check(SPECS.parent / "certs/buck-500khz.json", spec=tmp_path / "spec.toml")


def test_the_list_describes_every_example(tmp_path):
    listed = [line.split(maxsplit=1) for line in run(tmp_path, "init", "--list").stdout.splitlines()]
    assert listed == [[path.stem, read_spec(path).description] for path in sorted(SPECS.glob("*.toml"))]


@pytest.mark.parametrize(
    ("arguments", "name"),
    [(["--example", "2"], "02-dc-motor.toml"), (["a.toml", "--example", "02-DC-motor"], "a.toml")],
)
def test_an_example_is_copied(tmp_path, arguments, name):
    run(tmp_path, "init", *arguments)
    assert contents(tmp_path) == {name: (SPECS / "02-dc-motor.toml").read_bytes()}


def test_all_examples_are_copied(tmp_path):
    run(tmp_path, "init", "new", "--example", "all")
    assert contents(tmp_path / "new") == {path.name: path.read_bytes() for path in SPECS.glob("*.toml")}


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "buck.toml").write_text("mine")
    assert run(tmp_path, "init", "--example", "all").returncode == 2
    assert contents(tmp_path) == {"buck.toml": b"mine"}


def test_an_unknown_example(tmp_path):
    result = run(tmp_path, "init", "--example", "cartpole")
    assert result.returncode == 2
    assert "did you mean 'cart-pole'?" in result.stderr
