"""`simulate`, `report` and `export`."""

import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from clfcert.cli import app
from clfcert.cli.simulate import parse_state
from tests.clfcert.claims import GIVEN, relay


def clfcert(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def certificate(tmp_path):
    path = tmp_path / "relay.json"
    path.write_text(json.dumps(relay()))
    return path


@pytest.mark.parametrize("command", ["simulate", "report", "export"])
@pytest.mark.parametrize(
    ("name", "options", "code"),
    [
        ("linear-modes-dwell-too-long", [], 1),
        ("key-twice", [], 2),
        ("absent", [], 2),
        ("three-rooms", ["--time-limit", "1e-9"], 3),
    ],
)
def test_what_check_does_not_accept_is_refused_with_its_code(command, name, options, code, tmp_path):
    result = clfcert(command, GIVEN / f"{name}.json", "-o", tmp_path / "out", *options)
    assert (result.exit_code, result.stdout) == (code, "")
    assert "Refused" in result.stderr
    assert list(tmp_path.iterdir()) == []


def test_simulate_sets_the_run_beside_the_bounds_and_writes_its_files(certificate, tmp_path):
    table, picture = tmp_path / "run.csv", tmp_path / "run.png"
    result = clfcert("simulate", certificate, "--from", "x=-1.5", "-o", table, "--plot", picture)
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert result.exit_code == 0
    assert "time to the target level 1.3 at most 36.84" in lines
    assert "shortest gap 0.4 at least 0.12" in lines
    assert table.read_text().startswith("time,x,mode,V\n0.0,-1.5,up,2.25\n")
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_start_outside_the_basin_is_pointed_out(certificate):
    result = clfcert("simulate", certificate, "--from", "-1.9", "--controller", "timer")
    assert (result.exit_code, "OUTSIDE THE BASIN" in result.stdout) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("simulate --from 1,2", "one finite number for each of x; found 2"),
        ("simulate --from y=1", "each of x; found y"),
        ("simulate --from nan", "found nan"),
        ("simulate --from 1/0", "--from needs numbers"),
        ("simulate --from x=1,x=2", "name each state once"),
        ("simulate --from 3", "outside the domain: x = 3 is not in [-2, 2]"),
        ("simulate --duration -1", "must be positive"),
        ("simulate --controller min-norm", "Use event or periodic or timer"),
        ("simulate --plot run.gif", "must end in one of .png"),
        ("simulate -o a.png --plot a.png", "would replace the other output"),
        ("simulate -o relay.json", "would replace the certificate"),
        ("report -o relay.json", "would replace the certificate"),
        ("report -o nowhere/page.html", "cannot write nowhere/page.html"),
        ("export -o relay.json", "needs a folder"),
        ("export -o c --controller constant", "has several actions"),
    ],
)
def test_bad_input_gets_a_plain_error_and_changes_nothing(arguments, message, certificate, monkeypatch):
    monkeypatch.chdir(certificate.parent)
    command, *options = arguments.split()
    result = clfcert(command, certificate, *options)
    assert result.exit_code == 2
    assert message in result.stderr
    assert list(certificate.parent.iterdir()) == [certificate]
    assert json.loads(certificate.read_text()) == relay()


@pytest.mark.parametrize("text", ["0.5,-1", "[0.5, −1]", "1/2 -1e0", "(.5; -1)"])
def test_a_state_may_be_written_as_it_is_pasted(text):
    assert parse_state(text) == [0.5, -1]


def test_the_package_and_the_command_start_without_numpy():
    code = "import sys, clfcert, clfcert.cli; print({'numpy', 'sympy', 'matplotlib'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
