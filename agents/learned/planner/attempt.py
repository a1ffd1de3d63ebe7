"""The planner's work on one episode, from round to round."""

from typing import NamedTuple

import numpy as np
from torch import Tensor

from agents.learned.planner import features
from agents.learned.planner.sampling import sample_orders
from agents.learned.planner.selling import TERMS
from agents.learned.planner.subproblem import Subproblem
from tou_env.kit.kernels import next_stream
from tou_env.kit.support import Floats, Ints, Table

_BANDWIDTH = 1.5  # of the Gaussian kernel that says what "around" means, in mean windows
_PERIODS_PER_BANDWIDTH, _MOST_PERIODS = 3, 256
_INVERSE_TEMPERATURE = 2.5  # an order counts e to this power times more for each standard deviation that it is ahead
_LEAST_SPREAD = 0.02  # in mean values, so that orders with equal welfare count equally

_FIRST_SAMPLES = 8  # random orders, which give the first round something to look at
# At fixed prices it matters only who comes before a resource fills. Where prices move, every swap of two jobs counts,
# so orders are sampled at a temperature that is so many times lower.
_SHARPNESS = 12.0


# Credit assignment: which sampled orders did harm, judged around each time of day on its own.
#
# An order that ruins the morning may waste the evening. Were it judged as a whole, the luck of one would drown the
# other.


def periods(rows: Table) -> tuple[Ints, Floats]:
    """The period at the middle of each row's window, (rows,), and what the row counts in each, (periods, rows)."""
    start, deadline = rows["start"], rows["deadline"]
    bandwidth = _BANDWIDTH * np.mean(deadline - start + 1)
    length = max(bandwidth / _PERIODS_PER_BANDWIDTH, (deadline.max() - start.min()) / _MOST_PERIODS)
    numbers, period = np.unique((start + deadline) / 2 // length, return_inverse=True)
    distance = np.subtract.outer(numbers, numbers[period]) * length / bandwidth
    return period, np.exp(-0.5 * distance**2)


def _advantages(welfare: Floats) -> Floats:
    """Weights that sum to 0 in each period, and favour the orders with the least `welfare`, (samples, periods)."""
    weights = np.exp(_INVERSE_TEMPERATURE * (welfare.min(0) - welfare) / (welfare.std(0) + _LEAST_SPREAD))
    return weights / weights.sum(0) - 1 / len(welfare)


class _Constants(NamedTuple):
    """What all attempts at one subproblem share."""

    options: Table  # with the features that the draw fixes
    resources: Table
    period: Ints  # (options,)
    local_value: Floats  # (rows, periods) what serving one job adds to the welfare around each period, in mean values


def start_attempts(problem: Subproblem, rng: np.random.Generator, count: int = 1) -> list["Attempt"]:
    """Independent attempts at one subproblem."""
    period, nearness = periods(problem.rows)
    local_value = (nearness * problem.rows["value"] / features.mean_value(problem)).T
    constants = _Constants(*features.draw_features(problem), period[problem.owner], local_value)
    return [Attempt(problem, constants, rng) for _ in range(count)]


class Attempt:
    """The network's inputs for one subproblem, and the incumbent: the worst order so far.

    Attributes:
        options: (options,) of OPTION_FEATURES.
        resources: (resources,) of RESOURCE_FEATURES.
        edge_weights: (3, edges) from `weigh_edges`.
        memory: (options, width) what the network kept from the last round, or None before the first.
        scores: (options, TERMS) those that were last tried.
        rounds: How many the network has played.
        welfare: Of the subproblem's rows in the incumbent.
        runs: (steps, 2) the incumbent's rows in the subproblem, and its numbers of jobs.
    """

    def __init__(self, problem: Subproblem, constants: _Constants, rng: np.random.Generator) -> None:
        self.problem, self._constants, self._rng = problem, constants, rng
        self.options, self.resources = constants.options.copy(), constants.resources.copy()
        self.memory: Tensor | None = None
        self.rounds, self.welfare = -1, np.inf
        self.runs: Ints = np.zeros((0, 2), np.int64)
        self.try_scores(np.zeros((len(problem.options), TERMS)), _FIRST_SAMPLES)

    def try_scores(self, scores: Floats, count: int) -> Floats:
        """Sample `count` orders from `scores`, (options, TERMS), and note what they did.

        Returns:
            (options, TERMS) the policy gradient: the direction in which scores make the more harmful orders likelier.
        """
        problem, period = self.problem, self._constants.period
        coefficients = scores * _SHARPNESS if problem.moving else scores[:, :1]
        samples = sample_orders(problem, coefficients, count, next_stream(self._rng))
        welfare, local_welfare = samples.served @ problem.rows["value"], samples.served @ self._constants.local_value
        advantages = _advantages(local_welfare).astype(np.float32).take(period, axis=1)
        gradient = np.zeros(scores.shape)
        gradient[:, : coefficients.shape[1]] = np.einsum("so,sto->ot", advantages, samples.slope)

        worst = int(welfare.argmin())
        if welfare[worst] <= self.welfare:
            self.welfare, self._local_welfare = welfare[worst], local_welfare[worst]
            self.runs = samples.runs[worst, : samples.steps[worst]]
            features.note_outcomes(
                problem, samples, slice(worst, worst + 1), "incumbent_", self.options, self.resources
            )
        features.note_outcomes(problem, samples, slice(None), "", self.options, self.resources)
        features.note_gains(problem, samples, advantages, gradient[:, 0], self.options)
        gap, spread = local_welfare.mean(0) - self._local_welfare, local_welfare.std(0)
        features.note_round(scores[:, 0], gap[period], spread[period], self.options)
        self.edge_weights = features.weigh_edges(problem, self.options, self.resources)
        self.scores = scores
        self.rounds += 1
        return gradient
