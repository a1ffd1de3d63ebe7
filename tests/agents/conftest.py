import pytest


@pytest.fixture
def few_checks(monkeypatch):
    """Training otherwise plays 32 episodes at each checkpoint."""
    monkeypatch.setattr("agents.training.train._VALIDATION", 2)
