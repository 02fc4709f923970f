"""A way of rest points from the initial set to the target, round the sets to avoid, and feedback along it."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
from flint import fmpq
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from clfcert.numeric.arrays import Array
from clfcert.numeric.clock import Clock

from .actuation import Actuation, End
from .feedback import TargetFeedback
from .outlines import middles_and_radii
from .rests import Rest, Resting
from .writing import Controller

SAMPLES, NEIGHBOURS = 1500, 20
WAYPOINTS = 120  # Along the route, evenly by its cost.
MOST_LEGS, MOST_FINISHES = 40, 2
RETREATS = (1.0, 0.6, 0.3)  # Shares of the longest leg that the gain's own model allows.


def along_route(
    goal: Actuation, period: fmpq, clock: Clock, progress: Callable[[str], None]
) -> Controller | None:
    """Each leg steers to the furthest rest point whose basin can hold the end of the last leg."""
    if not goal.problem.avoid and TargetFeedback(goal, period, clock).can_hold(None):
        return None  # Distance is not the trouble.
    rests = route(goal)

    @cache
    def search(k: int) -> TargetFeedback:
        return TargetFeedback(goal if k == len(rests) else goal.passing(rests[k]), period, clock)

    def is_too_far(end: End | None, k: int) -> bool:
        return not search(k).can_hold(end)

    before, end, reached, finishes = None, None, -1, 0
    for _ in range(MOST_LEGS if rests else 0):
        ahead = range(reached + 1, len(rests) + 1)
        last = search(len(rests))
        if before is not None and last.can_hold(end):
            finishes += 1
            if (whole := last.controller(before, end)) is not None or finishes == MOST_FINISHES:
                return whole
        if before is None:  # The start need not be at rest, so the nearest rest points may be of no use.
            ahead = ahead[
                next((k for k in ahead[:: WAYPOINTS // 12] if search(k).can_hold(None)), len(ahead)) :
            ]
        length = bisect_left(ahead[:-1], True, key=partial(is_too_far, end))
        for reached in dict.fromkeys(ahead[int(share * (length - 1))] for share in RETREATS if length):
            if (leg := search(reached).leg(before, end)) is not None:
                before, end = leg
                progress(f"found stage {len(before.stages)} of a route")
                break
        else:
            break
    return None


def route(goal: Actuation) -> list[Rest]:
    """The cheapest chain of rest points, where a step costs its length over the room that there is."""
    outlines, size = goal.loop.outlines, goal.size
    if outlines.initial is None or not goal.held:
        return []
    chart = _Chart(goal)
    points = np.vstack([chart.point(goal.rest), chart.at_rest(chart.scatter())])
    clearances = outlines.clearance(chart.states(points))
    rooms = np.minimum(clearances, 1 - np.abs(points[:, size:]).max(axis=1))
    if not rooms[0] > 0 or (rooms > 0).sum() <= NEIGHBOURS:
        return []
    points, clearances, rooms = (each[rooms > 0] for each in (points, clearances, rooms))
    tree = KDTree(points[:, :size])
    lengths, others = tree.query(tree.data, NEIGHBOURS)
    ones, is_clear = np.indices(others.shape)[0], lengths < clearances[:, None] + clearances[others]
    costs = np.linalg.norm(points[ones] - points[others], axis=2) / np.minimum(rooms[ones], rooms[others])
    graph = coo_array((costs[is_clear], (ones[is_clear], others[is_clear])), shape=(len(points),) * 2)
    totals, nexts = dijkstra(graph, directed=False, indices=0, return_predecessors=True)
    chain = [int(tree.query((outlines.initial.middles - chart.middles[:size]) / chart.radii[:size])[1])]
    if not np.isfinite(totals[chain[0]]):
        return []
    while chain[-1]:
        chain.append(int(nexts[chain[-1]]))
    marks = np.linspace(-totals[chain[0]], 0, WAYPOINTS, endpoint=False)
    between = np.array([np.interp(marks, -totals[chain], values) for values in points[chain].T]).T
    return list(map(chart.rest, chart.at_rest(between)))


class _Chart:
    """A point is a state, the ranged inputs and all the weights but the last, each scaled to [-1, 1]."""

    def __init__(self, goal: Actuation) -> None:
        self.goal, self.resting = goal, Resting(goal.loop)
        sides = middles_and_radii([*goal.problem.domain, *goal.ranged.values()])
        self.middles, self.radii = np.pad(sides, [(0, 0), (0, len(goal.modes) - 1)], constant_values=0.5)

    def point(self, rest: Rest) -> Array:
        return (np.concatenate([rest.state, rest.inputs, rest.weights[:-1]]) - self.middles) / self.radii

    def parts(self, points: Array) -> tuple[Array, Array, Array]:
        cuts = [self.goal.size, len(self.goal.steered)]
        states, inputs, weights = np.split(self.middles + self.radii * points, cuts, axis=-1)
        return states, inputs, np.append(weights, 1 - weights.sum(axis=-1, keepdims=True), axis=-1)

    def states(self, points: Array) -> Array:
        return self.parts(points)[0]

    def rest(self, point: Array) -> Rest:
        state, inputs, weights = self.parts(point)
        return replace(self.goal.rest, state=state, inputs=inputs, weights=weights)

    def scatter(self) -> Array:
        return np.random.default_rng(0).uniform(-1, 1, (SAMPLES, len(self.middles)))

    def drifts(self, points: Array) -> Array:
        states, inputs, weights = self.parts(points)
        speeds = self.resting.speeds(self.goal.rest.settings, states, inputs[..., None, :])
        return np.nan_to_num((weights[..., None] * speeds).sum(axis=-2), posinf=0, neginf=0)

    def at_rest(self, points: Array) -> Array:
        """By Newton's method, which moves the commands rather than the states. Some points are lost."""
        ease = np.where(np.arange(points.shape[1]) < self.goal.size, 1, 30)
        for _ in range(8):
            here = self.drifts(points)
            slopes = (self.drifts(points[:, None] + 1e-7 * np.diag(ease)) - here[:, None]).swapaxes(
                1, 2
            ) / 1e-7
            sizes = np.linalg.norm(slopes, axis=2) + 1e-300
            steps = ease * (np.linalg.pinv(slopes / sizes[..., None]) @ (here / sizes)[..., None])[..., 0]
            points = (points - steps).clip(-2, 2)
        is_still = (np.abs(here / sizes).max(axis=1) < 1e-7) & (np.abs(points).max(axis=1) < 1)
        return points[is_still & (self.parts(points)[2].min(axis=1) > 0)]
