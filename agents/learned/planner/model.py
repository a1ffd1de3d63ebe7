"""The planner's network, and playing episodes with it. One set of weights fits markets of any size."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from agents.learned.links import Links
from agents.learned.planner.attempt import Attempt, start_attempts
from agents.learned.planner.features import OPTION_FEATURES, RESOURCE_FEATURES
from agents.learned.planner.selling import TERMS
from agents.learned.planner.subproblem import presolve
from agents.learned.threads import one_thread
from tou_env import Episode, Order
from tou_env.kit.kernels import play_order
from tou_env.kit.support import Floats, Table

_TOP_SCORE = 12.0  # scores stay within plus and minus this
_GAIN = 3.0  # of the last layer
_LEAST_PRESENCE = 0.05  # of an option in its row's mean, if no order reached it
_FEATURES_IN_FORMAT_2 = 26

# One attempt settles on one plan, such as which slots fill first. Several short ones find more than one long one.
ATTEMPTS, ROUNDS, SAMPLES = 8, 6, 48
_SEARCH_STEPS, _SEARCH_SAMPLES, _SEARCH_RATE = 96, 32, 0.125

# Where prices watch the clock, the network's plans often lead the search into a poor optimum. So it starts from more
# of them and from fresh scores, and its scores decay, which keeps the orders varied.
_BEST_STARTS, _FRESH_STARTS, _WIDE_STEPS, _FIRST_DECAY = 2, 3, 128, 0.04


# The planner's network. Options and resources share their weights, so one set fits markets of any size.


class Graph(NamedTuple):
    """The edges along which messages pass, in several subproblems laid end to end."""

    held: Links  # resource ← the options whose jobs it holds
    refused: Links  # resource ← the options whose jobs it could hold and does not
    bottleneck: Links  # option ← its resources, the tightest above all
    following: Links  # option ← the next in its row's list
    row_mean: Links  # row ← its options
    owner: Links  # option ← its row


def batch_graph(attempts: Sequence[Attempt]) -> Graph:
    """The links for the attempts' next round."""
    problems = [attempt.problem for attempt in attempts]
    sizes = np.array([(len(each.rows), len(each.options), len(each.resources)) for each in problems])
    (rows, options, resources), offsets = sizes.sum(0).tolist(), sizes.cumsum(0) - sizes
    owner = np.concatenate([each.owner + offset for each, offset in zip(problems, offsets[:, 0], strict=True)])
    option = np.concatenate([each.edge_option + offset for each, offset in zip(problems, offsets[:, 1], strict=True)])
    resource = np.concatenate(
        [each.edge_resource + offset for each, offset in zip(problems, offsets[:, 2], strict=True)]
    )
    held, refused, bottleneck = np.concatenate([attempt.edge_weights for attempt in attempts], axis=1)
    has_next = np.flatnonzero(owner[1:] == owner[:-1])
    everyone = np.arange(options)
    presence = np.concatenate([attempt.options["reached"] for attempt in attempts]) + _LEAST_PRESENCE
    return Graph(
        held=Links(resource, option, (resources, options), held),
        refused=Links(resource, option, (resources, options), refused),
        bottleneck=Links(option, resource, (options, resources), bottleneck),
        following=Links(has_next, has_next + 1, (options, options)),
        row_mean=Links(owner, everyone, (rows, options), (presence / np.bincount(owner, presence)[owner]).astype("f4")),
        owner=Links(everyone, owner, (options, rows)),
    )


class MessagePassing(nn.Module):
    """Messages pass from options to resources, and then to each option from its resources, its row and the next."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.resource_in = nn.Linear(3 * width, 2 * width)
        self.resource_out = nn.Linear(2 * width, width)
        self.from_resource = nn.Linear(width, width, bias=False)
        self.from_row = nn.Linear(width, width, bias=False)
        self.from_following = nn.Linear(width, width, bias=False)
        self.option_in = nn.Linear(width, width)
        self.option_out = nn.Linear(width, width)

    def forward(self, graph: Graph, options: Tensor, resources: Tensor) -> tuple[Tensor, Tensor]:
        """The new states of options, (options, width), and of resources, (resources, width)."""
        messages = torch.cat([resources, graph.held(options), graph.refused(options)], 1)
        resources = resources + self.resource_out(self.resource_in(messages).relu_())
        messages = (
            self.option_in(options)
            + graph.bottleneck(self.from_resource(resources))
            + graph.owner(self.from_row(graph.row_mean(options)))
            + graph.following(self.from_following(options))
        )
        return options + self.option_out(messages.relu_()), resources


class PlannerNetwork(nn.Module):
    """`rounds` layers of message passing between states of `width` numbers."""

    def __init__(self, width: int, rounds: int) -> None:
        super().__init__()
        self.width = width
        self.embed_option = nn.Linear(len(OPTION_FEATURES.names or ()) + width, width)
        self.embed_resource = nn.Linear(len(RESOURCE_FEATURES.names or ()), width)
        self.rounds = nn.ModuleList(MessagePassing(width) for _ in range(rounds))
        self.judge = nn.Linear(width, TERMS, bias=False)
        nn.init.zeros_(self.judge.weight)  # equal scores, so the untrained planner samples random orders

    def upgraded(self, weights: Mapping[str, Tensor]) -> Mapping[str, Tensor]:
        """Saved weights in today's shapes. Those of format 2 get zeros for the newer features and terms."""
        first, last = (weights.get(name, torch.zeros(0)) for name in ("embed_option.weight", "judge.weight"))
        if (first.shape, last.shape) != ((self.width, _FEATURES_IN_FORMAT_2 + self.width), (1, self.width)):
            return weights
        older, memory = first.split([_FEATURES_IN_FORMAT_2, self.width], 1)
        newer = torch.zeros(self.width, self.embed_option.in_features - first.shape[1])
        return {
            **weights,
            "embed_option.weight": torch.cat([older, newer, memory], 1),
            "judge.weight": functional.pad(last, (0, 0, 0, TERMS - 1)),
        }

    def forward(self, attempts: Sequence[Attempt]) -> Tensor:
        """(options, TERMS) the scores of all the attempts, laid end to end. Each attempt's `memory` is renewed."""
        sizes = [len(attempt.options) for attempt in attempts]
        memory = [torch.zeros(len(a.options), self.width) if a.memory is None else a.memory for a in attempts]
        options = torch.cat([_matrix([attempt.options for attempt in attempts]), torch.cat(memory)], 1)
        options = self.embed_option(options).relu_()
        resources = self.embed_resource(_matrix([attempt.resources for attempt in attempts]))
        graph = batch_graph(attempts)
        for layer in self.rounds:
            options, resources = layer(graph, options, resources)
        # No gradient flows from one round back into the last, which keeps an update as cheap as one round.
        kept = functional.layer_norm(options.detach(), (self.width,))
        for attempt, own in zip(attempts, kept.split(sizes), strict=True):
            attempt.memory = own
        return _TOP_SCORE * torch.tanh(self.judge(options) * (_GAIN / _TOP_SCORE))


def _matrix(tables: list[Table]) -> Tensor:
    return torch.from_numpy(np.concatenate([table.view(np.float32).reshape(len(table), -1) for table in tables]))


def planned_order(network: PlannerNetwork, episode: Episode, rng: np.random.Generator, quick: bool = False) -> Order:
    """The order with the least welfare among those that the planner samples. `quick` is enough to rank weights."""
    problem = presolve(episode)
    if not len(problem.rows):
        return Order.by_priority(episode, np.zeros(len(episode.rows)))
    attempts = start_attempts(problem, rng, 1 if quick else ATTEMPTS)
    with one_thread(), torch.inference_mode():
        for _ in range(ROUNDS):
            try_scores(attempts, network(attempts), SAMPLES)
    if problem.watches_clock and not quick:
        attempts = sorted(attempts, key=lambda attempt: attempt.welfare)[:_BEST_STARTS]
        attempts += start_attempts(problem, rng, _FRESH_STARTS)
        for attempt in attempts:
            _wide_active_search(attempt)
    elif problem.moving and not quick:
        _active_search(min(attempts, key=lambda attempt: attempt.welfare))
    orders = [Order.completed(episode, problem.episode_row[each.runs[:, 0]], each.runs[:, 1]) for each in attempts]
    return min(orders, key=lambda order: play_order(episode, order).welfare)  # a surrogate may have misjudged them


def try_scores(attempts: Sequence[Attempt], scores: Tensor, samples: int) -> Floats:
    """Let each attempt sample orders from its part of `scores`. Returns the policy gradient, of the same shape."""
    numbers, first, gradients = scores.detach().numpy().astype(np.float64), 0, []
    for attempt in attempts:
        gradients.append(attempt.try_scores(numbers[first : first + len(attempt.options)], samples))
        first += len(attempt.options)
    return np.concatenate(gradients)


def _active_search(attempt: Attempt) -> None:
    """Go on with the policy gradient on this one episode, moving the scores rather than the weights.

    This is efficient active search (Hottung, Kwon and Tierney, 2022).
    """
    scores = attempt.scores.copy()
    for _ in range(_SEARCH_STEPS):
        scores[:, 0] += _SEARCH_RATE * attempt.try_scores(scores, _SEARCH_SAMPLES)[:, 0]


def _wide_active_search(attempt: Attempt) -> None:
    """As `_active_search`, but it moves every term of the scores, and lets them decay by less and less."""
    scores = attempt.scores.copy()
    for decay in np.linspace(_FIRST_DECAY, 0, _WIDE_STEPS):
        scores *= 1 - decay
        scores += _SEARCH_RATE * attempt.try_scores(scores, _SEARCH_SAMPLES)
