import numpy as np
import pytest
from scipy import stats

from tou_env.sale.draw import binomial, draw_episode, scramble
from tou_env.sale.make_menu import make_menu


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
