"""Asking a trained model for actions, as Stable-Baselines3 asked it in training. Nothing here imports that library."""

import inspect
import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol, TypeAlias

import gymnasium
import numpy as np

from tou_env.support.errors import InputError

logger = logging.getLogger(__name__)

Policy: TypeAlias = Callable[[Sequence[Any], Sequence[Any] | None], Sequence[Any]]
"""From the observations and masks of episodes that are played side by side, to an action for each.

A seller has no masks.
"""

RELOAD = "load it with env=VecNormalize.load(...), with the statistics of its training"


class Model(Protocol):
    """Anything with Stable-Baselines3's `predict`, which returns the action and a recurrent state."""

    def predict(self, observation: Any, /) -> Any: ...


def takes_batches(model: Any) -> bool:
    """Whether the model says so, or is one of the library's."""
    return getattr(model, "takes_batches", None) is True or is_standard(model)


def is_standard(model: Any) -> bool:
    """Whether `predict` is the library's own, for observations that can be stacked."""
    home = getattr(getattr(model, "predict", None), "__module__", None) or ""
    is_flat = isinstance(getattr(model, "observation_space", None), gymnasium.spaces.Box)
    return is_flat and home.startswith(("stable_baselines3.", "sb3_contrib."))


def policy_of(model: Model) -> Policy:
    """The model's best actions from the first step on, with those of `predict`'s arguments that it has.

    Its `VecNormalize` and `VecFrameStack` are applied in their order. No statistic is updated.
    """
    parameters = inspect.signature(model.predict).parameters
    takes_anything = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    batched, state, first = takes_batches(model), None, True
    layers = _vector_layers(model)[1:]
    steps: dict[int, list[Callable[[Any], Any]]] = {}  # for each episode

    def act(observations: Sequence[Any], masks: Sequence[Any] | None) -> Sequence[Any]:
        nonlocal state, first
        observations = list(observations)
        for index in range(len(observations) if layers else 0):
            for step in steps.get(index) or steps.setdefault(index, [_as_in_training(layer) for layer in layers]):
                observations[index] = step(observations[index])
        offered = {"deterministic": True, "state": state, "episode_start": np.full(len(observations), first)}
        if masks is not None:
            offered["action_masks"] = np.array(masks if batched else masks[0], bool)
        taken = {key: value for key, value in offered.items() if takes_anything or key in parameters}
        answer = model.predict(np.array(observations) if batched else observations[0], **taken)
        actions, state = answer if isinstance(answer, tuple) else (answer, None)
        first = False
        return actions if batched else [actions]

    return act


def trained_space(model: Any) -> Any:
    """The observation space of the model's single environments, inside any vector wrappers. None if it has none."""
    layers = _vector_layers(model)
    return getattr(layers[0] if layers else model, "observation_space", None)


def _as_in_training(layer: Any) -> Callable[[Any], Any]:
    """What a vector wrapper does to the observations of one episode, one after another."""
    if is_a(layer, "VecNormalize"):
        return layer.normalize_obs
    if is_a(layer, "VecFrameStack"):
        stack, space = layer.stacked_obs, layer.venv.observation_space
        frames = deque([np.zeros(space.shape, space.dtype)] * stack.n_stack, stack.n_stack)

        def stacked(observation: Any) -> Any:
            frames.append(np.copy(observation))
            return np.concatenate(frames, axis=stack.repeat_axis)

        return stacked
    if layer.observation_space != layer.venv.observation_space:
        raise InputError(
            f"was trained under {type(layer).__name__}, which changes the observations; load it without an "
            "environment, and give wrapper= a Gymnasium wrapper that does the same"
        )
    return lambda observation: observation


def check_unscaled(
    model: Any, space: gymnasium.Space[Any], remedy: str = RELOAD, is_raw: Callable[[Any], bool] = lambda seen: True
) -> None:
    """Refuse a model that would get raw observations of `space`, though it learned from scaled ones.

    A model keeps the last observations that it saw, in its zip too, unless it is loaded with an environment. Scaled
    features that never change stay within the bounds, so `is_raw` may look at one whose value is known.
    """
    normaliser = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
    if normaliser is not None and normaliser.norm_obs:
        return
    trained, last = trained_space(model), getattr(model, "_last_obs", None)
    bounds_differ = trained.shape == space.shape and trained != space
    if bounds_differ or (last is not None and (last.min() < 0 or last.max() > 1 or not is_raw(last))):
        raise InputError(f"was trained on scaled observations, and would get raw ones here; {remedy}")
    if may_have_lost_normaliser(model):
        logger.warning("warning: if the model's observations were scaled by VecNormalize, %s", remedy)


def may_have_lost_normaliser(model: Any) -> bool:
    """Whether the model was loaded with a plain environment, and holds what `VecNormalize` leaves in it.

    Off-policy models hold that in any case.
    """
    has_trace = getattr(model, "_last_original_obs", None) is not None
    return has_trace and model._last_obs is None and model.get_vec_normalize_env() is None


def wrappers_of(env: Any) -> Iterator[Any]:
    """An environment of either library, and then all that it wraps. Of several copies it follows the first."""
    while env is not None:
        yield env
        held = getattr(env, "__dict__", {})
        inner = next((held[name] for name in ("venv", "env", "envs") if name in held), None)
        env = inner[0] if isinstance(inner, list) else inner


def _vector_layers(model: Any) -> list[Any]:
    """The vector environment that a model holds, and then its wrappers from the inside out."""
    held = model.get_env() if hasattr(model, "get_env") else None
    return [layer for layer in wrappers_of(held) if is_a(layer, "VecEnv")][::-1]


def is_a(thing: object, class_name: str) -> bool:
    """`isinstance`, for a class that is not imported."""
    return any(base.__name__ == class_name for base in type(thing).__mro__)
