"""The plant and constants of a claim about an ideal controller, in floating point and about the centre."""

import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from clfcert.numeric import Array, Dynamics, to_float, to_floats
from clfcheck.core.certificate import Certificate, Claim
from clfcheck.core.limits import Budget
from clfcheck.core.model import Model, Setting

from .inputs import InputSet, free_inputs
from .landscape import Landscape


def _dynamics(certificate: Certificate, settings: Sequence[Setting]) -> Dynamics:
    return Dynamics(Model.build(certificate.problem, settings, Budget()), rounded=to_float)


class AffineField:
    """z' = drift(z) + gain(z) @ w, in the scaled inputs w of `inputs`."""

    def __init__(self, certificate: Certificate, mode: str, inputs: InputSet) -> None:
        values = [inputs.exact_origin, *map(inputs.moved, inputs.free)]
        self.inputs, self.dynamics = inputs, _dynamics(certificate, [(mode, value) for value in values])
        drift, *moved = self.dynamics.model.fields
        gains = [f - g for field in moved for f, g in zip(field, drift, strict=True)]
        self.table = self.dynamics.evaluator(drift + gains)

    def __call__(self, z: Array) -> Array:
        """The drift, then one row for each column of the gain."""
        return self.table(self.dynamics.lifted(z)).reshape(-1, len(z))


class FloatModel(Landscape):
    def __init__(self, certificate: Certificate, claim: Claim) -> None:
        super().__init__(certificate)
        self.claim, self.lambda_ = claim, to_float(claim.lambda_)
        self.target_level = -math.inf if claim.target_level is None else to_float(claim.target_level)
        self.dwell_time = None if claim.dwell_time is None else to_float(claim.dwell_time)
        self.inputs = np.array([to_floats(list(action.input.values())) for action in claim.actions])

        self.demand_table = self.table([action.epsilon * action.phi for action in claim.actions])
        self.dynamics = _dynamics(certificate, [(action.mode, action.input) for action in claim.actions])
        self.field_tables = [self.dynamics.evaluator(field) for field in self.dynamics.model.fields]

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

    @cached_property
    def affine(self) -> AffineField | None:
        """The plant about the input that holds the centre. None if no continuous inputs can blend."""
        actions = self.claim.actions
        if not (free := free_inputs(self.problem, actions)):
            return None
        about = partial(InputSet, self.problem, actions, free)
        first = AffineField(self.certificate, actions[0].mode, about(actions[0].input))
        with np.errstate(all="ignore"):  # A region goal's centre may lie outside the basin, on a pole.
            rows = np.nan_to_num(first(np.zeros(len(self.center))), posinf=0, neginf=0)
        holding = first.inputs.holding(rows[0], rows[1:].T)
        return AffineField(self.certificate, actions[0].mode, about(holding))
