"""The jobs drawn, an order for them, and what came of it."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tou_env.market.market import Market
from tou_env.sale.lead import delay_early, hasten_late
from tou_env.sale.menu import Menu
from tou_env.support import fields
from tou_env.support.arrays import Ints, Marks, Table, frozen, ragged
from tou_env.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Episode:
    """The jobs that turned up, each with its first choice. An adversary gets one, and orders its `rows`.

    A *cohort* is a job type with one first choice. Its jobs are all alike, so an episode holds only their number. The
    *rows* are the cohorts drawn that can afford some option.

    Attributes:
        menu: The market at its prices, with each cohort's options.
        cohorts: (cohorts drawn,) ascending indices into `menu.cohorts`, with those who stay out.
        counts: (cohorts drawn,) how many jobs of each turned up.
        logged: (jobs,) for a real day, each job's index into `menu.cohorts`, in the order in which they came.
        key: Seeds a policy that makes random choices. It differs from one drawn episode to the next. By
            default it is a hash of the jobs.

    Example:
        >>> import tou_env
        >>> def cheapest_first(episode: tou_env.Episode, rng):
        ...     return tou_env.Order.by_priority(episode, -episode.rows["value"])
        >>> tou_env.stress("toy", "free", cheapest_first, episodes=1).results[0].adversary
        'cheapest_first'
    """

    menu: Menu
    cohorts: Ints
    counts: Ints
    logged: Ints | None = None
    key: int = 0

    def __post_init__(self) -> None:
        frozen(self.cohorts)
        frozen(self.counts)
        if not self.key:
            object.__setattr__(self, "key", zlib.crc32(self.cohorts.tobytes() + self.counts.tobytes()))
        if self.logged is not None:
            frozen(self.logged)

    @property
    def market(self) -> Market:
        """The market that the jobs came from, with any repeats written out."""
        return self.menu.market

    @property
    def lead(self) -> int | None:
        """The slots by which a job may arrive ahead of its window, or None for no limit."""
        return self.menu.lead

    @cached_property
    def drawn(self) -> Table:
        """All cohorts drawn, with their `count`."""
        drawn = self.menu.cohorts[self.cohorts]
        drawn["count"] = self.counts
        return frozen(drawn)

    @cached_property
    def has_options(self) -> Marks:
        """Which of the cohorts drawn could be served at all."""
        return frozen(self.drawn["end_option"] > self.drawn["first_option"])

    @cached_property
    def rows(self) -> Table:
        """(rows,) the cohorts to be ordered, which are the environment's rows: a read-only structured array.

        | column | meaning |
        |---|---|
        | `job` | the job type's index in `market` |
        | `start`, `deadline` | the first and the last slot that the job may use |
        | `length` | the slots that it needs, one after another |
        | `width` | the units that it takes in each of them |
        | `value` | what serving one job is worth |
        | `entry` | the start that it tries first |
        | `count` | how many such jobs turned up |
        | `first_option`, `end_option` | its part of `options`, in the order in which it tries them |
        """
        rows = self.drawn[self.has_options]
        sizes = rows["end_option"] - rows["first_option"]
        rows["end_option"] = np.cumsum(sizes)
        rows["first_option"] = rows["end_option"] - sizes
        return frozen(rows)

    @cached_property
    def option_row(self) -> Ints:
        """The row that each of `options` belongs to."""
        return frozen(np.repeat(np.arange(len(self.rows)), self.rows["end_option"] - self.rows["first_option"]))

    @cached_property
    def options(self) -> Table:
        """(options,) the rows' options, laid end to end: each with its `price` and its first `resource`."""
        row, offset = ragged(self.rows["end_option"] - self.rows["first_option"])
        return frozen(self.menu.options[self.drawn["first_option"][self.has_options][row] + offset])

    @property
    def job_counts(self) -> Ints:
        """How many jobs of each type turned up. It does not depend on the mechanism."""
        return np.bincount(self.drawn["job"], self.counts, len(self.market.start)).astype(np.int64)

    def check_counts(self, place: str) -> None:
        """Refuse a given draw that holds more copies of a job than its market has."""
        for job in np.flatnonzero(self.job_counts > self.market.count)[:1]:
            raise InputError(
                f"{place}: job {job} comes {self.job_counts[job]} times, but its count is {self.market.count[job]}"
            )


@dataclass(frozen=True, eq=False)
class Order:
    """An order of arrival, as runs: `counts[i]` jobs of row `rows[i]` arrive, one after another.

    Attributes:
        rows: (runs,) indices into `episode.rows`.
        counts: (runs,) jobs in each run.
        welfare_bound: No order gives less welfare. Only an adversary that can prove it sets this.
        orders_tried: How many orders a search tried, if it had to stop short of its usual effort.

    Example:
        >>> order = Order(rows=np.array([1, 0, 1]), counts=np.array([2, 1, 1]))
        >>> np.repeat(order.rows, order.counts).tolist()  # each job's row, as they arrive
        [1, 1, 0, 1]
    """

    rows: Ints
    counts: Ints
    welfare_bound: float | None = None
    orders_tried: int | None = None

    @classmethod
    def by_priority(cls, episode: Episode, priority: ArrayLike) -> "Order":
        """Whole rows, each time the one with the highest priority among those that the lead allows.

        Args:
            episode: The jobs to order.
            priority: (rows,) a number for each of `episode.rows`. Ties keep the rows' own order.

        Returns:
            An order with one run for each row.

        Example:
            >>> import tou_env
            >>> def latest_first(episode, rng):
            ...     order = tou_env.Order.by_priority(episode, episode.rows["start"])
            ...     print(episode.rows["start"][order.rows])
            ...     return order
            >>> jobs = [{"start": slot, "deadline": 2, "length": 1, "value": 1, "probability": 1} for slot in range(3)]
            >>> market = {"format": 1, "capacity": [1, 1, 1], "jobs": jobs}
            >>> for lead in (None, 1, 0):
            ...     _ = tou_env.stress(market, "free", latest_first, episodes=1, lead=lead)
            [2 1 0]
            [1 0 2]
            [0 1 2]
        """
        given = np.asarray(priority)
        checked = fields.numbers(1 * given if given.dtype == bool else given, "the priority of row {}", -1e300)
        if len(checked) != len(episode.rows):
            raise InputError(f"there are {len(checked)} priorities for {len(episode.rows)} rows; give one per row")
        rows = np.argsort(-checked, kind="stable")
        return cls(rows, episode.rows["count"][rows]).within_lead(episode)

    @classmethod
    def completed(cls, episode: Episode, rows: Ints, counts: Ints) -> "Order":
        """The given runs, and all the jobs that they leave out, each as late as the lead allows.

        Args:
            episode: The jobs to order.
            rows: (runs,) indices into `episode.rows`, in an order that keeps the lead.
            counts: (runs,) jobs in each run.

        Returns:
            An order that holds every job.
        """
        rest = episode.rows["count"] - np.bincount(rows, counts, len(episode.rows)).astype(np.int64)
        rows = np.concatenate([rows, np.flatnonzero(rest)])
        counts = np.concatenate([counts, rest[rest != 0]])
        woven = hasten_late(episode.rows["start"][rows], episode.lead)
        return cls(rows[woven], counts[woven])

    def within_lead(self, episode: Episode) -> "Order":
        """This order, in which each run that would come too early waits until the episode's lead allows it.

        Args:
            episode: The jobs that are ordered.

        Returns:
            An order that keeps the lead. If this one does, its jobs come in the same sequence.
        """
        if episode.lead is None:
            return self
        rows, counts = self.rows[self.counts > 0], self.counts[self.counts > 0]
        repaired = delay_early(episode.rows["start"][rows], episode.lead)
        return replace(self, rows=rows[repaired], counts=counts[repaired])


@dataclass(frozen=True, eq=False)
class Outcome:
    """The end of an episode. `try_order` gives one.

    Attributes:
        episode: The jobs that came.
        placed: (options,) the jobs served in each of `episode.options`.
        revenue: What they paid, in the market's money.

    Example:
        >>> from tou_env.kit import draw_episode, make_menu, try_order
        >>> episode = draw_episode(make_menu("toy", "free"), seed=0)
        >>> try_order(episode, Order.by_priority(episode, episode.rows["value"])).revenue
        0.0
    """

    episode: Episode
    placed: Ints
    revenue: float

    @cached_property
    def served(self) -> Ints:
        """Jobs served, for each row."""
        return np.bincount(self.episode.option_row, self.placed, len(self.episode.rows)).astype(np.int64)

    @property
    def welfare(self) -> float:
        """The value of the jobs served."""
        return float(self.served @ self.episode.rows["value"])

    @property
    def work(self) -> int:
        """Slots of work done, times their width, without the idle ends of blocks."""
        rows = self.episode.rows
        return int(self.served @ (rows["length"] * rows["width"]))

    @property
    def entered(self) -> int:
        """Jobs that tried to buy."""
        return int(self.episode.counts[self.episode.drawn["entry"] >= 0].sum())

    @property
    def favoured(self) -> int:
        """Jobs served at a favourite."""
        return int(self.placed[self.episode.options["favourite"]].sum())
