"""One run in progress: integrates the plant piece by piece, and records it."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import LSODA, RK45, solve_ivp

from clfcert.numeric import Array

from ..controller.basin import Basin
from .trajectory import Ending

Field = Callable[[float, Array], Array]
Trigger = Callable[[Array], float]

TOLERANCE = 1e-8
STEEP = 1e12  # Keeps the kink in an event function away from the trigger's roots, which are many.
ON_THE_LEVEL = 1e-9  # Of the way down: a located event is this close to its level.


class Run:
    """Ends at `duration`, or without one at arrival. To show that it stays in a target, a run then goes on
    for as long again, or for `encore` switches."""

    def __init__(
        self, basin: Basin, start: Array, duration: float | None, max_steps: int, encore: float
    ) -> None:
        self.model = model = basin.model
        self.time, self.z = 0.0, start
        self.pieces: list[tuple[Array, Array, int]] = []  # Times, a z for each as a row, and the action.
        self.switch_times: list[float] = []
        self.ending: Ending | None = None
        self.arrival_time: float | None = None
        self.first_value = float(model.value(start))
        self.arrival_level = model.goal.arrival_level(model, self.first_value)
        self.end_time = math.inf if duration is None else duration
        self.steps_left, self._encore = max_steps, encore
        self._time_scale, self._extents = basin.time_scale, basin.extents
        self._tolerance = ON_THE_LEVEL * max(self.first_value - self.arrival_level, 0)
        self._note_arrival()

    def advance(
        self,
        field: Field,
        action: int,
        hold: float = math.inf,
        trigger: Trigger | None = None,
        stiff: bool = False,
    ) -> None:
        """Follow `field` for the time `hold`, or until `trigger` rises through zero, or the run ends."""
        if self.pieces and action != self.pieces[-1][2] and self.ending is None:
            self._encore -= self.arrival_time is not None
            if self._encore < 0:
                self.ending = "finished"
                return
            self.switch_times.append(self.time)
        until = max(self.time + hold, math.nextafter(self.time, math.inf))  # Every call costs a step.
        while self.ending is None and self.time < until:
            is_event = self._integrate(field, action, min(until, self.end_time), trigger, stiff)
            if not self._note_arrival() and is_event:
                return

    def _integrate(
        self, field: Field, action: int, until: float, trigger: Trigger | None, stiff: bool
    ) -> bool:
        model, origin = self.model, self.time
        margin = TOLERANCE * (model.high - model.low)

        def outside(_: float, z: Array) -> float:
            return float((np.maximum(z - model.high, model.low - z) - margin).max())

        def stop(_: float, z: Array) -> float:
            return self._event(trigger, z)

        events: list[Any] = [outside, stop] if trigger or self.arrival_time is None else [outside]
        for event in events:
            event.terminal, event.direction = True, 1
        span = min(until - origin, 1e12 * self._time_scale)  # A rest point outside the basin never arrives.
        size = max(np.abs(self.z / self._extents).max(), model.goal.finest)
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):  # Failure is noted below.
            solution = solve_ivp(
                lambda t, z: field(origin + t, z),
                (0, span),  # Local time keeps short holds accurate late in a run.
                self.z,
                method=_Stiff if stiff else _Smooth,
                events=events,
                rtol=TOLERANCE,
                atol=1e-2 * TOLERANCE * size * self._extents,
                max_step=math.inf if stiff and not model.avoid.parts else self._longest_step(field, size),
                run=self,
            )
        states = solution.y.T + model.center
        if len(met := np.flatnonzero(model.avoid.is_met(np.vstack([states[0], states[:-1]]), states))):
            solution.t, solution.y = solution.t[: met[0] + 1], solution.y[:, : met[0] + 1]
        self.pieces.append((origin + solution.t, solution.y.T, action))
        is_complete = solution.status == 0 and not len(met) and span == until - origin
        self.time, self.z = until if is_complete else origin + solution.t[-1], solution.y[:, -1]
        if len(met):
            self.ending = "entered a set to avoid"
        elif len(solution.t_events[0]):
            self.ending = "left the domain"
        elif solution.status < 0:
            self.ending = "integrator failed" if self.steps_left > 0 else "step limit"
        elif self.time >= self.end_time or (solution.status == 0 and not is_complete):
            self.ending = "finished"
        return solution.status == 1

    def _longest_step(self, field: Field, size: float) -> float:
        """Events are sought at the ends of steps, and a straight path would be taken in one."""
        speed = np.abs(field(self.time, self.z) / self._extents).max()
        return max(self._time_scale, size / speed if speed else 0) / 5

    def _event(self, trigger: Trigger | None, z: Array) -> float:
        """One function for arrival and the trigger: a step that crosses the whole target still changes its
        sign."""
        arrival = self._progress(z) if self.arrival_time is None else -math.inf
        return max(STEEP * arrival, trigger(z)) if trigger else arrival

    def _progress(self, z: Array) -> float:
        return self.model.goal.progress(self.model, z, self.arrival_level)

    def _note_arrival(self) -> bool:
        if self.arrival_time is not None or self._progress(self.z) < -self._tolerance:
            return False
        self.arrival_time = self.time
        self.end_time = self.model.goal.end_time(self.time, self.end_time, self._time_scale)
        if self.time >= self.end_time:
            self.ending = self.ending or "finished"
        return True


class _Counted:
    """Makes a scipy solver fail, and keep what it has, when the run is out of steps."""

    status: str

    def __init__(self, *arguments: Any, run: Run, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.run = run

    def step(self) -> str | None:
        if self.run.steps_left <= 0:
            self.status = "failed"
            return "out of steps"
        self.run.steps_left -= 1
        return super().step()  # type: ignore[misc]


class _Smooth(_Counted, RK45):
    """Starts again cheaply after a switch."""


class _Stiff(_Counted, LSODA):
    """For long stretches, and for feedback, whose gain is high where the input has little effect on V."""
