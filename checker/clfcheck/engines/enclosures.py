"""Branch and bound in ball arithmetic, for goals with functions that the charts cannot take."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, product

from flint import arb, fmpq
from flint import fmpq_mpoly as Poly

from ..core.algebra import constant_of
from ..core.balls import Balls, precision
from ..core.goals import Fact, Goal, Sign
from ..core.model import Model
from ..core.problem import Interval
from .answers import HOLDS, Answer, Steps, refuted, unknown
from .boxes import involved, variables_of
from .counterexamples import Judge
from .system import confined

MOST_HALVINGS = 90  # Of each side.
MOST_UNSETTLED, MOST_CORNERS = 8, 64
BROAD = 2000  # With more cells waiting than this, go depth first, which bounds the memory.
Cell = dict[int, Interval]


def decide(goal: Goal, model: Model) -> Steps[Answer]:
    (box, facts), judge = confined(goal, model), Judge(goal, model)
    origin = [min(max(c, low), high) for c, (low, high) in zip(model.algebra.center, box, strict=True)]
    used = involved([fact.poly for fact in facts], model)
    whole = {i: side for i, side in enumerate(box) if i in used and side.low < side.high}
    tests = [_Test(model, fact, dict(enumerate(origin)), list(whole)) for fact in reversed(facts)]

    def point(values: Sequence[fmpq]) -> list[fmpq]:
        return list((dict(enumerate(origin)) | dict(zip(whole, values, strict=True))).values())

    corners = list(map(point, islice(product(*whole.values()), MOST_CORNERS)))
    for start in [origin, *corners, *_thin_places(model, origin, corners[:4])]:
        if (found := judge.at(start) or judge.between(origin, start)) is not None:
            return refuted(found)
        yield
    waiting, unsettled = deque([(whole, 0)]), 0
    while waiting and unsettled < MOST_UNSETTLED:
        yield
        model.algebra.budget.work = 0  # The scheduler's clock is the limit here.
        cell, depth = waiting.pop() if len(waiting) > BROAD else waiting.popleft()
        with precision(256):
            if any(test.fails_on(cell) for test in tests):
                continue
        middle = point([(low + high) / 2 for low, high in cell.values()])
        if (found := judge.at(middle) or judge.between(origin, middle)) is not None:
            return refuted(found)
        if depth == MOST_HALVINGS * len(cell):
            unsettled += 1
            continue
        i, (low, high) = list(cell.items())[depth % len(cell)]
        waiting += [
            (cell | {i: Interval(*half)}, depth + 1) for half in ((low, middle[i]), (middle[i], high))
        ]
    return (
        unknown("the inequality has no margin, or too little, at some point", touches=True)
        if unsettled
        else HOLDS
    )


def _thin_places(model: Model, origin: list[fmpq], corners: list[list[fmpq]]) -> Iterator[list[fmpq]]:
    """Where a claim may fail on too little for bisection to find: close to the origin, and at a kink."""
    for corner, k in product(corners, (8, 32, 128)):
        yield [c + (x - c) / 2**k for c, x in zip(origin, corner, strict=True)]
    for kind, argument in model.atoms:
        if (
            kind == "abs"
            and argument.total_degree() == 1
            and (used := variables_of([argument]))[-1] < len(origin)
        ):
            step = argument(*origin, *[fmpq(0)] * len(model.atoms)) / constant_of(
                argument.derivative(used[0])
            )
            yield [c - step * int(i == used[0]) for i, c in enumerate(origin)]


class _Test:
    """Shows that a fact is false on a cell. As in the core, a sign is held at each value that it takes."""

    def __init__(self, model: Model, fact: Fact, origin: dict[int, fmpq], axes: list[int]) -> None:
        self.fact, self.origin, self.balls = fact, origin, Balls(model.algebra, origin)
        self.signs, one = model.signs_in(fact.poly), model.ring.constant(1)
        self.slopes = {i: model.along(fact.poly, {i: one}) for i in axes}
        # If the fact is sum y_i F_i > 0 and each F_i vanishes at the origin, it is y' M y > 0 for some
        # matrix M of their slopes. That settles cells about the origin, where no margin is left.
        rest, factors = fact.poly, []
        for i in axes:
            lower = rest.subs({i: origin[i]})
            factors.append((rest - lower) / (model.ring.gen(i) - origin[i]))
            rest = lower
        is_flat = fact.sign is Sign.POSITIVE and not rest and not any(model.at(F, origin) for F in factors)
        self.matrix = [[model.along(F, {i: one}) for i in axes] for F in factors] if is_flat else None

    def on(self, values: dict[int, arb]) -> Callable[[Poly], arb]:
        return self.balls.on(dict.fromkeys(self.origin, arb(0)) | values)

    def fails_on(self, cell: Cell) -> bool:
        offsets = {
            i: arb(low - self.origin[i]).union(arb(high - self.origin[i])) for i, (low, high) in cell.items()
        }
        on, (poly, sign) = self.on(offsets), self.fact
        if not (whole := on(poly)).is_finite():
            return False
        held = {i: on(atom) for i, atom in self.signs.items()}
        middle = self.on({i: y.mid() for i, y in offsets.items()} | held)(poly)
        mean = sum((on(self.slopes[i]) * (y - y.mid()) for i, y in offsets.items()), middle)
        for value in (whole, mean):
            if value < 0 or (sign is Sign.POSITIVE and value <= 0) or (sign is Sign.ZERO and value > 0):
                return True
        hull = self.on({i: y.union(0) for i, y in offsets.items()})
        if self.matrix is None or not hull(poly).is_finite():
            return False
        return _is_negative_definite([[hull(entry) for entry in row] for row in self.matrix])


def _is_negative_definite(M: list[list[arb]]) -> bool:
    """Of every matrix in the balls, by the pivots of its symmetric part."""
    rows = [[-M[i][j] - M[j][i] for j in range(len(M))] for i in range(len(M))]
    while rows:
        (pivot, *top), *others = rows
        if not pivot > 0:
            return False
        rows = [
            [entry - first * above / pivot for entry, above in zip(row, top, strict=True)]
            for first, *row in others
        ]
    return True
