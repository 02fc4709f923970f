"""Where each ratio is largest, without sampling, for affine dynamics and a quadratic V.

With y' = M y + g in coordinates where V = |y|^2, each numerator is quadratic in y and φ depends on |y| alone.
"""

from collections.abc import Callable

import numpy as np

from clfcert.numeric import Array, sphere_maxima

from .design import Design
from .lyapunov import Quadratic

DEPTHS = np.linspace(0, 1, 24) ** 2


def worst_rows(design: Design, ratio: Callable[..., Array], each_action: bool) -> Array | None:
    """For each action, or the policy, and each of a range of depths: the worst witness. None if there is no
    formula."""
    V, plant, policy = design.V, design.plant, design.policy
    if not (
        plant.is_affine and isinstance(V, Quadratic) and design.powers is None and design.fixed_phi is None
    ):
        return None
    inverse = np.linalg.inv(V.axes)
    M, g = inverse @ plant.linear_part[0] @ V.axes, plant.velocity(V.center) @ inverse.T
    if not each_action and plant.actions > 1:
        if policy is None or policy.gain is not None:
            return None
        M, g = np.tensordot(policy.mix, M, 1)[None], (policy.mix @ g)[None]
    transposed = M.transpose(0, 2, 1)
    if ratio is Design.curvature:  # Half of V'' is |M y + g|^2 + y'M(M y + g).
        form, slopes = (M + transposed) @ M, ((transposed + M / 2) @ g[:, :, None])[:, :, 0]
    else:
        form, slopes = M, g / 2
    values, vectors = np.linalg.eigh((form + form.transpose(0, 2, 1)) / 2)
    radii = np.sqrt(V.value(design.points(np.ones((len(DEPTHS), plant.size)), DEPTHS, each_action)))
    worst = sphere_maxima(values, (slopes[:, None, :] @ vectors)[:, 0], radii) @ vectors.transpose(0, 2, 1)
    directions = worst.reshape(-1, plant.size) @ inverse
    return np.column_stack([directions, np.tile(DEPTHS, len(M)), np.repeat(np.arange(len(M)), len(DEPTHS))])


def slowest_direction(design: Design) -> Array:
    """Where the ellipsoid of V's shape shrinks least, under the mean of the linearised resting actions."""
    plant, axes = design.plant, design.V.axes
    mix = plant.rests / plant.rests.sum() if design.policy is None else design.policy.mix
    M = np.linalg.solve(axes, np.tensordot(mix, plant.linear_part[0], 1) @ axes)
    return np.linalg.eigh(M + M.T)[1][:, -1] @ np.linalg.inv(design.V.whitening)
