"""A quick adversary for hundreds of draws at once: the worst of a few rules of thumb, improved by random moves."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tou_env.adversaries.cooling import copy_runs, perturb
from tou_env.adversaries.rules import flexible_first, low_value_first
from tou_env.sale.draw import binomial, scramble, uniform
from tou_env.sale.episode import Episode, Order
from tou_env.sale.menu import Menu
from tou_env.sale.play import play_order, sell, seller_of
from tou_env.sale.sellers import PythonSeller, Seller
from tou_env.sale.stock import restock
from tou_env.support.arrays import Floats, Ints, Table
from tou_env.support.compiled import compiled, in_place

Rule = Callable[[Episode, np.random.Generator], Order]

_RULES = (low_value_first, flexible_first)
_NEARLY_NORMAL = 20  # the mean from which a binomial's quantile is taken from the normal distribution


@in_place
def _quantile(trials: int, chance: float, point: float) -> int:
    """A binomial variate that rises with `chance`, so that similar markets get similar draws from one `point`."""
    flipped = chance > 0.5
    if flipped:
        chance, point = max(1 - chance, 0.0), 1 - point
    mean = trials * chance
    if mean < _NEARLY_NORMAL:
        count = binomial(trials, chance, point)
    else:
        score = 4.91 * (point**0.14 - (1 - point) ** 0.14)  # Tukey's approximation of the normal quantile
        skew = (score**2 - 1) * (1 - 2 * chance) / 6
        count = min(trials, max(0, round(mean + score * math.sqrt(mean * (1 - chance)) + skew)))
    return trials - count if flipped else count


@in_place
def count_jobs(copies: Ints, probability: Floats, points: Floats, counts: Ints) -> None:
    """Fill `counts` with the jobs that come at the uniform `points`. Both have the shape (draws, job types)."""
    for draw in range(len(counts)):
        for job in range(len(copies)):
            counts[draw, job] = _quantile(copies[job], probability[job], points[draw, job])


@in_place
def _enter(jobs: Table, cohorts: Table, counts: Ints, keys: Ints, entered: Ints) -> None:
    """Split each draw's jobs over their first choices, into `entered` of shape (draws, cohorts)."""
    for draw in range(len(counts)):
        for job in range(len(jobs)):
            left, share_left = counts[draw, job], 1.0
            for index in range(jobs[job].first_cohort, jobs[job].end_cohort):
                if left == 0:
                    break
                cohort, count = cohorts[index], left
                if index < jobs[job].end_cohort - 1:
                    point = uniform(scramble(keys[job], draw), cohort.entry + 1)
                    count = _quantile(left, cohort.share / share_left, point)
                    share_left -= cohort.share
                entered[draw, index] = count
                left -= count


def worst_welfare(menu: Menu, counts: Ints, keys: Ints, moves: int, rules: Sequence[Rule] = _RULES) -> Floats:
    """(draws,) the welfare in the worst order that a short search finds for each draw.

    Args:
        menu: The market at its prices.
        counts: (draws, job types) the jobs that come.
        keys: (job types,) the random numbers that decide each type's first choices.
        moves: How many changes to the best rule's order are tried. A policy written in Python meets the rules alone.
        rules: The search starts from the worst of their orders.
    """
    entered = np.zeros((len(counts), len(menu.cohorts)), np.int64)
    _enter(menu.jobs, menu.cohorts, counts, keys, entered)
    everyone = Episode(menu, np.arange(len(menu.cohorts)), entered.max(axis=0, initial=1))
    if not everyone.has_options.any():
        return np.zeros(len(counts))
    come, rng = np.ascontiguousarray(entered[:, everyone.has_options]), np.random.default_rng(0)
    orders = np.array([rule(everyone, rng).rows for rule in rules])
    seller = seller_of(everyone, many_orders=True)
    if isinstance(seller, PythonSeller):
        days = ((replace(everyone, key=draw), jobs) for draw, jobs in enumerate(come))
        return np.array(
            [min(play_order(day, Order(rows, jobs[rows])).welfare for rows in orders) for day, jobs in days]
        )
    lead = menu.market.horizon if menu.lead is None else menu.lead
    return _descend(seller, everyone.rows, everyone.options, menu.resources, menu.table, come, orders, lead, moves)


@compiled
def _descend(
    seller: Seller,
    rows: Table,
    options: Table,
    resources: Table,
    table: Floats,
    come: Ints,
    rules: Ints,
    lead: int,
    moves: int,
) -> Floats:
    """For each draw in `come`, of shape (draws, rows), try the rules, then keep each move that does no less harm."""
    stock, placed = resources.copy(), np.zeros(len(options), np.int64)
    least = np.full(len(come), math.inf)
    for draw in range(len(come)):
        size = 0
        for row in range(len(rows)):
            size += come[draw, row] > 0
        best, trial = np.zeros((2, size), np.int64), np.zeros((2, size), np.int64)
        for step in range(len(rules) + (moves if size > 1 else 0)):
            if step < len(rules):
                _follow(rules[step], come[draw], trial)
            else:
                copy_runs(best, trial)
                perturb(trial, scramble(draw, step), rows, lead)
            restock(stock, resources)
            welfare = sell(seller, rows, options, stock, table, trial[0], trial[1], placed, least[draw])[0]
            if welfare <= least[draw]:
                least[draw] = welfare
                copy_runs(trial, best)
    return least


@in_place
def _follow(rule: Ints, come: Ints, runs: Ints) -> None:
    """Write the rows that came, in the order of `rule`, with their counts."""
    position = 0
    for row in rule:
        if come[row] > 0:
            runs[0, position], runs[1, position] = row, come[row]
            position += 1
