"""A fixed sequence of settings that carries an initial set from afar to the middle of the target."""

from collections.abc import Sequence

import numpy as np

from clfcert.numeric.arrays import Array
from clfcert.numeric.clock import Clock

from .rests import Rest, Resting, Setting

MOST_STEPS = 250
BEAM = 1500  # Runs that are kept in each step.
CELLS = 150  # Along each state. Of the runs that meet in a cell, one is kept.
CLEARANCE = 0.15  # From the edge of the domain, as a share of its half-width, or what the initial set has.
ARRIVED = 0.5  # The target's gauge.


def approach(
    resting: Resting, settings: Sequence[Setting], rest: Rest, first_mode: str, period: float, clock: Clock
) -> list[int]:
    """A breadth-first search on the run from the middle of the initial set. Empty if it is of no use."""
    problem, outlines = resting.problem, resting.loop.outlines
    if outlines.initial is None:
        return []
    (middles, widths, _), start = outlines.domain, outlines.initial.middles[None]

    def advanced(states: Array, setting: Setting, time: float) -> Array:
        if problem.is_discrete:
            return states + time * resting.speeds([setting], states, rest.inputs)[:, 0]
        for _ in range(4):  # By the midpoint rule.
            halfway = states + time / 8 * resting.speeds([setting], states, rest.inputs)[:, 0]
            states = states + time / 4 * resting.speeds([setting], halfway, rest.inputs)[:, 0]
        return states

    waiting = problem.hardware.fallback or (first_mode, settings[0][1])
    states, ways = advanced(start, waiting, float(problem.hardware.delay)), [list[int]()]
    limits = np.maximum(1 - CLEARANCE, np.abs(states[0] - middles) / widths)
    least_clearance = min(CLEARANCE, outlines.clearance(states)[0])
    for _ in range(MOST_STEPS):
        clock.remaining()
        gauges = outlines.target.gauge(states)
        if not len(states) or gauges.min() < ARRIVED:
            return ways[gauges.argmin()] if len(states) else []
        reached = np.vstack([advanced(states, setting, period) for setting in settings])
        offsets = (reached - middles) / widths
        kept = np.flatnonzero((np.abs(offsets) <= limits).all(axis=1))
        if problem.avoid:
            kept = kept[outlines.clearance(reached[kept]) >= least_clearance]
        kept = kept[np.argsort(outlines.target.gauge(reached[kept]))]
        firsts = np.unique(np.round(offsets[kept] * CELLS / 2), axis=0, return_index=True)[1]
        kept = kept[np.sort(firsts)][:BEAM]
        ways, states = [[*ways[k % len(states)], int(k // len(states))] for k in kept], reached[kept]
    return []
