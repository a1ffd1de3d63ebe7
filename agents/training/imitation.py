"""Learning from worst orders: which rows can come now and still lead to the teacher's end state."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from agents.learned.graph import build_graph
from agents.learned.greedy import row_scores
from agents.learned.network import Network, padded
from agents.training.lessons import Lesson, walk

CLASS_SIZE = 256  # lessons walked at once; their states are shuffled together
_MINIBATCH = 48
_PEAK_RATE = 2.5e-3


def study(
    network: Network, optimizer: Any, lessons: Sequence[Lesson], progress: float, rng: np.random.Generator
) -> float:
    """One class of lessons, `progress` (0 to 1) of the way through all of them. Returns the mean error."""
    examples = walk(lessons, partial(row_scores, network), rng)
    optimizer.param_groups[0]["lr"] = _PEAK_RATE * min(1.0, 0.2 + 40 * progress, 1.5 * (1 - progress))
    order = rng.permutation(len(examples.observations))
    errors = []
    for chosen in np.array_split(order, -(-len(order) // _MINIBATCH)) if len(order) else []:
        error = _error(network, examples.observations[chosen], examples.shares[chosen], examples.full[chosen])
        optimizer.zero_grad()
        error.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        optimizer.step()
        errors.append(error.item())
    return float(np.mean(errors or [0.0]))


def _error(network: Network, observations: Any, all_shares: Any, all_full: Any) -> Tensor:
    graph = build_graph(observations)
    judgement = network(graph)
    shares = torch.from_numpy(all_shares).flatten(0, 1)[graph.row_at]
    full = torch.from_numpy(all_full).flatten()[graph.resource_at]
    safe = shares[:, 0] > 0
    # Only the best-scored row is played, so beside judging every row the network must put a safe one on top.
    miss = padded(graph, judgement.scores).logsumexp(1) - padded(graph, judgement.scores - 1e4 * ~safe).logsumexp(1)
    return (
        cross_entropy(judgement.scores, safe.float())
        + 0.5 * miss.mean()
        + cross_entropy(judgement.row_guesses, shares)
        + 0.5 * cross_entropy(judgement.full_guesses, full)
    )
