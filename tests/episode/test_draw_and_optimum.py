import numpy as np
import pytest
from scipy import stats

from tests.plain import best_welfare, market_of, random_market
from tou_env import generate_market
from tou_env.episode.draw import binomial, draw_episode, scramble
from tou_env.episode.optimum import offline_optimum
from tou_env.menu.make import make_menu
from tou_env.pricing.lp import expected_lp


@pytest.mark.parametrize(
    ("trials", "chance"), [(1, 0.3), (7, 0.5), (60, 0.99), (300, 0.2), (10**6, 0.4), (10**9, 1e-8)]
)
def test_evenly_spread_points_give_the_binomial_law(trials, chance):
    points = 20_000
    outcomes, seen = np.unique(
        [binomial(trials, chance, (i + 0.5) / points) for i in range(points)], return_counts=True
    )
    assert seen == pytest.approx(points * stats.binom.pmf(outcomes, trials, chance), abs=1.01)


def test_the_hash_is_splitmix64():
    assert [scramble(0, 0), scramble(0, 1)] == [0xE220A8397B1DCDAF >> 1, 0x6E789E6AA1B965F4 >> 1]


def test_cohorts_come_as_often_as_their_shares_say():
    menu = make_menu("day")
    total, episodes = np.zeros(len(menu.cohorts)), 3000
    for number in range(episodes):
        episode = draw_episode(menu, 1, number)
        total[episode.cohorts] += episode.counts
    expected = episodes * menu.market.expected[menu.cohorts["job"]] * menu.cohorts["share"]
    assert np.all(np.abs(total - expected) < 4.5 * np.sqrt(expected))


def test_the_jobs_drawn_do_not_depend_on_the_mechanism():
    menus = [
        make_menu("day-mixed", "lp-posted"),
        make_menu("day-mixed", "block", 0.3),
        make_menu("day-mixed", [0] * 24),
    ]
    counts = [draw_episode(menu, 5, 2).job_counts.tolist() for menu in menus]
    assert counts[0] == counts[1] == counts[2] != draw_episode(menus[0], 5, 3).job_counts.tolist()


@pytest.mark.parametrize("longest", [1, 3])
def test_the_optimum_equals_brute_force(longest):
    for seed in range(150):
        market = random_market(seed, longest=longest, slots=5, capacity=2)
        counts = draw_episode(make_menu(market), seed).job_counts
        optimum = offline_optimum(market, counts)
        assert optimum.proven and optimum.value == pytest.approx(best_welfare(market, counts))
        use, served = np.zeros(market.slots), np.zeros(len(counts))
        for job, start, length, count in optimum.schedule.tolist():
            assert market.start[job] <= start <= market.last_start[job] and length == market.length[job]
            use[start : start + length] += count
            served[job] += count
        assert np.all(use <= market.capacity) and np.all(served <= counts)
        assert served @ market.value == pytest.approx(optimum.value)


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
