"""The inputs that a feedback may vary continuously, and their values that hold the centre."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import fmpq

from clfcert.numeric import Array, to_float, to_floats
from clfcheck.core.arithmetic import can_blend
from clfcheck.core.certificate import Action
from clfcheck.core.limits import Budget
from clfcheck.core.problem import Interval, Problem

from .projection import nearest_point


def free_inputs(problem: Problem, actions: Sequence[Action]) -> dict[str, Interval]:
    """The inputs in which the actions' one mode is affine: all the continuous ones, or else those that the
    actions vary. Empty if the actions cannot be blended."""
    settings = [(action.mode, action.input) for action in actions]
    mode, first = settings[0]
    ranges = {
        name: allowed
        for name, allowed in problem.inputs.items()
        if isinstance(allowed, Interval) and allowed.low < allowed.high
    }
    varied = {name: ranges[name] for name in ranges if any(a.input[name] != first[name] for a in actions)}
    for free in (ranges, varied):
        probe = (mode, first | {name: first[name] + 1 for name in free})
        if free and can_blend(problem, [*settings, probe], Budget()):
            return free
    return {}


class InputSet:
    """The admissible inputs as `normals @ w <= bounds`, where u = origin + unit * w on the free inputs.

    `unit` is half of each range, so that inputs in different units count alike in a norm.
    """

    def __init__(
        self, problem: Problem, actions: Sequence[Action], free: dict[str, Interval], origin: dict[str, fmpq]
    ) -> None:
        self.free, self.exact_origin = free, origin
        self.exact_units = {name: (high - low) / 2 for name, (low, high) in free.items()}
        self.columns = [list(problem.inputs).index(name) for name in free]
        self.origin = to_floats([origin[name] for name in problem.inputs])
        self.unit = to_floats(list(self.exact_units.values()))
        self.low, self.high = (to_floats(ends) for ends in zip(*free.values(), strict=True))
        self.actions = np.array([self._scaled(action.input) for action in actions])

        ones = np.eye(len(free))
        lows, highs = ({name: ends[side] for name, ends in free.items()} for side in (0, 1))
        normals, bounds = [*ones, *-ones], [*self._scaled(highs), *-self._scaled(lows)]
        for slack in problem.input_constraints:
            room = slack(*(origin[name] for name in problem.inputs))
            normal = to_floats([room - slack(*self.moved(name).values()) for name in free])
            if length := np.linalg.norm(normal):
                normals.append(normal / length)
                bounds.append(to_float(room) / length)
        self.normals, self.bounds = np.array(normals), np.array(bounds)

    def _scaled(self, inputs: dict[str, fmpq]) -> Array:
        return to_floats([(inputs[n] - self.exact_origin[n]) / unit for n, unit in self.exact_units.items()])

    def moved(self, name: str) -> dict[str, fmpq]:
        """The inputs at w = 1 for this one, and 0 for the rest."""
        return self.exact_origin | {name: self.exact_origin[name] + self.exact_units[name]}

    def nearest(self, w: Array) -> Array:
        if len(self.bounds) == 2 * len(w):
            return np.minimum(np.maximum(w, -self.bounds[len(w) :]), self.bounds[: len(w)])
        return nearest_point(w, self.normals, self.bounds, np.zeros(len(w)))

    def scale(self, u: Array) -> Array:
        return (u - self.origin)[self.columns] / self.unit

    def unscale(self, w: Array) -> Array:
        """Every input, in the user's units. The clip removes rounding."""
        u = self.origin.copy()
        u[self.columns] = np.minimum(np.maximum(u[self.columns] + self.unit * w, self.low), self.high)
        return u

    def holding(self, drift: Array, gain: Array) -> dict[str, fmpq]:
        """The smallest admissible input at which drift + gain @ w vanishes, or comes nearest to it."""
        zero = self.scale(np.zeros(len(self.origin)))
        sizes = np.linalg.norm(gain, axis=1)  # Rows count alike, whatever their units.
        drift, gain = drift[sizes > 0] / sizes[sizes > 0], gain[sizes > 0] / sizes[sizes > 0, None]
        w = zero - np.linalg.pinv(gain) @ (drift + gain @ zero)
        if (self.normals @ w > self.bounds).any():
            start = self._least_residual(drift, gain)
            level = gain @ start
            normals = np.vstack([self.normals, gain, -gain])
            w = nearest_point(zero, normals, np.concatenate([self.bounds, level, -level]), start)
        return self.exact_origin | {
            name: self.exact_origin[name] + unit * _short_fraction(offset)
            for (name, unit), offset in zip(self.exact_units.items(), w, strict=True)
        }

    def _least_residual(self, drift: Array, gain: Array) -> Array:
        """An admissible w that minimises the largest entry of |drift + gain @ w|."""
        from scipy.optimize import linprog

        rows = np.vstack([self.normals, gain, -gain])
        residual = np.concatenate([np.zeros(len(self.bounds)), -np.ones(2 * len(drift))])
        limits = np.concatenate([self.bounds, -drift, drift])
        ranges = [(None, None)] * len(self.free) + [(0, None)]
        best = linprog([0] * len(self.free) + [1], np.column_stack([rows, residual]), limits, bounds=ranges)
        # It fails on a drift far beyond the inputs' reach. Any admissible w is safe, and the origin is one.
        return self.nearest(best.x[:-1]) if best.success else np.zeros(len(self.free))


def _short_fraction(value: float) -> fmpq:
    """Recovers an exact equilibrium input, such as 0 or 9.81, from a rounded one."""
    short = Fraction(value).limit_denominator(10**6)
    return fmpq(*(short if abs(short - value) < 1e-14 else value).as_integer_ratio())
