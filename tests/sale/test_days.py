from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import tou_env
from tests import plain
from tou_env import InputError
from tou_env.adversaries.exact import exact
from tou_env.kit import PriceTable, draw_episode, make_menu
from tou_env.sale.days import Days
from tou_env.sale.draw import demand_factor
from tou_env.sale.optimum import offline_optimum
from tou_env.sale.play import play_order
from tou_env.sale.record import load_record, make_record
from tou_env.sale.replay import replay

DAY = tou_env.load_market("day")


@pytest.mark.parametrize("swing", [0.05, 0.4, 1.0, 2.0])
def test_the_factor_on_demand_is_gamma_distributed(swing):
    factors = [demand_factor(swing, 7, number) for number in range(4000)]
    assert stats.kstest(factors, stats.gamma(1 / swing**2, scale=swing**2).cdf).pvalue > 0.001


def test_a_swing_keeps_the_mean_and_adds_its_variance():
    market = plain.market_of([5], (0, 0, 1, 1.0, 0.001, 100_000))
    menu = make_menu(market, "free", swing=0.4)
    jobs = np.array([draw_episode(menu, 0, number).counts.sum() for number in range(1000)])
    assert jobs.mean() == pytest.approx(100, rel=0.04)
    assert np.sqrt(jobs.var() - jobs.mean()) / jobs.mean() == pytest.approx(0.4, rel=0.1)


def test_an_outage_strikes_by_its_chance_at_any_place_and_leaves_the_jobs():
    market = plain.market_of([100] * 4, (0, 3, 1, 1.0, 0.5, 50))
    steady, failing = (make_menu(market, "free", outage=outage) for outage in (None, "0.3,2,0.29"))
    days = [draw_episode(failing, 0, number) for number in range(300)]
    capacities = [tuple(day.market.capacity.tolist()) for day in days]
    assert set(capacities) == {(100,) * 4, (29, 29, 100, 100), (100, 29, 29, 100), (100, 100, 29, 29)}
    assert capacities.count((100,) * 4) == pytest.approx(210, abs=25)
    assert all(day.job_counts == draw_episode(steady, 0, number).job_counts for number, day in enumerate(days))


def test_all_mechanisms_meet_the_same_days_even_from_a_function_with_its_own_randomness():
    own = np.random.default_rng(0)
    days = Days.of(DAY, lambda rng: DAY.scaled(demand=own.uniform(0.5, 2)), swing=0.3, outage=(0.5, 4, 0.5))
    menus = [make_menu(DAY, mechanism, actual=days) for mechanism in ("lp-posted", "block", "surge")]
    for number in range(5):
        drawn = [draw_episode(menu, 0, number) for menu in menus]
        assert len({(*day.job_counts, *day.market.capacity) for day in drawn}) == 1


def test_a_list_of_markets_is_drawn_from_evenly_and_blocks_are_cut_to_each():
    forecast = tou_env.load_market("day-mixed")
    menu = make_menu(forecast, "block", actual=[forecast, forecast.scaled(capacity=0.5)])
    days = [draw_episode(menu, 0, number) for number in range(100)]
    assert 35 < sum(day.market is forecast for day in days) < 65
    for day in days[:6]:
        use = np.zeros(forecast.slots, int)
        for start, length, capacity in day.menu.resources[["start", "length", "room"]].tolist():
            use[start : start + length] += capacity
        assert (use <= day.market.capacity).all() and use.sum() > 0.8 * day.market.capacity.sum()


@pytest.mark.parametrize("mechanism", [*plain.PAPER_MECHANISMS, "table"])
def test_such_days_equal_the_plain_model_and_brute_force_and_their_records_replay(mechanism, tmp_path):
    for seed in range(25):
        market, posted = plain.random_market(seed, types=5, count=2, capacity=4), mechanism
        if mechanism == "table":
            prices, capacity = plain.random_table(market, seed)
            market, posted = replace(market, capacity=capacity), PriceTable(prices, capacity)
        menu = make_menu(market, posted, outage=(1, 2, 0.5), swing=0.3 * (seed % 2), lead=[None, 1][seed % 3 == 0])
        episode, rng = draw_episode(menu, seed), np.random.default_rng(0)
        order = tou_env.Order.by_priority(episode, rng.random(len(episode.rows)))
        if mechanism != "table":
            order = exact(episode, rng)
            assert order.welfare_bound == pytest.approx(plain.worst_welfare(episode)), seed
        outcome, optimum = play_order(episode, order), offline_optimum(episode.market, episode.job_counts)
        rows = np.repeat(order.rows, order.counts).tolist()
        assert (outcome.welfare, outcome.revenue) == pytest.approx(plain.welfare_of(episode, rows))
        assert optimum.value == pytest.approx(plain.best_welfare(episode.market, episode.job_counts))

        make_record(episode, order, optimum, adversary="any", epsilon=0.05, number=0).save(tmp_path / "day.json")
        record = load_record(tmp_path / "day.json")
        assert record.market.capacity.sum() < market.capacity.sum()
        assert replay(record)[0] == pytest.approx(outcome.welfare)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"swing": -0.1}, "the swing must be"),
        ({"outage": (0.2, 25, 0.5)}, "the outage lasts 25 slots, but a day of 'day' has 24"),
        ({"outage": "0.2,4"}, "such as 0.2,4,0.5"),
        ({"outage": (2, 4, 0.5)}, "the outage's chance"),
        ({"actual": []}, "is empty"),
        ({"actual": lambda rng: "toy"}, "each day's market.*has 2 slots, but prices are set on 'day'"),
        ({"actual": lambda rng: 1 / 0}, "each day's market.*ZeroDivisionError"),
        ({"actual": lambda rng: None}, "must return a market"),
    ],
)
def test_bad_days(arguments, message):
    with pytest.raises(InputError, match=message):
        draw_episode(make_menu("day", **arguments), 0)
