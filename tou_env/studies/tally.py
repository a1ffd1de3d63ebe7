"""Collecting the episodes of one mechanism and adversary, and summing them up."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from tou_env.sale.draw import draw_episode
from tou_env.sale.episode import Episode, Order, Outcome
from tou_env.sale.menu import Menu
from tou_env.sale.optimum import Optimum
from tou_env.studies.results import Result, Trial, ratio_of_means, shortfall
from tou_env.studies.yardsticks import share_of_reach
from tou_env.support.arrays import Floats


def lost_by_start(optimum: Optimum, outcome: Outcome) -> Floats:
    """(slots,) the value that the optimum serves less the value that was served, by the slot where a window opens.

    It is negative where the jobs of a slot fared better than the optimum would let them.
    """
    market, rows = outcome.episode.market, outcome.episode.rows
    job, count = optimum.schedule["job"], optimum.schedule["count"]
    planned = np.bincount(market.start[job], count * market.value[job], market.slots)
    served = np.bincount(rows["start"], outcome.served * rows["value"], market.slots)
    return (planned - served).astype(np.float64)


def add_padded(total: list[float], more: Floats) -> list[float]:
    """The sum, slot by slot. Real days differ in how far past midnight they run."""
    return [first + second for first, second in zip_longest(total, more.tolist(), fillvalue=0.0)]


def wrapped(by_slot: Floats, period: int) -> Floats:
    """(period,) the sums of all slots that lie whole periods apart."""
    return np.bincount(np.arange(len(by_slot)) % period, by_slot, period).astype(np.float64)


def heaviest_run(weights: Floats, *, circular: bool) -> tuple[int, int]:
    """The first and last slot of the shortest run that holds more than half of the weights. Of several, the heaviest.

    A circular run may go past the end, and its last slot is then `len(weights)` or more.
    """
    before = np.concatenate([[0], np.cumsum(np.tile(weights, 1 + circular))])
    firsts = np.arange(len(weights))
    ends = np.searchsorted(before, before[firsts] + 0.5 * (1 + 1e-9) * weights.sum(), side="right")
    firsts, ends = firsts[ends < len(before)], ends[ends < len(before)]
    best = np.lexsort((before[firsts] - before[ends], ends - firsts))[0]
    return int(firsts[best]), int(ends[best]) - 1


@dataclass
class Tally:
    """Plain data with a line for each episode, so that a sweep can save it as JSON."""

    mechanism: str
    adversary: str
    lines: list[list[float | None]] = field(default_factory=list)
    capacity: int = 0  # of all slots and episodes together
    most_lost: float = 0.0
    worst_number: int = 0
    worst_order: list[list[int]] = field(default_factory=list)  # its rows and its counts
    lost_by_start: list[float] = field(default_factory=list)  # summed over the episodes, by the slot of a job's start
    orders_tried: list[int] = field(default_factory=list)  # for each episode whose search was cut short

    def add(self, optimum: Optimum, order: Order, outcome: Outcome) -> None:
        """Count the next episode."""
        lost = optimum.value - outcome.welfare
        if not self.lines or lost > self.most_lost:
            self.most_lost, self.worst_number = lost, len(self.lines)
            self.worst_order = [order.rows.tolist(), order.counts.tolist()]
        self.lost_by_start = add_padded(self.lost_by_start, lost_by_start(optimum, outcome))
        if order.orders_tried is not None:
            self.orders_tried.append(int(order.orders_tried))
        self.capacity += int(outcome.episode.market.capacity.sum())
        counts = (outcome.revenue, outcome.work, outcome.entered, outcome.favoured)
        line = (optimum.value, outcome.welfare, optimum.proven, order.welfare_bound, *counts)
        self.lines.append([None if cell is None else float(cell) for cell in line])

    @property
    def columns(self) -> Floats:
        """The lines' cells as arrays over the episodes, the optimum and the welfare first."""
        return np.array(self.lines, dtype=np.float64).T

    def trial(self, menu: Menu, seed: int) -> Trial:
        """The episodes behind the result, given what they were drawn from."""
        return self.trial_with(draw_episode(menu, seed, self.worst_number))

    def trial_with(self, worst_episode: Episode, best: Optimum | None = None) -> Trial:
        """The episodes behind the result, given the one with the number `worst_number`, and its optimum if known."""
        order = Order(*(np.array(part, np.int64) for part in self.worst_order))  # type: ignore[arg-type]
        optimum, welfare = self.columns[:2]
        lost = np.array(self.lost_by_start)
        return Trial(optimum, welfare, worst_episode, self.worst_number, order, lost_by_start=lost, best=best)

    def result(self) -> Result:
        """The means and intervals, without a share."""
        optimum, welfare, solved, bound, revenue, work, entered, favoured = self.columns
        lost = shortfall(optimum, welfare)
        loss, least = ratio_of_means(lost, optimum), 0.0 if lost.min() >= 0 else -np.inf
        result = Result(
            self.mechanism,
            self.adversary,
            optimum=float(optimum.mean()),
            welfare=float(welfare.mean()),
            loss=loss.value,
            loss_low=None if loss.low is None else max(least, loss.low),
            loss_high=None if loss.high is None else min(1.0, loss.high),
            revenue=float(revenue.mean()),
            utilisation=float(work.mean() / max(1, self.capacity / len(work))),
            favourite_share=float(1 - (entered - favoured).sum() / max(1, entered.sum())),
            optimum_proven=bool(solved.all()),
            orders_tried=round(sum(self.orders_tried) / len(self.orders_tried)) if self.orders_tried else None,
        )
        if np.isnan(bound).any():
            return result
        proven = int((bound >= welfare).sum())
        loss_bound = ratio_of_means(np.maximum(optimum - np.minimum(bound, welfare), 0), optimum).value
        return replace(result, loss_bound=loss_bound, proven=proven == len(bound), episodes_proven=proven)


def results_of(tallies: Sequence[Tally]) -> list[Result]:
    """The results of tallies over the same draws, with shares where `random` and `exact` both played and differ."""
    welfare = {(tally.mechanism, tally.adversary): tally.columns[1] for tally in tallies}
    results = []
    for tally in tallies:
        result = tally.result()
        base, worst = welfare.get((tally.mechanism, "random")), welfare.get((tally.mechanism, "exact"))
        if base is not None and worst is not None and (share := share_of_reach(tally.columns[1], base, worst)):
            result = replace(result, share=share.value, share_low=share.low, share_high=share.high)
        results.append(result)
    return results
