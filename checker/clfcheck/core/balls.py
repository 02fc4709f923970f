"""Ball arithmetic. Balls enclose the true values, and compare as true only when all their points do."""

from flint import arb, fmpq

from ..aids.precision import precision
from .errors import OutOfTime
from .limits import Budget, require


def exactly(point: arb) -> fmpq:
    """A ball of radius zero, as a rational."""
    mantissa, exponent = point.man_exp()
    require("number size", abs(int(exponent)))
    return mantissa * fmpq(2) ** int(exponent)


def is_exp_below(power: fmpq, bound: fmpq, budget: Budget) -> bool:
    """The exponential of a non-zero rational is irrational, so enough precision always separates the two."""
    for doublings in range(6, 20):
        budget.spend(2**doublings * 10 * doublings)
        with precision(2**doublings):
            slack = arb(bound).log() - arb(power)
        if slack > 0 or slack < 0:
            return slack > 0
    raise OutOfTime
