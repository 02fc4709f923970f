"""Noticing an ideal controller that never changes its command. This is found by sampling, and is no proof."""

from collections.abc import Iterator

import numpy as np

from clfcert.numeric.arrays import Array
from clfcheck.core.certificate import Certificate, Claim
from clfcheck.wording import open_loop_text

from .basin import Basin
from .feedback import FeedbackLaw
from .model import FloatModel

ADVICE = "For feedback, give the spec tolerances or a [controller] table."
MOST_STATES = 20  # The model of a larger plant takes seconds to build.
HEIGHTS, POINTS = (0.999, 0.7, 0.4, 0.1, 1e-2, 1e-4), 200


def open_loop_note(certificate: Certificate) -> list[str]:
    """Sentences that say so, or none."""
    problem, claim = certificate.problem, certificate.claim
    if not isinstance(claim, Claim) or not (problem.inputs or len(problem.modes) > 1):
        return []
    if len(claim.actions) == 1:
        return [open_loop_text(problem, claim, 0), ADVICE]
    if len(problem.states) > MOST_STATES:
        return []
    model = FloatModel(certificate, claim)
    picks, law = set[int](), FeedbackLaw(model) if model.dwell_time is None else None
    for points in _shells(model):
        points = points[model.value(points.T) >= model.target_level]
        if law is None:
            picks.update(np.ravel(model.best_action(points.T)).tolist() if len(points) else [])
        if len(picks) > 1 or (law is not None and any(law.solve(z)[0].any() for z in points)):
            return []
    if law is not None:
        return [
            "The control is open loop: it holds the resting input, at every state tried.",
            ADVICE,
        ]
    return [open_loop_text(problem, claim, picks.pop(), "at every state tried"), ADVICE] if picks else []


def _shells(model: FloatModel) -> Iterator[Array]:
    """Points of the basin. The initial set's edge mostly settles it, and is much quicker to find."""
    if model.problem.initial is not None:
        yield model.initial.rim(POINTS, np.random.default_rng(0)) - model.center
    basin = Basin(model)
    for seed, height in enumerate(HEIGHTS):
        yield basin.starts(POINTS, seed, height)
