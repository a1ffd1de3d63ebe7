"""The stepper as a policy for sb3-contrib's MaskablePPO. Saved models name this module."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from numpy.typing import ArrayLike
from sb3_contrib.common.maskable.distributions import MaskableCategoricalDistribution, MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor, FlattenExtractor
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from agents.learned.stepper.graph import build_graph
from agents.learned.stepper.model import StepperNetwork, padded
from tou_env import InputError, observation_tables
from tou_env.kit.support import Marks

Masks = ArrayLike | Tensor | None

# The scores of a row without jobs that the mask allows, as at the end of an episode, and of a masked-out row.
_LAST_RESORT, _FORBIDDEN = -1e4, -1e8


class RowPolicy(MaskableActorCriticPolicy):
    """A policy for `MaskablePPO` that scores every row with the same small network.

    Its weights do not depend on the size of the market, so a model trained on one can `predict` on any other. It needs
    the observations as the environment gives them, so do not normalise or stack them. Give `width` and `rounds` in
    `policy_kwargs`. `LookaheadPolicy` is used in the same way, and learns a much stronger adversary.

    Args:
        observation_space: `MaskablePPO` passes this and the next two.
        action_space: The rows.
        lr_schedule: The learning rate, by the share of training that remains.
        net_arch: This and the next six shape Stable-Baselines3's own networks, and have no effect here.
        activation_fn: No effect.
        ortho_init: No effect.
        features_extractor_class: No effect.
        features_extractor_kwargs: No effect.
        share_features_extractor: No effect.
        normalize_images: No effect.
        optimizer_class: A torch optimizer.
        optimizer_kwargs: Its keywords, without the learning rate.
        width: The numbers in the state of each row and resource.
        rounds: How often rows and resources exchange messages.

    Example:
        >>> from sb3_contrib import MaskablePPO
        >>> from agents.training import TimeOfUseVecEnv
        >>> model = MaskablePPO(RowPolicy, TimeOfUseVecEnv(2, "toy"), policy_kwargs={"width": 8}, device="cpu")
        >>> model.predict(TimeOfUseVecEnv(3, "day").reset())[0].shape
        (3,)
    """

    _network_class: type[nn.Module] = StepperNetwork

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        net_arch: list[int] | dict[str, list[int]] | None = None,
        activation_fn: type[nn.Module] = nn.Tanh,
        ortho_init: bool = True,
        features_extractor_class: type[BaseFeaturesExtractor] = FlattenExtractor,
        features_extractor_kwargs: dict[str, Any] | None = None,
        share_features_extractor: bool = True,
        normalize_images: bool = True,
        optimizer_class: type[torch.optim.Optimizer] = torch.optim.Adam,
        optimizer_kwargs: dict[str, Any] | None = None,
        *,
        width: int = 16,
        rounds: int = 2,
    ) -> None:
        self._shape = {"width": width, "rounds": rounds}
        super().__init__(
            observation_space,
            action_space,
            lr_schedule,
            net_arch=net_arch,
            activation_fn=activation_fn,
            ortho_init=ortho_init,
            features_extractor_class=features_extractor_class,
            features_extractor_kwargs=features_extractor_kwargs,
            share_features_extractor=share_features_extractor,
            normalize_images=normalize_images,
            optimizer_class=optimizer_class,
            optimizer_kwargs=optimizer_kwargs,
        )

    def forward(
        self, obs: Any, deterministic: bool = False, action_masks: Masks = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Actions, values and the actions' log probabilities."""
        distribution, values = self._evaluate(obs, action_masks)
        actions = distribution.get_actions(deterministic=deterministic)
        return actions, values, distribution.log_prob(actions)

    def evaluate_actions(
        self, obs: Any, actions: Tensor, action_masks: Masks = None
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        """Values, the actions' log probabilities, and the entropy."""
        distribution, values = self._evaluate(obs, action_masks)
        return values, distribution.log_prob(actions), distribution.entropy()

    def get_distribution(self, obs: Any, action_masks: Masks = None) -> MaskableDistribution:
        """The distribution over the rows that have a job waiting and that the masks allow."""
        return self._evaluate(obs, action_masks)[0]

    def predict_values(self, obs: Any) -> Tensor:
        """The reward still to come."""
        return self._evaluate(obs, None)[1]

    def obs_to_tensor(self, observation: Any) -> tuple[Tensor, bool]:
        """A batch of observations of any market, and whether they were given as a batch."""
        flat = np.array(observation, np.float32)
        return torch.from_numpy(np.atleast_2d(flat)), flat.ndim > 1

    def _build(self, lr_schedule: Schedule) -> None:
        self.network: Any = self._network_class(**self._shape)
        self.optimizer = self.optimizer_class(self.parameters(), **{"lr": lr_schedule(1), **self.optimizer_kwargs})

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | self._shape

    def _evaluate(self, observations: Tensor, masks: Masks) -> tuple[MaskableDistribution, Tensor]:
        seen = observations.numpy()
        allowed = None if masks is None else _checked(masks, observation_tables(seen).rows.shape)
        scores, values = self._scores_and_values(seen, allowed)
        if allowed is not None:
            scores = torch.where(torch.from_numpy(allowed), scores.clamp(min=_LAST_RESORT), _FORBIDDEN)
        distribution = MaskableCategoricalDistribution(action_dim=scores.shape[1])
        return distribution.proba_distribution(scores), values[:, None]

    def _scores_and_values(self, observations: Any, masks: Marks | None) -> tuple[Tensor, Tensor]:
        graph = build_graph(observations)
        outputs = self.network(graph)
        return padded(graph, outputs.scores), outputs.values


def _checked(masks: ArrayLike | Tensor, shape: tuple[int, ...]) -> Marks:
    allowed = masks.numpy() if isinstance(masks, Tensor) else np.asarray(masks)
    if allowed.size != np.prod(shape):
        raise InputError(f"action_masks has shape {allowed.shape}, but needs {shape}")
    return allowed.reshape(shape) != 0
