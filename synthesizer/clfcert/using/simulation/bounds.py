"""How long the certificate allows V to take from one level to another."""

import math

import numpy as np

from clfcert.numeric import exact, to_float
from clfcheck.consequences import Descent
from clfcheck.core.algebra import constant_of

from ..controller.model import FloatModel


def time_bound(model: FloatModel, start: float, end: float) -> float:
    """Bound the time from V = start down to V = end, by the better of what phi and alpha give."""
    if start <= end:
        return 0.0
    by_phi = Descent(model.claim).time(exact(start), exact(end))
    return min(_by_alpha(model, start, end), math.inf if by_phi is None else to_float(by_phi))


def _by_alpha(model: FloatModel, start: float, end: float) -> float:
    """Given V' <= -min_q epsilon_q * alpha / lambda."""
    claim = model.claim
    rate = to_float(min(action.epsilon for action in claim.actions) / claim.lambda_)
    if claim.alpha.is_constant():
        return (start - end) / (rate * to_float(constant_of(claim.alpha)))

    # Where alpha <= a, each of its terms bounds one |z_i|, and these bound V by some U(a).
    # So alpha >= a wherever V >= U(a), which bounds the time spent between one U and the next.
    alphas = np.geomspace(start * 1e-60, start, 6000)  # alpha <= V in the basin.
    radii = np.repeat(np.maximum(-model.low, model.high)[:, None], len(alphas), axis=1)
    for weight, factors in model.table([claim.alpha]).rows[0]:
        radii[factors[0]] = np.minimum(radii[factors[0]], (alphas / weight) ** (1 / len(factors)))
    ceilings = np.zeros(len(alphas))
    for weight, factors in model.value_table.rows[0]:
        ceilings += abs(weight) * radii[list(factors)].prod(axis=0)
    if ceilings[0] > end:
        return float("inf")
    return float((np.diff(np.clip(ceilings, end, start), append=start) / alphas).sum() / rate)
