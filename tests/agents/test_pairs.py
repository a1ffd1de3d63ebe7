"""Every kind of adversary against every kind of policy: each pair plays, or is refused with a remedy."""

from dataclasses import replace
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO

from agents.learned import Learned
from agents.search import anneal
from agents.training import LookaheadPolicy, RowPolicy, TimeOfUseVecEnv
from tests.plain import TableInPython, market_of, random_table
from tests.sale.test_saved_formats import SAMPLES
from tou_env import InputError, Order, observation_tables, stress
from tou_env.kit import Prices, PriceTable, as_adversary

JOBS = [
    (0, 1, 1, 1.0, 0.9, 3),
    (0, 2, 2, 6.0, 0.9, 2),
    (1, 2, 1, 2.0, 0.9, 2),
    (2, 2, 1, 5.0, 0.9, 2),
    (0, 0, 1, 4.0, 0.9),
]
MARKETS = {
    "plain": market_of([2, 2, 2], *JOBS),
    "widths": replace(market_of([2, 2, 2], *JOBS), width=np.array([1, 2, 1, 2, 1])),
    "repeats": market_of([2, 2, 2], *JOBS, (2, 3, 1, 3.0, 0.9), period=3, repeats=2),
}
FIXED = ("lp-posted", "block")
POLICIES = {
    "lp-posted": lambda market: "lp-posted",
    "block": lambda market: "block",
    "surge": lambda market: "surge",
    "table": lambda market: Prices.from_table(PriceTable(*random_table(market, 0))),
    "backfill": lambda market: Prices(np.full(market.slots, 0.5), backfill=True),
    "python": lambda market: TableInPython(random_table(market, 0)[0]),
    "saved seller": lambda market: SAMPLES / "seller-2.json",
}


def last_allowed(observation, mask):
    return np.flatnonzero(mask)[-1]


def latest_first(episode, rng):
    return Order.by_priority(episode, episode.rows["start"])


class AllAtOnce:
    """A model that gives all rows their priorities in one step."""

    action_space = gym.spaces.Box(-1, 1, (64,))

    def predict(self, observation):
        return np.linspace(-1, 1, len(observation_tables(observation).rows), dtype=np.float32), None


@pytest.fixture(scope="module")
def adversaries():
    models = (
        MaskablePPO(each, TimeOfUseVecEnv(1, "toy"), seed=0, device="cpu") for each in (RowPolicy, LookaheadPolicy)
    )
    folders = (Learned(SAMPLES / name) for name in ("adversary", "lookahead", "planner-3"))
    rules = ["random", "flexible-first", partial(anneal, effort=2_000)]
    return [as_adversary(each) for each in (*rules, *folders, *models, AllAtOnce(), last_allowed, latest_first)]


@pytest.mark.parametrize("lead", [None, 0])
@pytest.mark.parametrize("shape", MARKETS)
@pytest.mark.parametrize("policy", POLICIES)
def test_each_pair_plays_or_is_refused_with_a_remedy(adversaries, policy, shape, lead, monkeypatch):
    market = MARKETS[shape]
    play = partial(stress, market, POLICIES[policy](market), episodes=1, lead=lead, workers=1)
    if (policy, shape) == ("block", "widths"):
        with pytest.raises(InputError, match=r"width.*lp-posted"):
            play("random")
        return
    named = [replace(adversary, name=f"number {number}") for number, adversary in enumerate(adversaries)]
    results = play(named).results
    assert len(results) == len(named) and all(0 < each.welfare <= each.optimum + 1e-9 for each in results)
    if policy in FIXED:
        assert play("exact").results[0].welfare <= min(each.welfare for each in results)
    else:
        with pytest.raises(InputError, match="anneal"):
            play("exact")
