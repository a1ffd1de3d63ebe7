"""The planner's network. Options and resources share their weights, so one set fits markets of any size."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from agents.learned.links import Links
from agents.learned.planner.attempt import Attempt
from agents.learned.planner.inputs import OPTION_INPUT, RESOURCE_INPUT
from tou_env.kit.support import Table

_TOP_SCORE = 12.0  # scores stay within plus and minus this, so that their exponentials can be summed exactly enough


class Wiring(NamedTuple):
    """Who hears whom, in several boards laid end to end."""

    held: Links  # resource ← the options whose jobs it holds
    refused: Links  # resource ← the options whose jobs it could hold and does not
    bottleneck: Links  # option ← its resources, the tightest above all
    following: Links  # option ← the next in its row's list
    row_mean: Links  # row ← its options
    owner: Links  # option ← its row


def wire(attempts: Sequence[Attempt]) -> Wiring:
    """The links for the attempts' next round."""
    boards = [attempt.board for attempt in attempts]
    sizes = np.array([(len(board.rows), len(board.options), len(board.resources)) for board in boards])
    (rows, options, resources), offsets = sizes.sum(0).tolist(), sizes.cumsum(0) - sizes
    owner = np.concatenate([board.owner + offset for board, offset in zip(boards, offsets[:, 0], strict=True)])
    option = np.concatenate([board.use_option + offset for board, offset in zip(boards, offsets[:, 1], strict=True)])
    resource = np.concatenate([each.use_resource + offset for each, offset in zip(boards, offsets[:, 2], strict=True)])
    held, refused, bottleneck = np.concatenate([attempt.ties for attempt in attempts], axis=1)
    has_next = np.flatnonzero(owner[1:] == owner[:-1])
    everyone = np.arange(options)
    presence = np.concatenate([attempt.options["reached"] for attempt in attempts]) + 0.05
    return Wiring(
        held=Links(resource, option, (resources, options), held),
        refused=Links(resource, option, (resources, options), refused),
        bottleneck=Links(option, resource, (options, resources), bottleneck),
        following=Links(has_next, has_next + 1, (options, options)),
        row_mean=Links(owner, everyone, (rows, options), (presence / np.bincount(owner, presence)[owner]).astype("f4")),
        owner=Links(everyone, owner, (options, rows)),
    )


class Exchange(nn.Module):
    """Resources hear their options; then each option hears its resources, its row and the option after it."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.resource_in = nn.Linear(3 * width, 2 * width)
        self.resource_out = nn.Linear(2 * width, width)
        self.from_resource = nn.Linear(width, width, bias=False)
        self.from_row = nn.Linear(width, width, bias=False)
        self.from_following = nn.Linear(width, width, bias=False)
        self.option_in = nn.Linear(width, width)
        self.option_out = nn.Linear(width, width)

    def forward(self, wiring: Wiring, options: Tensor, resources: Tensor) -> tuple[Tensor, Tensor]:
        """The new states of options, (options, width), and of resources, (resources, width)."""
        heard = torch.cat([resources, wiring.held(options), wiring.refused(options)], 1)
        resources = resources + self.resource_out(self.resource_in(heard).relu_())
        heard = (
            self.option_in(options)
            + wiring.bottleneck(self.from_resource(resources))
            + wiring.owner(self.from_row(wiring.row_mean(options)))
            + wiring.following(self.from_following(options))
        )
        return options + self.option_out(heard.relu_()), resources


class PlannerNetwork(nn.Module):
    """`rounds` exchanges of messages between states of `width` numbers."""

    def __init__(self, width: int, rounds: int) -> None:
        super().__init__()
        self.width = width
        self.embed_option = nn.Linear(len(OPTION_INPUT.names or ()) + width, width)
        self.embed_resource = nn.Linear(len(RESOURCE_INPUT.names or ()), width)
        self.rounds = nn.ModuleList(Exchange(width) for _ in range(rounds))
        self.judge = nn.Linear(width, 1, bias=False)
        nn.init.zeros_(self.judge.weight)  # equal scores, so the untrained planner samples random orders

    def forward(self, attempts: Sequence[Attempt]) -> Tensor:
        """The scores of all the attempts' options, laid end to end. Each attempt's `memory` is renewed."""
        sizes = [len(attempt.options) for attempt in attempts]
        memory = [torch.zeros(len(a.options), self.width) if a.memory is None else a.memory for a in attempts]
        options = torch.cat([_matrix([attempt.options for attempt in attempts]), torch.cat(memory)], 1)
        options = self.embed_option(options).relu_()
        resources = self.embed_resource(_matrix([attempt.resources for attempt in attempts]))
        wiring = wire(attempts)
        for exchange in self.rounds:
            options, resources = exchange(wiring, options, resources)
        # No gradient flows from one round back into the last, which keeps an update as cheap as one round.
        kept = functional.layer_norm(options.detach(), (self.width,))
        for attempt, own in zip(attempts, kept.split(sizes), strict=True):
            attempt.memory = own
        return _TOP_SCORE * torch.tanh(self.judge(options)[:, 0] * (3 / _TOP_SCORE))


def _matrix(tables: list[Table]) -> Tensor:
    return torch.from_numpy(np.concatenate([table.view(np.float32).reshape(len(table), -1) for table in tables]))
