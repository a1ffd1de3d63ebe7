"""The offline optimum, against brute force and against HiGHS."""

from dataclasses import replace

import numpy as np
import pytest

from tests.plain import best_welfare, market_of, random_market
from tou_env import generate_market
from tou_env.pricing.lp import expected_lp
from tou_env.sale import optimum as solvers
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.optimum import OptimumSolver, offline_optimum


def assert_serves_its_value(optimum, market, counts):
    use, served = np.zeros(market.slots), np.zeros(len(counts))
    for job, start, length, count in optimum.schedule.tolist():
        assert market.start[job] <= start <= market.last_start[job] and length == market.length[job]
        use[start : start + length] += count
        served[job] += count
    assert np.all(use <= market.capacity) and np.all(served <= counts)
    assert optimum.proven and served @ market.value == pytest.approx(optimum.value, rel=1e-14)


@pytest.mark.parametrize(("longest", "most_nodes", "seeds"), [(1, 0, 100), (3, 3000, 150), (3, 1, 40), (3, 0, 20)])
@pytest.mark.parametrize("base", [0, 400_000, np.pi], ids=["small", "large and close", "in no steps"])
def test_the_optimum_equals_brute_force(monkeypatch, longest, most_nodes, seeds, base):
    monkeypatch.setattr(solvers, "MOST_NODES", most_nodes)
    for seed in range(seeds):
        market = random_market(seed, longest=longest, slots=5, capacity=2)
        market = replace(market, value=np.round(market.value / 10, 2) + base * market.length)
        counts = np.random.default_rng(seed).binomial(market.count, market.probability)
        optimum = offline_optimum(market, counts)
        assert optimum.value == pytest.approx(best_welfare(market, counts), abs=1e-6)
        assert OptimumSolver(market).best_value(counts) == (optimum.value, True)
        assert_serves_its_value(optimum, market, counts)


@pytest.mark.parametrize("most_nodes", [3000, 0])
@pytest.mark.parametrize("values", [(400000.17, 400000.12), (400000.12, 400000.17), (4e9 + 0.01, 4e9), (0.0, 0.0)])
def test_the_better_of_two_close_values_is_served(monkeypatch, most_nodes, values):
    monkeypatch.setattr(solvers, "MOST_NODES", most_nodes)
    market = market_of([1, 1], *((0, 1, 2, value, 1.0) for value in values))
    assert offline_optimum(market, np.array([1, 1])).value == max(values)


@pytest.mark.parametrize("name", ["day-mixed", "ev-garage"])
def test_the_branch_and_bound_proves_what_highs_does(monkeypatch, name):
    menu = make_menu(name, "free")
    draws = [draw_episode(menu, 0, number).job_counts for number in range(10)]
    with monkeypatch.context() as without_highs:
        without_highs.delattr(solvers, "_by_highs")
        ours = [offline_optimum(menu.market, counts) for counts in draws]
    monkeypatch.setattr(solvers, "MOST_CELLS", 0)
    for optimum, counts in zip(ours, draws, strict=True):
        assert optimum.value == pytest.approx(offline_optimum(menu.market, counts).value, abs=1e-9)
        assert_serves_its_value(optimum, menu.market, counts)


@pytest.mark.parametrize(("longest", "most_nodes"), [(1, 3000), (3, 3000), (3, 1)])
def test_many_draws_with_capacities_of_their_own_are_solved_at_once(monkeypatch, longest, most_nodes):
    monkeypatch.setattr(solvers, "MOST_NODES", most_nodes)
    market, rng = random_market(0, longest=longest, slots=5, capacity=2), np.random.default_rng(0)
    counts = rng.binomial(market.count, market.probability, (30, len(market.count))) * (np.arange(30) > 0)[:, None]
    capacity = rng.integers(0, 3, (30, 5))
    days = [replace(market, capacity=line) for line in capacity]
    values, proven = OptimumSolver(market).solve(counts, capacity)
    assert all(proven) and values == pytest.approx(list(map(best_welfare, days, counts)))
    assert OptimumSolver(market).best_values(counts) == pytest.approx([best_welfare(market, line) for line in counts])


def test_a_billion_jobs_are_placed_exactly():
    most = 10**9 - 1
    market = market_of([most] * 3, (0, 2, 2, 3.0, 1e-3, most), (0, 2, 1, 1.0, 1e-3, most), (1, 1, 1, 2.5, 1e-3, 5))
    optimum = offline_optimum(market, market.count)
    assert optimum.value == 4 * most
    assert_serves_its_value(optimum, market, market.count)


def test_the_greedy_optimum_equals_the_lp_on_large_draws():
    for seed in range(10):
        market = generate_market(seed, slots=60, capacity=200, job_types=500, load=1.1, max_slack=9)
        counts = draw_episode(make_menu(market), seed).job_counts
        jobs = zip(market.start, market.deadline, market.length, market.value, np.ones(500), counts, strict=True)
        certain = market_of(market.capacity, *jobs)
        assert offline_optimum(market, counts).value == pytest.approx(expected_lp(certain, 0).lp_value)


def test_an_optimum_cut_short_is_a_labelled_bound():
    market = generate_market(1, slots=48, job_types=400, max_length=5)
    counts = draw_episode(make_menu(market), 0).job_counts
    bound, optimum = offline_optimum(market, counts, time_limit=1e-9), offline_optimum(market, counts)
    assert not bound.proven and optimum.proven and bound.value >= optimum.value
