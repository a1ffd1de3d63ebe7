"""The planner's work on one episode, from round to round."""

import numpy as np
from torch import Tensor

from agents.learned.planner import credit, inputs
from agents.learned.planner.board import Board
from agents.learned.planner.sampling import sample_orders
from tou_env.kit.kernels import next_stream
from tou_env.kit.support import Floats, Ints

_FIRST_SAMPLES = 8  # random orders, which give the first round something to look at


class Attempt:
    """The network's inputs for one board, and the worst order so far.

    Attributes:
        options: (options,) of OPTION_INPUT.
        resources: (resources,) of RESOURCE_INPUT.
        ties: (3, uses) from `weigh_uses`.
        memory: (options, width) what the network kept from the last round, or None before the first.
        rounds: How many the network has played.
        welfare: The least welfare of the board's rows in any order so far.
        runs: (steps, 2) that order's rows on the board, and its numbers of jobs.
    """

    def __init__(self, board: Board, rng: np.random.Generator) -> None:
        self.board, self._rng = board, rng
        self._unit = inputs.mean_value(board)
        self._place, self._nearness = credit.neighbourhoods(board)
        self._option_place = self._place[board.owner]
        self.options, self.resources = inputs.fixed_inputs(board, self._unit)
        self.memory: Tensor | None = None
        self.rounds, self.welfare = -1, np.inf
        self.runs: Ints = np.zeros((0, 2), np.int64)
        self.try_scores(np.zeros(len(board.options)), _FIRST_SAMPLES)

    def try_scores(self, scores: Floats, count: int) -> Floats:
        """Sample `count` orders from `scores`, (options,), and note what they did. Returns the policy gradient."""
        board = self.board
        samples = sample_orders(board, scores, count, next_stream(self._rng))
        around = credit.local_welfare(board, samples, self._place, self._nearness) / self._unit
        weights = credit.advantages(around)
        gradient = inputs.note_round(board, samples, self._place, weights, self.options, self.resources)
        self.ties = inputs.weigh_uses(board, self.options, self.resources)

        best = int(samples.welfare.argmin())
        if samples.welfare[best] <= self.welfare:
            self.welfare, self.runs = samples.welfare[best], samples.runs[best, : samples.steps[best]]
            self._around_best = around[:, best]
            inputs.note_best(board, samples, best, self.options, self.resources)
        self.options["score"] = scores / 4
        self.options["gap"] = np.arcsinh(around.mean(1) - self._around_best)[self._option_place]
        self.options["spread"] = np.arcsinh(around.std(1))[self._option_place]
        self.rounds += 1
        return gradient
