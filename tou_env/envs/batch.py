"""A batch of running episodes. The single environment is a batch of one, so the two cannot differ."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, get_args

import numpy as np

from tou_env.envs import kernels
from tou_env.envs.arguments import Reference, Reward
from tou_env.envs.memory import BatchMemory, bound, padded
from tou_env.envs.observation import Layout
from tou_env.envs.optima import Optima, OptimaAhead
from tou_env.envs.shaping import Shaping, shape_rewards
from tou_env.envs.source import Source
from tou_env.envs.threads import Threads
from tou_env.sale.allocation import NONE
from tou_env.sale.draw import draw_from_stream, episode_key
from tou_env.sale.episode import Episode
from tou_env.sale.menu import Menu
from tou_env.support import fields
from tou_env.support.arrays import Floats, Ints, Marks
from tou_env.support.workers import MOST_WORKERS

UNLIMITED = 2**62  # as a burst or a number of steps
_BOUND = ("step_place", "_shape_rewards")
_FEWEST_RESETS = 8  # for each worker, or handing them over costs more than it saves


class Batch(BatchMemory):
    """One episode in each place, each from that place's menu or source. `BatchMemory` lists the arrays.

    The arguments are those of `TimeOfUseVectorEnv`.
    """

    def __init__(
        self,
        menus: Sequence[Menu | Source],
        reference: Reference = "demand",
        burst: int = 1,
        reward: Reward = "loss",
        layout: Layout | None = None,
        workers: int = 1,
    ) -> None:
        self.reference = fields.choice(reference, "reference", get_args(Reference))
        self.burst = min(fields.whole(burst, "burst", 1), UNLIMITED)
        shaped = fields.choice(reward, "reward", get_args(Reward)) == "shaped"
        workers = min(fields.whole(workers, "workers", 1, MOST_WORKERS), len(menus))
        self._threads, self._parts = Threads(workers), _split(len(menus), workers)
        self._shaping: Shaping | None = None
        sources = {menu: menu if isinstance(menu, Source) else Source(menu) for menu in menus}
        super().__init__([sources[menu] for menu in menus], layout)

        self.repricers = {place: menu.prices.repricer for place, menu in enumerate(self.menus) if menu.prices.repricer}
        self._given: dict[int, Episode] = {}  # what `load` has put in a place, until the place draws again
        self._markets_change = any(source.markets_change for source in sources.values())
        self._shaping = Shaping.of(self.state, workers) if shaped else None
        self._optima: Optima | None = None
        if reference == "optimum":
            self._optima = Optima() if workers == 1 else OptimaAhead(self._threads, len(menus))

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
        """Put a given episode in a place, with its own menu, for `reset` with `fresh=False`."""
        self.change_menu(place, episode.menu)
        self.drawn[place, :, : len(episode.cohorts)] = episode.cohorts, episode.counts
        self.places[place]["drawn"] = len(episode.cohorts)
        self._given[place] = episode

    def reset(self, wanted: Marks, fresh: bool = True) -> None:
        """Start an episode in each wanted place: its next one, or without `fresh` the one that it was given."""
        places = np.asarray(wanted).nonzero()[0]
        if fresh and (self._markets_change or self._given):
            for place in places.tolist():
                self.change_menu(place, self.sources[place].menu_of(*self._next_episode(place)))
                self._given.pop(place, None)
        counts = np.zeros((len(places) if self._optima else 0, self.tables.most_jobs), np.int64)
        reset, workers = self.kernels.reset_places, self._threads.workers
        if workers > 1 and len(places) >= _FEWEST_RESETS * workers:
            parts = [slice(first, end) for _, first, end in _split(len(places), workers)]
            self._threads.run([partial(reset, self.capacities, places[part], fresh, counts[part]) for part in parts])
        else:
            reset(self.capacities, places, fresh, counts)
        self.make_room_for_bookings(places)
        if self._shaping:
            self._shape(np.ascontiguousarray(wanted, np.bool_))
        if self._optima:
            self._optima.find(self, places.tolist(), counts, fresh)
        for place in places.tolist() if self.repricers else ():
            if repricer := self.menus[place].prices.repricer:
                self.repricers[place] = repricer.fresh(self._key(place))
                self.reprice(place)

    def change_menu(self, place: int, menu: Menu) -> None:
        if menu is not self.menus[place]:
            super().change_menu(place, menu)
            self.repricers.pop(place, None)
            if menu.prices.repricer:
                self.repricers[place] = menu.prices.repricer

    def close(self) -> None:
        """End the workers' threads."""
        self._threads.close()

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

    @cached_property
    def step_place(self) -> Callable[[int, int, int], tuple[float, bool, int, bool]]:
        """`kernels.step_place` on this batch. The caller checks the action, and reprices."""
        plain, shaping = self.kernels.step_place, self._shaping
        if shaping is None:
            return plain
        shape, everywhere, rewards = self._shape_rewards, np.ones(len(self.menus), bool), np.zeros(len(self.menus))

        def shaped(place: int, action: int, burst: int) -> tuple[float, bool, int, bool]:
            _, done, row, fallback = plain(place, action, burst)
            shape(shaping, 0, place, place + 1, everywhere, rewards)
            return rewards.item(place), done, row, fallback

        return shaped

    def step_vector(self, actions: Ints, burst: int, most_steps: int, results: kernels.Results) -> int:
        """`kernels.step_vector` on all places. The caller gives contiguous int64 actions, and reprices."""
        step, shape = self.kernels.step_vector, self._shaping and self._shape_rewards

        def step_part(worker: int, first: int, end: int) -> int:
            ended = step(first, end, actions, burst, most_steps, results)
            if shape:
                shape(self._shaping, worker, first, end, results.stepped, results.rewards)
            return ended

        if self._threads.workers == 1:
            return step_part(0, 0, len(actions))
        ended = self._threads.run([partial(step_part, *part) for part in self._parts])
        return NONE if NONE in ended else sum(ended)

    def reprice(self, place: int) -> None:
        """Ask a place's moving policy for the prices that the next job will meet."""
        if self.places[place]["open_rows"] > 0:
            stock = self.stock[place, : self.places[place]["resources"]]
            arrived, now = int(self.places[place]["arrived"]), int(self.places[place]["now"])
            stock["price"] = self.repricers[place](stock["room"], arrived, now)
            kernels.reprice_place(self.state, place)

    def _shape(self, wanted: Marks) -> Floats:
        """(places,) the shaped rewards of the wanted places, which have just been reset or stepped."""
        rewards, shape = np.zeros(len(wanted)), partial(self._shape_rewards, self._shaping)
        self._threads.run([partial(shape, *part, wanted, rewards) for part in self._parts])
        return rewards

    @cached_property
    def _shape_rewards(self) -> Callable[[Shaping | None, int, int, int, Marks, Floats], None]:
        return bound(shape_rewards, self.state, self._shaping, 0, 0, 0, np.zeros(1, np.bool_), np.zeros(1))

    # Looking at them

    def episode(self, place: int) -> Episode:
        """The episode that a place is playing."""
        if place in self._given:
            return self._given[place]
        stream, number = self._next_episode(place)
        if number == 0:  # before the first reset
            return Episode(self.menus[place], np.zeros(0, np.int64), np.zeros(0, np.int64))
        return draw_from_stream(self.menus[place], stream, number - 1)

    def why_masked(self, place: int, row: int) -> str:
        """The end of a message about a masked-out row."""
        is_open = row < self.places[place]["rows"] and self.rows[place, row]["waiting"] > 0
        return "must wait for earlier jobs, by the lead" if is_open else "has no job waiting"

    def _next_episode(self, place: int) -> tuple[int, int]:
        """Its stream, and its number in that."""
        return int(self.places[place]["stream"]), int(self.places[place]["episode"])

    def _key(self, place: int) -> int:
        """The `key` of the episode that a place is playing."""
        stream, number = self._next_episode(place)
        return self._given[place].key if place in self._given else episode_key(stream, number - 1)

    # What is bound to the arrays goes when they do.

    def _link(self) -> None:
        super()._link()
        for name in _BOUND:
            vars(self).pop(name, None)
        if self._shaping:
            completions = padded(self._shaping.completions, self.rows.shape[1])
            self._shaping = Shaping.of(self.state, self._threads.workers)._replace(completions=completions)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name not in _BOUND}


def _split(size: int, workers: int) -> list[tuple[int, int, int]]:
    """For each worker: its number, and the first and the end of its share of so many places."""
    return [(worker, size * worker // workers, size * (worker + 1) // workers) for worker in range(workers)]
