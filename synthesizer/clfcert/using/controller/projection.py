"""The nearest point of a small polytope. `export/templates/min-norm.c` follows the same steps."""

import numpy as np

from clfcert.numeric import Array

PARALLEL = 1e-13  # A face that a step approaches more slowly than this cannot block it.


def nearest_point(target: Array, normals: Array, bounds: Array, start: Array) -> Array:
    """Minimise |w - target| subject to normals @ w <= bounds, where each normal has length one.

    A primal active-set method. From a feasible `start` every iterate is feasible, so the cap on
    iterations can cost optimality but never safety, which a controller needs and dual methods lack.
    """
    if (normals @ target <= bounds).all():
        return target
    point, active = start, list[int]()
    for _ in range(4 * len(bounds) + 8):
        pull, faces = target - point, normals[active].T
        multipliers = np.linalg.lstsq(faces, pull)[0] if active else np.zeros(0)
        step = pull - faces @ multipliers
        speeds = normals @ step
        speeds[active] = 0
        ahead = np.flatnonzero(speeds > PARALLEL * np.linalg.norm(pull))
        room = np.maximum(bounds[ahead] - normals[ahead] @ point, 0) / speeds[ahead]
        if len(active) < len(point) and len(ahead) and room.min() < 1:
            point = point + room.min() * step
            active.append(int(ahead[room.argmin()]))
            continue
        if len(active) < len(point):
            point = point + step
        if not active or multipliers.min() >= 0:
            break
        del active[multipliers.argmin()]
    return point
