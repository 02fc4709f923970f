"""Branch and bound: the goal holds once every cell of every chart is shown to hold no counterexample."""

from collections import deque
from collections.abc import Iterable

from flint import fmpq

from ..report import Counterexample, Status
from .answers import HOLDS, Answer, Steps, ensure, refuted, unknown
from .cells import Cell, Corner
from .charts import Chart, TooLarge, charts_of
from .frames import frames_of
from .poles import pole_near
from .system import System

FINEST = fmpq(2) ** -160
MOST_BLOW_UPS = 14
MOST_UNSETTLED = 8
BROAD = 200  # With more cells waiting than this, go depth first, which bounds the memory.
POLE_HUNTS = {4**k for k in range(2, 15)}  # After so many probes. The cells that last lie around the poles.
FIRST_TURNS = 600
LATER_TURNS = {0: 100, 2: 60, 6: 6}  # By the order of the waves, which makes a step dearer.


def decide(system: System) -> Steps[Answer]:
    """Run one search for each frame and order of the waves, by turns. The first gets the most."""
    moving = sum(not system.atom(wave).argument.is_constant() for wave in system.waves)
    # A higher order sees through more cancellation at the centre, but each wave then adds more degrees.
    orders, frames = (2,) if not system.waves else (2, 6) if moving <= 2 else (0, 2, 6), frames_of(system)
    searches = [(o, _Search(system).run(charts_of(system, o, frame))) for o in orders for frame in frames]
    answer = unknown("too many variables, or too high a degree")
    while searches:
        for rank, (order, search) in enumerate(searches):
            try:
                for _ in range(LATER_TURNS[order] if rank else FIRST_TURNS):
                    yield next(search)
                continue
            except TooLarge:
                pass
            except StopIteration as stop:
                answer = stop.value
            if answer.status is not Status.UNKNOWN:
                return answer
            del searches[rank]
            break
    return answer


class _Search:
    def __init__(self, system: System) -> None:
        self.system = system
        self.waiting: deque[Cell] = deque()
        self.unsettled = 0
        self.probes = 0

    def run(self, charts: Iterable[Chart]) -> Steps[Answer]:
        chart = None
        for chart in charts:
            yield from self.add([Cell.of(chart)])
            if (found := (yield from self.work(until=BROAD))) is not None:
                return refuted(found)
        ensure(chart is not None, "some chart covers the box")
        if (found := (yield from self.work(until=0))) is not None:
            return refuted(found)
        if self.unsettled or self.waiting:
            return unknown("the inequality has no margin, or too little, at some point", touches=True)
        return HOLDS

    def add(self, cells: Iterable[Cell]) -> Steps[list[Cell]]:
        kept = []
        for cell in cells:
            if not cell.is_empty():
                kept.append(cell)
            yield
        self.waiting += kept
        return kept

    def work(self, until: int) -> Steps[Counterexample | None]:
        while len(self.waiting) > until and self.unsettled < MOST_UNSETTLED:
            cell = self.waiting.pop() if len(self.waiting) > BROAD else self.waiting.popleft()
            violating, touching = cell.suspect_corners()
            if (found := (yield from self.probe(cell, violating))) is not None:
                return found
            if touching and not violating:
                yield from self.blow_up(cell, touching[0])
            else:
                yield from self.split(cell)
        return None

    def probe(self, cell: Cell, corners: list[Corner]) -> Steps[Counterexample | None]:
        """Try suspect points. A corner may map to the point that was blown up, so try just inside it too."""

        def point(corner: Corner, inset: fmpq) -> list[fmpq]:
            return cell.chart.point(cell.coordinates(corner, inset))

        if (found := self.system.test(cell.chart.point(cell.likeliest()))) is not None:
            return found
        for corner in corners[:2]:
            for inset in [fmpq(0), *(fmpq(2) ** -(2**k) for k in range(12))]:
                if (found := self.system.test(point(corner, inset))) is not None:
                    return found
                yield
        self.probes += 1
        if self.system.judge.seeks_a_zero and self.probes in POLE_HUNTS:
            start = self.system.point_at(cell.chart.point(cell.likeliest()))
            if (found := (yield from pole_near(self.system.judge, start))) is not None:
                return found
        if self.system.judge.seeks_a_zero and len(cell.bounds) == 2:  # Only its two halves are in doubt.
            values = {corner: cell.bounds[0].values[index] for corner, index in cell.grid.corners.items()}
            ends = (pick(values, key=values.__getitem__) for pick in (min, max))
            return self.system.judge.between(*(self.system.point_at(point(end, fmpq(0))) for end in ends))
        return None

    def blow_up(self, cell: Cell, corner: Corner) -> Steps[None]:
        if cell.chart.blow_ups >= MOST_BLOW_UPS:
            self.unsettled += 1
        else:
            yield from self.add(map(Cell.of, cell.seen_from(corner).blown_up()))

    def split(self, cell: Cell) -> Steps[None]:
        axis, is_loose = cell.best_axis()
        if is_loose and not cell.is_fresh:
            yield from self.add([cell.refreshed()])
        elif axis is None or cell.extent[axis] <= FINEST:
            self.unsettled += 1
        else:
            halves = cell.halves(axis)
            kept = yield from self.add(map(Cell.refreshed, halves) if is_loose else halves)
            # Cutting off an empty half costs nothing, so it may go on for long without starving other axes.
            for half in kept if len(kept) == 2 else ():
                half.ages = [0 if i == axis else age + 1 for i, age in enumerate(cell.ages)]
