from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import tou_env
from tests.helpers import small
from tests.plain import breaks_lead, market_of, random_market, welfare_of, wide_market, worst_welfare
from tou_env.sale.make_menu import make_menu
from tou_env.sale.play import play_order
from tou_env.studies.hardening import surrogate
from tou_env.studies.hardening.local_search import steer, worth_of_one_more
from tou_env.studies.hardening.solution import SearchSpace, Solution
from tou_env.studies.tuning.drawn_days import draw_sample, enter


def episodes_of(menu, orders):
    """Each episode, with the row of each job that has options, in its order of arrival."""
    for begin, end in pairwise(orders.edges):
        cohorts, counts = orders.cohorts[begin:end], orders.counts[begin:end]
        episode = tou_env.Episode(menu, np.sort(cohorts), counts[np.argsort(cohorts)])
        rows = episode.cohorts[episode.has_options].tolist()
        yield episode, [rows.index(cohort) for cohort in np.repeat(cohorts, counts) if cohort in rows]


@pytest.mark.parametrize("lead", [None, 0, 1])
@pytest.mark.parametrize(
    ("mechanism", "make"), [("free", random_market), ("block", random_market), ("free", wide_market)]
)
def test_its_orders_are_real_and_never_worse_than_the_worst(mechanism, make, lead):
    for seed in range(8):
        menu = make_menu(make(seed, types=6, count=2, capacity=2), mechanism, lead=lead)
        welfare, orders = surrogate.attack(menu, draw_sample(menu.market, 4, np.random.default_rng(seed)))
        for amount, (episode, jobs) in zip(welfare, episodes_of(menu, orders), strict=True):
            assert amount == pytest.approx(welfare_of(episode, jobs)[0])
            assert amount >= worst_welfare(episode) - 1e-9
            assert lead is None or not breaks_lead(episode.rows["start"][jobs].tolist(), lead)


def test_a_job_that_cannot_be_shut_out_is_sent_first():
    # The 9 could go to slot 1, but tries slot 0 first. By rising value both are served; the worst order loses the 5.
    market = market_of([1, 5], (0, 0, 1, 5.0, 1.0), (0, 1, 1, 9.0, 1.0))
    menu = make_menu(market, [0, 1])
    assert surrogate.attack(menu, draw_sample(market, 1, np.random.default_rng(0))).welfare.tolist() == [9]


def test_it_does_at_least_what_low_value_first_does():
    menu = make_menu(market := small(), "free")
    found, orders = surrogate.attack(menu, draw_sample(market, 15, np.random.default_rng(0)))
    for welfare, (episode, _) in zip(found, episodes_of(menu, orders), strict=True):
        assert welfare <= play_order(episode, tou_env.Order.by_priority(episode, -episode.rows["value"])).welfare + 1e-9


def test_jobs_enter_by_their_shares():
    menu = make_menu(market := small(), "lp-posted")
    draws = enter(menu, draw_sample(market, 4000, np.random.default_rng(0)))
    cohorts = menu.cohorts
    expected = market.expected[cohorts["job"]] * cohorts["share"] * (cohorts["entry"] >= 0)
    assert np.bincount(draws.cohorts, draws.counts, len(cohorts)) / 4000 == pytest.approx(expected, abs=0.08)


def test_one_more_job_is_worth_its_value_less_what_it_displaces():
    # Slot 0 always holds the 10. The 3 never comes, but would displace it there, and add its value in slot 1.
    market = market_of([1, 1], (0, 0, 1, 10.0, 1.0), (0, 1, 1, 3.0, 0.0))
    menu = make_menu(market, "free")
    assert menu.cohorts["entry"].tolist() == [0, 0, 1]
    assert worth_of_one_more(menu, draw_sample(market, 3, np.random.default_rng(0))).tolist() == [0, -7, 3]


def test_a_wide_job_displaces_as_many_units_as_it_takes():
    market = market_of([3], (0, 0, 1, 2.0, 1.0, 3), (0, 0, 1, 5.0, 0.0), (0, 0, 1, 5.0, 0.0))
    menu = make_menu(replace(market, width=np.array([1, 1, 3])), "free")
    assert worth_of_one_more(menu, draw_sample(market, 2, np.random.default_rng(0))).tolist() == [0, 0, -1]


def test_steering_sends_cheap_jobs_where_they_displace_nobody():
    market, rng = market_of([1, 1], (0, 0, 1, 10.0, 0.9), (0, 1, 1, 3.0, 0.1)), np.random.default_rng(0)
    solution = Solution.of(SearchSpace.of(market, None), make_menu(market, "free").prices)
    for _ in range(6):
        solution = steer(solution, draw_sample(market, 20, rng), 3.0)
    assert solution.menu().cohorts[["job", "entry"]].tolist() == [(0, 0), (1, 1)]
