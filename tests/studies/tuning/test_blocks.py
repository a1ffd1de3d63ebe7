"""`block-fitted`, against the plain model."""

from itertools import product

import numpy as np
import pytest

from baselines import block, block_fitted
from tests.plain import Seller, market_of, random_market
from tou_env import InputError, generate_market, load_market, stress
from tou_env.sale.make_menu import make_menu
from tou_env.studies.tuning.blocks import random_days


def markets(number):
    for seed in range(number):
        yield random_market(seed, capacity=[3, 8][seed % 2], longest=4, periodic=seed % 3 == 0)


def seller_of(market, prices):
    return Seller(market.unrolled.capacity, np.resize(prices.per_slot, market.horizon), prices.blocks.tolist())


def test_simulated_days_sell_as_the_plain_model_does():
    for market in markets(20):
        menu = make_menu(market, "block")
        days = random_days(menu, 5, np.random.default_rng(0))
        sellers, jobs = [seller_of(market, menu.prices) for _ in range(5)], menu.cohorts[days.arrivals.cohorts]
        missed = [
            sellers[day].sell(sellers[day].options(*job)) is None
            for day, job in zip(
                days.runs["day"], jobs[["start", "deadline", "length", "value", "entry"]].tolist(), strict=True
            )
        ]
        assert days.missed(menu).tolist() == missed
        assert days.welfare(menu) == pytest.approx(jobs["value"][~np.array(missed, bool)].sum())


def test_simulated_days_hold_the_jobs_that_the_lp_lets_in_and_more_every_fourteenth_day():
    menu = make_menu("day-mixed", "block")
    runs = random_days(menu, 840, np.random.default_rng(0)).runs
    by_day = np.bincount(runs["day"], runs["value"]).reshape(-1, 14) / menu.prices.lp_value
    assert by_day[:, :13].mean() == pytest.approx(1, rel=0.01)
    assert by_day[:, 13].mean() == pytest.approx((2 + 2 + 4) / 3, rel=0.03)


def test_the_blocks_take_each_slot_exactly_and_the_prices_are_those_of_block():
    changed = 0
    for market in markets(20):
        fitted, given = block_fitted(market, tries=15), block(market)
        use = np.zeros(market.horizon, int)
        for start, length, capacity in fitted.blocks.tolist():
            assert capacity >= 0
            use[start : start + length] += capacity
        assert use.tolist() == market.unrolled.capacity.tolist()
        assert np.array_equal(fitted.per_slot, given.per_slot) and not fitted.own_length and not fitted.moving
        changed += not np.array_equal(fitted.blocks, given.blocks)
    assert changed >= 5  # or this would only have tested `block`


def test_no_job_gains_by_misreporting():
    for market in markets(4):
        seller, slots = seller_of(market, block_fitted(market, tries=15)), range(market.horizon)
        reports = product(slots, slots, range(1, market.longest + 1), [0.2, 1.5, 9.5])
        bought = {}
        for start, deadline, length, value in (report for report in reports if report[0] + report[2] <= report[1] + 1):
            on_sale = [
                option for option in seller.options(start, deadline, length, value, start) if seller.room[option[:2]]
            ]
            bought[start, deadline, length, value] = on_sale[0][:3] if on_sale else (-1, 0, 0.0)
        begins, runs, price = np.array(list(bought.values())).T
        for index, (start, deadline, length, value) in enumerate(bought):
            utility = value * ((start <= begins) & (begins + length <= deadline + 1) & (runs >= length)) - price
            assert utility[index] >= utility.max() - 1e-9


def test_it_halves_the_gap_to_shared_slots_on_a_lightly_loaded_market():
    market = generate_market(3, capacity=5, job_types=400, load=0.3, max_length=6, max_slack=8)
    mechanisms = ["lp-posted", "block", "block-fitted"]
    shared, cut, fitted = stress(market, mechanisms, "random", episodes=40, mechanism_options={"tries": 100}).results
    assert cut.loss - shared.loss > 0.05
    assert fitted.loss - shared.loss < 0.5 * (cut.loss - shared.loss)


def test_the_same_market_gets_the_same_blocks():
    first, second = (block_fitted(load_market("day-mixed"), tries=10).blocks for _ in range(2))
    assert np.array_equal(first, second)


@pytest.mark.parametrize(
    "market",
    [
        load_market("day"),
        generate_market(capacity=20_000, max_length=3),
        market_of([2, 2]),
        market_of([2, 2], (0, 1, 2, 1.0, 0.0)),
        market_of([0, 0], (0, 1, 2, 1.0, 0.5)),
    ],
    ids=["unit lengths", "too many jobs to simulate", "no job types", "no demand", "no capacity"],
)
def test_with_nothing_to_fit_it_is_block(market):
    assert np.array_equal(block_fitted(market).blocks, block(market).blocks)


def test_a_bad_number_of_tries_is_refused():
    with pytest.raises(InputError, match="tries"):
        block_fitted(load_market("toy"), tries=-1)
