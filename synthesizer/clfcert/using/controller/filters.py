"""The safety filters of a certificate whose goal is only to stay safe. docs/theorem.md proves them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from clfcert.numeric import Array, FloatPolynomials, to_floats
from clfcheck.core.problem import Choices, Problem

from .guards import guards_of
from .landscape import finite_vector
from .model import FloatModel
from .tables import Tables

HALVINGS = 12  # Of the way from the law's command to the wanted one.


class Wanted(NamedTuple):
    """A user's command, or one a row. Without pwm one share is 1."""

    shares: Array
    inputs: Array


def read_wanted(problem: Problem, value: object) -> Wanted:
    """With one mode, the inputs. Otherwise a mode's name, or the inputs by name beside `mode` or `shares`."""
    modes, shares = list(problem.modes), np.ones(1)
    if len(modes) > 1:
        value = {"mode": value} if isinstance(value, str) else value
        keys = ["mode", "shares"][: 1 + problem.hardware.pwm]
        if not isinstance(value, Mapping) or len(given := [key for key in keys if key in value]) != 1:
            raise ValueError(
                f"the wanted command needs its {' or '.join(keys)}, as in {{'mode': {modes[0]!r}}}"
            )
        if given == ["shares"]:
            shares = finite_vector(value["shares"], "wanted command's shares", modes)
        elif value["mode"] in modes:
            shares = np.eye(len(modes))[modes.index(value["mode"])]
        else:
            raise ValueError(f"there is no mode {value['mode']!r}: the modes are {', '.join(modes)}")
        value = {name: entry for name, entry in value.items() if name not in given}
    return Wanted(shares, finite_vector(value, "wanted input", list(problem.inputs)))


class Filtered(NamedTuple):
    """`action` is None for a command that is not one of the certificate's."""

    mode: int
    inputs: Array
    action: int | None
    hold: float


class SwitchingFilter:
    """For an ideal claim. With a `period` it is sampled, and commands only the certificate's actions."""

    def __init__(self, model: FloatModel, period: float | None) -> None:
        self.model, self.period, problem = model, period, model.problem
        self.modes = np.array([list(problem.modes).index(action.mode) for action in model.claim.actions])
        self.widths = np.where((spread := np.ptp(model.inputs, axis=0)) > 0, spread, 1)
        self._constraints = FloatPolynomials(problem.input_constraints) if problem.input_constraints else None

    def decide(self, z: Array, wanted: Wanted, is_inside: bool) -> Filtered:
        """`is_inside` is whether V is below the target level."""
        model, mode = self.model, int(wanted.shares.argmax())
        if is_inside and self.period is None and self._admits(wanted.inputs):
            return Filtered(mode, wanted.inputs.copy(), None, 0.0)
        distances = (((model.inputs - wanted.inputs) / self.widths) ** 2).sum(axis=1)
        action = int(np.where(self.modes == mode, distances, np.inf).argmin())
        is_free = is_inside and self.period is not None
        is_good = model.rate(z, action) + model.demands(z)[action] <= 0
        if self.modes[action] != mode or not (is_free or is_good):
            action = int(model.best_action(z))
        hold = self.period or (0.0 if is_inside else model.dwell_time or 0.0)
        return Filtered(int(self.modes[action]), model.inputs[action].copy(), action, hold)

    def _admits(self, inputs: Array) -> bool:
        for value, allowed in zip(inputs, self.model.problem.inputs.values(), strict=True):
            ends = to_floats(allowed.values if isinstance(allowed, Choices) else allowed)
            if not (value in ends if isinstance(allowed, Choices) else ends[0] <= value <= ends[1]):
                return False
        return self._constraints is None or bool((self._constraints(inputs) >= 0).all())


class Gate:
    """Which commands a sampled claim's last stage lets through. Arrays have one row for each run."""

    def __init__(self, tables: Tables) -> None:
        self.tables, self.guards = tables, guards_of(tables)
        self._parts = {
            move: [FloatPolynomials(guard.parts, tables.form.nearest) for guard in guards]
            for move, guards in self.guards.items()
        }

    def wished(self, move: int, registers: Array, wanted: Wanted) -> Array:
        """The registers, with the wanted inputs and shares in place of the law's."""
        row, result = self.tables.moves[move], registers.copy()
        result[:, : wanted.inputs.shape[1]] = wanted.inputs
        result[:, row.shares] = wanted.shares[:, row.modes[:-1]]
        return result

    def has_modes(self, move: int, wanted: Wanted) -> Array:
        return np.abs(np.delete(wanted.shares, self.tables.moves[move].modes, axis=1)).sum(axis=1) == 0

    def passes(self, move: int, readings: Array, registers: Array) -> Array:
        row = self.tables.moves[move]
        passes = np.asarray(((row.least <= registers) & (registers <= row.most)).all(axis=1))
        offsets = np.hstack([readings, registers]) - row.center
        with np.errstate(all="ignore"):  # What overflows does not pass.
            for guard, parts in zip(self.guards[move], self._parts[move], strict=True):
                values = parts(offsets)
                passes &= values[:, 0] + np.abs(values[:, 1:]).sum(axis=1) < guard.limit
        return passes

    def towards(self, move: int, readings: Array, registers: Array, wanted: Wanted) -> Array:
        """From the law's registers, as far towards the wanted ones as is found to pass."""
        row, best, gone = self.tables.moves[move], registers, np.zeros((len(registers), 1))
        aim = self.wished(move, registers, wanted).clip(row.least, row.most)
        for stride in 0.5 ** np.arange(HALVINGS):
            trial = aim + (1 - gone - stride) * (registers - aim)
            is_better = (gone + stride <= 1) & self.passes(move, readings, trial)[:, None]
            best, gone = np.where(is_better, trial, best), gone + stride * is_better
        return best
