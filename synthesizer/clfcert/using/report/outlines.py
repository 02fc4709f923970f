"""The shapes that a problem's sets make in a slice of one or two states."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch, PathPatch, Rectangle

from clfcert.numeric import Array, FloatSet
from clfcert.numeric.sets import FloatBall, FloatBox

from ..controller.basin import BasinShape

Axis = tuple[int, ...]  # The one or two states that a picture shows.
GRID = 301


def outlines(basin: BasinShape, region: FloatSet, shown: Axis, is_projected: bool = False) -> list[Patch]:
    """One for each part that the slice through the basin's bottom meets, or for each part's projection.

    A part given by inequalities is always sliced: for a projection, through its own middle.
    """
    model, pair = basin.model, list(shown)
    found = list[Patch]()
    for part in region.parts:
        through = part.middle if is_projected and len(model.center) > 2 else model.center + basin.bottom
        if isinstance(part, FloatBall):
            if (square := part.radius**2 - (np.delete(through - part.middle, pair) ** 2).sum()) >= 0:
                found.append(Circle(tuple(part.middle[pair]), math.sqrt(square)))
        elif isinstance(part, FloatBox):
            if not np.delete((through < part.low) | (through > part.high), pair).any():
                found.append(Rectangle(tuple(part.low[pair]), *(part.high - part.low)[pair]))
        else:
            x, y = np.meshgrid(
                *np.linspace(model.low + model.center, model.high + model.center, GRID).T[pair]
            )
            states = np.tile(through, (x.size, 1))
            states[:, pair] = np.column_stack([x.ravel(), y.ravel()])
            if (depths := part.depth(states).reshape(x.shape)).max() > 0:
                filled = Figure().add_subplot().contourf(x, y, depths, [0, 2 * depths.max()])
                found.append(PathPatch(filled.get_paths()[0]))
    return found


def spans(basin: BasinShape, region: FloatSet) -> list[Array]:
    """With one state: the ends of each interval of the set."""
    model, found = basin.model, []
    for part in region.parts:
        if isinstance(part, FloatBall):
            found.append(part.middle + part.radius * np.array([-1, 1]))
        elif isinstance(part, FloatBox):
            found.append(np.append(part.low, part.high))
        else:
            x = np.linspace(model.low, model.high, GRID**2) + model.center
            changes = np.flatnonzero(np.diff(part.depth(x) >= 0, prepend=False, append=False))
            found += [x[[first, end - 1], 0] for first, end in changes.reshape(-1, 2)]
    return found
