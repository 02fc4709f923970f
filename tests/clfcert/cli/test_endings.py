"""Exit 1 is a verdict: no mishap gives it, and none loses a file."""

import os
import subprocess
import sys

import pytest

from tests.clfcert.cli.commands import CLAIMS, SPEC, run

CLAIM = CLAIMS / "oscillator.json"


def run_into(output, folder, program, *arguments):
    command = [sys.executable, "-c", f"from {program}.cli import main; main()", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, stdout=output, stderr=output, timeout=300).returncode


@pytest.mark.skipif(os.name != "posix", reason="other systems report a closed pipe as any other error")
@pytest.mark.parametrize(
    ("arguments", "files"),
    [
        (["clfcheck", "--help"], 0),
        (["clfcheck", CLAIM], 0),
        (["clfcheck", CLAIM, CLAIM, "--junit", "out/report.xml"], 1),
        (["clfcert", "init", "--list"], 0),
        (["clfcert", "simulate", CLAIM, "-o", "out/run.csv"], 1),
        (["clfcert", "export", CLAIM, "-o", "out"], 3),
        (["clfcert", "synth", "plant.toml", "--sweep", "k=1,2", "--first", "-o", "out"], 2),
    ],
)
def test_a_closed_pipe_loses_no_file(tmp_path, arguments, files):
    (tmp_path / "plant.toml").write_text(SPEC)
    (tmp_path / "out").mkdir()
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as pipe:
        assert run_into(pipe, tmp_path, *arguments) == 141
    assert len(os.listdir(tmp_path / "out")) == files


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_results_that_cannot_be_written_are_no_pass(tmp_path):
    with open("/dev/full", "wb") as full:
        assert run_into(full, tmp_path, "clfcheck", CLAIM) == 2


@pytest.mark.parametrize("error", ["KeyError", "EOFError", "BaseException", "SystemExit"])
def test_a_crash_is_no_verdict(tmp_path, error):
    before = f"from clfcert.cli import init\ndef crash(): raise {error}(0.5)\n"
    before += "init._examples = crash"
    result = run(tmp_path, "init", "--list", before=before)
    assert result.returncode == 70 and f"({error}: " in result.stderr
