"""From a V that was fitted to samples to the best claim about it that can be proved."""

import math
from collections.abc import Iterable

import numpy as np
from flint import fmpq

from clfcert.numeric import Array, combination, dot, short

from ..proving.effort import MOST_NODAL_ROWS, MOST_ROWS, Effort
from ..proving.extent import Extent
from ..proving.prover import Prover
from ..search import Design, Plant
from ..search.fitting import Fit
from .easing import Easing
from .estimates import Estimate
from .exact_v import ExactV
from .maker import Proved
from .statement import Statement

ROUNDING = 1e-6
SAFE_SHARE, GOOD_SHARE = 0.05, 0.7  # Of the sampled ε. The second is tried after the first, if that is cheap.
CHEAP_STATES = 3


def proof_rows(plant: Plant) -> int:
    """The largest Gram matrix worth trying. With few states, a larger one only fails more slowly."""
    return MOST_NODAL_ROWS if plant.size > CHEAP_STATES else MOST_ROWS


def certify_fit(
    fit: Fit, levels: Iterable[float], lambda_: fmpq, V: ExactV | None = None, extent: Extent | None = None
) -> Proved | None:
    """At the first of these shares of the fit's level that can be proved. `V` is a multiple of the fit's."""
    plant = fit.plant
    V = V or ExactV.rounding(plant, fit.V, ROUNDING)
    edge = fit.V.edge[:1]
    scale = float(V.in_floats(fit.V.axes).value(edge)[0] / fit.V.value(edge)[0])
    needed = float(fit.V.value(fit.initial_points()).max()) if plant.initial else 0
    for level in (level for level in levels if level > needed):
        if (estimate := _estimate(fit, V, scale, level, lambda_)) is None:
            continue
        axes = tuple(fit.gauge.exact_axes()) if fit.gauge.is_slow else ()
        effort = Effort(
            proof_rows(plant), keep_axes=fit.gauge.is_slow, by_nodes=True, powers=fit.gauge.powers, axes=axes
        )
        easing = Easing(
            estimate, Prover(plant.model, V.poly, estimate.statement.level, fit.clock, effort, extent), 1
        )
        if not easing.prove_decrease([SAFE_SHARE]):
            continue
        if plant.size <= CHEAP_STATES and not (plant.model.atoms and fit.gauge.is_slow):
            easing.prove_decrease([GOOD_SHARE, SAFE_SHARE])
        before = easing.statement.level
        if proof := easing.prove_all():
            design = estimate.design.up_to(float(easing.statement.level / before))
            return Proved(easing.statement, proof, design, is_final=True)
    return None


def _estimate(fit: Fit, V: ExactV, scale: float, level: float, lambda_: fmpq) -> Estimate | None:
    plant, gauge, offsets = fit.plant, fit.gauge, fit.inside(level)
    values, phi = scale * fit.V.value(offsets), gauge.sizes(offsets)[0]
    rate = scale * float(fit.falls(offsets).min())
    if not (rate > 0 and values.min() > 0):
        return None
    x, reach = V.shifted.context().gens(), fit.V.reach
    powers = tuple(map(max, gauge.powers, gauge.lowest))
    if gauge.chart.forward != list(x):
        powers = (max(powers),) * plant.size
    least = (np.minimum(values, phi) / ((offsets / reach) ** powers).sum(axis=1)).min() / 10
    weights = (short(least / r**p, 1) for r, p in zip(reach * plant.widths, powers, strict=True))
    exact_phi = gauge.exact_phi()
    phis = [exact_phi + short(offset, 2) for offset in fit.offsets]
    height = short(scale * level, 4, math.floor)
    statement = Statement(V, height, combination(weights, map(pow, x, powers)), lambda_, phis)
    design = Design(
        plant, fit.V.up_to(level), np.ones(plant.actions), powers=gauge.powers if gauge.is_slow else None
    )
    lambda1s = lambda2s = np.zeros(0)
    if plant.plan.switches:
        sizes, velocities = phi[:, None] + fit.offsets, plant.velocity(offsets)
        along = dot(plant.acceleration(offsets), fit.V.gradient(offsets)[:, None])
        lambda1s = scale * ((along + fit.V.bend(offsets, velocities)) / sizes).max(axis=0)
        slopes: Array = plant.with_gradient(V.unshifted(exact_phi))(offsets)[:, None, 1:]
        lambda2s = (dot(velocities, slopes) / sizes).max(axis=0)
    return Estimate(statement, design, np.full(plant.actions, rate), lambda1s, lambda2s)
