"""A V that the user chose: find its largest level and its constants, or show where it fails."""

from dataclasses import replace

import numpy as np
from flint import fmpq_mpoly as Poly

from clfcert.errors import NotFound
from clfcert.numeric.arrays import Array, unit
from clfcert.numeric.decimals import on_grid
from clfcert.numeric.polynomials import quadratic_parts

from .claims.certifier import FULL, STUBBORN, Certifier
from .claims.exact_v import ExactV
from .diagnosis.shortfalls import worst_point
from .results import Results
from .search.appraisal import Appraiser
from .search.design import CLOSEST, Design, FixedPhi
from .search.lyapunov import Polynomial
from .search.plant import Plant
from .search.templates import power_patterns
from .search.witnesses import CAREFUL, USUAL
from .settings import USUAL_LAMBDA

EDGE_MARGIN = 0.01  # Below the level at which V stops falling, where ε would be zero.


def certify_candidate(plant: Plant, poly: Poly, results: Results, seed: int) -> None:
    """Offers a certificate to the results, or raises NotFound."""
    settings, appraiser = results.settings, Appraiser(plant, np.random.default_rng(seed), keeps_level=True)
    V = _centered(plant, poly, appraiser.rng)
    phi = None if settings.phi is None else FixedPhi(plant, settings.phi)
    unit_design = Design(plant, V.in_floats(np.eye(plant.size)), np.ones(plant.actions), fixed_phi=phi)
    if not (level := appraiser.level_on("domain", unit_design.V)) > 0:
        raise NotFound(
            "the candidate is as low on the boundary of the domain as anywhere, so it has no basin there."
        )
    design = unit_design.up_to(level * (0.995 if plant.problem.is_region else 1))
    if isinstance(design.V, Polynomial):
        design = replace(design, V=design.V.rescaled().rescaled())
    if plant.problem.is_region:
        design, least = _between_sets(appraiser, design)
    else:
        design, least = _with_powers(appraiser, design), 1e-12
    ratio = _largest_level(appraiser, design, least)
    design, lowest = _at(design, ratio), _at(design, least)
    certifier = Certifier(appraiser, results.clock, settings.lambda_ or USUAL_LAMBDA)
    for start, ambition in [(design, FULL), *[(lowest, FULL)] * plant.problem.is_region, (design, STUBBORN)]:
        if results.offer(certifier.certify_exact(V, unit_design.V, start, ambition)):
            return
    raise NotFound(
        "the candidate works at every sampled point, but could not be proved. Try a smaller domain."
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
        if (found := values(plant.lifted(points))[:, 0]).min() <= 1e-13 * np.abs(found).max() * (
            poly.total_degree() == 2
        ):
            where = plant.state_text(points[found.argmin()])
            raise NotFound(
                f"the candidate is not positive definite: at {where} it is no higher than at its centre."
            )
    return V


def _minimum(plant: Plant, poly: Poly, rng: np.random.Generator) -> Array:
    from scipy.optimize import minimize

    assert plant.target is not None
    target, embedded = plant.target, plant.model.embed(poly)
    evaluate = plant.evaluator(
        [embedded, *(embedded.derivative(i) * w for i, w in enumerate(plant.exact_widths))]
    )
    points = target.nearest(target.middle + target.radii * rng.uniform(-1, 1, (500, plant.size)))
    values = evaluate(plant.lifted(points))[:, 0]

    def objective(point: Array) -> tuple[float, Array]:
        found = evaluate(plant.lifted(point)) / (np.ptp(values) or 1)
        return found[0], found[1:]

    point = minimize(objective, points[values.argmin()], jac=True, method="BFGS", tol=1e-12).x
    if not target.gauge(point) < 1:
        raise NotFound(
            f"the candidate's minimum is not in the target: it is lower at {plant.state_text(point)}."
        )
    return point


def _between_sets(appraiser: Appraiser, design: Design) -> tuple[Design, float]:
    """The design with its inner level, and the least level that holds the initial set."""
    least = appraiser.level_on("initial", design.V)
    if least > 1:
        points = appraiser.boundaries["initial"]
        where = appraiser.plant.state_text(points[design.V.value(points).argmax()])
        raise NotFound(
            "no level of the candidate holds the initial set and fits in the domain: V is too high "
            f"at {where}."
        )
    inner = min(appraiser.level_on("target", design.V), 0.95)
    offset = inner if appraiser.plant.plan.switches else np.inf
    return replace(design, inner=inner, offset=offset), max(least * 1.001, 1.02 * inner)


def _with_powers(appraiser: Appraiser, design: Design) -> Design:
    """With the lowest powers for φ that V's rate keeps up with near the centre."""
    for powers in [None, *power_patterns(design.plant, 8)]:
        if appraiser.holds_at_center(replace(design, powers=powers)):
            return replace(design, powers=powers)
    where = worst_point(replace(design, radii=(100 * CLOSEST, 100 * CLOSEST)))
    raise NotFound(f"the candidate fails close to the centre: no action makes it fall at {where}.")


def _at(design: Design, level: float) -> Design:
    return replace(design.up_to(level), offset=design.offset / level if design.inner else design.offset)


def _largest_level(appraiser: Appraiser, design: Design, least: float) -> float:
    if appraiser.decrease.worst(design, CAREFUL)[0] < 0:
        return 1.0
    if design.inner and appraiser.decrease.worst(_at(design, least), CAREFUL)[0] >= 0:
        raise NotFound(f"the candidate fails: no action makes it fall at {worst_point(_at(design, least))}.")
    low, high = least, 1.0
    while high > 1.001 * low:
        middle = float(np.sqrt(low * high))
        low, high = (
            (middle, high) if appraiser.decrease.worst(_at(design, middle), USUAL)[0] < 0 else (low, middle)
        )
    return max(least, low * (1 - EDGE_MARGIN))
