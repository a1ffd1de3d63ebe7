"""A seller's policy that shares its weights between slots."""

import logging
from collections.abc import Mapping
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from tou_env import InputError
from tou_env.kit.seller import AHEAD_ACTIONS, AHEAD_FEATURES

logger = logging.getLogger(__name__)

_CHOSEN = "chose_activation"  # a buffer that marks the models whose activation is not the default
_FIRST_ACTION = (-0.5, 0.3)  # a price that most jobs can pay, so that there are sales to learn from, and a steep rise


class SlotPolicy(ActorCriticPolicy):
    """A policy for PPO that prices every slot in view with the same small network.

    It has no critic, so train it on a `SellerVecEnv` with a `group`, with `gamma=1` and `gae_lambda=1`.

    Args:
        observation_space: PPO passes this and the next two.
        action_space: That of a seller with `every="slot"`.
        lr_schedule: The learning rate, by the share of training that remains.
        net_arch: The sizes of the hidden layers; by default two of 16.
        log_std_init: The logarithm of the exploration's first standard deviation.
        activation_fn: The class of the hidden layers' activation.
        **keywords: Those of `ActorCriticPolicy` that choose the optimizer.

    Example:
        >>> from stable_baselines3 import PPO
        >>> from agents.seller import SellerVecEnv
        >>> envs = SellerVecEnv(2, "ev-garage", lead=0)
        >>> PPO(SlotPolicy, envs, device="cpu").predict(envs.reset())[0].shape
        (2, 28)
    """

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        net_arch: list[int] | dict[str, list[int]] | None = None,
        log_std_init: float = -1.2,
        activation_fn: type[nn.Module] = nn.ReLU,
        **keywords: Any,
    ) -> None:
        observed, acted = spaces.flatdim(observation_space), spaces.flatdim(action_space)
        if observed * AHEAD_ACTIONS != acted * AHEAD_FEATURES or keywords.get("use_sde"):
            raise InputError("SlotPolicy is for a seller with every='slot', without use_sde; otherwise use MlpPolicy")
        if keywords.get("features_extractor_class", FlattenExtractor) is not FlattenExtractor:
            logger.warning("warning: SlotPolicy reads each slot's own features, and uses no features_extractor_class")
        hidden = [16, 16] if net_arch is None else net_arch.get("pi", []) if isinstance(net_arch, dict) else net_arch
        keywords |= {"log_std_init": log_std_init, "activation_fn": activation_fn}
        super().__init__(observation_space, action_space, lr_schedule, hidden, **keywords)

    def load_state_dict(self, state_dict: Mapping[str, Any], strict: bool = True, assign: bool = False) -> Any:
        """Load weights. Release 0.3 trained with ReLU whatever `activation_fn` said, so its models keep ReLU."""
        if hasattr(self, _CHOSEN) and _CHOSEN not in state_dict:
            delattr(self, _CHOSEN)
            for index in range(2, len(self.slot_network), 2):
                self.slot_network[index] = nn.ReLU()
        return super().load_state_dict(state_dict, strict, assign)

    def forward(self, obs: Any, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        """Actions, values and the actions' log probabilities."""
        distribution = self.get_distribution(obs)
        actions = distribution.get_actions(deterministic=deterministic)
        return actions, self.predict_values(obs), distribution.log_prob(actions)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor | None]:
        """Values, the actions' log probabilities, and the entropy."""
        distribution = self.get_distribution(obs)
        return self.predict_values(obs), distribution.log_prob(actions), distribution.entropy()

    def get_distribution(self, obs: Any) -> Distribution:
        """Independent Gaussians, whose spread is the same for all slots."""
        means = self.slot_network(obs.float().reshape(-1, AHEAD_FEATURES)).reshape(len(obs), -1)
        return self.action_dist.proba_distribution(means, self.log_std.repeat(means.shape[1] // AHEAD_ACTIONS))

    def predict_values(self, obs: Any) -> Tensor:
        """Zeros."""
        return torch.zeros(len(obs), 1, device=obs.device)

    def _build(self, lr_schedule: Schedule) -> None:
        # A fixed first layer spreads the features from −2 to 2, from which the others learn sooner.
        centring = nn.Linear(AHEAD_FEATURES, AHEAD_FEATURES).requires_grad_(False)
        centring.weight.copy_(4 * torch.eye(AHEAD_FEATURES))
        centring.bias.fill_(-2)
        layers: list[nn.Module] = [centring]
        inputs = AHEAD_FEATURES
        for outputs in map(int, self.net_arch):
            layers += [nn.Linear(inputs, outputs), self.activation_fn()]
            inputs = outputs
        head = nn.Linear(inputs, AHEAD_ACTIONS)
        head.weight.data *= 0.1
        head.bias.data = torch.tensor(_FIRST_ACTION)
        self.slot_network = nn.Sequential(*layers, head)  # `save_seller` reads it by this name
        if self.activation_fn is not nn.ReLU:
            self.register_buffer(_CHOSEN, torch.ones(()))
        self.log_std = nn.Parameter(torch.full((AHEAD_ACTIONS,), float(self.log_std_init)))
        self.optimizer = self.optimizer_class(self.parameters(), **{"lr": lr_schedule(1), **self.optimizer_kwargs})
