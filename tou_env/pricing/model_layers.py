"""Reading a trained torch model as a seller's plain layers, which then play compiled. Torch is never imported here."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np

from tou_env.pricing.seller_view import AHEAD_FEATURES, Observation, SellerView, sizes
from tou_env.pricing.trained_seller import Every, Layer, TrainedSeller
from tou_env.support.errors import InputError, shown
from tou_env.support.models import RELOAD, check_unscaled, is_a, may_have_lost_normaliser, trained_space, wrappers_of

# A model keeps its action space, in its zip too. This attribute of the space says when the seller posts.
EVERY_MARK = "tou_env_every"

# Stable-Baselines3's and torch's classes cannot be named without importing them.
SellerModel = Any
Module = Any

_CHANGE_NOTHING = ("ClipAction", "FlattenObservation")
_ACTIVATIONS = {"Tanh": "tanh", "ReLU": "relu"}
_WITHOUT_EFFECT = ("Flatten", "Identity", "Dropout")
_PROBES = 16
_AGREEMENT = 1e-3  # between two actions; torch works in single precision


def as_layers(model: SellerModel, view: SellerView, every: Every, tolerance: float = _AGREEMENT) -> TrainedSeller:
    """The seller that plays as the model's deterministic action does. An InputError says why there is none."""
    layers = _layers(_actor(model))
    _check_sizes(layers, view)
    if not all(np.isfinite(layer.weights).all() and np.isfinite(layer.bias).all() for layer in layers):
        raise InputError("its weights are not finite, so its training diverged; lower the learning rate")
    seller = TrainedSeller(layers, every, view.slots, view.ahead)
    if hasattr(model, "predict") or type(model).forward.__qualname__ != "Sequential.forward":
        _check_agreement(seller, model, tolerance)
    normaliser = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
    return replace(seller, layers=_with_scaling(layers, normaliser))


def module_output(module: Module, observation: Observation) -> Any:
    """What a torch module makes of one observation, without dropout and without a gradient."""
    torch, was_training = sys.modules["torch"], module.training
    weights = next(module.parameters(), torch.zeros(0))
    try:
        with torch.no_grad():
            return np.ravel(module.eval()(torch.tensor(observation[None]).to(weights)).tolist())
    finally:
        module.train(was_training)


def marked_every(model: SellerModel) -> list[Every]:
    """The `every` that a model was made for, as a list that is empty if the model does not say."""
    envs = wrappers_of(model.get_env() if hasattr(model, "get_env") else None)
    spaces = [getattr(holder, "action_space", None) for holder in (model, *envs)]
    return [getattr(space, EVERY_MARK) for space in spaces if hasattr(space, EVERY_MARK)][:1]


def check_wrappers(env: Any) -> None:
    """Refuse Gymnasium wrappers that stand between the agent and the observations or the actions."""
    for wrapper in wrappers_of(env):
        name = type(wrapper).__name__
        transforms = isinstance(wrapper, gymnasium.ObservationWrapper | gymnasium.ActionWrapper)
        if transforms and name not in _CHANGE_NOTHING:
            raise InputError(
                f"it plays through {name}; train without that, or give as the mechanism a function "
                "(observation) -> action that does the same"
            )


def check_training(model: SellerModel, view: SellerView) -> None:
    """Refuse a Stable-Baselines3 model that saw other observations, or gave other actions, than it would here."""
    check_wrappers(model.get_env())
    normaliser = model.get_vec_normalize_env()
    if normaliser is not None and normaliser.norm_obs and model.num_timesteps > 0 and normaliser.obs_rms.count < 1:
        raise InputError(f"its VecNormalize is new, and has seen no observation; {RELOAD}")
    if may_have_lost_normaliser(model) and hasattr(model, "rollout_buffer"):
        raise InputError(f"it was trained under VecNormalize; {RELOAD}, or without env if that scaled only rewards")
    raw = gymnasium.spaces.Box(0.0, 1.0, trained_space(model).shape, np.float32)
    check_unscaled(model, raw, is_raw=lambda seen: _is_raw(seen, view))
    bounds = np.abs([model.action_space.low, model.action_space.high])
    if not np.isin(bounds, (1, np.inf)).all() or (model.action_space.low > 0).any():
        raise InputError("its actions do not run from -1 to 1; train it without a wrapper that rescales them")


def _is_raw(observations: Any, view: SellerView) -> bool:
    """Whether a feature whose value is known on any market has that value."""
    newest = observations[:, -sizes(view.slots, view.ahead)[0] :]
    if view.ahead:  # k / (k + the mean length), for k slots ahead
        distance = newest[:, ::AHEAD_FEATURES]
        odds = distance / np.maximum(1 - distance, 1e-9)
        return bool(np.allclose(odds, np.arange(view.ahead) * odds[:, 1:2].sum(axis=1, keepdims=True), rtol=1e-3))
    return bool(np.allclose(newest[:, : view.slots].max(axis=1), view.period[0].max()))


def _actor(model: SellerModel) -> list[Module]:
    """The modules between the observation and the deterministic action."""
    policy: Module = getattr(model, "policy", None) if is_a(model, "BaseAlgorithm") else None
    if hasattr(policy, "lstm_actor"):
        raise InputError("it is recurrent; give it as a mechanism, unsaved")
    if hasattr(policy, "slot_network"):  # SlotPolicy
        return list(policy.slot_network)
    if hasattr(policy, "action_net") and is_a(getattr(policy, "mlp_extractor", None), "MlpExtractor"):  # PPO, A2C
        modules = [*policy.mlp_extractor.policy_net, policy.action_net]
        return [*modules, "Tanh"] if policy.squash_output else modules
    actor: Module = getattr(policy, "actor", None)
    if hasattr(actor, "latent_pi"):  # SAC
        return [*actor.latent_pi, actor.mu, "Tanh"]
    if hasattr(actor, "mu"):  # TD3, DDPG
        return list(actor.mu)
    if is_a(model, "Sequential"):
        return list(_flattened(model))
    raise InputError(f"give a Stable-Baselines3 model with MlpPolicy or a torch.nn.Sequential, not {shown(model)}")


def _flattened(modules: Iterable[Module]) -> Iterator[Module]:
    for module in modules:
        yield from _flattened(module) if type(module).__name__ == "Sequential" else [module]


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


def _check_sizes(layers: list[Layer], view: SellerView) -> None:
    observed, acted = sizes(view.slots, view.ahead)
    signal = observed
    for layer in layers:
        signal = layer.size_after(signal, view.ahead) or 0
    if signal != acted:
        raise InputError(
            f"its dense layers lead from {layers[0].weights.shape[1]} numbers to {len(layers[-1].bias)}, but this "
            f"environment's observation has {observed} and its action {acted}; "
            "give the environment that it was trained on"
        )


def _check_agreement(seller: TrainedSeller, model: SellerModel, tolerance: float) -> None:
    """Catch whatever else the model does, such as a feature extractor of its own."""
    probes = np.random.default_rng(0).random((_PROBES, sizes(seller.slots, seller.ahead)[0]), np.float32)
    if hasattr(model, "predict"):
        theirs = model.predict(probes, deterministic=True)[0]
    else:
        theirs = np.clip([module_output(model, probe) for probe in probes], -1, 1)
    ours = np.clip([seller.act(probe) for probe in probes], -1, 1)
    if ours.shape != np.shape(theirs) or not np.allclose(ours, theirs, rtol=0, atol=tolerance):
        raise InputError("its dense layers alone give other actions than it does; give it as a mechanism, unsaved")


def _with_scaling(layers: list[Layer], normaliser: SellerModel) -> list[Layer]:
    """The layers, behind one that scales and clips the observation as `VecNormalize` does."""
    if normaliser is None or not normaliser.norm_obs:
        return layers
    # Our clip is at ±1, so the first layer divides by the normaliser's bound and the next multiplies by it.
    spread = np.sqrt(normaliser.obs_rms.var + normaliser.epsilon) * normaliser.clip_obs
    scaling = Layer(np.diag(1 / spread), -normaliser.obs_rms.mean / spread, "clip")
    return [scaling, replace(layers[0], weights=layers[0].weights * normaliser.clip_obs), *layers[1:]]
