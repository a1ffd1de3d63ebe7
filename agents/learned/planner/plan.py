"""Playing episodes with a trained planner."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from agents.learned.planner.attempt import Attempt
from agents.learned.planner.board import make_board
from agents.learned.planner.network import PlannerNetwork
from agents.learned.threads import one_thread
from tou_env.arrays import Floats
from tou_env.episode.types import Episode, Order

ROUNDS = 48


def planned_orders(
    network: PlannerNetwork, episodes: Sequence[Episode], rng: np.random.Generator, rounds: int = ROUNDS
) -> list[Order]:
    """For each episode, the order with the least welfare among those that the planner samples in `rounds` rounds."""
    boards = [make_board(episode) for episode in episodes]
    attempts = {number: Attempt(board, rng) for number, board in enumerate(boards) if len(board.rows)}
    with one_thread(), torch.inference_mode():
        for _ in range(rounds if attempts else 0):
            try_scores(list(attempts.values()), network(list(attempts.values())))
    orders = []
    for number, (episode, board) in enumerate(zip(episodes, boards, strict=True)):
        rows, counts = attempts[number].runs.T if number in attempts else np.zeros((2, 0), np.int64)
        orders.append(Order.completed(episode, board.episode_row[rows], counts))
    return orders


def try_scores(attempts: Sequence[Attempt], scores: Tensor) -> Floats:
    """Let each attempt sample from its part of the network's `scores`. Returns the policy gradient, of their shape."""
    numbers, first, gradients = scores.detach().numpy().astype(np.float64), 0, []
    for attempt in attempts:
        gradients.append(attempt.try_scores(numbers[first : first + len(attempt.options)]))
        first += len(attempt.options)
    return np.concatenate(gradients)
