"""Training an adversary. The names here are for your own training code, with Stable-Baselines3."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tou_env.kit.support import needs_extra

if TYPE_CHECKING:
    from agents.learned.policy import RowPolicy
    from agents.training.callback import ShareCallback
    from agents.training.vec_env import TimeOfUseVecEnv

__all__ = ["RowPolicy", "ShareCallback", "TimeOfUseVecEnv"]

# Loaded on first use, since `tou --help` reads this package's settings and must not wait for torch.
_HOMES = {
    "RowPolicy": "agents.learned.policy",
    "ShareCallback": "agents.training.callback",
    "TimeOfUseVecEnv": "agents.training.vec_env",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'agents.training' has no attribute {name!r}")
    with needs_extra("train", name):
        return getattr(import_module(_HOMES[name]), name)
