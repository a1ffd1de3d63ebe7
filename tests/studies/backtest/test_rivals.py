"""`on-arrival` and `sign`."""

from itertools import product

import numpy as np
import pytest

import tou_env
from baselines.sign import sign
from tests.plain import market_of
from tests.studies.backtest.logs import date, log_of, stay
from tou_env.kit import Prices
from tou_env.kit.tuning import DrawnDays, menu_for_tables
from tou_env.sale.record import load_record


def test_on_arrival_gives_each_job_its_earliest_start_with_room(tmp_path):
    stays = [stay(14, "08:00", "15:59", hours=2), stay(14, "08:30", "15:59"), stay(14, "09:00", "10:59")]
    log = log_of([stay(day, "12:00", "12:59") for day in range(14)] + stays)
    tou_env.backtest(log, "on-arrival", "logged", capacity=1, split=date(14), record=tmp_path)
    assert load_record(next(tmp_path.iterdir())).arrivals["start"].tolist() == [8, 10, -1]


# Sure jobs with different starts, so that there is one day and one order. Cheap ones come first, and stay.
SURE = market_of([1] * 6, (0, 3, 2, 2.0, 1.0), (1, 1, 1, 6.0, 1.0), (2, 5, 3, 3.0, 1.0), (3, 3, 1, 5.0, 1.0))


def welfare(prices):
    return DrawnDays.draw(menu_for_tables(SURE), 3, np.random.default_rng(0)).welfare(prices)


def sold_at(prices):
    fixed = Prices(np.array(prices, float), earliest=True)
    return tou_env.stress(SURE, fixed, "chronological", episodes=1).results[0].welfare


def test_the_search_sells_as_a_stress_test_does():
    for prices in np.random.default_rng(0).integers(4, size=(30, 6)).astype(float):
        assert welfare(prices) == sold_at(prices)


@pytest.mark.parametrize("periods", [1, 2])
def test_it_finds_the_best_sign_of_a_small_market(periods):
    levels = np.arange(0, 7, 0.5)
    every = product(range(1, 6) if periods > 1 else [6], levels, levels)
    best = max(welfare(np.repeat([first, second], [cut, 6 - cut])) for cut, first, second in every)
    prices = sign(SURE, periods)
    assert sold_at(prices.per_slot) == best > sold_at([0] * 6)
    assert np.count_nonzero(np.diff(prices.per_slot)) < periods and not prices.moving and prices.assignment is None


def test_a_sign_is_round_never_below_the_cost_and_the_same_on_each_day_of_a_week():
    jobs = [(24 * day + 8, 24 * day + 12, 2, value, 0.5, 4) for day in range(7) for value in (2.0, 9.0)]
    market = market_of([2] * 168, *jobs, period=168, source={"slot_minutes": 60})
    floor = np.random.default_rng(0).uniform(-1, 2, 168)
    days = sign(market, floor=floor, work=6.6).per_slot.reshape(7, 24)
    assert (days == days[0]).all() and (days.ravel() >= floor).all() and np.count_nonzero(np.diff(days[0])) <= 2
    assert days / 6.6 == pytest.approx(np.round(days / 6.6, 2))


def test_the_verbs_take_periods(tou):
    for periods in (1, 4):
        prices = tou("prices", "day", "--mechanism", "sign", "--periods", periods, "--json").json["prices"]
        assert min(1, periods - 1) <= np.count_nonzero(np.diff(prices)) < periods
    run = tou("stress", "toy", "--mechanism", "sign", "--periods", 0)
    assert run.status == 2 and "--periods must be at least 1" in run.err


def test_a_default_backtest_keeps_its_released_rows_first():
    log = log_of([stay(day, "08:00", "08:59") for day in range(4)])
    test = tou_env.backtest(log, adversaries="logged", capacity=1)
    assert test.mechanisms == ["free", "lp-posted", "on-arrival", "sign", "adaptive", "backfill"] and not test.advice
