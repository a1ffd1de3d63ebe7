"""The jobs drawn, an order for them, and what came of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tou_env import fields
from tou_env.arrays import Ints, Table, frozen, ragged
from tou_env.errors import InputError
from tou_env.market.types import Market
from tou_env.menu.types import Menu


@dataclass(frozen=True, eq=False)
class Episode:
    """The jobs that turned up, each with its first choice. An adversary gets one, and orders its `rows`."""

    menu: Menu
    cohorts: Ints  # (cohorts drawn,) ascending indices into menu.cohorts, with those who stay out
    counts: Ints  # (cohorts drawn,)

    def __post_init__(self) -> None:
        frozen(self.cohorts)
        frozen(self.counts)

    @property
    def market(self) -> Market:
        """The market that the jobs came from, with any repeats written out."""
        return self.menu.market

    @cached_property
    def drawn(self) -> Table:
        """All cohorts drawn, with their `count`."""
        drawn = self.menu.cohorts[self.cohorts]
        drawn["count"] = self.counts
        return frozen(drawn)

    @cached_property
    def has_options(self) -> Any:
        """Which of the cohorts drawn could be served at all."""
        return frozen(self.drawn["end_option"] > self.drawn["first_option"])

    @cached_property
    def rows(self) -> Table:
        """The cohorts to be ordered, with the columns job, start, deadline, length, value, entry and count.

        They are the environment's rows. `first_option` and `end_option` index `options`.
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
        """The rows' options, laid end to end."""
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
    """An order of arrival, as runs: `counts[i]` jobs of row `rows[i]` arrive, one after another."""

    rows: Ints
    counts: Ints
    welfare_bound: float | None = None  # no order gives less; only an adversary that can prove it sets this

    @classmethod
    def by_priority(cls, episode: Episode, priority: Any) -> "Order":
        """Whole rows, the highest priority first. Ties keep the rows' own order."""
        priority = np.asarray(priority)
        priority = fields.numbers(
            1 * priority if priority.dtype == bool else priority, "the priority of row {}", -1e300
        )
        if len(priority) != len(episode.rows):
            raise InputError(f"there are {len(priority)} priorities for {len(episode.rows)} rows; give one per row")
        rows = np.argsort(-priority, kind="stable")
        return cls(rows, episode.rows["count"][rows])

    @classmethod
    def completed(cls, episode: Episode, rows: Ints, counts: Ints) -> "Order":
        """The given runs, and then all the jobs that they leave out."""
        rest = episode.rows["count"] - np.bincount(rows, counts, len(episode.rows)).astype(np.int64)
        return cls(np.concatenate([rows, np.flatnonzero(rest)]), np.concatenate([counts, rest[rest != 0]]))


@dataclass(frozen=True, eq=False)
class Outcome:
    """The end of an episode."""

    episode: Episode
    placed: Ints  # (options,) jobs served in each of episode.options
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
        """Slots of work done, without the idle ends of blocks."""
        return int(self.served @ self.episode.rows["length"])

    @property
    def entered(self) -> int:
        """Jobs that tried to buy."""
        return int(self.episode.counts[self.episode.drawn["entry"] >= 0].sum())

    @property
    def favoured(self) -> int:
        """Jobs served at a favourite."""
        return int(self.placed[self.episode.options["favourite"]].sum())
