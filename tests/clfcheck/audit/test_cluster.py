"""Faulty Dask clusters, each of the test's own and on the loopback address."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import clfcheck
from clfcheck import cluster
from clfcheck.cluster import ClusterError
from clfcheck.parallel import ordered_map
from tests.clfcert.cli.commands import SPEC, eventually, run
from tests.clfcheck.engines.claims import ROOT

pytest.importorskip("distributed", reason="needs the dask extra")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
WITHOUT_CLFCERT = "sys.modules.update(clfcheck=None, clfcert=None)"
CERTIFICATE = ROOT / "certs/01-linear-2d.json"


@pytest.fixture
def dask(tmp_path):
    """A scheduler that lacks clfcert: its address, its process, and a function that adds a worker."""
    with ExitStack() as stack:

        def launch(role, before, *arguments):
            code = f"import sys; {before}; from distributed.cli.dask_{role} import main; main()"
            command = [sys.executable, "-c", code, *arguments, *LOOPBACK]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        def add_worker(before="pass"):
            return launch("worker", before, address, "--no-nanny", "--nthreads", "1")

        file = tmp_path / "scheduler.json"
        scheduler = launch("scheduler", WITHOUT_CLFCERT, "--port", "0", "--scheduler-file", file)
        assert eventually(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        yield address, scheduler, add_worker


def lost(item, reason):
    return reason


def test_the_scheduler_needs_no_clfcert_and_the_last_worker_is_missed(dask, tmp_path, monkeypatch):
    address, _, add_worker = dask
    add_worker()
    assert run(tmp_path, "check", CERTIFICATE, "--scheduler", address).returncode == 0
    with pytest.raises(ValueError, match="invalid literal"):
        list(ordered_map(int, ["x"], if_lost=lost, scheduler=address))
    monkeypatch.setattr(cluster, "POLL_SECONDS", 0.2)
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 0.2)
    with pytest.raises(ClusterError, match="has no workers"):
        list(ordered_map(os._exit, [1], if_lost=lost, scheduler=address))


def test_a_worker_that_lacks_clfcert_is_bad_usage(dask, tmp_path):
    address, _, add_worker = dask
    add_worker(WITHOUT_CLFCERT)
    (tmp_path / "plant.toml").write_text(SPEC)
    for command in (["check", CERTIFICATE], ["synth", "plant.toml", "-o", "plant.json"]):
        result = run(tmp_path, *command, "--scheduler", address)
        assert result.returncode == 2
        assert "install the same version of clfcert on every worker" in result.stderr


def test_a_worker_of_another_version_is_refused_and_a_lost_scheduler_is_named(dask, tmp_path):
    address, scheduler, add_worker = dask
    copy = shutil.copytree(Path(clfcheck.__file__).parent, tmp_path / "other/clfcheck")
    with (copy / "report.py").open("a") as file:
        file.write("CHANGED = True\n")
    add_worker(f"sys.path.insert(0, {str(copy.parent)!r})")
    with pytest.raises(ClusterError, match="its clfcheck differs"):
        list(ordered_map(abs, [1], if_lost=lost, scheduler=address))

    def items():
        yield 1
        scheduler.kill()
        scheduler.wait()
        yield 2

    with pytest.raises(ClusterError, match="lost the Dask scheduler"):
        list(ordered_map(abs, items(), if_lost=lost, scheduler=address, packages=()))
