"""A V that the user chose: find its largest level and its constants, or show where it fails."""

from dataclasses import replace

import numpy as np
from flint import fmpq_mpoly as Poly

from clfcert.errors import NotFound
from clfcert.numeric import Array, on_grid, quadratic_parts, rate_along, unit

from .attack import Attack
from .claims.exact_v import ExactV
from .claims.from_fit import certify_fit
from .claims.maker import FULL, STUBBORN, USUAL_LAMBDA, ClaimMaker
from .diagnosis.shortfalls import worst_point
from .proving.charts import HIGHEST_POWER, straightened
from .record import Record
from .search import CAREFUL, CLOSEST, USUAL, Design, Evidence, FixedPhi, Lyapunov, Plant, Polynomial, Template
from .search.fitting import MOST_STATES, Fit
from .search.gauge import Gauge
from .search.outline import Fitted
from .search.slow import highest_power, resting_field, split_chart
from .search.templates import full_template, power_patterns

SLOW_LEVELS = (1, 0.97, 0.9, 0.7, 0.3, 0.03, 1e-3)
EDGE_MARGIN = 0.01  # Below the level at which V stops falling, where ε would be zero.


def certify_candidate(plant: Plant, poly: Poly, record: Record) -> None:
    """Offers a certificate to the record, or raises NotFound."""
    if not record.settings.is_stand_in:
        return _certify(plant, poly, record)
    record.progress(f"the candidate is no polynomial, so one of degree {poly.total_degree()} stands in")
    attack, failure = Attack(plant, record), None
    V = _centered(plant, poly, attack.rng).in_floats(np.eye(plant.size))
    V = V.up_to(max(attack.evidence.level_on("domain", V), 1e-100))
    try:
        _certify(plant, poly, record, is_stubborn=False)
    except NotFound as error:
        failure = error
    if record.best and (not plant.goal.seeks_basin or record.best.design.V.log_volume() > V.log_volume() - 1):
        return
    # An energy, for one, falls only weakly, and a polynomial close to it need not fall at all.
    record.progress("it falls on too little of its level set, so the search goes on from it")
    if isinstance(V, Polynomial):
        V = Polynomial.nearest(full_template(plant, min(V.template.degree, 4)), V.rescaled())
    if (start := next(attack.starts(), None)) is not None:
        attack.pursue(replace(start, V=V, policy=None))
    if failure is not None and record.best is None:
        raise failure


def _certify(plant: Plant, poly: Poly, record: Record, is_stubborn: bool = True) -> None:
    settings = record.settings
    evidence = Evidence(plant, np.random.default_rng(settings.seed), keeps_level=True)
    V = _centered(plant, poly, evidence.rng)
    phi = FixedPhi.of(plant, settings.phi)
    unit_design = Design(plant, V.in_floats(np.eye(plant.size)), np.ones(plant.actions), fixed_phi=phi)
    if not (level := evidence.level_on("domain", unit_design.V)) > 0:
        raise NotFound(
            "the candidate is as low on the boundary of the domain as anywhere, so it has no basin there."
        )
    if phi is None and plant.goal.settles and _certify_slow(V, unit_design.V.up_to(level), evidence, record):
        return
    design, least = plant.goal.candidate(evidence, unit_design, level)
    ratio = _largest_level(evidence, design, least)
    design, lowest = _at(design, ratio), _at(design, least)
    maker = ClaimMaker(evidence, record.clock, settings.lambda_)
    tries = [(design, FULL), *[(lowest, FULL)] * bool(plant.initial), *[(design, STUBBORN)] * is_stubborn]
    for start, ambition in tries:
        if record.offer(maker.certify_exact(V, unit_design.V, start, ambition)):
            return
    raise NotFound("the candidate works at every sampled point, but could not be proved.")


def _certify_slow(V: ExactV, basin: Lyapunov, evidence: Evidence, record: Record) -> bool:
    """With one resting action, where V's rate is flat some way: its own series then gives φ."""
    plant = evidence.plant
    if (
        plant.plan.blends
        or plant.rests.sum() != 1
        or plant.size > MOST_STATES
        or not (field := resting_field(plant))
    ):
        return False
    chart = split_chart(rate_along(V.shifted, field), field, highest_power(plant))
    if max(chart.powers) == 2 or any(power % 2 for power in chart.powers):
        return False
    lowest = (max(straightened(V.shifted, plant.size, HIGHEST_POWER).powers),) * plant.size
    template, point = Template([V.shifted], plant.widths), np.ones(plant.size)
    weights = basin.value(point) / template(point)
    fitted = Fitted(basin.center, template, weights, basin.axes, domain=plant.domain)
    fit = Fit(fitted, Gauge.of(plant, chart.powers, lowest, chart), evidence.rng, record.clock)
    return fit.settle(1 - EDGE_MARGIN) and record.offer(
        certify_fit(fit, SLOW_LEVELS, record.settings.lambda_ or USUAL_LAMBDA, V)
    )


def _centered(plant: Plant, poly: Poly, rng: np.random.Generator) -> ExactV:
    """V about its minimum, which must be strict."""
    center = list(plant.problem.center)
    if poly.total_degree() < 2:
        raise NotFound("the candidate has no minimum: it must have degree two or more.")
    if plant.target is not None:
        offsets = _minimum(plant, poly, rng) * plant.widths
        grids = np.floor(np.log10(plant.target.radii * plant.widths)).astype(int) - 7
        center = [
            c + on_grid(offset, int(grid)) for c, offset, grid in zip(center, offsets, grids, strict=True)
        ]
    V = ExactV.about(plant, center, poly)
    if plant.target is None and V.floor != 0:
        raise NotFound(f"the candidate must be 0 at the centre, but is {float(V.floor):.6g} there.")
    origin = plant.point_of(center)
    axes = np.vstack([np.eye(plant.size), -np.eye(plant.size)])
    values = plant.evaluator([plant.model.embed(poly - V.floor)])
    if poly.total_degree() == 2:
        hessian = quadratic_parts(V.shifted, plant.size)[0]
        axes = np.vstack([axes, np.linalg.eigh(hessian * np.outer(plant.widths, plant.widths))[1].T])
    for radius in (1e-2, 1e-4):
        points = origin + radius * np.vstack([axes, unit(rng.normal(size=(500, plant.size)))])
        found = values(plant.lifted(points))[:, 0]
        if found.min() <= 1e-13 * np.abs(found).max() * (poly.total_degree() == 2):
            where = plant.state_text(points[found.argmin()])
            raise NotFound(
                f"the candidate is not positive definite: at {where} it is no higher than at its centre."
            )
    return V


def _minimum(plant: Plant, poly: Poly, rng: np.random.Generator) -> Array:
    from scipy.optimize import minimize

    assert plant.target is not None
    target, evaluate = plant.target, plant.with_gradient(poly)
    points = target.nearest(target.middle + target.radii * rng.uniform(-1, 1, (500, plant.size)))
    values = evaluate(points)[:, 0]

    def objective(point: Array) -> tuple[float, Array]:
        found = evaluate(point) / (np.ptp(values) or 1)
        return found[0], found[1:]

    point = minimize(objective, points[values.argmin()], jac=True, method="BFGS", tol=1e-12).x
    if not target.gauge(point) < 1:
        raise NotFound(
            f"the candidate's minimum is not in the target: it is lower at {plant.state_text(point)}."
        )
    return point


def least_level_for_initial(evidence: Evidence, design: Design) -> float:
    least = evidence.level_on("initial", design.V)
    if least > 1:
        points = evidence.boundaries["initial"]
        where = evidence.plant.state_text(points[design.V.value(points).argmax()])
        raise NotFound(
            "no level of the candidate holds the initial set and fits in the domain: V is too high "
            f"at {where}."
        )
    return least * 1.001


def with_powers(evidence: Evidence, design: Design) -> Design:
    """With the lowest powers for φ that V's rate keeps up with near the centre."""
    for powers in [None, *power_patterns(design.plant, 8)]:
        if evidence.holds_at_center(replace(design, powers=powers)):
            return replace(design, powers=powers)
    where = worst_point(replace(design, radii=(100 * CLOSEST, 100 * CLOSEST)))
    raise NotFound(f"the candidate fails close to the centre: no action makes it fall at {where}.")


def _at(design: Design, level: float) -> Design:
    return replace(design.up_to(level), offset=design.offset / level if design.inner else design.offset)


def _largest_level(evidence: Evidence, design: Design, least: float) -> float:
    if evidence.decrease.worst(design, CAREFUL)[0] < 0:
        return 1.0
    if design.inner and evidence.decrease.worst(_at(design, least), CAREFUL)[0] >= 0:
        raise NotFound(f"the candidate fails: no action makes it fall at {worst_point(_at(design, least))}.")
    low, high = least, 1.0
    while high > 1.001 * low:
        middle = float(np.sqrt(low * high))
        falls = evidence.decrease.worst(_at(design, middle), USUAL)[0] < 0
        low, high = (middle, high) if falls else (low, middle)
    return max(least, low * (1 - EDGE_MARGIN))
