"""Models and functions of observations, wherever a mechanism is taken."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from agents.seller import SellerVecEnv, SlotPolicy
from tests.plain import random_market
from tou_env import InputError, benchmark, save_seller, stress
from tou_env.kit import make_menu
from tou_env.pricing.trained_seller import SellerPolicy

SMALL, EPISODES = random_market(3, types=12, longest=2), 4


def vector(**keywords):
    return SellerVecEnv(1, SMALL, "random", lead=1, **keywords)


def by_room(observation):
    room = observation.reshape(-1, 9)[:, 5]
    return np.column_stack([-0.4 - 0.5 * room, np.zeros_like(room)]).ravel()


def in_the_environment(envs, predict):
    """The mean welfare and revenue of seed 0, as the library itself plays through its own wrappers."""
    envs.seed(0)
    observations, state, done, totals = envs.reset(), None, np.ones(1, bool), []
    while len(totals) < EPISODES:
        actions, state = predict(observations, state, done, True)
        observations, _, done, (info,) = envs.step(actions)
        totals += [(info["welfare"], info["revenue"])] * int(done[0])
    assert np.sum(totals, axis=0).all()
    return pytest.approx(np.mean(totals, axis=0), rel=1e-4)


def under_stress(agent):
    (result,) = stress(SMALL, agent, "random", lead=1, episodes=EPISODES).results
    return result.welfare, result.revenue


def cheap(model):
    """With prices that vary, and that jobs can pay."""
    torch.nn.init.normal_(model.policy.action_net.weight, 0, 0.2)
    torch.nn.init.constant_(model.policy.action_net.bias, -0.6)
    return model


def test_a_function_of_observations_sells_as_in_the_environment(caplog):
    earned = in_the_environment(vector(), lambda seen, *_: ([by_room(seen[0])], None))
    assert under_stress(by_room) == earned and not caplog.text
    assert under_stress(lambda x: by_room(x)) == earned and "gets an observation, since" in caplog.text


@pytest.mark.parametrize(
    ("algorithm", "policy", "wrapper", "activation", "compiled"),
    [
        (PPO, "MlpPolicy", VecNormalize, torch.nn.Tanh, True),
        (PPO, "MlpPolicy", VecNormalize, torch.nn.ELU, False),
        (PPO, "MlpPolicy", lambda envs: VecFrameStack(envs, 3), torch.nn.Tanh, False),
        (RecurrentPPO, "MlpLstmPolicy", lambda envs: envs, torch.nn.Tanh, False),
    ],
)
def test_a_model_of_any_architecture_sells_as_in_the_environment(algorithm, policy, wrapper, activation, compiled):
    envs, settings = wrapper(vector()), {"n_steps": 8, "batch_size": 8, "n_epochs": 1, "seed": 0, "device": "cpu"}
    network = {"activation_fn": activation, "net_arch": [8]}
    model = cheap(algorithm(policy, envs, policy_kwargs=network, **settings).learn(8))
    envs.training = False
    assert under_stress(model) == in_the_environment(envs, model.predict)
    assert isinstance(make_menu(SMALL, model, lead=1).prices.repricer.policy, SellerPolicy) == compiled


def test_a_model_keeps_the_every_that_it_was_made_for(tmp_path):
    env = gym.make("TimeOfUseSeller-v0", market=SMALL, every=2)
    model = cheap(PPO("MlpPolicy", env, seed=0, device="cpu"))
    save_seller(tmp_path / "seller.json", model, env)
    assert under_stress(model) == under_stress(tmp_path / "seller.json")


class Plain(torch.nn.Sequential):
    pass


class BySlot(torch.nn.Sequential):
    def forward(self, observations):
        return super().forward(observations.reshape(-1, 9)).reshape(len(observations), -1)


class Halved(BySlot):
    def forward(self, observations):
        return super().forward(observations / 2)


def test_a_subclass_of_sequential_is_saved_if_the_file_plays_as_it_does(tmp_path):
    torch.manual_seed(0)
    layers, path = (torch.nn.Linear(9, 2), torch.nn.Tanh()), tmp_path / "seller.json"
    torch.nn.init.constant_(layers[0].bias, -1)
    for network in (Plain(*layers), BySlot(*layers)):
        save_seller(path, network, vector())
        assert under_stress(path) == under_stress(network)
    own = Halved(*layers)
    with pytest.raises(InputError, match="other actions than it does; give it as a mechanism"):
        save_seller(path, own, vector())
    assert under_stress(own) == in_the_environment(vector(), lambda seen, *_: (own(torch.tensor(seen)).tolist(), None))


def test_one_model_plays_every_task_of_the_benchmark(monkeypatch):
    monkeypatch.setattr("tou_env.adversaries.anneal.EFFORT", 2000)
    monkeypatch.setattr("tou_env.adversaries.anneal._PYTHON_ARRIVALS", 1)
    monkeypatch.setattr("tou_env.envs.suites.attack.ORDERS", 4)
    model = PPO(SlotPolicy, SellerVecEnv(1, task="tou-2/sell-garage"), seed=0, device="cpu")
    assert len(benchmark(mechanism=model, suite="tou-2", episodes=2).results) == 4
    result = benchmark(mechanism=by_room, tasks="tou-2/sell-caltech", episodes=2).results["sell-caltech"]
    assert result.mechanism == "by_room" and 0 <= result.loss <= result.strongest_loss < 1


@pytest.mark.parametrize(
    ("agent", "message"),
    [
        (lambda observation: [0.0], "mechanism '<lambda>': gave 1 numbers, but an action here has"),
        (lambda observation: observation * np.nan, r"action\[0\] must be a finite"),
        (lambda observation: {}["slip"], "test_agents.py, line .*KeyError: 'slip'"),
        (lambda x: x.reshape(-1) + {}["slip"], "given an observation, it failed at .*KeyError: 'slip'"),
    ],
)
def test_an_agents_own_error_reaches_the_user(agent, message):
    with pytest.raises(InputError, match=message):
        under_stress(agent)


def test_an_adversarys_model_is_no_seller():
    with pytest.raises(InputError, match="give it as an adversary"):
        under_stress(PPO("MlpPolicy", gym.make("TimeOfUse-v0", market="toy"), device="cpu"))
