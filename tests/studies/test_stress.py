import json
from functools import partial

import numpy as np
import pytest

from tests.plain import breaks_lead, random_market
from tou_env import InputError, Order, stress
from tou_env.adversaries.anneal import anneal


def latest_first_as_a_list(episode, rng):
    return np.repeat(np.arange(len(episode.rows)), episode.rows["count"])[::-1].tolist()


def shuffled_runs(episode, rng):
    rows = rng.permutation(len(episode.rows))
    return Order(rows, episode.rows["count"][rows])


class LatestFirst:
    def __call__(self, episode, rng):
        return Order.by_priority(episode, episode.rows["start"])


OURS = ["random", "chronological", "low-value-first", "flexible-first", partial(anneal, effort=20_000), "exact"]


@pytest.mark.parametrize("lead", [0, 2])
def test_no_adversary_breaks_the_lead(tmp_path, lead):
    adversaries = [*OURS, latest_first_as_a_list, shuffled_runs, LatestFirst]
    for seed in range(4):
        market = random_market(seed, slots=9, types=12, periodic=seed == 0)
        stress(market, ["lp-posted", "block", "surge"], adversaries, episodes=1, lead=lead, record=tmp_path / str(seed))
    records = [json.loads(path.read_text()) for path in tmp_path.rglob("*.json")]
    assert len(records) == 4 * (3 * len(adversaries) - 1)  # `exact` does not play against prices that move
    for record in records:
        starts = [record["market"]["jobs"][arrival["job"]]["start"] for arrival in record["arrivals"]]
        assert record["lead"] == lead and not breaks_lead(starts, lead)


def test_the_worst_loss_grows_with_the_lead_up_to_that_of_no_limit():
    market = random_market(4, slots=9, types=20)
    losses = [stress(market, "free", "exact", episodes=8, lead=lead).results[0].loss for lead in (0, 1, 3, 9, None)]
    assert losses == sorted(losses) and losses[0] < losses[-2] == pytest.approx(losses[-1])


@pytest.mark.parametrize("lead", [-1, 1.5, "soon"])
def test_a_bad_lead_is_refused(lead):
    with pytest.raises(InputError, match="lead"):
        stress("toy", lead=lead)


def test_a_negative_lead_gets_one_message(tou):
    run = tou("stress", "toy", "--lead", "-1")
    assert run.status == 2 and run.out == "" and "lead" in run.err and len(run.err.strip().splitlines()) == 1
