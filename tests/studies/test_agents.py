"""Models and functions of observations, wherever an adversary is taken."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

import tou_env
from agents.training import ShareCallback, TimeOfUseVecEnv
from tests.helpers import small
from tests.plain import TableInPython
from tests.studies.cases import wide_case
from tou_env import InputError, benchmark, score, stress
from tou_env.envs.adversary import as_adversary, load_adversary

MARKET = small(3, max_length=2)
GAME = {"market": MARKET, "mechanism": "free"}
EPISODES = 6
STACK = partial(gym.wrappers.FrameStackObservation, stack_size=3)


def last_row(observation, mask):
    return np.flatnonzero(mask)[-1]


def by_hash(observation, mask):
    """Depends on everything seen, and is often masked out."""
    return int(observation.sum() * 1e4) % len(mask)


def model_on(envs):
    return MaskablePPO("MlpPolicy", envs, n_steps=16, batch_size=16, n_epochs=1, seed=0, device="cpu").learn(16)


def welfare_in(envs, model):
    """The mean welfare of seed 0, as the library itself plays it through its own wrappers."""
    envs.seed(0)
    observations, welfare = envs.reset(), []
    while len(welfare) < EPISODES:
        masks = np.array(envs.env_method("action_masks"))
        observations, _, done, infos = envs.step(model.predict(observations, action_masks=masks, deterministic=True)[0])
        welfare += [infos[0]["welfare"]] * int(done[0])
    return pytest.approx(np.mean(welfare))


def welfare_of(agent, **more):
    return stress(MARKET, "free", agent, episodes=EPISODES, **more).results[0].welfare


@pytest.mark.parametrize("lead", [None, 1])
@pytest.mark.parametrize("prices", ["lp-posted", "surge", "table", "python"])
def test_the_order_that_an_agent_played_gives_the_environments_welfare(prices, lead):
    for seed in range(4):
        market, mechanism = wide_case(seed, prices)
        needed = gym.make("TimeOfUse-v0", market=market, mechanism=mechanism).unwrapped.layout.to_dict()
        style = {"burst": 1 + seed % 2, "layout": needed | {"rows": 2 if seed > 1 else needed["rows"]}}
        env, welfare = gym.make("TimeOfUse-v0", market=market, mechanism=mechanism, lead=lead, **style), []
        for number in range(5):
            (observation, info), done = env.reset(seed=None if number else 0), False
            while not done:
                observation, _, done, _, info = env.step(by_hash(observation, info["action_mask"]))
            welfare.append(info["welfare"])
        (result,) = stress(market, mechanism, as_adversary(by_hash, **style), episodes=5, lead=lead).results
        assert result.welfare == pytest.approx(np.mean(welfare))


def test_a_model_is_an_adversary_everywhere(tmp_path):
    envs = TimeOfUseVecEnv(1, **GAME)
    model = model_on(envs)
    assert welfare_of(model) == welfare_in(envs, model) == score(model, episodes=EPISODES, **GAME).welfare
    assert tou_env.harden(MARKET, "lp-posted", adversary=model, episodes=2, effort=0.01) is not None

    seller = gym.make("TimeOfUseSeller-v0", market=MARKET, adversary=model)
    seller.reset(seed=0)
    info = seller.step(np.full(seller.action_space.shape, -1, np.float32))[4]
    assert info["welfare"] == pytest.approx(stress(MARKET, "free", model, episodes=1).results[0].welfare)

    days = [f"2025-03-{3 + n % 6:02}" for n in range(24)]
    rows = "".join(f"{day} {7 + n % 4:02}:00,{day} {12 + n % 5}:00,{3 + n % 11}\n" for n, day in enumerate(days))
    (tmp_path / "log.csv").write_text("plug in,plug out,kWh\n" + rows)
    padded = model_on(TimeOfUseVecEnv(1, "day", "free"))
    played = tou_env.backtest(tmp_path / "log.csv", "free", [padded, last_row], capacity=1)
    assert {"MaskablePPO", "last_row"} <= {result.adversary for result in played.results}


def test_a_function_whose_names_tell_nothing_plays_as_either_kind():
    assert welfare_of(lambda o, m: np.flatnonzero(m)[-1]) == welfare_of(last_row)
    by_value = welfare_of(lambda e, r: tou_env.Order.by_priority(e, -e.rows["value"] / e.rows["length"]))
    assert by_value == welfare_of("low-value-first") != welfare_of(last_row)


def test_the_error_of_a_function_whose_names_tell_nothing_reaches_the_user(caplog):
    calls = []

    def observer_with_a_slip(o, m):
        return m.argmax() + {}["slip"]

    def orderer_with_a_later_slip(e, r):
        calls.append(type(e))
        return tou_env.Order.by_priority(e, e.rows["value"] * [1][len(calls) - 1])

    with pytest.raises(InputError, match=r"given \(observation, mask\), it failed at .*KeyError: 'slip'"):
        welfare_of(observer_with_a_slip)
    with pytest.raises(InputError, match="IndexError"):
        welfare_of(orderer_with_a_later_slip)
    assert calls == [tou_env.Episode] * 2
    welfare_of(lambda o, m: m.argmax())
    assert caplog.text.count("gets (observation, mask), since") == 1 and "no attribute 'argmax'" in caplog.text


def test_a_model_that_orders_at_once_gives_its_environments_welfare():
    env = gym.make("TimeOfUseOrder-v0", lead=1, **GAME)
    model, welfare = PPO("MlpPolicy", env, seed=0, device="cpu"), []
    for number in range(EPISODES):
        observation, _ = env.reset(seed=None if number else 0)
        welfare.append(env.step(model.predict(observation, deterministic=True)[0])[4]["welfare"])
    assert welfare_of(model, lead=1) == pytest.approx(np.mean(welfare))


def test_a_normalised_model_gets_normalised_observations(tmp_path):
    envs = VecNormalize(TimeOfUseVecEnv(1, **GAME))
    model, shares = model_on(envs), ShareCallback(episodes=EPISODES, seed=0, **GAME)
    model.learn(16, callback=shares)
    envs.training = False
    true = welfare_in(envs, model)
    assert shares.history[-1][1].welfare == true and welfare_of(model) == true != welfare_in(envs.venv, model)

    model.save(tmp_path / "model")
    loaded = MaskablePPO.load(tmp_path / "model", device="cpu")
    with pytest.raises(InputError, match=r"trained on scaled observations.*VecNormalize\.load"):
        score(loaded, **GAME)
    assert welfare_of(MaskablePPO.load(tmp_path / "model", envs, device="cpu")) == true
    scaled = partial(gym.wrappers.TransformObservation, func=envs.normalize_obs, observation_space=None)
    assert welfare_of(as_adversary(loaded, scaled)) == true


def test_normalised_rewards_alone_change_nothing(tmp_path):
    envs = VecNormalize(TimeOfUseVecEnv(1, **GAME), norm_obs=False)
    model_on(envs).save(tmp_path / "model")
    loaded = MaskablePPO.load(tmp_path / "model", device="cpu")
    assert welfare_of(loaded) == welfare_in(envs.venv, loaded)


def test_gymnasiums_normaliser_is_not_silently_dropped():
    model = model_on(gym.wrappers.NormalizeObservation(gym.make("TimeOfUse-v0", **GAME)))
    with pytest.raises(InputError, match="trained on scaled observations"):
        score(model, **GAME)


def test_a_stack_of_frames_plays():
    envs = VecNormalize(VecFrameStack(TimeOfUseVecEnv(1, **GAME), 3))
    model = model_on(envs)
    envs.training = False
    assert score(model, episodes=EPISODES, **GAME).welfare == welfare_in(envs, model)

    model = model_on(STACK(gym.make("TimeOfUse-v0", **GAME)))
    assert score(model, episodes=EPISODES, wrapper=STACK, **GAME).welfare == welfare_in(model.get_env(), model)
    with pytest.raises(InputError, match="seems to stack 3 frames, so give wrapper="):
        score(model, **GAME)


def test_a_model_padded_for_several_markets_plays_each(tmp_path):
    envs = TimeOfUseVecEnv(2, task=["day-large", "garage-blocks"], reference="demand")
    MaskablePPO("MlpPolicy", envs, seed=0, device="cpu").save(tmp_path / "model")
    assert len(benchmark(MaskablePPO.load(tmp_path / "model", device="cpu"), episodes=2, burst=50).results) == 8


def test_set_env_works_across_prices_in_one_layout():
    first = TimeOfUseVecEnv(1, "day-mixed", "block", reference="demand")
    model_on(first).set_env(TimeOfUseVecEnv(1, "day-mixed", "free", layout=first.layout))
    assert TimeOfUseVecEnv(1, "day-mixed", "free").observation_space != first.observation_space


def test_a_seller_is_no_adversary(tmp_path):
    (tmp_path / "seller.json").write_text("{}")
    for seller in ("lp-posted", "surge", "baselines:surge", TableInPython([[[0]]]), tmp_path / "seller.json"):
        with pytest.raises(InputError, match="as a mechanism"):
            load_adversary(seller)
    with pytest.raises(InputError, match="if it is a seller, save it"):
        stress("day", "free", PPO("MlpPolicy", gym.make("TimeOfUseSeller-v0"), device="cpu"), episodes=1)


def test_a_wrapper_is_checked():
    with pytest.raises(InputError, match="must return a Gymnasium wrapper"):
        score(last_row, "toy", wrapper=lambda env: None)
    with pytest.raises(InputError, match="sees no observations"):
        score("random", "toy", wrapper=STACK)
