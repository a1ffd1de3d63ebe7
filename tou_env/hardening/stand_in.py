"""A stand-in for the adversary that is thousands of times quicker. It only proposes prices: a real one judges them.

It sorts the jobs by each of a few rules, plays that order, and looks which resources end full. A job with an option
outside those cannot be shut out, so it does most harm by coming first. The order is changed so, and played again.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tou_env.arrays import Floats, Ints, Table
from tou_env.compiled import compiled, in_place
from tou_env.episode.allocation import NONE, first_open
from tou_env.episode.play import run
from tou_env.hardening.draws import Draws
from tou_env.menu.types import Menu

NO_LIMIT = -1  # for the lead, in compiled code


class Rule(NamedTuple):
    """Jobs arrive by a rising sum of their traits, each scaled to at most 1, with these weights."""

    value_per_slot: float = 0.0
    options: float = 0.0
    start: float = 0.0
    value: float = 0.0


class Attack(NamedTuple):
    """The worst orders that the stand-in found."""

    welfare: Floats  # (episodes,)
    orders: Draws  # each episode's cohorts, in their order of arrival


@dataclass(frozen=True)
class StandIn:
    """An adversary that plays many episodes in one call."""

    rules: tuple[Rule, ...]
    plays: int  # of each rule: the first as it stands, and each further one changed by what the last has shown
    second_thoughts: bool = False  # then try sparing each full resource, and filling each that is nearly full

    def attack(self, menu: Menu, draws: Draws) -> Attack:
        """The least welfare that it can bring about in each episode, within the menu's lead."""
        cohorts = menu.cohorts
        options = cohorts["end_option"] - cohorts["first_option"]
        traits = (cohorts["value"] / cohorts["length"], options, cohorts["start"], cohorts["value"])
        per_slot, *others = (trait / (trait.max(initial=0) or 1) for trait in traits)
        weights = np.array(self.rules, np.float64)
        turns = weights[:, :1] * per_slot + weights[:, 1:] @ np.array(others)
        lead = NO_LIMIT if menu.lead is None else menu.lead
        tables = (cohorts, menu.options, menu.resources)
        welfare, rows, counts = _attack(*tables, turns, self.plays, self.second_thoughts, lead, *draws)
        return Attack(welfare, Draws(draws.edges, rows, counts))


class Bench(NamedTuple):
    """What it takes to play a menu's episodes over and over without allocating."""

    cohorts: Table
    options: Table
    stock: Table
    heads: Ints
    placed: Ints


@compiled
def new_bench(cohorts: Table, options: Table, resources: Table) -> Bench:
    """A bench with a stock of its own."""
    return Bench(cohorts, options, resources.copy(), np.zeros(len(cohorts), np.int64), np.zeros(len(options), np.int64))


@in_place
def replay(bench: Bench, rows: Ints, counts: Ints, first_gone: int, gone: int) -> float:
    """The welfare of an order, when one unit of the `gone` resources from `first_gone` was sold beforehand."""
    stock = bench.stock
    for index in range(len(stock)):
        stock[index].room = stock[index].capacity
    for index in range(first_gone, first_gone + gone):
        stock[index].room -= 1
    for row in rows:
        bench.heads[row] = bench.cohorts[row].first_option
    return run(bench.cohorts, bench.options, stock, bench.heads, rows, counts, False, bench.placed)[0]


@compiled
def _attack(
    cohorts: Table,
    options: Table,
    resources: Table,
    turns: Floats,
    plays: int,
    second_thoughts: bool,
    lead: int,
    edges: Ints,
    drawn: Ints,
    counts: Ints,
) -> tuple[Floats, Ints, Ints]:
    least = np.full(len(edges) - 1, np.inf)
    worst_rows, worst_counts = drawn.copy(), counts.copy()
    bench, worst_end = new_bench(cohorts, options, resources), resources.copy()
    stock, jobs_of = bench.stock, np.zeros(len(cohorts), np.int64)
    for episode in range(len(least)):
        here = slice(edges[episode], edges[episode + 1])
        rows, worst = drawn[here], worst_rows[here]
        jobs_of[rows] = counts[here]
        order, jobs = rows.copy(), rows.copy()
        for turn in turns:
            by_rule = rows[np.argsort(turn[rows])]
            _copy(by_rule, order)
            for play in range(plays):
                if play > 0:
                    _safe_first(bench, by_rule, order, jobs)
                welfare = _play(bench, order, jobs, jobs_of, lead)
                if welfare < least[episode]:
                    least[episode] = welfare
                    _copy(order, worst)
                    _copy(stock, worst_end)
        for index in range(len(stock) if second_thoughts else 0):
            if worst_end[index].room <= 2:
                _copy(worst_end, stock)
                stock[index].room = 1 if stock[index].room == 0 else 0
                _safe_first(bench, worst, order, jobs)
                welfare = _play(bench, order, jobs, jobs_of, lead)
                if welfare <= least[episode]:
                    least[episode] = welfare
                    _copy(order, worst)
                    _copy(stock, worst_end)
        worst_counts[here] = jobs_of[worst]
    return least, worst_rows, worst_counts


@in_place
def _copy(source: Table, target: Table) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@in_place
def _safe_first(bench: Bench, source: Ints, order: Ints, spare: Ints) -> None:
    """Write `source` to `order`, with the rows that still have an option in the bench's stock brought to the front."""
    safe = threatened = 0
    for row in source:
        cohort = bench.cohorts[row]
        if first_open(cohort, bench.options, bench.stock, cohort.first_option) != NONE:
            order[safe] = row
            safe += 1
        else:
            spare[threatened] = row
            threatened += 1
    for place in range(threatened):
        order[safe + place] = spare[place]


@in_place
def _play(bench: Bench, order: Ints, jobs: Ints, jobs_of: Ints, lead: int) -> float:
    """Mend `order` to keep the lead, and return its welfare. `jobs` is overwritten."""
    if lead != NO_LIMIT:
        _keep_lead(bench.cohorts, order, lead)
    for place in range(len(order)):
        jobs[place] = jobs_of[order[place]]
    return replay(bench, order, jobs, 0, 0)


@in_place
def _keep_lead(cohorts: Table, order: Ints, lead: int) -> None:
    """Let each row overtake those that could not have come before it, by one pass of an insertion sort."""
    latest_start = 0
    for place in range(len(order)):
        row = order[place]
        start = cohorts[row].start
        if latest_start - lead > start:
            blocker = 0
            while cohorts[order[blocker]].start - lead <= start:
                blocker += 1
            for behind in range(place, blocker, -1):
                order[behind] = order[behind - 1]
            order[blocker] = row
        latest_start = max(latest_start, start)
