"""The optimum, the expected LP and the fixed-price policies on markets with widths."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.stats import binom

from baselines import balanced, flat, newsvendor
from baselines.newsvendor import _sum_of_binomials
from baselines.resolve import Resolve
from tests.plain import market_of, random_market
from tou_env import InputError, generate_market
from tou_env.pricing.lp import expected_lp
from tou_env.pricing.mechanism import set_prices
from tou_env.sale import optimum as solvers
from tou_env.sale.make_menu import make_menu
from tou_env.sale.optimum import OptimumSolver, offline_optimum
from tou_env.theory import certify, forwarding_graph, market_network


def wide_market(seed, **more):
    market = random_market(seed, capacity=7, **more)
    width = np.append(2, np.random.default_rng(seed).integers(1, 6, len(market.start) - 1))
    return replace(market, width=width, value=market.value * np.where(seed % 2, width, 1))


def most_value(market, demand, capacity, *, whole):
    """One variable for each job type and start in whose slots it fits."""
    columns, values = [np.zeros(market.slots + len(demand))], [0.0]
    for job, width in enumerate(market.width):
        for start in range(market.start[job], market.last_start[job] + 1):
            slots = np.arange(start, start + market.length[job]) % market.slots
            if market.capacity[slots].min() >= width:
                columns.append(
                    np.append(width * np.bincount(slots, minlength=market.slots), np.arange(len(demand)) == job)
                )
                values.append(market.value[job])
    rows = LinearConstraint(np.transpose(columns), ub=np.append(capacity, demand))
    return -milp(-np.array(values), constraints=rows, integrality=whole, options={"mip_rel_gap": 0}).fun


@pytest.mark.parametrize(("longest", "most_nodes", "seeds"), [(1, 3000, 60), (3, 3000, 200), (3, 0, 40)])
def test_the_optimum_equals_an_independent_integer_program(monkeypatch, longest, most_nodes, seeds):
    monkeypatch.setattr(solvers, "MOST_NODES", most_nodes)
    for seed in range(seeds):
        market = wide_market(seed, longest=longest)
        counts = np.random.default_rng(seed).binomial(market.count, market.probability)
        optimum = offline_optimum(market, counts)
        assert optimum.value == pytest.approx(most_value(market, counts, market.capacity, whole=True))
        assert OptimumSolver(market).best_value(counts) == (optimum.value, True)
        use, served = np.zeros(market.slots), np.zeros(len(counts))
        for job, start, length, count in optimum.schedule.tolist():
            assert market.start[job] <= start <= market.last_start[job]
            use[start : start + length] += count * market.width[job]
            served[job] += count
        assert np.all(use <= market.capacity) and np.all(served <= counts)
        assert served @ market.value == pytest.approx(optimum.value)


def test_a_proof_that_settles_is_a_labelled_bound(monkeypatch):
    market = generate_market(3, slots=8, capacity=40, job_types=40, max_length=3, load=0.2)
    width = np.random.default_rng(0).integers(1, 20, 40)
    market = replace(market, width=width, value=market.value * width)
    monkeypatch.setattr(solvers, "MOST_NODES", 0)
    optimum = offline_optimum(market, market.count)
    monkeypatch.setattr(solvers, "_PATIENCE", 0)
    monkeypatch.setattr(solvers, "_CLOSE_ENOUGH", 0.5)
    bound = offline_optimum(market, market.count)
    reached = bound.schedule["count"] @ market.value[bound.schedule["job"]]
    assert optimum.proven and not bound.proven and 0 < reached <= optimum.value + 1e-9 < bound.value


@pytest.mark.usefixtures("solver")
@pytest.mark.parametrize("periodic", [False, True])
def test_the_lp_keeps_wide_jobs_out_of_narrow_slots(periodic):
    for seed in range(36):
        market = wide_market(seed, periodic=periodic, longest=1 + 2 * (seed % 3 > 0))
        if seed % 4:  # every window is then usable or not as a whole
            market = replace(market, capacity=np.full(market.slots, 4))
        make_menu(market, "lp-posted")  # it takes the entries
        prices = expected_lp(market, 0.1)
        assert prices.lp_value == pytest.approx(most_value(market, market.expected, 0.9 * market.capacity, whole=False))
        entries = prices.assignment
        for job, start in zip(entries.types[entries.type], entries.start, strict=True):
            slots = np.arange(start, start + job["length"]) % market.slots
            assert job["width"] * prices.per_slot[slots].sum() <= job["value"] + 1e-9
            assert job["width"] <= max(market.capacity[slots].min(), 1)


@pytest.mark.parametrize("longest", [1, 3])
def test_large_markets_with_widths_need_no_simplex(monkeypatch, longest):
    market = generate_market(slots=12, job_types=60, max_length=longest)
    market = replace(market, width=np.resize([1, 2, 3, 11], 60))
    by_simplex = expected_lp(market, 0.05)
    monkeypatch.setattr("tou_env.pricing.solvers.choice._FLOW_FROM", 0)
    monkeypatch.setattr("tou_env.pricing.solvers.choice.simplex_is_quick", lambda *_: False)
    monkeypatch.delattr("tou_env.pricing.solvers.packing.Packing.solver")
    assert expected_lp(market, 0.05).lp_value == pytest.approx(by_simplex.lp_value)


def test_jobs_of_one_width_are_priced_as_jobs_in_larger_units():
    narrow = generate_market(slots=6, capacity=3, job_types=14, max_length=2)
    wide = replace(narrow, capacity=4 * narrow.capacity, width=np.full(14, 4))
    for policy in (flat, lambda market: expected_lp(market, 0.05).per_slot):
        assert 4 * policy(wide) == pytest.approx(policy(narrow))
    assert 4 * balanced(wide).sum() == pytest.approx(balanced(narrow).sum())
    assert 4 * Resolve(wide).prices(wide.capacity, 0) == pytest.approx(Resolve(narrow).prices(narrow.capacity, 0))
    assert 4 * newsvendor(wide).per_slot == pytest.approx(newsvendor(narrow).per_slot)


def test_resolve_ignores_a_job_that_no_longer_fits():
    market = replace(market_of([4], (0, 0, 1, 30.0, 1.0, 9), (0, 0, 1, 1.0, 1.0, 9)), width=[3, 1])
    policy = Resolve(market)
    assert [policy.prices(np.array([room]), arrived)[0] for room, arrived in [(4, 0), (2, 2)]] == [10, 1]


def test_the_demand_in_units_equals_a_convolution():
    count, chance, width = np.array([400, 3, 2]), np.array([0.4, 0.5, 0.9]), np.array([4, 8, 3])
    exact = [1.0]
    for copies, probability, units in zip(count, chance, width, strict=True):
        exact = np.convolve(exact, np.kron(binom.pmf(np.arange(copies + 1), copies, probability), np.eye(units)[0]))
    outcomes, mass = _sum_of_binomials(count, chance, width)
    assert mass == pytest.approx(np.where(outcomes >= 0, exact[outcomes], 0), abs=1e-12)


@pytest.mark.parametrize("mechanism", ["block", "block-paper", "block-own-length"])
def test_blocks_refuse_widths(mechanism):
    with pytest.raises(InputError, match=f"'{mechanism}'.*width 1.*'lp-posted'"):
        set_prices(wide_market(0), mechanism)


@pytest.mark.parametrize("function", [certify, market_network, forwarding_graph])
def test_the_theory_refuses_widths(function):
    with pytest.raises(InputError, match=r"needs jobs of width 1.*tou stress"):
        function(wide_market(0), "free")
