"""The shape of the basin, found numerically. It places starts and pictures, and proves nothing."""

from functools import cached_property

import numpy as np

from clfcert.numeric import Array

from .landscape import Landscape
from .model import FloatModel

EDGE = 1 - 1e-6  # The basin is open, so its edge is approached from inside.
RAY = np.concatenate([np.geomspace(1e-9, 1 / 32, 12, endpoint=False), np.linspace(1 / 32, 1, 32)])


class BasinShape:
    def __init__(self, model: Landscape) -> None:
        self.model = model

    @cached_property
    def bottom(self) -> Array:
        """The z at which V is least. For a region goal that need not be the centre."""
        model = self.model
        if (known := model.goal.bottom(model)) is not None:
            return known
        start = model.initial.parts[0].middle - model.center
        if model.finish_table is not None:  # V may fall all the way to the edge of the domain.
            return start
        from scipy.optimize import minimize

        inner = model.target_level if np.isfinite(model.target_level) else float(model.value(start))
        width, height = model.high - model.low, model.level - inner
        found = minimize(
            lambda s: (
                (model.value(s * width) - model.level) / height,
                model.gradient(s * width) * width / height,
            ),
            start / width,
            jac=True,
            method="L-BFGS-B",
            bounds=np.column_stack([model.low / width, model.high / width]),
            options={"ftol": 1e-15, "gtol": 1e-12},
        )
        return found.x * width

    @cached_property
    def floor(self) -> float:
        """V at the bottom."""
        return float(self.model.value(self.bottom))

    @cached_property
    def extents(self) -> Array:
        """Half the basin's width along each axis through the bottom."""
        axes = np.eye(len(self.bottom))
        return np.diag(self.edge(axes) - self.edge(-axes)) / 2

    def edge(self, directions: Array, height: float = EDGE) -> Array:
        """Where rays from the bottom, one a column, first rise to this share of the basin's depth."""
        model, bottom = self.model, self.bottom[:, None]
        level = self.floor + height * (model.level - self.floor)
        walls = np.where(directions > 0, model.high[:, None], model.low[:, None]) - bottom
        reach = np.divide(walls, directions, out=np.full(directions.shape, np.inf), where=directions != 0)
        rays = directions * reach.min(axis=0)
        above = np.array([model.value(bottom + share * rays) >= level for share in RAY])
        above[-1] = True
        first = above.argmax(axis=0)
        inner, outer = np.where(first > 0, RAY[first - 1], 0), RAY[first]
        for _ in range(45):
            middle = (inner + outer) / 2
            is_inside = model.value(bottom + middle * rays) < level
            inner, outer = np.where(is_inside, middle, inner), np.where(is_inside, outer, middle)
        return bottom + inner * rays

    def starts(self, count: int, seed: int = 0, height: float = EDGE) -> Array:
        """Points on the edge, one a row: evenly spread up to two states, and random beyond."""
        size = len(self.bottom)
        if self.model.finish_table is not None:  # At much of the edge a run is over before it starts.
            return self.model.rim(count, np.random.default_rng(seed))
        if size == 1:
            directions = np.array([[(-1.0) ** (k + seed) for k in range(min(count, 2))]])
        elif size == 2:
            angles = 0.6 + seed + 2 * np.pi * np.arange(count) / count
            directions = np.array([np.cos(angles), np.sin(angles)])
        else:
            directions = np.random.default_rng(seed).normal(size=(count, size)).T
        return self.edge(directions * self.extents[:, None], height).T


class Basin(BasinShape):
    """That of a claim about an ideal controller."""

    model: FloatModel

    @cached_property
    def time_scale(self) -> float:
        """The time in which the fastest action could carry a state on the edge across the basin."""
        return float(1 / np.abs(self.model.dynamics.velocity(self.starts(8)) / self.extents).max())
