"""A batch of running episodes. The single environment is a batch of one, so the two cannot differ."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tou_env import fields
from tou_env.arrays import Floats, Ints, Marks, Table
from tou_env.envs import kernels
from tou_env.envs.observation import Layout
from tou_env.envs.padding import rows_needed
from tou_env.envs.state import PLACE, ROW
from tou_env.episode.optimum import offline_optimum
from tou_env.episode.types import Episode
from tou_env.menu.types import RESOURCE, Menu


class Batch:
    """One episode in each place, each from that place's menu."""

    def __init__(self, menus: Sequence[Menu], reference: str = "demand", burst: int = 1) -> None:
        self.menus = list(menus)
        self.reference = fields.choice(reference, "reference", ("optimum", "demand"))
        self.burst = min(fields.whole(burst, "burst", 1), 2**62)
        distinct = list(dict.fromkeys(menus))
        self.layout = Layout(
            rows=max(map(rows_needed, distinct)),
            slots=max(menu.market.slots for menu in distinct),
            resources=max(1, *(len(menu.resources) for menu in distinct)),
        )
        size, most_cohorts = len(menus), max(len(menu.cohorts) for menu in distinct)
        self.places = np.zeros(size, PLACE)
        self.rows = np.zeros((size, max(most_cohorts, 1)), ROW)
        self.stock = np.zeros((size, self.layout.resources), RESOURCE)
        self.drawn = np.zeros((size, 2, most_cohorts), np.int64)  # cohorts and their counts
        self.masks = np.zeros((size, self.layout.rows), np.int8)
        self.observations = np.zeros((size, self.layout.size), np.float32)
        self.repricers = {i: menu.prices.repricer for i, menu in enumerate(menus) if menu.prices.repricer}
        self._join(distinct)
        self._link()

    def _join(self, distinct: list[Menu]) -> None:
        """Lay the menus' tables end to end, and write what never changes."""
        jobs = cohorts = options = resources = 0
        self.jobs, self.cohorts, self.options, self.resources = (
            _end_to_end([getattr(menu, name) for menu in distinct])
            for name in ("jobs", "cohorts", "options", "resources")
        )
        identities = np.array([id(menu) for menu in self.menus])
        for menu in distinct:
            market, here = menu.market, np.flatnonzero(identities == id(menu))
            fixed = {
                "first_job": jobs,
                "end_job": jobs + len(menu.jobs),
                "first_cohort": cohorts,
                "first_resource": resources,
                "resources": len(menu.resources),
                "slot_scale": 1 / market.slots,
                "money_scale": 0.5 / (market.value.max(initial=0) or 1),  # so that a clipped price is unaffordable
                "size": max(1, market.capacity.max()),
                "supply": market.capacity.sum(),
                "moving": menu.prices.moving,
                "repriced": menu.prices.repricer is not None,
            }
            for name, value in fixed.items():
                self.places[name][here] = value
            self.observations[here] = self._blank_observation(menu, self.places[here[0]])
            for name in ("first_option", "end_option"):
                self.cohorts[name][cohorts : cohorts + len(menu.cohorts)] += options
            jobs, cohorts = jobs + len(menu.jobs), cohorts + len(menu.cohorts)
            options, resources = options + len(menu.options), resources + len(menu.resources)

    def _blank_observation(self, menu: Menu, place: Any) -> NDArray[np.float32]:
        flat = np.zeros(self.layout.size, np.float32)
        seen, prices = self.layout.tables(flat), menu.prices
        scales = (1 / self.layout.rows, 1 / self.layout.slots, place["slot_scale"], 1 / place["size"])
        seen.market[...] = (*scales, prices.blocks is not None, prices.own_length, prices.moving)
        per_slot = np.resize(prices.per_slot, menu.market.slots)
        seen.slots["price"][: len(per_slot)] = np.minimum(1, per_slot * place["money_scale"])
        for name, scale in (("start", scales[2]), ("length", scales[2]), ("capacity", scales[3])):
            seen.resources[name][: len(menu.resources)] = menu.resources[name] * scale
        return flat

    def _link(self) -> None:
        seen = self.layout.tables(self.observations)
        self.state = (self.places, self.rows, self.stock, self.masks, seen.rows, seen.slots, seen.resources)

    # A copy of a view no longer shares memory with the copy of its base, so the views are made anew.
    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "state"}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self._link()

    def seed(self, place: int, stream: int) -> None:
        """Start a new sequence of episodes in a place."""
        self.places[place]["stream"], self.places[place]["episode"] = stream, 0

    def load(self, place: int, episode: Episode) -> None:
        """Put a given draw in a place, for `reset` with `fresh=False`."""
        self.drawn[place, :, : len(episode.cohorts)] = episode.cohorts, episode.counts
        self.places[place]["drawn"] = len(episode.cohorts)

    @classmethod
    def playing(cls, episodes: Sequence[Episode]) -> "Batch":
        """A batch at the start of the given episodes."""
        batch = cls([episode.menu for episode in episodes])
        for place, episode in enumerate(episodes):
            batch.load(place, episode)
        batch.reset(np.ones(len(episodes), bool), fresh=False)
        return batch

    def episode(self, place: int) -> Episode:
        """The draw that a place is playing."""
        cohorts, counts = self.drawn[place, :, : self.places[place]["drawn"]].copy()
        return Episode(self.menus[place], cohorts, counts)

    def reset(self, wanted: Marks, fresh: bool = True) -> None:
        """Start an episode in each wanted place."""
        kernels.reset_places(
            self.state, self.cohorts, self.options, self.jobs, self.resources, self.drawn, wanted, fresh
        )
        if self.reference == "optimum":
            for place in np.flatnonzero(wanted).tolist():
                optimum = offline_optimum(self.menus[place].market, self.episode(place).job_counts)
                self.places[place]["optimum"], self.places[place]["optimum_proven"] = optimum.value, optimum.proven
        for place in self.repricers:
            if wanted[place]:
                self.repricers[place] = self.menus[place].prices.repricer.fresh()  # type: ignore[union-attr]
                self.reprice(place)

    def step(self, actions: Ints, bursts: Ints | None = None) -> Floats:
        """Step every running place, and return the rewards. `bursts` replaces the setting; 0 leaves a place alone."""
        rewards = np.zeros(len(actions))
        bursts = np.full(len(actions), self.burst) if bursts is None else bursts
        kernels.step_places(self.state, self.cohorts, self.options, actions, bursts, rewards)
        for place in self.repricers:
            self.reprice(place)
        return rewards

    def reprice(self, place: int) -> None:
        """Ask a place's moving policy for the prices that the next job will meet."""
        if self.places[place]["open_rows"] > 0:
            stock = self.stock[place, : self.places[place]["resources"]]
            stock["price"] = self.repricers[place](stock["room"], int(self.places[place]["arrived"]))
            kernels.review_place(self.state, self.cohorts, self.options, place)

    def summary(self, places: Any) -> dict[str, Any]:
        """What the last `info` of an episode holds, for one line of `self.places` or for many."""
        entered = places["entered"]
        summary = {name: places[name].copy() for name in ("welfare", "demand", "revenue")} | {
            "utilisation": places["work"] / np.maximum(places["supply"], 1),
            "favourite_share": 1 - (entered - places["favoured"]) / np.maximum(entered, 1),
        }
        if self.reference == "optimum":
            summary |= {name: places[name].copy() for name in ("optimum", "optimum_proven")}
        return summary


def _end_to_end(tables: list[Table]) -> Table:
    return np.concatenate(tables, dtype=tables[0].dtype)  # without `dtype`, numpy may drop the alignment
