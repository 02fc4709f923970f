"""The basin's projection onto two states: the points at which some value of the others is in the basin."""

import numpy as np

from clfcert.numeric import Array

from ..controller.basin import BasinShape
from .outlines import Axis

DESCENTS = 24


class Shadow:
    def __init__(self, basin: BasinShape, shown: Axis) -> None:
        self.basin, self.shown = basin, list(shown)
        self.hidden = hidden = [i for i in range(len(basin.bottom)) if i not in shown]
        # V's curvature across the basin, in units of the basin's width.
        self.units = units = np.where(basin.extents > 0, basin.extents, 1)
        ahead, behind = (
            basin.model.gradient(basin.bottom[:, None] + np.diag(units) * s) for s in (0.5, -0.5)
        )
        bends = (ahead - behind) * units[:, None]
        sizes, axes = np.linalg.eigh((bends + bends.T)[np.ix_(hidden, hidden)] / 2)
        sizes = np.maximum(np.abs(sizes), 1e-9 * np.abs(bends).max(initial=0) or 1)
        self.inverse = (axes / sizes) @ axes.T * np.outer(units[hidden], units[hidden])
        self.slopes = -self.inverse @ (bends / np.outer(units, units))[np.ix_(hidden, self.shown)]

    def along_valley(self, offsets: Array) -> Array:
        """Offsets from the bottom, one a column, with the hidden states best for a quadratic V."""
        moved = offsets.copy()
        moved[self.hidden] = self.slopes @ offsets[self.shown]
        return moved

    def least(self, z: Array) -> Array:
        """V at each column, with the hidden states moved downhill within the domain."""
        model, bottom = self.basin.model, self.basin.bottom[:, None]
        low, high = model.low[:, None], model.high[:, None]
        in_slice, z = model.value(z), (bottom + self.along_valley(z - bottom)).clip(low, high)
        values, lengths = model.value(z), np.ones((2, z.shape[1]))
        # Newton's direction stalls against a wall of the domain, so each state also gets a step alone.
        scalings = [self.inverse, np.diag(1 / np.diag(np.linalg.inv(self.inverse)))]
        is_exact = model.certificate.claim.V.total_degree() <= 2
        busy = np.flatnonzero(((z <= low) | (z >= high))[self.hidden].any(axis=0) | (not is_exact))
        for k in range(DESCENTS if len(busy) and len(z) <= 12 else 0):
            tried, length = z[:, busy], lengths[k % 2]
            tried[self.hidden] -= length[busy] * (scalings[k % 2] @ model.gradient(tried)[self.hidden])
            found = model.value(tried := tried.clip(low, high))
            is_lower = found < values[busy]
            z[:, busy[is_lower]], values[busy[is_lower]] = tried[:, is_lower], found[is_lower]
            length[busy[~is_lower]] /= 3
        return np.minimum(values, in_slice)
