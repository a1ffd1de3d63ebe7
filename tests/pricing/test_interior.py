"""The interior-point method: when it is chosen, and that it reaches the optimum with no other method's help."""

from dataclasses import replace

import numpy as np
import pytest

from tests.plain import random_market
from tests.pricing.exact_lp import assert_optimal
from tou_env import generate_market, import_log, load_market
from tou_env.pricing.lp import expected_lp
from tou_env.pricing.prices import job_types
from tou_env.pricing.solvers.choice import simplex_is_quick
from tou_env.pricing.solvers.elimination import Band, Elimination
from tou_env.pricing.solvers.packing import Packing, merge_types

WIDE = {"slots": 96, "job_types": 3000, "max_length": 16, "max_slack": 40}


@pytest.fixture
def alone(monkeypatch):
    monkeypatch.setattr("tou_env.pricing.solvers.choice.simplex_is_quick", lambda *_: False)
    monkeypatch.setattr("tou_env.pricing.solvers.choice._simplex_solutions", lambda *_: [])
    monkeypatch.setattr("tou_env.pricing.solvers.choice.refined_solutions", lambda *_: [])


def program(market):
    types, demand, _ = merge_types(job_types(market), market.expected)
    return Packing.of(types, market.slots), demand, 0.95 * market.capacity


def test_small_markets_with_ties_closed_slots_and_wrapped_windows(alone):
    for seed in range(60):
        market = random_market(seed, periodic=seed % 2 == 1, longest=5, types=14, slots=8)
        epsilon = [0, 0.05, 0.3][seed % 3]
        assert_optimal(market, expected_lp(market, epsilon), epsilon)


def test_a_market_with_every_slot_closed_serves_nobody(alone):
    assert expected_lp(load_market("day-mixed").scaled(capacity=0), 0.05).lp_value == pytest.approx(0)


def test_a_large_market_ends_at_a_corner_and_always_the_same_one(alone):
    market = generate_market(**WIDE)
    prices, again = expected_lp(market, 0.05), expected_lp(market, 0.05)
    assert_optimal(market, prices, 0.05)
    types, starts = prices.assignment.types[prices.assignment.type], prices.assignment.start
    windows = types[["start", "deadline", "length"]].tolist()
    # At a corner, each slot's capacity splits at most one window.
    assert len(set(zip(windows, starts.tolist(), strict=True))) <= len(set(windows)) + market.slots
    assert np.array_equal(prices.per_slot, again.per_slot) and np.array_equal(starts, again.assignment.start)


def test_the_middle_stands_in_if_no_corner_is_found(alone, monkeypatch):
    monkeypatch.setattr("tou_env.pricing.solvers.corner.corner_solutions", lambda *_: [])
    market = load_market("day-mixed")
    assert_optimal(market, expected_lp(market, 0.05), 0.05)


def test_quarter_hours_of_a_real_garage(alone, shared_data):
    weekdays = import_log(shared_data / "ev/jpl-2019-summer.csv.gz", slot=15, capacity=10, days="weekdays").market
    for capacity in range(5, 11):
        market = replace(weekdays, capacity=np.full(96, capacity))
        assert not simplex_is_quick(*program(market))
        assert_optimal(market, expected_lp(market, 0.05), 0.05)


@pytest.mark.parametrize("periodic", [False, True])
def test_elimination_solves_the_whole_system(periodic):
    for seed in range(20):
        rng, (packing, _, _) = np.random.default_rng(seed), program(random_market(seed, longest=5, periodic=periodic))
        of_types, of_placements, of_slots = map(rng.random, (len(packing.types), len(packing.start), packing.slots))
        matrix = np.hstack([packing.matrix.toarray(), np.eye(packing.slots + packing.windows, packing.slots)])
        whole = matrix * np.concatenate([of_types, of_placements, of_slots]) @ matrix.T
        system = Elimination(Band.of(packing), np.bincount(packing.window_of_type, of_types), of_placements, of_slots)
        totals = rng.random(len(whole))
        assert whole @ system.solve(totals) == pytest.approx(totals)


def test_markets_that_the_simplex_method_prices_quickly_keep_it():
    quick = [load_market("day-mixed"), load_market("ev-garage"), load_market("ev-garage").scaled(capacity=0.3)]
    quick += [
        generate_market(slots=1500, job_types=6000, max_length=3),
        generate_market(job_types=30_000, max_length=3),
    ]
    assert all(simplex_is_quick(*program(market)) for market in quick)
    slow = [generate_market(**WIDE), generate_market(slots=8760, job_types=36_500, max_length=3)]
    assert not any(simplex_is_quick(*program(market)) for market in slow)
