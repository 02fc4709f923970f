"""Limits on size, and polynomial arithmetic that bounds its cost before it starts."""

import math
import time
from collections.abc import Sequence

from flint import fmpq_mpoly as Poly
from flint import fmpz

from .errors import Fault, OutOfTime, PastLimit

LIMITS = {
    "file size": 32_000_000,  # bytes
    "nesting": 60,  # brackets in an expression, or proofs within proofs
    "digits": 1000,  # of one written number
    "exponent": 1000,  # of a power, or after the e of a number
    "number size": 40_000,  # bits of a computed number
    "degree": 100,
    "terms": 500_000,  # of one expanded polynomial
    "states": 300,
    "variables": 500,  # states, inputs, sines, cosines and quotients together
    "actions": 1024,
    "Gram size": 400,  # rows
    "work": 2_000_000_000,  # estimated word operations for one file
}


def require(limit: str, amount: int) -> None:
    if amount > LIMITS[limit]:
        shown = f"{amount:,}" if amount < 10**15 else "far more"
        raise PastLimit(Fault(f"past the limit on {limit}: at most {LIMITS[limit]:,}, found {shown}"))


def bits(*polys: Poly) -> int:
    """Bound the length of the coefficients, once they share a denominator."""
    denominator, height = fmpz(1), 1
    for poly in polys:
        for coefficient in poly.coeffs():
            denominator = denominator.lcm(coefficient.q)
            height = max(height, coefficient.p.bit_length())
            require("number size", denominator.bit_length())
    return height + denominator.bit_length()


class Budget:
    """The work and the time that one file may take."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.deadline = time.monotonic() + seconds
        self.work = 0

    def spend(self, work: int) -> None:
        self.work += work
        require("work", self.work)
        if time.monotonic() > self.deadline:
            raise OutOfTime

    def allow(self, variables: int, degree: int, products: int, size: int) -> None:
        """Admit a result of this degree, made of `products` products of `size` bits."""
        require("degree", degree)
        require("number size", size)
        terms = min(products, math.comb(variables + max(degree, 0), variables))
        require("terms", terms)
        self.spend((products + 16 * terms) * (1 + size // 64 + variables // 8))

    def multiply(self, a: Poly, b: Poly) -> Poly:
        degree = int(a.total_degree() + b.total_degree())
        self.allow(a.context().nvars(), degree, len(a) * len(b), bits(a) + bits(b))
        return a * b

    def power(self, base: Poly, exponent: int) -> Poly:
        require("exponent", exponent)
        degree = int(base.total_degree()) * exponent
        require("degree", degree)
        terms = math.comb(max(len(base), 1) + exponent - 1, exponent)
        size = (bits(base) + len(base).bit_length()) * exponent
        self.allow(base.context().nvars(), degree, terms * len(base), size)
        return base**exponent

    def add(self, parts: Sequence[Poly]) -> Poly:
        """Sum one or more polynomials, in pairs so that a long sum takes nearly linear time."""
        degree = max(int(part.total_degree()) for part in parts)
        self.allow(parts[0].context().nvars(), degree, sum(map(len, parts)), bits(*parts))
        while len(parts) > 1:
            parts = [sum(parts[i + 1 : i + 2], parts[i]) for i in range(0, len(parts), 2)]
        return parts[0]

    def substitute(self, poly: Poly, images: Sequence[Poly]) -> Poly:
        """Replace each variable by its image, which has degree at most one."""
        degree = max(int(poly.total_degree()), 0)
        widths = [max(len(image), 1) for image in images]
        products = sum(
            math.prod(math.comb(w + int(e) - 1, int(e)) for w, e in zip(widths, powers, strict=True) if e)
            for powers in poly.monoms()
        )
        size = bits(poly) + degree * (bits(*images) + max(widths).bit_length())
        self.allow(len(images), degree, products, size)
        return poly.compose(*images)
