"""Fitting a linear gain, and the box in which it must work, to each other."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq_mpoly as Poly

from clfcert.numeric.arrays import Array
from clfcert.numeric.clock import Clock
from clfcheck.core.errors import Rejected

from .gains import Discrete, Gain, improved_gain
from .surrogate import Surrogate

ROUNDNESS = 0.02  # Added to a hull, since within a period the states and commands are less closely tied.


class Step(NamedTuple):
    """One round of fitting. The box is `slack` times the last ellipsoid."""

    nonlinearity: float  # The share of the residuals that it allows for.
    size_cost: float
    slack: float = 1.0


LOCAL = [Step(0, 2), Step(0, 3)]
SUDDEN = [Step(1, 2, 1.15)]
# Residuals grow with the box, so strong ones are brought in by degrees while it is kept small.
GRADUAL = [Step(0.1, 6, 1.2), Step(0.3, 6, 1.15), Step(0.6, 6, 1.1), Step(1, 4, 1.08), Step(1, 4, 1.08)]
POLISH = [Step(1, 0.5, 1.2)]  # Each of these is repeated for as long as it pays.
GROWTH = [Step(1, -1, 3), Step(1, -1, 1.6), Step(1, -1, 1.25)]


class Tuning(NamedTuple):
    """`reach` is the half-width of the box, for each state and each command."""

    gain: Gain
    decay: float
    reach: Array
    hull: tuple[Poly, ...]
    is_linear: bool


class Fitting:
    """For one entry set, share of the command and decay."""

    def __init__(self, surrogate: Surrogate, authority: float, decay: float, clock: Clock) -> None:
        self.surrogate, self.actuation, self.clock = surrogate, surrogate.actuation, clock
        self.authority, self.decay = authority, decay
        self.ripple = np.pad(surrogate.ripple, (0, surrogate.commands))
        self.most = np.append(self.actuation.space, authority * self.actuation.room)

    @cached_property
    def local(self) -> Discrete:
        return self.surrogate.model(self.most, is_local=True)

    def guess(self) -> Tuning:
        size, spread = self.actuation.size, (np.hstack(self.surrogate.entry) ** 2).sum(axis=1)
        scales = np.sqrt(np.sqrt(spread[:size]) * self.actuation.space)
        scales = np.append(scales, np.full(len(spread) - size, self.authority))
        reach = max(((aim**2).sum(axis=0) @ scales**2 for aim in self.local.aims), default=1.0)
        gain = Gain(np.zeros((len(self.actuation.held), len(scales))), np.diag(scales**2), 0.1, reach)
        return Tuning(gain, self.decay, self.most, (), True)

    def first_fit(self) -> Tuning | None:
        if (local := self.after(self.guess(), LOCAL)) is None:
            return None
        best = self.after(local, SUDDEN)
        if (best is None or best.gain.c > 1.5 * local.gain.c + 0.05) and local.gain.c < 1:
            found = [tuning for tuning in (best, self.after(local, GRADUAL)) if tuning is not None]
            best = min(found, key=lambda tuning: tuning.gain.gauge, default=None)
        return best if best is not None and best.gain.c < 1 else None

    def after(self, tuning: Tuning, steps: Sequence[Step]) -> Tuning | None:
        gain, decay, reach, hull, _ = tuning
        for step in steps:
            model = self.local
            if step.nonlinearity:
                reach, hull = self.around(gain, step.slack)
                try:
                    model = self.surrogate.model(reach, hull).tamed(step.nonlinearity)
                except Rejected:  # The box comes too near to a pole.
                    return None
            walled = self.surrogate.walled(model, gain.Q)
            if (better := improved_gain(walled, decay, gain, step.size_cost, self.clock)) is None:
                return None
            gain = better
        return Tuning(gain, decay, reach, hull, not model.residuals and len(model.vertices) == 1)

    def around(self, gain: Gain, slack: float) -> tuple[Array, tuple[Poly, ...]]:
        """The reach of a box, and a hull, that hold the gain's ellipsoid when it is `slack` times as
        large."""
        actuation, size = self.actuation, self.actuation.size
        view = np.vstack([np.eye(size, len(gain.Q)), actuation.room[:, None] * gain.K]) * slack
        spread = view @ gain.Q @ view.T
        reach = np.maximum(np.sqrt(spread.diagonal()) * self.surrogate.headroom, 1e-4 * self.most)
        reach = np.minimum(reach + self.ripple, self.most)
        if not actuation.is_bilinear:
            reach[size:] = self.most[size:]
        beyond = reach**2 - (1 - ROUNDNESS) * np.minimum(spread.diagonal(), reach**2)
        return reach, actuation.hull(spread + np.diag(beyond))
