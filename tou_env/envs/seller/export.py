"""From a trained torch network to a seller file. The network is only read, so torch is never imported here."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np

from tou_env.envs.seller.setting import EVERY_MARK, SellerSetting
from tou_env.pricing.seller_view import AHEAD_FEATURES
from tou_env.pricing.trained_seller import Layer, TrainedSeller, seller_to_dict
from tou_env.support.errors import InputError, inside, shown
from tou_env.support.files import PathLike, write_json
from tou_env.support.models import RELOAD, check_unscaled, may_have_lost_normaliser, wrappers_of

logger = logging.getLogger(__name__)

_CHANGE_NOTHING = ("ClipAction", "FlattenObservation")

# Stable-Baselines3's and torch's classes cannot be named without importing them.
SellerModel = Any
Module = Any

_ACTIVATIONS = {"Tanh": "tanh", "ReLU": "relu"}
_WITHOUT_EFFECT = ("Flatten", "Identity", "Dropout")
_PROBES = 16
_AGREEMENT = 1e-3  # between two actions; torch works in single precision


def check_wrappers(env: Any) -> None:
    """Refuse wrappers that stand between the agent and the observations or the actions."""
    for wrapper in wrappers_of(env):
        name = type(wrapper).__name__
        transforms = isinstance(wrapper, gymnasium.ObservationWrapper | gymnasium.ActionWrapper)
        if transforms and name not in _CHANGE_NOTHING:
            raise InputError(f"it plays through {name}, which a file cannot hold; train without it")


def check_trained_on(model: Any, setting: SellerSetting) -> None:
    """Refuse a model that was made for another `every`, or that saw other observations than the file would give."""
    check_wrappers(model.get_env())
    _check_every(model, setting)
    normaliser = model.get_vec_normalize_env()
    if normaliser is not None and normaliser.norm_obs and model.num_timesteps > 0 and normaliser.obs_rms.count < 1:
        raise InputError(f"its VecNormalize is new, and has seen no observation; {RELOAD}")
    if may_have_lost_normaliser(model) and hasattr(model, "rollout_buffer"):
        raise InputError(f"it was trained under VecNormalize; {RELOAD}, or without env if that scaled only rewards")
    check_unscaled(model, setting.observation_space(), is_raw=lambda seen: _is_raw(seen, setting))
    bounds = np.abs([model.action_space.low, model.action_space.high])
    if not np.isin(bounds, (1, np.inf)).all() or (model.action_space.low > 0).any():
        raise InputError("its actions do not run from -1 to 1; train it without a wrapper that rescales them")


def _check_every(model: Any, setting: SellerSetting) -> None:
    marked = [space for space in _action_spaces(model) if hasattr(space, EVERY_MARK)]
    if marked and (every := getattr(marked[0], EVERY_MARK)) != setting.every:
        raise InputError(
            f"it was made for every={every!r}, but this environment has every={setting.every!r}; "
            "give the environment that it was trained on"
        )
    if not marked:  # an earlier release saved it
        lengths = [episode["l"] for episode in model.ep_info_buffer or ()]
        if setting.every is None and max(lengths, default=1) > 1:
            raise InputError("its episodes had several steps; give the environment that it was trained on, with every")
        logger.warning("warning: the model does not say when it posts, so it is saved with every=%r", setting.every)


def _action_spaces(model: Any) -> list[Any]:
    return [model.action_space, *(getattr(env, "action_space", None) for env in wrappers_of(model.get_env()))]


def _is_raw(observations: Any, setting: SellerSetting) -> bool:
    """Whether a feature whose value is known has that value."""
    view = setting.view
    if view.ahead:
        offsets = np.arange(view.ahead)
        return bool(np.allclose(observations[:, ::AHEAD_FEATURES], offsets / (offsets + view.mean_length)))
    return bool(np.allclose(observations[:, : view.slots].max(axis=1), view.period[0].max()))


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
        layers = _layers(_actor(model))
        check_wrappers(env)
        _check_sizes(layers, setting)
        if not all(np.isfinite(layer.weights).all() and np.isfinite(layer.bias).all() for layer in layers):
            raise InputError("its weights are not finite, so its training diverged; lower the learning rate")
        seller = TrainedSeller(layers, setting.every, setting.market.slots, setting.view.ahead)
        if hasattr(model, "predict"):
            check_trained_on(model, setting)
            _check_agreement(seller, model, setting.observed)
            seller = replace(seller, layers=_with_scaling(layers, model.get_vec_normalize_env()))
    write_json(path, seller_to_dict(seller, {"model": type(model).__name__, **seller_env.setting}))


def _actor(model: SellerModel) -> list[Module]:
    """The modules between the observation and the deterministic action."""
    policy: Module = getattr(model, "policy", None)
    if hasattr(policy, "slot_network"):  # SlotPolicy
        return list(policy.slot_network)
    if hasattr(policy, "action_net"):  # PPO, A2C
        modules = [*policy.mlp_extractor.policy_net, policy.action_net]
        return [*modules, "Tanh"] if policy.squash_output else modules
    actor: Module = getattr(policy, "actor", None)
    if hasattr(actor, "latent_pi"):  # SAC
        return [*actor.latent_pi, actor.mu, "Tanh"]
    if hasattr(actor, "mu"):  # TD3, DDPG
        return list(actor.mu)
    if type(model).__name__ == "Sequential":
        return list(model)
    raise InputError(f"give a Stable-Baselines3 model with MlpPolicy or a torch.nn.Sequential, not {shown(model)}")


def _layers(modules: Iterable[Module]) -> list[Layer]:
    """Each `Linear` with the activation that follows it. A name stands for an activation that is no module."""
    layers: list[Layer] = []
    for module in modules:
        kind = module if isinstance(module, str) else type(module).__name__
        if kind == "Linear":
            weights = np.array(module.weight.tolist())
            bias = np.zeros(len(weights)) if module.bias is None else np.array(module.bias.tolist())
            layers.append(Layer(weights, bias))
        elif kind in _ACTIVATIONS and layers and layers[-1].activation == "none":
            layers[-1] = replace(layers[-1], activation=_ACTIVATIONS[kind])
        elif kind not in _WITHOUT_EFFECT:
            raise InputError(f"it has a {kind} layer there; use Linear layers, each followed by Tanh, ReLU or nothing")
    if not layers:
        raise InputError("it has no Linear layer")
    return layers


def _check_sizes(layers: list[Layer], setting: SellerSetting) -> None:
    signal = setting.observed
    for layer in layers:
        signal = layer.size_after(signal, setting.view.ahead) or 0
    if signal != setting.acted:
        raise InputError(
            f"its dense layers lead from {layers[0].weights.shape[1]} numbers to {len(layers[-1].bias)}, but this "
            f"environment's observation has {setting.observed} and its action {setting.acted}; "
            "give the environment that it was trained on"
        )


def _check_agreement(seller: TrainedSeller, model: SellerModel, observed: int) -> None:
    """Catch whatever else the model does, such as a feature extractor of its own."""
    probes = np.random.default_rng(0).random((_PROBES, observed), np.float32)
    theirs, _ = model.predict(probes, deterministic=True)
    ours = np.clip([seller.act(probe) for probe in probes], -1, 1)
    if not np.allclose(ours, theirs, rtol=0, atol=_AGREEMENT):
        raise InputError("its dense layers alone give other actions than it does; train a plain MlpPolicy")


def _with_scaling(layers: list[Layer], normaliser: SellerModel) -> list[Layer]:
    """The layers, behind one that scales and clips the observation as `VecNormalize` does."""
    if normaliser is None or not normaliser.norm_obs:
        return layers
    # Our clip is at ±1, so the first layer divides by the normaliser's bound and the next multiplies by it.
    spread = np.sqrt(normaliser.obs_rms.var + normaliser.epsilon) * normaliser.clip_obs
    scaling = Layer(np.diag(1 / spread), -normaliser.obs_rms.mean / spread, "clip")
    return [scaling, replace(layers[0], weights=layers[0].weights * normaliser.clip_obs), *layers[1:]]
