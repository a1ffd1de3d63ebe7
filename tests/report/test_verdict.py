"""The verdict, on welfare that is given rather than played."""

from types import SimpleNamespace

import numpy as np
import pytest

from tests.plain import market_of
from tou_env.pricing.prices import Prices
from tou_env.pricing.table import PriceTable
from tou_env.report.verdict import recommended, reservations, verdict
from tou_env.studies.ranking import ranking_cells, result_cells
from tou_env.studies.results import Result, StressTest, Trial

MARKET = market_of([1] * 48, source={"slot_minutes": 30})


EPISODE = SimpleNamespace(menu=SimpleNamespace(prices=Prices(np.zeros(48))))


def given(welfare, episode=EPISODE, **more):
    """`welfare` maps "mechanism adversary" to each episode's, of an optimum of 100. A number is the orders tried."""
    results, trials = [], []
    for words, by_episode in welfare.items():
        served, lost = np.array(by_episode, float), np.zeros(50)
        lost[[47, 48, 20]] = 4, 4, 3  # slot 48 is the next day's first
        mechanism, adversary, *tried = words.split()
        amounts = 100, served.mean(), 1 - served.mean() / 100, None, None, 0, 0, 0, True
        results.append(Result(mechanism, adversary, *amounts, orders_tried=int(*tried) or None, **more))
        trials.append(Trial(np.full(len(served), 100.0), served, episode, 0, None, lost))
    return StressTest(MARKET, 0.05, len(served), 0, results, trials)


def said(welfare, **more):
    return " ".join(verdict(given(welfare, **more)))


def test_a_small_steady_gap_is_larger_than_the_noise_however_the_episodes_differ():
    assert said(
        {"a anneal": [49, 69, 89], "b anneal": [50, 70, 90], "a random": [80, 90, 99], "b random": [80, 90, 100]}
    ) == (
        "Use b. Over 3 draws, b loses 10.0% of the best possible welfare in random order, and 30.0% in the worst order "
        "found. Most of the worst loss falls on jobs that arrive from 23:30 to 00:30 +1d. The runner-up, a, loses 1.0 "
        "points more at worst, which is larger than the noise (95% interval: 1.0 to 1.0)."
    )


def test_an_unsteady_gap_names_both():
    # The differences are 2 ± 6, so the interval is 2 ± 4.303 × 6 / √3.
    words = said({"a anneal": [74, 68, 62], "b anneal": [70, 70, 70]})
    assert words.startswith("Use b or a.") and "within the noise (95% interval: -12.9 to 16.9)" in words


def test_random_order_decides_a_tie_and_the_ranking_then_lists_the_advice_first():
    test = given({"a anneal": [74, 68, 62], "a random": [90] * 3, "b anneal": [70] * 3, "b random": [80] * 3})
    words = " ".join(verdict(test))
    assert words.startswith("Use a.") and "2.0 points less" in words and "In random order it loses 20.0%" in words
    assert [row[:2] for row in ranking_cells(test.results, recommended(test))[1]] == [["a", "1"], ["b", "1"]]


def test_a_clear_win_at_worst_stands_but_the_better_rival_in_random_order_is_named():
    words = said({"a anneal": [65] * 3, "a random": [90] * 3, "b anneal": [70] * 3, "b random": [80] * 3})
    assert words.startswith("Use b.") and words.endswith("In random order, however, a does better: it loses 10.0%.")


def test_a_random_order_is_not_set_against_a_proven_worst_one():
    test = given({"moving random": [90] * 3, "fixed random": [95] * 3, "fixed exact": [80] * 3})
    assert verdict(test)[0].startswith("No advice") and recommended(test)[0].mechanism == "fixed"
    assert "exact, which did not attack moving in full" in reservations(test)[0]
    assert ranking_cells(test.results)[1][0][-1] == "20.0% by exact"


def test_a_lighter_test_is_marked_and_ranks_nothing():
    test = given({"python anneal 500": [90] * 3, "table anneal": [70] * 3})
    assert verdict(test)[0].startswith("No advice") and [each.rank for each in recommended(test)] == [None, None]
    assert "lighter test" in reservations(test)[-1] and "500 orders" in result_cells(test.results, 3)[1][0]
    assert "anneal (a lighter test)" in ranking_cells(test.results)[1][0]


@pytest.mark.parametrize("seed", range(60))
def test_no_ranking_rests_on_unequal_attacks(seed):
    """Whatever an attack finds that some mechanism was spared, in full or in part, the ranks and the advice stay."""
    rng, names = np.random.default_rng(seed), ["a", "b", "c"][: 2 + seed % 2]
    equal = [adversary for adversary in ("random", "rule", "anneal") if rng.random() < 0.6]
    fair = {f"{name} {each}": rng.uniform(50, 90) + rng.normal(0, 4, 4) for name in names for each in equal}
    spared, lighter = rng.choice(names, 2)
    unequal = [f"{name} exact" for name in names if name != spared]
    unequal += [f"{name} search {900 * (name == lighter)}" for name in names]
    tests = [given(fair | {pair: rng.uniform(0, 100) + rng.random(4) for pair in unequal}) for _ in range(4)]
    ranks = [[(each.mechanism, each.rank) for each in recommended(test)] for test in tests]
    assert all(other == ranks[0] for other in ranks) and len({verdict(test)[0] for test in tests}) == 1
    if equal:
        assert ranks[0] == [(each.mechanism, each.rank) for each in recommended(given(fair))]
    assert verdict(tests[0])[0].startswith("Use") == bool(set(equal) - {"random"})


def test_advice_to_watch_the_clock_states_the_risk():
    table = PriceTable(np.ones((48, 2, 1)), MARKET.capacity)
    episode = SimpleNamespace(menu=SimpleNamespace(prices=Prices.from_table(table)))
    welfare = {"a anneal": [60] * 3, "b anneal": [70] * 3}
    assert "booking later" in said(welfare, episode=episode) and "booking later" not in said(welfare)


def test_one_episode_cannot_tell():
    words = said({"a random": [50], "b random": [90]})
    assert words.startswith("Use b or a.") and words.endswith(
        "in random order, but 1 draw cannot tell that from noise."
    )


@pytest.mark.parametrize(
    ("proof", "words"),
    [
        ({"proven": True, "loss_bound": 0.3}, "in the worst order there is."),
        ({"proven": False, "loss_bound": 0.45}, "in the worst order found (no order loses more than 45.0%)."),
    ],
)
def test_an_order_is_called_the_worst_only_with_a_proof(proof, words):
    sentences = said({"a exact": [70, 70]}, **proof)
    assert words in sentences and "Use" not in sentences
