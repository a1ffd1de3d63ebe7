"""The prices file. Duals are not unique, so it keeps the assignment and the blocks beside the prices.

It has format 1 unless it needs what format 2 added: a price table, `earliest`, or widths in the assignment.
With backfill it has format 3.
"""

from typing import Any

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.prices import BLOCK, JOB_TYPE, Assignment, Prices
from tou_env.pricing.solvers.packing import merge_types
from tou_env.pricing.table import PriceTable
from tou_env.support import fields, limits
from tou_env.support.arrays import Floats, Table, table
from tou_env.support.errors import InputError
from tou_env.support.files import PathLike, write_json

_TYPE_KEYS = ("start", "deadline", "length", "value")
_BLOCK_KEYS = ("start", "length", "capacity")


def blocks_to_list(blocks: Table | None) -> list[dict[str, int]] | None:
    """Blocks as files hold them."""
    return None if blocks is None else [dict(zip(_BLOCK_KEYS, block, strict=True)) for block in blocks.tolist()]


def blocks_from_list(node: object) -> Table | None:
    """The checked blocks of a file, sorted by start and length."""
    if node is None:
        return None
    rows = [fields.keys(row, f"blocks[{i}]", _BLOCK_KEYS) for i, row in enumerate(fields.items(node, "blocks"))]
    ranges = {"start": (0, limits.SLOTS), "length": (1, limits.SLOTS), "capacity": (0, limits.CAPACITY)}
    columns = {key: fields.wholes([row[key] for row in rows], f"blocks[{{}}].{key}", *ranges[key]) for key in ranges}
    blocks = np.sort(table(BLOCK, len(rows), **columns), order=["start", "length"])
    like_the_last = (np.diff(blocks["start"]) == 0) & (np.diff(blocks["length"]) == 0)
    for twin in blocks[1:][like_the_last][:1]:
        raise InputError(f"blocks: start {twin['start']} with length {twin['length']} stands twice; keep one")
    return blocks


def backfill_to_dict(cost: Floats | None) -> dict[str, Any]:
    """What backfill adds to a prices file or a record."""
    return {"backfill": True, "cost": None if cost is None else cost.tolist()}


def prices_to_dict(prices: Prices) -> dict[str, Any]:
    """Prices in the file's form."""
    assignment: list[dict[str, Any]] | None = None
    has_widths = False
    if (known := prices.assignment) is not None:
        has_widths = bool((known.types["width"] > 1).any())
        keys = [*_TYPE_KEYS, "width"] if has_widths else [*_TYPE_KEYS]
        assignment = [dict(zip(keys, row, strict=True), entries=[]) for row in known.types[keys].tolist()]
        for type_, start, share in zip(known.type.tolist(), known.start.tolist(), known.share.tolist(), strict=True):
            assignment[type_]["entries"].append([start, share])
    added: dict[str, Any] = {"earliest": True} if prices.earliest else {}
    if prices.table is not None:
        added["table"] = prices.table.to_dict()
    if prices.backfill:
        added |= backfill_to_dict(prices.cost)
    return {
        "format": 3 if prices.backfill else 2 if added or has_widths else 1,
        "lp_value": prices.lp_value,
        "prices": prices.per_slot.tolist(),
        "own_length": prices.own_length,
        "blocks": blocks_to_list(prices.blocks),
        "assignment": assignment,
        **added,
    }


def save_prices(path: PathLike, prices: Prices, source: object = None) -> None:
    """Write fixed prices or a price table, with `source` saying how they were chosen."""
    if prices.growth > 0 or prices.repricer is not None:
        raise InputError(f"mechanism '{prices.name}' moves its prices, so a prices file cannot hold it")
    write_json(path, {"format": 1, "source": source} | prices_to_dict(prices))


def prices_from_dict(node: object) -> Prices:
    """The checked prices that a document in the file's form describes."""
    optional = ["source", "lp_value", "own_length", "blocks", "assignment", "earliest", "table", "backfill", "cost"]
    document = fields.document(node, "prices file", ["prices"], optional, newest=3)
    lp_value, assignment = document.get("lp_value"), document.get("assignment")
    return Prices(
        per_slot=fields.prices(document["prices"]),
        lp_value=None if lp_value is None else fields.number(lp_value, "lp_value"),
        assignment=None if assignment is None else _assignment(assignment),
        blocks=blocks_from_list(document.get("blocks")),
        own_length=fields.flag(document.get("own_length", False), "own_length"),
        table=None if document.get("table") is None else PriceTable.from_dict(document["table"]),
        earliest=fields.flag(document.get("earliest", False), "earliest"),
        backfill=fields.flag(document.get("backfill", False), "backfill"),
        cost=document.get("cost"),
    )


def _assignment(node: object) -> Assignment:
    rows = fields.items(node, "assignment")
    limits.within(len(rows), limits.JOB_TYPES, "assignment: job types", "use fewer")
    types, entries = np.zeros(len(rows), JOB_TYPE), []
    for index, row in enumerate(rows):
        place = f"assignment[{index}]"
        fields.keys(row, place, [*_TYPE_KEYS, "entries"], ["width"])
        first, deadline, length = (fields.whole(row[key], f"{place}.{key}", 0, limits.SLOTS) for key in _TYPE_KEYS[:3])
        width = fields.whole(row.get("width", 1), f"{place}.width", 1, limits.CAPACITY)
        types[index] = first, deadline, length, fields.number(row["value"], f"{place}.value"), width
        shares = _shares(row["entries"], f"{place}.entries", first, deadline - length + 1)
        entries += [(index, start, share) for start, share in shares.items() if share > 0]
    distinct, _, _ = merge_types(types, np.zeros(len(types)))
    if len(distinct) < len(types):
        raise InputError("assignment: a job type stands twice; keep one")
    type_, starts, share = np.array(entries, dtype=np.float64).reshape(-1, 3).T
    return Assignment(types, type_.astype(np.int64), starts.astype(np.int64), share)


def _shares(node: object, place: str, first_start: int, last_start: int) -> dict[int, float]:
    """One job type's checked entries, from start to share."""
    pairs, shares = fields.items(node, place), {}
    for position, pair in enumerate(pairs):
        where = f"{place}[{position}]"
        if len(fields.items(pair, where)) != 2:
            raise InputError(f"{where} must be a start and a share")
        start = fields.whole(pair[0], f"{where}: the start", first_start, last_start)
        shares[start] = fields.number(pair[1], f"{where}: the share", 0, 1)
    if len(shares) < len(pairs) or sum(shares.values()) > 1 + 1e-9:
        raise InputError(f"{place} must have different starts, and shares that add up to at most 1")
    return shares


def check_fits(prices: Prices, market: Market) -> None:
    """Refuse prices that were made for another number of slots."""
    if len(prices.per_slot) != market.slots:
        raise InputError(
            f"mechanism '{prices.name}' has {len(prices.per_slot)} prices, but market '{market.name}' has "
            f"{market.slots} slots; use prices made for the same slots"
        )
