"""Sums of squares z' Q z, given by a basis z of monomials and a Gram matrix Q."""

import re
from operator import add

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .algebra import Polynomials, number
from .document import array, table, text
from .errors import Rejected, fault
from .limits import require
from .matrices import is_semidefinite

ENTRY = re.compile(r"-?[0-9]+(/[1-9][0-9]*)?")


class Gram:
    def __init__(self, value: object, algebra: Polynomials) -> None:
        entries = table(value, ["basis"], ("rows", "unit"))
        size = len(array(entries["basis"]))
        require("Gram size", size)
        algebra.budget.spend(size**2 * (100 + algebra.ring.nvars()))
        names = dict(zip(algebra.ring.names(), algebra.ring.gens(), strict=True))
        basis = [algebra.read(monomial, names) for monomial in entries["basis"]]
        if any(monomial.coeffs() != [1] for monomial in basis):
            raise Rejected("a basis must consist of monomials")
        powers = [tuple(map(int, monomial.monoms()[0])) for monomial in basis]
        self.algebra = algebra
        self.products = {
            (i, j): tuple(map(add, powers[i], powers[j])) for i in range(size) for j in range(i + 1)
        }
        self.rows = [[fmpq(0)] * size for _ in range(size)]
        unit = number(entries.get("unit", "1"), {}, algebra.budget)
        for i, row in enumerate(array(entries["rows"], size) if "rows" in entries else []):
            for j, entry in enumerate(array(text(row).split(maxsplit=size), i + 1)):
                require("digits", len(entry))
                if not ENTRY.fullmatch(entry):
                    raise fault(f"{entry[:40]!r} is neither a whole number nor a fraction")
                self.rows[i][j] = self.rows[j][i] = unit * fmpq(entry)

    def expand(self) -> Poly:
        """z' Q z, once Q is known to be semidefinite: it is then non-negative everywhere."""
        if not is_semidefinite(self.rows, self.algebra.budget):
            raise Rejected(f"a Gram matrix of {len(self.rows)} rows is not positive semidefinite")
        return self.algebra.ring.from_dict(self._coefficients())

    def _coefficients(self) -> dict[tuple[int, ...], fmpq]:
        result: dict[tuple[int, ...], fmpq] = {}
        for (i, j), powers in self.products.items():
            if self.rows[i][j]:
                result[powers] = result.get(powers, fmpq(0)) + self.rows[i][j] * (1 if i == j else 2)
        return result

    def fit(self, wanted: Poly) -> None:
        """Not trusted: move Q towards z' Q z = wanted, so that proofs can store short, rounded entries.

        Each coefficient's shortfall goes to the last entry of the lower triangle that has its monomial.
        """
        owners = {powers: position for position, powers in self.products.items()}
        present, required = self._coefficients(), {tuple(map(int, m)): c for m, c in wanted.terms()}
        for powers in owners.keys() & (present.keys() | required.keys()):
            i, j = owners[powers]
            shortfall = required.get(powers, fmpq(0)) - present.get(powers, fmpq(0))
            self.rows[i][j] = self.rows[j][i] = self.rows[i][j] + shortfall / (1 if i == j else 2)
