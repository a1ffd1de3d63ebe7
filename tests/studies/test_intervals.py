import numpy as np

from tou_env.studies.results import ratio_of_means


def test_the_interval_of_a_ratio_covers_the_truth_19_times_in_20():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(2000):
        optimum = rng.uniform(50, 150, 30)
        estimate = ratio_of_means(optimum * rng.uniform(0.1, 0.3, 30), optimum)
        covered += estimate.low <= 0.2 <= estimate.high
    assert 0.93 < covered / 2000 < 0.97


def test_one_episode_has_no_interval_and_nothing_of_nothing_is_0():
    assert ratio_of_means(np.zeros(1), np.zeros(1)) == (0, None, None)
