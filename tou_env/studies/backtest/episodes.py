"""A real day at posted prices, as an episode that any adversary can play."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from tou_env.market.market import Market
from tou_env.pricing.prices import Assignment, Prices, job_types
from tou_env.pricing.ranks import cheapest_starts, rank_prices
from tou_env.sale.draw import draw_episode
from tou_env.sale.episode import Episode, Order
from tou_env.sale.make_menu import build_menu
from tou_env.studies.backtest.real_days import RealDay
from tou_env.support.arrays import Floats, Ints, Marks, Table, distinct_rows, ragged

_SHAPE = ("start", "deadline", "length", "width")


# Where a real job tries first, and whether it buys at a tie: it does as the most similar jobs of the forecast do.
#
# The LP steers demand in two ways that its prices alone do not show. It spreads jobs over equally cheap starts, and it
# lets in only some of those whose value equals the price. Both are given for the forecast's job types, and a real job
# is seldom one of those.


@dataclass(frozen=True, eq=False)
class _Standing:
    """How job types stand at given prices."""

    can_pay: Marks  # (types,) its value is at least its cheapest price
    tied: Marks  # (types,) the two are equal
    favourite_type: Ints  # (favourites,) with the line below: all cheapest starts, sorted by type and start
    favourite_start: Ints


def extend_assignment(prices: Prices, day: Market) -> Prices:
    """The same prices, with an assignment that covers each job type of `day`.

    A type that the assignment lists keeps its entries. Prices without an assignment are returned as they are, and
    there every job enters evenly among its cheapest starts.
    """
    planned, real = prices.assignment, job_types(day)
    if planned is None or len(planned.start) == 0 or len(real) == 0:
        return prices
    known, planned_tied = _planned(prices)
    new = real[[job not in known for job in real.tolist()]]
    if len(new) == 0:
        return prices
    standing = _standing(new, prices)
    buys = _chance_to_buy(new, standing, planned, planned_tied)
    type_, start, share = _first_choices(new, standing, planned)
    enters = buys[type_] > 0
    extended = Assignment(
        types=np.concatenate([planned.types, new]),
        type=np.concatenate([planned.type, len(planned.types) + type_[enters]]),
        start=np.concatenate([planned.start, start[enters]]),
        share=np.concatenate([planned.share, (buys[type_] * share)[enters]]),
    )
    return replace(prices, assignment=extended)


@lru_cache(maxsize=8)
def _planned(prices: Prices) -> tuple[set[tuple[float, ...]], Marks]:
    """The assignment's own types, and which of them are tied. Every day and every booking asks for them."""
    assert prices.assignment is not None
    return set(prices.assignment.types.tolist()), _standing(prices.assignment.types, prices).tied


def _standing(types: Table, prices: Prices) -> _Standing:
    slots, ones = len(prices.per_slot), np.ones(len(types), np.int64)
    columns: dict[str, Any] = {key: types[key] for key in (*_SHAPE, "value")} | {"probability": 0 * ones, "count": ones}
    market = Market("day", np.ones(slots, np.int64), period=slots, **columns)
    ranks = rank_prices(prices.per_slot, market)
    cheapest, type_, start = cheapest_starts(ranks, market)
    return _Standing(cheapest <= ranks.budget, cheapest == ranks.budget, type_, start)


def _chance_to_buy(new: Table, standing: _Standing, planned: Assignment, planned_tied: Marks) -> Floats:
    """(new types,) 1 or 0, except at a tie: there it is the chance that the nearest tied types of the forecast have."""
    chance = standing.can_pay.astype(np.float64)
    if standing.tied.any() and planned_tied.any():
        let_in = np.bincount(planned.type, planned.share, len(planned.types))[planned_tied]
        tied, model, weight = _nearest(new[standing.tied], planned.types[planned_tied])
        chance[standing.tied] = np.minimum(np.bincount(tied, weight * let_in[model]), 1)
    return chance


def _first_choices(new: Table, standing: _Standing, planned: Assignment) -> tuple[Ints, Ints, Floats]:
    """Each new type's entries if it buys, as type, start and share: its models' entries, moved to its favourites."""
    buyers, first_entry, entries = np.unique(planned.type, return_index=True, return_counts=True)
    split = planned.share / np.bincount(planned.type, planned.share)[planned.type]
    type_, model, weight = _nearest(new, planned.types[buyers])
    pair, offset = ragged(entries[model])
    entry = first_entry[model[pair]] + offset
    type_, share = type_[pair], weight[pair] * split[entry]
    start = _nearest_favourite(type_, planned.start[entry], standing)
    example, merged = distinct_rows(type_, start)
    return type_[example], start[example], np.bincount(merged, share).astype(np.float64)


def _nearest(types: Table, models: Table) -> tuple[Ints, Ints, Floats]:
    """Pairs of a type and a model that is nearest to it, with weights that add up to 1 for each type.

    The distance is the sum of the differences in start, deadline, length and width.
    """
    points = np.column_stack([types[key] for key in _SHAPE])
    tree = KDTree(np.column_stack([models[key] for key in _SHAPE]))
    least, _ = tree.query(points, p=1)
    found = tree.query_ball_point(points, least + 0.5, p=1, return_sorted=True)
    sizes = np.array([len(equally_near) for equally_near in found])
    type_, _ = ragged(sizes)
    return type_, np.concatenate(found).astype(np.int64), 1 / sizes[type_]


def _nearest_favourite(type_: Ints, wanted: Ints, standing: _Standing) -> Ints:
    """Of each type's cheapest starts, the one nearest to `wanted`. Of two, it is the earlier."""
    starts, stride = standing.favourite_start, max(standing.favourite_start.max(), wanted.max()) + 1
    first = np.searchsorted(standing.favourite_type, type_)
    last = np.searchsorted(standing.favourite_type, type_, side="right") - 1
    place = np.searchsorted(standing.favourite_type * stride + starts, type_ * stride + wanted)
    earlier, later = starts[np.clip(place - 1, first, last)], starts[np.clip(place, first, last)]
    return np.where(np.abs(wanted - earlier) <= np.abs(later - wanted), earlier, later)


def real_episode(day: RealDay, prices: Prices, *, seed: int, lead: int | None) -> Episode:
    """The day's jobs, each with its first choice, and their real order.

    The seed decides what the log does not say: the first choices, and the order of jobs logged at the same second.
    With it, a day plays the same wherever the split lies.
    """
    runs_on = len(prices.per_slot) > day.market.slots  # dated prices, with the next day's written out
    market = day.market.unrolled if runs_on else day.market
    menu = build_menu(market, extend_assignment(prices, market), lead=lead)
    drawn = draw_episode(menu, seed, _number(day))

    # The draw says how many jobs of a type make each first choice. Which of them do is left to chance too.
    _, who_chooses = _chance(day, seed)
    cohort = np.empty(len(day.job), np.int64)
    cohort[np.lexsort((who_chooses, day.job))] = np.repeat(drawn.cohorts, drawn.counts)
    return Episode(menu, drawn.cohorts, drawn.counts, logged=cohort[arrival_order(day, seed)], key=drawn.key)


def arrival_order(day: RealDay, seed: int) -> Ints:
    """(pieces,) indices into the day's pieces, as they came. It is in step with each episode's `logged`."""
    tie_break, _ = _chance(day, seed)
    return np.lexsort((tie_break, day.second))


def logged_rows(episode: Episode) -> Ints:
    """(pieces,) each one's index into `episode.rows`, as they came, or -1 for one that does not try to buy."""
    assert episode.logged is not None
    row_of_cohort = np.where(episode.has_options, np.cumsum(episode.has_options) - 1, -1)
    return row_of_cohort[np.searchsorted(episode.cohorts, episode.logged)]


def real_order(episode: Episode) -> Order:
    """The order in which the jobs came."""
    rows = logged_rows(episode)
    return Order(rows[rows >= 0], np.ones(np.count_nonzero(rows >= 0), np.int64))


def _number(day: RealDay) -> int:
    return day.day % 2**32  # a day before 1970 is negative


def _chance(day: RealDay, seed: int) -> Floats:
    return np.random.default_rng([seed, _number(day), 1]).random((2, len(day.job)))
