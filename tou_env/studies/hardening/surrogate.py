"""A surrogate for the adversary that is thousands of times quicker. It only proposes prices: a real one judges them.

It sorts the jobs by each of a few rules, plays that order, and looks which resources end full. A job with an option
outside those cannot be shut out, so it does most harm by coming first. The order is changed so, and played again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tou_env.sale.allocation import NONE, first_open
from tou_env.sale.menu import Menu
from tou_env.sale.play import run
from tou_env.sale.stock import restock, take
from tou_env.studies.hardening.samples import Scenario
from tou_env.studies.tuning.drawn_days import Arrivals, Sample, enter
from tou_env.support.arrays import Floats, Ints, Table
from tou_env.support.compiled import compiled, in_place

_NO_LIMIT = -1  # for the lead, in compiled code
_PLAYS = 3  # of each rule: the first as it stands, and each further one changed by what the last has shown


class Attack(NamedTuple):
    """The worst orders that the surrogate found."""

    welfare: Floats  # (episodes,)
    orders: Arrivals  # each episode's cohorts, in their order of arrival


def attack(menu: Menu, sample: Sample) -> Attack:
    """The least welfare that it can bring about in each episode, at fixed prices and within the menu's lead."""
    cohorts, arrivals = menu.cohorts, enter(menu, sample)
    traits = (
        cohorts["value"],
        cohorts["value"] / (cohorts["length"] * cohorts["width"]),
        cohorts["end_option"] - cohorts["first_option"],
    )
    value, density, flexibility = (trait / (trait.max(initial=0) or 1) for trait in traits)
    sort_keys = np.array([density, value, density - flexibility / 2])  # (rules, cohorts) the lowest comes first
    lead = _NO_LIMIT if menu.lead is None else menu.lead
    least, rows, counts = _attack(cohorts, menu.options, menu.resources, sort_keys, lead, *arrivals)
    return Attack(least, Arrivals(arrivals.edges, rows, counts))


def welfare(menu: Menu, scenarios: Sequence[Scenario]) -> Floats:
    """(episodes,) the welfare of `attack` on the days of all scenarios."""
    return np.concatenate([attack(each.menu_like(menu), each.sample).welfare for each in scenarios])


class Workspace(NamedTuple):
    """What it takes to play a menu's episodes over and over without allocating."""

    cohorts: Table
    options: Table
    resources: Table
    stock: Table  # the resources, with the room that the last play left
    no_table: Floats  # empty, since prices are fixed
    placed: Ints  # (options,) filled by `run`, and never read


@compiled
def new_workspace(cohorts: Table, options: Table, resources: Table) -> Workspace:
    """A workspace with a stock of its own."""
    return Workspace(cohorts, options, resources, resources.copy(), np.zeros(0), np.zeros(len(options), np.int64))


@in_place
def replay(workspace: Workspace, rows: Ints, counts: Ints, first: int, span: int, units: int) -> float:
    """The welfare of an order, when `units` of the `span` resources from `first` were sold beforehand."""
    restock(workspace.stock, workspace.resources)
    take(workspace.stock, first, span, units)
    cohorts, options, _, stock, no_table, placed = workspace
    return run(cohorts, options, stock, no_table, rows, counts, placed)[0]


@compiled
def _attack(
    cohorts: Table,
    options: Table,
    resources: Table,
    sort_keys: Floats,
    lead: int,
    edges: Ints,
    drawn: Ints,
    counts: Ints,
) -> tuple[Floats, Ints, Ints]:
    least = np.full(len(edges) - 1, np.inf)
    worst_rows, worst_counts = drawn.copy(), counts.copy()
    workspace = new_workspace(cohorts, options, resources)
    jobs_of = np.zeros(len(cohorts), np.int64)
    for episode in range(len(least)):
        here = slice(edges[episode], edges[episode + 1])
        rows, worst = drawn[here], worst_rows[here]
        jobs_of[rows] = counts[here]
        order, jobs = rows.copy(), rows.copy()
        for key in sort_keys:
            by_rule = rows[np.argsort(key[rows])]
            _copy(by_rule, order)
            for play in range(_PLAYS):
                if play > 0:
                    _safe_first(workspace, by_rule, order, jobs)
                reached = _play(workspace, order, jobs, jobs_of, lead)
                if reached < least[episode]:
                    least[episode] = reached
                    _copy(order, worst)
        worst_counts[here] = jobs_of[worst]
    return least, worst_rows, worst_counts


@in_place
def _copy(source: Ints, target: Ints) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@in_place
def _safe_first(workspace: Workspace, source: Ints, order: Ints, spare: Ints) -> None:
    """Write `source` to `order`, with the rows that the last play left an option brought to the front."""
    safe = threatened = 0
    for row in source:
        cohort = workspace.cohorts[row]
        if first_open(cohort, workspace.options, workspace.stock, cohort.first_option) != NONE:
            order[safe] = row
            safe += 1
        else:
            spare[threatened] = row
            threatened += 1
    for place in range(threatened):
        order[safe + place] = spare[place]


@in_place
def _play(workspace: Workspace, order: Ints, jobs: Ints, jobs_of: Ints, lead: int) -> float:
    """Make `order` keep the lead, and return its welfare. `jobs` is overwritten."""
    if lead != _NO_LIMIT:
        _keep_lead(workspace.cohorts, order, lead)
    for place in range(len(order)):
        jobs[place] = jobs_of[order[place]]
    return replay(workspace, order, jobs, 0, 0, 0)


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
