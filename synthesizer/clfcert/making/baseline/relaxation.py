"""The LMI relaxation: m(x) m(x)' becomes any positive semidefinite Z in its interval hull over the domain.

Entries of Z that stand for the same monomial are one variable. So a witness is a vector with a value for each
monomial, a polynomial is a vector of coefficients, and the relaxed polynomial is their inner product.
"""

from typing import NamedTuple

import numpy as np
from cvxopt import matrix, solvers, sparse, spmatrix
from flint import fmpq_mpoly as Poly

from clfcert.errors import NotFound
from clfcert.numeric import Array, Monomials, factors_of, monomials, powers_of

from ..search import BoxRegion

OPTIONS = {"show_progress": False, "maxiters": 50, "abstol": 1e-8, "reltol": 1e-3, "feastol": 1e-7}


class Violation(NamedTuple):
    """If `amount` is negative the condition holds, and `mix` has the constant multipliers that show it."""

    amount: float
    witness: Array
    mix: Array


class Relaxation:
    def __init__(self, domain: BoxRegion, half_degree: int) -> None:
        size = len(domain.low)
        self.powers = monomials(size, range(2 * half_degree + 1))
        self.index = {powers: k for k, powers in enumerate(self.powers)}
        self.witnesses_at = Monomials(map(factors_of, self.powers))
        basis = np.array(monomials(size, range(half_degree + 1)))
        places = [self.index[tuple(a + b)] for a in basis for b in basis]

        # The solver's variables are the amount, in the place of the constant monomial, and then the others.
        count, self.side = len(self.powers), len(basis)
        low, high = _hull(domain, np.array(self.powers[1:]))
        picks = spmatrix(1.0, range(count - 1), range(1, count))
        entries = spmatrix(-1.0, range(1, len(places)), places[1:])
        self.hull_and_cone = sparse([picks, -picks, entries])
        self.bounds = np.concatenate([high, -low, [1], np.zeros(len(places) - 1)])

    def vector(self, poly: Poly) -> Array:
        coefficients = np.zeros(len(self.powers))
        coefficients[[self.index[powers] for powers in powers_of(poly)]] = list(map(float, poly.coeffs()))
        return coefficients

    def worst(self, polys: Array, where: Array) -> Violation:
        """Maximise the least of the polynomials, over the Z at which `where` is not negative."""
        rows = np.vstack([polys, where])
        linear = np.column_stack([[1.0] * len(polys) + [0.0], -rows[:, 1:]])
        cost = -np.eye(1, len(self.powers))[0]
        cones = {"l": len(rows) + 2 * (len(self.powers) - 1), "q": [], "s": [self.side]}
        try:
            solution = solvers.conelp(
                matrix(cost),
                sparse([sparse(matrix(linear)), self.hull_and_cone]),
                matrix(np.concatenate([rows[:, 0], self.bounds])),
                cones,
                kktsolver="chol",
                options=OPTIONS,
            )
        except (ArithmeticError, ValueError):
            solution = {"x": None, "z": None}
        if solution["x"] is None or solution["z"] is None:
            raise NotFound("cvxopt could not solve the relaxation. Try --method auto.")
        x, mix = np.array(solution["x"])[:, 0], np.array(solution["z"])[: len(polys), 0]
        return Violation(float(x[0]), np.concatenate([[1.0], x[1:]]), mix / mix.sum())


def _hull(domain: BoxRegion, powers: Array) -> tuple[Array, Array]:
    """The least and the greatest value of each monomial on the domain."""
    ends = np.array([domain.low, domain.nearest(0 * domain.low), domain.high])
    low = high = np.ones(len(powers))
    for state, exponents in enumerate(powers.T):
        factors = ends[:, state, None] ** exponents
        products = np.vstack([low * factors, high * factors])
        low, high = products.min(axis=0), products.max(axis=0)
    return low, high
