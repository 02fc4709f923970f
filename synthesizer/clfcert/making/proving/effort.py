"""How hard the prover tries."""

from dataclasses import dataclass

MOST_ROWS = 130  # Of a Gram matrix beyond degree two. Time grows with about the sixth power of this.
MOST_CASES = 8


@dataclass(frozen=True)
class Effort:
    rows: int  # The largest Gram matrix for any tactic but a goal's first.
    raises: int = 2  # How far the degree may rise above what the goal's own polynomials need.
    # For a different power in each state: do not rotate the axes, which would hide that structure.
    keep_axes: bool = False
    # For claims with no slack somewhere: look for a proof with singular Gram matrices too.
    may_be_flat: bool = False
