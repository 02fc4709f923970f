"""Bounding the high-degree terms of a polynomial by squares, where the variables are bounded."""

import math
from collections.abc import Collection, Mapping

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .limits import Budget


def envelope(
    poly: Poly, degree: int | fmpq, radii: Mapping[int, fmpq], idle: Collection[int], budget: Budget
) -> Poly:
    """Replace the terms above `degree`, so that the result is at least `poly` wherever |z_i| <= radii[i].

    Sound term by term. With w = z/r and |w| <= 1, a monomial's size is at most that of its factors that are
    not idle. If there are k >= 2 of them, that is at most their geometric mean squared, and so at most the
    mean of their squares. A negative multiple of a square is at most zero. Any term may also be kept.
    """
    ring = poly.context()
    radii = {i: radii[i] for i, power in enumerate(poly.degrees()) if power > 0 and i in radii}
    budget.admit_envelope(poly, radii.values())
    kept, weights = {}, dict.fromkeys(radii, fmpq(0))
    for powers, coefficient in poly.terms():
        factors = {i: int(power) for i, power in enumerate(powers) if power}
        active = {i: power for i, power in factors.items() if i not in idle}
        if sum(factors.values()) <= degree or factors.keys() - radii.keys() or sum(active.values()) < 2:
            kept[powers] = coefficient
        elif coefficient > 0 or any(power % 2 for power in factors.values()):
            peak = math.prod((radii[i] ** power for i, power in factors.items()), start=abs(coefficient))
            for i, power in active.items():
                weights[i] += peak * power / sum(active.values()) / radii[i] ** 2
    return budget.add([ring.from_dict(kept), *(weight * ring.gen(i) ** 2 for i, weight in weights.items())])
