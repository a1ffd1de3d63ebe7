"""A trained seller as a file, and as a mechanism."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import A2C, PPO, SAC, TD3
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from agents.seller import SellerVecEnv, SlotPolicy
from tests.released.programs import LOG
from tests.test_package import python
from tou_env import InputError, backtest, import_log, load_market, save_seller, stress, sweep

SAMPLES = Path(__file__).parents[2] / "samples"
MARKET, SELLER = SAMPLES / "market.json", SAMPLES / "seller.json"


def small(algorithm, env, **keywords):
    return algorithm("MlpPolicy", env, policy_kwargs={"net_arch": [8]}, seed=0, device="cpu", **keywords)


def make(**keywords):
    return gym.make("tou_env:TimeOfUseSeller-v0", market=MARKET, adversary="random", **keywords)


def with_large_weights(model):
    """A new model's actions are all near 0, which would hide a wrong layer."""
    with torch.no_grad():
        for weights in model.policy.parameters():
            weights.normal_(0, 0.3)
    return model


def in_the_environment(env, act, episodes):
    """Mean welfare and revenue."""
    totals = []
    for seed in [5] + [None] * (episodes - 1):
        (observation, info), done = env.reset(seed=seed), False
        while not done:
            observation, _, done, _, info = env.step(act(observation))
        totals.append((info["welfare"], info["revenue"]))
    return tuple(np.mean(totals, axis=0))


def under_stress(path, episodes, **keywords):
    (result,) = stress(MARKET, path, "random", episodes=episodes, seed=5, **keywords).results
    assert result.revenue > 0
    return pytest.approx((result.welfare, result.revenue), rel=1e-5)


@pytest.mark.parametrize(
    ("algorithm", "keywords"),
    [
        (PPO, {}),
        (PPO, {"every": 1, "lead": 1}),
        (A2C, {"every": 3}),
        (SAC, {"every": 2}),
        (TD3, {"every": 2}),
        (PPO, {"every": "slot", "lead": 0}),
    ],
)
def test_the_file_earns_under_stress_what_the_model_earns_in_the_environment(tmp_path, algorithm, keywords):
    env, buffer = make(**keywords), {"buffer_size": 1} if algorithm in (SAC, TD3) else {}
    model = with_large_weights(small(algorithm, env, **buffer))
    save_seller(tmp_path / "seller.json", model, env)
    earned = in_the_environment(env, lambda observation: model.predict(observation, deterministic=True)[0], 6)
    assert earned == under_stress(tmp_path / "seller.json", 6, lead=keywords.get("lead"))


def test_normalised_observations_are_saved_with_the_weights(tmp_path):
    envs = VecNormalize(DummyVecEnv([lambda: make(every=2)]), clip_obs=1.5)
    model = with_large_weights(small(PPO, envs, n_steps=64, n_epochs=1).learn(64))
    save_seller(tmp_path / "seller.json", model, make(every=2))

    def act(observation):
        return model.predict(envs.normalize_obs(observation), deterministic=True)[0]

    assert in_the_environment(make(every=2), act, 6) == under_stress(tmp_path / "seller.json", 6)


@pytest.mark.parametrize("normalised", [False, True])
def test_weights_that_are_shared_between_slots_are_saved(tmp_path, normalised):
    envs = SellerVecEnv(4, MARKET, "random", lead=1, group=2)
    envs = VecNormalize(envs) if normalised else envs
    PPO(SlotPolicy, envs, n_steps=16, seed=0, n_epochs=1, device="cpu").learn(1).save(tmp_path / "model")
    model = PPO.load(tmp_path / "model", env=envs if normalised else None)
    torch.nn.init.normal_(model.policy.slot_network[-1].weight, 0, 0.1)
    save_seller(tmp_path / "seller.json", model, envs)

    def act(observation):
        return model.predict(envs.normalize_obs(observation) if normalised else observation, deterministic=True)[0]

    assert in_the_environment(make(every="slot", lead=1), act, 4) == under_stress(tmp_path / "seller.json", 4, lead=1)


def zipped(tmp_path, envs):
    small(PPO, envs, n_steps=8, batch_size=8, n_epochs=1).learn(8).save(tmp_path / "model.zip")
    return tmp_path / "model.zip"


@pytest.mark.parametrize("every", [None, 2, "slot"])
def test_a_model_that_has_lost_its_normaliser_is_refused(tmp_path, every):
    """Prices posted once have one observation, which scaling leaves within the bounds."""
    envs = VecNormalize(DummyVecEnv([lambda: make(every=every)]))
    path = zipped(tmp_path, envs)
    for env in (None, make(every=every), VecNormalize(DummyVecEnv([lambda: make(every=every)]))):
        with pytest.raises(InputError, match=r"load it with env=VecNormalize.load"):
            save_seller(tmp_path / "seller.json", PPO.load(path, env=env), make(every=every))
    save_seller(tmp_path / "seller.json", PPO.load(path, env=envs), make(every=every))


def test_a_model_whose_rewards_alone_were_normalised_is_saved_from_its_zip(tmp_path):
    path = zipped(tmp_path, VecNormalize(DummyVecEnv([make]), norm_obs=False))
    save_seller(tmp_path / "seller.json", PPO.load(path), make())


@pytest.mark.parametrize(("trained", "given"), [(2, None), (None, 2), (2, 3)])
def test_an_environment_with_another_every_is_refused(tmp_path, trained, given):
    path = zipped(tmp_path, make(every=trained))
    for model in (small(PPO, make(every=trained)), PPO.load(path), PPO.load(path, env=make(every=given))):
        with pytest.raises(InputError, match=f"made for every={trained}, but this environment has every={given}"):
            save_seller(tmp_path / "seller.json", model, make(every=given))


def test_a_zip_of_an_earlier_release_is_judged_by_its_episodes(tmp_path, caplog):
    model = PPO.load(zipped(tmp_path, make(every=2)))
    model.action_space = gym.spaces.Box(-1, 1, (3,))
    with pytest.raises(InputError, match="several steps"):
        save_seller(tmp_path / "seller.json", model, make())
    save_seller(tmp_path / "seller.json", model, make(every=2))
    assert "saved with every=2" in caplog.text


@pytest.mark.parametrize(
    "wrapper", [gym.wrappers.NormalizeObservation, lambda env: gym.wrappers.RescaleAction(env, *np.float32([0, 1]))]
)
def test_a_model_that_plays_through_a_wrapper_is_refused(tmp_path, wrapper):
    for model in (small(PPO, wrapper(make())), PPO.load(zipped(tmp_path, wrapper(make())))):
        with pytest.raises(InputError, match="cannot be saved as a seller"):
            save_seller(tmp_path / "seller.json", model, make())


def test_a_plain_torch_network_is_saved(tmp_path):
    torch.manual_seed(0)
    network = torch.nn.Sequential(torch.nn.Linear(16, 8, bias=False), torch.nn.ReLU(), torch.nn.Linear(8, 3))
    save_seller(tmp_path / "seller.json", network, make(every=2))
    earned = in_the_environment(make(every=2), lambda observation: network(torch.tensor(observation)).tolist(), 4)
    assert earned == under_stress(tmp_path / "seller.json", 4)


class Doubled(FlattenExtractor):
    def forward(self, observations):
        return 2 * observations


def diverged():
    network = torch.nn.Sequential(torch.nn.Linear(16, 3))
    torch.nn.init.constant_(network[0].bias, float("nan"))
    return network


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda: PPO("MlpPolicy", make(), policy_kwargs={"activation_fn": torch.nn.ELU}), "ELU"),
        (
            lambda: with_large_weights(PPO("MlpPolicy", make(), policy_kwargs={"features_extractor_class": Doubled})),
            "other actions",
        ),
        (lambda: torch.nn.Sequential(torch.nn.Linear(121, 24)), "observation has 16"),
        (diverged, "finite"),
        (lambda: "model.zip", "give a Stable-Baselines3 model"),
    ],
)
def test_a_model_that_the_file_would_not_match_is_refused(tmp_path, model, message):
    with pytest.raises(InputError, match=message):
        save_seller(tmp_path / "seller.json", model(), make())
    assert not list(tmp_path.iterdir())


def test_a_seller_of_format_1_plays_as_it_did_without_torch(tmp_path):
    (tmp_path / "torch.py").write_text("raise ImportError('not installed')")
    script = (
        f"import tou_env; print(tou_env.stress({str(MARKET)!r}, {str(SELLER)!r}, 'low-value-first').results[0].revenue)"
    )
    assert float(python("-c", script, cwd=tmp_path)) == pytest.approx(14.054615)


def test_it_plays_from_the_command_line_and_its_records_replay(tou, tmp_path):
    run = tou(
        "stress",
        MARKET,
        "--mechanism",
        SELLER,
        "--adversary",
        "anneal",
        "--episodes",
        1,
        "--record",
        tmp_path,
        "--json",
    )
    (record,) = tmp_path.rglob("*.json")
    assert tou("replay", record, "--json").json["welfare"] == run.json["results"][0]["welfare"] > 0


def test_it_plays_in_a_sweep_at_other_capacities():
    swept = sweep(MARKET, [SELLER], ["random"], capacity=[2, 20], episodes=2)
    (larger,) = stress(load_market(MARKET).at_capacity(20), SELLER, "random", episodes=2).results
    assert swept["welfare"].tolist()[1] == pytest.approx(larger.welfare)


def test_it_refuses_a_market_with_other_slots():
    with pytest.raises(InputError, match="trained on 3 slots, but market 'day' has 24"):
        stress("day", SELLER, "random")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda seller: seller.update(format=2), "upgrade"),
        (lambda seller: seller.pop("layers"), "the seller file lacks the key 'layers'"),
        (lambda seller: seller.update(layers=[]), "layers is empty"),
        (lambda seller: seller.update(every=0), "every must be at least 1"),
        (lambda seller: seller.update(slots=4), "layers[0].weights[0] has 16 numbers, but the layer has 21 inputs"),
        (lambda seller: seller["layers"].pop(), "the last layer has 2 outputs"),
        (lambda seller: seller["layers"][1].update(activation="tan"), "did you mean 'tanh'"),
        (lambda seller: seller["layers"][1]["bias"].pop(), "layers[1].weights has 3 rows, but the bias has 2"),
        (lambda seller: seller["layers"][0]["weights"][1].insert(2, "x"), "layers[0].weights[1][2] must be a finite"),
    ],
)
def test_a_damaged_file_gets_one_message(tou, tmp_path, damage, message):
    seller = json.loads(SELLER.read_text())
    damage(seller)
    (tmp_path / "seller.json").write_text(json.dumps(seller))
    run = tou("prices", MARKET, "--mechanism", tmp_path / "seller.json")
    assert run.status == 2 and "seller.json" in run.err and message in run.err


def test_it_plays_in_a_backtest_and_notes_the_last_day_that_it_saw(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text(LOG)
    forecast = import_log(log, capacity=2, until="2025-03-05").market
    env = gym.make("tou_env:TimeOfUseSeller-v0", market=forecast, every=3)
    network = torch.nn.Sequential(torch.nn.Linear(121, 24))
    torch.nn.init.zeros_(network[0].weight)
    torch.nn.init.constant_(network[0].bias, -1)  # so it sells for nothing
    save_seller(tmp_path / "seller.json", network, env)
    assert json.loads((tmp_path / "seller.json").read_text())["source"]["last_day"] == "2025-03-05"
    (result,) = backtest(log, tmp_path / "seller.json", "logged", capacity=2, split="2025-03-06").results
    assert result.welfare > 0 == result.revenue
