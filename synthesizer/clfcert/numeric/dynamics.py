"""The one floating-point model of a plant, which the search and the controllers share."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcheck.core.balls import Balls, precision
from clfcheck.core.model import Model
from clfcheck.engines.boxes import involved

from .arrays import Array
from .decimals import short
from .polynomials import FloatPolynomials


class FloatFunction(NamedTuple):
    """An atom f(d) is kept as variable(d), from which `atom` gives it back."""

    variable: Callable[[Any], Any]
    atom: Callable[[Any], Any] = lambda variable: variable


IN_FLOATS = {
    "sin": FloatFunction(np.sin),
    "cos": FloatFunction(lambda d: 2 * np.sin(d / 2) ** 2, lambda v: 1 - v),  # 1 - cos d keeps its digits.
    "reciprocal": FloatFunction(lambda d: 1 / d),
    "exp": FloatFunction(np.exp),
    "log": FloatFunction(np.log),
    "sqrt": FloatFunction(np.sqrt),
    "tanh": FloatFunction(np.tanh),
    "atan": FloatFunction(np.arctan),
    "abs": FloatFunction(lambda d: d * np.sign(np.real(d))),  # Unlike abs, this keeps a complex step.
    "sign": FloatFunction(lambda d: np.sign(np.real(d))),
    "offset": FloatFunction(lambda d: 0 * d),
}


def constant_value(model: Model, poly: Poly, digits: int) -> fmpq:
    """Of a polynomial in constant atoms, rounded. 0 if its sign is in doubt, or no float can hold it."""
    with precision(256):
        ball = Balls(model.algebra, {}).on({})(poly)
    return short(float(ball), digits) if 1e-300 < abs(ball) < 1e300 else fmpq(0)


def states_in(model: Model, poly: Poly) -> list[int]:
    """Those that it depends on, through atoms too."""
    return sorted(i for i in involved([poly], model) if i < len(model.names))


class Dynamics:
    """A state is center + widths * point. The shift is made exactly, so a far-off centre costs no digits.

    If the model has variables beyond the states, a point gives those too.
    """

    def __init__(
        self, model: Model, widths: Sequence[fmpq] = (), rounded: Callable[[fmpq], float] = float
    ) -> None:
        self.model, self.size, self.actions = model, len(model.names), len(model.fields)
        self.exact_widths, self._rounded, z = widths or [fmpq(1)] * self.size, rounded, model.ring.gens()
        self._images = [c + self.exact_widths[i] * z[i] for i, c in enumerate(model.algebra.center)]
        self._images += [IN_FLOATS[kind].atom(z[i]) for i, (kind, _) in enumerate(model.atoms, self.size)]
        self._is_moved = self._images != list(z)
        self.atoms = [(kind, self.evaluator([argument])) for kind, argument in model.atoms]

    def evaluator(self, polys: Sequence[Poly]) -> FloatPolynomials:
        """For polynomials of the model's ring, to be given lifted points."""
        moved = [poly.compose(*self._images) for poly in polys] if self._is_moved else polys
        return FloatPolynomials(moved, self._rounded)

    def per_state(self, fields: Sequence[Sequence[Poly]]) -> FloatPolynomials:
        """The same for vector fields, one after another."""
        return self.evaluator([f / w for fs in fields for f, w in zip(fs, self.exact_widths, strict=False)])

    def lifted(self, points: Array) -> Array:
        """The points, followed by the variables of the atoms."""
        if not self.atoms:
            return points
        full = np.zeros((*points.shape[:-1], self.size + len(self.atoms)), np.result_type(points, float))
        full[..., : self.size] = points
        for index, (kind, argument) in enumerate(self.atoms, self.size):
            full[..., index] = IN_FLOATS[kind].variable(argument(full)[..., 0])
        return full

    @cached_property
    def fields(self) -> FloatPolynomials:
        return self.per_state(self.model.fields)

    def velocity(self, points: Array) -> Array:
        """Points (..., states) to f_q: (..., actions, states)."""
        return self.fields(self.lifted(points)).reshape(*points.shape[:-1], self.actions, -1)

    def linearised(self, point: Array) -> tuple[Array, Array]:
        """The Jacobians (actions, states, states) and the velocities at a point, by complex steps."""
        values = self.velocity(point + 1e-60j * np.eye(self.size))
        return values.imag.transpose(1, 2, 0) * 1e60, self.velocity(point)
