import pytest


@pytest.fixture
def short_catalogue(monkeypatch):
    """Fewer rivals and shorter searches for them, for tests of what happens around the catalogue."""
    monkeypatch.setattr("tou_env.studies.hardening.catalogue._EPSILONS", (0.0, 0.05, 0.3))
    monkeypatch.setattr("tou_env.studies.hardening.catalogue._FEW_EPSILONS", (0.05,))
    monkeypatch.setattr("tou_env.studies.hardening.catalogue._WITHOUT_EPSILON", ("free",))
    monkeypatch.setattr("tou_env.studies.hardening.fixed._POPULATION", 4)
    monkeypatch.setattr("tou_env.studies.hardening.local_search._BATCHES", 1)
    monkeypatch.setattr("tou_env.studies.hardening.local_search._STEERING_STEPS", 1)
    monkeypatch.setattr("tou_env.studies.tuning.blocks._MOST_DAYS", 20)
    monkeypatch.setattr("tou_env.studies.tuning.blocks._PATIENCE", 5)
    monkeypatch.setattr("tou_env.studies.hardening.task._COHORTS_IN_A_SAMPLE", 100)
