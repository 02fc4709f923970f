"""Checking the files of an audit, here or elsewhere. One bad file never stops the rest."""

import signal
import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from .. import sources
from ..checking import check_bytes, unreadable
from ..core.errors import OutOfTime, Unreadable
from ..core.limits import Budget
from ..core.problem import read_problem
from ..deciding import Engine
from ..report import Report, Verdict
from .files import files_of

if TYPE_CHECKING:
    from .specs import Specs

ALARM_GRACE = 0.5  # Seconds past the time limit, before a step that does not watch the clock is interrupted.
KILL_GRACE = 5.0


@dataclass(frozen=True)
class Job:
    """All that a worker needs: it may be on a machine that cannot see the files."""

    path: str
    data: bytes
    engine: Engine
    time_limit: float
    spec: dict[str, Any] | None


def audit(
    paths: Sequence[str],
    specs: "Specs | None",
    engine: Engine,
    time_limit: float,
    jobs: int,
    scheduler: str | None,
) -> Generator[Report, None, None]:
    """A report for each certificate, in order, and then for each spec that has none."""
    work = _jobs(paths, specs, engine, time_limit)
    if jobs == 1 and scheduler is None:
        yield from map(run, work)
    else:
        from ..parallel import ordered_map

        timeout = time_limit + KILL_GRACE
        yield from ordered_map(run, work, if_lost=_lost, jobs=jobs, scheduler=scheduler, timeout=timeout)
    if specs is not None:
        yield from specs.left_over()


def _jobs(
    paths: Sequence[str], specs: "Specs | None", engine: Engine, seconds: float
) -> Iterator[Job | Report]:
    for given in paths:
        try:
            files = files_of(given, ".json", "certificates")
        except Unreadable as error:
            yield unreadable(given, error)
            continue
        for path in files:
            try:
                data = sources.read_bytes(path)
            except Unreadable as error:
                if specs is not None:
                    specs.match(path, None)
                yield unreadable(path, error)
                continue
            spec = None if specs is None else specs.match(path, data)
            if isinstance(spec, Report):
                yield spec
            else:
                yield Job(path, data, engine, seconds, None if spec is None else spec.document)


def run(job: Job | Report) -> Report:
    if isinstance(job, Report):
        return job
    try:
        spec = None if job.spec is None else read_problem(job.spec, Budget())
        with _alarm(job.time_limit + ALARM_GRACE):
            report = check_bytes(job.data, job.path, job.engine, job.time_limit, spec)
    except OutOfTime:
        return _lost(job, "the time limit passed")
    except Exception as error:
        return _lost(job, f"the checker failed ({type(error).__name__}: {error}); please report this file")
    return replace(report, certificate=None)  # Its polynomials cannot leave the process.


def _lost(job: Job | Report, reason: str) -> Report:
    return job if isinstance(job, Report) else Report(Verdict.UNKNOWN, job.path, lines=(reason,))


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    def ring(*_: object) -> None:
        raise OutOfTime

    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
