"""What a step proposes for a sum of squares. Any Gram matrix will do that the core finds semidefinite."""

from collections import defaultdict
from typing import Any

from flint import fmpq
from flint import fmpq_mpoly as Poly

from ..core.algebra import FRACTION, Polynomials, number
from ..core.document import array, mapping, table, text
from .costs import Account, Rows, require
from .faults import Rejected, fault

Group = list[tuple[int, int]]


def facts_named(step: dict[str, Any], envelope: dict[str, Any]) -> list[str]:
    """Those that a step of `squares` needs. The rest are spared its change of variables."""
    names = [text(name) for term in array(step["terms"]) for name in array(mapping(term).get("facts"))]
    names += [text(mapping(bound).get("within")) for bound in array(envelope["bounds"])]
    return names + list(mapping(envelope["degrees"]))


def read_gram(value: object, algebra: Polynomials, wanted: Poly | None = None) -> tuple[Rows, list[Poly]]:
    """The lower triangle of Q, and the vector p, of p' Q p. Q is fitted to what is `wanted`."""
    key, account = "over" if "over" in mapping(value) and wanted is None else "basis", algebra.budget
    entries = table(value, [key], ("rows", "unit"))
    account.admit_gram(size := len(array(entries[key])), algebra.ring.nvars())
    forms = [algebra.read(form, algebra.variables) for form in entries[key]]
    if key == "basis" and any(monomial.coeffs() != [1] for monomial in forms):
        raise Rejected("a basis must consist of monomials")
    unit = number(entries.get("unit", "1"), {}, account)
    lower = [[fmpq(0)] * (i + 1) for i in range(size)]
    if "rows" in entries:
        lower = [_row(text(row), i + 1, account) for i, row in enumerate(array(entries["rows"], size))]
    account.admit_multiple(lower, unit)
    lower = [[unit * entry for entry in row] for row in lower]
    return (lower if wanted is None else _fitted(lower, forms, wanted, account)), forms


def _row(row: str, length: int, account: Account) -> list[fmpq]:
    account.admit_text(row, is_expression=False)
    written = array(row.split(maxsplit=length), length)
    require("digits", max(map(len, written)))
    for entry in written:
        if not FRACTION.fullmatch(entry):
            raise fault(f"{entry[:40]!r} is neither a whole number nor a fraction")
    return list(map(fmpq, written))


def _fitted(lower: Rows, basis: list[Poly], wanted: Poly, account: Account) -> Rows:
    """Make z' Q z = wanted, for a basis z of monomials, so that proofs can store rounded entries, or none.

    Each coefficient's shortfall goes to the last entry of the lower triangle that has its monomial.
    """
    ring, groups, length = wanted.context(), _group(basis), account.bits(wanted)
    account.admit_numbers(3 * len(groups) + len(wanted), length, ring.nvars())
    # Listing monomials is slow. A large multiple of (sum of z)^2 instead has one term for each group, in
    # their order, and keeps them all when `wanted` is added.
    padding = sum(basis, ring.constant(0)) ** 2 * 2**length
    padded = wanted + padding
    if len(padded) > len(padding):
        strays = (k for k in range(len(padding)) if padded.monomial(k) != padding.monomial(k))
        monomial = ring.term(1, padded.monomial(next(strays, len(padding))))
        raise Rejected(f"the identity is off in the monomial {monomial}")
    result = list(map(list, lower))
    for group, high, low in zip(groups, padded.coeffs(), padding.coeffs(), strict=True):
        shortfall = high - low
        for i, j in group:
            if entry := lower[i][j]:
                shortfall -= entry if i == j else entry + entry
        result[i][j] += shortfall if i == j else shortfall / 2
    return result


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
