"""A panic within Clarabel is a failed solve, and nothing worse."""

import clarabel
import numpy as np
import pytest

from clfcert.numeric import margin
from clfcert.numeric.clock import Clock
from clfcert.numeric.conic import Columns, minimise
from tests.clfcert.numeric.test_margin import is_it_a_square


def least_above_two():
    return minimise(np.ones(1), -np.ones((1, 1)), np.array([-2.0]), Clock())


def test_a_panic_is_a_failed_solve(monkeypatch):
    assert least_above_two() == pytest.approx([2])
    build = Columns.of_entries

    def with_rows_out_of_range(shape, rows, *rest):  # Rust panics at such an index.
        return build(shape, rows + 1000, *rest)

    monkeypatch.setattr(Columns, "of_entries", with_rows_out_of_range)
    assert least_above_two() is None
    assert margin.widest(is_it_a_square([2, -2, 1]), 3, Clock()) is None


def test_an_interruption_is_not_taken_for_a_panic(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(clarabel, "DefaultSolver", interrupt)
    with pytest.raises(KeyboardInterrupt):
        least_above_two()
