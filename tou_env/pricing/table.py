"""The price table: prices that move with the clock and the room, in a form that compiled code reads."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tou_env.market.market import Market
from tou_env.support import fields, limits
from tou_env.support.arrays import Floats, Ints, frozen
from tou_env.support.errors import InputError

_SHAPE = "a list for each slot, holding a list for each number of slots ahead, holding a price for each level of room"


@dataclass(frozen=True, eq=False)
class PriceTable:
    """The price of one unit of a slot, from the slot, the slots until it begins, and the room left in it.

    Attributes:
        prices: (slots, aheads, levels). `prices[s, a]` holds when slot `s` begins `a` slots after the clock, and
            the last such line also further ahead. Its levels are evenly spaced from no room to the whole capacity:
            with `capacity + 1` of them, the level is the room. Between two levels the price changes by equal
            factors, or by equal amounts if they do not have one sign.
        capacity: (slots,) the units that each slot holds.
        slot_minutes: The length of a slot, if the market that it was made for states one.

    Example:
        >>> last_minute = PriceTable(np.array([[[4.0, 1.0], [8.0, 2.0]]] * 3), capacity=np.array([1, 1, 1]))
        >>> last_minute.opening.tolist()
        [1.0, 2.0, 2.0]
    """

    prices: Floats
    capacity: Ints
    slot_minutes: float | None = None

    def __post_init__(self) -> None:
        capacity = fields.wholes(self.capacity, "table.capacity[{}]", 0, limits.CAPACITY)
        object.__setattr__(self, "capacity", frozen(capacity))
        object.__setattr__(self, "prices", frozen(_checked(self.prices, len(capacity))))
        if self.slot_minutes is not None:
            fields.positive(self.slot_minutes, "table.slot_minutes")

    @classmethod
    def exponential(cls, opening: Floats, growth: float, capacity: Ints) -> "PriceTable":
        """The table in which a slot that is a share z full costs `opening * exp(growth * z)`."""
        full = np.where(capacity > 0, opening * np.exp(growth), opening)
        return cls(np.column_stack([full, opening])[:, None], capacity)

    @property
    def watches_clock(self) -> bool:
        """Whether a price depends on the slots until its slot begins."""
        return self.prices.shape[1] > 1

    @property
    def opening(self) -> Floats:
        """(slots,) the prices at slot 0, before anything is sold."""
        slots, aheads, _ = self.prices.shape
        return self.prices[np.arange(slots), np.minimum(np.arange(slots), aheads - 1), -1]

    def check_made_for(self, market: Market) -> None:
        """Refuse a market with other slots or capacities."""
        minutes, remedy = market.stated("slot_minutes"), "make a table for this market, with 'tou prices --out'"
        if None not in (minutes, self.slot_minutes) and minutes != self.slot_minutes:
            made_for, has = f"slots of {self.slot_minutes:g} minutes", f"slots of {minutes} minutes"
        elif len(self.capacity) != market.slots:
            made_for, has = f"{len(self.capacity)} slots", str(market.slots)
        elif (other := np.flatnonzero(self.capacity != market.capacity)).size:
            made_for, has = f"a capacity of {self.capacity[other[0]]} in slot {other[0]}", market.capacity[other[0]]
        else:
            return
        raise InputError(f"its table was made for {made_for}, but market '{market.name}' has {has}; {remedy}")

    def to_dict(self) -> dict[str, Any]:
        """The table as prices files and records hold it."""
        return {"slot_minutes": self.slot_minutes, "capacity": self.capacity.tolist(), "prices": self.prices.tolist()}

    @classmethod
    def from_dict(cls, node: object) -> "PriceTable":
        """The checked table of a file."""
        return cls(**fields.keys(node, "table", ["capacity", "prices"], ["slot_minutes"]))


def _checked(given: Any, slots: int) -> Floats:
    if not isinstance(given, np.ndarray):  # numpy would make every entry as wide as the longest text among them
        _check_numbers(given, "table.prices", 3)
    try:
        prices = np.array(given)
    except ValueError:
        raise InputError(f"table.prices has lists of different lengths; give {_SHAPE}") from None
    if prices.ndim != 3 or len(prices) != slots or prices.size == 0:
        raise InputError(f"table.prices has the shape {prices.shape}, for {slots} slots; give {_SHAPE}")
    if prices.dtype.kind not in "iuf" or not (np.abs(prices) <= 1e300).all():
        for slot, ahead in np.ndindex(prices.shape[:2]):
            fields.prices(given[slot][ahead], f"table.prices[{slot}][{ahead}][{{}}]")
    return np.ascontiguousarray(prices, np.float64)


def _check_numbers(node: Any, place: str, depth: int) -> None:
    """Refuse text, and lists that are nested more than `depth` deep."""
    if isinstance(node, list | tuple) and depth > 0:
        limits.within(len(node), limits.BLOCKS, f"{place}: entries", "use longer slots")
        if not set(map(type, node)) <= {int, float}:
            for index, item in enumerate(node):
                _check_numbers(item, f"{place}[{index}]", depth - 1)
    elif not isinstance(node, np.ndarray):
        fields.number(node, place, low=-np.inf)
