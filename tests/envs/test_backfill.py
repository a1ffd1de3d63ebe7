"""The adversary's environments against backfill, beside the plain Python seller and `play_order`."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from tests.envs.test_environment import IDS, finish
from tests.plain import backfill_case, backfilled, market_of
from tou_env import observation_tables
from tou_env.envs.order import TimeOfUseOrderEnv
from tou_env.envs.single import TimeOfUseEnv
from tou_env.kit import Prices
from tou_env.sale.play import play_order


def plain_welfare(episode, rows):
    return sum(episode.rows["value"][row] for row, sale in zip(rows, backfilled(episode, rows), strict=True) if sale)


def test_the_environment_makes_the_sales_of_a_whole_order():
    for seed in range(150):
        episode = backfill_case(seed, types=10, capacity=2)
        few_rows = {"rows": 2, "slots": 6, "resources": 6, "clock": True, "width": True} if seed % 8 == 0 else None
        env = TimeOfUseEnv(episode.menu, burst=1 + seed % 2, layout=few_rows)
        env.reset(options={"draw": episode})
        steps, order = finish(env, seed), env.order_played()
        last, outcome = steps[-1][4], play_order(episode, order)
        assert (last["welfare"], last["revenue"]) == pytest.approx((outcome.welfare, outcome.revenue))
        assert sum(step[1] for step in steps) == pytest.approx(last["optimum"] - last["welfare"])
        assert all(step[0] in env.observation_space for step in steps)

        rows = np.repeat(order.rows, order.counts).tolist()
        room = episode.market.capacity.copy()
        for row, sale in zip(rows, backfilled(episode, rows), strict=True):
            room[sale[1] if sale else []] -= episode.rows["width"][row]
        seen = observation_tables(steps[-1][0])
        assert (seen.resources["room"] / seen.market["one_job"])[: len(room)] == pytest.approx(room)


@pytest.mark.parametrize("name", IDS)
def test_a_seller_who_passes_the_optimum_makes_the_loss_negative(name):
    # The long job books slots 2 and 3. Backfill runs it in slot 0 too, around the second job, which frees a slot.
    market = market_of([1] * 4, (0, 3, 2, 5.0, 1.0), (1, 1, 1, 3.0, 1.0), (3, 3, 1, 2.0, 1.0))
    env = gym.make(name, market=market, mechanism=Prices(np.array([1.0, 1.0, 0.0, 0.0]), backfill=True))
    check_env(env.unwrapped, skip_render_check=True)
    env.reset(seed=0)
    actions = [np.array([0.5, 1, 0])] if name != "TimeOfUse-v0" else [1, 0, 2]
    *_, (_, reward, done, _, info) = map(env.step, actions)
    assert done and (info["welfare"], info["optimum"], reward) == (10, 8, -2)


def test_a_shaped_reward_is_the_fall_in_the_welfare_of_completions_that_backfill():
    for seed in range(25):
        episode = backfill_case(seed, types=7, capacity=2, count=2)
        env = TimeOfUseEnv(episode.menu, reward="shaped", reference="demand")
        env.reset(options={"draw": episode})
        completions = env._batch._shaping.completions[0, :, : len(episode.rows)].tolist()
        steps = finish(env, seed)[: episode.rows["count"].sum()]
        order, potentials = env.order_played(), []
        arrivals = np.repeat(order.rows, order.counts).tolist()
        for come in np.cumsum([0, *order.counts]):
            left = episode.rows["count"] - np.bincount(arrivals[:come], minlength=len(episode.rows))
            wholes = ([*arrivals[:come], *np.repeat(rows, left[rows]).tolist()] for rows in completions)
            potentials.append(np.mean([plain_welfare(episode, whole) for whole in wholes]))
        assert [step[1] for step in steps] == pytest.approx(-np.diff(potentials), abs=1e-9)


def test_priorities_make_the_sales_of_their_order():
    for seed in range(20):
        episode = backfill_case(seed)
        env = TimeOfUseOrderEnv(episode.menu)
        env.reset(options={"draw": episode})
        info = env.step(np.random.default_rng(seed).random(env.layout.rows))[4]
        assert info["welfare"] == pytest.approx(play_order(episode, env.order_played()).welfare)


def test_places_with_and_without_backfill_share_a_batch():
    days = {"market": "day-mixed", "reward": "shaped", "reference": "demand", "burst": 4, "lead": 2}
    mechanisms = [Prices(np.linspace(3, 1, 24), backfill=True), "lp-posted"]
    envs = gym.make_vec("TimeOfUse-v0", 2, mechanism=mechanisms, workers=2, **days)
    singles = [gym.make("TimeOfUse-v0", mechanism=each, layout=envs.layout, **days) for each in mechanisms]
    envs.reset(seed=0)
    rewards = np.array([envs.step([0, 0])[1] for _ in range(30)])
    for place, env in enumerate(singles):
        env.reset(seed=place)
        assert [env.step(0)[1] for _ in range(30)] == rewards[:, place].tolist()
