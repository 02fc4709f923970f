"""The main job: from a problem to a certificate that the checker has accepted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
import scipy.linalg  # noqa: F401 (Clarabel uses its BLAS, which must be loaded before it can be limited)
from threadpoolctl import ThreadpoolController

from clfcert.errors import NotFound, SynthesisError
from clfcert.numeric import Clock
from clfcert.options import Options
from clfcheck.core.certificate import Certificate
from clfcheck.core.errors import OutOfTime
from clfcheck.core.problem import Ball, Problem

from . import attempts
from .advice import with_advice
from .attack import Attack
from .bare_claims import with_proof
from .candidate import certify_candidate
from .diagnosis.shortfalls import likely_cause, provable_part, unmet_demand
from .goals import GOALS
from .record import Document, Finished, Progress, Record, ignore
from .rest_points import located
from .settings import Settings

SEARCH_SHARE = 0.85  # Of the time limit, until an initial set is proved. The rest is for the diagnosis.
BLAS = ThreadpoolController()


def synthesize(
    problem: Problem,
    options: Options,
    progress: Progress = ignore,
    on_improvement: Callable[[Document], None] = ignore,
) -> Document:
    """The best certificate found within the time limit. Raises Impossible or NotFound if there is none.

    `on_improvement` gets each certificate that is better than those before it.
    """
    with _numerics():
        problem = located(problem)
    whole, settings = Clock(options.time_limit), Settings.of(problem, options)
    if not _is_ideal(problem):
        from .sampled.outcome import sampled_certificate  # It needs more of scipy, which is slow to load.

        with _numerics():
            return sampled_certificate(problem, settings, options.time_limit, progress, on_improvement)
    may_shrink = problem.initial is not None and settings.candidate is None and settings.method == "auto"
    clock = Clock(options.time_limit * (SEARCH_SHARE if may_shrink else 1))

    def improved(document: Document) -> None:
        clock.deadline = whole.deadline
        on_improvement(document)

    record = Record(settings, clock, progress, improved)
    with _numerics():
        try:
            _search(problem, record)
            late = ""
        except OutOfTime:
            late = f"the time limit of {options.time_limit:g} s was reached; a longer --time-limit may help. "
            record.progress("the time limit was reached")
        if record.document is not None:
            return with_advice(record.document, record, is_late=bool(late))
        if record.best is not None:
            raise NotFound(late + unmet_demand(record.best.statement, settings))
        cause = likely_cause(problem, record.nearest) if record.nearest else ""
        with suppress(OutOfTime):
            cause = cause or ("" if late else GOALS[problem.kind.name].no_start(problem, whole))
        if may_shrink:
            record.progress("finding how much of the initial set can be proved")
            cause += " " + provable_part(problem, lambda smaller: _is_provable(smaller, settings, whole))
        raise NotFound((late + (f"So far, {cause}" if late and record.nearest else cause)).strip())


def prove(certificate: Certificate, options: Options, progress: Progress = ignore) -> Document:
    """The certificate with a proof of its claim, which is left as it is."""
    with _numerics():
        try:
            return with_proof(certificate, Clock(options.time_limit), progress)
        except OutOfTime:
            late = f"the time limit of {options.time_limit:g} s was reached. Try a longer --time-limit."
            raise NotFound(late) from None


def _is_ideal(problem: Problem) -> bool:
    """Whether the search for an ideal controller serves it. If not, a sampled one is sought."""
    sets = (region for region in (problem.initial, problem.target) if not isinstance(region, tuple | None))
    is_plain = all(isinstance(region, Ball) and region.center == problem.center for region in sets)
    is_timed = problem.needs_sampling or problem.within is not None
    return is_plain and problem.kind.name in GOALS and not problem.avoid and not is_timed


def _search(problem: Problem, record: Record) -> None:
    settings, failure = record.settings, None
    with suppress(Finished):
        for plant in GOALS[problem.kind.name].plants(problem, record):
            try:
                if settings.candidate is not None:
                    certify_candidate(plant, settings.candidate, record)
                elif settings.method == "paper":
                    from .baseline.loop import search_as_printed  # cvxopt is slow to load.

                    search_as_printed(plant, record)
                else:
                    attempts.run(Attack(plant, record))
            except NotFound as error:
                failure = failure or error
    if failure is not None and record.best is None:
        raise failure


def _is_provable(problem: Problem, settings: Settings, clock: Clock) -> bool:
    record = Record(replace(settings, degree=settings.degree or 2, stop_at_first=True, grow=False), clock)
    with suppress(SynthesisError):
        _search(problem, record)
    return record.best is not None


@contextmanager
def _numerics() -> Iterator[None]:
    """Overflow only marks a bad candidate. One thread keeps sums in one order, and so results the same."""
    with np.errstate(all="ignore"), BLAS.limit(limits=1):
        yield
