"""CEGIS with linear programs, for a V that works near the centre when linear theory offers none.

At each witness, V is bounded above and below, and some action makes it fall. Once an action is chosen for
each witness, that is linear in V's weights. The choice is greedy; z3 makes it when that gets stuck.
"""

import numpy as np

from clfcert.numeric import Array, Clock, unit
from clfcert.numeric.conic import minimise

from .disjunctions import Disjunctions
from .lyapunov import Polynomial, Template
from .plant import Plant

SAMPLES, FIRST_WITNESSES, NEW_WITNESSES, ROUNDS = 1500, 60, 20, 14
Z3_WITNESSES, Z3_STEPS, Z3_CALLS = 40, 3_000_000, 2
LEAST_VALUE = 0.02  # Of V, relative to its greatest, each measured against the sum of its lowest pure powers.


def local_candidate(
    plant: Plant, template: Template, powers: tuple[int, ...], rng: np.random.Generator, clock: Clock
) -> Polynomial | None:
    """A V with V' <= -ε sum(x_i^powers[i]) at small sampled points, under the actions that rest at the
    centre."""
    points = _small_points(plant, template, powers, rng)
    values = template(points) / (points ** np.array(template.lowest_powers)).sum(axis=1, keepdims=True)
    slopes = np.tensordot(template.monomials(points), template.derivatives(template.columns.T), (1, 2))
    rates = plant.velocity(points)[:, plant.rests] @ slopes.transpose(0, 2, 1)
    rates /= (points ** np.array(powers)).sum(axis=1)[:, None, None]
    weights = definite_weights(
        values, rates, values[:0], LEAST_VALUE, rng, clock, np.abs(template.columns).max(axis=0)
    )
    return (
        None if weights is None else Polynomial(np.zeros(plant.size), template, weights, np.eye(plant.size))
    )


def definite_weights(
    values: Array,
    rates: Array,
    afar: Array,
    floor: float,
    rng: np.random.Generator,
    clock: Clock,
    least: Array | float = 0,
) -> Array | None:
    """Weights that make the values (points, terms) lie between the floor and one, and some of the rates
    (points, actions, terms) negative. The values `afar` need only be above the floor. `least` bounds the
    effect of each term below."""
    # Weights are sought in units in which each has about the same effect.
    units = 1 / np.maximum(np.abs(np.vstack([values, afar])).max(axis=0), least)
    values, rates, afar = values * units, rates * units, afar * units
    rates /= np.median(np.abs(rates).max(axis=(1, 2))) + 1e-300

    weights = np.linalg.lstsq(values, np.ones(len(values)))[0]
    chosen, calls = np.arange(FIRST_WITNESSES), 0
    far = np.arange(min(len(afar), FIRST_WITNESSES))
    with Disjunctions(clock) as solver:
        for _ in range(ROUNDS):
            weights, margin = _central(values[chosen], rates[chosen], afar[far], floor, weights, clock)
            if margin < (1e-4 if rates.shape[1] > 1 else 1e-7):
                if rates.shape[1] == 1 or calls == Z3_CALLS:
                    return None
                calls, few = calls + 1, rng.permutation(chosen)[:Z3_WITNESSES]
                if (found := _by_z3(solver, values[few], rates[few])) is None:
                    return None
                weights, chosen = found, few
                continue
            gaps = np.maximum((rates @ weights).min(axis=1) / margin + 0.5, 0.5 - values @ weights / floor)
            lows = afar @ weights / floor
            far = np.union1d(far, np.argsort(lows)[:NEW_WITNESSES])
            if gaps.max() <= 0 and (lows > 0.5).all():
                return weights * units
            chosen = np.union1d(chosen, np.argsort(-gaps)[:NEW_WITNESSES])
    return None


def _small_points(
    plant: Plant, template: Template, powers: tuple[int, ...], rng: np.random.Generator
) -> Array:
    """Half shrink towards the centre at the pace that suits φ, and half at the pace that suits V."""
    paces = np.array([max(p) / np.array(p) for p in (powers, template.lowest_powers)])[np.arange(SAMPLES) % 2]
    return (
        unit(rng.normal(size=(SAMPLES, plant.size))) * (10 ** rng.uniform(-2.3, -1.3, (SAMPLES, 1))) ** paces
    )


def _central(
    values: Array, rates: Array, afar: Array, floor: float, weights: Array, clock: Clock
) -> tuple[Array, float]:
    """The weights with the largest margin, in turns with the greedy choice of actions."""
    count, size = values.shape
    margin = -np.inf
    for _ in range(1 if rates.shape[1] == 1 else 12):
        picked = rates[np.arange(count), (rates @ weights).argmin(axis=1)]
        counts = [count, count, count + len(afar)]
        rows = np.column_stack([np.vstack([picked, values, -values, -afar]), np.repeat([1, 0, 0], counts)])
        cost, bend = -np.eye(size + 1)[-1], np.append(np.full(size, 1e-4), 0)
        solution = minimise(cost, rows, np.repeat([0, 1, -floor], counts), clock, bend)
        if solution is None or solution[-1] < margin + 1e-5:
            break
        weights, margin = solution[:-1], float(solution[-1])
    return weights, margin


def _by_z3(solver: Disjunctions, values: Array, rates: Array) -> Array | None:
    clauses = [(rows, np.full(len(rows), -2e-3)) for rows in rates]
    clauses += [
        (sign * row[None], np.array([end])) for row in values for sign, end in ((1, 1), (-1, -LEAST_VALUE))
    ]
    return solver.solve(clauses, values.shape[1], Z3_STEPS)
