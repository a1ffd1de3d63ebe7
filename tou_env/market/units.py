"""How a market's slots, lengths and amounts read to people: on the clock, and in kWh or processor hours.

Markets count slots of one unit. `Units.work_a_slot` is the one factor between that and an operator's own measure.
"""

import math
import re
from dataclasses import dataclass
from typing import TypeVar

from tou_env.market.market import Market
from tou_env.support.arrays import Floats
from tou_env.support.wording import counted

MINUTES_A_DAY = 1440
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_LONGEST_SLOT = 366 * MINUTES_A_DAY
_USUAL_CHARGER = 6.6  # kW

_Amount = TypeVar("_Amount", float, Floats)


@dataclass(frozen=True)
class Units:
    """The words for one market's axes and tables. Slot 0 begins at midnight, and in a weekly market on Monday.

    Example:
        >>> quarters = Units(slot_minutes=15)
        >>> quarters.span(30, 100), quarters.duration(6), quarters.rate(0.5)
        ('07:30 to 01:15 +1d', '1 h 30 min', 2.0)
    """

    slot_minutes: float | None = None  # None where slots are only numbers
    weekly: bool = False
    capacity: str = "units of capacity"  # what a slot's capacity counts
    size: float = 1.0  # of one unit of capacity, in `measure`
    measure: str = "units"  # or "kW", or "processors"

    @classmethod
    def of(cls, market: Market) -> "Units":
        """The units that the market's source states. A source is free JSON, so what makes no sense is passed over."""
        minutes = market.stated("slot_minutes")
        if isinstance(minutes, bool) or not isinstance(minutes, int | float) or not 1 <= minutes <= _LONGEST_SLOT:
            return cls()
        weekly = market.stated("period") == "week" or (market.period or 0) * minutes == 7 * MINUTES_A_DAY
        for measure, size in (("processors", market.stated("processors_per_unit")), ("kW", _kilowatts(market))):
            if isinstance(size, int | float) and 0 < size < math.inf:
                in_chargers = measure == "kW" and not market.stated("whole")
                counts = measure if size == 1 else f"units of {size:g} {measure}"
                return cls(minutes, weekly, "chargers" if in_chargers else counts, size, measure)
        return cls(minutes, weekly)

    @property
    def has_clock(self) -> bool:
        """Whether slots stand for times of day."""
        return self.slot_minutes is not None

    @property
    def is_charging(self) -> bool:
        """Whether the jobs are cars, and their work is energy."""
        return self.measure == "kW"

    @property
    def per(self) -> str:
        """What prices and values are given per."""
        return "hour" if self.has_clock else "slot"

    @property
    def job(self) -> str:
        """What an operator calls a job."""
        return "car" if self.is_charging else "job"

    @property
    def work(self) -> str:
        """What an operator measures work in."""
        return {"kW": "kWh", "processors": "processor hour"}.get(self.measure, self.per)

    @property
    def work_a_slot(self) -> float:
        """What one unit of capacity does in one slot, in `self.work`."""
        return self.size / self.rate(1.0)

    @property
    def slots_a_day(self) -> int | None:
        """How many slots make a day, if a whole number of them does."""
        if self.slot_minutes is None or MINUTES_A_DAY % self.slot_minutes:
            return None
        return round(MINUTES_A_DAY / self.slot_minutes)

    def worths(self, market: Market) -> Floats:
        """(job types,) what one of `self.work` is worth to each."""
        return market.value / (market.length * market.width) / self.work_a_slot

    def rate(self, per_slot: _Amount) -> _Amount:
        """An amount per slot, as an amount per `self.per`."""
        return per_slot if self.slot_minutes is None else per_slot * 60 / self.slot_minutes

    def time(self, slot: float) -> str:
        """When a slot begins: as 07:30, Tue 07:30 or 07:30 +1d. Without a clock, its number."""
        if self.slot_minutes is None:
            return f"{slot:g}"
        day, minutes = divmod(round(slot * self.slot_minutes), MINUTES_A_DAY)
        clock = f"{minutes // 60:02}:{minutes % 60:02}"
        if self.weekly:
            return f"{WEEKDAYS[day % 7]} {clock}"
        return f"{clock} +{day}d" if day else clock

    def span(self, first: int, last: int) -> str:
        """From the beginning of slot `first` to the end of slot `last`."""
        if not self.has_clock:
            return f"slot {first}" if first == last else f"slots {first} to {last}"
        end = self.time(last + 1)
        return f"{self.time(first)} to {'24:00' if end == '00:00 +1d' else end}"

    def duration(self, slots: int) -> str:
        """A length, as 1 h 30 min. Without a clock, its number of slots."""
        if self.slot_minutes is None:
            return str(slots)
        hours, minutes = divmod(round(slots * self.slot_minutes), 60)
        return " ".join([f"{hours:,} h"] * (hours > 0) + [f"{minutes} min"] * (minutes > 0 or hours == 0))

    def lead(self, slots: int) -> str:
        """A lead, which users give in slots, with what that is on the clock."""
        in_slots = counted(slots, "slot")
        return f"{in_slots} ({self.duration(slots)})" if self.has_clock and slots else in_slots


def _kilowatts(market: Market) -> object:
    """The power of one unit, or None. A charging market of an earlier release has it among its assumptions."""
    if market.stated("kw_per_unit") or market.stated("origin") != "tou import of a charging log":
        return market.stated("kw_per_unit")
    assumed = re.search(r"Work is the energy delivered at (\d+(?:\.\d+)?) kW", str(market.stated("assumptions")))
    return float(assumed[1]) if assumed else _USUAL_CHARGER
