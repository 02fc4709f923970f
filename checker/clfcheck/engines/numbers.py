"""Moving between rationals, balls and signs."""

from flint import arb, fmpq

from ..core.goals import Sign


def middle_of(ball: arb) -> fmpq:
    mantissa, exponent = ball.mid().man_exp()
    return mantissa * fmpq(2) ** int(exponent)


def magnitude_of(ball: arb) -> fmpq:
    """A bound on the absolute value of every point of a finite ball."""
    return abs(middle_of(ball)) + middle_of(ball.rad())


def ball_between(a: fmpq, b: fmpq) -> arb:
    return arb(a).union(arb(b))


def log2(value: fmpq) -> int:
    """Within one of the binary logarithm of the absolute value."""
    return int(value.p.bit_length() - value.q.bit_length())


def rounded(value: fmpq, bits: int) -> fmpq:
    """The nearest multiple of 2^-bits."""
    return nearest_multiple(value, fmpq(2) ** -bits)


def nearest_multiple(value: fmpq, unit: fmpq) -> fmpq:
    return (value / unit + fmpq(1, 2)).floor() * unit


def simplest_between(low: fmpq, high: fmpq) -> fmpq:
    """The rational of least denominator in [low, high], by continued fractions."""
    if low <= 0 <= high:
        return fmpq(0)
    wholes = []
    while low.ceil() > high:
        wholes.append(low.floor())
        low, high = 1 / (high - wholes[-1]), 1 / (low - wholes[-1])
    value = fmpq(low.ceil())
    for whole in reversed(wholes):
        value = whole + 1 / value
    return value


def surely(value: fmpq | arb, sign: Sign) -> bool:
    """Whether the value has this sign. Of a ball, every point must."""
    if sign is Sign.ZERO:
        return bool(value == 0)
    return bool(value > 0 if sign is Sign.POSITIVE else value >= 0)
