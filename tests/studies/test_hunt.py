import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.stats import binom

from tests.helpers import small
from tests.report.reading import Page
from tou_env import InputError, Market, hunt, load_market, stress
from tou_env.adversaries.exact import exact
from tou_env.kit import Prices, draw_episode, make_menu, try_order
from tou_env.pricing.paper import MECHANISMS, lp_posted
from tou_env.studies.hunting import budget
from tou_env.studies.hunting.attack import count_jobs, worst_welfare
from tou_env.support.plugins import registered

TINY = {"capacity": 3, "slots": 3, "longest": 2, "tries": 12, "episodes": 4}


@pytest.mark.parametrize(("copies", "chance"), [(300, 0.01), (5000, 0.01), (40, 0.9), (4000, 0.6)])
def test_the_draws_are_a_binomials_quantiles(copies, chance):
    points, counts = (np.arange(200)[:, None] + 0.5) / 200, np.zeros((200, 1), np.int64)
    count_jobs(np.array([copies]), np.array([chance]), points, counts)
    assert np.abs(counts - binom.ppf(points, copies, chance)).mean() < 0.2


@pytest.mark.parametrize("lead", [None, 0])
def test_the_quick_adversary_comes_near_the_proven_worst_order_and_never_passes_it(lead):
    menu = make_menu(small(max_length=2), "on-arrival", lead=lead)  # whose first choices are not random
    episodes = [draw_episode(menu, 0, number) for number in range(8)]
    proven = np.array([try_order(each, exact(each, np.random.default_rng(0))).welfare for each in episodes])
    counts = np.array([episode.job_counts for episode in episodes])
    quick = worst_welfare(menu, counts, np.arange(counts.shape[1]), 100)
    assert (quick >= proven - 1e-9).all() and quick.sum() < 1.05 * proven.sum()


def test_on_one_slot_it_finds_the_published_worst_case_of_newsvendor():
    (result,) = hunt(None, "newsvendor", capacity=10, slots=1, tries=30, episodes=400).results
    assert result.loss == pytest.approx(0.258, abs=0.03) and result.proven


def test_it_finds_why_the_paper_needs_blocks():
    found = hunt(against="block", tries=60, episodes=30)
    assert found.gap.low > 0.2 and found.market.longest == 3 and len(found.market.start) <= 5


def test_the_results_are_those_of_stress_on_the_file_written(tou, tmp_path):
    flags = ["--lead", 1, "--seed", 3, "--episodes", 4, "--json"]
    space = ["--capacity", 3, "--slots", 3, "--longest", 2, "--spread", 4, "--tries", 12]
    paths = ["--out", tmp_path / "worst.json", "--report", tmp_path / "page.html"]
    found = tou("hunt", "--mechanism", "free", *space, *flags, *paths).json
    tested = tou("stress", tmp_path / "worst.json", "--mechanism", "free", "--adversary", "exact", *flags).json
    assert found["results"] == tested["results"]
    market = load_market(tmp_path / "worst.json")
    worth = market.value / market.length
    assert market.capacity.tolist() == [3] * 3 and market.longest <= 2 and 1 <= worth.min() <= worth.max() <= 4
    assert [job["expected"] for job in found["jobs"]] == pytest.approx(market.expected)
    assert {"The worst market found for free", "The market's job types"} <= set(Page(tmp_path / "page.html").texts)


@pytest.mark.parametrize(
    "settings", [TINY | {"tries": 240, "slots": 2}, {"market": small(), "tries": 4, "episodes": 2}]
)
def test_the_seed_alone_decides_the_result(settings):
    one, two = (hunt(mechanism="free", workers=workers, **settings) for workers in (1, 2))
    assert one.to_dict() == two.to_dict() and one.market.to_dict() == two.market.to_dict()


def test_a_forecasts_worst_error_is_that_of_a_closed_form(tou, tmp_path):
    """The cheap jobs take slot 0, so more valuable ones there add to the loss. Slot 1 only dilutes the loss."""
    Market("three", [4, 50], [0, 0, 1], [0, 0, 1], [1] * 3, [1.0, 10.0, 5.0], [0.02] * 3, [200, 100, 200]).save(
        forecast := tmp_path / "three.json"
    )
    flags = ["--mechanism", "free", "--episodes", 10, "--json"]
    found = tou("hunt", forecast, "--within", 2, "--tries", 10, "--out", tmp_path / "actual.json", *flags).json
    assert load_market(tmp_path / "actual.json").expected == pytest.approx([8, 4, 2])
    tested = tou("stress", forecast, "--actual", tmp_path / "actual.json", "--adversary", "exact", *flags).json
    assert found["results"] == tested["results"]
    assert found["results"][0]["loss"] > found["on_forecast"][0]["loss"] + 0.2


def test_a_forecast_may_have_a_period_widths_and_sure_jobs(tmp_path):
    market = small(max_length=2)
    market = replace(market, period=6, repeats=2, width=1 + market.start % 2, probability=np.ones(len(market.start)))
    found = hunt(market, "free", against="on-arrival", tries=4, episodes=1, time_limit=1, report=tmp_path / "page.html")
    assert set(np.round(found.market.expected / market.expected, 6)) <= {0.666667, 1, 1.5}
    assert any("come more often" in text for text in Page(tmp_path / "page.html").pictures)


class Rising:
    def prices(self, room, arrived):
        return 3.0 - room


def backfilling(market):
    return Prices(np.ones(market.slots), backfill=True)


@pytest.mark.parametrize("mechanism", ["surge", Rising, backfilling, [1.0, 2.0, 1.0], partial(lp_posted, epsilon=0.3)])
def test_every_kind_of_policy_can_be_hunted(mechanism):
    found = hunt(None, mechanism, **TINY | {"tries": 4, "episodes": 1})
    (result,) = found.results
    assert stress(found.market, mechanism, result.adversary, episodes=1).results[0].welfare == result.welfare


def test_the_work_of_our_policies_is_planned_without_a_clock():
    assert {*MECHANISMS, *registered("tou_env.mechanisms")} <= set(budget.PRICING_SECONDS)


def test_a_slow_policy_gets_fewer_tries(monkeypatch, caplog):
    def slow(market):
        time.sleep(0.04)
        return [0.0] * market.slots

    monkeypatch.setattr(budget, "_SEARCH_SECONDS", 0.2)
    assert hunt(None, slow, **TINY | {"tries": None}).search["tries"] <= 5
    assert "fewer markets are tried" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"capacity": 0}, "no job fits"),
        ({"slots": 2, "longest": 3}, "no job of length 3 fits"),
        ({"market": replace(small(), capacity=np.zeros(6))}, "no job of any value fits"),
        ({"market": replace(small(), width=np.full(14, 4))}, "no job of any value fits"),
        ({"spread": 0.5}, "spread must be at least 1"),
        ({"within": 2}, "give a market"),
        ({"market": "toy", "within": 0.5}, "within must be at least 1"),
        ({"market": "toy", "slots": 3}, "slots is for a hunt without a market"),
        ({"against": "lp-posted"}, "more than one mechanism"),
        ({"mechanism": lambda market: 1 / 0}, "ZeroDivisionError"),
    ],
)
def test_bad_input_gets_one_message(arguments, message):
    with pytest.raises(InputError, match=message):
        hunt(**arguments)
