"""The cheap exact tests: goals in one variable, on the corners of a box, and of degree two."""

from itertools import product

from flint import fmpq

from ..core.algebra import constant_of
from . import quadratic
from .answers import HOLDS, Answer, Steps, refuted, unknown
from .lines import Line
from .system import System

MOST_CORNER_AXES = 16
LOW_DEGREE = 12


def decide(system: System) -> Steps[Answer]:
    if any(fact.poly.is_constant() and not fact.holds_for(constant_of(fact.poly)) for fact in system.facts):
        return HOLDS
    if (found := system.test([fmpq(0)] * len(system.box))) is not None:
        return refuted(found)
    for test in (_along_lines, _at_corners, quadratic.decide):
        if (answer := (yield from test(system))) is not None:
            return answer
    return unknown("no exact test settles it")


def _along_lines(system: System) -> Steps[Answer | None]:
    """With one variable, a line is all there is. With more, try the way in which the last fact rises."""
    axes, size, last = system.axes, len(system.box), system.facts[-1].poly
    if len(axes) <= 1:
        direction = [fmpq(int(index in axes)) for index in range(size)]
    elif last.total_degree() <= LOW_DEGREE:
        direction = [constant_of(last.derivative(index)) for index in range(size)]
    else:
        return None
    found, is_free = yield from system.search_line(Line([fmpq(0)] * size, direction))
    if found is not None:
        return refuted(found)
    return HOLDS if is_free and len(axes) <= 1 else None


def _at_corners(system: System) -> Steps[Answer | None]:
    """A lone quadratic that is convex along each axis is largest at a corner of the box."""
    axes, size, fact = system.axes, len(system.box), system.facts[0]
    if len(system.facts) > 1 or len(axes) > MOST_CORNER_AXES or not quadratic.is_quadratic(fact.poly, size):
        return None
    if any(constant_of(fact.poly.derivative(axis).derivative(axis)) < 0 for axis in axes):
        return None
    for corner in product(*(system.box[index] if index in axes else [fmpq(0)] for index in range(size))):
        yield
        if fact.holds_for(fact.poly(*corner, *[fmpq(0)] * len(system.atoms))):
            found = system.test(corner)
            return None if found is None else refuted(found)
    return HOLDS
