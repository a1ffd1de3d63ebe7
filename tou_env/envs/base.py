"""What TimeOfUse-v0 and TimeOfUseOrder-v0 share: their arguments, reset and rendering."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from tou_env import fields
from tou_env.envs.batch import Batch
from tou_env.envs.given_draw import draw_from_list, draw_to_list
from tou_env.envs.viewer import RENDERING, Viewer, scene_of
from tou_env.episode.draw import next_stream
from tou_env.episode.types import Episode
from tou_env.menu.make import make_menu

Observation = NDArray[np.float32]


class MarketEnv(gymnasium.Env[Observation, Any]):
    """One market at one mechanism's prices."""

    metadata = RENDERING

    def __init__(
        self,
        market: Any = "day",
        mechanism: Any = "lp-posted",
        epsilon: float = 0.05,
        *,
        reference: str = "optimum",
        burst: int = 1,
        actual: Any = None,
        demand_scale: float = 1.0,
        mechanism_options: Mapping[str, Any] | None = None,
        render_mode: str | None = None,
    ) -> None:
        self._viewer = Viewer(render_mode)
        self.render_mode = render_mode
        menu = make_menu(
            market, mechanism, epsilon, actual=actual, demand_scale=demand_scale, mechanism_options=mechanism_options
        )
        self._batch = Batch([menu], reference, burst)
        self._stream_source: np.random.Generator | None = None
        self._running = False
        self.observation_space = self._batch.layout.space()

    @property
    def episode(self) -> Episode:
        """The jobs drawn, as an adversary gets them."""
        return self._batch.episode(0)

    @property
    def draw(self) -> list[dict[str, int | None]]:
        """The jobs drawn as plain data, which `reset(options={"draw": ...})` plays again."""
        return draw_to_list(self.episode)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Draw which jobs exist and each one's first choice, or take them from `options["draw"]`."""
        super().reset(seed=seed)
        if self._stream_source is not self.np_random:
            self._stream_source = self.np_random
            self._batch.seed(0, next_stream(self.np_random))
        given = fields.keys(options or {}, "options", [], ["draw"]).get("draw")
        if given is not None:
            self._batch.load(0, draw_from_list(self._batch.menus[0], given))
        self._batch.reset(np.ones(1, bool), fresh=given is None)
        self._running = True
        if self.render_mode == "human":
            self.render()
        return self._batch.observations[0].copy(), {"action_mask": self._batch.masks[0].copy()}

    def _summary(self) -> dict[str, Any]:
        return {name: value.item() for name, value in self._batch.summary(self._batch.places[0]).items()}

    def render(self) -> Any:
        """The prices, the slots filling, and who was served or turned away."""
        return self._viewer.show(lambda: scene_of(self._batch, 0))

    def close(self) -> None:
        """Close the window, if there is one."""
        self._viewer.close()
