"""A mode as an affine part plus residuals, each with a quadratic bound on its square, and the proof of that.

The quadratic terms are bounded over a move's hull, an ellipsoid, so that they can cancel as they do in a run.
Products with an unknown are bounded by its range. All the rest is bounded over its box.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.making.proving.draft import Step
from clfcert.numeric.decimals import polynomial_text, short, text_of
from clfcheck.core.algebra import constant_of, variables_in
from clfcheck.core.errors import Rejected
from clfcheck.core.model import Model
from clfcheck.core.problem import Interval
from clfcheck.core.sectors import enclosure, sector_gains

from .frame import middle, radius

Box = Mapping[int, Interval]
MOST_TAYLOR_TERMS = 1500  # Over all the derivatives of one residual, each of which the checker must enclose.


class Residual(NamedTuple):
    """A part of a state's speed. The step concludes poly^2 <= bound, which is at most about size^2."""

    state: int
    poly: Poly
    bound: Poly
    size: float
    step: Step

    @property
    def name(self) -> str:
        return self.step["name"]


class Linearised(NamedTuple):
    affine: list[Poly]
    residuals: list[Residual]


def range_facts(model: Model, i: int) -> list[str]:
    """Those whose product is radius^2 - offset^2. An atom's comes from a step."""
    return [f"low{i + 1}", f"high{i + 1}"] if i < len(model.names) else [f"range{i + 1}"]


def sector_step(name: str, poly: Poly, constant: fmpq, order: int = 1, about: object = None) -> Step:
    step = {"rule": "sector", "name": name, "of": polynomial_text(poly), "order": str(order)}
    return step | {"about": about or {}, "constant": text_of(constant)}


class Expansion:
    """About the middle of a box. The affine part is in the variables `steered` and `uncertain`."""

    def __init__(self, model: Model, sides: Box, steered: list[int], uncertain: Box) -> None:
        self.model, self.sides, self.z = model, sides, model.ring.gens()
        self.steered = [i for i in steered if radius(sides[i])]
        self.linear = {i: sides[i] for i in self.steered} | dict(uncertain)
        self.offsets = {i: self.z[i] - middle(side) for i, side in self.linear.items()}
        self.centers = {i: middle(side) for i, side in self.linear.items() if i < len(model.names)}
        self.at_center = enclosure(
            model, ({**sides} | {i: Interval(c, c) for i, c in self.centers.items()}).__getitem__
        )

    def value(self, poly: Poly) -> fmpq:
        """At the middle: exact if that is short, as a centre that is at rest needs."""
        found = middle(side := self.at_center(poly))
        return found if not radius(side) and found.height_bits() < 400 else short(float(found), 8)

    def slope(self, poly: Poly, i: int) -> Poly:
        return (
            self.model.along(poly, {i: self.model.ring.constant(1)})
            if i in self.centers
            else poly.derivative(i)
        )

    def split(self, field: list[Poly], hull: Poly | None) -> Linearised:
        pinned: dict[str | int, fmpq] = {i: side.low for i, side in self.sides.items() if not radius(side)}
        result = Linearised([], [])
        for state, whole in enumerate(field):
            speed = affine = whole.subs(pinned)
            if speed.total_degree() > 1 or not self.linear.keys() >= set(variables_in(speed)):
                affine = sum(
                    (self.value(self.slope(speed, i)) * x for i, x in self.offsets.items()), 0 * speed
                )
                affine += self.value(speed - affine)
                own = self.bilinear(state, speed) + (
                    [] if hull is None else self.quadratic(state, speed, hull)
                )
                rest = speed - affine - sum(residual.poly for residual in own)
                result.residuals.extend(own + self.remainders(state, rest))
            result.affine.append(affine)
        return result

    def curved(self, field: list[Poly]) -> list[int]:
        """The steered variables that stand in quadratic terms."""
        slopes = [
            (i, self.slope(f, i))
            for f in field
            if f.total_degree() > 1 or self.model.atoms
            for i in self.steered
        ]
        return sorted(
            {i for i, slope in slopes if any(self.value(self.slope(slope, j)) for j in self.steered)}
        )

    def bilinear(self, state: int, speed: Poly) -> list[Residual]:
        """For each uncertain variable, its offset times a linear form."""
        found = []
        for i in (i for i in self.linear if i not in self.steered):
            slopes = {
                j: short(float(self.value(self.slope(self.slope(speed, i), j))), 6) for j in self.steered
            }
            form, reach = (
                sum((a * self.offsets[j] for j, a in slopes.items()), 0 * speed),
                radius(self.linear[i]),
            )
            size = reach * sum(abs(a) * radius(self.sides[j]) for j, a in slopes.items())
            term = {"facts": range_facts(self.model, i), "gram": _squares([(fmpq(1), form)])}
            step = {"rule": "sum", "name": f"bilinear{state + 1}.{i + 1}", "terms": [term]}
            found += [Residual(state, self.offsets[i] * form, (reach * form) ** 2, float(size), step)] * bool(
                form
            )
        return found

    def quadratic(self, state: int, speed: Poly, hull: Poly) -> list[Residual]:
        """With hull = 1 - sum d_k y_k^2, write the terms as sum y_k m_k. By Lagrange's identity their square
        is at most sum m_k^2/d_k."""
        squares, left = [], 1 - hull
        for i in (variables := variables_in(hull)):
            if (weight := constant_of(left.derivative(i).derivative(i)) / 2) <= 0:
                return []
            squares.append((weight, form := left.derivative(i) / (2 * weight)))
            left -= weight * form**2
        rows = [[float(constant_of(y.derivative(i))) for i in variables] for _, y in squares]
        hessian = [
            [float(self.value(self.slope(self.slope(speed, i), j))) / 2 for j in variables] for i in variables
        ]
        if left or not np.any(hessian):
            return []
        partners = np.linalg.solve(np.transpose(rows), hessian)
        m = [
            sum((short(a, 5) * self.offsets[i] for a, i in zip(row, variables, strict=True)), 0 * hull)
            for row in partners
        ]
        (d, y), pairs = zip(*squares, strict=True), [(j, k) for k in range(len(m)) for j in range(k)]
        crosses = [(1 / (d[j] * d[k]), d[j] * y[j] * m[k] - d[k] * y[k] * m[j]) for j, k in pairs]
        terms = [{"facts": ["hull1"], "gram": _squares([(1 / w, p) for w, p in zip(d, m, strict=True)])}]
        terms += [{"facts": [], "gram": _squares(crosses)}] if crosses else []
        poly = sum((a * b for a, b in zip(y, m, strict=True)), 0 * hull)
        bound = sum((p**2 / w for w, p in zip(d, m, strict=True)), 0 * hull)
        roots = np.sqrt([float(w) for w in d])
        size = np.linalg.norm(partners @ np.linalg.inv(rows) / np.outer(roots, roots), 2)
        return [
            Residual(
                state, poly, bound, float(size), {"rule": "sum", "name": f"curve{state + 1}", "terms": terms}
            )
        ]

    def remainders(self, state: int, poly: Poly) -> list[Residual]:
        """One, unless a kink allows only a crude bound. Then terms in other variables are kept apart."""
        if not poly or (whole := self.beyond(state, poly)).step["order"] != "1":
            return [whole] if poly else []
        groups: list[tuple[set[int], Poly]] = []
        for powers, coefficient in poly.terms():
            term = self.model.ring.term(coefficient, powers)
            if own := {i for i in self.centers if self.slope(term, i)}:
                joined = [group for group in groups if group[0] & own]
                groups = [group for group in groups if not group[0] & own]
                groups.append((own.union(*(g[0] for g in joined)), sum((g[1] for g in joined), term)))
        parts = [part - self.value(part) for _, part in groups[1:]]
        return [self.beyond(state, part, k) for k, part in enumerate([poly - sum(parts), *parts])]

    def beyond(self, state: int, poly: Poly, part: int = 0) -> Residual:
        about = {i: c for i, c in self.centers.items() if self.slope(poly, i)}
        costs = {order: len(poly) * math.comb(len(about) + order, order) for order in (3, 4, 5, 6)}
        order = max((order for order, cost in costs.items() if cost <= MOST_TAYLOR_TERMS), default=2)
        find = partial(
            sector_gains, self.model, poly, self.sides.__getitem__, about, about.keys() - self.steered
        )
        try:
            gains = find(order)
        except Rejected:  # The box holds a kink.
            gains = find(order := 1)
        # Cauchy-Schwarz is tight where the offsets have these sizes. The constant counts most at rest.
        reach = {None: 6.0} | {i: float(radius(self.sides[i])) for i in about}
        size = sum(float(gain) * reach[i] for i, gain in gains.items())
        weights = {
            i: short(float(gain) * size / reach[i] * (1 + 1e-9), 3, math.ceil) for i, gain in gains.items()
        }
        bound = sum((weights[i] * self.offsets[i] ** 2 for i in about), 0 * poly + weights[None])
        written = {f"z{i + 1}": [text_of(c), text_of(weights[i])] for i, c in about.items()}
        return Residual(
            state,
            poly,
            bound,
            size or 1.0,
            sector_step(
                f"residual{state + 1}" + f".{part}" * (part > 0), poly, weights[None], order, written
            ),
        )


def _squares(parts: list[tuple[fmpq, Poly]]) -> Step:
    """The Gram matrix of a weighted sum of squares."""
    rows = ["0 " * k + str(weight) for k, (weight, _) in enumerate(parts)]
    return {"over": [polynomial_text(poly) for _, poly in parts], "rows": rows}
