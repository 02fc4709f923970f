"""A claim's V is a polynomial. For a candidate with functions or quotients, one close to it stands in."""

import math

import numpy as np
from flint import fmpq_mpoly as Poly

from clfcert.errors import NotFound
from clfcert.numeric import Array, Dynamics, centered, monomials, short
from clfcheck.core.algebra import Lifted, lift, read_tree, ring_of
from clfcheck.core.limits import Budget
from clfcheck.core.model import Model
from clfcheck.core.problem import Problem

CLOSE = 0.003  # The root mean square of the relative error, below which the degree rises no further.
FLAT = 1e-4  # Of the candidate's usual height. No higher than this on the edge, it has a valley to there.
MOST_TERMS = 90
SAMPLES = 4000
BEYOND = 0.05  # The weight of the points outside the basin, where the polynomial need only stay high.


def stand_in(problem: Problem, candidate: str) -> Poly:
    """Fitted to the candidate, less its value at the centre, on its largest level set in the domain."""
    size, rng = len(problem.states), np.random.default_rng(0)
    ends = [[float(end - c) for end in side] for side, c in zip(problem.domain, problem.center, strict=True)]
    low, high = np.array(ends).T
    walls = np.clip(rng.uniform(2 * low, 2 * high, (SAMPLES, size)), low, high)
    is_wall = ((walls == low) | (walls == high)).any(axis=1)
    points = np.vstack([walls, walls * rng.uniform(0.01, 1, (SAMPLES, 1)), np.zeros(size)])
    values = _values(problem, candidate, points)
    if not np.isfinite(values[-1]):
        raise NotFound("the candidate is not defined at the centre.")
    # A V that must vanish at the centre is fitted closely there, and has no terms below the squares.
    floor, softness, lowest = (values[-1], 1e-6, 2) if problem.kind.converges else (np.nanmin(values), 0.1, 0)
    heights = np.nan_to_num(values[:-1] - floor, nan=np.inf)
    level = heights[:SAMPLES][is_wall].min()
    if not FLAT * np.median(heights[np.isfinite(heights)]) < level < np.inf or heights.min() < 0:
        raise NotFound("the candidate must be least at the centre, and higher on the edge of the domain.")
    target = np.minimum(heights, 3 * level)
    weights = np.where(heights <= level, 1, BEYOND) / (target + level * softness)
    reach = np.maximum(-low, high)
    for degree in (2, 4, 6):
        if degree > 2 and math.comb(size + degree, degree) > MOST_TERMS:
            break
        basis = monomials(size, range(lowest, degree + 1))
        rows = ((points[:-1] / reach)[:, None] ** np.array(basis)).prod(axis=2) * weights[:, None]
        fitted = np.linalg.lstsq(rows, target * weights, None)[0]
        if np.sqrt(np.mean((rows @ fitted - target * weights)[heights <= level] ** 2)) < CLOSE:
            break
    terms = zip(basis, fitted, strict=True)
    shifted = {m: short(w / np.prod(reach ** np.array(m)), 5) for m, w in terms if abs(w) > 1e-6 * level}
    return centered(ring_of(size).from_dict(shifted), [-c for c in problem.center])


def _values(problem: Problem, candidate: str, offsets: Array) -> Array:
    def build(algebra: Lifted) -> tuple[Poly, Model]:
        V = algebra.evaluate(read_tree(candidate, algebra.budget), problem.names(algebra, {}))
        return V, Model(problem, problem.states, [], algebra)

    V, model = lift(problem.center, Budget(), build)
    dynamics = Dynamics(model)
    with np.errstate(all="ignore"):
        return dynamics.evaluator([V])(dynamics.lifted(offsets))[:, 0]
