"""Coordinates in which a polynomial's flat directions, straight or curved, lie along axes."""

from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq, fmpq_mat
from flint import fmpq_mpoly as Poly

from clfcert.numeric import Powers, combination, kernel, powers_of, truncated
from clfcheck.core.algebra import constant_of

HIGHEST_POWER = 12


def order(exponents: Powers, powers: Powers) -> Fraction:
    """A monomial is bounded near the centre by the sum of z_i^powers[i] exactly when this is at least one."""
    return sum(map(Fraction, exponents, powers), Fraction(0))


@dataclass(frozen=True)
class Chart:
    """The old variables are `linear` in some middle ones, which are the new ones plus `bends`.

    A bend involves only variables that have none, so the change has a polynomial inverse. The polynomial
    that the chart was made for is about as large as the sum of z_i^powers[i].
    """

    linear: list[Poly]
    bends: list[Poly]
    powers: Powers

    @staticmethod
    def plain(variables: list[Poly], powers: Powers) -> "Chart":
        return Chart(variables, [0 * z for z in variables], powers)

    def curve(self, sign: int = 1) -> list[Poly]:
        """The middle variables in the new ones, or with -1 the reverse."""
        return [z + sign * bend for z, bend in zip(self.linear[0].context().gens(), self.bends, strict=True)]

    @property
    def forward(self) -> list[Poly]:
        return [image.compose(*self.curve()) for image in self.linear]

    @property
    def backward(self) -> list[Poly]:
        z = self.linear[0].context().gens()
        slopes = fmpq_mat(
            [[constant_of(image.derivative(i)) for i in range(len(z))] for image in self.linear]
        )
        middle = [combination(row, z) for row in slopes.inv().tolist()]
        return [image.compose(*middle) for image in self.curve(-1)]


def straightened(poly: Poly, size: int, highest: int) -> Chart:
    """For the first `size` variables of a polynomial that is stationary at 0, up to the highest degree.

    Completing squares takes away the variables of the quadratic part, and leaves a function of the others.
    Its lowest terms then settle some of those, and so on.
    """
    z = list(poly.context().gens())
    poly = truncated(poly.compose(*z[:size], *(0 * v for v in z[size:])), highest)
    linear, slow = _flat_directions(_part(poly, 2), list(range(size)))
    if not slow:
        return Chart.plain(z, (2,) * size)
    poly, fast = poly.compose(*linear), [i for i in range(size) if i not in slow]
    slopes = [poly.derivative(i) for i in fast]
    inverse = fmpq_mat([[constant_of(slope.derivative(j)) for j in fast] for slope in slopes]).inv().tolist()
    valley = [0 * v if i in fast else v for i, v in enumerate(z)]
    for degree in range(2, highest // 2 + 1):
        pulls = [_part(truncated(slope, degree).compose(*valley), degree) for slope in slopes]
        for i, row in zip(fast, inverse, strict=True):
            valley[i] -= combination(row, pulls)
    rest, powers = (
        truncated(poly.compose(*valley), highest),
        [2 if i in fast else highest for i in range(size)],
    )
    for degree in range(3, highest):
        alone = rest.compose(*(v if i in slow else 0 * v for i, v in enumerate(z)))
        turn, flatter = _flat_directions(_part(alone, degree), slow)
        for i in set(slow) - set(flatter):
            powers[i] = degree
        rest, slow = rest.compose(*turn), flatter
        linear, valley = ([image.compose(*turn) for image in images] for images in (linear, valley))
    # A bend that is no larger than the variable it moves changes nothing near the centre.
    bends = [0 * v for v in z]
    for i in fast:
        terms = zip(powers_of(valley[i]), valley[i].coeffs(), strict=True)
        bends[i] = poly.context().from_dict({m: c for m, c in terms if 2 * order(m, tuple(powers)) < 1})
    return Chart(linear, bends, tuple(powers))


def _part(poly: Poly, degree: int) -> Poly:
    return poly.context().from_dict({m: c for m, c in poly.terms() if sum(m) == degree})


def _flat_directions(form: Poly, among: list[int]) -> tuple[list[Poly], list[int]]:
    """A linear change after which the form leaves out as many of these variables as it can, and those."""
    z, slopes = form.context().gens(), [form.derivative(i) for i in among]
    seen = sorted({m for slope in slopes for m in powers_of(slope)})
    vectors = kernel([[fmpq(slope[m]) for slope in slopes] for m in seen], len(among))
    moved = list(z)
    for free, vector in vectors.items():
        for k, i in enumerate(among):
            moved[i] += vector[k] * z[among[free]] * (k != free)
    return moved, [among[free] for free in vectors]
