"""A batch of running episodes. The single environment is a batch of one, so the two cannot differ."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, get_args

import numba
import numpy as np
from numpy.typing import NDArray

from tou_env.envs import kernels
from tou_env.envs.arguments import Reference, Reward
from tou_env.envs.menu_tables import MenuTables
from tou_env.envs.observation import ROW_FEATURES, Layout, Scales, layout_for, menu_features
from tou_env.envs.shaping import Shaping, shape_rewards
from tou_env.envs.state import NO_LEAD, PLACE, ROW, BatchState
from tou_env.sale.allocation import NONE
from tou_env.sale.episode import Episode
from tou_env.sale.menu import RESOURCE, Menu
from tou_env.sale.optimum import OptimumSolver
from tou_env.support import fields
from tou_env.support.arrays import Floats, Ints, Marks

UNLIMITED = 2**62  # as a burst or a number of steps


class Batch:
    """One episode in each place, each from that place's menu and under that menu's lead.

    Attributes:
        layout: The padded sizes of the observation's tables.
        observations: (places, layout.size), overwritten by each step.
        masks: (places, layout.rows) of int8, overwritten likewise.
        first_observation, first_mask: Views of the first place's, which save the single environment making them.
        places, rows, stock, drawn, cohorts, options: As in `BatchState`.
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
        self._tables = MenuTables(menus)
        distinct = list(self._tables.offsets)
        self.layout = layout_for(distinct, layout)

        size, most_cohorts = len(menus), max(1, *(len(menu.cohorts) for menu in distinct))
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
        for menu in distinct:
            self._describe([place for place, its_menu in enumerate(menus) if its_menu is menu], menu)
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

    # Starting episodes

    def seed(self, place: int, stream: int) -> None:
        """Start a new sequence of episodes in a place."""
        self.places[place]["stream"] = stream
        self.places[place]["episode"] = 0

    def load(self, place: int, episode: Episode) -> None:
        """Put a given draw in a place, for `reset` with `fresh=False`. Its menu may continue the place's."""
        if len(episode.menu.cohorts) > len(self.menus[place].cohorts):
            self._change_menu(place, episode.menu)
        self.drawn[place, :, : len(episode.cohorts)] = episode.cohorts, episode.counts
        self.places[place]["drawn"] = len(episode.cohorts)

    def reset(self, wanted: Marks, fresh: bool = True) -> None:
        """Start an episode in each wanted place: its next one, or without `fresh` the one that it holds."""
        wanted = np.ascontiguousarray(wanted, np.bool_)
        self._kernels.reset_places(wanted, fresh)
        if self._shaping:
            self._shape(wanted)
        if self._solvers:
            for place in wanted.nonzero()[0].tolist():
                self._find_optimum(place)
        for place, repricer in self.repricers.items():
            if wanted[place]:
                self.repricers[place] = (self.menus[place].prices.repricer or repricer).fresh()
                self.reprice(place)

    def _find_optimum(self, place: int) -> None:
        menu, record = self.menus[place], self.places[place]
        counts = self._job_counts[: len(menu.jobs)]
        self._kernels.count_jobs(place, counts)
        record["optimum"], record["optimum_proven"] = self._solvers[menu].best_value(counts)

    # Playing them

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

    def step_place(self, place: int, action: int, burst: int) -> tuple[float, bool, int, bool]:
        """As `kernels.step_place`. The caller checks the action, and reprices."""
        result = self._kernels.step_place(place, action, burst)
        if self._shaping:
            return float(self._shape(np.arange(len(self.places)) == place)[place]), *result[1:]
        return result

    def step_vector(self, actions: Ints, burst: int, most_steps: int, results: kernels.Results) -> int:
        """As `kernels.step_vector`. The caller gives contiguous int64 actions, and reprices."""
        ended = self._kernels.step_vector(actions, burst, most_steps, results)
        if self._shaping:
            results.rewards[:] = self._shape(results.stepped)
        return ended

    def reprice(self, place: int) -> None:
        """Ask a place's moving policy for the prices that the next job will meet."""
        if self.places[place]["open_rows"] > 0:
            stock = self.stock[place, : self.places[place]["resources"]]
            arrived, now = int(self.places[place]["arrived"]), int(self.places[place]["now"])
            stock["price"] = self.repricers[place](stock["room"], arrived, now)
            kernels.reprice_place(self.state, place)

    def _shape(self, wanted: Marks) -> Floats:
        """(places,) the shaped rewards of the wanted places, which have just been reset or stepped."""
        rewards = np.zeros(len(wanted))
        self._kernels.shape_rewards(self._shaping, wanted, rewards)
        return rewards

    # Looking at them

    def episode(self, place: int) -> Episode:
        """The draw that a place is playing."""
        cohorts, counts = self.drawn[place, :, : self.places[place]["drawn"]].copy()
        return Episode(self.menus[place], cohorts, counts)

    def why_masked(self, place: int, row: int) -> str:
        """The end of a message about a masked-out row."""
        is_open = row < self.places[place]["rows"] and self.rows[place, row]["waiting"] > 0
        return "must wait for earlier jobs, by the lead" if is_open else "has no job waiting"

    # Memory

    def _describe(self, places: list[int], menu: Menu) -> None:
        """Write all that a menu fixes in the places that play it."""
        market, prices, offsets = menu.market, menu.prices, self._tables.offsets[menu]
        fixed = Scales.of(market)._asdict() | {
            "first_job": offsets.first_job,
            "end_job": offsets.first_job + len(menu.jobs),
            "first_cohort": offsets.first_cohort,
            "first_resource": offsets.first_resource,
            "resources": len(menu.resources),
            "supply": market.capacity.sum(),
            "lead": NO_LEAD if menu.lead is None else min(menu.lead, NO_LEAD),
            "moving": prices.moving,
            "may_fall": prices.may_fall,
            "watches_clock": prices.watches_clock,
            "has_widths": market.has_widths,
        }
        for name, value in fixed.items():
            self.places[name][places] = value
        self._observations[places] = menu_features(menu, self.layout)

    def _change_menu(self, place: int, menu: Menu) -> None:
        """Give a place another menu, while the other places play on."""
        if self._solvers:
            self._solvers[menu] = self._solvers[self.menus[place]]
        self.menus[place] = menu
        if not self._tables.add(menu) or len(menu.cohorts) > self.rows.shape[1]:
            self._make_room(len(menu.cohorts))
        self._describe([place], menu)

    def _make_room(self, cohorts: int) -> None:
        """Move to new tables, which hold only the menus in play, and make the places wide enough for `cohorts`."""
        before, self._tables = self._tables.offsets, MenuTables(self.menus, spare=True)
        for place, menu in enumerate(self.menus):
            now = self._tables.offsets[menu]
            job, cohort, option, resource, price = np.subtract(now, before.get(menu, now))
            record, rows = self.places[place], self.rows[place]
            record["first_job"] += job
            record["end_job"] += job
            record["first_cohort"] += cohort
            record["first_resource"] += resource
            rows["cohort"] += cohort
            rows["head"][rows["head"] != NONE] += option
            self.stock[place]["first_price"] += price
        self.rows, self.drawn = _padded(self.rows, cohorts), _padded(self.drawn, cohorts)
        self._link()
        if self._shaping:
            self._shaping = Shaping.of(self.state)._replace(completions=_padded(self._shaping.completions, cohorts))

    def _link(self) -> None:
        """Make the views of the arrays, and bind the kernels to them."""
        tables, seen = self._tables, self.layout.tables(self._observations)
        self.cohorts, self.options = tables.cohorts, tables.options
        self.observations = self._observations[: len(self.menus)]
        self.first_observation, self.first_mask = self.observations[0], self.masks[0]
        nowhere = np.zeros((len(self._observations), self.layout.rows + 1), np.float32)
        self.state = BatchState(
            jobs=tables.jobs,
            cohorts=tables.cohorts,
            options=tables.options,
            resources=tables.resources,
            table=tables.table,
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
        self._kernels = _BoundKernels(self.state)

    # A copy of a view no longer shares memory with the copy of its base, so the views are made anew.
    def __getstate__(self) -> dict[str, Any]:
        views = ("observations", "first_observation", "first_mask", "state", "_kernels")
        return {name: value for name, value in vars(self).items() if name not in views}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self._link()


class _BoundKernels:
    """The kernels' machine code, with one batch as the first argument. Each is compiled when it is first used.

    An ordinary call finds the type of each array first, which takes several times as long as a step.
    """

    def __init__(self, state: BatchState) -> None:
        self._state = state

    @cached_property
    def reset_places(self) -> Callable[[Marks, bool], None]:
        return self._bind(kernels.reset_places, np.zeros(1, np.bool_), True)

    @cached_property
    def count_jobs(self) -> Callable[[int, Ints], None]:
        return self._bind(kernels.count_jobs, 0, np.zeros(1, np.int64))

    @cached_property
    def step_place(self) -> Callable[[int, int, int], tuple[float, bool, int, bool]]:
        return self._bind(kernels.step_place, 0, 0, 0)

    @cached_property
    def step_vector(self) -> Callable[[Ints, int, int, kernels.Results], int]:
        return self._bind(kernels.step_vector, np.zeros(1, np.int64), 0, 0, kernels.Results.blank(2))

    @cached_property
    def shape_rewards(self) -> Callable[[Shaping, Marks, Floats], None]:
        return self._bind(shape_rewards, Shaping.of(self._state), np.zeros(1, np.bool_), np.zeros(1))

    def _bind(self, kernel: Any, *examples: object) -> Callable[..., Any]:
        """For further arguments of the examples' types."""
        return partial(kernel.compile(tuple(map(numba.typeof, (self._state, *examples)))), self._state)


def _padded(array: NDArray[Any], size: int) -> NDArray[Any]:
    """A copy whose last axis is at least that long."""
    longer = np.zeros((*array.shape[:-1], max(size, array.shape[-1])), array.dtype)
    longer[..., : array.shape[-1]] = array
    return longer
