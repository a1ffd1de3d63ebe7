"""The arrays in which a batch plays, and the menu that each of its places holds."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from tou_env.envs import kernels
from tou_env.envs.bookings import blank_bookings
from tou_env.envs.menu_tables import MenuTables
from tou_env.envs.observation import ROW_FEATURES, Layout, Scales, layout_for, menu_features, shortfall
from tou_env.envs.source import Source
from tou_env.envs.state import NO_LEAD, PLACE, ROW, BatchState, Bookings, Capacities
from tou_env.sale.allocation import NONE
from tou_env.sale.backfill import Backfill
from tou_env.sale.days import Days
from tou_env.sale.menu import RESOURCE, Menu
from tou_env.support.arrays import Ints
from tou_env.support.errors import InputError

_INTS = np.zeros(1, np.int64)  # an example of the type


class BatchMemory:
    """The arrays of a `Batch`. They grow, and so become other arrays, when a place gets a menu or a day that needs it.

    Attributes:
        sources: Where each place's episodes come from.
        menus: The one that each place holds now.
        layout: The padded sizes of the observation's tables.
        observations: (places, layout.size), overwritten by each step.
        masks: (places, layout.rows) of int8, overwritten likewise.
        first_observation, first_mask: Views of the first place's, which save the single environment making them.
        places, rows, stock, drawn, cohorts, options: As in `BatchState`.
        state, capacities: The arrays as compiled code takes them.
    """

    def __init__(self, sources: Sequence[Source], layout: Layout | None) -> None:
        self.sources, self.menus = list(sources), [source.menu for source in sources]
        self.layout = layout_for([menu for source in dict.fromkeys(sources) for menu in source.known_menus()], layout)
        self.tables = MenuTables(self.menus)
        distinct, size, slots = list(self.tables.offsets), len(sources), self.layout.slots
        most_cohorts = max(1, *(len(menu.cohorts) for menu in distinct))
        self.places = np.zeros(size, PLACE)
        self.rows = np.zeros((size, most_cohorts), ROW)
        self.stock = np.zeros((size, self.layout.resources), RESOURCE)
        self.drawn = np.zeros((size, 2, most_cohorts), np.int64)
        self.masks = np.zeros((size, self.layout.rows), np.int8)
        # Views of a single line would be contiguous, and so have another type, for which numba would compile again.
        self._observations = np.zeros((max(size, 2), self.layout.size), np.float32)
        self._bookings: Bookings | None = None
        self._by_slot: tuple[Ints, Ints, Ints] | None = None  # the first arrays of `Capacities`
        if any(menu.days is not None and (menu.days.swing or menu.days.outage.chance) for menu in distinct):
            full = np.zeros((size, slots), np.int64)
            self._by_slot = full, full.copy(), np.zeros((size, 2, slots), np.int64)
        self._link()
        for menu in distinct:
            self._describe([place for place, its_menu in enumerate(self.menus) if its_menu is menu], menu)

    def change_menu(self, place: int, menu: Menu) -> None:
        """Give a place another menu, which ends its episode. The other places play on."""
        if menu is self.menus[place]:
            return
        if lacking := shortfall([menu], self.layout):
            raise InputError(f"the day's market '{menu.market.name}' needs a larger layout=: this one has {lacking}")
        self.menus[place], self.places[place]["done"] = menu, True
        if not self.tables.add(menu) or len(menu.cohorts) > self.rows.shape[1]:
            self._make_room(len(menu.cohorts))
        self._describe([place], menu)

    def make_room_for_bookings(self, places: Ints) -> None:
        """Let each of the places book all the jobs that it has drawn, or all that its slots can hold."""
        if (held := self._bookings) is None or len(places) == 0:
            return
        entered, supply, longest = (self.places[name][places] for name in ("entered", "supply", "longest"))
        jobs, work = np.minimum(entered, supply).max(), np.minimum(entered * longest, supply).max()
        if jobs > held.booked.shape[1] or work > held.slots.shape[1]:
            self._bookings = held._replace(booked=padded(held.booked, 2 * jobs), slots=padded(held.slots, 2 * work))
            self._link()

    def _describe(self, places: list[int], menu: Menu) -> None:
        """Write all that a menu fixes in the places that play it."""
        market, prices, offsets = menu.market, menu.prices, self.tables.offsets[menu]
        days = menu.days or Days(market)
        fixed = Scales.of(market)._asdict() | {
            "first_job": offsets.first_job,
            "end_job": offsets.first_job + len(menu.jobs),
            "first_cohort": offsets.first_cohort,
            "first_resource": offsets.first_resource,
            "resources": len(menu.resources),
            "slots": market.slots,
            "longest": market.longest if prices.blocks is None else 1,
            "swing": days.swing,
            "outage_chance": days.outage.chance,
            "outage_slots": days.outage.slots,
            "outage_share": days.outage.share,
            "supply": market.capacity.sum(),
            "lead": NO_LEAD if menu.lead is None else min(menu.lead, NO_LEAD),
            "moving": prices.moving,
            "may_fall": prices.may_fall,
            "watches_clock": prices.watches_clock,
            "backfill": prices.backfill,
            "has_widths": market.has_widths,
        }
        for name, value in fixed.items():
            self.places[name][places] = value
        self._observations[places] = menu_features(menu, self.layout)
        if self.capacities is not None:
            self.capacities.full[places, : market.slots] = market.capacity
        if prices.backfill:
            if self._bookings is None:
                self._bookings = blank_bookings(len(self.menus), self.layout.slots)
                self._link()
            self._bookings.cost[places, : market.slots] = Backfill.of(menu, 0).cost

    def _make_room(self, cohorts: int) -> None:
        """Move to new tables, which hold only the menus in play, and make the places wide enough for `cohorts`."""
        before, self.tables = self.tables.offsets, MenuTables(self.menus, spare=True)
        for place, menu in enumerate(self.menus):
            now = self.tables.offsets[menu]
            job, cohort, option, resource, price = np.subtract(now, before.get(menu, now))
            record, rows = self.places[place], self.rows[place]
            record["first_job"] += job
            record["end_job"] += job
            record["first_cohort"] += cohort
            record["first_resource"] += resource
            rows["cohort"] += cohort
            rows["head"][rows["head"] != NONE] += option
            self.stock[place]["first_price"] += price
        self.rows, self.drawn = padded(self.rows, cohorts), padded(self.drawn, cohorts)
        self._link()

    def _link(self) -> None:
        """Make the views of the arrays, and bind the kernels to them."""
        tables, seen = self.tables, self.layout.tables(self._observations)
        self.cohorts, self.options = tables.cohorts, tables.options
        self.observations = self._observations[: len(self.menus)]
        self.first_observation, self.first_mask = self.observations[0], self.masks[0]
        nowhere = np.zeros((len(self._observations), self.layout.rows + 1), np.float32)
        self.state = BatchState(
            jobs=tables.jobs,
            cohorts=tables.cohorts,
            options=tables.options,
            resources=tables.resources,
            table=tables.table,
            places=self.places,
            drawn=self.drawn,
            rows=self.rows,
            stock=self.stock,
            masks=self.masks,
            seen_rows=seen.rows.getfield(ROW_FEATURES),  # without the width, so that all layouts share their code
            seen_slots=seen.slots,
            seen_resources=seen.resources,
            seen_widths=seen.rows["width"] if self.layout.width else nowhere[:, 1:],
            seen_clocks=seen.market["now"] if self.layout.clock else nowhere[:, 0],
            bookings=self._bookings,
        )
        self.capacities = None
        if self._by_slot is not None:
            self.capacities = Capacities(*self._by_slot, seen_one_job=seen.market["one_job"])
        self.kernels = _BoundKernels(self.state, self.capacities)

    # A copy of a view no longer shares memory with the copy of its base, so the views are made anew.
    def __getstate__(self) -> dict[str, Any]:
        views = ("observations", "first_observation", "first_mask", "state", "capacities", "kernels")
        return {name: value for name, value in vars(self).items() if name not in views}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self._link()


class _BoundKernels:
    """The kernels' machine code, with one batch as the first argument. Each is compiled when it is first used."""

    def __init__(self, state: BatchState, capacities: Capacities | None) -> None:
        self._state, self._capacities = state, capacities

    @cached_property
    def reset_places(self) -> Callable[[Capacities | None, Ints, bool, Ints], None]:
        return bound(kernels.reset_places, self._state, self._capacities, _INTS, True, _INTS[None])

    @cached_property
    def count_next_jobs(self) -> Callable[[Capacities | None, Ints, Ints, Ints, Ints], None]:
        return bound(kernels.count_next_jobs, self._state, self._capacities, _INTS, *[_INTS[None]] * 3)

    @cached_property
    def step_place(self) -> Callable[[int, int, int], tuple[float, bool, int, bool]]:
        return bound(kernels.step_place, self._state, 0, 0, 0)

    @cached_property
    def step_vector(self) -> Callable[[int, int, Ints, int, int, kernels.Results], int]:
        return bound(kernels.step_vector, self._state, 0, 0, _INTS, 0, 0, kernels.Results.blank(2))


def bound(kernel: Any, state: BatchState, *examples: object) -> Callable[..., Any]:
    """A kernel's machine code for further arguments of the examples' types, with `state` as its first.

    An ordinary call finds the type of each array first, which takes several times as long as a step.
    """
    return partial(kernel.compile(tuple(map(numba.typeof, (state, *examples)))), state)


def padded(array: NDArray[Any], size: int) -> NDArray[Any]:
    """A copy whose last axis is at least that long."""
    longer = np.zeros((*array.shape[:-1], max(size, array.shape[-1])), array.dtype)
    longer[..., : array.shape[-1]] = array
    return longer
