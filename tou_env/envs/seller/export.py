"""From a trained torch model to a seller file."""

import logging
from typing import Any

from tou_env.pricing.model_layers import SellerModel, as_layers, check_training, check_wrappers, marked_every
from tou_env.pricing.trained_seller import Every, seller_to_dict
from tou_env.support.errors import InputError, inside, shown
from tou_env.support.files import PathLike, write_json
from tou_env.support.models import is_a, wrappers_of

logger = logging.getLogger(__name__)


def save_seller(path: PathLike, model: SellerModel, env: Any) -> None:
    """Save an agent trained on `TimeOfUseSeller-v0` as a file that plays as a mechanism, without torch.

    The file plays the agent's deterministic action. If the model was trained under `VecNormalize`, its scaling of
    the observations is saved with the weights.

    Args:
        path: The JSON file to write. `stress`, `sweep` and `backtest` then take it as a mechanism.
        model: Stable-Baselines3's PPO, A2C, SAC, TD3 or DDPG with `MlpPolicy` or `SlotPolicy`, or a
            `torch.nn.Sequential` from the observation to the action, or with `every="slot"` from one slot's part of
            it to that slot's. Its layers are `Linear`, `Tanh` and `ReLU`.
        env: The environment, vector environment or game that it was trained on, or one with the same arguments.

    Raises:
        InputError: If the file would not play as the model does.

    Example:
        >>> import tempfile, gymnasium, torch, tou_env
        >>> env = gymnasium.make("TimeOfUseSeller-v0", market="day")
        >>> network = torch.nn.Sequential(torch.nn.Linear(121, 24), torch.nn.Tanh())
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     tou_env.save_seller(f"{folder}/seller.json", network, env)
        ...     test = tou_env.stress("day", f"{folder}/seller.json", "random", episodes=1)
        >>> test.results[0].welfare > 0
        True
    """
    seller_env = next((inner for inner in wrappers_of(env) if "seller_setting" in getattr(inner, "__dict__", ())), None)
    if seller_env is None:
        raise InputError(f"env must be one environment from gym.make('TimeOfUseSeller-v0'), not {shown(env)}")
    setting = seller_env.seller_setting
    with inside("the model cannot be saved as a seller"):
        seller = as_layers(model, setting.view, setting.every)
        check_wrappers(env)
        if is_a(model, "BaseAlgorithm"):
            _check_every(model, setting.every)
            check_training(model, setting.view)
    write_json(path, seller_to_dict(seller, {"model": type(model).__name__, **seller_env.setting}))


def _check_every(model: SellerModel, every: Every) -> None:
    marked = marked_every(model)
    if marked and marked[0] != every:
        raise InputError(
            f"it was made for every={marked[0]!r}, but this environment has every={every!r}; "
            "give the environment that it was trained on"
        )
    if not marked:  # an earlier release saved it
        lengths = [episode["l"] for episode in model.ep_info_buffer or ()]
        if every is None and max(lengths, default=1) > 1:
            raise InputError("its episodes had several steps; give the environment that it was trained on, with every")
        logger.warning("warning: the model does not say when it posts, so it is saved with every=%r", every)
