"""Ball arithmetic. Balls enclose the true values, and compare as true only when all their points do."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

from flint import arb, ctx, fmpq

from .errors import OutOfTime
from .limits import Budget, require

_turn = RLock()  # flint keeps one precision for the whole process, so threads must take turns.


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Compute with balls of this many bits. Other threads wait, so a generator must not pause inside."""
    with _turn, ctx.workprec(bits):
        yield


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


def _renew_lock() -> None:
    """A forked child lacks the thread that may have held the lock."""
    global _turn
    _turn = RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)
