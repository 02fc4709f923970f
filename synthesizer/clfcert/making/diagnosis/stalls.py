"""Exact reasons why runs cannot converge to a centre at rest, when its linearisation does not grow."""

from typing import Any

from flint import fmpq, fmpq_mat
from flint import fmpq_mpoly as Poly

from clfcert.errors import Impossible
from clfcert.numeric import combination, kernel, monomials, polynomial_text, powers_of, truncated
from clfcheck.core.algebra import constant_of, ring_of
from clfcheck.core.functions import FUNCTIONS

from ..search import Plant
from ..search.slow import chart_of_speed, highest_power, jacobian
from ..search.templates import taylor_field, taylor_series

MOST_TERMS = 150  # Of a conserved quantity.
ADVICE = "Add damping or an input that acts on it, or ask for a region goal."


def refuse_stalls(plant: Plant) -> None:
    """For the plant of all the extreme actions."""
    if not plant.plan.spans_all:
        return
    always = " under every mode and input" * (plant.actions > 1)
    if (quantity := _conserved(plant)) is not None:
        raise Impossible(
            f"{quantity} is conserved{always}, so a run that starts with another value of it "
            f"never converges. {ADVICE}"
        )
    fields = [taylor_field(plant, q, highest_power(plant) - 1) for q in range(plant.actions)]
    if series := [field for field in fields if field] if all(fields) else []:
        _refuse_invariant_curves(plant, series, always)
        if plant.actions == 1:
            _refuse_slow_growth(plant, series[0])


def _conserved(plant: Plant) -> str | None:
    """A polynomial plus a sum of atoms, whose rate is zero and whose series at the centre is not constant."""
    model, states = plant.model, list(plant.problem.states)
    waves = [i for i, atom in enumerate(model.atoms, plant.size) if not atom.argument.is_constant()]
    names = states + [""] * len(model.atoms)
    for i, (kind, argument) in enumerate(model.atoms, plant.size):
        names[i] = f"{kind.replace('reciprocal', '1/')}({polynomial_text(argument, names)})"
    for degree in range(1, 7):
        powers = monomials(plant.size, range(1, degree + 1))
        if len(powers) > MOST_TERMS and degree > 1:
            break
        terms = [model.embed(ring_of(plant.size).from_dict({m: 1})) for m in powers] + [
            model.ring.gen(i) for i in waves
        ]
        rows = []
        for q in range(plant.actions):
            rates = [model.rate(term, q) for term in terms]
            rows += [
                [rate[m] for rate in rates] for m in sorted({m for rate in rates for m in powers_of(rate)})
            ]
        for vector in kernel(rows, len(terms)).values():
            quantity = combination(vector, terms)
            if (series := taylor_series(plant, [quantity], degree + 1)) and not series[0].is_constant():
                return polynomial_text(quantity / quantity.leading_coefficient(), names)
    return None


def _refuse_invariant_curves(plant: Plant, fields: list[list[Poly]], always: str) -> None:
    """A curve through the centre that no action leaves, and on which all rest, or on one side move out."""
    model, ring, highest = plant.model, ring_of(plant.size), highest_power(plant)
    charts = [
        list(ring.gens()),
        chart_of_speed([poly for field in fields for poly in field], highest).forward,
    ]
    for chart, axis in ((chart, axis) for chart in charts for axis in range(plant.size)):
        alone = [z * (i == axis) for i, z in enumerate(ring.gens())]
        curve = [model.embed(image.compose(*alone)) for image in chart]
        images = [x + c for x, c in zip(curve, plant.problem.center, strict=True)] + list(
            model.ring.gens()[plant.size :]
        )
        for i, (kind, argument) in enumerate(model.atoms, plant.size):
            inner = argument.compose(*images)
            if inner.is_constant() and (value := FUNCTIONS[kind].rational(constant_of(inner))) is not None:
                images[i] = model.ring.constant(value)
        moved = [[poly.compose(*images) for poly in field] for field in model.fields]
        is_tangent = all(f[i] == f[axis] * x.derivative(axis) for f in moved for i, x in enumerate(curve))
        if curve[axis] != model.ring.gen(axis) or not is_tangent:
            continue
        where = _direction(plant, [constant_of(x.derivative(axis)) for x in curve])
        if all(f[axis].is_zero() for f in moved):
            shape = "line" if max(x.total_degree() for x in curve) == 1 else "curve"
            raise Impossible(
                f"the centre lies on a {shape} of rest points{always}, along {where}. A run from it "
                f"stays where it is. {ADVICE}"
            )
        on_curve = [image.compose(*alone) for image in chart]
        speeds = [truncated(field[axis].compose(*on_curve), highest - 1) for field in fields]
        if any(all(_is_outward(each, side) for each in speeds) for side in (-1, 1)):
            raise _grows(where, always)


def _refuse_slow_growth(plant: Plant, field: list[Poly]) -> None:
    """With one zero eigenvalue and the others stable, runs follow a curve, the centre manifold. The leading
    term of their speed on it is that on the curve where the other components of the field vanish."""
    A, size, degree = jacobian(field), plant.size, highest_power(plant) - 1
    roots: list[Any] = A.charpoly().complex_roots()
    if A.rank() == size or sum(count for root, count in roots if root.real < 0) != size - 1:
        return
    (right,), (left,) = (kernel(M.tolist(), size).values() for M in (A, A.transpose()))
    left = [value / combination(left, right) for value in left]
    along = fmpq_mat([[r * value for value in left] for r in right])
    correction = ((A + along).inv() * (A**0 - along)).tolist()
    curve = [r * ring_of(size).gen(0) for r in right]
    for known in range(2, degree + 1):
        moved = [truncated(truncated(poly, known).compose(*curve), known) for poly in field]
        if not (speed := combination(left, moved)).is_zero():
            if _is_outward(speed, 1) or _is_outward(speed, -1):
                raise _grows(_direction(plant, right), "")
            return
        curve = [x - combination(row, moved) for x, row in zip(curve, correction, strict=True)]


def _is_outward(speed: Poly, side: int) -> bool:
    """For a series in one variable, close to zero on this side. False if it has no term."""
    power, coefficient = min(((int(sum(m)), c) for m, c in speed.terms()), default=(0, fmpq(0)))
    return bool(coefficient * side ** (power + 1) > 0)


def _direction(plant: Plant, vector: list[fmpq]) -> str:
    return f"({', '.join(plant.problem.states)}) = ({', '.join(f'{float(value):.4g}' for value in vector)})"


def _grows(where: str, always: str) -> Impossible:
    return Impossible(
        f"runs move away from the centre{always} along the slow direction {where}, on at least one side and "
        "however close they start. Check the signs in the equations, or add an input that acts on it."
    )
