"""Small episodes that brute force can solve, and what `exact` proves of one."""

from itertools import count, islice

import numpy as np
import pytest

from tests.plain import PAPER_MECHANISMS, random_market, welfare_of
from tou_env.adversaries import rules
from tou_env.adversaries.exact import exact
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.play import as_order, play_order


def small_episodes(mechanism, cases, leads=(None,), make_market=random_market, **shape):
    """Draws in which the order matters, and that brute force can still do."""

    def episodes():
        for seed in count():
            market, rng = make_market(seed, periodic=seed % 5 == 0, **shape), np.random.default_rng(seed)
            prices = rng.choice([0, 0, 0.1, 0.3], len(market.capacity)).tolist()
            menu = make_menu(market, mechanism or prices, [0, 0.05, 0.3][seed % 3], lead=leads[seed // 3 % len(leads)])
            for number in range(8 if mechanism in [*PAPER_MECHANISMS, "free", None] else 24):  # pricing takes longest
                episode = draw_episode(menu, seed, number)
                if np.prod(episode.rows["count"] + 1.0) <= 400:
                    welfare = {round(play_order(episode, rules.random(episode, rng)).welfare, 9) for _ in range(6)}
                    yield from [episode] if len(welfare) > 1 else []

    return islice(episodes(), cases)


def proven_welfare(episode):
    order = exact(episode, np.random.default_rng(0))
    assert as_order(episode, order).rows.tolist() == order.rows.tolist()  # it holds every job, and needs no mending
    welfare = welfare_of(episode, np.repeat(order.rows, order.counts))[0]
    assert order.welfare_bound == pytest.approx(welfare)
    return welfare
