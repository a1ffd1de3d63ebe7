"""The look-ahead network as a policy for sb3-contrib's MaskablePPO. Saved models name this module."""

from typing import Any

import torch
from torch import Tensor

from agents.learned.lookahead.model import Inputs, LookaheadNetwork, inputs_of
from agents.learned.policy import RowPolicy
from agents.training.soap import Soap
from tou_env import observation_tables
from tou_env.kit.support import Marks

_REMEMBERED = 4096  # observations whose inputs are kept; a longer rollout only takes more time


class LookaheadPolicy(RowPolicy):
    """The strongest policy for `MaskablePPO` here. It scores each row by what the row's jobs would displace.

    From the observation and the mask alone, it plays the waiting jobs in twelve random orders, with and without each
    row going first. A small network, the same for every row, learns to choose from those estimates. A model trained on
    one market can `predict` on any other. Do not normalise or stack its observations, and always give it the mask,
    from which it reads the lead.

    Args:
        *arguments: As for `RowPolicy`.
        width: The numbers in each hidden layer.
        rounds: The hidden layers.
        optimizer_class: A torch optimizer. The default is SOAP, which needs far fewer steps here than Adam.
        **keywords: As for `RowPolicy`.

    Example:
        >>> from sb3_contrib import MaskablePPO
        >>> from agents.training import TimeOfUseVecEnv
        >>> model = MaskablePPO(LookaheadPolicy, TimeOfUseVecEnv(2, "toy", reward="shaped"), device="cpu")
        >>> model.predict(TimeOfUseVecEnv(3, "day").reset())[0].shape
        (3,)
    """

    _network_class = LookaheadNetwork

    def __init__(
        self,
        *arguments: Any,
        width: int = 32,
        rounds: int = 2,
        optimizer_class: type[torch.optim.Optimizer] = Soap,
        **keywords: Any,
    ) -> None:
        keywords |= {"width": width, "rounds": rounds, "optimizer_class": optimizer_class}
        super().__init__(*arguments, **keywords)
        self._known: dict[int, Inputs] = {}

    def _scores_and_values(self, observations: Any, masks: Marks | None) -> tuple[Tensor, Tensor]:
        # The inputs cost more than the network, and PPO asks for those of each observation again when it learns.
        keys = [hash(observation.tobytes()) for observation in observations]
        if masks is not None:
            keys = [hash((key, mask.tobytes())) for key, mask in zip(keys, masks, strict=True)]
        if all(key in self._known for key in keys):
            inputs = [self._known[key] for key in keys]
        else:
            inputs = inputs_of(observations, masks)
            self._known.update(zip(keys, inputs, strict=True))
            if len(self._known) > 2 * _REMEMBERED:
                self._known = dict(list(self._known.items())[-_REMEMBERED:])
        return self.network(inputs, observation_tables(observations).rows.shape[1])
