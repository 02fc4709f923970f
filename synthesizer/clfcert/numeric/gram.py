"""What the solvers of the LMI relaxation take and give."""

from typing import NamedTuple

from .arrays import Array


class Unknown(NamedTuple):
    """An unknown polynomial: its k-th coefficient, times values[k], enters the equations rows[k].

    For a Gram matrix, entry (i, j) adds to coefficient slots[i, j]. Without slots the coefficients are free.
    """

    rows: Array
    values: Array
    slots: Array | None
    sizes: Array | None = None  # If given, the matrix sought is the Gram matrix over sizes[i] sizes[j].


class Solution(NamedTuple):
    """`values` holds a Gram matrix or a vector for each unknown, and `moments` a number for each equation."""

    margin: float
    values: list[Array]
    moments: Array
    is_rescaled: bool = False  # Then the margin is tiny but can be trusted.
