"""`tou_env.BookingSystem`: selling to real jobs, one at a time, by the rule of sale that a backtest plays."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tou_env.pricing.mechanism import MechanismLike, set_prices
from tou_env.readers.market import MarketLike, load_market
from tou_env.sale.allocation import NONE
from tou_env.sale.backfill import Backfill
from tou_env.sale.make_menu import build_menu
from tou_env.sale.menu import COHORT, Menu
from tou_env.sale.play import admit_one
from tou_env.sale.stock import prices_by_deadline, take
from tou_env.studies.backtest.episodes import extend_assignment
from tou_env.support import fields, limits
from tou_env.support.arrays import Ints, Table, table
from tou_env.support.errors import InputError, shown

_LAST_SLOT = 2**30


@dataclass(frozen=True)
class Offer:
    """What a job can book. It holds nothing until it is booked.

    Attributes:
        price: For all of the job's slots, in the market's money.
        start: The slot in which it would start. Under backfill it may run earlier, and with pauses.
        window: The first and the last slot that the job may use.
        length: The slots that it needs.
        width: The units that it takes in each of them.
    """

    price: float
    start: int
    window: tuple[int, int]
    length: int
    width: int
    _first_choice: int = field(repr=False)


@dataclass(eq=False)
class Booking:
    """A job that was sold its slots.

    Attributes:
        number: Bookings count from 0.
        offer: What it booked.
        price: What it pays. Only leaving early changes that.
        slots: The slots in which it has run or will run, as things stand.
    """

    number: int
    offer: Offer
    price: float
    slots: list[int]
    _by_deadline: list[float] = field(default_factory=list, repr=False)  # under backfill, the price of leaving early

    @property
    def start(self) -> int:
        """The slot that it booked to start in."""
        return self.offer.start


class BookingSystem:
    """Quotes and books jobs as they come, with no need to know what they are worth.

    Slots count from midnight of the first day, and on across later midnights: with slots of 30 minutes, slot 50
    begins at 01:00 on the second day. A weekly market begins on a Monday. The clock starts at 0, and never goes back.

    Args:
        market: Gives the slots and capacities: anything that `load_market` takes.
        mechanism: A prices file, such as `tou backtest --out` writes, or a policy's name. Blocks, and prices that
            Python code or a trained seller moves, are refused.
        epsilon: The share of capacity that the LP holds back, if the mechanism solves it.
        mechanism_options: Keywords for a mechanism whose signature names them.
        seed: It decides among equally cheap starts, where the prices leave that to chance.

    Example:
        >>> system = BookingSystem("day", "on-arrival")
        >>> offer = system.quote(start=18, deadline=33, length=6, now=18)
        >>> offer.start, offer.price
        (18, 0.0)
        >>> booking = system.book(offer)
        >>> system.running(19) == [booking], system.running(24)
        (True, [])
    """

    def __init__(
        self,
        market: MarketLike,
        mechanism: MechanismLike,
        *,
        epsilon: float = 0.05,
        mechanism_options: Mapping[str, object] | None = None,
        seed: int = 0,
    ) -> None:
        forecast = load_market(market)
        self._prices = prices = set_prices(forecast, mechanism, epsilon, mechanism_options)
        if prices.blocks is not None or prices.repricer is not None:
            fault = "sells blocks" if prices.blocks is not None else "runs code between arrivals"
            raise InputError(f"'{prices.name}' {fault}; a booking system needs fixed prices of slots, or a price table")
        self._market = replace(forecast, period=forecast.slots, repeats=1)
        self._seed, self._now = fields.whole(seed, "seed"), 0
        self._bookings: list[Booking] = []
        self._unfinished: list[Booking] = []

    def quote(
        self,
        start: int,
        deadline: int,
        length: int,
        now: int | None = None,
        *,
        width: int = 1,
        first_choice: int | None = None,
    ) -> Offer | None:
        """The cheapest start that has room for a job, and its price.

        Args:
            start: The first slot that the job may use. Slots before the clock are not for sale.
            deadline: The last slot that it may use.
            length: The slots that it needs.
            now: Moves the clock to this slot. By default the clock stays.
            width: The units that it takes in each slot.
            first_choice: Which of its cheapest starts it tries first. By default the mechanism decides.

        Returns:
            The offer, or None if there is no room.
        """
        start = fields.whole(start, "start", 0, _LAST_SLOT)
        length, width = (
            fields.whole(length, "length", 1, limits.SLOTS),
            fields.whole(width, "width", 1, limits.CAPACITY),
        )
        deadline = fields.whole(deadline, "deadline", 0, start + limits.SLOTS // 2)
        if deadline - start + 1 < length:
            raise InputError(f"length {length} does not fit from start {start} to deadline {deadline}")
        if now is not None:
            self._move_clock(fields.whole(now, "now (the clock never goes back)", self._now, _LAST_SLOT))
        start = max(start, self._now)
        if deadline - start + 1 < length:
            return None
        menu, stock, origin = self._sale(start, deadline, length, width)
        choices = (origin + menu.cohorts["entry"]).tolist()
        if first_choice is None:
            rng = np.random.default_rng([self._seed, len(self._bookings), start, deadline, length])
            first_choice = int(rng.choice(choices, p=menu.cohorts["share"] / menu.cohorts["share"].sum()))
        row = int(np.argmin(np.abs(np.array(choices) - fields.whole(first_choice, "first_choice"))))
        option, price = admit_one(menu.cohorts, row, menu.options, stock, menu.table, self._now - origin)
        if option == NONE:
            return None
        return Offer(
            price, origin + int(menu.options["resource"][option]), (start, deadline), length, width, choices[row]
        )

    def book(self, offer: Offer) -> Booking:
        """Sell an offer. It is refused if a later sale, or the clock, has changed its price or its start.

        Args:
            offer: From `quote`.

        Returns:
            The booking.
        """
        if not isinstance(offer, Offer):
            raise InputError(f"book takes an offer from quote, not {shown(offer)}")
        fresh = self.quote(*offer.window, offer.length, width=offer.width, first_choice=offer._first_choice)
        if fresh is None or (fresh.price, fresh.start) != (offer.price, offer.start):
            raise InputError("the offer has changed since it was quoted; ask for a new quote")
        booking = Booking(len(self._bookings), fresh, fresh.price, list(range(fresh.start, fresh.start + fresh.length)))
        if self._prices.backfill:
            booking._by_deadline = self._by_deadline(fresh)
        self._bookings.append(booking)
        self._unfinished.append(booking)
        return booking

    def running(self, slot: int) -> list[Booking]:
        """Move the clock on to a slot, and give the bookings that get their units in it.

        Under backfill, those include the jobs that take its idle units. A job that books during the slot may still
        get such a unit, so ask again after a booking.

        Args:
            slot: Any slot. For one that has passed, the clock stays.

        Returns:
            The bookings, in the order in which they were made.
        """
        if fields.whole(slot, "slot", 0, _LAST_SLOT) < self._now:
            return [booking for booking in self._bookings if slot in booking.slots]
        self._move_clock(int(slot))
        planned = self._backfilled(self._now + 1)
        return [booking for booking, slots in zip(self._unfinished, planned, strict=True) if slot in slots]

    def leave(self, booking: Booking, last_slot: int) -> float:
        """A job leaves before its deadline, and its later slots are freed. The clock moves on to its last slot.

        Under backfill it pays what it would have been quoted for the window that it really had, in proportion to the
        work that it got, but never less than it booked. So a job gains nothing by naming a later deadline.

        Args:
            booking: From `book`.
            last_slot: The last slot in which the job was there.

        Returns:
            What the job pays, which is now its `price`.
        """
        if not isinstance(booking, Booking) or self._bookings[booking.number : booking.number + 1] != [booking]:
            raise InputError(f"leave takes one of this system's bookings, not {shown(booking)}")
        last_slot = fields.whole(last_slot, "last_slot", 0, _LAST_SLOT)
        self._move_clock(max(self._now, last_slot))
        planned = dict(zip(self._unfinished, self._backfilled(last_slot + 1), strict=True)).get(booking, booking.slots)
        booking.slots = [slot for slot in planned if slot <= last_slot]
        self._unfinished = [each for each in self._unfinished if each.slots and each.slots[-1] >= self._now]
        if 0 <= (stayed := last_slot - booking.offer.window[0]) < len(booking._by_deadline):
            due = booking._by_deadline[stayed] * len(booking.slots) / booking.offer.length
            booking.price = max(booking.price, due)
        return booking.price

    def _sale(self, start: int, deadline: int, length: int, width: int) -> tuple[Menu, Table, int]:
        """The menu of one job that can pay any price, what is left to sell, and the slot from which both count."""
        origin = start - start % self._market.slots
        job = {"start": start - origin, "deadline": deadline - origin, "length": length, "width": width}
        columns = {key: np.array([cell]) for key, cell in (job | {"value": limits.VALUE, "count": 1}).items()}
        market = replace(self._market, probability=np.ones(1), **columns)  # type: ignore[arg-type]
        menu = build_menu(market, extend_assignment(self._prices, market))
        stock, taken = menu.resources.copy(), Counter[int]()
        for booking in self._unfinished:
            taken.update(dict.fromkeys(booking.slots, booking.offer.width))
        for slot, units in taken.items():
            if start <= slot <= deadline:
                take(stock, slot - origin, 1, units)
        return menu, stock, origin

    def _by_deadline(self, offer: Offer) -> list[float]:
        menu, stock, origin = self._sale(*offer.window, offer.length, offer.width)
        market, (start, deadline) = self._market, offer.window
        most_worth = (market.value / (market.length * market.width)).max(initial=0) * offer.length * offer.width
        job = start - origin, deadline - origin, offer.length, offer.width
        return list(prices_by_deadline(stock, menu.table, self._now - origin, *job, most_worth).tolist())

    def _move_clock(self, now: int) -> None:
        for booking, slots in zip(self._unfinished, self._backfilled(now), strict=True):
            booking.slots = slots
        self._unfinished = [booking for booking in self._unfinished if booking.slots[-1] >= now]
        self._now = now

    def _backfilled(self, until: int) -> list[list[int]]:
        """Each unfinished booking's slots, once the clock has left the slots before `until`."""
        bookings, now = self._unfinished, self._now
        if not self._prices.backfill or not bookings or until <= now:
            return [booking.slots for booking in bookings]
        # The seller is given only the work that is still to do.
        ahead: list[Ints] = [np.array([slot for slot in booking.slots if slot >= now]) for booking in bookings]
        last = max(booking.slots[-1] for booking in bookings)
        menu, stock, origin = self._sale(now, last, max(map(len, ahead)), 1)
        starts, widths = zip(*((max(each.offer.window[0], now), each.offer.width) for each in bookings), strict=True)
        rows = table(COHORT, len(ahead), start=np.array(starts) - origin, length=list(map(len, ahead)), width=widths)
        seller = Backfill.of(menu, len(rows))
        for row, slots in enumerate(ahead):
            seller.after_sale(rows, row, int(slots[-1]) + 1 - len(slots) - origin, 1)
        seller.slots[: rows["length"].sum()] = np.concatenate(ahead) - origin
        seller.clock_moves(stock, menu.table, now - origin, min(until, last) - origin)
        return [
            [slot for slot in booking.slots if slot < now] + (origin + seller.slots_of(row)).tolist()
            for row, booking in enumerate(bookings)
        ]
