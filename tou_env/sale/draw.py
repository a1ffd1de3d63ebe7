"""Drawing a day: its demand and capacity, which jobs exist, and each one's first choice.

Each random number is a hash of the seed, the episode and what it decides. So the jobs do not depend on the mechanism,
any episode can be drawn on its own, and a batch needs no generator objects inside compiled code.
"""

import math
from dataclasses import replace

import numpy as np

from tou_env.sale.episode import Episode
from tou_env.sale.make_menu import menu_of_market, with_capacity
from tou_env.sale.menu import Menu
from tou_env.support import fields
from tou_env.support.arrays import Ints, Table
from tou_env.support.compiled import in_place

_FOR_SWING, _FOR_OUTAGE = -2, -3  # counters that no job type has
_LEAST_SWING = 1e-6  # below this, the gamma distribution is lost in rounding


def stream_of(seed: int) -> int:
    """The key of the sequence of episodes that `reset(seed=seed)` starts."""
    return next_stream(np.random.default_rng(fields.whole(seed, "seed")))


def next_stream(rng: np.random.Generator) -> int:
    """A key for a new sequence of episodes."""
    return int(rng.integers(2**63))


def draw_episode(menu: Menu, seed: int, number: int = 0) -> Episode:
    """Draw a day: its capacities, which jobs turn up, and each one's first choice.

    Args:
        menu: The market at its prices. The jobs drawn do not depend on the prices.
        seed: As an environment's `reset(seed=seed)` takes it.
        number: Which episode of that seed: the one that an environment plays so many resets later.

    Returns:
        The episode. Where days differ, its `menu` and `market` are those of this one day.

    Example:
        >>> from tou_env.sale.make_menu import make_menu
        >>> free, priced = (draw_episode(make_menu("day", mechanism), seed=0) for mechanism in ("free", "lp-posted"))
        >>> free.job_counts.tolist() == priced.job_counts.tolist()
        True
    """
    return draw_from_stream(menu, stream_of(seed), number)


def draw_from_stream(menu: Menu, stream: int, number: int) -> Episode:
    """`draw_episode`, given the key of the sequence in place of its seed."""
    days, demand = menu.days, 1.0
    if days is not None:
        menu = menu_of_market(menu, days.market_of(stream, number))
        demand = demand_factor(days.swing, stream, number)
        capacity = menu.market.capacity.copy()
        if strike_outage(capacity, *days.outage, stream, number):
            menu = with_capacity(menu, capacity)
        menu = replace(menu, market=menu.market if demand == 1 else menu.market.scaled(demand=demand), days=None)
    drawn = np.empty((2, len(menu.cohorts)), np.int64)
    size = draw_at(demand, menu.jobs, menu.cohorts, stream, number, drawn[0], drawn[1])
    return Episode(menu, drawn[0, :size].copy(), drawn[1, :size].copy(), key=episode_key(stream, number))


def episode_key(stream: int, number: int) -> int:
    """The `key` of an episode of a stream."""
    return hash((stream, number)) % 2**63  # unlike that of text, the hash of whole numbers is the same in every run


@in_place
def demand_factor(swing: float, stream: int, episode: int) -> float:
    """The day's factor on the demand: gamma-distributed, with mean 1 (Marsaglia and Tsang, 2000)."""
    if swing < _LEAST_SWING:
        return 1.0
    key, shape = scramble(scramble(stream, 2 * episode), _FOR_SWING), 1 / swing**2
    scale = 1 / shape
    if shape < 1:  # the method needs a shape of at least 1
        scale *= uniform(key, 0) ** (1 / shape)
        shape += 1
    shifted, trial = shape - 1 / 3, 1
    while True:
        normal = math.sqrt(-2 * math.log1p(-uniform(key, trial))) * math.cos(2 * math.pi * uniform(key, trial + 1))
        cube = (1 + normal / math.sqrt(9 * shifted)) ** 3
        if cube > 0 and math.log1p(-uniform(key, trial + 2)) < normal**2 / 2 + shifted * (1 - cube + math.log(cube)):
            return scale * shifted * cube
        trial += 3


@in_place
def strike_outage(capacity: Ints, chance: float, slots: int, share: float, stream: int, episode: int) -> bool:
    """If the day has an outage, lower its `capacity`, of shape (slots of the episode,), and say so."""
    key = scramble(scramble(stream, 2 * episode), _FOR_OUTAGE)
    if uniform(key, 0) >= chance:
        return False
    first = int(uniform(key, 1) * (len(capacity) - slots + 1))
    for slot in range(first, first + slots):
        capacity[slot] = int(capacity[slot] * share * (1 + 1e-12))  # so that 0.29 of 100 is 29
    return True


@in_place
def draw(jobs: Table, cohorts: Table, stream: int, episode: int, drawn: Ints, counts: Ints) -> int:
    """`draw_at` the forecast's own demand."""
    return draw_at(1.0, jobs, cohorts, stream, episode, drawn, counts)


@in_place
def draw_at(demand: float, jobs: Table, cohorts: Table, stream: int, episode: int, drawn: Ints, counts: Ints) -> int:
    """Write the cohorts that turn up and their counts, and return how many there are.

    `demand` is a factor on each job type's expected number, applied as `Market.scaled` does.
    """
    copies = max(1, math.ceil(demand))
    thinning = demand / copies
    job_key, entry_key = scramble(stream, 2 * episode), scramble(stream, 2 * episode + 1)
    size = 0
    for index in range(len(jobs)):
        job = jobs[index]
        left = binomial(job.count * copies, job.probability * thinning, uniform(job_key, index))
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
    if point < 1 - trials * chance - 1e-9:  # by Bernoulli's inequality, which spares most rare jobs the logarithm
        return 0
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
