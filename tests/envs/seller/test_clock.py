"""A seller who posts when the clock moves: its environments, its file, and the search against it."""

import copy
import json
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from tests.envs.seller.sellers import SAMPLES, InPython, random_seller
from tests.plain import market_of, random_market, wide_market
from tou_env import InputError, stress
from tou_env.adversaries.anneal import anneal
from tou_env.envs.seller.env import TimeOfUseSellerEnv
from tou_env.envs.seller.vector import TimeOfUseSellerVectorEnv
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu

SMALL = random_market(3, types=12, longest=2)


def make(market=SMALL, adversary="random", lead=0):
    return gym.make("tou_env:TimeOfUseSeller-v0", market=market, adversary=adversary, lead=lead, every="slot")


def test_the_checker_passes():
    check_env(make().unwrapped, skip_render_check=True)


@pytest.mark.parametrize("seed", range(18))
def test_every_step_sells_as_a_plain_seller_would(seed):
    market = wide_market(seed) if seed % 2 else random_market(seed, periodic=seed % 4 == 0)
    queue, rng = [], np.random.default_rng(seed)

    def recorded(episode, rng):
        rows = rng.permutation(np.repeat(np.arange(len(episode.rows)), episode.rows["count"]))
        rows = rows if episode.lead is None else rows[np.argsort(episode.rows["start"][rows], kind="stable")]
        queue.extend(episode.rows[["start", "deadline", "length", "value", "width"]][rows].tolist())
        return rows

    def price(slot):
        offset = min(slot - now, len(action) - 1)
        level, rise = action[offset]
        sold = 1 - room[now + offset] / at_posting[now + offset] if at_posting[now + offset] else 0
        return env.unwrapped.prices_for(np.full(action.size, level + (rise + 1) / 2 * sold))[0]

    env, room = make(market, recorded, [0, 1, None][seed % 3]), market.unrolled.capacity.tolist()
    env.reset(seed=seed)
    revenue, over = 0.0, False
    while not over:
        action = rng.uniform(-1.3, 0.2, (env.action_space.shape[0] // 2, 2)).clip(-1)  # free slots make ties
        observation, reward, over, _, info = env.step(action.ravel())
        now, at_posting, gained = min(queue, default=[0])[0], list(room), 0.0
        while queue and min(queue)[0] == now:
            start, deadline, length, value, width = queue.pop(0)
            blocks = [range(first, first + length) for first in range(start, deadline - length + 2)]
            offers = [(round(width * sum(map(price, b)), 9), b[0]) for b in blocks if min(room[s] for s in b) >= width]
            if offers and min(offers)[0] <= value:
                cost, first = min(offers)
                room[first : first + length] = [units - width for units in room[first : first + length]]
                gained, revenue = gained + value, revenue + cost
        assert (reward, info["revenue"]) == pytest.approx((gained, revenue), abs=1e-7)
        assert observation in env.observation_space and over == (not queue)


def test_the_observation_holds_what_the_docs_say():
    market = market_of([4, 4, 2, 2], (0, 1, 1, 3.0, 1.0, 1), (1, 2, 1, 3.0, 1.0, 6), (2, 2, 1, 1.0, 1.0, 2))
    env = make(market)
    env.reset(seed=0)
    action = env.unwrapped.action_for([2.0, 0.0])
    assert env.unwrapped.prices_for(action) == pytest.approx([2, 0])
    first, second = env.step(action)[0].reshape(2, 9)  # the one job took slot 1, where the clock now stands
    assert np.delete(first, 2) == pytest.approx([0, 1 / 4, 3 / 6, 0, 3 / 4, 0, 2 / 4, 3 / 4])
    assert np.delete(second, 2) == pytest.approx([1 / 2, 1 / 4, 3 / 5, 2 / 4, 2 / 4, 3 / 4, 2 / 4, 5 / 8])


def test_an_episode_without_jobs_takes_one_step():
    env, envs = make(market_of([1])), TimeOfUseSellerVectorEnv(2, market_of([1]), lead=0)
    env.reset(), envs.reset()
    assert env.step([0.0, 0.0])[1:3] == (0, True) and envs.step(np.zeros((2, 2)))[2].all()


def test_a_copy_plays_on_identically():
    env = make()
    env.reset(seed=3)
    action = np.full(env.action_space.shape, -0.8)
    env.step(action)
    twin = copy.deepcopy(env)
    np.testing.assert_equal(env.step(action), twin.step(action))


@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_the_vector_form_plays_as_single_environments_do(mode):
    arguments, rng = (wide_market(1, types=12), "random", 1), np.random.default_rng(0)
    ours = TimeOfUseSellerVectorEnv(4, *arguments, autoreset_mode=mode)
    theirs = SyncVectorEnv([partial(TimeOfUseSellerEnv, *arguments, every="slot")] * 4, autoreset_mode=mode)
    assert ours.autoreset_mode is theirs.autoreset_mode  # TorchRL reads it
    np.testing.assert_equal(*(envs.reset(seed=[5, 5, 6, 9])[0] for envs in (ours, theirs)))
    for _ in range(20):
        actions = rng.uniform(-1, 0.3, ours.action_space.shape)
        mine, other = ours.step(actions), theirs.step(actions)
        for part in range(4):
            np.testing.assert_allclose(mine[part], other[part], atol=1e-12)
        np.testing.assert_allclose(mine[4]["revenue"], other[4]["revenue"])
        np.testing.assert_equal(*(list(step[4].get("final_obs", [])) for step in (mine, other)))
        if mode is AutoresetMode.DISABLED and mine[2].any():
            np.testing.assert_equal(*(envs.reset(options={"reset_mask": mine[2]})[0] for envs in (ours, theirs)))


@pytest.mark.parametrize("every", ["slot", 1, 3])
@pytest.mark.parametrize("seed", range(3))
def test_a_saved_seller_runs_compiled_and_is_attacked_as_its_python_twin_is(seed, every):
    market, lead = wide_market(seed, periodic=seed == 1), [0, 1, None][seed]
    seller, shorter = random_seller(market, lead, every), market_of(market.capacity.tolist(), (0, 1, 1, 0.3, 1.0, 4))
    search = partial(anneal, effort=400)
    for actual in (None, shorter, market_of(market.capacity.tolist(), (1, 30, 2, 2.9, 1.0, 9), period=market.slots)):
        keywords = {"episodes": 2, "lead": lead, "actual": actual}
        test = stress(market, [seller, InPython(seller)], ["random", search], **keywords)
        compiled, twin = np.reshape([(result.welfare, result.revenue) for result in test.results], (2, -1))
        assert compiled == pytest.approx(twin)


def test_the_default_search_against_a_saved_seller_is_not_cut_short():
    seller, rng = random_seller(SMALL, 0, "slot"), np.random.default_rng(0)
    assert anneal(draw_episode(make_menu(SMALL, seller, lead=0), seed=0), rng).orders_tried is None


def test_a_seller_of_format_2_plays_as_it_did():
    (result,) = stress(SAMPLES / "market.json", SAMPLES / "seller-2.json", "low-value-first", lead=0).results
    assert result.revenue == pytest.approx(15.012533)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda seller: seller.pop("ahead"), "lacks the key 'ahead'"),
        (lambda seller: seller.update(format=3), "upgrade"),
        (lambda seller: seller["layers"][0]["weights"][1].pop(), "has 8 numbers, but the layer has 9 inputs"),
        (lambda seller: seller["layers"].pop(), "needs two for each"),
    ],
)
def test_a_damaged_file_gets_one_message(tmp_path, damage, message):
    seller = json.loads((SAMPLES / "seller-2.json").read_text())
    damage(seller)
    (tmp_path / "seller.json").write_text(json.dumps(seller))
    with pytest.raises(InputError, match=message):
        make_menu(SAMPLES / "market.json", tmp_path / "seller.json")


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: TimeOfUseSellerEnv(SMALL, every="hour"), "a number of arrivals or 'slot'"),
        (lambda: make(adversary="exact"), "needs fixed prices"),
        (lambda: TimeOfUseSellerVectorEnv(2, SMALL, every=3), "use gymnasium.make_vec"),
        (lambda: TimeOfUseSellerVectorEnv(2, SMALL).reset(seed=[1]), "each of the 2 places"),
        (lambda: TimeOfUseSellerVectorEnv(2, SMALL).step([0, 0]), "finite numbers of shape"),
    ],
)
def test_bad_input(misuse, message):
    with pytest.raises(InputError, match=message):
        misuse()


def test_an_agent_that_sees_observations_can_be_the_adversary():
    def last_row(observation, mask):
        return np.flatnonzero(mask)[-1]

    market = market_of([1], (0, 0, 1, 9.0, 1.0), (0, 0, 1, 2.0, 1.0))
    env = make(market, last_row)
    env.reset(seed=0)
    assert env.step([-1, -1])[1] == 2
