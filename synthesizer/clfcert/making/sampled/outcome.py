"""The main job for a sampled controller: the best certificate in the time given, or why there is none."""

import time
from collections.abc import Callable, Iterator

from flint import fmpq

from clfcert.errors import NotFound
from clfcert.numeric.clock import Clock
from clfcheck.core.certificate import read_certificate
from clfcheck.core.errors import OutOfTime, fault
from clfcheck.core.problem import Problem

from ..diagnosis import obstacles
from ..record import Document, Progress, ignore
from ..settings import Settings
from .demands import what_to_ease
from .loop import Unmetered
from .search import SampledSearch, searches

SEARCH_SHARE = 0.7  # Of the time limit, until there is a certificate. The rest is for the diagnosis.


def sampled_certificate(
    problem: Problem,
    settings: Settings,
    seconds: float,
    progress: Progress,
    on_improvement: Callable[[Document], None],
    whole: Clock,
) -> Document:
    """`whole` is what is left of the time limit, which was so many seconds."""
    _refuse_unused(problem, settings)
    obstacles.refuse_misfit_sets(problem)
    clock, best, late = Clock(SEARCH_SHARE * (whole.deadline - time.monotonic())), None, ""
    each_part = searches(problem, clock, progress, settings.seed)
    try:
        for best in _certificates(each_part):
            clock.deadline = whole.deadline
            on_improvement(best)
            if settings.stop_at_first:
                break
    except OutOfTime:
        late = f"the time limit of {seconds:g} s was reached; a longer --time-limit may help."
        progress("the time limit was reached")
    if best is not None:
        return best
    if all(causes := list(map(_restless, each_part))):
        raise NotFound(causes[0])

    def arrival(eased: Problem) -> fmpq | None:
        found = next(_certificates(searches(eased, whole, ignore, settings.seed)), None)
        return None if found is None else read_certificate(found, Unmetered()).claim.arrival

    progress("finding what is in the way")
    advice = what_to_ease(problem, arrival, any(search.is_held for search in each_part))
    raise NotFound(f"{late or 'no controller could be proved.'} {advice}")


def _certificates(each_part: list[SampledSearch]) -> Iterator[Document]:
    """For the first part of the target that gives any."""
    for search in each_part:
        if (first := next(found := search.certificates(), None)) is not None:
            yield first
            yield from found
            return


def _restless(search: SampledSearch) -> str:
    """What no easing of the numbers can mend."""
    problem, rest = search.problem, search.nearest_rest
    point = ", ".join(f"{x} = {value:.4g}" for x, value in zip(problem.states, rest.state, strict=True))
    if problem.target is not None:
        if search.can_rest:
            return ""
        nearest = f"The nearest is at {point}" if rest.is_still else obstacles.NONE_NEARBY
        passing = (
            ""
            if problem.kind.is_for_ever
            else " A sampled controller that only passes through is not sought."
        )
        return (
            f"the target seems to hold no rest point, for any mix of the actions. {nearest}. "
            f"Move or enlarge the target, or allow stronger inputs.{passing}"
        )
    if problem.target is None and not problem.kind.converges:
        return ""
    if not search.actuations:
        cause = "no one command holds the centre exactly at rest"
        cause += " for every value of the unknowns" * bool(problem.unknowns)
    elif search.is_misled:
        cause = "sensor errors keep a feedback from settling at one point"
    else:
        return ""
    return f"{cause}, so {obstacles.REGION_ADVICE}."


def _refuse_unused(problem: Problem, settings: Settings) -> None:
    asked = {"a candidate": settings.candidate is not None, "the method paper": settings.method == "paper"}
    asked |= {"a degree above 2": (settings.degree or 2) > 2, "growing the basin": settings.grow}
    asked |= {
        f"[search] {key}": key not in ("degree", "method") for key in problem.document.get("search", {})
    }
    for what in filter(asked.__getitem__, asked):
        raise fault(f"{what} cannot be used for a sampled controller, which this problem needs")
