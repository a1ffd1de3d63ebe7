"""A draw as plain data, for `reset(options={"draw": ...})`."""

from collections import Counter
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from tou_env.envs.source import Source
from tou_env.pricing.entries import STAYS_OUT, Entries
from tou_env.pricing.ranks import cheapest_starts, rank_prices
from tou_env.sale.episode import Episode
from tou_env.sale.make_menu import build_menu
from tou_env.sale.menu import Menu
from tou_env.support import fields
from tou_env.support.arrays import frozen
from tou_env.support.errors import InputError


def draw_to_list(episode: Episode) -> list[dict[str, int | None]]:
    """One item for each cohort drawn."""
    return [
        {"job": job, "entry": None if entry == STAYS_OUT else entry, "count": count}
        for job, entry, count in episode.drawn[["job", "entry", "count"]].tolist()
    ]


def given_episode(source: Source, draw: Any) -> Episode:
    """The episode that `options={"draw": draw}` asks for. Where days differ, an `Episode` brings its own day along."""
    menu = source.menu
    if not isinstance(draw, Episode):
        if source.markets_change:
            raise InputError(
                "each day has its own market here, so a list of jobs does not say enough; give the draw as an Episode, "
                "such as env.unwrapped.episode"
            )
        return draw_from_list(menu, draw)
    if draw.menu is menu or source.priced_anew or (menu.days is not None and _is_day_of(draw.menu, menu)):
        return draw
    if menu.days is not None:
        menu = build_menu(draw.market, menu.prices, lead=menu.lead, cut_blocks=True)
    return replace(draw_from_list(menu, draw_to_list(draw)), key=draw.key)


def _is_day_of(day: Menu, menu: Menu) -> bool:
    same_rules = (day.prices.name, day.prices.backfill, day.lead) == (menu.prices.name, menu.prices.backfill, menu.lead)
    return same_rules and np.array_equal(day.prices.per_slot, menu.prices.per_slot)


def draw_from_list(menu: Menu, draw: Any) -> Episode:
    """The episode with the given jobs. A record's `arrivals` will do, and what they bought is ignored.

    A job may enter at any of its cheapest starts, since another solver may have assigned it another one. If the menu
    lacks such a cohort, the episode's menu is a longer one.
    """
    counts: Counter[tuple[int, int]] = Counter()
    places: dict[tuple[int, int], str] = {}
    for index, item in enumerate(fields.items(draw, "draw")):
        place = f"draw[{index}]"
        fields.keys(item, place, ["job", "entry"], ["count", "start", "length", "paid"])
        job = fields.whole(item["job"], f"{place}.job", 0, len(menu.jobs) - 1)
        entry = STAYS_OUT if item["entry"] is None else fields.whole(item["entry"], f"{place}.entry")
        counts[job, entry] += fields.whole(item.get("count", 1), f"{place}.count", 1)
        places.setdefault((job, entry), place)

    own = int(menu.jobs["end_cohort"].max(initial=0))
    numbers = _numbers(menu, 0, own)
    if counts.keys() - numbers.keys():
        menu = menu if own < len(menu.cohorts) else _with_every_entry(menu)
        numbers = _numbers(menu, own, len(menu.cohorts))
    for job, entry in (pair for pair in counts if pair not in numbers):
        allowed = ", ".join(_shown(other) for number, other in numbers if number == job)
        raise InputError(f"{places[job, entry]}: at these prices job {job} has entry {allowed}, not {_shown(entry)}")
    cohorts, jobs = np.array(sorted((numbers[pair], n) for pair, n in counts.items()), np.int64).reshape(-1, 2).T
    episode = Episode(menu, cohorts, jobs)
    if menu.days is None or not menu.days.swing:  # a swing can bring any number of copies
        episode.check_counts("draw")
    return episode


@lru_cache(maxsize=16)
def _numbers(menu: Menu, first: int, end: int) -> dict[tuple[int, int], int]:
    """The number of each job and entry, among some of the cohorts."""
    return dict(zip(menu.cohorts[first:end][["job", "entry"]].tolist(), range(first, end), strict=True))


@lru_cache(maxsize=8)
def _with_every_entry(menu: Menu) -> Menu:
    """The menu, followed by a cohort for each entry that its prices allow. No draw reaches those, so none changes."""
    market = menu.market
    prices = replace(menu.prices, per_slot=np.resize(menu.prices.per_slot, market.slots))
    ranks = rank_prices(prices.per_slot, market, int(menu.resources["length"].max(initial=1)))
    cheapest, job, entry = cheapest_starts(ranks, market)
    may_enter = ((cheapest <= ranks.budget) | prices.may_fall)[job]
    out = np.flatnonzero((cheapest >= ranks.budget) & (not prices.may_fall))  # worth no more than their price
    job = np.concatenate([job[may_enter], out, menu.cohorts["job"]])
    entry = np.concatenate([entry[may_enter], np.full(len(out), STAYS_OUT), menu.cohorts["entry"]])
    job, entry = np.unique([job, entry], axis=1)
    more = build_menu(market, prices, Entries(job, entry, np.zeros(len(job))))
    cohorts = np.concatenate([menu.cohorts, more.cohorts], dtype=menu.cohorts.dtype)
    for column in ("first_option", "end_option"):
        cohorts[column][len(menu.cohorts) :] += len(menu.options)
    options = np.concatenate([menu.options, more.options], dtype=menu.options.dtype)
    return replace(menu, cohorts=frozen(cohorts), options=frozen(options))


def _shown(entry: int) -> str:
    return "None" if entry == STAYS_OUT else str(entry)
