import pytest


@pytest.fixture(params=["simplex", "interior", "flow"])
def solver(request, monkeypatch):
    """Let each method have the first try, as on markets of its own size. The flow takes only unit-length jobs."""
    monkeypatch.setattr("tou_env.pricing.solvers.choice.simplex_is_quick", lambda *_: request.param != "interior")
    monkeypatch.setattr("tou_env.pricing.solvers.choice._FLOW_FROM", 0 if request.param == "flow" else float("inf"))
    return request.param
