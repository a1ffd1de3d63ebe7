"""The expected LP and the block capacities, with each place where the obvious reading of the paper is wrong."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.plain import best_welfare, market_of, random_market
from tou_env import generate_market, load_market, stress
from tou_env.adversaries.rules import low_value_first
from tou_env.pricing.lp import expected_lp
from tou_env.pricing.prices import job_types
from tou_env.pricing.ranks import rank_prices
from tou_env.pricing.solvers.packing import Packing
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.play import play_order


def lp_as_printed(market, epsilon):
    """One variable for each job and start."""
    pairs = [(j, t) for j in range(len(market.start)) for t in range(market.start[j], market.last_start[j] + 1)]
    rows = np.zeros((market.slots + len(market.start), len(pairs)))
    for column, (job, start) in enumerate(pairs):
        rows[market.slots + job, column] = 1
        for slot in range(start, start + market.length[job]):
            rows[slot % market.slots, column] += market.expected[job]
    bounds = [*((1 - epsilon) * market.capacity), *[1] * len(market.start)]
    return -linprog([-market.value[j] * market.expected[j] for j, _ in pairs], rows, bounds).fun


@pytest.mark.parametrize("as_a_flow", [False, True])
@pytest.mark.parametrize("periodic", [False, True])
def test_the_fractional_assignment_lemma(monkeypatch, periodic, as_a_flow):
    if as_a_flow:  # as large unit-length markets are solved
        monkeypatch.setattr("tou_env.pricing.solvers.choice._FLOW_FROM", 0)
    for seed in range(150):
        market = random_market(seed, periodic=periodic, longest=1 if as_a_flow else 5, types=8 + 20 * as_a_flow)
        epsilon = [0, 0.05, 0.3][seed % 3]
        menu = make_menu(market, "lp-posted", epsilon)
        prices = np.resize(menu.prices.per_slot, market.horizon)
        load, welfare = np.zeros(market.slots), 0.0
        for job in range(len(market.start)):
            length, value = market.length[job], market.value[job]
            cheapest = min(prices[t : t + length].sum() for t in range(market.start[job], market.last_start[job] + 1))
            cohorts = menu.cohorts[menu.cohorts["job"] == job]
            assert cohorts["share"].sum() == pytest.approx(1)
            for entry, share in cohorts[["entry", "share"]].tolist():
                if entry < 0:
                    assert value <= cheapest + 1e-9
                    continue
                assert prices[entry : entry + length].sum() == pytest.approx(cheapest)
                assert cheapest <= value + 1e-9
                np.add.at(load, np.arange(entry, entry + length) % market.slots, share * market.expected[job])
                welfare += share * market.expected[job] * value
        assert prices.min() >= 0
        assert np.all(load <= (1 - epsilon) * market.capacity + 1e-7)
        assert (load * menu.prices.per_slot) == pytest.approx((1 - epsilon) * market.capacity * menu.prices.per_slot)
        assert welfare == pytest.approx(menu.prices.lp_value) == pytest.approx(lp_as_printed(market, epsilon))


def test_the_flow_and_highs_price_a_large_market_alike(monkeypatch):
    market = generate_market(slots=500, job_types=3000)
    as_a_flow = expected_lp(market, 0.05)
    monkeypatch.setattr("tou_env.pricing.solvers.choice._FLOW_FROM", np.inf)
    by_highs = expected_lp(market, 0.05)
    assert np.array_equal(as_a_flow.per_slot, by_highs.per_slot)
    assert as_a_flow.lp_value == pytest.approx(by_highs.lp_value, rel=1e-9)


def test_the_lp_is_worth_nearly_the_expected_optimum():
    for seed in range(15):
        market, expected = random_market(seed, types=5, count=1, capacity=2), 0.0
        for present in product([0, 1], repeat=5):
            expected += np.prod(np.where(present, market.probability, 1 - market.probability)) * best_welfare(
                market, present
            )
        assert expected_lp(market, 0.2).lp_value >= 0.8 * expected - 1e-9


def test_jobs_whose_value_equals_the_price_enter_in_part():
    menu = make_menu(market_of([1000], (0, 0, 1, 10.0, 1.0, 800), (0, 0, 1, 1.0, 1.0, 1000)), epsilon=0)
    assert menu.prices.per_slot.tolist() == [1.0]
    episodes = [draw_episode(menu, 0, number) for number in range(50)]
    assert np.mean([play_order(e, low_value_first(e, None)).welfare for e in episodes]) == pytest.approx(
        8200, rel=0.015
    )


def test_a_market_of_nothing_but_ties_is_not_turned_away():
    market = market_of([100], (0, 0, 1, 3.0, 1.0, 300))
    assert stress(market, "lp-posted", "random", episodes=10).results[0].loss < 0.12


def test_sums_that_differ_in_their_last_digits_get_one_rank():
    ranks = rank_prices(np.array([0.1, 0.2, 0.3, 0.0]), market_of([1] * 4, (0, 3, 2, 0.3, 1.0)))
    assert 0.1 + 0.2 != 0.3
    assert ranks.rank[1, 0] == ranks.rank[1, 2] == ranks.rank[0, 2] == ranks.budget[0] < ranks.rank[1, 1]


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1e9])
def test_the_currency_does_not_matter(unit):
    document = load_market("day-mixed").to_dict()
    for job in document["jobs"]:
        job["value"] *= unit
    assert expected_lp(load_market(document), 0.05).lp_value / unit == pytest.approx(
        make_menu("day-mixed").prices.lp_value
    )


def test_a_job_longer_than_the_period_loads_each_residue_as_often_as_it_covers_it():
    packing = Packing.of(job_types(market_of([9] * 3, (0, 20, 5, 1.0, 1.0), period=3)), 3)
    solver = packing.solver(np.ones(1), np.full(3, 9.0))
    assert packing.start.tolist() == [0, 1, 2]
    for column, loads in ((1, [2, 2, 1]), (3, [2, 1, 2])):
        _, rows, entries = solver.getColEntries(column)
        assert entries[np.argsort(rows)][:3].tolist() == loads


def test_a_wrapped_window_is_no_longer_than_the_window():
    assert expected_lp(market_of([1, 5, 1], (2, 3, 1, 1.0, 1.0, 9), period=3), 0).lp_value == pytest.approx(2)


def test_a_period_that_divides_the_length_is_not_over_counted():
    assert expected_lp(market_of([4, 4], (0, 3, 4, 1.0, 1.0, 9), period=2), 0).lp_value == pytest.approx(2)


def test_the_reserve_follows_the_least_capacity_under_a_block():
    market = market_of([1000, 10], (0, 1, 2, 5.0, 1.0, 50))
    blocks = make_menu(market, "block-paper", 0.1).prices.blocks
    assert blocks.tolist() == [(0, 1, 25), (0, 2, 9), (1, 1, 0)]


@pytest.mark.parametrize("periodic", [False, True])
def test_blocks_never_oversell_and_block_leaves_nothing_unused(periodic):
    for seed in range(100):
        market = random_market(seed, capacity=[3, 40][seed % 2], count=[3, 20][seed % 2], periodic=periodic)
        paper, handed = (make_menu(market, name, 0.2).prices.blocks for name in ("block-paper", "block"))
        use = np.zeros(market.horizon, int)
        for start, length, capacity in handed.tolist():
            use[start : start + length] += capacity
        assert use.tolist() == market.unrolled.capacity.tolist()
        assert np.all(handed["capacity"] >= paper["capacity"]) and paper["capacity"].min() >= 0


def test_handing_out_the_unused_capacity_halves_the_loss():
    paper, handed = stress("day-mixed", ["block-paper", "block"], "random", episodes=10).results
    assert handed.loss < 0.55 * paper.loss
