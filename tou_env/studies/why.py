"""Why an episode lost what it did: who went without, what stood idle, and who had taken the room."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tou_env.market.units import Units
from tou_env.sale.backfill import Backfill
from tou_env.sale.optimum import Optimum
from tou_env.sale.play import sales
from tou_env.sale.record import Record
from tou_env.sale.replay import restored
from tou_env.support.arrays import Ints, Marks, ragged
from tou_env.support.wording import counted, listed

_EXPLAINED = 3  # job types that found no room
_SPANS_NAMED = 3


class Crowding(NamedTuple):
    """Who had the room when the first job of a type was turned away."""

    job: int
    arrival: int  # that job's place in the record
    slots: Ints  # those of its window that had no room for it; with blocks, the slots of the blocks that it could use
    holders: Ints  # the earlier arrivals that held those slots
    pushed: Ints  # those of the holders that had not got their first choice


@dataclass(frozen=True, eq=False)
class Why:
    """What was lost in a recorded episode.

    Attributes:
        record: The episode.
        priced_out: (job types,) the jobs that did not try to buy, or that found room only at a price above their value.
        turned_away: (job types,) the jobs that tried to buy, and found no room that they could afford.
        idle: The units that did no work, summed over the slots.
        idle_in_optimum: The same in the best schedule.
        crowdings: One for each of the most valuable job types that were turned away.
    """

    record: Record
    priced_out: Ints
    turned_away: Ints
    idle: int
    idle_in_optimum: int
    crowdings: list[Crowding]

    @classmethod
    def of(cls, record: Record, optimum: Optimum) -> "Why":
        """Go through the record's arrivals."""
        market, job = record.market, record.arrivals["job"]
        served, away = record.arrivals["start"] >= 0, _turned_away(record)
        priced_out, turned_away = (
            np.bincount(job[which], minlength=len(market.start)) for which in (~served & ~away, away)
        )
        work, supply = market.length * market.width, int(market.capacity.sum())
        planned = int(optimum.schedule["count"] @ work[optimum.schedule["job"]])
        dearest = np.argsort(-market.value * (turned_away > 0) - (turned_away > 0), kind="stable")
        firsts = [int(np.argmax(away & (job == each))) for each in dearest[:_EXPLAINED] if turned_away[each]]
        crowdings = [_crowding(record, arrival) for arrival in firsts]
        return cls(record, priced_out, turned_away, supply - int(work[job[served]].sum()), supply - planned, crowdings)

    def to_dict(self) -> dict[str, Any]:
        """As `tou replay --json` holds it."""
        value, fates = self.record.market.value, {"priced_out": self.priced_out, "turned_away": self.turned_away}
        document = {fate: {"jobs": int(jobs.sum()), "value": float(jobs @ value)} for fate, jobs in fates.items()}
        crowdings = [
            {key: np.asarray(part).tolist() for key, part in each._asdict().items()} for each in self.crowdings
        ]
        return document | {"idle": self.idle, "idle_in_optimum": self.idle_in_optimum, "no_room": crowdings}

    def sentences(self) -> list[str]:
        """For people: first the totals, and then one paragraph for each crowding."""
        market = self.record.market
        supply = max(1, int(market.capacity.sum()))
        priced_out, turned_away = (
            f"{counted(jobs.sum(), 'job')} worth {jobs @ market.value:,.6g} in all" if jobs.any() else "nobody"
            for jobs in (self.priced_out, self.turned_away)
        )
        return [
            f"Priced out: {priced_out}.",
            f"Turned away for lack of room: {turned_away}.",
            f"Left idle: {self.idle:,} units over all slots, or {self.idle / supply:.0%} of the capacity. "
            f"The best schedule leaves {self.idle_in_optimum / supply:.0%} idle.",
            *map(self._crowding_in_words, self.crowdings),
        ]

    def _crowding_in_words(self, crowding: Crowding) -> str:
        record, job = self.record, crowding.job
        market, units, number = record.market, Units.of(record.market), int(self.turned_away[job])
        shape = f"{units.span(market.start[job], market.deadline[job])}, length {units.duration(market.length[job])}"
        if market.has_widths:
            shape += f", width {market.width[job]:,}"
        value = f"{market.value[job]:,.4g}{' each' * (number > 1)}"
        lost = f"{counted(number, 'job')} worth {value} ({shape}) found no room."
        if not len(crowding.holders):
            return f"{lost} {'The window lacks the capacity' if record.blocks is None else 'No block for sale fits'}."
        holders, values = len(crowding.holders), market.value[record.arrivals["job"][crowding.holders]]
        low, high = f"{values.min():,.4g}", f"{values.max():,.4g}"
        worth = f"{low}{' each' * (holders > 1)}" if low == high else f"{low} to {high}"
        where = _spans(crowding.slots, units)
        where = where if record.blocks is None else f"the blocks in {where}"
        first = "the first" if number > 1 else "it"
        held = f"When {first} came, {counted(holders, 'job')} worth {worth} had taken {where}."
        if not (pushed := len(crowding.pushed)):
            return f"{lost} {held} That was {'their' if holders > 1 else 'its'} first choice."
        choice = f"{'their' if pushed > 1 else 'its'} first choice{' at the opening prices' if record.moving else ''}"
        return f"{lost} {held} {pushed:,}{' of them' * (holders > 1)} had been pushed there from {choice}."


def _spans(slots: Ints, units: Units) -> str:
    runs = np.split(slots, np.flatnonzero(np.diff(slots) > 1) + 1)
    named = [units.span(run[0], run[-1]) for run in runs[:_SPANS_NAMED]] + ["more"] * (len(runs) > _SPANS_NAMED)
    return listed(named, "and")


def _work(record: Record) -> tuple[Ints, Ints]:
    """For each slot of work that was booked, in the order of sale: its arrival, and its slot."""
    arrivals = record.arrivals
    owner, offset = ragged(np.where(arrivals["start"] >= 0, record.market.length[arrivals["job"]], 0))
    return owner, arrivals["start"][owner] + offset


def _backfilled(record: Record) -> Iterator[tuple[int, Ints]]:
    """For each arrival that could buy, where the `_work` stands just after it. Later arrivals' entries mean nothing."""
    episode, order, ordered = restored(record)
    seller = Backfill.of(episode.menu, len(order.rows))
    for arrival, _ in zip(np.flatnonzero(ordered).tolist(), sales(episode, order, seller), strict=False):
        yield arrival, seller.slots


def _turned_away(record: Record) -> Marks:
    """(arrivals,) who tried to buy and found no room. Where prices move, a job that fits but leaves is priced out."""
    market, arrivals = record.market, record.arrivals
    away = (arrivals["entry"] >= 0) & (arrivals["start"] < 0)
    if not record.moving:
        return away
    owner, booked = _work(record)
    width, sold = market.width[arrivals["job"][owner]], np.searchsorted(owner, np.arange(len(arrivals)))
    room, counted = market.capacity.astype(float), 0
    states = ((arrival, booked) for arrival in range(len(away))) if record.schedule is None else _backfilled(record)
    for arrival, slots in (state for state in states if away[state[0]]):
        if record.schedule is not None:  # earlier work may have moved
            room, counted = market.capacity.astype(float), 0
        room -= np.bincount(slots[counted : sold[arrival]], width[counted : sold[arrival]], market.slots)
        job, counted = arrivals["job"][arrival], sold[arrival]
        fits = room[market.start[job] : market.deadline[job] + 1] >= market.width[job]
        away[arrival] = np.convolve(fits, np.ones(market.length[job]), "valid").max() < market.length[job]
    return away


def _crowding(record: Record, arrival: int) -> Crowding:
    market, arrivals = record.market, record.arrivals
    job = int(arrivals["job"][arrival])
    owner, slot = _work(record)
    if record.schedule is not None:
        slot = next((slots for each, slots in _backfilled(record) if each >= arrival), slot)
    earlier = int(np.searchsorted(owner, arrival))
    owner, slot = owner[:earlier], slot[:earlier]
    if record.blocks is None:
        room = market.capacity - np.bincount(slot, market.width[arrivals["job"][owner]], market.slots)
        in_the_way = (room[slot] < market.width[job]) & (slot >= market.start[job]) & (slot <= market.deadline[job])
    else:
        start, length = arrivals["start"][owner], arrivals["length"][owner]
        in_the_way = (start >= market.start[job]) & (start <= market.last_start[job]) & (length >= market.length[job])
    holders = np.unique(owner[in_the_way])
    bought = arrivals[holders]
    pushed = (bought["start"] != bought["entry"]) | (bought["length"] != market.length[bought["job"]])
    return Crowding(job, arrival, np.unique(slot[in_the_way]), holders, holders[pushed])
