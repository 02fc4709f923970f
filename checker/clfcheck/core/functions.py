"""The functions that an atom may stand for."""

from collections.abc import Callable
from typing import NamedTuple

from flint import arb, fmpq
from flint import fmpq_mpoly as Poly

Sibling = Callable[[str], Poly]  # The atom of the same argument d under the named function.


class Function(NamedTuple):
    """`slope` is f'(d). `identity` names a polynomial in d and its atoms that is 0 where f(d) is defined."""

    slope: Callable[[Sibling], Poly]
    enclosure: Callable[[arb], arb]  # It is not finite if f may be undefined on the ball.
    rational: Callable[[fmpq], fmpq | None]  # The value, where that is rational.
    identity: tuple[str, Callable[[Poly, Sibling], Poly]] | None = None
    is_monotone: bool = False  # On every interval where it is defined.
    parity: int | None = None  # Of the powers in the series of a sine or cosine.


FUNCTIONS = {
    "sin": Function(
        lambda f: f("cos"), arb.sin, lambda d: None if d else fmpq(0),
        ("circle", lambda d, f: f("sin") ** 2 + f("cos") ** 2 - 1), parity=1,
    ),
    "cos": Function(lambda f: -f("sin"), arb.cos, lambda d: None if d else fmpq(1), parity=0),
    "reciprocal": Function(
        lambda f: -(f("reciprocal") ** 2), lambda d: 1 / d, lambda d: 1 / d if d else None,
        ("reciprocal", lambda d, f: f("reciprocal") * d - 1), is_monotone=True,
    ),
}  # fmt: skip
CALLED = [name for name in FUNCTIONS if name != "reciprocal"]  # That one is written 1/d.
