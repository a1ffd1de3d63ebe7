import numpy as np
import pytest

from tests.plain import welfare_of
from tou_env import InputError, Order, score, stress
from tou_env.kit import draw_episode, expected_lp, make_menu, try_order


def last_row_first(episode, rng):
    return np.repeat(np.arange(len(episode.rows)), episode.rows["count"])[::-1].tolist()


def test_a_tried_order_gives_what_the_plain_model_does():
    episode = draw_episode(make_menu("day-mixed"), 0)
    jobs = last_row_first(episode, None)
    for order in (jobs, Order(jobs, [1] * len(jobs))):
        assert try_order(episode, order).welfare == pytest.approx(welfare_of(episode, jobs)[0])
    with pytest.raises(InputError, match="were drawn"):
        try_order(episode, jobs + jobs)


def test_a_tried_order_keeps_the_lead_as_it_would_in_stress():
    episode = draw_episode(make_menu("day", lead=0), 0)
    played = stress("day", "lp-posted", last_row_first, episodes=1, lead=0).results[0]
    assert try_order(episode, last_row_first(episode, None)).welfare == pytest.approx(played.welfare)


@pytest.mark.parametrize(("reserve", "message"), [(1.5, "at most 1"), ([0, np.nan], "nan"), ([0, 0, 0], "2 slots")])
def test_a_reserve_that_makes_no_sense_is_named(reserve, message):
    with pytest.raises(InputError, match=message):
        expected_lp("toy", np.array(reserve))


def test_score_refuses_a_misspelt_option():
    with pytest.raises(InputError, match="'scael' is taken by none"):
        score("random", "toy", "tariff", mechanism_options={"prices": 1, "scael": 2})
