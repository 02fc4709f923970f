"""Whatever stops a run, no file is half written and no process is left."""

import json
import os
import signal

import psutil
import pytest

from tests.clfcert.cli.commands import SPEC, contents, eventually, faulty_search, finish, run, start

pytestmark = pytest.mark.skipif(
    not hasattr(os, "fork"), reason="the search is supervised only where fork exists"
)

ARGUMENTS = ("synth", "plant.toml", "-o", "out.json", "--time-limit")
UNTOUCHED = {"plant.toml": SPEC.encode(), "out.json": b"old"}
FAULTS = [
    ("os.kill(os.getpid(), signal.SIGKILL)", "the solver crashed"),
    ("1/0", "ZeroDivisionError"),
    ("time.sleep(1000)", "the time limit of 0.1 s passed"),
]


@pytest.fixture
def folder(tmp_path):
    for name, data in UNTOUCHED.items():
        (tmp_path / name).write_bytes(data)
    return tmp_path


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(("fault", "message"), FAULTS)
def test_a_faulty_solver_keeps_the_old_file(folder, fault, message):
    result = run(folder, *ARGUMENTS, 0.1 if "sleep" in fault else 100, before=faulty_search(fault))
    assert (result.returncode, contents(folder)) == (70 if fault == "1/0" else 1, UNTOUCHED)
    assert message in result.stderr


@pytest.mark.parametrize(("fault", "message"), FAULTS)
def test_the_best_certificate_so_far_survives_a_faulty_solver(folder, fault, message):
    search = faulty_search(
        f"for n in '12': on_improvement(claim | {{'origin': {{'iterations': n}}}})\n{fault}"
    )
    result = run(folder, *ARGUMENTS, 0.1 if "sleep" in fault else 100, before=search)
    assert result.returncode == 0
    assert json.loads((folder / "out.json").read_bytes())["origin"] == {"iterations": "2"}
    assert message in result.stderr


@pytest.mark.parametrize(("name", "code"), [("SIGINT", 130), ("SIGTERM", 143), ("SIGKILL", -9)])
def test_a_signal_leaves_nothing_behind(folder, name, code):
    helper = "" if name == "SIGKILL" else "subprocess.Popen(['sleep', '100'])\n"
    search = faulty_search(f"{helper}on_improvement(claim)\nprogress('busy')\ntime.sleep(100)")
    # A shell starts background jobs with Ctrl-C ignored, and the tests may be one.
    search += "signal.signal(signal.SIGINT, signal.default_int_handler)"
    process = start(folder, *ARGUMENTS, 100, before=search)
    assert "busy" in process.stderr.readline()
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(getattr(signal, name))
    assert (finish(process).returncode, contents(folder)) == (code, UNTOUCHED)
    assert children
    assert eventually(lambda: all(map(has_ended, children)))


@pytest.mark.parametrize("system", ["", "vars(os).pop('O_TMPFILE', None)"], ids=["native", "named draft"])
def test_a_write_that_runs_out_of_space_keeps_the_old_file(folder, system):
    cap = f"{system}\nimport resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    result = run(folder, *ARGUMENTS, 100, before=faulty_search("return claim") + cap)
    assert (result.returncode, result.stdout, contents(folder)) == (2, "", UNTOUCHED)
    assert "out.json: File too large" in result.stderr
