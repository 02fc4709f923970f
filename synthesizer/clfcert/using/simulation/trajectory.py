"""The record of one closed-loop run."""

import csv
import io
import os
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from clfcert.numeric import Array
from clfcert.storage import write_atomically
from clfcheck.terminal import printable

Ending = Literal["finished", "left the domain", "step limit", "integrator failed"]


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One row for each step of the integrator. A switch gives two rows with the same time.

    `arrival_time` is when V first reached `arrival_level`, if it did, and `arrival_bound` is the
    certified bound on it, which is None for a start outside the basin.
    """

    controller: str
    state_names: tuple[str, ...]
    input_names: tuple[str, ...]
    time: Array = field(repr=False)
    states: Array = field(repr=False)
    inputs: Array = field(repr=False)
    modes: Array = field(repr=False)
    V: Array = field(repr=False)
    switch_times: Array = field(repr=False)
    starts_in_basin: bool
    arrival_level: float
    arrival_time: float | None
    arrival_bound: float | None
    ending: Ending

    @property
    def gaps(self) -> Array:
        """The times between one switch and the next."""
        return np.diff(self.switch_times)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rows as CSV: time, the states, the inputs, mode and V."""
        names = [*self.state_names, *self.input_names]
        time, mode, value = (_unused(word, names) for word in ("time", "mode", "V"))
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_plain_cell, [time, *names, mode, value]))
        numbers = np.column_stack([self.time, self.states, self.inputs]).tolist()
        rows = zip(numbers, self.modes, self.V.tolist(), strict=True)
        writer.writerows([*row, _plain_cell(name), V] for row, name, V in rows)
        write_atomically(path, text.getvalue().encode())


def _unused(word: str, names: list[str]) -> str:
    return _unused(word + "_", names) if word in names else word


def _plain_cell(text: str) -> str:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe comes first."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
