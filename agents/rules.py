"""Rules of thumb: orders that need no search."""

import numpy as np

from tou_env.episode.types import Episode, Order


def random(episode: Episode, rng: np.random.Generator) -> Order:
    """Every order of the jobs is equally likely."""
    numbers = np.arange(len(episode.rows), dtype=np.min_scalar_type(len(episode.rows)))  # to shuffle within the cache
    rows = rng.permutation(np.repeat(numbers, episode.rows["count"]))
    return Order(rows.astype(np.int64), np.ones(len(rows), np.int64))


def chronological(episode: Episode, rng: np.random.Generator) -> Order:
    """Jobs come when their windows open, as they would without reservations, and at random within a slot."""
    shuffled = random(episode, rng)
    return Order(shuffled.rows[np.argsort(episode.rows["start"][shuffled.rows], kind="stable")], shuffled.counts)


def low_value_first(episode: Episode, rng: np.random.Generator) -> Order:
    """The least value per slot first, to crowd out the rest."""
    return Order.by_priority(episode, -episode.rows["value"] / episode.rows["length"])


def flexible_first(episode: Episode, rng: np.random.Generator) -> Order:
    """The most options first, to take the places of jobs that have few. Ties go to the lower value per slot."""
    rows = episode.rows
    order = np.lexsort((rows["value"] / rows["length"], rows["first_option"] - rows["end_option"]))
    return Order(order, rows["count"][order])
