"""Linear changes of coordinates that line a system up with the axes. They affect speed, never truth."""

from flint import fmpq
from flint import fmpq_mpoly as Poly

from ..core.algebra import constant_of
from .boxes import variables_of
from .functions import is_sine
from .quadratic import matrix_of
from .system import System, terms_of_degree

Frame = list[list[fmpq]]  # New coordinates by rows, over the system's axes.

THIN = fmpq(1, 8)  # A form lies askew if a pivot keeps less than this share of its diagonal entry.
MOST_FRAMES = 3
MOST_AXES = 8


def frames_of(system: System) -> list[Frame | None]:
    """The frames to try, the likeliest first. None stands for the states themselves.

    A thin level set costs many cells. A fact that is flat along a slanted line cannot be settled at all
    until that line is an axis.
    """
    if len(system.axes) > MOST_AXES:
        return [None]
    first: list[Frame | None] = []
    later: list[Frame | None] = []
    for fact in system.facts:
        ring, images = fact.poly.context(), list(fact.poly.context().gens())
        for wave in system.waves:
            kind, angle = system.atom(wave)
            images[wave] = terms_of_degree(angle, 1) if is_sine(kind) else ring.constant(1)
        low = terms_of_degree(fact.poly, 0, 1, 2, 3).compose(*images)
        linear, quadratic = terms_of_degree(low, 1), terms_of_degree(low, 2)
        if constant_of(low) > 0:
            first.append(_straightening(system, -quadratic))
        elif constant_of(low) == 0:
            later.append(_straightening(system, -quadratic if linear.is_zero() else linear**2))
    frames: list[Frame | None] = []
    for frame in [*filter(None, first), None, *later]:
        if frame not in frames:
            frames.append(frame)
    return frames[:MOST_FRAMES]


def _straightening(system: System, form: Poly) -> Frame | None:
    """Complete the squares of a quadratic form, if it is thin and lies askew."""
    axes = system.axes
    matrix = matrix_of(form, axes)
    diagonal = [matrix[i][i] for i in range(len(axes))]
    rows = [[fmpq(int(i == j)) for j in range(len(axes))] for i in range(len(axes))]
    # The states inside sines come last, where they mix with the fewest others.
    in_angles = variables_of([system.atom(wave).argument for wave in system.waves])
    order, is_thin = sorted(range(len(axes)), key=lambda i: axes[i] in in_angles), False
    for position, i in enumerate(order):
        is_thin |= 0 <= matrix[i][i] < THIN * diagonal[i]
        for j in order[position + 1 :] if matrix[i][i] > 0 else ():
            rows[i][j] = matrix[i][j] / matrix[i][i]
            matrix[j] = [a - rows[i][j] * b for a, b in zip(matrix[j], matrix[i], strict=True)]
    return rows if is_thin else None
