"""Train an agent from reward alone, and score it. Usage: python maskable_ppo.py [STEPS] [SEED]"""

import sys

from sb3_contrib import MaskablePPO

import tou_env
from agents.training import LookaheadPolicy, TimeOfUseVecEnv

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000
seed = int(sys.argv[2]) if len(sys.argv) > 2 else 0

envs = TimeOfUseVecEnv(32, market="day", reward="shaped", burst=5, scale_rewards=True)
settings = {"n_steps": 32, "batch_size": 512, "n_epochs": 3, "gamma": 1, "gae_lambda": 0.9, "learning_rate": 0.003}
model = MaskablePPO(LookaheadPolicy, envs, seed=seed, device="cpu", **settings)
model.learn(steps)
print(tou_env.score(model, market="day", burst=5, seed=1000))
