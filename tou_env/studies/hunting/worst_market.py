"""The worst small market: hill climbing from many starts, of which the worse half is dropped after each round."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from tou_env.market.market import Market
from tou_env.sale.menu import Menu
from tou_env.studies.hunting.attack import count_jobs
from tou_env.studies.hunting.budget import Budget
from tou_env.studies.hunting.judge import Harm, Judge, harm
from tou_env.support.arrays import Floats
from tou_env.support.workers import parallel_map

_PROBABILITY = 0.01  # of each copy of a job type, which makes demand nearly Poisson: the most varied that the model has
_FEWEST_JOBS = 0.02  # expected of a job type; a rarer one would take too many draws to measure
_MOST_TYPES = 16
_COST_OF_A_TYPE = 0.002  # the loss that a job type must add to be worth having
_COST_OF_VARIANCE = 1.5  # half a standard error at the usual noise, and three where rare jobs hold most of the value
_TRIES_A_CLIMBER = 120  # on average
_STARTS = 0.15  # the share of the tries that goes to random markets
_LAST_DRAWS = 8  # times the usual number, for choosing among the last markets and for pruning


class JobType(NamedTuple):
    """One job type of a market that is searched."""

    start: int
    deadline: int
    length: int
    worth: float  # of one slot of its work
    expected: float
    label: int  # picks its random numbers, so that a changed market meets nearly the same draws


Jobs = tuple[JobType, ...]


@dataclass(frozen=True)
class Space:
    """The markets that may be tried, and the random moves among them."""

    capacity: int
    slots: int
    longest: int
    spread: float

    def market(self, jobs: Jobs) -> Market:
        """The market with these job types."""
        start, deadline, length, worth, expected, _ = map(np.array, zip(*jobs, strict=True))
        copies = np.rint(expected / _PROBABILITY).astype(np.int64)
        value, probability = np.round(worth * length, 9), np.full(len(jobs), _PROBABILITY)
        return Market(
            "worst-found", np.full(self.slots, self.capacity), start, deadline, length, value, probability, copies
        )

    def start(self, rng: np.random.Generator, number: int) -> Jobs:
        """A random market. Two in three set a crowd of cheap jobs against a few valuable ones, as hard markets do."""
        if number % 3 == 2:
            return self._legal([self._any_type(rng) for _ in range(rng.integers(1, 5))])
        span = self.longest if rng.random() < 0.6 else int(rng.integers(1, self.slots + 1))
        length = min(span, self.longest)
        few = self.capacity * span / length * 0.02 ** rng.random()
        crowd = [(slot, slot) for slot in range(span)] if number % 3 == 0 else [(0, span - 1)]
        cheap = [JobType(*window, 1, 1.0, math.inf, _label(rng)) for window in crowd[: _MOST_TYPES - 1]]
        return self._legal([*cheap, JobType(0, span - 1, length, self.spread, few, _label(rng))])

    def changed(self, jobs: Jobs, rng: np.random.Generator) -> Jobs:
        """A neighbouring market."""
        while True:
            changed = jobs
            for _ in range(1 + (rng.random() < 0.25)):
                changed = self._legal(self._move(changed, rng))
            if len(changed) <= _MOST_TYPES and changed != jobs:
                return changed

    def _move(self, jobs: Jobs, rng: np.random.Generator) -> Sequence[JobType]:
        job = jobs[rng.integers(len(jobs))]
        others = [other for other in jobs if other is not job]
        step, shift = math.exp(rng.normal() * rng.choice([0.05, 0.2, 0.8])), int(rng.choice([-1, 1]))
        match rng.integers(12):
            case 0 | 1 | 2:
                return [*others, job._replace(expected=job.expected * step)]
            case 3:
                return [each._replace(expected=each.expected * step) if _alike(each, job) else each for each in jobs]
            case 4:
                return [each._replace(worth=each.worth * step) if _alike(each, job) else each for each in jobs]
            case 5:
                worths = [1.0, self.spread, job.worth * step, *(other.worth for other in others[:1])]
                return [*others, job._replace(worth=float(rng.choice(worths)))]
            case 6:
                end = "start" if rng.random() < 0.5 else "deadline"
                return [*others, job._replace(**{end: getattr(job, end) + shift})]
            case 7:
                return [*others, job._replace(length=job.length + shift)]
            case 8:
                return [*others, job._replace(start=job.start + shift, deadline=job.deadline + shift)]
            case 9:
                shift *= int(rng.integers(1, job.deadline - job.start + 2))
                return [*jobs, job._replace(start=job.start + shift, deadline=job.deadline + shift, label=_label(rng))]
            case 10:
                return [*jobs, self._any_type(rng)]
            case _:
                return others or jobs

    def _any_type(self, rng: np.random.Generator) -> JobType:
        length = int(rng.integers(1, self.longest + 1))
        start = int(rng.integers(self.slots - length + 1))
        deadline = start + length - 1 + int(rng.geometric(0.5)) - 1
        worth = self.spread ** rng.choice([0, 1, rng.random()])
        return JobType(start, deadline, length, worth, 3 * self.capacity * 0.01 ** rng.random(), _label(rng))

    def _legal(self, jobs: Sequence[JobType]) -> Jobs:
        """The nearest job types that lie in the space, in short numbers and in a fixed order."""
        legal = []
        for job in jobs:
            length = min(max(job.length, 1), self.longest)
            start = min(max(job.start, 0), self.slots - length)
            deadline = min(max(job.deadline, start + length - 1), self.slots - 1)
            plenty = (2 * self.capacity + 8) * (deadline - start + 1) / length  # always fills the window
            expected = round(_short(min(max(job.expected, _FEWEST_JOBS), plenty)), 2)
            worth = min(max(_short(job.worth), 1.0), self.spread)
            legal.append(JobType(start, deadline, length, worth, expected, job.label))
        return tuple(sorted(legal))


def _label(rng: np.random.Generator) -> int:
    return int(rng.integers(2**62))


def _alike(job: JobType, other: JobType) -> bool:
    return (job.length, job.worth) == (other.length, other.worth)


def _short(number: float) -> float:
    return float(f"{number:.3g}")


class Candidate(NamedTuple):
    """A market with its prices, and its harm on the latest sample."""

    jobs: Jobs
    menus: list[Menu]
    harm: Harm

    @property
    def score(self) -> float:
        """The harm, less a penalty for its variance: among noisy markets, a search would only find the luckiest."""
        penalty = _COST_OF_VARIANCE * self.harm.noise**2 / math.sqrt(len(self.harm.lost))
        return self.harm.share - penalty - _COST_OF_A_TYPE * len(self.jobs)


class _Sample:
    """Draws on which all markets are compared alike. Each job type's draws are stratified."""

    def __init__(self, judge: Judge, space: Space, draws: int, moves: int, rng: np.random.Generator) -> None:
        self._judge, self._space, self._draws, self._moves = judge, space, draws, moves
        self._key = _label(rng)
        self._points = cache(self._stratified)

    def _stratified(self, label: int) -> Floats:
        rng = np.random.default_rng([self._key, label])
        return (rng.permutation(self._draws) + rng.random(self._draws)) / self._draws

    def judged(self, jobs: Jobs, menus: list[Menu] | None = None) -> Candidate:
        """A market's harm on these draws. Its prices are set unless `menus` holds them."""
        menus = menus or self._judge.menus(self._space.market(jobs))
        market, counts = menus[0].market, np.empty((self._draws, len(jobs)), np.int64)
        count_jobs(market.count, market.probability, np.column_stack([self._points(job.label) for job in jobs]), counts)
        keys = np.array([job.label ^ self._key for job in jobs])
        return Candidate(jobs, menus, harm(menus, counts, keys, self._moves))

    def ranked(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """The candidates judged again on these draws, the most harmful first."""
        return _ranked([self.judged(each.jobs, each.menus) for each in candidates])


def _ranked(candidates: Sequence[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: -candidate.score)


def worst_market(
    judge: Judge, space: Space, budget: Budget, rng: np.random.Generator, count: Callable[[int], None]
) -> Candidate:
    """The most harmful market that the search meets, without the job types that hardly matter.

    Each round meets new draws, so no market stays ahead by luck. `count` is called with each number of further tries.
    """

    def sample(times: int = 1) -> _Sample:
        return _Sample(judge, space, times * budget.draws, budget.moves, rng)

    spread = parallel_map if budget.thread_safe else map
    starts = min(budget.tries, max(4, round(_STARTS * budget.tries)))
    climbers = max(1, budget.tries // _TRIES_A_CLIMBER)
    rounds = math.ceil(math.log2(climbers)) + 2
    alive: list[Candidate] = []
    for candidate in spread(sample().judged, [space.start(rng, number) for number in range(starts)]):
        alive = _ranked([*alive, candidate])[: 2 * climbers]
        count(1)
    for number in range(rounds):
        draws = sample()
        alive = draws.ranked(alive)[: max(climbers >> number, min(climbers, 2))]
        steps = (budget.tries - starts) // rounds // len(alive)
        for _ in range(steps):
            tried = spread(draws.judged, [space.changed(each.jobs, rng) for each in alive])
            alive = [_ranked(pair)[0] for pair in zip(tried, alive, strict=True)]
            count(len(alive))
    draws = sample(_LAST_DRAWS)
    return _pruned(draws.ranked(alive)[0], draws)


def _pruned(best: Candidate, draws: _Sample) -> Candidate:
    """Drop each job type in turn, the one with the least expected value first, unless the loss then falls."""
    for job in sorted(best.jobs, key=lambda job: job.expected * job.worth * job.length):
        if rest := tuple(other for other in best.jobs if other != job):
            best = _ranked([draws.judged(rest), best])[0]
    return best
