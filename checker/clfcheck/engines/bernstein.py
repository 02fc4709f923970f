"""Polynomials on the unit cube, by their Bernstein coefficients.

A polynomial lies between its least and its greatest coefficient, and equals the coefficient at each corner.
Coefficients are whole numbers, held up to a positive factor, so all the work is exact.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain, product
from operator import add, itemgetter, mul, sub

from flint import fmpq

Coefficients = Sequence[int]


class Grid:
    """The layout of the coefficients for given degrees: one flat sequence, the last axis varying fastest."""

    def __init__(self, degrees: tuple[int, ...]) -> None:
        self.degrees, self.size = degrees, math.prod(degree + 1 for degree in degrees)
        self.strides = [math.prod(d + 1 for d in degrees[axis + 1 :]) for axis in range(len(degrees))]
        self.axes = [axis for axis, degree in enumerate(degrees) if degree > 0]
        self.corners = {
            corner: self.index([side * degree for side, degree in zip(corner, degrees, strict=True)])
            for corner in product(*((0, 1) if degree else (0,) for degree in degrees))
        }
        self.gather, self.scatter = {}, {}
        for axis in self.axes:
            layers = [index // self.strides[axis] % (degrees[axis] + 1) for index in range(self.size)]
            order = sorted(range(self.size), key=layers.__getitem__)
            self.gather[axis] = itemgetter(*order)
            self.scatter[axis] = itemgetter(*sorted(range(self.size), key=order.__getitem__))

    def index(self, powers: Sequence[int]) -> int:
        return sum(map(mul, map(int, powers), self.strides))

    def place(self, index: int) -> list[fmpq]:
        """The point of the cube that a coefficient belongs to."""
        layout = zip(self.strides, self.degrees, strict=True)
        return [fmpq(index // stride % (degree + 1), degree or 1) for stride, degree in layout]

    def _layers(self, values: Coefficients, axis: int) -> list[Coefficients]:
        ordered, step = self.gather[axis](values), self.size // (self.degrees[axis] + 1)
        return [ordered[start : start + step] for start in range(0, self.size, step)]

    def _joined(self, layers: Sequence[Coefficients], axis: int) -> Coefficients:
        return self.scatter[axis](list(chain.from_iterable(layers)))

    def expand(self, terms: Iterable[tuple[Sequence[int], int]]) -> tuple[Coefficients, int]:
        """The coefficients of a sum of monomials, and the factor that they have been multiplied by.

        Along one axis of degree d, b_i = sum_j C(i, j) a_j / C(d, j).
        """
        dense, scale = [0] * self.size, 1
        for powers, coefficient in terms:
            dense[self.index(powers)] = coefficient
        values: Coefficients = dense
        for axis in self.axes:
            binomials = [math.comb(self.degrees[axis], j) for j in range(self.degrees[axis] + 1)]
            multiple = math.lcm(*binomials)
            layers: list[Coefficients] = [
                list(map((multiple // binomial).__mul__, layer))
                for binomial, layer in zip(binomials, self._layers(values, axis), strict=True)
            ]
            values, scale = self._joined(_pascal(layers)[0], axis), scale * multiple
        return values, scale

    def halve(self, values: Coefficients, axis: int) -> tuple[Coefficients, Coefficients]:
        """De Casteljau's rule: the coefficients on the lower and the upper half, times 2^degree."""
        degree = self.degrees[axis]
        lower, upper = (
            [list(map((1 << degree - j).__mul__, layer)) for j, layer in enumerate(edge)]
            for edge in _pascal(self._layers(values, axis))
        )
        return self._joined(lower, axis), self._joined(upper[::-1], axis)

    def variation(self, values: Coefficients, axis: int) -> int:
        """About how much the polynomial changes along an axis."""
        ordered, step = self.gather[axis](values), self.size // (self.degrees[axis] + 1)
        return self.degrees[axis] * max(map(abs, map(sub, ordered[step:], ordered)))


def _pascal(layers: Sequence[Coefficients]) -> tuple[list[Coefficients], list[Coefficients]]:
    """Add neighbouring layers again and again. Return the first and the last layer of every round."""
    step, flat = len(layers[0]), list(chain.from_iterable(layers))
    first: list[Coefficients] = []
    last: list[Coefficients] = []
    while flat:
        first.append(flat[:step])
        last.append(flat[-step:])
        flat = list(map(add, flat, flat[step:]))
    return first, last


grid_of = lru_cache(maxsize=64)(Grid)
