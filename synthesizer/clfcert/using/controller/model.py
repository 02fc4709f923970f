"""A valid certificate's plant, V and constants, in floating point and about the centre."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Array, Dynamics, FloatPolynomials, centered, to_float, to_floats
from clfcheck.core.certificate import Certificate
from clfcheck.core.limits import Budget
from clfcheck.core.model import Model, Setting

from .inputs import InputSet, free_inputs, ideal_claim


def _dynamics(certificate: Certificate, settings: Sequence[Setting]) -> Dynamics:
    return Dynamics(Model.build(certificate.problem, settings, Budget()), rounded=to_float)


class AffineField:
    """z' = drift(z) + gain(z) @ w, in the scaled inputs w of `inputs`."""

    def __init__(self, certificate: Certificate, inputs: InputSet) -> None:
        mode = ideal_claim(certificate).actions[0].mode
        values = [inputs.exact_origin, *map(inputs.moved, inputs.free)]
        self.inputs, self.dynamics = inputs, _dynamics(certificate, [(mode, value) for value in values])
        drift, *moved = self.dynamics.model.fields
        gains = [f - g for field in moved for f, g in zip(field, drift, strict=True)]
        self.table = self.dynamics.evaluator(drift + gains)

    def __call__(self, z: Array) -> Array:
        """The drift, then one row for each column of the gain."""
        return self.table(self.dynamics.lifted(z)).reshape(-1, len(z))


class FloatModel:
    """Methods take one z, or one z a column. `target_level` is -inf if there is no target."""

    def __init__(self, certificate: Certificate) -> None:
        self.certificate = certificate
        self.problem, self.claim = problem, claim = certificate.problem, ideal_claim(certificate)
        self.center = to_floats(problem.center)
        ends = [(low - c, high - c) for (low, high), c in zip(problem.domain, problem.center, strict=True)]
        self.low, self.high = map(to_floats, zip(*ends, strict=True))
        # Enough to tell states apart when the centre is far from the origin.
        self.digits = min(5 + int(np.log10(1 + np.abs(self.center) / (self.high - self.low)).max()), 17)
        self.level, self.lambda_ = to_float(claim.level), to_float(claim.lambda_)
        self.target_level = -math.inf if claim.target_level is None else to_float(claim.target_level)
        self.dwell_time = None if claim.dwell_time is None else to_float(claim.dwell_time)
        self.inputs = np.array([to_floats(list(action.input.values())) for action in claim.actions])

        self.value_table = self.table([claim.V])
        self.gradient_table = self.table([claim.V.derivative(i) for i in range(len(problem.states))])
        self.demand_table = self.table([action.epsilon * action.phi for action in claim.actions])
        self.dynamics = _dynamics(certificate, [(action.mode, action.input) for action in claim.actions])
        self.field_tables = [self.dynamics.evaluator(field) for field in self.dynamics.model.fields]

    def table(self, polys: Sequence[Poly]) -> FloatPolynomials:
        """For polynomials in the states."""
        return FloatPolynomials([centered(poly, self.problem.center) for poly in polys], to_float)

    def value(self, z: Array) -> Array:
        """V."""
        return self.value_table(z.T).T[0]

    def gradient(self, z: Array) -> Array:
        return self.gradient_table(z.T).T

    def demands(self, z: Array) -> Array:
        """epsilon_q phi_q, for each action."""
        return self.demand_table(z.T).T

    def field(self, z: Array, action: int) -> Array:
        return self.field_tables[action](self.dynamics.lifted(z.T)).T

    def rate(self, z: Array, action: int) -> Array:
        """V' along one action."""
        return (self.gradient(z) * self.field(z, action)).sum(axis=0)

    def rates(self, z: Array) -> Array:
        """V' along each action."""
        gradient, lifted = self.gradient(z).T, self.dynamics.lifted(z.T)
        return np.array([(gradient * field(lifted)).sum(axis=-1) for field in self.field_tables])

    def best_action(self, z: Array) -> Array:
        """The action that meets V'_q <= -epsilon_q phi_q with most to spare, so meets it if any does."""
        return (self.rates(z) + self.demands(z)).argmin(axis=0)

    def in_basin(self, z: Array) -> Array:
        return ((self.low <= z.T) & (self.high >= z.T)).all(axis=-1) & (self.value(z) < self.level)

    def offset(self, state: object) -> Array:
        """A user's state as z."""
        return finite_vector(state, "state", self.problem.states) - self.center

    @cached_property
    def affine(self) -> AffineField | None:
        """The plant about the input that holds the centre. None if no continuous inputs can blend."""
        if not (free := free_inputs(self.certificate)):
            return None
        first = AffineField(self.certificate, InputSet(self.certificate, free, self.claim.actions[0].input))
        with np.errstate(all="ignore"):  # A region goal's centre may lie outside the basin, on a pole.
            rows = np.nan_to_num(first(np.zeros(len(self.center))), posinf=0, neginf=0)
        holding = first.inputs.holding(rows[0], rows[1:].T)
        return AffineField(self.certificate, InputSet(self.certificate, free, holding))


def finite_vector(value: object, noun: str, names: Sequence[str]) -> Array:
    """One number for each name, from a sequence, a column or a mapping by name."""
    expected = f"the {noun} needs one finite number for each of {', '.join(names)}"
    if isinstance(value, dict):
        by_name = {str(name): entry for name, entry in value.items()}
        if by_name.keys() != set(names):
            raise ValueError(f"{expected}; found {', '.join(by_name) or 'none'}")
        value = [by_name[name] for name in names]
    try:
        vector = np.asarray(value, dtype=float).ravel()
    except (TypeError, ValueError):
        raise ValueError(expected) from None
    if len(vector) != len(names):
        raise ValueError(f"{expected}; found {len(vector)}")
    if not np.isfinite(vector).all():
        raise ValueError(f"{expected}; found {vector[~np.isfinite(vector)][0]}")
    return vector
