from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from tests.plain import market_of
from tou_env import InputError, stress
from tou_env.adversaries import rules
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.play import as_order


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


def test_with_a_lead_random_draws_each_time_evenly_from_its_range():
    # The first job comes in slot -2, -1 or 0, and the second in -1, 0 or 1. Of the nine pairs of times, one has the
    # second job earlier, and two are ties.
    market = market_of([1] * 2, (0, 0, 1, 1.0, 1.0), (1, 1, 1, 1.0, 1.0))
    episode, rng = draw_episode(make_menu(market, "free", lead=2), 0), np.random.default_rng(0)
    overtaken = np.mean([rules.random(episode, rng).rows[0] for _ in range(4000)])
    assert overtaken == pytest.approx(2 / 9, abs=0.02)


def test_logged_keeps_the_real_order_as_far_as_the_lead_allows():
    market = market_of([1] * 3, *((slot, slot, 1, 1.0, 1.0) for slot in range(3)))
    for lead, expected in [(None, [2, 0, 1]), (1, [0, 2, 1]), (0, [0, 1, 2])]:
        episode = replace(draw_episode(make_menu(market, "free", lead=lead), 0), logged=np.array([2, 0, 1]))
        assert rules.logged(episode, np.random.default_rng(0)).rows.tolist() == expected


def test_logged_without_a_log_names_the_remedy():
    with pytest.raises(InputError, match=r"adversary 'logged'.*tou backtest"):
        stress("toy", "free", "logged")
