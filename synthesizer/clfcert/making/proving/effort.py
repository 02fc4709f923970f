"""How hard the prover tries."""

import math
from dataclasses import dataclass

from flint import fmpq_mpoly as Poly

MOST_ROWS = 130  # Of a Gram matrix beyond degree two. Time grows with about the sixth power of this.
MOST_NODAL_ROWS = 220  # The same at nodes, where memory is the limit.
HIGHEST_BASIS_DEGREE = 13
MOST_CASES = 8


@dataclass(frozen=True)
class Effort:
    rows: int  # The largest Gram matrix for any tactic but a goal's first.
    raises: int = 2  # How far the degree may rise above what the goal's own polynomials need.
    # For a different power in each state: do not rotate the axes, which would hide that structure.
    keep_axes: bool = False
    # For claims with no slack somewhere: look for a proof with singular Gram matrices too.
    may_be_flat: bool = False
    # For a V of high degree: replace sines by polynomials, and solve the relaxations at nodes.
    by_nodes: bool = False
    # The power of each state in φ, where several actions hide it under lower terms that they cancel.
    powers: tuple[int, ...] = ()
    # The states' offsets from the centre, in variables that keep slow directions apart, for the frames there.
    axes: tuple[Poly, ...] = ()


def highest_degree(variables: int, rows: int) -> int:
    """Of a basis that has no more than so many monomials, and that double precision can still tell apart."""
    return max(d for d in range(HIGHEST_BASIS_DEGREE + 1) if d == 0 or math.comb(variables + d, d) <= rows)
