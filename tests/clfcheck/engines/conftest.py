import pytest

from clfcheck.engines import portfolio


@pytest.fixture
def brief_second_opinions(monkeypatch):
    """With `all`, an engine that lags behind the others gets a moment only, to keep the tests short."""
    monkeypatch.setattr(portfolio, "FIRST_SLICE", 0.2)
    monkeypatch.setattr(portfolio, "SETTLED_SLICE", 0.2)
