"""Train the size-free policy with MaskablePPO on the compiled batch. Usage: python maskable_ppo.py [STEPS]

`tou train` does this with checkpoints, and saves an adversary that `tou stress` can play.
"""

import sys

import gymnasium as gym
from sb3_contrib import MaskablePPO

from agents.training import RowPolicy, TimeOfUseVecEnv

envs = TimeOfUseVecEnv(64, market="day", reference="demand", burst=5)  # "demand" needs no solver
settings = {"n_steps": 16, "batch_size": 256, "n_epochs": 1, "learning_rate": 3e-3, "gae_lambda": 0.6, "vf_coef": 0.02}
model = MaskablePPO(RowPolicy, envs, gamma=1.0, seed=0, device="cpu", **settings)
model.learn(int(sys.argv[1]) if len(sys.argv) > 1 else 200_000)

env, lost, optimum = gym.make("tou_env:TimeOfUse-v0", burst=5), 0.0, 0.0
for seed in range(1000, 1010):
    (observation, info), done = env.reset(seed=seed), False
    while not done:
        action, _ = model.predict(observation, action_masks=info["action_mask"], deterministic=True)
        observation, reward, done, _, info = env.step(action)
        lost += reward
    optimum += info["optimum"]
print(f"welfare lost on fresh draws: {lost / optimum:.1%}")
