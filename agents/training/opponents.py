"""What an adversary is trained against: one market under its mechanisms, or the mix."""

import zlib
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from agents.training.settings import ENVS, MIX, STEPPER, TrainingSettings
from tou_env import Episode, InputError, Market, generate_market, load_market
from tou_env.kit import Menu, Prices, PriceTable, draw_episode, make_menu
from tou_env.kit.envs import Days

FIRST_SEED = 1_000_000  # generator seeds below this are never trained on

APART = 2**32  # keeps training, validation and the draws that `stress` and the benchmark play apart
_MARKETS = 600  # pricing a new market for each draw would take longer than learning from it


# `mix`: synthetic markets of many kinds, on which the shipped weights are trained. None is a built-in market.


def stepper_menu(seed: int, number: int, lead: int | None = None) -> Menu:
    """For a stepper, which may imitate worst orders: a new market, under `lp-posted` or `block`."""
    rng = np.random.default_rng([seed, number])
    slots, kind = int(rng.integers(10, 27)), rng.choice(["unit", "mixed", "garage"], p=[0.66, 0.22, 0.12])
    if kind == "unit":
        capacity, longest, slack = int(np.geomspace(4, 160)[rng.integers(50)]), 1, int(rng.integers(3, 8))
    elif kind == "mixed":
        capacity, longest, slack = int(rng.integers(5, 25)), int(rng.integers(2, 5)), int(rng.integers(3, 8))
    else:  # many rare job types with long windows, as a log gives
        slots = int(rng.integers(10, 17))
        capacity, longest, slack = int(rng.integers(6, 16)), int(rng.integers(4, 8)), int(rng.integers(6, 11))
    market = generate_market(
        FIRST_SEED + int(rng.integers(2**40)),
        slots=slots,
        capacity=capacity,
        job_types=int(slots * (25 if kind == "garage" else rng.uniform(3, 5.5))),
        load=rng.uniform(1.1, 1.9),
        max_length=longest,
        max_slack=slack,
    )
    epsilon = rng.choice([0.0, 0.02, 0.05, 0.05, 0.05, 0.1 if capacity < 40 else 0.03])
    return make_menu(market, rng.choice(["lp-posted", "block"]).item(), epsilon, lead=lead)


def planner_menu(seed: int, number: int, lead: int | None = None) -> Menu:
    """For the networks that need no expert, and so can meet harder markets. Without a `lead`, some get their own."""
    rng = np.random.default_rng([seed, number])
    kind = rng.choice(["unit", "mixed", "garage"], p=[0.15, 0.47, 0.38])
    capacity = int(rng.integers(5, 17) if rng.random() < 0.75 else np.geomspace(2, 150)[rng.integers(50)])
    if kind == "garage":
        market = _garage(rng, min(capacity, 20))
    else:
        slots = int(rng.integers(14, 27))
        market = generate_market(
            FIRST_SEED + int(rng.integers(2**40)),
            slots=slots,
            capacity=capacity,
            job_types=int(slots * rng.uniform(3, 5.5)),
            load=rng.uniform(1.1, 1.9),
            max_length=1 if kind == "unit" else int(rng.choice([2, 3, 3, 3, 4, 5])),
            max_slack=int(rng.integers(3, 8)),
        )
    mechanism = rng.choice(["lp-posted", "block", "free"], p=[0.68, 0.27, 0.05]).item()
    epsilon = rng.choice([0.0, 0.02, 0.05, 0.05, 0.05, 0.1, 0.2 if capacity < 20 else 0.03]).item()
    if lead is None and rng.random() < 0.1:
        lead = int(rng.integers(5))
    if rng.random() < 0.2 and mechanism != "block":
        market = _widened(rng, market)
    mover = rng.choice(["none", "surge", "table"], p=[0.5, 0.2, 0.3])
    if mover == "table":
        lead = int(rng.integers(5)) if lead is None and rng.random() < 0.5 else lead
        return make_menu(market, _last_minute_prices(rng, market), lead=lead)
    return make_menu(market, "surge" if mover == "surge" else mechanism, epsilon, lead=lead)


def _widened(rng: np.random.Generator, market: Market) -> Market:
    """The market with jobs of 1 to 8 units, and a capacity that keeps its load."""
    width = rng.choice([1, 2, 3, 4, 8], len(market.start), p=rng.dirichlet([4, 3, 1, 2, 1]))
    mean_width = np.average(width, weights=market.expected * market.length)
    return replace(market, width=width, value=market.value * width, capacity=np.ceil(market.capacity * mean_width))


def _last_minute_prices(rng: np.random.Generator, market: Market) -> Prices:
    """A table like those of `adaptive`, without the wait for a fit: dearer as a slot fills, cheaper as it nears."""
    density = np.average(market.value / market.length / market.width, weights=market.expected)
    base = rng.uniform(0.5, 1.1) * make_menu(market).prices.per_slot + rng.uniform(0.05, 0.4) * density
    discount = rng.uniform(0, 2) * np.exp(-np.arange(12) / rng.uniform(0.5, 4))
    surcharge = rng.uniform(0.3, 2.5) * np.array([0.4, -0.6])  # for a full slot and an empty one
    factor = np.exp(surcharge - discount[:, None])
    return Prices.from_table(PriceTable(base[:, None, None] * factor, market.capacity))


def _garage(rng: np.random.Generator, capacity: int) -> Market:
    """Many rare job types, as a log gives: a rush that stays for long, and others spread over the day."""
    slots, types = 24, 500
    rush_hour, closing = rng.uniform(5, 9), rng.uniform(15, 19)
    in_rush = rng.random(types) < rng.uniform(0.3, 0.8)
    start = np.where(in_rush, rng.normal(rush_hour, rng.uniform(0.7, 2), types), rng.uniform(rush_hour, closing, types))
    start = start.clip(0, slots - 1).astype(np.int64)
    stay = np.where(in_rush & (rng.random(types) < 0.75), rng.normal(closing - start, 2), rng.uniform(1, 7, types))
    deadline = (start + stay.clip(0)).clip(max=slots - 1).astype(np.int64)
    length = np.minimum(np.ceil(rng.lognormal(rng.uniform(0.3, 0.9), 0.7, types)), deadline - start + 1)
    worth = rng.integers(1, rng.integers(4, 11), types) if rng.random() < 0.7 else rng.lognormal(1, 0.6, types)
    expected = rng.uniform(1.1, 1.9) * capacity * (closing - rush_hour + 1) / length.sum()
    return Market(
        name=f"garage-{FIRST_SEED + rng.integers(2**40)}",
        capacity=np.full(slots, capacity),
        start=start,
        deadline=deadline,
        length=length,
        value=np.round(length * worth, 2),
        probability=np.full(types, expected / 4),
        count=np.full(types, 4),
    )


class OneMarket:
    """The market under each of the mechanisms in turn."""

    def __init__(self, settings: TrainingSettings) -> None:
        self._seed, market = settings.seed, load_market(settings.market)
        days = Days.of(market, settings.actual, swing=settings.swing, outage=settings.outage)
        options, lead = settings.mechanism_options, settings.lead
        self.menus = [
            make_menu(market, mechanism, settings.epsilon, mechanism_options=options, lead=lead, actual=days)
            for mechanism in settings.mechanisms
        ]
        self.identity: dict[str, Any] = {
            "market": _fingerprint(market),
            "mechanisms": [menu.prices.name for menu in self.menus],
            **_differences(days),
        }
        if callable(days.markets):
            self.identity["actual"] = f"the function {getattr(settings.actual, '__name__', 'given')}"
        elif settings.actual is not None:
            self.identity["actual"] = [_fingerprint(each) for each in days.markets or [days.market]]

    def episode(self, number: int) -> Episode:
        """The training episode with this number."""
        return draw_episode(self.menus[number % len(self.menus)], APART + self._seed, number)


class Mix:
    """Synthetic markets of many kinds. `kind` is that of the network: a stepper's markets suit imitation too."""

    def __init__(self, settings: TrainingSettings, kind: str) -> None:
        if settings.actual is not None:
            raise InputError(f"'{MIX}' makes markets of its own; leave out --actual, or name a market to set prices on")
        self._settings, self._kind = settings, kind
        self._kept_menu = cache(self._menu)
        self.identity = {"market": MIX, **_differences(self._kept_menu(APART).days)}

    @cached_property
    def menus(self) -> list[Menu]:
        """One for each of PPO's places."""
        return [self._menu(number) for number in range(self._settings.envs or ENVS)]

    def episode(self, number: int) -> Episode:
        """The training episode with this number. From APART up, the markets are others too."""
        seed = self._settings.seed
        if self._kind == STEPPER:
            return draw_episode(self._menu(number), seed, number)
        return draw_episode(self._kept_menu(number if number >= APART else number % _MARKETS), APART + seed, number)

    def _menu(self, number: int) -> Menu:
        settings = self._settings
        menu = (stepper_menu if self._kind == STEPPER else planner_menu)(settings.seed, number, settings.lead)
        if settings.swing or settings.outage is not None:
            return make_menu(menu.market, menu.prices, lead=menu.lead, swing=settings.swing, outage=settings.outage)
        return menu


def _fingerprint(market: Market) -> str:
    return f"{market.name} ({zlib.crc32(repr(market.to_dict()).encode()):08x})"


def _differences(days: Days | None) -> dict[str, Any]:
    """The swing and the outage, if any, as a folder's config holds them."""
    found = {"swing": days.swing, "outage": days.outage.chance and list(days.outage)} if days else {}
    return {name: value for name, value in found.items() if value}
