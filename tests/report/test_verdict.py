"""The verdict, on welfare that is given rather than played."""

import numpy as np
import pytest

from tests.plain import market_of
from tou_env.report.verdict import verdict
from tou_env.results.types import Result, StressTest, Trial

MARKET = market_of([1] * 48, source={"slot_minutes": 30})


def said(welfare, **more):
    """`welfare` maps "mechanism adversary" to each episode's, of an optimum of 100."""
    results, trials = [], []
    for pair, by_episode in welfare.items():
        served, lost = np.array(by_episode, float), np.zeros(50)
        lost[[47, 48, 20]] = 4, 4, 3  # slot 48 is the next day's first
        loss = 1 - served.mean() / 100
        results.append(Result(*pair.split(), 100, served.mean(), loss, None, None, 0, 0, 0, True, **more))
        trials.append(Trial(np.full(len(served), 100.0), served, None, 0, None, lost))
    return " ".join(verdict(StressTest(MARKET, 0.05, len(served), 0, results, trials)))


def test_a_small_steady_gap_is_larger_than_the_noise_however_the_episodes_differ():
    assert said({"a anneal": [49, 69, 89], "b anneal": [50, 70, 90], "b random": [80, 90, 100]}) == (
        "Use b. Over 3 draws, b loses 10.0% of the best possible welfare in random order, and 30.0% in the worst order "
        "found. Most of the worst loss falls on jobs that arrive from 23:30 to 00:30 +1d. The runner-up, a, loses 1.0 "
        "points more at worst, which is larger than the noise (95% interval: 1.0 to 1.0)."
    )


def test_an_unsteady_gap_names_both():
    # The differences are 2 ± 6, so the interval is 2 ± 4.303 × 6 / √3.
    words = said({"a logged": [74, 68, 62], "b logged": [70, 70, 70]})
    assert words.startswith("Use b or a.") and "within the noise (95% interval: -12.9 to 16.9)" in words


def test_the_worst_order_decides_where_real_days_do_not():
    words = said({"a logged": [74, 68, 62], "a anneal": [60] * 3, "b logged": [70] * 3, "b anneal": [40] * 3})
    assert words.startswith("Use a.") and "2.0 points less" in words and "At worst it loses 60.0%" in words


def test_a_clear_win_on_real_days_stands_but_the_safer_rival_is_named():
    words = said({"a logged": [65] * 3, "a anneal": [60] * 3, "b logged": [70] * 3, "b anneal": [40] * 3})
    assert words.startswith("Use b.") and words.endswith("At worst, however, a does better: it loses 40.0%.")


def test_a_mechanism_does_not_win_by_an_adversary_that_it_never_met():
    words = said({"a logged": [74, 68, 62], "b logged": [70] * 3, "b exact": [40] * 3})
    assert words.startswith("Use b or a.") and "At worst" not in words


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
