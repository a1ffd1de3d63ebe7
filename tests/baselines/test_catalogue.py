import copy
import math
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import baselines
import tou_env
from baselines.newsvendor import poisson_mean
from tests.helpers import RULES, all_draws, small
from tests.plain import market_of, worst_welfare
from tou_env import Episode, InputError
from tou_env.pricing.mechanism import set_prices
from tou_env.sale.make_menu import make_menu
from tou_env.sale.optimum import offline_optimum

CATALOGUE = ["free", "flat", "balanced", "newsvendor", "surge", "resolve"]
ODD_MARKETS = {
    "no jobs": market_of([1, 2]),
    "nobody comes": market_of([1], (0, 0, 1, 3.0, 0.0)),
    "worthless": market_of([1], (0, 0, 1, 0.0, 0.5, 4)),
    "a closed slot": market_of([2, 0, 2], (0, 2, 1, 3.0, 0.5, 9), (0, 2, 2, 9.0, 0.5)),
    "certain jobs": market_of([2], (0, 0, 1, 3.0, 1.0, 2), (0, 0, 1, 1.0, 1.0, 2)),
    "longer than the period": market_of([2, 2], (1, 6, 3, 6.0, 0.5, 3), (0, 0, 1, 1.0, 0.5, 3), period=2, repeats=3),
}


@pytest.mark.parametrize("name", ODD_MARKETS)
def test_every_policy_copes_with_odd_markets(name):
    for result in tou_env.stress(ODD_MARKETS[name], CATALOGUE, RULES, episodes=3).results:
        assert 0 <= result.revenue <= result.welfare + 1e-9 <= result.optimum + 2e-9


def test_the_catalogue_is_light_and_holds_the_papers_mechanisms():
    code = (
        "import sys, baselines; print(baselines.block.__name__, {'numba', 'pandas', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "block set()"


def test_free_serves_whoever_comes_first():
    market = market_of([2], (0, 0, 1, 1.0, 1.0, 2), (0, 0, 1, 9.0, 1.0, 2))
    (result,) = tou_env.stress(market, "free", "low-value-first", episodes=1).results
    assert (result.welfare, result.optimum, result.revenue) == (2, 18, 0)


def test_flat_keeps_out_cheap_jobs_only_where_they_crowd():
    jobs = [(0, 0, 1, 1.0, 0.5, 40), (0, 0, 1, 9.0, 0.5, 20)]
    assert baselines.flat(market_of([10], *jobs)).tolist() == [9]
    assert baselines.flat(market_of([60], *jobs)).tolist() == [1]


def test_flat_is_as_good_as_any_single_price():
    market = small(job_types=40, load=2.5)
    rivals = [set_prices(market, [price] * 6) for price in np.linspace(0, 9, 10)]
    welfare = [tou_env.stress(market, rival, "random", episodes=40).results[0].welfare for rival in [*rivals, "flat"]]
    assert welfare[-1] >= 0.97 * max(welfare) > welfare[0]


def test_balanced_is_half_the_optimums_welfare_per_unit():
    market = market_of([1, 2], (0, 0, 1, 10.0, 0.5), (0, 0, 1, 4.0, 1.0), (1, 1, 1, 6.0, 0.25))
    assert baselines.balanced(market) == pytest.approx([7 / 2, 1.5 / 2 / 2], rel=1e-3)
    assert baselines.balanced(market_of([1, 1], (0, 1, 2, 8.0, 0.5))) == pytest.approx([1, 1])


@pytest.mark.parametrize("seed", range(4))
def test_balanced_keeps_half_of_the_optimum_in_the_worst_order(seed):
    rng = np.random.default_rng(seed)
    starts = rng.integers(0, 2, 5).tolist()
    market = market_of([1, 1], *((s, rng.integers(s, 2), 1, 4 ** rng.uniform(0, 3), rng.random()) for s in starts))
    menu = make_menu(market, "balanced")
    assert len(menu.cohorts) == 5  # the prices differ, so no entry is left to chance
    worst = optimum = 0
    for present, chance in all_draws(market):
        worst += chance * worst_welfare(Episode(menu, np.flatnonzero(present), np.ones(present.sum(), np.int64)))
        optimum += chance * offline_optimum(market, present.astype(np.int64)).value
    assert 2 * menu.prices.per_slot.sum() == pytest.approx(optimum, rel=0.03)
    assert worst >= optimum / 2


@pytest.mark.parametrize(("capacity", "ratio"), [(1, 0.5), (2, 0.585877), (3, 0.630919), (10, 0.742178)])
def test_newsvendor_has_the_published_ratios_under_poisson_demand(capacity, ratio):
    assert stats.poisson.cdf(capacity - 1, poisson_mean(np.array([capacity]))[0]) == pytest.approx(ratio, abs=1e-6)
    prices = baselines.newsvendor(market_of([capacity], (0, 0, 1, 5.0, 1e-7, 400_000_000)))
    demand = stats.poisson(40 * prices.assignment.share[0])
    assert prices.per_slot.tolist() == [5]
    assert demand.cdf(capacity - 1) == pytest.approx(ratio, abs=2e-6)
    assert demand.sf(np.arange(capacity)).mean() == pytest.approx(ratio, abs=2e-6)


@pytest.mark.parametrize("capacity", [1, 4, 300])
def test_newsvendor_balances_the_true_distribution_in_every_priced_slot(capacity):
    market = small(capacity=capacity, max_length=2)
    menu = make_menu(market, "newsvendor")
    assert (menu.prices.per_slot > 0).sum() >= 3
    for slot, price in enumerate(menu.prices.per_slot):
        cohorts = menu.cohorts[menu.cohorts["entry"] >= 0]
        cohorts = cohorts[(cohorts["entry"] <= slot) & (slot < cohorts["entry"] + cohorts["length"])]
        mass = np.ones(1)
        for job, share in enumerate(np.bincount(cohorts["job"], cohorts["share"])):
            copies = market.count[job]
            mass = np.convolve(mass, stats.binom.pmf(np.arange(copies + 1), copies, share * market.probability[job]))
        gap = mass[:capacity].sum() - mass @ np.minimum(np.arange(len(mass)), capacity) / capacity
        assert gap > -0.005 and (gap < 0.005 or price == 0)


def test_surge_charges_its_exponential_price():
    market = market_of([4], (0, 0, 1, 2.0, 1.0, 4), (0, 0, 1, 50.0, 1.0, 4))
    (result,) = tou_env.stress(market, "surge", "low-value-first", episodes=1).results
    asked = [2 / math.e * (50 * math.e / 2) ** (sold / 4) for sold in range(4)]
    assert asked[0] < 2 < asked[1]
    assert (result.welfare, result.revenue) == (2 + 3 * 50, pytest.approx(sum(asked)))


def test_surge_keeps_its_guarantee_against_rising_values():
    values = np.geomspace(1, 100, 25)
    for top in (1, 8, 25):
        market = market_of([1000], *((0, 0, 1, value, 1.0, 1000) for value in values))
        actual = market_of([1000], *((0, 0, 1, value, 1.0, 1000) for value in values[:top]))
        (result,) = tou_env.stress(market, "surge", "low-value-first", episodes=1, actual=actual).results
        assert 1 - result.loss >= 1 / (1 + math.log(100))


def test_resolve_prices_the_room_left_for_the_demand_to_come():
    market = market_of([10], (0, 0, 1, 2.0, 0.5, 184), (0, 0, 1, 7.0, 0.5, 16))

    def price(room, arrived):
        return baselines.Resolve(market, 0.0).prices(np.array([room]), arrived)[0]

    assert [price(10, 0), price(3, 50), price(5, 50), price(9, 95)] == [2, 7, 2, 0]
    assert price(1, 3) == 2  # too soon to solve again


def test_resolve_beats_its_opening_prices_in_random_order():
    fixed, moving = tou_env.stress("day", ["lp-posted", "resolve"], "random", episodes=10).results
    assert moving.loss < 0.8 * fixed.loss


def finish(env, mask):
    seen, done = [], False
    while not done:
        observation, reward, done, _, info = env.step(int(np.flatnonzero(mask)[-1]))
        seen.append((observation.tobytes(), reward))
        mask = info["action_mask"]
    return seen, info


@pytest.mark.parametrize("mechanism", ["surge", "resolve"])
def test_an_environment_with_moving_prices_plays_on_alike_after_a_copy(mechanism):
    env = gym.make("TimeOfUse-v0", market="day-mixed", mechanism=mechanism, reference="demand").unwrapped
    _, info = env.reset(seed=1)
    paid = 0.0
    for _ in range(40):
        _, reward, _, _, info = env.step(int(np.argmax(info["action_mask"])))
        paid += reward
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    seen, last = finish(env, info["action_mask"])
    assert all(finish(twin, info["action_mask"])[0] == seen for twin in copies)
    assert paid + sum(reward for _, reward in seen) == pytest.approx(last["demand"] - last["welfare"])


def test_every_adversary_but_exact_plays_moving_prices(caplog):
    market = small(slots=3, job_types=5, capacity=2)
    results = tou_env.stress(market, ["surge", "free"], [*RULES, "anneal", "exact"], episodes=2).results
    loss = {(result.mechanism, result.adversary): result.loss for result in results}
    assert ("surge", "exact") not in loss and ("free", "exact") in loss and "left out" in caplog.text
    assert loss["surge", "anneal"] >= loss["surge", "low-value-first"]
    with pytest.raises(InputError, match="'exact' needs fixed prices, and 'resolve' moves them"):
        tou_env.stress(market, "resolve", "exact")
