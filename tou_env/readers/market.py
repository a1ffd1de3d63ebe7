"""The one door through which a user's idea of a market becomes a Market."""

import os
import re
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, Union

import numpy as np

from tou_env.market.builtin import BUILT_IN
from tou_env.market.market import Market
from tou_env.support import fields, limits
from tou_env.support.errors import InputError, inside, shown, suggest
from tou_env.support.files import PathLike, decode, parse_json, read_bytes, text_stream

if TYPE_CHECKING:
    import pandas

MarketLike: TypeAlias = Union[PathLike, Mapping[str, object], "pandas.DataFrame", Market]
"""A built-in name, a market file or a table of jobs; a dict in the file's form; a DataFrame of jobs; or a Market."""

_PLAIN_RECORD = re.compile(r"\{[^{}\[\]]*\}[ \t]*\n\s*\{")  # the first of many lines of JSON


def load_market(market: MarketLike, *, capacity: int | None = None) -> Market:
    """A market from a built-in name, a path, a dict in the file's form, a DataFrame of jobs, or a `Market`.

    Args:
        market: The built-in names are `toy`, `day`, `day-mixed` and `ev-garage`. A path leads to a market file, or
            to a table with one row for each job type.
        capacity: Sets every slot's capacity, and leaves demand as it is. A table of jobs needs it.

    Returns:
        The checked market. A `Market` given without a capacity comes back as it is.

    Raises:
        InputError: With the file, the place in it and the cause, if this is no valid market.

    Example:
        >>> load_market("toy")
        <Market 'toy': 2 slots, 3 job types, load 0.75>
        >>> job = {"start": 0, "deadline": 1, "length": 1, "value": 5.0, "probability": 0.5}
        >>> load_market({"format": 1, "capacity": [1, 1], "jobs": [job]}, capacity=4).capacity.tolist()
        [4, 4]
    """
    if capacity is None:
        return _load(market, None)
    capacity = fields.whole(capacity, "capacity", 1, limits.CAPACITY)
    loaded = _load(market, capacity)
    return replace(loaded, capacity=np.full(loaded.slots, capacity))


def _load(market: MarketLike, capacity: int | None) -> Market:
    if isinstance(market, Market):
        return market
    if isinstance(market, Mapping):
        return Market.from_dict(market)
    if "pandas" in sys.modules and isinstance(market, sys.modules["pandas"].DataFrame):
        return _job_table(market, "jobs", capacity)
    if not isinstance(market, str | os.PathLike):
        raise InputError(f"a market is a built-in name, a path, a dict, a DataFrame or a Market, not {shown(market)}")
    if isinstance(market, str) and market in BUILT_IN:
        return BUILT_IN[market][1]()
    if not os.path.lexists(market):
        raise InputError(f"market '{market}' is neither a file nor built in; {suggest(str(market), BUILT_IN)}")
    with inside(market):
        path = Path(market)
        named_json = ".json" in map(str.lower, path.suffixes)
        data = read_bytes(path, limits.JSON_BYTES)
        head = text_stream(data).read(4096).lstrip()
        if (head.startswith("{") or named_json) and not (re.match(r"\[\s*\{", head) or _PLAIN_RECORD.match(head)):
            return Market.from_dict(parse_json(decode(data)))
        return _job_table(data, path.name.partition(".")[0] or "jobs", capacity)


def _job_table(source: "bytes | pandas.DataFrame", name: str, capacity: int | None) -> Market:
    from tou_env.readers.job_table import read_job_table  # pandas is slow to import, and only tables need it

    return read_job_table(source, name, capacity)
