import pytest

from tou_env.adversaries import rules


@pytest.fixture
def no_head_start(monkeypatch):
    """Otherwise the search finds the worst order of a small case, and the solver has only to agree."""
    monkeypatch.setattr("tou_env.adversaries.exact.anneal", lambda episode, rng, effort: rules.random(episode, rng))


@pytest.fixture(params=[False, True], ids=["slots", "stretches"])
def either_way(request, monkeypatch):
    """Cases small enough for brute force have no long jobs, so the method for those has to be asked for."""
    monkeypatch.setattr("tou_env.adversaries.exact.has_long_jobs", lambda episode: request.param)
