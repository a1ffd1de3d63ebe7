import numpy as np
import pytest

from tests import plain
from tests.adversaries.cases import small_episodes
from tests.plain import random_market, worst_welfare
from tou_env import generate_market, stress
from tou_env.adversaries import rules
from tou_env.adversaries.anneal import EFFORT, anneal
from tou_env.adversaries.cooling import cool, split
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.play import as_order, play_order


@pytest.mark.parametrize("mechanism", ["lp-posted", "block", "free"])
def test_anneal_finds_the_worst_order_of_small_cases(mechanism):
    for episode in small_episodes(mechanism, 40):
        order = as_order(episode, anneal(episode, np.random.default_rng(0)))
        assert play_order(episode, order).welfare == pytest.approx(worst_welfare(episode))
        assert order.welfare_bound is None


def test_anneal_comes_close_to_exact_and_repeats_itself():
    tests = [stress("day", "lp-posted", ["random", "anneal", "exact"], episodes=2).to_dict() for _ in range(2)]
    assert tests[0] == tests[1]
    in_random, searched, worst = tests[0]["results"]
    assert (in_random["share"], worst["share"]) == (0, 1)
    assert searched["share"] == pytest.approx(
        (searched["loss"] - in_random["loss"]) / (worst["loss"] - in_random["loss"])
    )
    assert 0.95 <= searched["share"] <= 1 + 1e-9


@pytest.mark.parametrize("mechanism", ["free", "lp-posted", "block"])
def test_the_welfare_that_steers_the_search_agrees_with_plain_python(mechanism):
    for seed in range(40):
        market, rng = random_market(seed, slots=12, longest=6, capacity=5, count=6), np.random.default_rng(seed)
        episode = draw_episode(make_menu(market, mechanism), seed)
        if len(episode.rows):
            found = cool(episode, split(rules.random(episode, rng)), 3, 0.01, seed)
            assert found.welfare == pytest.approx(plain.welfare_of(episode, np.repeat(*found.runs))[0])


def test_with_long_jobs_more_effort_never_finds_less_and_sometimes_more():
    market = generate_market(0, slots=40, capacity=4, job_types=60, max_length=14, max_slack=16)
    found = np.zeros((4, 2))
    for number, line in enumerate(found):
        episode = draw_episode(make_menu(market, "free"), 0, number)
        for place, effort in enumerate([EFFORT // 16, EFFORT // 2]):
            line[place] = play_order(episode, anneal(episode, np.random.default_rng(0), effort)).welfare
    assert np.all(found[:, 1] <= found[:, 0]) and found[:, 1].sum() < found[:, 0].sum()


def test_a_seed_gives_the_order_that_the_first_release_gave():
    (result,) = stress("ev-garage", "lp-posted", "anneal", episodes=2).results
    assert (result.welfare, result.revenue) == pytest.approx((376.0, 189.0))
