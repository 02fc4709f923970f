"""Templates for V, and powers for φ, in the order in which they are worth trying."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import product

import numpy as np
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Powers, kernel, monomials, powers_of, rate_along, truncated
from clfcheck.core.algebra import constant_of, ring_of
from clfcheck.core.functions import FUNCTIONS

from .actions import at_center
from .lyapunov import Template
from .plant import Plant

MOST_PATTERNS = 60
MOST_WEIGHTS = 130


def full_template(plant: Plant, degree: int, lowest: int = 2) -> Template:
    powers = monomials(plant.size, range(lowest, degree + 1))
    return Template([ring_of(plant.size).from_dict({exponents: 1}) for exponents in powers], plant.widths)


def order(exponents: Powers, powers: Powers) -> Fraction:
    """A monomial is bounded near the centre by the sum of x_i^powers[i] exactly when this is at least one."""
    return sum(map(Fraction, exponents, powers), Fraction(0))


def power_patterns(plant: Plant, highest: int) -> list[Powers]:
    """An even power for each state, lowest first. A state that decays or is steered linearly may keep 2."""
    jacobians, _ = plant.linear_part
    is_damped = jacobians[:, np.arange(plant.size), np.arange(plant.size)].min(axis=0) < -1e-50
    uniform = [(power,) * plant.size for power in range(2, highest + 1, 2)]
    guessed = [tuple(2 if damped else power for damped in is_damped) for power in range(4, highest + 1, 2)]
    mixed = sorted(product(range(2, highest + 1, 2), repeat=plant.size), key=sum) if plant.size <= 5 else []
    return sorted(dict.fromkeys(guessed + uniform + mixed[:MOST_PATTERNS]), key=lambda p: (max(p), sum(p)))


def degenerate_templates(
    plant: Plant, degrees: Iterable[int], patterns: list[Powers]
) -> Iterator[tuple[Template, Powers]]:
    """For one resting action: each V whose rate has no term larger than φ near the centre, with φ's powers.

    The larger terms must cancel exactly, which no rounded V would do by luck.
    """
    field = taylor_field(plant, int(np.flatnonzero(plant.rests)[0]), 9)
    if field is None:
        return
    ring = ring_of(plant.size)
    for degree in degrees:
        everything = monomials(plant.size, range(2, degree + 1))
        if len(everything) > MOST_WEIGHTS:
            return
        rates = {e: rate_along(ring.from_dict({e: 1}), field) for e in everything}
        seen = sorted({monomial for rate in rates.values() for monomial in powers_of(rate)})
        for phi_powers in patterns:
            too_large = [monomial for monomial in seen if order(monomial, phi_powers) < 1]
            for v_powers in power_patterns(plant, degree):
                kept = [exponents for exponents in everything if order(exponents, v_powers) >= 1]
                rows = [[rates[e][monomial] for e in kept] for monomial in too_large]
                vectors = kernel(rows, len(kept)).values()
                basis = [ring.from_dict(dict(zip(kept, vector, strict=True))) for vector in vectors]
                falls = [rate_along(poly, field) for poly in basis]
                has_v = all(any(poly[m] != 0 for poly in basis) for m in _pure(v_powers))
                if has_v and all(any(fall[m] != 0 for fall in falls) for m in _pure(phi_powers)):
                    yield Template(basis, plant.widths), phi_powers


def _pure(powers: Powers) -> list[Powers]:
    return [tuple(power * (i == j) for j in range(len(powers))) for i, power in enumerate(powers)]


def taylor_field(plant: Plant, action: int, degree: int) -> list[Poly] | None:
    """An action's dynamics about the centre, exact up to this degree. None if that needs irrationals."""
    model, ring = plant.model, ring_of(plant.size)
    starts = [at_center(model, atom) for atom in model.ring.gens()[plant.size :]]
    if not all(start.is_constant() for start in starts):
        return None
    images = [x + c for x, c in zip(ring.gens(), plant.problem.center, strict=True)]
    images += [ring.constant(constant_of(start)) for start in starts]

    def series(poly: Poly, degree: int) -> Poly:
        return truncated(poly.compose(*images, ctx=ring), degree)

    # Along the rays from the centre, the chain rule gives k times an atom's terms of degree k.
    for k, (index, (kind, argument)) in product(range(1, degree + 1), enumerate(model.atoms, plant.size)):
        slope = series(FUNCTIONS[kind].slope(model.algebra.siblings(argument)), k - 1)
        growth = slope * rate_along(series(argument, k), ring.gens())
        images[index] += (truncated(growth, k) - truncated(growth, k - 1)) / k
    return [series(poly, degree) for poly in model.fields[action]]
