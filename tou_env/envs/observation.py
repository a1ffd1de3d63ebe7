"""The flat observation and the tables inside it. docs/environments.md says what each feature means."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from tou_env.market.market import Market
from tou_env.sale.menu import Menu
from tou_env.support.errors import InputError

OVERFLOW_CHANCE = 1e-9
_TILTS = np.geomspace(0.005, 20, 40)


def _features(*names: str) -> np.dtype[Any]:
    return np.dtype([(name, "f4") for name in names])


MARKET_FEATURES = _features("one_row", "one_slot_line", "one_slot", "one_job", "blocks", "own_length", "moving")
ROW_FEATURES = _features(
    "waiting", "value", "length", "start", "deadline", "entry", "next_start", "next_length", "next_price", "options"
)
SLOT_FEATURES = _features("price")
RESOURCE_FEATURES = _features("start", "length", "capacity", "room", "queue")
_RESOURCE_SIZE = len(RESOURCE_FEATURES.names or ())

# A layout with the clock or widths begins with these. `extended` is 0, which `one_row` never is.
_FLAGS = ("extended", "has_clock", "has_width")


class Tables(NamedTuple):
    """The tables of an observation, with any leading batch axes: structured arrays, or dicts of tensors."""

    market: Any  # (...,)
    rows: Any  # (..., rows)
    slots: Any  # (..., slots)
    resources: Any  # (..., resources)

    @property
    def uses(self) -> Any:
        """(..., rows, resources) bools: the resources that each waiting row's next job would take."""
        row, start, length, blocks = self._in_slots()
        first, end = row("next_start"), row("next_start") + row("next_length")
        return (length > 0) & (start >= first) & (start + length <= end) & (~blocks | (length == end - first))

    @property
    def may_use(self) -> Any:
        """(..., rows, resources) bools: the resources that suit each waiting row's window, at any price or room."""
        row, start, length, blocks = self._in_slots()
        needed = row("length")
        suits = ~blocks | ((length >= needed) & (start + needed <= row("deadline") + 1))
        return (needed > 0) & (length > 0) & (start >= row("start")) & (start <= row("deadline")) & suits

    def _in_slots(self) -> tuple[Callable[[str], Any], Any, Any, Any]:
        """A row's times by name, the resources' starts and lengths, and whether they are blocks, ready to broadcast."""
        one_slot, blocks = (self.market[name][..., None, None] for name in ("one_slot", "blocks"))
        start, length = ((self.resources[name][..., None, :] / one_slot).round() for name in ("start", "length"))
        return lambda name: (self.rows[name][..., None] / one_slot).round(), start, length, blocks > 0


class Scales(NamedTuple):
    """What brings a market's numbers into the range from 0 to 1."""

    slot_scale: float  # a factor on slots
    money_scale: float  # a factor on money. The largest value becomes a half, so a clipped price is unaffordable
    size: float  # the largest capacity, by which jobs and units are divided

    @classmethod
    def of(cls, market: Market) -> "Scales":
        """The scales of a market."""
        return cls(1 / market.slots, 0.5 / (market.value.max(initial=0) or 1), float(max(1, market.capacity.max())))


@dataclass(frozen=True)
class Layout:
    """The shape of an observation.

    Attributes:
        rows, slots, resources: The padded number of lines in each table.
        clock: Whether the market's line has the feature `now`.
        width: Whether the rows have the feature `width`.
    """

    rows: int
    slots: int
    resources: int
    clock: bool = False
    width: bool = False

    @property
    def features(self) -> tuple[np.dtype[Any], ...]:
        """One line of each of the four tables."""
        return _line_types(self.clock, self.width)

    @property
    def size(self) -> int:
        """The length of the flat observation."""
        return sum(self._table_sizes)

    @property
    def _table_sizes(self) -> list[int]:
        lines = (1, self.rows, self.slots, self.resources)
        return [count * len(line.names or ()) for count, line in zip(lines, self.features, strict=True)]

    def space(self) -> "spaces.Box[Any]":  # older releases of Gymnasium take no type argument here
        """Every feature lies from 0 to 1. The space notes its layout, so that a saved model says what it takes."""
        space = spaces.Box(0.0, 1.0, (self.size,), np.float32)
        space.layout = self.to_dict()  # type: ignore[attr-defined]
        return space

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data, which `layout=` takes too."""
        return asdict(self)

    def blank(self) -> NDArray[np.float32]:
        """An observation that holds only what tells its layout."""
        flat = np.zeros(self.size, np.float32)
        market = self.tables(flat).market
        market["one_row"], market["one_slot_line"] = 1 / self.rows, 1 / self.slots
        if self.clock or self.width:
            market["has_clock"], market["has_width"] = self.clock, self.width
        return flat

    @classmethod
    def of(cls, first: NDArray[np.float32], size: int) -> "Layout":
        """The layout of an observation of length `size`, from its first few numbers."""
        clock = width = False
        if len(first) > len(_FLAGS) and first[0] == 0:
            clock, width, first = bool(first[1] == 1), bool(first[2] == 1), first[len(_FLAGS) :]
        if len(first) > 1 and min(first[0], first[1]) > 0:
            rows, slots = round(1 / float(first[0])), round(1 / float(first[1]))
            resources, rest = divmod(size - cls(rows, slots, 0, clock, width).size, _RESOURCE_SIZE)
            if min(rows, slots, resources) > 0 and rest == 0:
                return cls(rows, slots, resources, clock, width)
        raise InputError("this is not an observation of TimeOfUse-v0; pass it as the environment gave it, unnormalised")

    def tables(self, flat: NDArray[np.float32]) -> Tables:
        """Views that share memory with `flat`."""
        parts = np.split(flat, np.cumsum(self._table_sizes[:-1]), axis=-1)
        market, *others = (part.view(line) for part, line in zip(parts, self.features, strict=True))
        return Tables(market[..., 0], *others)

    def tensor_tables(self, flat: Any) -> Tables:
        """The same for a tensor, which has no structured views: each table is a dict of columns."""
        tables, first = [], 0
        for size, line in zip(self._table_sizes, self.features, strict=True):
            names = line.names or ()
            tables.append({name: flat[..., first + at : first + size : len(names)] for at, name in enumerate(names)})
            first += size
        return Tables({name: column[..., 0] for name, column in tables[0].items()}, *tables[1:])


@cache
def _line_types(clock: bool, width: bool) -> tuple[np.dtype[Any], ...]:
    market = _features(*_FLAGS * (clock or width), *MARKET_FEATURES.names or (), *["now"] * clock)
    return market, _features(*ROW_FEATURES.names or (), *["width"] * width), SLOT_FEATURES, RESOURCE_FEATURES


def observation_tables(observation: ArrayLike) -> Tables:
    """An observation, or a batch of them, as the tables `market`, `rows`, `slots` and `resources`.

    Args:
        observation: (..., size) as `TimeOfUse-v0` gave it, on any market: an array or a torch tensor.

    Returns:
        Structured arrays: `tables.rows["waiting"]` is a column, and `pandas.DataFrame(tables.rows)` works. For
        a tensor they are dicts of views, which keep its device and gradient. `tables.uses` and `tables.may_use` say
        which resources each row would take next, and which suit its window: the edges for a graph network.

    Example:
        >>> import gymnasium as gym
        >>> observation, info = gym.make("tou_env:TimeOfUse-v0", market="toy", mechanism=[2, 5]).reset(seed=0)
        >>> observation_tables(observation).slots["price"].round(2)  # over twice the largest value, 10
        array([0.1 , 0.25], dtype=float32)
    """
    if hasattr(observation, "detach"):
        tensor: Any = observation
        first = tensor.detach().reshape(-1)[:5].tolist()
        return Layout.of(np.array(first, np.float32), tensor.shape[-1] if tensor.ndim else 0).tensor_tables(tensor)
    flat = np.ascontiguousarray(observation, dtype=np.float32)
    return Layout.of(flat.ravel()[:5], flat.shape[-1]).tables(flat)


def menu_features(menu: Menu, layout: Layout) -> NDArray[np.float32]:
    """An observation that holds only the features that no arrival changes."""
    flat = layout.blank()
    seen, prices, scales = layout.tables(flat), menu.prices, Scales.of(menu.market)
    one_slot, one_job = scales.slot_scale, 1 / scales.size
    rules = {"blocks": prices.blocks is not None, "own_length": prices.own_length, "moving": prices.moving}
    for name, feature in {"one_slot": one_slot, "one_job": one_job, **rules}.items():
        seen.market[name] = feature
    per_slot = np.resize(prices.per_slot, menu.market.slots)
    seen.slots["price"][: len(per_slot)] = np.clip(per_slot * scales.money_scale, 0, 1)
    for name, scale in (("start", one_slot), ("length", one_slot), ("capacity", one_job)):
        seen.resources[name][: len(menu.resources)] = menu.resources[name] * scale
    return flat


def layout_for(menus: Sequence[Menu], given: Layout | None = None) -> Layout:
    """The smallest layout that shows all of the menus, or else the given one, if it can.

    That may have too few rows: a row that is not shown then takes the line of the next one to close.
    """
    if given is None:
        return _smallest(menus, max(map(rows_needed, menus)))
    if lacking := shortfall(menus, given):
        raise InputError(f"the layout has {lacking}")
    return given


def shortfall(menus: Sequence[Menu], layout: Layout) -> str | None:
    """What a layout lacks for these menus, if anything."""
    for name, least in vars(_smallest(menus, layout.rows)).items():
        if getattr(layout, name) < least:
            return f"{name}={getattr(layout, name)}, but needs {name}={least} here"
    return None


def _smallest(menus: Sequence[Menu], rows: int) -> Layout:
    return Layout(
        rows,
        slots=max(menu.market.slots for menu in menus),
        resources=max(1, *(len(menu.resources) for menu in menus)),
        clock=any(menu.prices.watches_clock for menu in menus),
        width=any(menu.market.has_widths for menu in menus),
    )


def rows_needed(menu: Menu) -> int:
    """A number of rows that a draw exceeds with a chance below OVERFLOW_CHANCE, even on a day of very high demand.

    Cohorts of one job type compete for its jobs, so their presence is negatively associated, and Chernoff's bound
    for independent events holds (Dubhashi and Ranjan 1998).
    """
    cohorts = menu.cohorts[menu.cohorts["end_option"] > menu.cohorts["first_option"]]
    jobs = menu.jobs[cohorts["job"]]
    demand = _highest_demand(menu.days.swing) if menu.days is not None and menu.days.swing else 1.0
    copies = math.ceil(demand)
    each_copy = np.minimum(jobs["probability"] * cohorts["share"] * (demand / copies), 1)
    present = 1 - (1 - each_copy) ** (jobs["count"] * copies)
    chance, times = np.unique(present, return_counts=True)
    bounds = (np.log1p(np.outer(np.expm1(_TILTS), chance)) @ times - np.log(OVERFLOW_CHANCE)) / _TILTS
    return max(1, min(len(cohorts), int(bounds.min())))


def _highest_demand(swing: float) -> float:
    """The factor on the demand that a day passes with the chance OVERFLOW_CHANCE."""
    from scipy.special import gammainccinv  # slow to import

    variance = max(swing, 1e-3) ** 2
    return float(gammainccinv(1 / variance, OVERFLOW_CHANCE) * variance)
