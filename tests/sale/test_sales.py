"""The clock, price tables and widths, against the plain Python model."""

import math
from dataclasses import replace
from itertools import product

import gymnasium as gym
import numpy as np
import pytest

from tests import plain
from tests.plain import TableInPython, market_of, random_market, random_table, wide_market
from tou_env import Order, observation_tables
from tou_env.adversaries import rules
from tou_env.kit import Prices, make_menu
from tou_env.pricing.table import PriceTable
from tou_env.sale.allocation import NONE, choose
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import build_menu
from tou_env.sale.play import play_order, sales
from tou_env.sale.stock import price_of, take


def with_table(market, seed):
    """The market at an even capacity, and a random table for it."""
    prices, capacity = random_table(market, seed)
    return replace(market, capacity=capacity), PriceTable(prices, capacity)


def assert_sells_as_plain_python(episode, seed):
    order = rules.random(episode, np.random.default_rng(seed))
    outcome = play_order(episode, order)
    expected = plain.welfare_of(episode, np.repeat(order.rows, order.counts))
    assert (outcome.welfare, outcome.revenue) == pytest.approx(expected)
    return order


@pytest.mark.parametrize("mechanism", ["lp-posted", "free", [0.1, 0.0, 0.3, 0.1, 0.0, 0.7]])
def test_wide_jobs_are_sold_as_in_plain_python(mechanism):
    for seed in range(150):
        market = wide_market(seed, periodic=seed % 5 == 0)
        menu = make_menu(market, mechanism if isinstance(mechanism, str) else mechanism[: market.slots])
        assert_sells_as_plain_python(draw_episode(menu, seed), seed)


@pytest.mark.parametrize("make_market", [random_market, wide_market])
def test_a_table_sells_as_plain_python_and_as_its_twin(make_market):
    for seed in range(150):
        market, table = with_table(make_market(seed, periodic=seed % 5 == 0), seed)
        lead = [None, 0, 1][seed % 3]
        episode = draw_episode(make_menu(market, table, lead=lead), seed)
        order = assert_sells_as_plain_python(episode, seed)
        twin = draw_episode(make_menu(market, TableInPython(table.prices), lead=lead), seed)
        assert list(sales(twin, order)) == list(sales(episode, order))


def test_the_clock_is_the_earliest_start_of_the_jobs_yet_to_come():
    asked = []

    class Watching:
        def prices(self, room, arrived, now):
            asked.append((arrived, now))
            return np.zeros(4)

    market = market_of([9] * 4, *[(start, start, 1, 1.0, 1.0) for start in range(4)])
    episode = draw_episode(make_menu(market, Watching), 0)
    asked.clear()
    play_order(episode, Order(np.array([2, 0, 3, 1]), np.ones(4, np.int64)))
    assert asked == [(0, 0), (1, 0), (2, 1), (3, 1)]


@pytest.mark.parametrize("kind", ["table", "twin", "widths"])
def test_an_episode_and_its_order_played_whole_agree(kind):
    for seed in range(40):
        market, table = with_table(wide_market(seed) if seed % 2 or kind == "widths" else random_market(seed), seed)
        mechanism = {"table": table, "twin": TableInPython(table.prices), "widths": "lp-posted"}[kind]
        settings = {"market": market, "mechanism": mechanism, "lead": [None, 0, 1][seed % 3]}
        env, rng = (
            gym.make("TimeOfUse-v0", **settings, reward=["loss", "shaped"][seed % 4 // 2]),
            np.random.default_rng(seed),
        )
        observation, info = env.reset(seed=seed)
        episode, rows, done = draw_episode(make_menu(**settings), seed), [], False
        while len(episode.rows) and not done:
            seen = observation_tables(observation)
            assert ("width" in seen.rows.dtype.names) == market.has_widths
            assert ("now" in seen.market.dtype.names) == (kind != "widths")
            if kind != "widths":
                assert seen.market["now"] == seen.rows["start"][seen.rows["waiting"] > 0].min()
            rows.append(rng.choice(np.flatnonzero(info["action_mask"])))
            observation, _, done, _, info = env.step(rows[-1])
        if done:
            whole = play_order(episode, Order.completed(episode, np.array(rows), np.ones(len(rows), np.int64)))
            assert (info["welfare"], info["revenue"]) == pytest.approx((whole.welfare, whole.revenue))


def test_between_two_levels_a_price_changes_by_equal_factors_or_amounts():
    market = market_of([4], (0, 0, 1, 99.0, 1.0, 4))
    for levels, paid in ([16, 1], [1, 2, 4, 8]), ([8, 0], [0, 2, 4, 6]):
        episode = draw_episode(make_menu(market, PriceTable(np.array([[levels]]), market.capacity)), 0)
        assert [price for *_, price in sales(episode, Order(np.array([0]), np.array([4])))] == pytest.approx(paid)
    episode = draw_episode(make_menu(market, Prices(np.ones(1), growth=2.0)), 0)
    revenue = play_order(episode, Order(np.array([0]), np.array([4]))).revenue
    assert revenue == pytest.approx(sum(math.exp(2 * sold / 4) for sold in range(4)))


def test_a_slot_that_is_closed_by_a_huge_price_does_not_blur_the_others():
    market = market_of([1] * 4, (0, 3, 1, 5.0, 1.0))
    prices = np.array([1e18, 2.0, 1.0, 3.0])[:, None, None]
    episode = draw_episode(make_menu(market, PriceTable(prices, market.capacity)), 0)
    assert play_order(episode, Order(np.array([0]), np.array([1]))).revenue == 1


def test_under_a_table_no_job_gains_by_lying_about_its_value_length_or_deadline():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        market, table = with_table(random_market(seed), seed)
        slots = range(market.slots)
        claims = product(slots, slots, range(1, 4), [0.05, 0.35, 0.75, 9.5])
        reports = market_of(market.capacity.tolist(), *[(*job, 1.0) for job in claims if job[0] + job[2] <= job[1] + 1])
        menu = build_menu(reports, Prices.from_table(table))
        stock, cohorts = menu.resources.copy(), menu.cohorts
        for slot in slots:
            take(stock, slot, 1, rng.integers(stock["room"][slot] + 1))
        got = np.zeros((len(cohorts), 3))  # start, length, price
        for cohort, line in zip(cohorts, got, strict=True):
            if (option := choose(cohort, menu.options, stock, 0, menu.table, cohort["start"])) != NONE:
                first = menu.options["resource"][option]
                line[:] = first, cohort["length"], price_of(cohort, stock, first)
        for index, true in enumerate(cohorts):
            useful = (got[:, 1] >= true["length"]) & (got[:, 0] + true["length"] <= true["deadline"] + 1)
            utility = true["value"] * useful - got[:, 2]
            assert utility[index] >= utility[cohorts["start"] == true["start"]].max() - 1e-9


def test_earliest_enters_at_the_first_of_the_cheapest_starts():
    market = market_of([1] * 4, (0, 3, 1, 5.0, 1.0))
    assert make_menu(market, Prices(np.array([2.0, 1, 1, 1]), earliest=True)).cohorts["entry"].tolist() == [1]
