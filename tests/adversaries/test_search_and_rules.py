from collections import Counter

import numpy as np
import pytest

from agents import rules
from agents.search import anneal
from tests.adversaries.test_exact import small_episodes
from tests.plain import market_of, worst_welfare
from tou_env import stress
from tou_env.episode.draw import draw_episode
from tou_env.episode.play import as_order, play
from tou_env.menu.make import make_menu


def jobs_in_order(rule, market, seed=0):
    episode = draw_episode(make_menu(market, [0, 1, 2, 3]), 0)
    order = as_order(episode, rule(episode, np.random.default_rng(seed)))
    return episode.rows["job"][np.repeat(order.rows, order.counts)].tolist()


@pytest.mark.parametrize(
    ("rule", "expected"),
    [(rules.chronological, [1, 2, 0]), (rules.low_value_first, [2, 0, 1]), (rules.flexible_first, [1, 0, 2])],
)
def test_each_rule_orders_as_its_name_says(rule, expected):
    market = market_of([1] * 4, (2, 3, 1, 5.0, 1.0), (0, 3, 1, 9.0, 1.0), (1, 2, 2, 8.0, 1.0))
    assert jobs_in_order(rule, market) == expected


def test_random_shuffles_jobs_and_not_rows():
    market = market_of([1] * 4, (0, 0, 1, 1.0, 1.0, 2), (1, 1, 1, 1.0, 1.0))
    places = Counter(jobs_in_order(rules.random, market, seed).index(1) for seed in range(150))
    assert sorted(places) == [0, 1, 2] and min(places.values()) > 35


@pytest.mark.parametrize("mechanism", ["lp-posted", "block", "free"])
def test_anneal_finds_the_worst_order_of_small_cases(mechanism):
    for episode in small_episodes(mechanism, 40):
        order = as_order(episode, anneal(episode, np.random.default_rng(0)))
        assert play(episode, order).welfare == pytest.approx(worst_welfare(episode))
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
