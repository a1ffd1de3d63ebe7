import numpy as np
import pytest

import tou_env
from tests.helpers import small
from tests.plain import breaks_lead, market_of, random_market, welfare_of, worst_welfare
from tou_env.episode.draw import draw_episode, stream_of
from tou_env.episode.play import play_order
from tou_env.hardening.draws import draw_crowds, draw_many, enter
from tou_env.hardening.plan import Ground, Plan
from tou_env.hardening.stand_in import PLAIN_RULES, QUICK
from tou_env.hardening.steering import steer, worth_of_one_more
from tou_env.menu.make import make_menu


@pytest.mark.parametrize("lead", [None, 0, 1])
@pytest.mark.parametrize("mechanism", ["free", "block"])
def test_its_orders_are_real_and_never_worse_than_the_worst(mechanism, lead):
    for seed in range(8):
        menu = make_menu(random_market(seed, types=6, count=2, capacity=2), mechanism, lead=lead)
        welfare, orders = QUICK.attack(menu, enter(menu, draw_crowds(menu.market, 4, np.random.default_rng(seed))))
        for number, amount in enumerate(welfare):
            here = slice(*orders.edges[number : number + 2])
            cohorts, counts = orders.cohorts[here], orders.counts[here]
            episode = tou_env.Episode(menu, np.sort(cohorts), counts[np.argsort(cohorts)])
            jobs = np.repeat(np.searchsorted(episode.cohorts, cohorts), counts).tolist()
            assert amount == pytest.approx(welfare_of(episode, jobs)[0])
            assert amount >= worst_welfare(episode) - 1e-9
            assert lead is None or not breaks_lead(episode.rows["start"][jobs].tolist(), lead)


def test_a_job_that_cannot_be_shut_out_is_sent_first():
    # The 9 could go to slot 1, but tries slot 0 first. By rising value both are served; the worst order loses the 5.
    market = market_of([1, 5], (0, 0, 1, 5.0, 1.0), (0, 1, 1, 9.0, 1.0))
    menu = make_menu(market, [0, 1])
    assert QUICK.welfare(menu, draw_crowds(market, 1, np.random.default_rng(0))).tolist() == [9]


def test_the_plain_rules_do_at_least_what_low_value_first_does():
    menu = make_menu(small(), "free")
    for number, welfare in enumerate(PLAIN_RULES.attack(menu, draw_many(menu, stream_of(0), 15)).welfare):
        episode = draw_episode(menu, 0, number)
        assert welfare <= play_order(episode, tou_env.Order.by_priority(episode, -episode.rows["value"])).welfare + 1e-9


def test_jobs_enter_by_their_shares():
    menu = make_menu(market := small(), "lp-posted")
    draws = enter(menu, draw_crowds(market, 4000, np.random.default_rng(0)))
    cohorts = menu.cohorts
    expected = market.expected[cohorts["job"]] * cohorts["share"] * (cohorts["entry"] >= 0)
    assert np.bincount(draws.cohorts, draws.counts, len(cohorts)) / 4000 == pytest.approx(expected, abs=0.08)


def test_one_more_job_is_worth_its_value_less_what_it_displaces():
    # Slot 0 always holds the 10. The 3 never comes, but would displace it there, and add its value in slot 1.
    market = market_of([1, 1], (0, 0, 1, 10.0, 1.0), (0, 1, 1, 3.0, 0.0))
    menu = make_menu(market, "free")
    assert menu.cohorts["entry"].tolist() == [0, 0, 1]
    assert worth_of_one_more(menu, draw_crowds(market, 3, np.random.default_rng(0))).tolist() == [0, -7, 3]


def test_steering_sends_cheap_jobs_where_they_displace_nobody():
    market, rng = market_of([1, 1], (0, 0, 1, 10.0, 0.9), (0, 1, 1, 3.0, 0.1)), np.random.default_rng(0)
    plan = Plan.of(Ground.of(market, None), make_menu(market, "free").prices)
    for _ in range(6):
        plan = steer(plan, draw_crowds(market, 20, rng), 3.0)
    assert plan.menu().cohorts[["job", "entry"]].tolist() == [(0, 0), (1, 1)]
