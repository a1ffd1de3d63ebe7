import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import baselines
import tou_env
from tests import plain
from tou_env import InputError, Order
from tou_env.adversaries import rules
from tou_env.adversaries.anneal import anneal
from tou_env.adversaries.exact import exact
from tou_env.kit import Prices, PriceTable, draw_episode, expected_lp, make_menu
from tou_env.pricing.file import prices_from_dict, save_prices
from tou_env.sale.allocation import NONE
from tou_env.sale.optimum import offline_optimum
from tou_env.sale.play import as_order, play_order, sales, schedule_of
from tou_env.sale.record import load_record, make_record
from tou_env.sale.replay import replay
from tou_env.sale.stock import prices_by_deadline, take
from tou_env.studies.tuning.drawn_days import DrawnDays, menu_for_tables
from tou_env.studies.tuning.tables import fit_table

SAMPLES = Path(__file__).parents[1] / "samples"


def in_random_order(seed, **shape):
    episode = plain.backfill_case(seed, **shape)
    order = as_order(episode, rules.random(episode, np.random.default_rng(seed)))
    return episode, order, np.repeat(order.rows, order.counts).tolist()


def record_of(episode, order):
    optimum = offline_optimum(episode.market, episode.job_counts)
    return make_record(episode, order, optimum, adversary="random", epsilon=0.05, number=0)


def test_an_idle_unit_frees_a_later_slot():
    market = plain.market_of([1, 1], (0, 1, 1, 5.0, 1.0), (1, 1, 1, 9.0, 1.0))
    for backfill, welfare in ((False, 5), (True, 14)):
        episode = draw_episode(make_menu(market, Prices(np.array([2.0, 1.0]), backfill=backfill)), 0)
        outcome = play_order(episode, Order.by_priority(episode, -episode.rows["start"]))
        assert (outcome.welfare, outcome.revenue) == (welfare, 1 + backfill)  # payments stay as booked


def test_it_equals_the_plain_model_and_keeps_every_promise():
    moved = 0
    for seed in range(400):
        episode, order, rows = in_random_order(seed, slots=8, periodic=seed % 11 == 0)
        expected, schedule = plain.backfilled(episode, rows), schedule_of(episode, order)
        use = np.zeros(episode.market.horizon, int)
        for turn, (row, option, paid) in enumerate(sales(episode, order)):
            job, slots = episode.rows[row], schedule["slot"][schedule["arrival"] == turn].tolist()
            assert (None if option == NONE else (pytest.approx(paid), slots)) == expected[turn], seed
            if slots:
                assert len(set(slots)) == job["length"] and job["start"] <= slots[0] <= slots[-1] <= job["deadline"]
                use[slots] += job["width"]
                moved += slots[-1] != episode.options["resource"][option] + job["length"] - 1
        assert (use <= episode.market.capacity).all()
        served = sum(episode.rows["value"][row] for row, sale in zip(rows, expected, strict=True) if sale)
        assert play_order(episode, order).welfare == pytest.approx(served), seed
    assert moved > 100


def test_anneal_nearly_always_finds_the_worst_order():
    found = []
    for seed in range(300):
        episode = plain.backfill_case(seed, capacity=2, types=6, count=2)
        if len(episode.rows) > 1 and episode.rows["count"].sum() <= 5:
            searched = play_order(episode, anneal(episode, np.random.default_rng(0))).welfare
            found.append(np.isclose(searched, plain.worst_backfilled(episode)))
    assert len(found) > 100 and np.mean(found) >= 0.98


def test_records_replay_exactly(tmp_path):
    for seed in range(40):
        episode, order, _ = in_random_order(seed)
        record_of(episode, order).save(tmp_path / "record.json")
        record = load_record(tmp_path / "record.json")
        assert record.replays_exactly and replay(record)[0] == pytest.approx(play_order(episode, order).welfare)


def test_the_samples_open_and_a_changed_schedule_is_noticed(tmp_path):
    prices = prices_from_dict(json.loads((SAMPLES / "prices-backfill.json").read_text()))
    assert prices.backfill and prices.cost.tolist() == [0, 0.5]
    assert replay(load_record(SAMPLES / "record-backfill.json"))[0] == 14
    document = json.loads((SAMPLES / "record-backfill.json").read_text())
    document["arrivals"][0]["slots"] = [1]
    (tmp_path / "record.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"arrivals\[0\] is recorded as running in slots \[1\], but it runs in \[0\]"):
        replay(load_record(tmp_path / "record.json"))


def test_the_lps_prices_can_backfill_and_keep_that_in_their_file(tmp_path):
    prices = replace(expected_lp(tou_env.load_market("day-mixed"), 0.05), backfill=True)
    save_prices(tmp_path / "prices.json", prices)
    test = tou_env.stress("day-mixed", [prices, tmp_path / "prices.json", "lp-posted"], "chronological", episodes=3)
    given, saved, without = (result.welfare for result in test.results)
    assert given == saved != without


def test_with_the_rule_for_leaving_early_no_misreport_gains():
    """The liar is granted the most that it could hope for: backfill always finishes its work in time."""
    lies_that_would_pay = 0
    for seed in range(150):
        rng, market = np.random.default_rng(seed), plain.random_market(seed, slots=7)
        prices, capacity = plain.random_table(market, seed)
        menu = make_menu(replace(market, capacity=capacity), PriceTable(prices, capacity))
        stock, slots, value = menu.resources.copy(), market.slots, rng.choice([0.2, 0.5, 1.5])
        for slot in range(slots):
            take(stock, slot, 1, int(rng.integers(capacity[0] + 1)))
        deadline = int(rng.integers(slots))
        length = int(rng.integers(1, deadline + 2))
        seller = plain.Seller(stock["room"].tolist(), [0] * slots, table=PriceTable(prices, capacity))
        truthful = seller.sell(seller.options(0, deadline, length, value, 0))
        kept = value - truthful[2] if truthful else 0
        for named_deadline in range(slots):
            for named_length in range(length, named_deadline + 2):  # a shorter job would be of no use
                charges = prices_by_deadline(stock, menu.table, 0, 0, named_deadline, named_length, 1, 9.0)
                assert value - charges[min(deadline, named_deadline)] <= kept + 1e-9, seed
                lies_that_would_pay += value - charges[-1] > kept + 1e-9
                if (named_deadline, named_length) == (deadline, length) and truthful:
                    assert charges[-1] == pytest.approx(truthful[2])
    assert lies_that_would_pay > 20


def test_drawn_days_count_the_cost_of_the_slots_that_were_really_used():
    market = plain.market_of([1, 1], (0, 1, 1, 5.0, 1.0))
    for cost, net in (([1.0, 2.0], 4), ([2.0, 1.0], 4), ([3.0, 3.0], 2)):
        menu = menu_for_tables(market, backfill=True, cost=np.array(cost))
        assert DrawnDays.draw(menu, 2, np.random.default_rng(0)).welfare(np.array([4.0, 3.0])) == net


@pytest.mark.parametrize("backfill", [False, True])
def test_a_fitted_table_sells_nothing_below_cost(backfill):
    market = tou_env.load_market("day-mixed")
    cost = np.linspace(-1, 6.00004, market.slots)
    table = fit_table(market, None, np.random.default_rng(0), 0.01, attacked=False, backfill=backfill, cost=cost)
    assert (table.prices >= cost[:, None, None]).all()


def test_what_cannot_backfill_is_refused_by_name():
    market = tou_env.load_market("day-mixed")
    with pytest.raises(InputError, match="cannot cut up a block"):
        replace(baselines.block(market), backfill=True)
    with pytest.raises(InputError, match="needs a price table or fixed prices"):
        replace(baselines.surge(market), backfill=True)
    with pytest.raises(InputError, match=r"'exact' needs fixed prices and final bookings, and .* backfills"):
        exact(plain.backfill_case(0), np.random.default_rng(0))
