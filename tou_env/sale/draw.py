"""Drawing which jobs exist, and each one's first choice.

Each random number is a hash of the seed, the episode and what it decides. So the jobs do not depend on the mechanism,
any episode can be drawn on its own, and a batch needs no generator objects inside compiled code.
"""

import math

import numpy as np

from tou_env.sale.episode import Episode
from tou_env.sale.menu import Menu
from tou_env.support import fields
from tou_env.support.arrays import Ints, Table
from tou_env.support.compiled import in_place


def stream_of(seed: int) -> int:
    """The key of the sequence of episodes that `reset(seed=seed)` starts."""
    return next_stream(np.random.default_rng(fields.whole(seed, "seed")))


def next_stream(rng: np.random.Generator) -> int:
    """A key for a new sequence of episodes."""
    return int(rng.integers(2**63))


def draw_episode(menu: Menu, seed: int, number: int = 0) -> Episode:
    """Draw which jobs turn up, and each one's first choice.

    Args:
        menu: The market at its prices. The jobs drawn do not depend on the prices.
        seed: As an environment's `reset(seed=seed)` takes it.
        number: Which episode of that seed: the one that an environment plays so many resets later.

    Returns:
        The episode.

    Example:
        >>> from tou_env.sale.make_menu import make_menu
        >>> free, priced = (draw_episode(make_menu("day", mechanism), seed=0) for mechanism in ("free", "lp-posted"))
        >>> free.job_counts.tolist() == priced.job_counts.tolist()
        True
    """
    drawn = np.empty((2, len(menu.cohorts)), np.int64)
    size = draw(menu.jobs, menu.cohorts, stream_of(seed), number, drawn[0], drawn[1])
    return Episode(menu, drawn[0, :size].copy(), drawn[1, :size].copy())


@in_place
def draw(jobs: Table, cohorts: Table, stream: int, episode: int, drawn: Ints, counts: Ints) -> int:
    """Write the cohorts that turn up and their counts, and return how many there are."""
    job_key, entry_key = scramble(stream, 2 * episode), scramble(stream, 2 * episode + 1)
    size = 0
    for index in range(len(jobs)):
        job = jobs[index]
        left = binomial(job.count, job.probability, uniform(job_key, index))
        share_left = 1.0
        for cohort in range(job.first_cohort, job.end_cohort):
            if left == 0:
                break
            count = left
            if cohort < job.end_cohort - 1:
                count = binomial(left, cohorts[cohort].share / share_left, uniform(entry_key, cohort))
                share_left -= cohorts[cohort].share
            if count > 0:
                drawn[size], counts[size] = cohort, count
                size += 1
                left -= count
    return size


@in_place
def scramble(key: int, counter: int) -> int:
    """Output number `counter` of SplitMix64 (Steele, Lea, Flood 2014), as a non-negative integer."""
    state = np.uint64(key) + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((state ^ (state >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@in_place
def uniform(key: int, counter: int) -> float:
    """A number from 0 to below 1."""
    return (scramble(key, counter) >> 10) * 2.0**-53


@in_place
def binomial(trials: int, chance: float, point: float) -> int:
    """The binomial variate for the uniform `point`, found by walking outwards from the likeliest outcome."""
    if chance <= 0 or chance >= 1:
        return trials if chance >= 1 else 0
    odds = chance / (1 - chance)
    mode = 0
    log_mass = trials * math.log1p(-chance)
    if log_mass < -30:  # otherwise starting from 0 is as quick, and needs no factorials
        mode = min(trials, int((trials + 1) * chance))
        log_mass += mode * math.log(odds)
        log_mass += math.lgamma(trials + 1) - math.lgamma(mode + 1) - math.lgamma(trials - mode + 1)
    low = high = mode
    low_mass = high_mass = math.exp(log_mass)
    point -= high_mass
    while point >= 0 and low_mass + high_mass > 1e-20:
        high_mass *= odds * (trials - high) / (high + 1)
        high += 1
        point -= high_mass
        if point < 0:
            return high
        low_mass *= low / (odds * (trials - low + 1))
        low = max(low - 1, 0)
        point -= low_mass
        if point < 0:
            return low
    return mode
