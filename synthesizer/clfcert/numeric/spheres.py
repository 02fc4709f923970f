"""The maxima of quadratic functions on spheres."""

import numpy as np

from .arrays import Array, dot, unit


def sphere_maxima(values: Array, slopes: Array, radii: Array) -> Array:
    """The y with |y| = radius that maximise y' diag(values) y + 2 slopes'y, where the values are in rising
    order.

    Values and slopes are (..., size), and the result is (..., radii, size). It is slopes / (gaps + shift) for
    some shift; Newton's method on 1/|y|, which is concave in the shift, finds that from below.
    """
    slopes, size = slopes.copy(), np.abs(values).max(axis=-1) * radii.max() + np.abs(slopes).max(axis=-1)
    slopes[..., -1] += np.copysign(1e-10 * size + 1e-100, slopes[..., -1])  # Breaks a tie between two maxima.
    slopes, gaps = slopes[..., None, :] / radii[:, None], (values[..., -1:] - values)[..., None, :]
    shift = (np.abs(slopes) - gaps).max(axis=-1, keepdims=True)
    for _ in range(30):
        y = slopes / (gaps + shift)
        square = dot(y, y)
        if square.max() < 1 + 1e-9:
            break
        shift += ((np.sqrt(square) - 1) * square / dot(y, y / (gaps + shift)))[..., None]
    return unit(y) * radii[:, None]
