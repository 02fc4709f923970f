"""The attempts that fit V to samples: for slow decay, a stubborn initial set, or the largest basin."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from .attack import Attack
from .claims.from_fit import certify_fit, proof_rows
from .claims.maker import FULL, Proved
from .record import basin_share
from .search import Design, Lyapunov, Plant, Polynomial, Template
from .search.fitting import FEW_STATES, MOST_STATES, Fit
from .search.gauge import Gauge
from .search.outline import Fitted
from .search.slow import is_critical, slow_starts, slow_template
from .search.templates import symmetric_template

MOST_WEIGHTS, HIGHEST_DEGREE, USUAL_DEGREE = 260, 14, 6
ROUNDS, TOLERANCE = 70, 0.002  # The tolerance is in the log of the volume.
SLOW_STARTS, SLOW_ROUNDS, SLOW_MARGIN, SLOW_LEVELS = 3, 40, 0.02, (1, 0.8, 0.3, 0.03, 1e-3)
# A thin margin gives the most volume, and a wide one a proof with multipliers of lower degree.
MARGINS, LEVELS = (0.012, 0.035, 0.1), (1, 0.96, 0.8)
# Growth ends when two degrees running gain so little, or at this share.
LITTLE_GAIN, WHOLE_SHARE = 0.01, 0.99


def slow_decay(attack: Attack) -> None:
    """Where the linearisation is critical, in whatever direction."""
    plant = attack.plant
    if attack.is_alternative or attack.fixed_phi or not is_critical(plant) or plant.size > MOST_STATES:
        return
    attack.record.progress("the linearisation is critical; straightening the slow directions")
    degrees = range(2, (attack.settings.degree or USUAL_DEGREE) + 1, 2)
    for V, gauge in islice(slow_starts(plant, degrees, attack.rng, attack.clock), SLOW_STARTS):
        if not (fit := Fit(V, gauge, attack.rng, attack.clock)).settle():
            continue
        first, fit.margin = fit.V, SLOW_MARGIN
        fit.grow(SLOW_ROUNDS, 5 * TOLERANCE * plant.size)
        if not _certify(attack, fit, SLOW_LEVELS[:3]):
            fit.V = first
            fit.reshape()
            _certify(attack, fit, SLOW_LEVELS)
        if attack.best:
            attack.fit, attack.is_done = fit, True
            return


def larger_basins(attack: Attack) -> None:
    """As far as was asked for, or else until the basin holds the initial set."""
    settings, plant, record = attack.settings, attack.plant, attack.record
    is_needed = record.best is None and plant.initial is not None and not plant.avoid
    is_dominated = attack.is_alternative and not plant.plan.blends and not settings.least_dwell_time
    if not (settings.grow or (settings.degree or 2) > 2 or is_needed) or (settings.grow and is_dominated):
        return
    if (fit := attack.fit or _fit_from(attack)) is None:
        return
    gains = [math.inf]
    for degree in range(4, (settings.degree or (HIGHEST_DEGREE if settings.grow else USUAL_DEGREE)) + 1, 2):
        if not _raise_degree(fit, degree):
            break
        record.progress(f"fitting a V of degree {degree}")
        before = attack.best.design.V.log_volume() if attack.best else -math.inf
        _grow_and_certify(attack, fit)
        if attack.best:
            gains.append(attack.best.design.V.log_volume() - before)
            is_whole = basin_share(attack.best.design) > WHOLE_SHARE
            if is_whole or max(gains[-2:]) < LITTLE_GAIN or not (settings.grow or settings.degree):
                break


def basins_for_initial(attack: Attack) -> None:
    """For a region goal with no choice of action. Light damping leaves local steps too little room."""
    plant = attack.plant
    if (
        attack.record.best is not None
        or plant.actions > 1
        or plant.avoid
        or (fit := _fit_from(attack)) is None
    ):
        return
    for degree in range(4, (attack.settings.degree or USUAL_DEGREE) + 1, 2):
        if not _raise_degree(fit, degree):
            return
        attack.record.progress(f"fitting a V of degree {degree}")
        fit.margin = MARGINS[1]
        fit.grow(ROUNDS, math.inf)
        if certify_fitted(attack, fit):
            return


def certify_fitted(attack: Attack, fit: Fit) -> bool:
    """For a region goal, if the basin holds the initial set."""
    V = Polynomial(fit.V.center, fit.V.template, fit.V.weights, fit.V.axes)
    design = Design(attack.plant, V, np.ones(attack.plant.actions), offset=np.inf)
    ambition = replace(FULL, effort=proof_rows(attack.plant), by_nodes=True)
    return bool(V.value(fit.initial_points()).max() < 1) and attack.certify(design, ambition)


def can_grow(plant: Plant) -> bool:
    return plant.size <= MOST_STATES and is_affordable(plant, 4)


def is_affordable(plant: Plant, degree: int) -> bool:
    """Whether the Gram matrices for V's rate can be solved for."""
    fields = (poly for field in plant.model.fields for poly in field)
    rate = degree - 1 + max(int(poly.total_degree()) for poly in fields)
    return math.comb(plant.size + math.ceil(rate / 2) + (plant.actions > 1), plant.size) <= proof_rows(plant)


def _fit_from(attack: Attack) -> Fit | None:
    """From the best design, or else from a start, whose level may have to fall a long way."""
    plant = attack.plant
    if attack.fixed_phi or attack.settings.template or not can_grow(plant):
        return None
    for design in [attack.best.design] if attack.best else attack.starts():
        V, is_polynomial = design.V, isinstance(design.V, Polynomial)
        lowest = tuple(V.template.lowest_powers) if isinstance(V, Polynomial) else (2,) * plant.size
        template = V.template if isinstance(V, Polynomial) else symmetric_template(plant, 2)
        fitted = _in_template(plant, template, V, is_exact=is_polynomial)
        fit = Fit(fitted, Gauge.of(plant, design.powers or lowest, lowest), attack.rng, attack.clock)
        if fit.settle():
            return fit
    return None


def _in_template(plant: Plant, template: Template, V: Lyapunov, is_exact: bool = True) -> Fitted:
    """`is_exact` says that V is a polynomial in the span of the template."""
    if is_exact and isinstance(V, Polynomial):
        coefficients = np.pad(
            V.template.columns @ V.weights, (0, len(template.columns) - len(V.template.columns))
        )
        sizes = np.linalg.norm(template.columns, axis=0)
        weights = np.linalg.lstsq(template.columns / sizes, coefficients)[0] / sizes
    else:
        weights = Polynomial.nearest(template, V).weights
    return Fitted(V.center, template, weights, V.axes, domain=plant.domain)


def _raise_degree(fit: Fit, degree: int) -> bool:
    plant, gauge = fit.plant, fit.gauge
    if degree <= fit.V.template.degree:
        return True
    if not is_affordable(plant, degree):
        return False
    is_cancelled = gauge.is_slow and is_critical(plant)
    template = (
        slow_template(gauge, degree) if is_cancelled else symmetric_template(plant, degree, min(gauge.lowest))
    )
    if template is None or len(template.polys) > MOST_WEIGHTS:
        return False
    fit.V = _in_template(plant, template, fit.V)
    return True


def _grow_and_certify(attack: Attack, fit: Fit) -> None:
    """The fit is left with its thinnest margin, for the next degree to start from."""
    margins = MARGINS[fit.plant.size > 3 :]
    fit.margin = margins[0]
    fit.grow(ROUNDS, TOLERANCE * min(fit.plant.size, 2))
    largest = fit.V
    for margin in margins:
        if margin != fit.margin:
            fit.margin = margin
            fit.grow(ROUNDS // 5, math.inf)
        first = int(fit.plant.size > FEW_STATES)  # With many states some faults stay unseen, at the edge.
        wanted = LEVELS if margin == margins[-1] else LEVELS[first : first + 1]
        best = attack.best.design.V.log_volume() + TOLERANCE if attack.best else -math.inf
        levels = tuple(level for level in wanted if fit.V.up_to(level).log_volume() > best)
        if not levels or _certify(attack, fit, levels):
            break
    fit.V = largest
    fit.reshape()


def _certify(attack: Attack, fit: Fit, levels: tuple[float, ...]) -> bool:
    attack.record.count(fit.rounds)
    fit.rounds = 0
    proved: Proved | None = certify_fit(fit, levels, attack.maker.lambda_)
    return attack.keep(proved)
