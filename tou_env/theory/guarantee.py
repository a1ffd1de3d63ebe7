"""What the theorem gives for one market at one set of prices."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tou_env.envs.network.graphs import ArrivalsLike, CapacityLike, NetworkLike, ServerDemand, load_server_network
from tou_env.market.market import Market
from tou_env.pricing.lp import expected_lp
from tou_env.pricing.prices import Prices
from tou_env.pricing.ranks import cheapest_starts, rank_prices
from tou_env.support.arrays import Floats, Ints
from tou_env.theory.servers import Servers

LARGEST_EPSILON = 0.5

# Every number with three significant digits from 0.00001 to 1/2. Below that no allowed capacity is enough.
_EPSILONS = [digits / 10**places for places in range(7, 2, -1) for digits in range(100, 1000)]
_EPSILONS = [epsilon for epsilon in _EPSILONS if epsilon <= LARGEST_EPSILON]

_SOLVED_IN_FULL = 20_000  # job types in an episode; with more, the LP of one period has to do
_ROUNDING = 1e-9


# The theorem's condition: E[exp(ε (arrivals − capacity))] ≤ ε² / (e × the largest in-degree) at every server.


def log_mgf(demand: ServerDemand, capacity: Ints, epsilon: float) -> Floats:
    """The logarithm of the condition's left side, at each server."""
    return demand.log_mgf(epsilon) - epsilon * capacity


def log_limit(epsilon: float, max_in_degree: int) -> float:
    """The logarithm of its right side."""
    return 2 * math.log(epsilon) - 1 - math.log(max_in_degree) if epsilon > 0 else -math.inf


def least_epsilon(holds: Callable[[float], bool], known: float | None = None) -> float | None:
    """An epsilon of three digits that holds while the next lower one does not, or None if none was seen to hold.

    With prices that ignore epsilon it can fail again higher up, so this climbs in steps before it bisects. `known`
    is a value that holds, which the result then never exceeds.
    """
    candidates = _EPSILONS if known is None else [*_EPSILONS[: bisect_left(_EPSILONS, known)], known]
    failed = -1
    for index, epsilon in enumerate(candidates):
        if failed < 0 or epsilon > 1.2 * candidates[failed] or index == len(candidates) - 1:
            if holds(epsilon):
                return candidates[bisect_left(candidates, True, failed + 1, index, key=holds)]
            failed = index
    return None


def network_epsilon(
    network: NetworkLike,
    *,
    size: int | None = None,
    capacity: CapacityLike | None = None,
    arrivals: ArrivalsLike | None = None,
) -> float | None:
    """The least ε, to three digits, at which a network meets the theorem's condition.

    No adversary can then overload any one server with a chance above ε.

    Args:
        network: A built-in name, a networkx graph or a list of edges, as `ServerNetwork-v0` takes it.
        size: The size of a built-in network.
        capacity: The jobs that a server serves: one number for all, or a dict.
        arrivals: Likewise, a Poisson mean. For one server it may be a list of `(count, probability)` pairs.

    Returns:
        The ε, or None if there is none up to 1/2.

    Example:
        >>> network_epsilon("line", capacity=50, arrivals=32)
        0.273
        >>> network_epsilon("star", size=10, capacity=50, arrivals=32) is None
        True
    """
    loaded = load_server_network(network, size=size, capacity=capacity, arrivals=arrivals)
    degree = loaded.max_in_degree

    def excess(epsilon: float) -> float:
        return float(log_mgf(loaded.demand, loaded.capacity, epsilon).max()) - log_limit(epsilon, degree)

    # The excess is convex in epsilon: find where it stops falling, and search below that.
    steps = range(len(_EPSILONS) - 1)
    lowest = bisect_left(steps, True, key=lambda step: excess(_EPSILONS[step + 1]) > excess(_EPSILONS[step]))
    if excess(_EPSILONS[lowest]) > 0:
        return None
    return _EPSILONS[bisect_left(_EPSILONS, True, 0, lowest, key=lambda epsilon: excess(epsilon) <= 0)]


@dataclass(frozen=True, eq=False)
class Verdict:
    """The condition at every server, and the loss that follows from it."""

    market: Market
    prices: Prices
    servers: Servers
    epsilon: float

    @property
    def tilt(self) -> float:
        """The epsilon in the condition. For blocks it is the paper's ε′."""
        return self.epsilon / self.servers.longest**2

    @cached_property
    def log_mgf(self) -> Floats:
        """The logarithm of the condition's left side, at each server."""
        return log_mgf(self.servers.demand, self.servers.capacity, self.tilt)

    @property
    def log_limit(self) -> float:
        """The logarithm of its right side."""
        return log_limit(self.tilt, self.servers.max_in_degree)

    @property
    def condition_met(self) -> bool:
        """Whether each job that enters is served at its entry with a chance of 1 − tilt or more."""
        return 0 < self.epsilon <= LARGEST_EPSILON and bool(np.all(self.log_mgf <= self.log_limit))

    @cached_property
    def loss_if_met(self) -> float:
        """The most that any adversary can make the mechanism lose, if the condition is met.

        The paper's 2ε rests on its LP's being within ε of the optimum. That need not hold for other prices, nor for
        a periodic market whose episode has spare slots at its end, so the ratio is computed rather than assumed.
        """
        episode = self.market.unrolled
        without_reserve = expected_lp(episode if len(episode.start) <= _SOLVED_IN_FULL else self.market, 0.0)
        most = min(_optimum_bound(episode, prices.per_slot) for prices in (without_reserve, self.prices))
        return float(np.clip(1 - (1 - self.tilt) * self.servers.planned / most, 0, 1)) if most > 0 else 0.0

    @property
    def keeps_welfare(self) -> bool:
        """Whether meeting the condition would prove a loss of 2ε at most."""
        return self.loss_if_met <= 2 * self.epsilon + _ROUNDING

    @property
    def holds(self) -> bool:
        """Whether both of the theorem's promises follow."""
        return self.condition_met and self.keeps_welfare


def _optimum_bound(episode: Market, per_slot: Floats) -> float:
    """By weak duality, the expected optimum is at most all capacity at any prices plus the jobs' surplus at them."""
    per_slot = np.maximum(per_slot, 0)  # the duals of capacities are never negative, though a tariff may be
    ranks = rank_prices(per_slot, episode)
    surplus = np.maximum(episode.value - ranks.level[cheapest_starts(ranks, episode)[0]], 0)
    return float(np.resize(per_slot, episode.horizon) @ episode.capacity + episode.expected @ surplus)
