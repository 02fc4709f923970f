"""What a section reports, and how that reads in Markdown."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, zip_longest

from .bench import Run

COST_HEADINGS = ("Wall s", "CPU s", "MB", "Iterations", "Bytes", "Basin share", "Dwell time")


@dataclass(frozen=True)
class Target:
    statement: str
    figure: str
    is_met: bool


@dataclass
class Findings:
    """Paragraphs of Markdown: the command prints `blocks` and `summary`, and the docs get only the summary.

    A skipped section has none, and leaves the docs as they are.
    """

    blocks: list[str] = field(default_factory=list)
    summary: list[str] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)

    def target(self, statement: str, figure: str, is_met: bool) -> None:
        self.targets.append(Target(statement, figure, bool(is_met)))

    def all_of(self, statement: str, outcomes: dict[str, bool]) -> None:
        missed = [name for name, is_met in outcomes.items() if not is_met]
        figure = f"{len(outcomes) - len(missed)} of {len(outcomes)}"
        self.target(
            statement, figure + f"; not {', '.join(missed)}" * bool(missed), bool(outcomes) and not missed
        )

    def within(
        self, statement: str, runs: Sequence[Run], seconds: float, megabytes: float | None = None
    ) -> None:
        """Every run must succeed inside the bounds. The figure is that of the worst."""
        slowest, largest = max(runs, key=lambda run: run.seconds), max(run.megabytes for run in runs)
        figure = f"{time_of(slowest, ' s')}" + f", {largest:.0f} MB" * (megabytes is not None)
        failures = sum(not run.succeeded for run in runs)
        is_met = not failures and slowest.seconds < seconds and (megabytes is None or largest < megabytes)
        self.target(statement, figure + f"; {failures} failed" * bool(failures), is_met)

    def markdown(self) -> str:
        sentences = [block for block in self.summary if not block.startswith("|")]  # Its tables are abridged.
        return "\n\n".join(self.blocks + sentences + [target_table(self.targets)] * bool(self.targets))


def target_table(targets: Iterable[Target]) -> str:
    rows = [(t.statement, t.figure, "met" if t.is_met else "**missed**") for t in targets]
    return table(("Target", "Figure", "Result"), rows, text_columns=3)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    rule = "|" + "---|" * text_columns + "--:|" * (len(headings) - text_columns)
    head, *body = (f"| {' | '.join(map(cell, row))} |" for row in (headings, *rows))
    return "\n".join([head, rule, *body])


def folded(headings: Sequence[str], rows: Sequence[Sequence[object]], across: int) -> str:
    """A long table, cut into parts that stand side by side."""
    height = math.ceil(len(rows) / across)
    parts = [rows[start : start + height] for start in range(0, len(rows), height)]
    lines = zip_longest(*parts, fillvalue=[None] * len(headings))
    return table([*headings] * len(parts), ([*chain(*line)] for line in lines), len(headings) * len(parts))


def turned(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """A table with a column for each row."""
    first, *rest = zip(headings, *rows, strict=True)
    return table(first, rest)


def span(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return f"{cell(ordered[0])} to {cell(ordered[-1])}" if ordered else "none"


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return "" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


def time_of(run: Run, unit: str = "") -> str:
    return cell(float(run.seconds)) + unit + " (time-out)" * run.timed_out


def costs_of(run: Run) -> list[object]:
    """The cells under COST_HEADINGS."""
    made = [run.iterations, run.certificate_bytes, run.basin_share, run.dwell_time]
    return [time_of(run), run.cpu, round(run.megabytes), *made]
