"""A batch of running episodes. The single environment is a batch of one, so the two cannot differ."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, get_args

import numba
import numpy as np
from numpy.typing import NDArray

from tou_env.envs import kernels
from tou_env.envs.arguments import Reference, Reward
from tou_env.envs.observation import ROW_FEATURES, Layout, layout_for
from tou_env.envs.shaping import Shaping, shape_rewards
from tou_env.envs.state import NO_LEAD, PLACE, ROW, BatchState, TableLine
from tou_env.sale.episode import Episode
from tou_env.sale.menu import RESOURCE, Menu
from tou_env.sale.optimum import OptimumSolver
from tou_env.support import fields
from tou_env.support.arrays import Floats, Ints, Marks, Table

UNLIMITED = 2**62  # as a burst or a number of steps
_BOUND_KERNELS = ("step_place", "step_vector", "_reset_places", "_count_jobs", "_shape_rewards")


class Batch:
    """One episode in each place, each from that place's menu and under that menu's lead.

    Attributes:
        layout: The padded sizes of the observation's tables.
        observations: (places, layout.size), overwritten by each step.
        masks: (places, layout.rows) of int8, overwritten likewise.
        first_observation, first_mask: Views of the first place's, which save the single environment making them.
        places, rows, stock, drawn, jobs, cohorts, options, resources: As in `BatchState`.
    """

    def __init__(
        self,
        menus: Sequence[Menu],
        reference: Reference = "demand",
        burst: int = 1,
        reward: Reward = "loss",
        layout: Layout | None = None,
    ) -> None:
        self.menus = list(menus)
        self.reference = fields.choice(reference, "reference", get_args(Reference))
        self.burst = min(fields.whole(burst, "burst", 1), UNLIMITED)
        shaped = fields.choice(reward, "reward", get_args(Reward)) == "shaped"
        distinct = list(dict.fromkeys(menus))
        self.layout = layout_for(distinct, layout)
        size = len(menus)
        most_cohorts = max(1, *(len(menu.cohorts) for menu in distinct))
        self.places = np.zeros(size, PLACE)
        self.rows = np.zeros((size, most_cohorts), ROW)
        self.stock = np.zeros((size, self.layout.resources), RESOURCE)
        self.drawn = np.zeros((size, 2, most_cohorts), np.int64)
        self.masks = np.zeros((size, self.layout.rows), np.int8)
        # Views of a single line would be contiguous, and so have another type, for which numba would compile again.
        self._observations = np.zeros((max(size, 2), self.layout.size), np.float32)
        self.repricers = {i: menu.prices.repricer for i, menu in enumerate(menus) if menu.prices.repricer}
        self._solvers = {menu: OptimumSolver(menu.market) for menu in distinct} if reference == "optimum" else {}
        self._job_counts = np.zeros(max(len(menu.jobs) for menu in distinct), np.int64)
        self._join(distinct)
        self._link()
        self._shaping = Shaping.of(self.state) if shaped else None

    @classmethod
    def playing(cls, episodes: Sequence[Episode], reward: Reward = "loss", layout: Layout | None = None) -> "Batch":
        """A batch at the start of the given episodes."""
        batch = cls([episode.menu for episode in episodes], reward=reward, layout=layout)
        for place, episode in enumerate(episodes):
            batch.load(place, episode)
        batch.reset(np.ones(len(episodes), bool), fresh=False)
        return batch

    def seed(self, place: int, stream: int) -> None:
        """Start a new sequence of episodes in a place."""
        self.places[place]["stream"] = stream
        self.places[place]["episode"] = 0

    def load(self, place: int, episode: Episode) -> None:
        """Put a given draw in a place, for `reset` with `fresh=False`. Its menu may continue the place's."""
        if len(episode.menu.cohorts) > len(self.menus[place].cohorts):
            self._lengthen(place, episode.menu)
        self.drawn[place, :, : len(episode.cohorts)] = episode.cohorts, episode.counts
        self.places[place]["drawn"] = len(episode.cohorts)

    def episode(self, place: int) -> Episode:
        """The draw that a place is playing."""
        cohorts, counts = self.drawn[place, :, : self.places[place]["drawn"]].copy()
        return Episode(self.menus[place], cohorts, counts)

    def reset(self, wanted: Marks, fresh: bool = True) -> None:
        """Start an episode in each wanted place: its next one, or without `fresh` the one that it holds."""
        wanted = np.ascontiguousarray(wanted, np.bool_)
        self._reset_places(wanted, fresh)
        if self._shaping:
            self._shape(wanted)
        if self._solvers:
            for place in wanted.nonzero()[0].tolist():
                self._find_optimum(place)
        for place, repricer in self.repricers.items():
            if wanted[place]:
                self.repricers[place] = (self.menus[place].prices.repricer or repricer).fresh()
                self.reprice(place)

    def step(self, actions: Ints, bursts: Ints | None = None) -> Floats:
        """Step every running place, and return the rewards. `bursts` replaces the setting; 0 leaves a place alone."""
        rewards = np.zeros(len(actions))
        bursts = np.full(len(actions), self.burst) if bursts is None else bursts
        stepping = ~self.places["done"] & (bursts > 0)
        kernels.step_places(self.state, actions, bursts, rewards)
        if self._shaping:
            rewards = self._shape(stepping)
        for place in self.repricers:
            self.reprice(place)
        return rewards

    def reprice(self, place: int) -> None:
        """Ask a place's moving policy for the prices that the next job will meet."""
        if self.places[place]["open_rows"] > 0:
            stock = self.stock[place, : self.places[place]["resources"]]
            arrived, now = int(self.places[place]["arrived"]), int(self.places[place]["now"])
            stock["price"] = self.repricers[place](stock["room"], arrived, now)
            kernels.reprice_place(self.state, place)

    def why_masked(self, place: int, row: int) -> str:
        """The end of a message about a masked-out row."""
        is_open = row < self.places[place]["rows"] and self.rows[place, row]["waiting"] > 0
        return "must wait for earlier jobs, by the lead" if is_open else "has no job waiting"

    @cached_property
    def step_place(self) -> Callable[[int, int, int], tuple[float, bool, int, bool]]:
        """`kernels.step_place` on this batch. The caller checks the action, and reprices."""
        plain = _bound(kernels.step_place, self.state, 0, 0, 0)

        def shaped(place: int, action: int, burst: int) -> tuple[float, bool, int, bool]:
            _, done, row, fallback = plain(place, action, burst)
            return float(self._shape(np.arange(len(self.places)) == place)[place]), done, row, fallback

        return shaped if self._shaping else plain

    @cached_property
    def step_vector(self) -> Callable[[Ints, int, int, kernels.Results], int]:
        """`kernels.step_vector` on this batch. The caller gives contiguous int64 actions, and reprices."""
        plain = _bound(kernels.step_vector, self.state, np.zeros(1, np.int64), 0, 0, kernels.Results.blank(2))

        def shaped(actions: Ints, burst: int, most_steps: int, results: kernels.Results) -> int:
            ended = plain(actions, burst, most_steps, results)
            results.rewards[:] = self._shape(results.stepped)
            return ended

        return shaped if self._shaping else plain

    def _shape(self, wanted: Marks) -> Floats:
        """(places,) the shaped rewards of the wanted places, which have just been reset or stepped."""
        rewards = np.zeros(len(wanted))
        self._shape_rewards(self._shaping, wanted, rewards)
        return rewards

    @cached_property
    def _shape_rewards(self) -> Callable[[Shaping | None, Marks, Floats], None]:
        return _bound(shape_rewards, self.state, self._shaping, np.zeros(1, np.bool_), np.zeros(1))

    @cached_property
    def _reset_places(self) -> Callable[[Marks, bool], None]:
        return _bound(kernels.reset_places, self.state, np.zeros(1, np.bool_), True)

    @cached_property
    def _count_jobs(self) -> Callable[[int, Ints], None]:
        return _bound(kernels.count_jobs, self.state, 0, self._job_counts)

    def _find_optimum(self, place: int) -> None:
        menu, record = self.menus[place], self.places[place]
        counts = self._job_counts[: len(menu.jobs)]
        self._count_jobs(place, counts)
        record["optimum"], record["optimum_proven"] = self._solvers[menu].best_value(counts)

    def _join(self, distinct: list[Menu]) -> None:
        """Lay the menus' tables end to end, and write what never changes."""
        self.jobs = _end_to_end([menu.jobs for menu in distinct])
        self.cohorts = _end_to_end([menu.cohorts for menu in distinct])
        self.options = _end_to_end([menu.options for menu in distinct])
        self.resources = _end_to_end([menu.resources for menu in distinct])
        self.table = np.concatenate([menu.table for menu in distinct])
        identities = np.array([id(menu) for menu in self.menus])
        first_job = first_cohort = first_option = first_resource = first_price = 0
        for menu in distinct:
            market, here = menu.market, np.flatnonzero(identities == id(menu))
            fixed = {
                "first_job": first_job,
                "end_job": first_job + len(menu.jobs),
                "first_cohort": first_cohort,
                "first_resource": first_resource,
                "resources": len(menu.resources),
                "slot_scale": 1 / market.slots,
                "money_scale": 0.5 / (market.value.max(initial=0) or 1),  # so that a clipped price is unaffordable
                "size": max(1, market.capacity.max()),
                "supply": market.capacity.sum(),
                "lead": NO_LEAD if menu.lead is None else min(menu.lead, NO_LEAD),
                "moving": menu.prices.moving,
                "may_fall": menu.prices.may_fall,
                "watches_clock": menu.prices.watches_clock,
                "has_widths": market.has_widths,
            }
            for name, value in fixed.items():
                self.places[name][here] = value
            self._observations[here] = self._blank_observation(menu, self.places[here[0]])
            own_cohorts = self.cohorts[first_cohort : first_cohort + len(menu.cohorts)]
            own_cohorts["first_option"] += first_option
            own_cohorts["end_option"] += first_option
            self.resources["first_price"][first_resource : first_resource + len(menu.resources)] += first_price
            first_price += len(menu.table)
            first_job += len(menu.jobs)
            first_cohort += len(menu.cohorts)
            first_option += len(menu.options)
            first_resource += len(menu.resources)

    def _lengthen(self, place: int, menu: Menu) -> None:
        """Give a place a menu with further cohorts. It goes after all others, so that running episodes play on."""
        if menu in self.menus:
            self.places["first_cohort"][place] = self.places["first_cohort"][self.menus.index(menu)]
        else:
            first = self.places["first_cohort"][place] = len(self.cohorts)
            self.cohorts = _end_to_end([self.cohorts, menu.cohorts])
            self.cohorts["first_option"][first:] += len(self.options)
            self.cohorts["end_option"][first:] += len(self.options)
            self.options = _end_to_end([self.options, menu.options])
            self.rows, self.drawn = (_padded(each, len(menu.cohorts)) for each in (self.rows, self.drawn))
            self._link()
            if self._shaping:
                completions = _padded(self._shaping.completions, len(menu.cohorts))
                self._shaping = Shaping.of(self.state)._replace(completions=completions)
            if self._solvers:
                self._solvers[menu] = self._solvers[self.menus[place]]
        self.menus[place] = menu

    def _blank_observation(self, menu: Menu, place: TableLine) -> NDArray[np.float32]:
        """The features that no arrival changes."""
        flat = self.layout.blank()
        seen, prices = self.layout.tables(flat), menu.prices
        one_slot, one_job = place["slot_scale"], 1 / place["size"]
        rules = {"blocks": prices.blocks is not None, "own_length": prices.own_length, "moving": prices.moving}
        for name, feature in {"one_slot": one_slot, "one_job": one_job, **rules}.items():
            seen.market[name] = feature
        per_slot = np.resize(prices.per_slot, menu.market.slots)
        seen.slots["price"][: len(per_slot)] = np.clip(per_slot * place["money_scale"], 0, 1)
        for name, scale in (("start", one_slot), ("length", one_slot), ("capacity", one_job)):
            seen.resources[name][: len(menu.resources)] = menu.resources[name] * scale
        return flat

    def _link(self) -> None:
        """Make the views, and forget the kernels that were bound to older ones."""
        for name in _BOUND_KERNELS:
            vars(self).pop(name, None)
        self.observations = self._observations[: len(self.menus)]
        self.first_observation, self.first_mask = self.observations[0], self.masks[0]
        seen = self.layout.tables(self._observations)
        nowhere = np.zeros((len(self._observations), self.layout.rows + 1), np.float32)
        self.state = BatchState(
            jobs=self.jobs,
            cohorts=self.cohorts,
            options=self.options,
            resources=self.resources,
            table=self.table,
            places=self.places,
            drawn=self.drawn,
            rows=self.rows,
            stock=self.stock,
            masks=self.masks,
            seen_rows=seen.rows.getfield(ROW_FEATURES),  # without the width, so that all layouts share their code
            seen_slots=seen.slots,
            seen_resources=seen.resources,
            seen_widths=seen.rows["width"] if self.layout.width else nowhere[:, 1:],
            seen_clocks=seen.market["now"] if self.layout.clock else nowhere[:, 0],
        )

    # A copy of a view no longer shares memory with the copy of its base, so the views are made anew.
    def __getstate__(self) -> dict[str, Any]:
        views = ("observations", "first_observation", "first_mask", "state")
        return {name: value for name, value in vars(self).items() if name not in views + _BOUND_KERNELS}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self._link()


def _bound(kernel: Any, state: BatchState, *examples: object) -> Callable[..., Any]:
    """A kernel's machine code for further arguments of the examples' types, with `state` as its first.

    An ordinary call finds the type of each array first, which takes several times as long as a step.
    """
    return partial(kernel.compile(tuple(map(numba.typeof, (state, *examples)))), state)


def _padded(array: NDArray[Any], size: int) -> NDArray[Any]:
    """A copy whose last axis is at least that long."""
    longer = np.zeros((*array.shape[:-1], max(size, array.shape[-1])), array.dtype)
    longer[..., : array.shape[-1]] = array
    return longer


def _end_to_end(tables: list[Table]) -> Table:
    return np.concatenate(tables, dtype=tables[0].dtype)  # without `dtype`, numpy may drop the alignment
