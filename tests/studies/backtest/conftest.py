import pytest


@pytest.fixture
def values_as_assumed(monkeypatch):
    """Skip playing the days again with other values, which is half of a small backtest's time."""
    monkeypatch.setattr("tou_env.studies.backtest.run.with_other_values", lambda *_: {})
