import multiprocessing
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread

import pytest
from flint import ctx

from clfcheck.core import balls
from clfcheck.core.balls import precision


@contextmanager
def thread_that_wants(bits):
    has_it, may_leave = Event(), Event()

    def hold():
        with precision(bits):
            has_it.set()
            may_leave.wait()

    thread = Thread(target=hold)
    thread.start()
    try:
        yield has_it
    finally:
        may_leave.set()


def test_another_thread_cannot_change_the_precision():
    with precision(500), thread_that_wants(10) as has_it:
        assert not has_it.wait(0.1)
        assert ctx.prec == 500
    assert has_it.wait(30)


def test_precisions_nest():
    with precision(500):
        with precision(100):
            assert ctx.prec == 100
        assert ctx.prec == 500


def compute():
    with precision(300):
        assert ctx.prec == 300


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_a_forked_child_does_not_wait_for_a_thread_that_it_lacks():
    child = multiprocessing.get_context("fork").Process(target=compute, daemon=True)
    with thread_that_wants(10) as has_it:
        assert has_it.wait(30)
        child.start()
        child.join(30)
    assert child.exitcode == 0


def test_nothing_else_sets_the_precision():
    sources = Path(balls.__file__).parents[1].rglob("*.py")
    setters = [path.name for path in sources if "workprec" in path.read_text(encoding="utf-8")]
    assert setters == ["precision.py"]
