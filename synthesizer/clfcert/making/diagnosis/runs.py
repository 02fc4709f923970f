"""What simulated runs say. They prove nothing, and only shape advice."""

import numpy as np

from clfcert.numeric import Array, Clock, dot, unit

from ..search import Design, Plant, mixes

ENLARGEMENT, MUCH = 4, 1.8  # In volume: how far out runs start, and the gain that is worth a hint.
RUNS, STEPS, STRIDE = 64, 400, 0.15
NEAR_RUNS, NEARNESS, MOST_STEPS, ARRIVED, NEARER = 4, (0.003, 0.03, 0.3), 4000, 0.05, 0.85


def could_gain_much(design: Design) -> bool:
    """Whether many runs from outside the basin enter it, under the action that makes V fall fastest."""
    plant, V, rng = design.plant, design.V, np.random.default_rng(0)
    edge = V.offsets(rng.normal(size=(RUNS, plant.size)) @ np.linalg.inv(V.whitening), 1.0)
    points = edge * np.linspace(1, ENLARGEMENT, RUNS)[:, None] ** (1 / plant.size)
    whitening, needed = np.linalg.inv(V.axes).T, RUNS * (MUCH - 1) / (ENLARGEMENT - 1)
    longest = 0.5 / max(max(map(mixes.speed, plant.linear_part[0])), 1e-3)

    def velocity(points: Array) -> Array:
        each = plant.velocity(points)
        return each[np.arange(len(points)), dot(each, V.gradient(points)[:, None]).argmin(axis=1)]

    for _ in range(STEPS):
        points = points[plant.domain.gauge(points) < 1]
        has_entered = V.value(points) < 1
        points, needed = points[~has_entered], needed - has_entered.sum()
        if not 0 < needed <= len(points):
            break
        first = velocity(points)
        steps = np.minimum(longest, STRIDE / np.linalg.norm(first @ whitening, axis=1))[:, None]
        points = points + steps * velocity(points + steps / 2 * first)
    return bool(needed <= 0)


def runs_near_center(plant: Plant, clock: Clock) -> tuple[Array | None, bool]:
    """For one action: a start whose run moves away, if there is one; and whether all runs approach."""
    directions = unit(np.random.default_rng(0).normal(size=(NEAR_RUNS // 2, plant.size)))
    room, do_approach = min(-plant.domain.low.max(), plant.domain.high.min()), True
    for direction in room * np.vstack([directions, -directions]):
        for start in np.outer(NEARNESS, direction):  # Very close, a run may be too slow to tell.
            if (trend := _trend(plant, start, clock)) > 1 / NEARER:
                return start, False
            if trend < NEARER:
                break
        else:
            do_approach = False
    return None, do_approach


def _trend(plant: Plant, start: Array, clock: Clock) -> float:
    """The run's distance from the centre late on, over that at first."""
    from scipy.integrate import LSODA  # It is slow to load.

    solver = LSODA(lambda _, x: plant.velocity(x)[0], 0, start, 1e30, rtol=1e-7, atol=1e-12)
    sizes = [1.0]
    while solver.status == "running" and len(sizes) < MOST_STEPS:
        clock.remaining()
        solver.step()
        sizes.append(float(np.linalg.norm(solver.y) / np.linalg.norm(start)))
        if not ARRIVED < sizes[-1] < 1 / NEARNESS[0]:
            return sizes[-1]
    part = 1 + len(sizes) // 4
    return max(sizes[-part:]) / max(sizes[:part])
