import numpy as np
import pytest

import tou_env
from tou_env.studies.tally import heaviest_run


@pytest.mark.parametrize("circular", [False, True])
def test_the_heaviest_run_is_the_shortest_with_more_than_half(circular):
    for seed in range(100):
        weights = np.random.default_rng(seed).integers(0, 5, 7) + np.eye(7)[seed % 7]
        runs = [(first, last) for first in range(7) for last in range(first, first + 7 if circular else 7)]
        held = {run: sum(weights[slot % 7] for slot in range(run[0], run[1] + 1)) for run in runs}
        enough = [run for run in runs if 2 * held[run] > weights.sum()]
        assert heaviest_run(weights, circular=circular) == min(enough, key=lambda run: (run[1] - run[0], -held[run]))


def test_the_loss_by_slot_adds_up_to_the_loss():
    (trial,) = tou_env.stress("day", "block", "low-value-first", episodes=3).trials
    assert trial.lost_by_start.sum() == pytest.approx((trial.optimum - trial.welfare).sum())
