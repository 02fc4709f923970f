"""Seeking the longest period at which something succeeds."""

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

from flint import fmpq

from clfcert.numeric.decimals import short

T = TypeVar("T")


def ever_longer(
    attempt: Callable[[fmpq], T | None],
    first: float,
    limits: tuple[float, float],
    stride: float,
    precision: float,
) -> Iterator[tuple[fmpq, T]]:
    """Each success, at a longer period than the last. Strides from `first` to a bracket within the limits,
    and then bisects it until its ends are within the ratio `precision`."""
    works, fails, trial = 0.0, math.inf, min(max(first, limits[0]), limits[1])
    while limits[0] <= trial <= limits[1] and fails > precision * works:
        period = short(trial, 3, math.ceil)
        if (found := attempt(period)) is None:
            fails = trial
        else:
            works = trial
            yield period, found
        trial = math.sqrt(works * fails) if 0 < works * fails < math.inf else works * stride or fails / stride
