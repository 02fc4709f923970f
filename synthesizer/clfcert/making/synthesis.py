"""The main job: from a problem to a certificate that the checker has accepted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
import scipy.linalg  # noqa: F401 (Clarabel uses its BLAS, which must be loaded before it can be limited)
from threadpoolctl import ThreadpoolController

from clfcert.errors import NotFound, SynthesisError
from clfcert.numeric.clock import Clock
from clfcert.options import Options
from clfcheck.core.certificate import Certificate
from clfcheck.core.errors import OutOfTime
from clfcheck.core.problem import Problem

from .bare_claims import with_proof
from .diagnosis.shortfalls import likely_cause, provable_part, unmet_demand
from .planning import plants
from .results import Document, Finished, Results
from .settings import Settings
from .strategy import Strategy

SEARCH_SHARE = (
    0.85  # Of the time limit, while a region goal has no certificate. The rest is for the diagnosis.
)
BLAS = ThreadpoolController()


def synthesize(
    problem: Problem,
    options: Options,
    progress: Callable[[str], None] | None = None,
    on_improvement: Callable[[Document], None] | None = None,
) -> Document:
    """The best certificate found within the time limit. Raises Impossible or NotFound if there is none.

    `on_improvement` gets each certificate that is better than those before it.
    """
    whole, settings = Clock(options.time_limit), Settings.of(problem, options)
    may_shrink = problem.is_region and settings.candidate is None and settings.method == "auto"
    clock = Clock(options.time_limit * (SEARCH_SHARE if may_shrink else 1))

    def improved(document: Document) -> None:
        clock.deadline = whole.deadline
        if on_improvement is not None:
            on_improvement(document)

    results = Results(settings, clock, progress or _ignore, improved, options.stop_at_first)
    with _numerics():
        try:
            _search(problem, results, options.seed)
            late = ""
        except OutOfTime:
            late = f"the time limit of {options.time_limit:g} s was reached; a longer --time-limit may help. "
            results.progress("the time limit was reached")
        if results.document is not None:
            return results.document
        if results.best is not None:
            raise NotFound(late + unmet_demand(results.best.statement, settings))
        cause = (
            likely_cause(problem, results.nearest, len(problem.modes) > 1)
            if results.nearest or not late
            else ""
        )
        if may_shrink:
            results.progress("finding how much of the initial set can be proved")
            cause += " " + provable_part(
                problem, lambda smaller: _is_provable(smaller, settings, whole, options.seed)
            )
        raise NotFound((late + (f"So far, {cause}" if late and results.nearest else cause)).strip())


def prove(
    certificate: Certificate, options: Options, progress: Callable[[str], None] | None = None
) -> Document:
    """The certificate with a proof of its claim, which is left as it is."""
    with _numerics():
        try:
            return with_proof(certificate, Clock(options.time_limit), progress or _ignore)
        except OutOfTime:
            raise NotFound(
                f"the time limit of {options.time_limit:g} s was reached. Try a longer --time-limit."
            ) from None


def _search(problem: Problem, results: Results, seed: int) -> None:
    settings, failure = results.settings, None
    with suppress(Finished):
        for plant in plants(problem, results):
            try:
                if settings.candidate is not None:
                    from .candidate import certify_candidate

                    certify_candidate(plant, settings.candidate, results, seed)
                elif settings.method == "paper":
                    from .baseline import search_as_printed

                    search_as_printed(plant, results, seed)
                else:
                    Strategy(plant, results, seed).run()
            except NotFound as error:
                failure = failure or error
    if failure is not None and results.best is None:
        raise failure


def _is_provable(problem: Problem, settings: Settings, clock: Clock, seed: int) -> bool:
    results = Results(
        replace(settings, degree=settings.degree or 2), clock, _ignore, _ignore, stop_at_first=True
    )
    with suppress(SynthesisError):
        _search(problem, results, seed)
    return results.best is not None


@contextmanager
def _numerics() -> Iterator[None]:
    """Overflow only marks a bad candidate. One thread keeps sums in one order, and so results the same."""
    with np.errstate(all="ignore"), BLAS.limit(limits=1):
        yield


def _ignore(_: object) -> None:
    pass
