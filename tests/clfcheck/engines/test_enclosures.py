"""The building blocks that a `holds` from the interval engine rests on."""

import math
import random
from itertools import product

import mpmath
import pytest
from flint import fmpq, fmpq_poly

from clfcheck.core.algebra import ring_of
from clfcheck.core.goals import Fact, Sign
from clfcheck.engines import lines
from clfcheck.engines.bernstein import Grid
from clfcheck.engines.cells import Cell
from clfcheck.engines.charts import Chart
from clfcheck.engines.numbers import simplest_between
from clfcheck.engines.system import blends
from clfcheck.engines.waves import Wave, enclosure, leading_terms

TINY = fmpq(1, 10**30)


def value_of(grid, values, point):
    """Evaluate a Bernstein form by its definition."""
    return sum(
        values[grid.index(powers)]
        * math.prod(
            math.comb(d, i) * t**i * (1 - t) ** (d - i)
            for d, i, t in zip(grid.degrees, powers, point, strict=True)
        )
        for powers in product(*(range(degree + 1) for degree in grid.degrees))
    )


@pytest.mark.parametrize("seed", range(10))
def test_bernstein_forms_and_their_halves_equal_the_polynomial(seed):
    generator = random.Random(seed)
    grid = Grid((generator.randint(1, 4), generator.randint(0, 3), generator.randint(0, 5)))
    terms = {powers: generator.randint(-99, 99) for powers in product(*(range(d + 1) for d in grid.degrees))}
    poly, point = ring_of(3).from_dict(terms), [fmpq(generator.randint(0, 17), 17) for _ in range(3)]
    values, scale = grid.expand(terms.items())
    assert value_of(grid, values, point) == scale * poly(*point)
    for axis in grid.axes:
        for side, half in enumerate(grid.halve(values, axis)):
            moved = [(t + side) / 2 if i == axis else t for i, t in enumerate(point)]
            assert value_of(grid, half, point) == 2 ** grid.degrees[axis] * scale * poly(*moved)


def real(value):
    return mpmath.mpf(int(value.p)) / int(value.q)


@pytest.mark.parametrize("order", [0, 1, 2, 3, 6, 7])
@pytest.mark.parametrize("degree", [1, 2])
def test_a_wave_stays_within_its_enclosure(order, degree):
    t = ring_of(1).gen(0)
    starts, widths = [0, TINY, fmpq(-1, 2), fmpq(22, 7), -40, 10**6], [0, TINY, fmpq(1, 100), 1, -7]
    for start, width in product(starts, widths):
        angle = start + width * t
        poly, error = enclosure(Wave(1, order, angle), degree)
        for share in (fmpq(k, 6) for k in range(7)):
            d = angle(share)
            with mpmath.workdps(600):
                wave = (mpmath.sin if order % 2 else mpmath.cos)(real(d))
                model = leading_terms(angle, order)(share) + d**order * poly(share)
                assert abs(wave - real(model)) <= real(abs(d) ** order * error)


@pytest.mark.parametrize("seed", range(10))
def test_a_cell_bounds_a_product_of_waves_from_above_within_its_slack(seed):
    generator = random.Random(seed)
    t, sine, cosine = ring_of(3).gens()
    angle = generator.randint(-5, 5) + generator.randint(1, 4) * t
    s, c = leading_terms(angle, 3) + angle**3 * sine, 1 + angle**2 * cosine
    waves = [Wave(1, 3, angle), Wave(2, 2, angle)]
    # The first identity is zero, so its bound lies between 0 and the slack, whatever the scale.
    cell = Cell.of(Chart(1, [t], [Fact(generator.choice([-1, 1]) * (s**2 + c**2 - 1))], waves))
    (bound,) = cell.bounds
    assert all(0 <= value_of(cell.grid, bound.values, [fmpq(k, 9)]) <= bound.slack for k in range(10))


def chart(*facts):
    return Chart(2, list(ring_of(2).gens()), list(facts), [])


def test_a_mix_empties_a_cell_that_neither_fact_empties():
    x, y = ring_of(2).gens()
    above = Fact(3 * x - y - 1, Sign.POSITIVE)
    assert Cell.of(chart(above, Fact(1 + y - 3 * x))).is_empty()
    assert not Cell.of(chart(above, Fact(1 + y - 3 * x + TINY))).is_empty()
    assert not Cell.of(chart(Fact(above.poly), Fact(1 + y - 3 * x))).is_empty()


def test_only_a_strict_fact_shows_that_a_coordinate_may_be_divided_out():
    x, y = ring_of(2).gens()
    assert chart(Fact(-x * y)).divided().facts == [Fact(-x * y)]
    divided = chart(Fact(-x * y), Fact(x**2 * (1 + y), Sign.POSITIVE)).divided()
    assert [fact.poly for fact in divided.facts] == [-y, 1 + y]


def test_a_blow_up_covers_the_cube():
    x, y = ring_of(2).gens()
    charts = chart(Fact(x**2 - y**3, Sign.POSITIVE)).blown_up()
    assert [part.offsets for part in charts] == [[x, x * y], [x * y, y]]
    assert [part.facts[0].poly for part in charts] == [1 - x * y**3, x**2 - y]


def test_blends_have_positive_weights_only():
    x, y = ring_of(2).gens()

    def blended(*polys):
        return [fact.poly for fact in blends([Fact(poly, Sign.POSITIVE) for poly in polys], 2)]

    assert blended(x**2 + 3 * y, x**2 - y) == [x**2]
    assert blended(x**2 + 3 * y, x**2 + y) == []


@pytest.mark.parametrize(
    ("shift", "sign", "is_solvable"),
    [
        (0, Sign.NONNEGATIVE, True),
        (0, Sign.POSITIVE, False),
        (TINY, Sign.POSITIVE, True),
        (-TINY, Sign.NONNEGATIVE, False),
    ],
)
@pytest.mark.parametrize("root", [[-2, 0, 1], [-4, 3], [0, 1], [-2, 1]])
def test_a_line_is_decided_exactly_at_a_double_root(root, shift, sign, is_solvable):
    facts = [(shift - fmpq_poly(root) ** 2, sign), (fmpq_poly([5, 0, -1]), Sign.POSITIVE)]
    found = [s for s in lines.solutions(facts, fmpq(0), fmpq(2)) if s is not None]
    assert bool(found) == is_solvable


def test_the_simplest_rational_is_recovered_from_a_narrow_range():
    for value in (fmpq(355, 113), fmpq(-22, 7), fmpq(0), fmpq(1, 10**9)):
        assert simplest_between(value - TINY, value + TINY) == value
