"""Removing sines and cosines from hypotheses that are linear in them, so that they cost no variables.

A wave is a polynomial p(d) plus an error E with E^2 <= (size b)^2, where b is d^3 for a sine and d^2 for a
cosine. The hypothesis has E times some polynomial B, and 2 B E <= size (k B^2 + b^2 / k) for any k > 0.
"""

import math
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_poly, fmpz_poly
from flint import fmpq_mpoly as Poly

from clfcert.numeric import IN_FLOATS, combination, on_grid, polynomial_text, powers_of, short, text_of
from clfcheck.core.algebra import constant_of, variables_in
from clfcheck.core.functions import FUNCTIONS

from .atoms import Lemma
from .draft import Draft, Step
from .extent import Extent

FINE = 2e-5  # An error of this size, on the rim, is not worth a higher degree.
HIGHEST_ORDER = 38


class Error(NamedTuple):
    """The named fact is (size base)^2 - poly^2 >= 0, or a like bound with a sum of squares for base^2."""

    name: str
    poly: Poly
    size: fmpq
    base: Poly


def square(poly: Poly, weight: fmpq, facts: tuple[str, ...] = ()) -> Step:
    """The term weight poly^2, times the facts."""
    return over([poly], [[weight]], facts)


def over(polys: list[Poly], matrix: list[list[fmpq]], facts: tuple[str, ...] = ()) -> Step:
    rows = [" ".join(map(str, row[: i + 1])) for i, row in enumerate(matrix)]
    return {"facts": list(facts), "gram": {"over": list(map(polynomial_text, polys)), "rows": rows}}


def without_waves(draft: Draft, extent: Extent, degree: int, lemma: Lemma) -> bool:
    """Replace the hypotheses, keeping their degree within the given one if that can be. False if they are
    not linear in waves of affine angles, or an angle could not be bounded."""
    model = draft.replay.model
    waves = [
        i
        for i in range(len(model.names), model.ring.nvars())
        if FUNCTIONS[model.atom(i).kind].parity is not None
    ]
    splits = [_split(draft, draft.facts[name].poly, waves) for name in draft.hypotheses]
    if None in splits or not any(splits):
        return False
    errors: dict[tuple[int, int], Error | None] = {}
    for position, (name, split) in enumerate(zip(draft.hypotheses, splits, strict=True)):
        products, factors = [], dict[int, Poly]()
        for constant, wave, factor in split or []:
            value = _rounded(draft, constant)
            if not constant.is_constant():
                shifted = model.ring.gen(wave) - _start(draft, wave) if wave else constant * 0 + 1
                products.append((factor, _by_sector(draft, (constant - value) * shifted)))
            if wave:
                factors[wave] = factors.get(wave, 0 * factor) + value * factor
        for wave, factor in factors.items():
            key = wave, max(3, degree - int(factor.total_degree()))
            if key not in errors:
                errors[key] = _economised(draft, extent, *key, lemma)
            if (error := errors[key]) is None:
                return False
            products.append((factor, error))
        terms: list[Step] = [{"facts": [name], "weight": "1"}]
        for factor, error in products:
            ratio = short(_typical(extent, error.base) / _typical(extent, factor), 1) * error.size
            terms.append({"facts": [error.name], "weight": text_of(1 / (2 * ratio))})
            terms.append(square(error.poly - ratio * factor, 1 / (2 * ratio)))
        draft.add({"rule": "sum", "name": f"{name}.plain", "terms": terms})
        draft.hypotheses = [*draft.hypotheses[:position], f"{name}.plain", *draft.hypotheses[position + 1 :]]
    return True


def _start(draft: Draft, wave: int) -> fmpq:
    return FUNCTIONS[draft.replay.model.atom(wave).kind].rational(fmpq(0)) or fmpq(0)


def _split(draft: Draft, poly: Poly, waves: list[int]) -> list[tuple[Poly, int, Poly]] | None:
    """Terms (constant atoms) (a wave less its start, or 1 for index 0) (a polynomial in the states)."""
    model, size = draft.replay.model, len(draft.replay.model.names)
    moving = [i for i in waves if not model.atom(i).argument.is_constant()]
    shifted = poly.compose(
        *(z + _start(draft, i) if i in moving else z for i, z in enumerate(model.ring.gens()))
    )
    groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
    for powers, coefficient in zip(powers_of(shifted), shifted.coeffs(), strict=True):
        if any(powers[i] for i in waves):
            groups.setdefault((0,) * size + powers[size:], {})[powers[:size] + (0,) * len(model.atoms)] = (
                coefficient
            )
    terms = []
    for powers, factor in groups.items():
        own = [i for i in moving for _ in range(powers[i])]
        is_affine = all(model.atom(i).argument.total_degree() == 1 for i in own)
        if len(own) > 1 or not is_affine or sum(powers) > sum(powers[i] for i in waves):
            return None
        constant = model.ring.from_dict({tuple(0 if i in own else p for i, p in enumerate(powers)): 1})
        terms.append((constant, own[0] if own else 0, model.ring.from_dict(factor)))
    return terms


def _rounded(draft: Draft, constant: Poly) -> fmpq:
    point = [fmpq(0)] * draft.replay.ring.nvars()
    for i in variables_in(constant):
        kind, angle = draft.replay.model.atom(i)
        point[i] = on_grid(IN_FLOATS[kind].atom(IN_FLOATS[kind].variable(float(constant_of(angle)))), -10)
    return constant(*point)


def _by_sector(draft: Draft, error: Poly) -> Error:
    """For what rounding leaves of a constant, perhaps times a wave."""
    model, size = draft.replay.model, fmpq(1, 10**8)
    angles = [model.atom(i).argument for i in variables_in(error)]
    angle = next((angle for angle in angles if not angle.is_constant()), error * 0 + 1)
    states = variables_in(angle)
    weights = {i: (size * constant_of(angle.derivative(i))) ** 2 for i in states}
    about = {f"z{i + 1}": [text_of(model.problem.center[i]), text_of(weights[i])] for i in states}
    name = f"rounding{len(draft.steps)}"
    step = {"rule": "sector", "name": name, "of": polynomial_text(error), "order": "1", "about": about}
    draft.add(step | {"constant": "0" if states else text_of(size**2)})
    return Error(name, error, size, angle)


def angle_radius(draft: Draft, extent: Extent, index: int, lemma: Lemma) -> tuple[str, fmpq] | None:
    """The name of a fact radius^2 - angle^2 > 0, and that radius."""
    kind, angle = draft.replay.model.atom(index)
    name = f"angle.z{index + (FUNCTIONS[kind].parity == 1)}"
    for slack in (1.02, 1.08, 1.16, 1.3, 1.6):
        radius = short(extent.reach(angle) * slack, 2, math.ceil)
        bound = radius**2 - angle**2
        if (name in draft.facts and draft.facts[name].poly == bound) or lemma(draft, name, bound):
            return name, radius
    return None


def _economised(draft: Draft, extent: Extent, index: int, degree: int, lemma: Lemma) -> Error | None:
    """Write (Taylor polynomial - its first term) / base in Chebyshev polynomials, and drop the last.

    What is dropped is bounded by 1 - T_j(t)^2 = (1 - t^2) U_(j-1)(t)^2, and summed by Cauchy-Schwarz.
    """
    if (bound := angle_radius(draft, extent, index, lemma)) is None:
        return None
    (within, radius), (kind, d) = bound, draft.replay.model.atom(index)
    parity, name = int(FUNCTIONS[kind].parity or 0), f"wave{degree}.z{index + 1}"
    lead = 2 + parity
    orders, base = range(lead + 2, HIGHEST_ORDER, 2), (d / radius) ** lead
    fine = FINE * min(1, float(radius) ** lead)
    top = next((k for k in orders if float(radius) ** k / math.factorial(k) < fine / 2), orders[-1])
    step = {"rule": "taylor", "name": f"{name}.tail", "atom": f"z{index + 1}", "order": str(top)}
    draft.add(step | {"low": text_of(fmpq(-1, math.factorial(top)))})

    def at(series: fmpq_poly | fmpz_poly) -> Poly:
        return base * combination(series.coeffs(), ((d / radius) ** j for j in range(len(series))))

    series = fmpq_poly(
        [(-1) ** (j // 2) * radius**j / math.factorial(j) * (j % 2 == parity) for j in range(lead, top)]
    )
    tail = radius**top / math.factorial(top)
    sizes, units = [tail], [(draft.replay.ring.gen(index) - d**parity - at(series)) / tail]
    dropped: list[int] = []
    while (j := series.degree()) > 0:
        chebyshev = fmpq_poly(fmpz_poly.chebyshev_t(j))
        weight = series[j] / chebyshev[j]
        if j + lead <= degree and float(sum(sizes) + abs(weight)) > fine:
            break
        series -= weight * chebyshev
        dropped.append(j)
        sizes.append(abs(weight))
        units.append(at(chebyshev) * (weight / abs(weight)))
    total = sum(sizes, fmpq(0))
    terms: list[Step] = [{"facts": [f"{name}.tail"], "weight": text_of(total / tail)}]
    terms += [
        square(base * (d / radius) ** j, total * tail / radius**2, (within,)) for j in range(top - lead)
    ]
    for j, size in zip(dropped, sizes[1:], strict=True):
        terms.append(square(at(fmpz_poly.chebyshev_u(j - 1)), total * size / radius**2, (within,)))
    spread = [[a * (total * (i == j) - b) for j, b in enumerate(sizes)] for i, a in enumerate(sizes)]
    size = short(float(total) * 1.001, 2, math.ceil)
    draft.add(
        {
            "rule": "sum",
            "name": name,
            "terms": [*terms, over(units, spread), square(base, size**2 - total**2)],
        }
    )
    return Error(name, combination(sizes, units), size, base)


def _typical(extent: Extent, poly: Poly) -> float:
    return float(np.sqrt(np.mean(extent.values(poly) ** 2))) + 1e-100
