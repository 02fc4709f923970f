"""Limits on size, and exact arithmetic that bounds its cost before it starts.

Costs are estimated from sizes, never measured, so a file meets the same limits on every machine.
A wrong estimate can waste time or refuse a file; it cannot change a result.
"""

import math
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from operator import mul

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx, fmpz
from flint import fmpq_mpoly as Poly

from .errors import Fault, OutOfTime, PastLimit

LIMITS = {
    "file size": 32_000_000,  # bytes
    "values": 1_000_000,  # in a JSON file
    "JSON nesting": 200,
    "nesting": 60,  # brackets in an expression, or proofs within proofs
    "expression length": 2_000_000,  # characters
    "digits": 1000,  # of one written number
    "exponent": 1000,  # of a power, or after the e of a number
    "number size": 40_000,  # bits of a computed number
    "degree": 100,
    "terms": 500_000,  # of one expanded polynomial
    "states": 300,
    "parameters": 2000,
    "variables": 500,  # states, inputs, sines, cosines and quotients together
    "actions": 1024,  # and modes
    "Gram size": 400,  # rows
    "memory": 400_000_000,  # bytes held at once
    "work": 3_000_000_000,  # about nanoseconds, beyond what the states and the text read have paid for
    "work at once": 20_000_000_000,  # in one operation, which the time limit cannot interrupt
}
WORK_PER_CHARACTER, WORK_PER_STATE = 100_000, 50_000_000
OPERATOR = re.compile(r"[^0-9A-Za-z_. ]")


def past_limit(limit: str, amount: float = math.inf) -> PastLimit:
    shown = f"{amount:,}" if amount < 10**15 else "far more"
    return PastLimit(Fault(f"past the limit on {limit}: at most {LIMITS[limit]:,}, found {shown}"))


def require(limit: str, amount: int) -> None:
    if amount > LIMITS[limit]:
        raise past_limit(limit, amount)


def bits(numbers: Sequence[fmpq]) -> int:
    """Bound the length of the numbers, once they share a denominator."""
    denominator = fmpz(1)
    for factor in set(map(fmpq.denom, numbers)):
        denominator = denominator.lcm(factor)
        require("number size", denominator.bit_length())
    return max(map(fmpq.height_bits, numbers), default=0) + denominator.bit_length()


def _sum(parts: Iterator[Poly], count: int) -> Poly:
    """By halves, so that a long sum takes nearly linear time."""
    return next(parts) if count == 1 else _sum(parts, count // 2) + _sum(parts, count - count // 2)


class Account:
    """The work, the memory and the time that one file may take.

    Every result adds to `memory`. Code that drops its results runs in a `scope`, or calls `keep`.
    """

    def __init__(self, seconds: float = math.inf) -> None:
        self.deadline = time.monotonic() + seconds
        self.work = self.memory = self.lasting_memory = self.longest = 0

    def spend(self, work: int, memory: int = 0) -> None:
        self.work += work
        self.memory += memory
        require("work at once", work)
        require("work", self.work)
        require("memory", self.memory + self.lasting_memory)
        if time.monotonic() > self.deadline:
            raise OutOfTime

    @contextmanager
    def scope(self, entries: int = 0) -> Iterator[None]:
        """All that is made inside is dropped at the end. It may begin by copying a table of `entries`."""
        memory = self.memory
        try:
            self.spend(20_000 * bool(entries) + 100 * entries, 200 * entries)
            yield
        finally:
            self.memory = memory

    def read(self, text: str, is_expression: bool = True) -> str:
        """Admit text that is about to be parsed. It pays for work, so that a larger file may take longer."""
        require("expression length", len(text))
        tree = 400 * OPERATOR.subn("", text)[1] if is_expression else 0
        self.spend(-WORK_PER_CHARACTER * len(text), len(text) + tree)
        return text

    def numbers(self, count: int, size: int, variables: int = 0, products: int = 0) -> None:
        """Admit `count` numbers or terms of `size` bits, made by `products` multiplications."""
        require("number size", size)
        self.longest, words = max(self.longest, size), size // 64
        self.spend(
            10_000
            + count * (500 + variables + words * (50 + words))
            + products * (20 + variables // 4 + words * (30 + words // 4)),
            200 + count * (64 + variables + 8 * words),
        )

    def allow(self, variables: int, degree: int, products: int, size: int) -> int:
        """Admit a polynomial of this degree, made of `products` terms; return how many can remain."""
        require("degree", degree)
        terms = min(products, math.comb(variables + max(degree, 0), variables))
        require("terms", terms)
        self.numbers(terms, size, variables, products)
        return terms

    def bytes_of(self, poly: Poly) -> int:
        """A bound that spares measuring the numbers again: none is longer than the longest so far."""
        return 200 + len(poly) * (64 + poly.context().nvars() + self.longest // 8)

    def copy(self, *polys: Poly) -> None:
        """Admit a copy or a multiple of each polynomial."""
        memory = sum(map(self.bytes_of, polys))
        self.spend(3000 + memory, memory)

    def keep(self, make: Callable[[], Poly]) -> Poly:
        """Of all that `make` makes, only its result remains."""
        memory, poly = self.memory, make()
        self.memory = memory
        self.copy(poly)
        return poly

    def bits(self, *polys: Poly) -> int:
        coefficients = [coefficient for poly in polys for coefficient in poly.coeffs()]
        size = bits(coefficients)
        self.spend(3000 + 2000 * len(polys) + len(coefficients) * (500 + size + size**2 // 4096))
        return size

    def elimination(self, entries: Sequence[fmpq]) -> None:
        """Admit the determinant of a square matrix, or the solution of one linear system."""
        words = 1 + bits(entries) // 64
        self.spend(math.isqrt(len(entries)) ** 3 * words * (30 + 8 * words))


class Budget(Account):
    """Each method gives the exact result that its name says, once the account has admitted the cost."""

    def multiply(self, *factors: Poly) -> Poly:
        result, *rest = factors
        variables = result.context().nvars()
        if max(map(len, factors)) <= 1:  # Most products are single terms of a long sum.
            require("degree", int(sum(map(Poly.total_degree, factors))))
            size = sum(map(fmpq.height_bits, map(Poly.leading_coefficient, factors)))
            self.numbers(len(factors), size, variables)
            return math.prod(rest, start=result)
        for factor in rest:
            result = self.dot([result], [factor])
        return result

    def dot(self, lefts: Sequence[Poly], rights: Sequence[Poly]) -> Poly:
        """The sum of lefts[i] * rights[i], for at least one i."""
        variables, pairs = lefts[0].context().nvars(), list(zip(lefts, rights, strict=True))
        degree = max(int(a.total_degree() + b.total_degree()) for a, b in pairs)
        size = self.bits(*lefts) + self.bits(*rights)
        terms = self.allow(variables, degree, sum(len(a) * len(b) for a, b in pairs), size)
        self.numbers(0, size, variables, len(pairs) * terms)
        return _sum((a * b for a, b in pairs), len(pairs))

    def power(self, base: Poly, exponent: int) -> Poly:
        require("exponent", exponent)
        degree = int(base.total_degree()) * exponent
        require("degree", degree)
        variables, size = base.context().nvars(), (self.bits(base) + len(base).bit_length()) * exponent
        terms = self.allow(variables, degree, math.comb(max(len(base), 1) + exponent - 1, exponent), size)
        self.numbers(0, size, variables, terms * len(base))
        return base**exponent

    def add(self, parts: Sequence[Poly]) -> Poly:
        """The sum of one or more polynomials."""
        variables, size, count = parts[0].context().nvars(), self.bits(*parts), sum(map(len, parts))
        self.allow(variables, int(max(map(Poly.total_degree, parts))), count, size)
        self.numbers(0, size, variables, count * len(parts).bit_length())
        return _sum(iter(parts), len(parts))

    def value(self, poly: Poly, point: Sequence[fmpq]) -> fmpq:
        self.numbers(len(poly) + len(point), self.bits(poly) + int(poly.total_degree()) * bits(point))
        return poly(*point)

    def substitute(self, poly: Poly, images: Sequence[Poly]) -> Poly:
        """Replace each variable by its image."""
        count, degree = len(images), max(int(poly.total_degree()), 0)
        widths, ring = [max(len(image), 1) for image in images], images[0].context()
        stretch = max(1, int(max(map(Poly.total_degree, images))))
        size = self.bits(poly) + degree * (self.bits(*images) + max(widths).bit_length())
        self.spend(len(poly) * count * (200 + count))
        products = len(poly) * max(widths) ** degree
        if products > 100_000:  # Worth a closer count: by Horner's rule, or term by term.
            by_term = (
                math.prod(math.comb(w + int(e) - 1, int(e)) for w, e in zip(widths, powers, strict=True) if e)
                for powers in map(poly.monomial, range(len(poly)))
            )
            by_horner = math.comb(count + ring.nvars() + degree, degree) * max(widths)
            products = min(by_horner if stretch == 1 else products, sum(by_term))
        self.allow(ring.nvars(), degree * stretch, products, size)
        self.spend(products * 8 * ring.nvars())
        return poly.compose(*images, ctx=ring)

    def embed(self, poly: Poly, ring: fmpq_mpoly_ctx) -> Poly:
        """The same polynomial, in a ring with more variables."""
        if poly.context() is not ring:
            self.spend(len(poly) * ring.nvars() * (100 + ring.nvars()), len(poly) * ring.nvars())
            self.copy(poly)
        return poly.project_to_context(ring)

    def derivative(self, poly: Poly, index: int) -> Poly:
        self.spend(20 * len(poly) + 300)
        self.copy(slope := poly.derivative(index))
        return slope

    def scaled(self, factor: fmpq | int, poly: Poly) -> Poly:
        self.copy(poly)
        return factor * poly

    def index(self, polys: Sequence[Poly], poly: Poly) -> int:
        self.spend((index := polys.index(poly)) * (100 + 20 * len(poly)))
        return index

    def terms(self, poly: Poly) -> Iterator[tuple[tuple[int, ...], fmpq]]:
        """One at a time: with many variables, a list of all the exponents is far larger than `poly`."""
        self.spend(len(poly) * 300 * poly.context().nvars())
        return ((poly.monomial(k), poly.coefficient(k)) for k in range(len(poly)))

    def slopes(self, affine: Poly, size: int) -> list[fmpq]:
        """The coefficients of the first `size` variables."""
        self.numbers(4 * size, self.bits(affine), len(affine))
        return [affine.derivative(i).leading_coefficient() for i in range(size)]

    def inner(self, lefts: Sequence[fmpq], rights: Sequence[fmpq]) -> fmpq:
        length = sum(max(map(fmpq.height_bits, side)) for side in (lefts, rights))
        self.spend((10 + sum(map(bool, lefts))) * length**2 // 1024)
        return sum(map(mul, lefts, rights), fmpq(0))

    def series(self, coefficients: Sequence[fmpq], x: fmpq) -> fmpq:
        """A polynomial of low degree at x."""
        self.spend(x.height_bits() ** 2 // 4)
        return sum((coefficient * x**j for j, coefficient in enumerate(coefficients)), fmpq(0))

    def determinant(self, rows: Sequence[Sequence[fmpq]]) -> fmpq:
        self.elimination([entry for row in rows for entry in row])
        return fmpq_mat(list(rows)).det()
