"""Seeing through identities among sines and cosines, such as sin 2 = 2 sin 1 cos 1, which no enclosure can.

With cos a = (e^ia + e^-ia)/2 and sin a = (e^ia - e^-ia)/2i, a polynomial in waves is a sum of exponentials.
Like terms are collected exactly. If only the one with exponent 0 is left, the polynomial is that constant.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import product

from flint import fmpq
from flint import fmpq_mpoly as Poly

from ..core.algebra import Atom
from .functions import is_sine, is_wave

MOST_EXPONENTIALS = 5000  # For one polynomial. Its lowest terms come first: they decide at an equilibrium.

Terms = dict[tuple[int, ...], fmpq]


def simplified(poly: Poly, atoms: Mapping[int, Atom]) -> Poly:
    """The same function, with the coefficients that are rationals in disguise written as such.

    Here a coefficient is the polynomial in these atoms' waves that multiplies a monomial in all the rest.
    """
    waves = {index: atom for index, atom in atoms.items() if is_wave(atom.kind)}
    coefficients: dict[tuple[int, ...], Terms] = defaultdict(dict)
    for powers, weight in poly.terms() if waves else ():
        coefficients[tuple(0 if i in waves else power for i, power in enumerate(powers))][powers] = weight
    ring, room = poly.context(), MOST_EXPONENTIALS
    for monomial in sorted(coefficients, key=sum):
        terms = coefficients[monomial]
        exponentials = sum(2 ** int(sum(powers) - sum(monomial)) for powers in terms)
        if len(terms) > 1 and exponentials <= room:
            room -= exponentials
            if (value := _constant_value(terms, waves)) is not None:
                poly = poly - ring.from_dict(terms) + ring.term(value, monomial)
    return poly


def _constant_value(terms: Terms, waves: Mapping[int, Atom]) -> fmpq | None:
    weights: dict[tuple[str, bool], fmpq] = defaultdict(fmpq)  # By the exponent, and whether i is a factor.
    for powers, weight in terms.items():
        factors = [wave for index, wave in waves.items() for _ in range(powers[index])]
        sines = [k for k, wave in enumerate(factors) if is_sine(wave.kind)]
        share = weight * (-1) ** (len(sines) // 2) / 2 ** len(factors)  # As i^2 = -1.
        for signs in product((1, -1), repeat=len(factors)):
            exponent = sum(sign * wave.argument for sign, wave in zip(signs, factors, strict=True))
            weights[str(exponent), len(sines) % 2 == 1] += share * math.prod(signs[k] for k in sines)
    constant = weights.pop(("0", False), fmpq(0))
    return None if any(weights.values()) else constant
