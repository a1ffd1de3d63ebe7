"""The one door through which a user's idea of a market becomes a Market."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tou_env import fields, limits
from tou_env.errors import InputError, inside, shown, suggest
from tou_env.files import read_json
from tou_env.market.builtin import BUILT_IN
from tou_env.market.types import Market


def load_market(market: Any, *, capacity: int | None = None) -> Market:
    """A market from a built-in name, a path, a dict in the file's form, or a `Market`.

    `capacity` sets every slot's capacity and leaves demand as it is.
    """
    loaded = _load(market)
    if capacity is None:
        return loaded
    return replace(loaded, capacity=np.full(loaded.slots, fields.whole(capacity, "capacity", 1, limits.CAPACITY)))


def _load(market: Any) -> Market:
    if isinstance(market, Market):
        return market
    if isinstance(market, Mapping):
        return Market.from_dict(market)
    if not isinstance(market, str | os.PathLike):
        raise InputError(f"a market is a built-in name, a path, a dict or a Market, not {shown(market)}")
    if isinstance(market, str) and market in BUILT_IN:
        return BUILT_IN[market][1]()
    if not os.path.lexists(market):
        raise InputError(f"market '{market}' is neither a file nor built in; {suggest(str(market), BUILT_IN)}")
    with inside(market):
        return Market.from_dict(read_json(market))
