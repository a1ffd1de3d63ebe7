"""Training an adversary. The names here are for your own training code, with Stable-Baselines3."""

from typing import TYPE_CHECKING, Any

from tou_env.kit.support import needs_extra, on_first_use

if TYPE_CHECKING:
    from agents.learned.policy import RowPolicy
    from agents.training.callback import ShareCallback
    from agents.training.vec_env import TimeOfUseVecEnv

__all__ = ["RowPolicy", "ShareCallback", "TimeOfUseVecEnv"]

# Loaded on first use, since `tou --help` reads this package's settings and must not wait for torch.
_find = on_first_use(
    __name__,
    {
        "RowPolicy": "agents.learned.policy",
        "ShareCallback": "agents.training.callback",
        "TimeOfUseVecEnv": "agents.training.vec_env",
    },
)


def __getattr__(name: str) -> Any:
    with needs_extra("train", name):
        return _find(name)
