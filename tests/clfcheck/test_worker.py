"""The child process, started afresh and as a copy."""

import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from clfcheck.core.errors import OutOfTime
from clfcheck.worker import Crashed, Worker

INHERITED = []


def inherited():
    return INHERITED


def count_to(last, send_note):
    for number in range(last):
        send_note(number)
    return last


def script(folder, text):
    path = folder / "scripts/script.py"
    path.parent.mkdir()
    path.write_text(f"from clfcheck.worker import Worker\n{text}")
    done = subprocess.run([sys.executable, path], cwd=folder, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_a_worker_gives_notes_results_and_errors_and_starts_again_after_a_fault():
    notes = []
    with Worker() as worker:
        assert (worker.call(count_to, 3, on_note=notes.append), notes) == (3, [0, 1, 2])
        with pytest.raises(ValueError, match="invalid literal"):
            worker.call(int, "x")
        with pytest.raises(Crashed, match="exit code 7"):
            worker.call(os._exit, 7)
        with pytest.raises(OutOfTime):
            worker.call(time.sleep, 1000, seconds=0.05)
        assert worker.call(len, bytes(10**7)) == 10**7


def test_the_import_path_may_hold_anything(monkeypatch, tmp_path):
    folder = tmp_path / f"a{os.pathsep}b"
    folder.mkdir()
    (folder / "far_away.py").write_text("VALUE = 5")
    monkeypatch.setattr(sys, "path", [Path("x"), b"y", None, *sys.path, str(folder)])
    with Worker() as worker:
        assert worker.call(eval, "__import__('far_away').VALUE") == 5


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a thread watches the parent")
def test_neither_side_has_a_thread_and_standard_input_is_left_alone():
    before = set(threading.enumerate())
    with Worker() as worker:
        assert len(worker.call(os.listdir, "/proc/self/task")) == 1
        assert worker.call(os.readlink, "/proc/self/fd/0") == os.devnull
        assert set(threading.enumerate()) <= before


def test_a_process_that_has_a_thread_is_not_copied(monkeypatch):
    monkeypatch.setattr(sys.modules[__name__], "INHERITED", ["from the parent"])
    release = threading.Event()
    threading.Thread(target=release.wait).start()
    try:
        with Worker(fork=True) as worker:
            assert worker.call(inherited) == []
    finally:
        release.set()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_process_with_one_thread_is_copied(tmp_path):
    text = "def secret(): return 42\nwith Worker(fork=True) as worker: print(worker.call(secret))"
    assert script(tmp_path, text) == "42\n"


def test_a_script_needs_no_main_guard_and_the_current_folder_is_not_imported(tmp_path):
    for name in ("pickle", "multiprocessing", "clfcheck"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('imported')")
    assert script(tmp_path, "print('once')\nwith Worker() as w: print(w.call(abs, -2))") == "once\n2\n"
