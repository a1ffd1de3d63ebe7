"""What the RL libraries' own recipes rely on."""

import json
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode

from tests.plain import market_of
from tou_env import InputError, load_market

IDS = [name for name, spec in gym.registry.items() if str(spec.entry_point).startswith("tou_env.")]
MARKET_IDS = [name for name in IDS if name.startswith("TimeOfUse")]
CROWDED = market_of([2, 2], (0, 0, 1, 4.0, 0.4, 2), (0, 1, 1, 2.0, 0.4, 2), (1, 1, 1, 10.0, 0.4, 2))
DRAW = [{"job": 0, "entry": 0, "count": 1}, {"job": 2, "entry": 1, "count": 1}]


def kinds(info):
    return {key: (type(value), np.shape(value), np.asarray(value).dtype) for key, value in info.items()}


@pytest.mark.parametrize("name", IDS)
def test_every_info_has_the_same_keys_types_and_shapes_and_no_mask_is_empty(name):
    env = gym.make(name)
    env.action_space.seed(0)
    infos, done = [env.reset(seed=0)[1]], False
    while not done:
        _, _, done, _, info = env.step(env.action_space.sample())
        infos.append(info)
    assert all(kinds(info) == kinds(infos[0]) for info in infos)
    assert all(info["action_mask"].any() for info in infos if "action_mask" in info)


@pytest.mark.parametrize("name", IDS)
def test_make_vec_truncates(name):
    envs = gym.make_vec(name, 2, max_episode_steps=1)
    envs.reset(seed=0)
    assert envs.step(envs.action_space.sample())[3].all() and envs.autoreset_mode is AutoresetMode.NEXT_STEP


@pytest.mark.parametrize("name", IDS)
def test_a_final_info_has_all_the_keys_of_a_first(name):
    mode = {"autoreset_mode": AutoresetMode.SAME_STEP}
    native = gym.spec(name).vector_entry_point is not None
    envs = gym.make_vec(name, 2, max_episode_steps=1, **(mode if native else {"vector_kwargs": mode}))
    _, first = envs.reset(seed=0)
    assert envs.step(envs.action_space.sample())[4]["final_info"].keys() == first.keys()


@pytest.mark.parametrize("name", MARKET_IDS)
@pytest.mark.parametrize("form", ["Market", "path"])
def test_a_spec_comes_back_from_json(tmp_path, name, form):
    market = load_market("day")
    market.save(tmp_path / "day.json")
    env = gym.make(name, market=market if form == "Market" else tmp_path / "day.json")
    twin = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert np.array_equal(twin.reset(seed=0)[0], env.reset(seed=0)[0])


@pytest.mark.parametrize("name", IDS)
def test_a_plain_spec_equals_its_json(name):
    spec = gym.make(name).spec
    assert EnvSpec.from_json(spec.to_json()) == spec


def test_a_vector_spec_with_arrays_and_a_mode_is_json():
    toy = load_market("toy")
    envs = gym.make_vec("TimeOfUse-v0", 2, market=[toy], mechanism=np.ones(2), autoreset_mode=AutoresetMode.SAME_STEP)
    saved = json.loads(envs.spec.to_json())["kwargs"]
    assert (saved["market"], saved["mechanism"], saved["autoreset_mode"]) == ([toy.to_dict()], [1, 1], "SameStep")


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_batch_truncates_as_gymnasiums_time_limit_does(mode):
    settings = {"market": CROWDED, "mechanism": "free", "max_episode_steps": 2}
    native = gym.make_vec("TimeOfUse-v0", 4, autoreset_mode=mode, **settings)
    singles = gym.make_vec("TimeOfUse-v0", 4, "sync", {"autoreset_mode": mode}, **settings)
    assert native.reset(seed=0)[1].keys() == singles.reset(seed=0)[1].keys()
    endings = set()
    for _ in range(30):
        ours, theirs = native.step([0] * 4), singles.step([0] * 4)
        assert all(np.array_equal(one, other) for one, other in zip(ours[:4], theirs[:4], strict=True))
        assert ours[4].keys() == theirs[4].keys()
        assert ours[4].get("final_info", {}).keys() == theirs[4].get("final_info", {}).keys()
        endings |= set(zip(ours[2].tolist(), ours[3].tolist(), strict=True))
    assert len(endings) == 4


def test_the_summarys_marks_say_where_an_episode_terminated():
    envs = gym.make_vec("TimeOfUse-v0", 3, market=["toy", "day"])
    envs.reset(seed=0)
    for _ in range(5):
        _, _, terminated, _, info = envs.step([0] * 3)
        assert np.array_equal(info["_welfare"], terminated) and not info["optimum"][~terminated].any()


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only on Linux")
def test_forked_workers_can_solve_after_the_parent_has(tmp_path):
    program = """
import gymnasium as gym
from tou_env.sale import optimum
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu

optimum.MOST_NODES = 0  # so that HiGHS solves every episode
episode = draw_episode(make_menu("day-mixed"), 0)
optimum.offline_optimum(episode.market, episode.job_counts)
gym.make("TimeOfUse-v0", market="day-mixed").reset()
envs = gym.make_vec("TimeOfUse-v0", 2, "async", {"context": "fork"}, market="day-mixed")
try:
    envs.reset_async(seed=0)
    print(len(envs.reset_wait(timeout=120)[0]))
finally:
    envs.close(terminate=True)
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "2\n"


def test_the_vec_env_plays_as_stable_baselines_own_does():
    from stable_baselines3.common.monitor import Monitor
    from stable_baselines3.common.vec_env import DummyVecEnv

    from agents.training import TimeOfUseVecEnv

    settings = {"market": CROWDED, "mechanism": [0, 0], "reward": "shaped", "max_episode_steps": 2}
    ours = TimeOfUseVecEnv(3, autoreset_mode="SameStep", copy=False, **settings)
    theirs = DummyVecEnv([lambda: Monitor(gym.make("TimeOfUse-v0", **settings))] * 3)
    for envs in (ours, theirs):
        envs.seed(4)
        envs.set_options([{}, {"draw": DRAW}, {}])
    before = ours.reset()
    assert np.array_equal(before, theirs.reset()) and ours.envs.batch.episode(1).job_counts.tolist() == [1, 0, 1]
    cut_short = 0
    for _ in range(20):
        one, other = ours.step(np.zeros(3, int)), theirs.step(np.zeros(3, int))
        assert not np.shares_memory(one[0], before)
        before = one[0]
        for info in (*one[3], *other[3]):
            info.get("episode", {}).pop("t", None)
        np.testing.assert_equal(one, other)
        np.testing.assert_equal(ours.reset_infos, theirs.reset_infos)
        cut_short += sum(info["TimeLimit.truncated"] for info in one[3])
    assert cut_short and np.array_equal(ours.reset(), theirs.reset())


def test_the_vec_env_refuses_what_it_cannot_do():
    from agents.training import TimeOfUseVecEnv

    with pytest.raises(InputError, match="needs autoreset_mode SAME_STEP"):
        TimeOfUseVecEnv(2, "toy", autoreset_mode=AutoresetMode.NEXT_STEP)
    envs = TimeOfUseVecEnv(2, "toy")
    envs.set_options({"drawn": DRAW})
    with pytest.raises(InputError, match="did you mean 'draw'"):
        envs.reset()


@pytest.mark.parametrize("market", ["toy", "day-mixed"])
def test_the_row_policy_obeys_its_masks_on_a_market_of_any_size(market):
    from sb3_contrib import MaskablePPO

    from agents.training import RowPolicy, TimeOfUseVecEnv

    envs = TimeOfUseVecEnv(2, "day", lead=0, strict=True, reward="shaped")
    model = MaskablePPO(RowPolicy, envs, n_steps=8, batch_size=16, n_epochs=1, seed=0, device="cpu").learn(32)
    prices = np.resize([-1.0, 0.0], load_market(market).slots)
    observation, info = gym.make("TimeOfUse-v0", market=market, mechanism=prices).reset(seed=0)
    for only in np.eye(len(info["action_mask"]), dtype=np.int8)[[0, 1, -1]]:
        for deterministic in (True, False):
            assert model.predict(observation, action_masks=only, deterministic=deterministic)[0] == only.argmax()
    with pytest.raises(InputError, match="action_masks has shape"):
        model.predict(observation, action_masks=[1])
