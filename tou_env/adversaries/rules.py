"""Rules of thumb: orders that need no search."""

import numpy as np

from tou_env.sale.episode import Episode, Order
from tou_env.support.arrays import Ints
from tou_env.support.errors import InputError
from tou_env.support.workers import thread_safe


@thread_safe
def random(episode: Episode, rng: np.random.Generator) -> Order:
    """Every order of the jobs is equally likely. With a lead, each job draws its time evenly from its range."""
    rows = _shuffled_jobs(episode, rng)
    if episode.lead is not None:
        slots = episode.rows["start"][rows] - rng.integers(episode.lead + 1, size=len(rows))
        rows = rows[np.argsort(slots, kind="stable")]
    return _one_by_one(rows)


@thread_safe
def logged(episode: Episode, rng: np.random.Generator) -> Order:
    """Jobs come as they really did. Only a backtest knows that."""
    if episode.logged is None:
        raise InputError(
            "needs a log's real days, but these jobs are drawn; use 'tou backtest LOG', or 'chronological'"
        )
    row_cohorts = episode.cohorts[episode.has_options]
    rows = np.searchsorted(row_cohorts, episode.logged[np.isin(episode.logged, row_cohorts)])
    return _one_by_one(rows).within_lead(episode)


@thread_safe
def chronological(episode: Episode, rng: np.random.Generator) -> Order:
    """Jobs come when their windows open, as they would without reservations, and at random within a slot."""
    rows = _shuffled_jobs(episode, rng)
    return _one_by_one(rows[np.argsort(episode.rows["start"][rows], kind="stable")])


@thread_safe
def low_value_first(episode: Episode, rng: np.random.Generator) -> Order:
    """The least value per slot first, to crowd out the rest."""
    return Order.by_priority(episode, -episode.rows["value"] / episode.rows["length"])


@thread_safe
def flexible_first(episode: Episode, rng: np.random.Generator) -> Order:
    """The most options first, to take the places of jobs that have few. Ties go to the lower value per slot."""
    rows = episode.rows
    order = np.lexsort((rows["value"] / rows["length"], rows["first_option"] - rows["end_option"]))
    return Order(order, rows["count"][order]).within_lead(episode)


def _shuffled_jobs(episode: Episode, rng: np.random.Generator) -> Ints:
    """(jobs,) each job's row, in random order."""
    rows = np.arange(len(episode.rows), dtype=np.min_scalar_type(len(episode.rows)))  # to shuffle within the cache
    return rng.permutation(np.repeat(rows, episode.rows["count"])).astype(np.int64)


def _one_by_one(rows: Ints) -> Order:
    return Order(rows, np.ones(len(rows), np.int64))
