"""Prices below zero, from the file to the proof."""

import datetime as dt

import gymnasium as gym
import numpy as np
import pytest

import tou_env
from tests.plain import market_of, random_market, welfare_of, worst_welfare
from tests.readers.tariffs.series import BERLIN, csv, rows_around, slot_prices, z
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu

IN_UTC = csv("start,price\n", lambda row: f"{z(row.utc)},{row.price}")


def some_negative(seed, market):
    """Few distinct prices, so that they tie, and sums of them cancel."""
    return {"prices": np.random.default_rng(seed).choice([-0.3, -0.1, 0, 0.1, 0.2, 0.7], market.slots)}


@pytest.mark.parametrize("longest", [1, 3])
def test_the_proven_worst_order_is_that_of_brute_force(longest):
    for seed in range(25):
        market = random_market(seed, types=6, longest=longest, capacity=2, count=2)
        options = some_negative(seed, market)
        (result,) = tou_env.stress(market, "tariff", "exact", episodes=1, seed=seed, mechanism_options=options).results
        episode = draw_episode(make_menu(market, "tariff", mechanism_options=options), seed, 0)
        assert result.proven and result.welfare == pytest.approx(worst_welfare(episode))


@pytest.mark.parametrize("seed", range(10))
def test_the_environment_sells_as_plain_python_does_and_stays_in_its_space(seed):
    market = random_market(seed)
    options = some_negative(seed, market)
    env = gym.make("TimeOfUse-v0", market=market, mechanism="tariff", mechanism_options=options)
    episode = draw_episode(make_menu(market, "tariff", mechanism_options=options), seed, 0)
    (observation, info), rows, done = env.reset(seed=seed), [], False
    while not done:
        assert env.observation_space.contains(observation)
        rows.append(int(np.flatnonzero(info["action_mask"])[-1]))
        observation, _, done, _, info = env.step(rows[-1])
    assert (info["welfare"], info["revenue"]) == pytest.approx(welfare_of(episode, rows if len(episode.rows) else []))


@pytest.mark.parametrize("seed", range(5))
def test_prices_that_may_move_but_stand_still_sell_as_fixed_ones_do(seed):
    market = random_market(seed, longest=1, count=5)
    prices = -0.1 * np.random.default_rng(seed).permutation(market.slots)  # no ties, which the two break differently

    class Still:
        def prices(self, room, arrived):
            return prices

    def fixed(market):
        return prices

    moving, still = tou_env.stress(market, [Still, fixed], "low-value-first", episodes=3).results
    assert (moving.welfare, moving.revenue) == pytest.approx((still.welfare, still.revenue))


def test_a_job_is_paid_to_take_the_cheapest_slot_and_records_and_files_keep_that(tou, tmp_path):
    market_of([1, 1], (0, 1, 1, 5.0, 1.0)).save(tmp_path / "market.json")
    saved = tou(
        "prices", tmp_path / "market.json", "--mechanism", "tariff", "--prices=-1,-2", "--out", tmp_path / "p.json"
    )
    assert saved.status == 0
    flags = [
        "--mechanism",
        tmp_path / "p.json",
        "--adversary",
        "exact",
        "--episodes",
        1,
        "--record",
        tmp_path / "records",
    ]
    assert tou("stress", tmp_path / "market.json", *flags, "--json").json["results"][0]["revenue"] == -2
    (record,) = (tmp_path / "records").rglob("*.json")
    assert tou("replay", record, "--json").json["welfare"] == 5


def test_a_backtest_sells_each_day_at_that_days_prices(file, tmp_path):
    """A driver a day, who needs one hour from 08:00 to 12:00, over the change to summer time."""
    days = [dt.date(2024, 3, 25) + dt.timedelta(number) for number in range(9)]
    log = tmp_path / "log.csv"
    log.write_text("arrival,departure,kWh\n" + "".join(f"{day} 08:10,{day} 11:50,3\n" for day in days))
    rows = rows_around(days[4], BERLIN, 15, days=9)
    options = {"prices": file(IN_UTC(rows)), "scale": 1e-4}
    test = tou_env.backtest(
        log, "tariff", "logged", capacity=1, split=str(days[4]), timezone=BERLIN, mechanism_options=options
    )
    cheapest = [min(slot_prices(rows, day)[hour] for hour in range(8, 12)) for day in days[4:]]
    assert len(set(cheapest)) == 5
    assert test.results[0].revenue == pytest.approx(1e-4 * np.mean(cheapest) * 3 / 6.6)


def test_a_price_for_a_slot_is_paid_in_full_however_little_energy_the_car_takes(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text(
        "arrival,departure,kWh\n" + "".join(f"2024-03-{day} 08:10,2024-03-{day} 11:50,3\n" for day in range(10, 19))
    )
    test = tou_env.backtest(log, "tariff", "logged", capacity=1, cost=0.05, mechanism_options={"prices": 0.3})
    assert (test.results[0].revenue, test.results[0].cost) == pytest.approx((0.3, 0.15))


def test_a_current_tariff_that_nobody_would_pay_is_warned_of(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text(
        "arrival,departure,kWh\n" + "".join(f"2024-03-{d} 08:10,2024-03-{d} 11:50,3\n" for d in range(10, 19))
    )
    for current, warned in ((15, True), (0.15, False)):
        test = tou_env.backtest(log, "on-arrival", "logged", capacity=1, current=current)
        assert any("would pay --current" in warning for warning in test.warnings) == warned
