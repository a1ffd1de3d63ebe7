"""What TimeOfUse-v0 and TimeOfUseOrder-v0 share: reset, the summary of an episode, and rendering."""

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from tou_env.envs.arguments import Reference, Reward, Scenario
from tou_env.envs.batch import Batch
from tou_env.envs.given_draw import draw_to_list, given_episode
from tou_env.envs.kernels import SUMMARY, summarise_place
from tou_env.envs.observation import Layout
from tou_env.envs.rendering import RENDERING, Viewer
from tou_env.envs.scene import scene_of
from tou_env.envs.specs import JsonSpec
from tou_env.envs.suites.tasks import warn_of_test_episodes
from tou_env.sale.draw import next_stream
from tou_env.sale.episode import Episode, Order
from tou_env.support import fields

Observation = NDArray[np.float32]
Info = dict[str, Any]


class MarketEnv(JsonSpec, gymnasium.Env[Observation, Any]):
    """One market at one mechanism's prices, played in a batch of one."""

    metadata = RENDERING

    def __init__(
        self, scenario: Scenario, reference: Reference, burst: int, reward: Reward, render_mode: str | None
    ) -> None:
        self._viewer = Viewer(render_mode)
        self.render_mode = render_mode
        layout = scenario.fixed_layout()
        self._batch = Batch([scenario.source()], reference, burst, reward, layout)
        self._runs: list[tuple[int, int]] | None = None  # the cohort and the jobs of each step, if they are kept
        self._stream_source: np.random.Generator | None = None
        self._running = False
        self.observation_space = self.layout.space()
        # Every `info` has the same keys and types, since libraries that store episodes stack them.
        self._blank_info: Info = {"action_mask": None, **self._summary(np.zeros(len(SUMMARY)), False)}

    @property
    def layout(self) -> Layout:
        """The shape of the observation. Another environment that gets it as `layout=` has the same spaces."""
        return self._batch.layout

    @property
    def episode(self) -> Episode:
        """The jobs drawn, as an adversary gets them. Its `market` has the capacity of this day."""
        return self._batch.episode(0)

    @property
    def draw(self) -> list[dict[str, int | None]]:
        """The jobs drawn as plain data, which `reset(options={"draw": ...})` plays again."""
        return draw_to_list(self.episode)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        """Draw which jobs exist and each one's first choice.

        Args:
            seed: Starts the sequence of episodes that `tou stress` plays with that seed.
            options: `{"draw": jobs}` plays the given jobs, each as `{"job", "entry", "count"}`, or an `Episode`.
                Where days differ, an `Episode` plays with its own market and capacity, and a list with no outage.

        Returns:
            The first observation, and an `info` with the mask.
        """
        super().reset(seed=seed)
        batch = self._batch
        if self._stream_source is not self.np_random:
            self._stream_source = self.np_random
            batch.seed(0, next_stream(self.np_random))
            warn_of_test_episodes(batch.menus[0], seed)
        given = fields.keys(options, "options", [], ["draw"]).get("draw") if options else None
        if given is not None:
            batch.load(0, given_episode(batch.sources[0], given))
        batch.reset(np.ones(1, bool), fresh=given is None)
        self._running, self._runs = True, [] if isinstance(given, Episode) else None
        if self.render_mode == "human":
            self.render()
        return batch.first_observation.copy(), self._blank_info | {"action_mask": batch.first_mask.copy()}

    def render(self) -> Any:
        """The prices, the slots filling, and who was served or turned away."""
        return self._viewer.show(lambda: scene_of(self._batch, 0))

    def order_played(self) -> Order:
        """The order so far, after a reset with an `Episode`. Whoever has not arrived comes as late as possible."""
        episode = self.episode
        cohorts, counts = np.array(self._runs, np.int64).reshape(-1, 2).T
        return Order.completed(episode, np.searchsorted(episode.cohorts[episode.has_options], cohorts), counts)

    def close(self) -> None:
        """Close the window, if there is one."""
        self._viewer.close()

    def _arrive(self, row: int) -> tuple[float, bool, int, bool]:
        """One step. Returns the reward, whether it was the last, the row that arrived, and whether by fallback."""
        batch = self._batch
        if self._runs is None:
            result = batch.step_place(0, row, batch.burst)
        else:
            shown = batch.rows[0, : batch.layout.rows]
            cohorts, waiting = shown["cohort"].copy(), shown["waiting"].copy()
            result = _, _, row, _ = batch.step_place(0, row, batch.burst)
            if batch.places["rows"][0] and waiting[row]:
                left = shown["waiting"][row] if shown["cohort"][row] == cohorts[row] else 0  # else it lost its line
                self._runs.append((cohorts[row] - batch.places["first_cohort"][0], waiting[row] - left))
        if batch.repricers:
            batch.reprice(0)
        return result

    def _finish(self) -> Info:
        """End the episode, and sum it up."""
        self._running = False
        numbers = np.zeros(len(SUMMARY))
        proven = summarise_place(self._batch.state, 0, numbers)
        return self._summary(numbers, proven)

    def _summary(self, numbers: NDArray[np.float64], proven: bool) -> Info:
        summary: Info = dict(zip(SUMMARY, numbers.tolist(), strict=True))
        if self._batch.reference == "optimum":
            summary["optimum_proven"] = proven
        else:
            del summary["optimum"]
        return summary
