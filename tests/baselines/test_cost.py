"""Policies that know what the slots cost."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import baselines
import tou_env
from tests.baselines.test_catalogue import ODD_MARKETS
from tests.helpers import small
from tests.plain import market_of, random_market, wide_market
from tests.pricing.conftest import solver  # noqa: F401
from tou_env import InputError, Order
from tou_env.kit import draw_episode, expected_lp, make_menu
from tou_env.pricing.mechanism import set_prices
from tou_env.sale.play import sales

BLOCKS = ["block", "block-paper", "block-own-length", "block-fitted"]
POLICIES = ["lp-posted", *BLOCKS, "flat", "balanced", "newsvendor", "surge", "resolve", "sign"]


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr("tou_env.studies.tuning.blocks._MOST_DAYS", 100)
    monkeypatch.setattr("tou_env.studies.tuning.blocks._PATIENCE", 20)


def placements(market, cost):
    """For each job type and start that it fits: the type, its net value, and the units that it takes of each slot."""
    for job, (start, length, width) in enumerate(zip(market.start, market.length, market.width, strict=True)):
        for first in range(start, market.last_start[job] + 1):
            units = width * np.bincount(np.arange(first, first + length) % market.slots, minlength=market.slots)
            if width <= np.maximum(market.capacity, 1)[units > 0].min():
                yield job, market.value[job] - units @ cost, units


@pytest.mark.usefixtures("solver")
@pytest.mark.parametrize("make", [random_market, wide_market, small])
def test_the_lp_has_the_value_of_an_independent_one_and_its_prices_are_optimal_duals(make):
    for seed in range(12):
        market, rng = make(seed), np.random.default_rng(seed)
        worth = market.value / (market.length * market.width)
        cost = rng.choice([0, *worth, *rng.normal(1, 2, 6)], market.slots)  # ties, and negative costs
        job, net, units = map(np.array, zip(*placements(market, cost), strict=True))
        rows = np.vstack([units.T, job == np.arange(len(worth))[:, None]])
        best = -linprog(-net, rows, np.append(0.9 * market.capacity, market.expected)).fun

        prices = expected_lp(market, 0.1, cost)
        premium, surplus = prices.per_slot - cost, np.zeros(len(worth))
        np.maximum.at(surplus, job, net - units @ premium)
        assert premium.min() >= 0 and prices.lp_value == pytest.approx(best, abs=1e-7)
        assert 0.9 * market.capacity @ premium + market.expected @ surplus == pytest.approx(best, abs=1e-7)
        make_menu(market, prices)  # which refuses an entry that is not among a job's cheapest


def net_welfare(market, prices, cost, episodes=30):
    """The mean in random order. No job may pay less than its slots cost."""
    menu, total = make_menu(market, prices), 0.0
    cost = np.resize(cost, market.horizon)
    for number in range(episodes):
        episode = draw_episode(menu, 0, number)
        order = np.random.default_rng(number).permutation(
            np.repeat(np.arange(len(episode.rows)), episode.rows["count"])
        )
        for row, option, paid in sales(episode, Order(order, np.ones_like(order))):
            if option >= 0:
                job, start = episode.rows[row], menu.resources["start"][episode.options["resource"][option]]
                bill = cost[start : start + job["length"]].sum() * job["width"]
                assert prices.name == "unaware" or paid >= bill - 1e-9
                total += job["value"] - bill
    return total / episodes


@pytest.mark.parametrize("name", POLICIES)
def test_knowing_the_cost_pays_and_nothing_sells_below_it(name):
    market, cost = small(max_length=2, capacity=6, load=0.8), np.array([0.5, 0.5, 6, 6, 0.5, 5])
    if name == "flat":  # one price above the dearest slot's cost would give up the cheap slots
        cost = np.full(6, 5.0)
    aware, unaware = set_prices(market, name, options={"cost": cost}), set_prices(market, name)
    assert (aware.per_slot >= cost).all()
    assert net_welfare(market, aware, cost) > net_welfare(market, replace(unaware, name="unaware"), cost)
    assert set_prices(market, name, options={"cost": 0}).per_slot.tolist() == unaware.per_slot.tolist()


@pytest.mark.parametrize("market", ODD_MARKETS.values(), ids=ODD_MARKETS)
def test_odd_markets_are_priced_at_negative_costs_and_at_costs_above_all_values(market):
    for name in POLICIES:
        for cost in (np.resize([-1.5, 0.3], market.slots), 100.0):
            assert (make_menu(market, name, mechanism_options={"cost": cost}).prices.per_slot >= cost).all()


def test_closed_forms():
    market = market_of([4], (0, 0, 1, 2.0, 1.0, 4), (0, 0, 1, 5.0, 1.0, 1), (0, 0, 1, 11.0, 1.0, 1))
    assert baselines.balanced(market, cost=3) == pytest.approx([3 + (2 + 8) / 4 / 2])
    assert baselines.flat(market, cost=3).tolist() == [5]
    assert [baselines.Resolve(market, 0, cost).prices(market.capacity, 0)[0] for cost in (-1, 1, 3)] == [2, 2, 3]
    premium = [2 / math.e * (8 * math.e / 2) ** (sold / 4) for sold in range(5)]
    assert baselines.surge(market, cost=3).table.prices[0, 0, ::-1] - 3 == pytest.approx(premium)


@pytest.mark.parametrize(("cost", "message"), [([1, 2, 3], "3 amounts for 2 slots"), ([1, math.nan], r"cost\[1\]")])
def test_a_bad_cost_gets_one_message(cost, message):
    for name in POLICIES:
        with pytest.raises(InputError, match=message):
            tou_env.stress("toy", name, "random", mechanism_options={"cost": cost})
