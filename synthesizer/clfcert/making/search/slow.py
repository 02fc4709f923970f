"""First designs for one resting action whose linearisation is critical, so that decay is slow some way.

A chart puts the slow directions, which may be curved, along axes. Near the centre only the leading terms
there count, of V and of its rate, and a linear program makes both definite.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from flint import fmpq_mat
from flint import fmpq_mpoly as Poly

from clfcert.numeric import (
    Array,
    Clock,
    FloatPolynomials,
    Powers,
    combination,
    kernel,
    monomials,
    powers_of,
    truncated,
)

from ..proving.charts import HIGHEST_POWER, Chart, order, straightened
from .gauge import Gauge
from .linear import definite_weights
from .lyapunov import Template
from .mixes import abscissa, speed
from .outline import Fitted
from .plant import Plant
from .templates import Cancellation, taylor_field

FLOORS = (0.3, 0.03, 1e-3)  # Of V's leading terms, against their greatest. A round start is the best.
ROOMY = 10  # Far from the centre, V may be this much lower than it must be near it.
SAMPLES, MOST_PATTERNS = 3000, 40


def is_critical(plant: Plant) -> bool:
    """Whether there is one resting action, whose linearisation does not decay as far as floats tell."""
    if plant.plan.blends or plant.rests.sum() != 1:
        return False
    A = plant.linear_part[0][plant.rests.argmax()]
    return bool(abscissa(A) >= -1e-7 * speed(A))


def highest_power(plant: Plant) -> int:
    """Of φ. Taylor series grow quickly with the number of states."""
    return HIGHEST_POWER if plant.size <= 3 else 8 if plant.size <= 5 else 4


def resting_field(plant: Plant) -> list[Poly] | None:
    return taylor_field(plant, int(plant.rests.argmax()), highest_power(plant) - 1)


def jacobian(field: list[Poly]) -> fmpq_mat:
    return fmpq_mat([[poly[axis] for axis in monomials(len(field), [1])] for poly in field])


def _critical_factors(A: fmpq_mat) -> list[tuple[fmpq_mat, int, int]]:
    """At A, each factor of its characteristic polynomial that is even or odd; its degree and multiplicity."""
    return [
        (sum((c * A**k for k, c in enumerate(factor.coeffs())), 0 * A), factor.degree(), count)
        for factor, count in A.charpoly().factor()[1]
        if not any(factor.coeffs()[1 - factor.degree() % 2 :: 2])
    ]


def split_chart(poly: Poly, field: list[Poly], highest: int) -> Chart:
    """Straighten a polynomial, starting from axes that part the critical modes of the field from the rest."""
    A, z = jacobian(field), poly.context().gens()
    critical = math.prod((matrix**count for matrix, _, count in _critical_factors(A)), start=A**0)
    images, rank = critical.transpose().rref()
    columns = [*kernel(critical.tolist(), len(z)).values(), *images.tolist()[:rank]]
    axes = [combination(row, z) for row in zip(*columns, strict=True)]
    chart = straightened(poly.compose(*axes), len(z), highest)
    return replace(chart, linear=[axis.compose(*chart.linear) for axis in axes])


def slow_chart(field: list[Poly], highest: int) -> Chart:
    """Slow directions are those in which the field is small, once any undamped rotation is taken out."""
    parts = [truncated(poly, highest // 2) for poly in field]
    for matrix, degree, _ in _critical_factors(jacobian(field)):
        parts = [combination(row, parts) for row in matrix.tolist()] if degree > 1 else parts
    return split_chart(combination(parts, parts), field, highest)


def chart_of_speed(components: list[Poly], highest: int) -> Chart:
    """With axes along which all these are small."""
    series = [truncated(poly, highest // 2) for poly in components]
    return straightened(combination(series, series), series[0].context().nvars(), highest)


def _patterns(chart: Chart, highest: int) -> list[Powers]:
    """Even powers, lowest first. Those in which the fast variables keep 2, and like ones agree, lead."""
    evens, kinds = range(2, highest + 1, 2), sorted(set(chart.powers))
    alike = [tuple(p[kinds.index(k)] for k in chart.powers) for p in product(evens, repeat=len(kinds))]
    natural = [p for p in alike if all(a == 2 for a, k in zip(p, chart.powers, strict=True) if k == 2)]
    mixed = sorted(product(evens, repeat=len(chart.powers)), key=sum) if len(chart.powers) <= 4 else []
    return list(dict.fromkeys(sorted(natural, key=sum) + sorted(alike + mixed[:MOST_PATTERNS], key=sum)))


def slow_starts(
    plant: Plant, degrees: Iterable[int], rng: np.random.Generator, clock: Clock
) -> Iterator[tuple[Fitted, Gauge]]:
    if (field := resting_field(plant)) is None:
        return
    chart = slow_chart(field, highest := highest_power(plant))
    for degree in degrees:
        if (cancellation := Cancellation.of(field, chart, degree, highest)) is None:
            return
        for powers, lowest in product(_patterns(chart, highest), _patterns(chart, degree)):
            clock.remaining()
            if not (basis := cancellation.basis(powers, lowest)):
                continue
            z = _directions(plant.size, rng)
            values = _leading([cancellation.moved(poly) for poly in basis], lowest, z, plant.widths)
            rates = _leading([cancellation.rate(poly) for poly in basis], powers, z, plant.widths)
            template, gauge = Template(basis, plant.widths), Gauge.of(plant, powers, lowest, chart)
            # V must not dip anywhere else in the domain, or its sublevel sets would fall apart.
            points = rng.uniform(plant.domain.low, plant.domain.high, z.shape)
            points = plant.domain.nearest(points * rng.uniform(0, 2, (SAMPLES, 1)))
            afar = ROOMY * template(points) / np.minimum(gauge.sizes(points)[1], 1)[:, None]
            found = (definite_weights(*_evened(values, rates), afar, floor, rng, clock) for floor in FLOORS)
            if (weights := next((each for each in found if each is not None), None)) is not None:
                yield Fitted(0 * points[0], template, weights, np.eye(plant.size), domain=plant.domain), gauge


def _directions(size: int, rng: np.random.Generator) -> Array:
    """Small factors put some of them in the narrow valleys along the axes."""
    return rng.normal(size=(SAMPLES, size)) * 10 ** (-2 * rng.random((SAMPLES, size)) ** 3)


def _evened(values: Array, rates: Array) -> tuple[Array, Array]:
    """Each point's terms at about unit size, so that skew axes cost the program no margin."""
    values, rates = (
        terms / (np.linalg.norm(terms, axis=1, keepdims=True) + 1e-100) for terms in (values, rates)
    )
    return values, rates[:, None]


def _leading(polys: list[Poly], powers: Powers, directions: Array, widths: Array) -> Array:
    """The terms of order one, at points where the sum of z_i^powers[i] is one."""
    parts = [
        poly.context().from_dict({m: poly[m] for m in powers_of(poly) if order(m, powers) == 1})
        for poly in polys
    ]
    shares = directions**2 / (directions**2).sum(axis=1, keepdims=True)
    return FloatPolynomials(parts)(np.sign(directions) * shares ** (1 / np.array(powers)) * widths)


def slow_template(gauge: Gauge, degree: int) -> Template | None:
    """Every V of this degree that suits the gauge near the centre."""
    field = resting_field(gauge.plant)
    cancellation = field and Cancellation.of(field, gauge.chart, degree, highest_power(gauge.plant))
    basis = cancellation and cancellation.basis(gauge.powers, gauge.lowest)
    return Template(basis, gauge.plant.widths) if basis else None
