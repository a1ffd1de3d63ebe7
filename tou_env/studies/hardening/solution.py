"""Prices in a form that a search can edit freely, and that always yields truthful posted prices."""

from dataclasses import dataclass, replace

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.prices import Assignment, Prices, job_types
from tou_env.pricing.ranks import rank_prices, window_starts
from tou_env.pricing.solvers.packing import merge_types
from tou_env.sale.make_menu import build_menu
from tou_env.sale.menu import Menu
from tou_env.support.arrays import Floats, Ints, Marks, Table

LEAST_WEIGHT = 0.004  # of a start, so that none is ruled out for good
_NEGLIGIBLE = 0.02  # a share below this is not worth a cohort


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """What no search changes: the market, the lead, and every start of every distinct job type."""

    market: Market
    lead: int | None
    types: Table  # (types,) of JOB_TYPE
    type_of_job: Ints  # (jobs of the unrolled market,)
    type: Ints  # (placements,) ascending
    start: Ints  # (placements,)
    first_placement: Ints  # (types,)

    @classmethod
    def of(cls, market: Market, lead: int | None) -> "SearchSpace":
        """List the market's placements."""
        types, _, number = merge_types(job_types(market), market.expected)
        type_, start = window_starts(types["start"], types["deadline"] - types["length"] + 1)
        first = np.searchsorted(type_, np.arange(len(types)))
        return cls(market, lead, types, np.tile(number, market.repeats), type_, start, first)

    def menu(self, prices: Prices) -> Menu:
        """The menu at these prices."""
        return build_menu(self.market, prices, lead=self.lead)

    def choices(self, per_slot: Floats) -> "Choices":
        """What is left to choose at these prices."""
        ranks = rank_prices(per_slot, self.market.unrolled)
        rank = ranks.rank[self.types["length"][self.type] - 1, self.start]
        cheapest = np.minimum.reduceat(rank, self.first_placement)
        budget = np.zeros(len(self.types), np.int64)
        budget[self.type_of_job] = ranks.budget
        return Choices(rank == cheapest[self.type], budget > cheapest, budget == cheapest)


@dataclass(frozen=True, eq=False)
class Choices:
    """The only freedom that truthfulness leaves: which favourite a job tries first, and whether a tied one buys."""

    favourite: Marks  # (placements,) among the type's cheapest starts
    gains: Marks  # (types,) its value is above its cheapest price, so it must be let in
    tied: Marks  # (types,) its value equals that price


@dataclass(frozen=True, eq=False)
class Solution:
    """Prices, with weights on the entries that keep their meaning whatever the prices become."""

    space: SearchSpace
    per_slot: Floats  # (slots,)
    weight: Floats  # (placements,) a type enters at its favourites in proportion to this
    admitted: Floats  # (types,) the chance of entering, should the type be tied
    blocks: Table | None
    own_length: bool

    @classmethod
    def of(cls, space: SearchSpace, prices: Prices) -> "Solution":
        """The solution that sells as `prices` do. Their assignment, if any, must be for the same market."""
        weight, admitted = np.ones(len(space.type)), np.ones(len(space.types))
        if prices.earliest:
            favourites = np.flatnonzero(space.choices(prices.per_slot).favourite)
            weight[:] = LEAST_WEIGHT
            weight[favourites[np.searchsorted(favourites, space.first_placement)]] = 1
        if (known := prices.assignment) is not None:
            listed = np.searchsorted(space.types, known.types)
            type_ = listed[known.type]
            admitted[listed] = np.bincount(known.type, known.share, len(listed))
            placement = space.first_placement[type_] + known.start - space.types["start"][type_]
            weight[np.isin(space.type, listed)] = LEAST_WEIGHT
            weight[placement] = np.maximum(known.share / admitted[type_], LEAST_WEIGHT)
        return cls(space, prices.per_slot, weight, np.minimum(admitted, 1), prices.blocks, prices.own_length)

    def prices(self, *, every_choice: bool = False) -> Prices:
        """What the solution posts. With `every_choice`, each entry that a job could have keeps a small share."""
        space, choices = self.space, self.space.choices(self.per_slot)
        split = self.split(self.weight * choices.favourite)
        if every_choice:
            admitted = np.clip(self.admitted, LEAST_WEIGHT, 1 - LEAST_WEIGHT)
        else:
            largest = np.maximum.reduceat(split, space.first_placement)[space.type]
            split = self.split(np.where(split < _NEGLIGIBLE * largest, 0, split))
            nearly_sure = np.minimum(self.admitted, 1 - self.admitted) < _NEGLIGIBLE
            admitted = np.where(nearly_sure, self.admitted.round(), self.admitted)
        share = split * np.where(choices.tied, admitted, choices.gains)[space.type]
        used = np.flatnonzero(share)
        assignment = Assignment(space.types, space.type[used], space.start[used], np.minimum(share[used], 1))
        return Prices(self.per_slot, assignment=assignment, blocks=self.blocks, own_length=self.own_length)

    def split(self, weight: Floats) -> Floats:
        """(placements,) the weights, scaled to add up to 1 for each type."""
        return weight / np.add.reduceat(weight, self.space.first_placement)[self.space.type]

    def menu(self) -> Menu:
        """The menu that the solution posts."""
        return self.space.menu(self.prices())

    def repriced(self, per_slot: Floats, admitted: float) -> "Solution":
        """The solution at other prices. Types that these tie anew enter with the chance `admitted`."""
        was_tied = self.space.choices(self.per_slot).tied
        return replace(self, per_slot=per_slot, admitted=np.where(was_tied, self.admitted, admitted))
