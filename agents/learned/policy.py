"""The network as a policy for sb3-contrib's MaskablePPO."""

from typing import Any

import torch
from sb3_contrib.common.maskable.distributions import MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from agents.learned.graph import build_graph
from agents.learned.network import Network, padded
from agents.training.settings import ROUNDS, WIDTH


class RowPolicy(MaskableActorCriticPolicy):
    """Scores rows with shared weights. `MaskablePPO(RowPolicy, env, device="cpu")` works on any market.

    It needs the observations as the environment gives them, so do not normalise them.
    """

    def __init__(self, *arguments: Any, width: int = WIDTH, rounds: int = ROUNDS, **keywords: Any) -> None:
        self._shape = {"width": width, "rounds": rounds}
        super().__init__(*arguments, **keywords)

    def _build(self, lr_schedule: Schedule) -> None:
        self.network = Network(**self._shape)
        self.optimizer = self.optimizer_class(self.parameters(), **{"lr": lr_schedule(1), **self.optimizer_kwargs})

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | self._shape

    def _judge(self, observations: Any) -> tuple[MaskableDistribution, Tensor]:
        """The observation itself says which rows wait, so the masks that Stable-Baselines3 passes add nothing."""
        graph = build_graph(observations.numpy())
        judgement = self.network(graph)
        return self.action_dist.proba_distribution(padded(graph, judgement.scores)), judgement.values[:, None]

    def forward(self, obs: Any, deterministic: bool = False, action_masks: Any = None) -> tuple[Tensor, Tensor, Tensor]:
        """Actions, values and the actions' log probabilities."""
        distribution, values = self._judge(obs)
        actions = distribution.get_actions(deterministic=deterministic)
        return actions, values, distribution.log_prob(actions)

    def evaluate_actions(
        self, obs: Any, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, torch.Tensor | None]:
        """Values, the actions' log probabilities, and the entropy."""
        distribution, values = self._judge(obs)
        return values, distribution.log_prob(actions), distribution.entropy()

    def get_distribution(self, obs: Any, action_masks: Any = None) -> MaskableDistribution:
        """The distribution over the rows that wait."""
        return self._judge(obs)[0]

    def predict_values(self, obs: Any) -> Tensor:
        """The reward still to come."""
        return self._judge(obs)[1]
