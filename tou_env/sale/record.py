"""The episode record: one episode, complete enough to check by hand.

With a price table it has format 2, and with backfill format 3.
"""

import math
import os
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.blocks import blocks_within
from tou_env.pricing.file import backfill_to_dict, blocks_from_list, blocks_to_list
from tou_env.pricing.table import PriceTable
from tou_env.sale.allocation import NONE
from tou_env.sale.episode import Episode, Order
from tou_env.sale.lead import hasten_late
from tou_env.sale.optimum import Optimum
from tou_env.sale.play import RUNNING, sales, schedule_of
from tou_env.support import fields, limits
from tou_env.support.arrays import Floats, Table, table
from tou_env.support.errors import InputError, inside
from tou_env.support.files import PathLike, read_json, write_json

# −1 stands for null: no entry, or nothing bought.
ARRIVAL = np.dtype([("job", "i8"), ("entry", "i8"), ("start", "i8"), ("length", "i8"), ("paid", "f8")])
_ARRIVAL_KEYS = ("job", "entry", "start", "length", "paid")
_KEYS = ("market", "mechanism", "adversary", "epsilon", "episode", "prices", "blocks", "arrivals", "welfare", "optimum")
_OPTIONAL_KEYS = ("own_length", "moving", "optimum_proven", "lead")


@dataclass(frozen=True, eq=False)
class Record:
    """The fields of the file."""

    market: Market  # with any repeats written out
    mechanism: str
    adversary: str
    epsilon: float
    episode: int
    prices: Floats  # (slots,) the opening ones, if they move
    blocks: Table | None
    arrivals: Table  # (jobs drawn,) of ARRIVAL
    welfare: float
    optimum: float
    own_length: bool = False
    moving: bool = False
    optimum_proven: bool = True
    lead: int | None = None  # the one that the order kept
    table: PriceTable | None = None
    schedule: Table | None = None  # of RUNNING. Only backfill has one; `arrivals` then holds the slots as booked
    cost: Floats | None = None  # (slots,) as backfill knew it

    @property
    def replays_exactly(self) -> bool:
        """Whether it holds all that set its prices. Running a policy's code is something that a file must never do."""
        return self.table is not None or not self.moving

    @property
    def occasion(self) -> str:
        """The real day that was played, or else the episode's number."""
        day = self.market.stated("day")
        return day if isinstance(day, str) else f"episode {self.episode}"

    def save(self, path: PathLike) -> None:
        """Write the file. The optional keys are written only where they differ from their defaults."""
        arrivals = [
            {key: None if cell < 0 and key != "paid" else cell for key, cell in zip(_ARRIVAL_KEYS, line, strict=True)}
            for line in self.arrivals.tolist()
        ]
        document = {"format": 1 if self.table is None else 2} | {key: getattr(self, key) for key in _KEYS}
        document |= {"market": self.market.to_dict(), "prices": self.prices.tolist()}
        document |= {"blocks": blocks_to_list(self.blocks), "arrivals": arrivals}
        for key in _OPTIONAL_KEYS:
            if getattr(self, key) != getattr(Record, key):
                document[key] = getattr(self, key)
        if self.table is not None:
            document["table"] = self.table.to_dict()
        if self.schedule is not None:
            document |= {"format": 3} | backfill_to_dict(self.cost)
            for arrival, slot in self.schedule.tolist():
                arrivals[arrival].setdefault("slots", []).append(slot)
        write_json(path, document)


def record_path(folder: PathLike, mechanism: str, adversary: str, number: int) -> Path:
    """A file name that is safe on any system, and differs whenever the names do."""

    def safe(name: str) -> str:
        plain = re.sub(r"[^a-z0-9-]+", "-", name.lower()).strip("-")[-60:]
        return plain if plain == name else f"{plain}.{zlib.crc32(os.fsencode(name)):08x}"

    return Path(folder) / f"{safe(mechanism)}_{safe(adversary)}_{number:04}.json"


def list_arrivals(episode: Episode, order: Order) -> Table:
    """Each job of the order, with what it bought."""
    row, option, paid = np.array(list(sales(episode, order)), dtype=np.float64).reshape(-1, 3).T
    rows, bought = episode.rows[row.astype(np.int64)], option != NONE
    arrivals = table(ARRIVAL, len(rows), job=rows["job"], entry=rows["entry"], start=-1, length=-1, paid=paid)
    resources = episode.menu.resources[episode.options["resource"][option[bought].astype(np.int64)]]
    arrivals["start"][bought] = resources["start"]
    arrivals["length"][bought] = resources["length"] * rows["span"][bought]
    return arrivals


def _all_arrivals(episode: Episode, order: Order) -> Table:
    """The order's arrivals, and the jobs without any option, which change nothing wherever they stand.

    Those stand where they really came if the order is a real day's own, and otherwise as late as the lead allows.
    """
    played = list_arrivals(episode, order)
    if episode.logged is not None:
        cohorts = episode.menu.cohorts[episode.logged]
        real, has_options = _unserved(cohorts), cohorts["end_option"] > cohorts["first_option"]
        if all(np.array_equal(real[key][has_options], played[key]) for key in ("job", "entry")):
            real[has_options] = played
            return real
    idle = np.repeat(episode.drawn[~episode.has_options], episode.counts[~episode.has_options])
    arrivals = np.concatenate([played, _unserved(idle)])
    return arrivals[hasten_late(episode.market.start[arrivals["job"]], episode.lead)]


def _unserved(cohorts: Table) -> Table:
    return table(ARRIVAL, len(cohorts), job=cohorts["job"], entry=cohorts["entry"], start=-1, length=-1)


def make_record(
    episode: Episode, order: Order, optimum: Optimum, *, adversary: str, epsilon: float, number: int
) -> Record:
    """Play the order and write down what happens."""
    market, prices = episode.market, episode.menu.prices
    arrivals = _all_arrivals(episode, order)
    return Record(
        market=market,
        mechanism=prices.name,
        adversary=adversary,
        epsilon=epsilon,
        episode=number,
        prices=np.resize(prices.per_slot, market.slots),
        blocks=None if prices.blocks is None else blocks_within(prices.blocks, market.slots),
        arrivals=arrivals,
        welfare=float(market.value[arrivals["job"][arrivals["start"] >= 0]].sum()),
        optimum=optimum.value,
        own_length=prices.own_length,
        moving=prices.growth > 0 or prices.may_fall,
        optimum_proven=optimum.proven,
        lead=episode.lead,
        table=prices.table,
        schedule=list_schedule(episode, order, arrivals) if prices.backfill else None,
        cost=None if prices.cost is None or not prices.backfill else np.resize(prices.cost, market.slots),
    )


def list_schedule(episode: Episode, order: Order, arrivals: Table) -> Table:
    """`schedule_of` the order, with each job numbered as in `arrivals`, which also lists those without options."""
    schedule = schedule_of(episode, order)
    _, booking = np.unique(schedule["arrival"], return_inverse=True)
    schedule["arrival"] = np.flatnonzero(arrivals["start"] >= 0)[booking]
    return schedule


def load_record(path: PathLike) -> Record:
    """Read a record. `replay` checks whether what it says is true."""
    with inside(path):
        document = fields.document(
            read_json(path), "record", _KEYS, [*_OPTIONAL_KEYS, "table", "backfill", "cost"], newest=3
        )
        with inside("market"):
            market = Market.from_dict(document["market"]).unrolled
        prices = fields.prices(document["prices"])
        if len(prices) != market.slots:
            raise InputError(f"prices has {len(prices)} entries, but the market has {market.slots} slots")
        mechanism = fields.text(document["mechanism"], "mechanism")
        arrivals = _arrivals(document["arrivals"], market)
        backfill = fields.flag(document.get("backfill", False), "backfill")
        return Record(
            market=market,
            mechanism=mechanism,
            adversary=fields.text(document["adversary"], "adversary"),
            epsilon=fields.epsilon(document["epsilon"]),
            episode=fields.whole(document["episode"], "episode"),
            prices=prices,
            blocks=blocks_from_list(document["blocks"]),
            arrivals=arrivals,
            welfare=fields.number(document["welfare"], "welfare"),
            optimum=fields.number(document["optimum"], "optimum"),
            own_length=fields.flag(document.get("own_length", mechanism == "block-own-length"), "own_length"),
            moving=fields.flag(document.get("moving", False), "moving"),
            optimum_proven=fields.flag(document.get("optimum_proven", True), "optimum_proven"),
            lead=None if document.get("lead") is None else fields.whole(document["lead"], "lead"),
            table=None if document.get("table") is None else PriceTable.from_dict(document["table"]),
            schedule=_schedule(document["arrivals"], market) if backfill else None,
            cost=None if document.get("cost") is None else fields.prices(document["cost"], "cost[{}]"),
        )


def _schedule(arrivals: list[dict[str, object]], market: Market) -> Table:
    lines = [
        (index, slot)
        for index, arrival in enumerate(arrivals)
        for slot in fields.wholes(arrival.get("slots", []), f"arrivals[{index}].slots[{{}}]", 0, market.slots - 1)
    ]
    return np.array(sorted(lines), RUNNING)


def _arrivals(node: object, market: Market) -> Table:
    listed = fields.items(node, "arrivals")
    limits.within(len(listed), limits.EXPECTED_JOBS, "arrivals", "record a smaller market")
    lines = []
    for index, arrival in enumerate(listed):
        place = f"arrivals[{index}]"
        fields.keys(arrival, place, _ARRIVAL_KEYS, ["slots"])
        job = fields.whole(arrival["job"], f"{place}.job", 0, len(market.start) - 1)
        window = (int(market.start[job]), int(market.deadline[job] - market.length[job] + 1))
        ranges = {"entry": window, "start": window, "length": (int(market.length[job]), market.slots)}
        slots = [-1 if arrival[k] is None else fields.whole(arrival[k], f"{place}.{k}", *ranges[k]) for k in ranges]
        if (slots[1] < 0) != (slots[2] < 0) or slots[1] + slots[2] > market.slots:
            raise InputError(f"{place}: start and length must both be null, or name slots of the market")
        paid = 0.0 if arrival["paid"] is None else fields.number(arrival["paid"], f"{place}.paid", low=-math.inf)
        lines.append((job, *slots, paid))
    return np.array(lines, ARRIVAL)
