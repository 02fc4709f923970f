"""The main job for a sampled controller: the best certificate in the time given, or why there is none."""

from collections.abc import Callable

from clfcert.errors import NotFound
from clfcert.numeric.clock import Clock
from clfcheck.core.errors import OutOfTime, fault
from clfcheck.core.problem import Problem

from ..record import Document
from ..settings import Settings
from .search import SampledSearch


def sampled_certificate(
    problem: Problem,
    settings: Settings,
    seconds: float,
    progress: Callable[[str], None],
    on_improvement: Callable[[Document], None],
) -> Document:
    _refuse_unused(problem, settings)
    best = None
    try:
        for best in SampledSearch(problem, Clock(seconds), progress, settings.seed).certificates():
            on_improvement(best)
            if settings.stop_at_first:
                break
    except OutOfTime:
        progress("the time limit was reached")
    if best is None:
        raise NotFound("no sampled controller could be proved.")
    return best


def _refuse_unused(problem: Problem, settings: Settings) -> None:
    asked = {"a candidate": settings.candidate is not None, "the method paper": settings.method == "paper"}
    asked["a degree above 2"] = (settings.degree or 2) > 2
    asked |= {
        f"[search] {key}": key not in ("degree", "method") for key in problem.document.get("search", {})
    }
    for what in filter(asked.__getitem__, asked):
        raise fault(f"{what} cannot be used with unknowns, a [controller] table or `within`")
