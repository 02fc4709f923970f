"""Runs with thousands of switches, for the report.

Between two switches there is then one short step, and the overhead of numpy and of an adaptive solver is
nearly all the cost. So a small plant is evaluated in plain floats, and takes fixed Runge-Kutta steps.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq

from clfcert.numeric import Array, FloatPolynomials

from ..controller.basin import Basin
from ..controller.kinds import Kind
from ..controller.model import FloatModel
from .integration import TOLERANCE, Field, Run, Trigger

MOST_TERMS = 1500  # Beyond this numpy is faster.
STEPS_PER_SCALE = 10


def can_be_brisk(model: FloatModel, kind: Kind) -> bool:
    if kind not in (Kind.EVENT, Kind.PERIODIC, Kind.TIMER):
        return False
    tables = [model.value_table, model.gradient_table, model.demand_table, *model.field_tables]
    return sum(len(row) for table in tables for row in table.rows) <= MOST_TERMS


def _compiled(table: FloatPolynomials) -> Callable[[Any], list[Any]]:
    """The source holds only floats and indices, and no text from a file."""
    sums = (
        " + ".join(repr(float(weight)) + "".join(f"*z[{i}]" for i in factors) for weight, factors in row)
        for row in table.rows
    )
    return eval(f"lambda z: [{', '.join(terms or '0.0' for terms in sums)}]", {"inf": math.inf})


class PointModel(FloatModel):
    """The same model, for one z as a list."""

    def __init__(self, model: FloatModel) -> None:
        vars(self).update(vars(model))
        self._value, self._gradient = _compiled(model.value_table), _compiled(model.gradient_table)
        self._demands, self._fields = _compiled(model.demand_table), list(map(_compiled, model.field_tables))
        self._box = list(zip(model.low.tolist(), model.high.tolist(), strict=True))

    def value(self, z: Any) -> Any:
        return self._value(z)[0]

    def demands(self, z: Any) -> Any:
        return self._demands(z)

    def field(self, z: Any, action: int) -> Any:
        return self._fields[action](self.dynamics.lifted(np.array(z)).tolist() if self.dynamics.atoms else z)

    def rate(self, z: Any, action: int) -> Any:
        return sum(map(float.__mul__, self._gradient(z), self.field(z, action)))

    def best_action(self, z: Any) -> Any:
        excess = [self.rate(z, q) + demand for q, demand in enumerate(self.demands(z))]
        return excess.index(min(excess))

    def in_domain(self, z: Any) -> bool:
        pairs = zip(z, self._box, strict=True)
        return all(low * (1 + TOLERANCE) <= x <= high * (1 + TOLERANCE) for x, (low, high) in pairs)

    def in_basin(self, z: Any) -> Any:
        return self.in_domain(z) and self.value(z) < self.level

    def finish(self, z: Any) -> Array:
        return super().finish(np.array(z))


class BriskRun(Run):
    model: PointModel

    def __init__(
        self, basin: Basin, start: Array, duration: float | None, max_steps: int, encore: float
    ) -> None:
        super().__init__(basin, start, duration, max_steps, encore)
        self.model, self.z = PointModel(basin.model), start.tolist()

    def _integrate(
        self, field: Field, action: int, until: float, trigger: Trigger | None, stiff: bool
    ) -> bool:
        stop = partial(self._event, trigger)
        times, path, is_event = [self.time], [self.z], False
        while not is_event and self.time < until and self.ending is None:
            step = min(self._time_scale / STEPS_PER_SCALE, until - self.time)
            step, z, is_event = _step_to_event(_stepper(field, self.z), stop, self.z, step)
            self.time, self.z = until if step == until - self.time else self.time + step, z
            times.append(self.time)
            path.append(z)
            self.steps_left -= 1
            if not self.model.in_domain(z):
                self.ending = "left the domain"
            elif self.model.avoid.parts and self.model.avoid.depth(z + self.model.center) >= 0:
                self.ending = "entered a set to avoid"
            elif self.time >= self.end_time:
                self.ending = "finished"
            elif self.steps_left <= 0:
                self.ending = "step limit"
        self.pieces.append((np.array(times), np.array(path), action))
        return is_event


def _step_to_event(
    ahead: Callable[[float], Any], stop: Trigger, start: Any, step: float
) -> tuple[float, Any, bool]:
    """The step, cut short where `stop` rises through zero; the state after it; and whether it was cut."""
    states = {0.0: start, step: ahead(step)}
    if (last := stop(states[step])) < 0 or (first := stop(start)) >= 0:
        return step, states[step], False
    known = {0.0: first, step: last}

    def excess(h: float) -> float:
        if h not in known:
            states[h] = ahead(h)
            known[h] = stop(states[h])
        return known[h]

    brentq(excess, 0, step, xtol=1e-8 * step)
    after = min(h for h in known if known[h] >= 0)  # Just short of the event, a run could stall there.
    return after, states[after], True


def _stepper(field: Callable[[float, Any], Any], z: Any) -> Callable[[float], list[float]]:
    """The state after one step, as a function of the step's length."""
    a = field(0, z)

    def ahead(h: float) -> list[float]:
        b = field(0, [x + h / 2 * k for x, k in zip(z, a, strict=True)])
        c = field(0, [x + h / 2 * k for x, k in zip(z, b, strict=True)])
        d = field(0, [x + h * k for x, k in zip(z, c, strict=True)])
        return [x + h / 6 * (p + 2 * (q + r) + s) for x, p, q, r, s in zip(z, a, b, c, d, strict=True)]

    return ahead
