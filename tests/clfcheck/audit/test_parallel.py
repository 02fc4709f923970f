"""The ordered map, on local processes and on a Dask cluster of the test's own."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from clfcheck.audit.running import audit
from clfcheck.cluster import ClusterError
from clfcheck.deciding import Engine
from clfcheck.parallel import ordered_map
from tests.clfcheck.engines.claims import CLAIMS, ROOT


def lost(item, reason):
    return reason


def act(item):
    """A number is doubled; a path ends the worker, once; the words do what they say."""
    if isinstance(item, Path) and not item.exists():
        item.touch()
        os._exit(1)
    if item == "crash":
        os._exit(1)
    if item == "hang":
        print(os.getpid(), file=sys.stderr, flush=True)
        time.sleep(1000)
    if item == "raise":
        raise KeyError(item)
    return "recovered" if isinstance(item, Path) else 2 * item


@pytest.mark.parametrize("jobs", [1, 2])
def test_results_keep_their_order_and_errors_are_raised(jobs):
    results = ordered_map(act, [*range(20), "raise"], if_lost=lost, jobs=jobs)
    seen = []
    with pytest.raises(KeyError):
        seen.extend(results)
    assert seen == list(range(0, 40, 2))


def test_a_crashed_worker_costs_only_an_item_that_always_crashes(tmp_path):
    results = ordered_map(act, [1, tmp_path / "once", "crash", 2], if_lost=lost, jobs=2)
    assert list(results) == [2, "recovered", "the worker process crashed", 4]


def test_a_worker_that_overruns_is_ended():
    assert list(ordered_map(act, ["hang"], if_lost=lost, jobs=2, timeout=0.2)) == ["the time limit passed"]


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_no_worker_outlives_its_parent(name):
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from tests.clfcheck.audit.test_parallel import *\n"
        "list(ordered_map(act, ['hang'], if_lost=lost, jobs=2))"
    )
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, stderr=subprocess.PIPE) as parent:
        assert int(parent.stderr.readline()) != parent.pid
        parent.send_signal(getattr(signal, name))
        parent.communicate(timeout=60)  # The worker shares the pipe, so this ends only when both have gone.
    assert parent.returncode != 0


def test_a_cluster_survives_a_lost_worker_and_runs_an_audit(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        address = cluster.scheduler_address
        results = ordered_map(act, [1, tmp_path / "once", (3,)], if_lost=lost, scheduler=address)
        assert list(results) == [2, "recovered", (3, 3)]
        paths = [str(CLAIMS / f"{name}.json") for name in ("indefinite", "tight-basin")]
        assert [report.exit_code for report in audit(paths, None, Engine.Z3, 60, 1, address)] == [1, 0]


def test_a_missing_dask_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ClusterError, match=r"clfcert\[dask\]"):
        list(ordered_map(act, [1], if_lost=lost, scheduler="unused"))
