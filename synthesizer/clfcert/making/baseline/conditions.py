"""What a quadratic V must satisfy: as clauses at witnesses, and as a search for a candidate's violations.

The unknowns are V's coefficients, then the levels β and γ, which only a region goal uses. With a margin m:

    V >= m |x|^2,  and  some V'_q <= -m speed |x|^2  (region goals: or V <= γ),  on the whole domain.
"""

import math
from itertools import product

import numpy as np
from flint import fmpq_mpoly as Poly

from clfcert.errors import NotFound
from clfcert.numeric import Array, monomials, rate_along
from clfcheck.core.algebra import ring_of

from ..search import Plant, Quadratic, Region
from ..search.templates import taylor_field
from .candidates import Clause
from .relaxation import Relaxation, Violation

TAYLOR_DEGREE = 3  # For sines, cosines and quotients. The certificate is still about the true dynamics.
NEAREST = 0.03  # |x| > 0 is relaxed to |x| >= this, which a floating-point solver can tell from zero.
ACCEPTED = 0.1  # The share of its margins that a candidate must keep away from the witnesses.
CLEARANCE = 0.005  # Between levels, for the rounding.
MOST_STATES = 16
MOST_MONOMIALS = 2000
BETA, GAMMA = -3, -2  # Their places in a clause's rows.


class Conditions:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        if plant.size > MOST_STATES:
            raise NotFound(f"the domain has 2^{plant.size} vertices, too many witnesses. Try --method auto.")
        ring, fields = ring_of(plant.size), [_polynomial_field(plant, q) for q in range(plant.actions)]
        half_degree = max(1, *(int(f.total_degree()) for field in fields for f in field)) // 2 + 1
        if math.comb(plant.size + 2 * half_degree, plant.size) > MOST_MONOMIALS:
            raise NotFound(f"the relaxation has more than {MOST_MONOMIALS} variables. Try --method auto.")
        self.relaxation = relaxation = Relaxation(plant.domain, half_degree)
        template = [ring.from_dict({powers: 1}) for powers in monomials(plant.size, [2])]
        self.unknowns = len(template) + 2
        self.values = np.array([relaxation.vector(term) for term in template])
        self.rates = np.array(
            [[relaxation.vector(rate_along(term, field)) for term in template] for field in fields]
        )
        self.norm = relaxation.vector(sum((x**2 for x in ring.gens()), ring.constant(0)))
        self.one = relaxation.vector(ring.constant(1))
        self.vertices = np.array(list(product(*zip(plant.domain.low, plant.domain.high, strict=True))))
        speeds = np.linalg.norm(plant.velocity(self.vertices), axis=-1) / np.sqrt(plant.size)
        self.rates /= np.median(speeds[np.isfinite(speeds)]) or 1

    def quadratic(self, candidate: Array) -> Quadratic:
        upper = np.zeros((self.plant.size, self.plant.size))
        upper[np.triu_indices(self.plant.size)] = candidate[:-2]
        return Quadratic.of_spread(np.zeros(self.plant.size), np.linalg.inv((upper + upper.T) / 2))

    def clauses_at(self, witness: Array, margin: float) -> list[Clause]:
        values, least = self.values @ witness, margin * (self.norm @ witness)
        decrease = [[*rates, 0, 0, least] for rates in self.rates @ witness]
        if self.plant.target is not None:
            decrease.append([*values, 0, -(1 - margin), 0])
        return [np.array([[*-values, 0, 0, least]]), np.array(decrease)]

    def first_clauses(self, margin: float) -> list[Clause]:
        """Those that hold along the axes, which bound the diagonal coefficients and the levels."""
        axes = np.eye(self.plant.size)
        clauses = [self.clauses_at(witness, margin)[0] for witness in self.relaxation.witnesses_at(axes)]
        return clauses + self.level_clauses(self.round_candidate(margin), margin)

    def round_candidate(self, margin: float) -> Array:
        """V = |x|^2, with the highest levels that the domain and the target allow."""
        candidate = np.append(np.eye(self.plant.size)[np.triu_indices(self.plant.size)], [0, 0])
        if self.plant.target is not None:
            lowest = [self._extreme(r, candidate, -1) for r in (self.plant.domain, self.plant.target)]
            candidate[-2:] = np.array(lowest) @ candidate[:-2] / (1 + max(margin, CLEARANCE))
        return candidate

    def not_positive(self, candidate: Array, margin: float) -> Violation:
        shortfall = ACCEPTED * margin * self.norm - candidate[:-2] @ self.values
        return self.relaxation.worst(shortfall[None], self.norm - NEAREST**2 * self.one)

    def not_decreasing(self, candidate: Array, margin: float) -> Violation:
        excess = candidate[:-2] @ self.rates + ACCEPTED * margin * self.norm
        if self.plant.target is not None:
            inner = self._extreme(self.plant.target, candidate, -1) @ candidate[:-2] / (1 + CLEARANCE)
            return self.relaxation.worst(excess, candidate[:-2] @ self.values - inner * self.one)
        return self.relaxation.worst(excess, self.norm - NEAREST**2 * self.one)

    def separates_sets(self, candidate: Array) -> bool:
        """Whether some level lies between V on the initial set and V on the domain's edge."""
        if self.plant.initial is None:
            return True
        highest = self._extreme(self.plant.initial, candidate, 1) @ candidate[:-2]
        return highest * (1 + CLEARANCE) < self._extreme(self.plant.domain, candidate, -1) @ candidate[:-2]

    def level_clauses(self, candidate: Array, margin: float) -> list[Clause]:
        """At V's extremes: V < β on the initial set, V > β on the domain's edge, V > γ on the target's."""
        plant, clauses, gap = self.plant, [], 1 + max(margin, CLEARANCE)
        sets = [(plant.initial, 1, BETA), (plant.domain, -1, BETA), (plant.target, -1, GAMMA)]
        for region, sign, level in sets if plant.target is not None else ():
            for values in self._terms_on(region, candidate, sign):
                clauses.append(np.array([[*sign * gap**sign * values, 0, 0, 0]]))
                clauses[-1][0, level] = -sign
        return clauses

    def _terms_on(self, region: Region | None, candidate: Array, sign: int) -> Array:
        """The template's terms at points of a boundary, among them those where sign * V is largest."""
        assert region is not None
        points = region.critical_points(self.quadratic(candidate), sign)
        return self.relaxation.witnesses_at(points) @ self.values.T

    def _extreme(self, region: Region | None, candidate: Array, sign: int) -> Array:
        terms = self._terms_on(region, candidate, sign)
        return terms[np.argmax(sign * terms @ candidate[:-2])]


def _polynomial_field(plant: Plant, action: int) -> list[Poly]:
    """An action's dynamics in the plant's coordinates."""
    exact_degree = max(1, *(int(f.total_degree()) for f in plant.model.fields[action]))
    field = taylor_field(plant, action, TAYLOR_DEGREE if plant.model.atoms else exact_degree)
    if field is None:
        raise NotFound("the dynamics have no rational Taylor series about the centre. Try --method auto.")
    widths = plant.exact_widths
    stretched = [w * x for w, x in zip(widths, ring_of(plant.size).gens(), strict=True)]
    return [f.compose(*stretched) / w for f, w in zip(field, widths, strict=True)]
