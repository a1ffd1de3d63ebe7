"""Train an agent from reward alone, and score it. Usage: python maskable_ppo.py [STEPS] [SEED]

The shaped reward shows each step's own effect, so the agent need not look ahead: hence `gamma=0`, and no value loss.
"""

import sys

from sb3_contrib import MaskablePPO
from stable_baselines3.common.utils import LinearSchedule

import tou_env
from agents.training import RowPolicy, TimeOfUseVecEnv

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 60_000
seed = int(sys.argv[2]) if len(sys.argv) > 2 else 0

envs = TimeOfUseVecEnv(64, market="day", reward="shaped", burst=5)
settings = {"n_steps": 8, "batch_size": 128, "n_epochs": 1, "gamma": 0, "vf_coef": 0}
model = MaskablePPO(RowPolicy, envs, learning_rate=LinearSchedule(0.01, 0, 1), seed=seed, device="cpu", **settings)
model.learn(steps)
print(tou_env.score(model, market="day", burst=5, seed=1000))
