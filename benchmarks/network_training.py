"""Train an adversary on the grid of charging stations, and compare it with the rules on the same fresh draws.

    python -m benchmarks.network_training [--steps N] [--episodes N] [--seed S]

It needs the `train` extra. The agent is sb3-contrib's MaskablePPO with its plain MLP.
"""

import argparse
import time

import gymnasium as gym
import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.env_util import make_vec_env

from agents import network as adversaries
from tou_env.envs.network.env import observe
from tou_env.studies.results import ratio_of_means

ENV_ID = "tou_env:ServerNetwork-v0"


def train(steps: int, seed: int) -> adversaries.NetworkAdversary:
    """An adversary that plays its likeliest legal action."""
    envs = make_vec_env(lambda: gym.make(ENV_ID), n_envs=32, seed=seed)
    model = MaskablePPO(
        "MlpPolicy", envs, n_steps=64, batch_size=256, n_epochs=6, learning_rate=2e-3, gamma=0.97, seed=seed
    )
    model.learn(steps)

    def trained(process, rng):
        while not process.done:
            yield int(model.predict(observe(process), action_masks=process.legal(), deterministic=True)[0])

    return trained


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=300_000)
    parser.add_argument("--episodes", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    began = time.process_time()
    players = {"random": adversaries.random, "trained": train(arguments.steps, arguments.seed)}
    print(f"{arguments.steps:,} steps in {time.process_time() - began:.0f} s of CPU time\n")
    fresh = arguments.seed + 1000  # no training environment has this seed
    missed = {
        name: adversaries.play_episodes(gym.make(ENV_ID), player, arguments.episodes, fresh)
        for name, player in (players | {"greedy": adversaries.greedy}).items()
    }
    print("| adversary | jobs that miss their first server | more than `random` (95% interval) |\n|---|---|---|")
    for name, returns in missed.items():
        gain = ratio_of_means(returns - missed["random"], np.ones(len(returns)))
        more = "" if name == "random" else f"{gain.value:.2f} ({gain.low:.2f} to {gain.high:.2f})"
        print(f"| {name} | {returns.mean():.2f} | {more} |")


if __name__ == "__main__":
    main()
