"""Sums of squares z' Q z, given by a basis z of monomials and a Gram matrix Q."""

from collections import defaultdict

from flint import fmpq
from flint import fmpq_mpoly as Poly

from .algebra import FRACTION, Polynomials, number
from .document import array, table, text
from .errors import Rejected, fault
from .limits import bits, require
from .matrices import is_semidefinite

Group = list[tuple[int, int]]


class Gram:
    def __init__(self, value: object, algebra: Polynomials) -> None:
        entries, budget = table(value, ["basis"], ("rows", "unit")), algebra.budget
        size = len(array(entries["basis"]))
        require("Gram size", size)
        basis = [algebra.read(monomial, algebra.variables) for monomial in entries["basis"]]
        if any(monomial.coeffs() != [1] for monomial in basis):
            raise Rejected("a basis must consist of monomials")
        budget.numbers(3 * size**2, 0, algebra.ring.nvars() // 2)
        self.ring, self.budget, self.basis, self.groups = algebra.ring, budget, basis, _group(basis)
        self.lower = [[fmpq(0)] * (i + 1) for i in range(size)]
        unit = number(entries.get("unit", "1"), {}, budget)
        for i, row in enumerate(array(entries["rows"], size) if "rows" in entries else []):
            written = array(budget.read(text(row), is_expression=False).split(maxsplit=size), i + 1)
            require("digits", max(map(len, written)))
            for entry in written:
                if not FRACTION.fullmatch(entry):
                    raise fault(f"{entry[:40]!r} is neither a whole number nor a fraction")
            self.lower[i] = list(map(fmpq, written))
        budget.numbers(size**2, bits([entry for row in self.lower for entry in row]) + bits([unit]))
        if unit != 1:
            self.lower = [[unit * entry for entry in row] for row in self.lower]

    def expand(self) -> Poly:
        """z' Q z, once Q is known to be semidefinite: it is then non-negative everywhere."""
        rows = [row + [later[i] for later in self.lower[i + 1 :]] for i, row in enumerate(self.lower)]
        if not is_semidefinite(rows, self.budget):
            raise Rejected(f"a Gram matrix of {len(rows)} rows is not positive semidefinite")
        parts = [self.ring.constant(0)]
        for group in self.groups:
            if coefficient := self._coefficient(group):
                i, j = group[0]
                parts.append(self.basis[i] * self.basis[j] * coefficient)
        return self.budget.add(parts)

    def _coefficient(self, group: Group) -> fmpq:
        total = fmpq(0)
        for i, j in group:
            if entry := self.lower[i][j]:
                total += entry if i == j else entry + entry
        return total

    def fit(self, wanted: Poly) -> None:
        """Not trusted: move Q towards z' Q z = wanted, so that proofs can store short, rounded entries.

        Each coefficient's shortfall goes to the last entry of the lower triangle that has its monomial.
        """
        # Listing monomials is slow. A large multiple of (sum of z)^2 instead has one term for each group, in
        # their order, and keeps them all when `wanted` is added.
        length = self.budget.bits(wanted)
        self.budget.numbers(3 * len(self.groups) + len(wanted), length, self.ring.nvars())
        padding = sum(self.basis, self.ring.constant(0)) ** 2 * 2**length
        padded = wanted + padding
        if len(padded) > len(padding):
            stray = next(
                (k for k in range(len(padding)) if padded.monomial(k) != padding.monomial(k)), len(padding)
            )
            raise Rejected(f"the identity is off in the monomial {self.ring.term(1, padded.monomial(stray))}")
        for group, high, low in zip(self.groups, padded.coeffs(), padding.coeffs(), strict=True):
            i, j = group[-1]
            shortfall = high - low - self._coefficient(group)
            self.lower[i][j] += shortfall if i == j else shortfall / 2


def expand_over(value: object, algebra: Polynomials) -> Poly:
    """p' Q p for any polynomials p: a sum of squares in new variables, for which they are then put in."""
    entries = dict(table(value, ("over", "rows"), ["unit"]))
    forms = [algebra.read(form, algebra.variables) for form in array(entries.pop("over"))]
    if not forms:
        raise fault("at least one polynomial is needed")
    own = Polynomials(len(forms), algebra.budget)
    return algebra.budget.substitute(Gram(entries | {"basis": list(own.variables)}, own).expand(), forms)


def _group(basis: list[Poly]) -> list[Group]:
    """The positions of the lower triangle, row by row, grouped by z_i z_j, in the ring's order of terms."""
    # Exponents become the digits of one number, in a base so large that a sum of two never carries.
    base = 1 + 2 * max((int(monomial.total_degree()) for monomial in basis), default=0)
    codes = [
        sum(int(e) * (base**k - base ** len(powers)) for k, e in enumerate(powers) if e)
        for powers in (monomial.monomial(0) for monomial in basis)
    ]
    groups = defaultdict(list)
    for i, code in enumerate(codes):
        for j in range(i + 1):
            groups[code + codes[j]].append((i, j))
    return [groups[code] for code in sorted(groups)]
