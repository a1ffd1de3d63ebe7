"""The most harmful error of a forecast, by stochastic gradient ascent on each job type's expected number.

The prices stay those of the forecast. Draws differ in their jobs by chance, so a regression of the harm on those
differences gives the gradient for all job types at once.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tou_env.market.market import Market
from tou_env.sale.menu import Menu
from tou_env.studies.hunting.budget import Budget
from tou_env.studies.hunting.judge import Harm, harm
from tou_env.support.arrays import Floats, Ints
from tou_env.support.workers import parallel_map

_STARTS = (-0.5, 0.5)  # too little demand and too much do harm in different ways
_RACED = 0.3  # the share of the tries after which only the worse start goes on
_STEP = 0.5  # of a tilt, at most
_MEMORY = 0.92  # of the running mean of the effects
_USUAL_EFFECT = 0.3  # the share of its value by which one more job may be expected to change the harm
_TIMES, _SIZES = 12, 4  # bins of slots and of amounts, for the groups whose job types share part of their effect
_NEGLIGIBLE = 0.01  # the share of the harm that pruning may give up


class WorstError(NamedTuple):
    """The market that the jobs come from."""

    market: Market
    weight: Floats  # (job types,) the estimated harm of each one's change, in money
    harm: Harm


def tilted(forecast: Market, factor: Floats) -> Market:
    """The market in which each job type's expected number is multiplied by its `factor`."""
    expected = forecast.expected * factor
    count = np.maximum(forecast.count, np.ceil(expected)).astype(np.int64)
    probability = np.where(factor == 1, forecast.probability, expected / np.maximum(count, 1))
    return replace(forecast, name=f"{forecast.name}-worst-error", count=count, probability=probability)


@dataclass(frozen=True)
class _Ascent:
    """A tilt is (job types,), from −1 to 1, and stands for the factors `within ** tilt`."""

    forecast: Market
    menus: Sequence[Menu]
    within: float
    budget: Budget
    groups: Floats  # (job types, groups) 1 where a job type is in a group

    def sample(self, tilt: Floats, rng: np.random.Generator) -> tuple[Ints, Harm]:
        """(draws, job types) the jobs of new draws, over all periods, and their harm."""
        market = tilted(self.forecast, self.within**tilt)
        counts = rng.binomial(market.count, market.probability, (self.budget.draws, market.repeats, len(tilt)))
        unrolled = counts.reshape(len(counts), -1)
        keys = rng.integers(2**62, size=unrolled.shape[1])
        return counts.sum(axis=1), harm(self.menus, unrolled, keys, self.budget.moves)

    def step(self, climber: "_Climber") -> "_Climber":
        """Move each tilt the way in which its job type seems to do harm."""
        counts, found = self.sample(climber.tilt, climber.rng)
        effect = self._effects(counts, found.deviations)
        tilt = np.clip(climber.tilt + _STEP * np.tanh(effect / _USUAL_EFFECT * 3), -1, 1)
        return _Climber(tilt, _MEMORY * climber.effect + (1 - _MEMORY) * effect, found.share, climber.rng)

    def _effects(self, counts: Ints, deviations: Floats) -> Floats:
        """(job types,) the harm of one more job, as a share of its value: its groups', and then its own on top.

        Both regressions are ridge regressions, so a job type that seldom came keeps the effect of its groups.
        """
        surplus = (counts - counts.mean(axis=0)) * self.forecast.value
        by_group = surplus @ self.groups
        ridge = deviations.var() / _USUAL_EFFECT**2 or 1.0
        shared = np.linalg.solve(by_group.T @ by_group + ridge * np.eye(by_group.shape[1]), deviations @ by_group)
        rest = deviations - by_group @ shared
        ridge = rest.var() / _USUAL_EFFECT**2 or 1.0
        return self.groups @ shared + rest @ surplus / (np.einsum("dj,dj->j", surplus, surplus) + ridge)


class _Climber(NamedTuple):
    tilt: Floats
    effect: Floats  # (job types,) a running mean over the steps
    share: float  # the harm at the last step
    rng: np.random.Generator


def _groups(market: Market) -> Floats:
    """(job types, groups) groups of similar job types. Each type is in several, which pair its properties in turn."""

    def by_time(slot: Ints) -> Ints:
        return slot * _TIMES // (slot.max() + 1)

    def by_size(amount: Floats | Ints) -> Ints:
        edges = np.quantile(amount, np.arange(1, _SIZES) / _SIZES, weights=market.expected, method="inverted_cdf")
        return np.searchsorted(edges, amount)

    work = market.length * market.width
    worth, size, slack = map(by_size, (market.value / work, work, market.last_start - market.start))
    start, deadline = by_time(market.start), by_time(market.deadline)
    bins = [first * _SIZES + second for first, second in ((start, worth), (deadline, size), (worth, slack), (start, 0))]
    return np.column_stack([each[:, None] == np.unique(each) for each in bins]).astype(np.float64)


def worst_error(
    forecast: Market,
    menus: Sequence[Menu],
    within: float,
    budget: Budget,
    rng: np.random.Generator,
    count: Callable[[int], None],
) -> WorstError:
    """The most harmful market that the search meets, among those within a factor `within` of the forecast.

    `menus` hold the forecast's prices. `count` is called with each number of further tries.
    """
    ascent, types = _Ascent(forecast, menus, within, budget, _groups(forecast)), len(forecast.start)
    spread = parallel_map if budget.thread_safe else map
    climbers = [_Climber(np.full(types, start), np.zeros(types), 0.0, rng.spawn(1)[0]) for start in _STARTS]
    raced = math.ceil(_RACED * budget.tries / len(climbers))
    for _ in range(raced):
        climbers = list(spread(ascent.step, climbers))
        count(len(climbers))
    best = max(climbers, key=lambda climber: climber.share)
    for _ in range(budget.tries - raced * len(climbers)):
        best = ascent.step(best)
        count(1)
    # The harm is nearly linear in each expected number, so it is largest at an end of that number's range.
    tilt = np.sign(best.effect)
    weight = np.maximum(best.effect * forecast.value * forecast.expected * (within**tilt - 1), 0)
    by_weight = np.argsort(weight, kind="stable")
    negligible = by_weight[np.cumsum(weight[by_weight]) <= _NEGLIGIBLE * weight.sum()]
    tilt[negligible] = weight[negligible] = 0
    return WorstError(tilted(forecast, within**tilt), weight, ascent.sample(tilt, rng)[1])
