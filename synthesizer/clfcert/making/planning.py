"""The plants worth searching for one problem, after the obstacles that rule out all of them."""

from collections.abc import Iterator

import numpy as np
from flint import fmpq

from clfcert.errors import Impossible
from clfcert.numeric.clock import Clock
from clfcert.numeric.decimals import short
from clfcheck.core.problem import Interval, Problem

from .diagnosis.obstacles import (
    holds_center,
    refuse_bad_geometry,
    refuse_hidden_instability,
    refuse_moving_center,
    refuse_restless_target,
)
from .results import DWELL_WORTH, Results
from .search.actions import Plan, blending_plans, drawn_in, extremes, holding
from .search.mixes import abscissa, balanced_mix, speed
from .search.plant import Plant

INPUT_SHARES = (fmpq(1, 2), fmpq(1, 4), fmpq(1, 10), fmpq(1, 30))


def plants(problem: Problem, results: Results) -> Iterator[Plant]:
    """Which plant comes next depends on the results of those before."""
    refuse_bad_geometry(problem)
    plant = Plant(problem, extremes(problem))
    if problem.is_region:
        refuse_restless_target(plant, results.clock)
        yield plant
        yield from _with_gentler_inputs(plant, results)
        return
    if not np.isfinite(plant.linear_part[1]).all():
        raise Impossible(
            "a denominator in the dynamics is zero at the centre. Move the centre, or cancel the factor."
        )
    blends = [blend for plan in blending_plans(problem) if holds_center(blend := plant.under(plan))]
    if not blends and not plant.rests.any():
        refuse_moving_center(plant)
    refuse_hidden_instability(plant)
    is_one_mode = len(blends) == 1 and blends[0].actions == plant.actions
    if is_one_mode:
        yield blends[0]
    if switching := _switching(plant, blends, is_one_mode, results.clock):
        yield switching
    for blend in [] if is_one_mode else blends:
        if not results.covers(1 / DWELL_WORTH):  # Otherwise the dwell time is worth keeping.
            yield blend


def _switching(plant: Plant, blends: list[Plant], is_one_mode: bool, clock: Clock) -> Plant | None:
    """A dwell time needs actions that rest at the centre, and that stabilise it by themselves."""
    if is_one_mode:
        jacobians, velocities = plant.linear_part
        A = np.tensordot(balanced_mix(velocities, np.ones(plant.actions)), jacobians, 1)
        if abscissa(A) > -1e-6 * speed(A):
            return None
    held = [setting for blend in blends if (setting := holding(blend.model, blend.plan, clock))]
    added = [setting for setting in held if setting not in plant.plan.settings]
    switching = plant.under(Plan(plant.plan.settings + added))
    return switching if switching.rests.any() else None


def _with_gentler_inputs(plant: Plant, results: Results) -> Iterator[Plant]:
    """Weaker inputs bend V less, and so allow a longer dwell time, for as long as they are strong enough."""
    problem = plant.problem
    if not any(
        isinstance(allowed, Interval) and allowed.low < allowed.high for allowed in problem.inputs.values()
    ):
        return
    for share in INPUT_SHARES:
        if (before := results.best) is None:
            return
        mix = balanced_mix(plant.velocity(before.design.V.center), np.ones(plant.actions))
        middle = {
            name: short(round(u, 9), 3) for name, u in zip(problem.inputs, mix @ plant.inputs, strict=True)
        }
        settings = drawn_in(plant.plan.settings, middle, problem, share)
        if len(settings) < plant.actions:
            return
        yield plant.under(Plan(settings))
        if results.best is before:
            return
