from contextlib import closing
from types import SimpleNamespace

import pytest

from clfcheck.engines import portfolio
from clfcheck.engines.smt import Solver


@pytest.fixture(scope="session")
def z3():
    """One child process for many tests: starting it costs more than most queries."""
    with closing(Solver(float("inf"))) as solver:
        yield solver


@pytest.fixture
def brief_second_opinions(monkeypatch, z3):
    """With `all`, an engine that lags behind the others gets a moment only, to keep the tests short."""
    monkeypatch.setattr(portfolio, "FIRST_SLICE", 0.2)
    monkeypatch.setattr(portfolio, "SETTLED_SLICE", 0.2)
    monkeypatch.setattr(portfolio, "Solver", lambda _: SimpleNamespace(decide=z3.decide, close=lambda: None))
