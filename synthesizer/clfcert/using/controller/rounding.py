"""Floating-point formats, and a bound in exact arithmetic on what they lose in evaluating a polynomial."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq
from flint import fmpq_mpoly as Poly

from clfcert.numeric import exact, factors_of

from .kinds import Precision


class Inexact(NamedTuple):
    """The true value is at most `size` in magnitude, and the computed one is within `error` of it."""

    size: fmpq
    error: fmpq


class Format:
    """IEEE 754 binary32 or binary64. Its numbers are given as Python's floats, and none is subnormal."""

    def __init__(self, precision: Precision) -> None:
        self.precision = precision
        self._type = np.float32 if precision is Precision.SINGLE else np.float64
        limits = np.finfo(self._type)
        self.tiny, self.largest = exact(float(limits.tiny)), exact(float(limits.max))
        # A little over half a unit in the last place, for processors that round to a wider format first.
        self.unit = exact(float(limits.eps)) / 2 * fmpq(1025, 1024)

    def nearest(self, value: fmpq) -> float:
        self._require_in_range(abs(value))
        return 0.0 if abs(value) < self.tiny else float(self._type(int(value.p) / int(value.q)))

    def down(self, value: fmpq) -> float:
        near = self.nearest(value)
        if exact(near) <= value:
            return near
        return float(np.nextafter(self._type(near), self._type(-np.inf))) if near else -float(self.tiny)

    def up(self, value: fmpq) -> float:
        return 0.0 - self.down(-value)

    def rounded(self, size: fmpq, error: fmpq) -> Inexact:
        """After one more rounding to nearest. An underflow loses less than `tiny`, even if it is flushed."""
        self._require_in_range(size + error)
        return Inexact(size, error + self.unit * (size + error) + self.tiny)

    def evaluation_error(self, poly: Poly, variables: Sequence[Inexact]) -> fmpq:
        return self.evaluation(poly, variables).error

    def evaluation(self, poly: Poly, variables: Sequence[Inexact]) -> Inexact:
        """For `polynomial` in export/templates/sampled.c, whose steps these are. A fused multiply-add
        leaves out one rounding, so the bound holds for it too."""
        total = Inexact(fmpq(0), fmpq(0))
        for powers, weight in poly.terms():
            term = Inexact(abs(weight), abs(exact(self.nearest(weight)) - weight))
            for size, error in (variables[i] for i in factors_of(powers)):
                term = self.rounded(term.size * size, term.error * (size + error) + term.size * error)
            if poly.is_constant():  # Adding it to 0 is exact.
                return term
            total = self.rounded(total.size + term.size, total.error + term.error)
        return total

    def _require_in_range(self, size: fmpq) -> None:
        if 2 * size > self.largest:
            raise ValueError(
                f"the law has a number beyond the range of {self.precision} precision: rescale its units"
            )
