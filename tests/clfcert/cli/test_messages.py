"""What the commands say of themselves, and of a controller."""

import json
import re
import tomllib

import numpy as np
import pytest
from typer.testing import CliRunner

import clfcert
from clfcert.cli import app
from clfcert.using.controller.open_loop import ADVICE, open_loop_note
from clfcheck.comparison import Difference
from clfcheck.consequences import arrival, shrinking_time
from clfcheck.core.certificate import read_certificate
from clfcheck.core.limits import Budget
from tests.clfcert.claims import ROOT, relay

FAULTS = ROOT / "tests" / "cases" / "faults"


def said(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), prog_name="clfcert")
    assert result.exit_code == 0, result.output
    return result.output


@pytest.mark.parametrize("folder", [".", "checker"])
def test_the_version_is_that_of_the_packages(folder):
    project = tomllib.loads((ROOT / folder / "pyproject.toml").read_text())["project"]
    assert said("--version") == f"clfcert {project['version']}\n"


@pytest.mark.parametrize("command", ["", "init", "synth", "prove", "check", "simulate", "report", "export"])
def test_help_has_no_python_types_and_nothing_is_cut_off(command):
    assert not re.search(r"[{<]|\[\[|[a-z]\.\.\.", said(*command.split(), "--help"))


def test_synth_says_that_a_stable_plant_gets_open_loop_control(tmp_path):
    output = said("synth", FAULTS / "open-loop.toml", "-q", "-o", tmp_path / "c.json")
    assert "open loop: it holds u = 5" in output and ADVICE in output and "switch" not in output


@pytest.mark.parametrize("name", ["01-linear-2d", "buck", "19-inverted-pendulum", "star-basin"])
def test_feedback_and_a_plant_without_control_are_not_called_open_loop(name):
    document = json.loads((ROOT / "certs" / f"{name}.json").read_bytes())
    assert open_loop_note(read_certificate(document, Budget())) == []


def test_the_printed_rate_holds_in_simulation():
    certificate = clfcert.load(FAULTS / "maglev.json")
    assert "0.004586 < x < 0.007414" in str(certificate) and "100-fold within time 8.195" in str(certificate)
    run, time = certificate.simulate(), float(shrinking_time(certificate._core.claim, 100))
    assert run.arrival_time < run.arrival_bound == pytest.approx(time)
    assert (run.V[0] * np.power(1e-4, run.time / time) * (1 + 1e-9) >= run.V).all()


@pytest.mark.parametrize("kind", ["event", "periodic", "timer"])
def test_the_printed_time_of_arrival_holds_in_simulation(kind):
    certificate = clfcert.load(ROOT / "certs" / "04-polynomial-2d.json")
    for start in certificate._use.basin.starts(2) + certificate._use.model.center:
        run = certificate.simulate(start, kind, max_steps=3000)
        assert run.arrival_time <= run.arrival_bound <= float(arrival(certificate._core.claim))


@pytest.mark.parametrize(("version", "default"), [("clfcert/1", "event"), ("clfcert/2", "periodic")])
def test_the_defaults_of_simulate_and_export_agree_or_are_pointed_out(version, default, tmp_path):
    (path := tmp_path / "c.json").write_text(json.dumps(relay() | {"format": version}))
    assert clfcert.load(path).simulate().controller == default
    note = "simulate runs the event controller, and export writes the periodic one"
    for command in (["simulate", path], ["export", path, "-o", tmp_path / "c"]):
        assert (note in said(*command)) == (default == "event")
    assert note not in said("simulate", path, "--controller", "event")


def test_long_equations_are_quoted_where_they_differ():
    line = str(Difference("x'", "x + " * 99 + "1", "x + " * 99 + "2"))
    assert "x + 1, the certificate has ..." in line and line.endswith("x + 2")


def test_report_shows_progress_unless_it_is_quiet(tmp_path):
    (path := tmp_path / "c.json").write_text(json.dumps(relay()))
    assert " s  simulating periodic switching" in said("report", path, "-o", tmp_path / "c.html")
    assert said("report", path, "-q", "-o", tmp_path / "c.html").startswith("Wrote ")
