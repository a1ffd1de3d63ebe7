import json

import pytest

import tou_env
from tests.helpers import RULES, small
from tests.plain import market_of

QUIET = market_of([2], (0, 0, 1, 1.0, 1.0), name="quiet")
BUSY = market_of([2], (0, 0, 1, 1.0, 1.0, 2), (0, 0, 1, 9.0, 1.0, 3), name="busy")


def test_prices_come_from_the_forecast_and_jobs_from_the_actual_market(tou, tmp_path):
    QUIET.save(tmp_path / "quiet.json")
    BUSY.save(tmp_path / "busy.json")

    def stress(forecast, actual):
        flags = ["--mechanism", "lp-posted", "--adversary", "low-value-first", "--epsilon", 0, "--record", tmp_path]
        (result,) = tou("stress", tmp_path / forecast, "--actual", tmp_path / actual, *flags, "--json").json["results"]
        record = tmp_path / "lp-posted_low-value-first_0000.json"
        assert tou("replay", record).status == 0
        return json.loads(record.read_text())["prices"], result["welfare"], result["optimum"]

    assert stress("quiet.json", "busy.json") == ([0], 2, 18)
    assert stress("busy.json", "quiet.json") == ([9], 0, 1)


def test_a_demand_scale_leaves_the_prices_alone():
    market = market_of([4], (0, 0, 1, 1.0, 1.0, 2), (0, 0, 1, 9.0, 1.0))
    (result,) = tou_env.stress(market, "lp-posted", "low-value-first", demand_scale=2).results
    assert (result.welfare, result.revenue, result.optimum) == (4, 0, 20)
    (result,) = tou_env.stress(market, "lp-posted", "random", demand_scale=0.5, episodes=300).results
    assert result.optimum == pytest.approx(5.5, rel=0.15)


def test_the_right_forecast_changes_nothing():
    market, policies = small(max_length=2), ["block", "newsvendor", "resolve"]
    plain = tou_env.stress(market, policies, RULES, episodes=2)
    assert tou_env.stress(market, policies, RULES, episodes=2, actual=market.to_dict()).results == plain.results


def test_every_policy_sells_to_jobs_that_it_never_expected():
    forecast = market_of([2, 2], (0, 1, 1, 3.0, 0.5, 6), period=2)
    actual = market_of([2, 2], (1, 5, 1, 8.0, 1.0), period=2, repeats=3)
    policies = ["lp-posted", "free", "flat", "balanced", "newsvendor", "surge", "resolve"]
    results = tou_env.stress(forecast, policies, "random", episodes=1, actual=actual).results
    assert [result.welfare for result in results] == [24] * len(policies)


@pytest.mark.parametrize(("flags", "message"), [(["--actual", "day"], "same slots"), (["--demand-scale", -1], "scale")])
def test_bad_forecasts(tou, flags, message):
    run = tou("stress", "toy", *flags)
    assert run.status == 2 and message in run.err
