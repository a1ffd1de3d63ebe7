"""The turns of `tou_env.game`. The adversary's side is a batch of one, as in TimeOfUse-v0."""

from operator import index
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from pettingzoo import AECEnv  # type: ignore[import-untyped]

from tou_env.envs.batch import Batch
from tou_env.envs.kernels import reprice_place
from tou_env.envs.observation import Layout, layout_for
from tou_env.envs.rendering import RENDERING, Viewer
from tou_env.envs.scene import scene_of
from tou_env.envs.seller.setting import SellerSetting
from tou_env.pricing.model_layers import EVERY_MARK
from tou_env.pricing.seller_view import Observation, observe_ahead, posted_prices, read_room
from tou_env.sale.draw import draw_from_stream, next_stream, stream_of
from tou_env.sale.episode import Episode
from tou_env.support.arrays import Floats, Ints, Table
from tou_env.support.errors import InputError, shown


class Game(AECEnv):
    """What `tou_env.game` returns."""

    metadata = RENDERING | {"name": "time_of_use_v0", "is_parallelizable": False}
    _seller, _adversary = "seller", "adversary"

    def __init__(self, setting: SellerSetting, layout: Layout | None, render_mode: str | None) -> None:
        super().__init__()
        self._viewer, self.render_mode = Viewer(render_mode), render_mode
        self.seller_setting, self._view = setting, setting.view
        self.layout = layout_for([forecast.game_menu for forecast in setting.forecasts.values()], layout)
        self._batch = Batch([setting.first.game_menu], layout=self.layout)
        self._stream, self._number = next_stream(np.random.default_rng()), 0
        self._action, self._in_view = np.zeros(setting.acted), np.zeros(setting.view.ahead, np.int64)
        self._posted_at = -1
        self.possible_agents = [self._seller, self._adversary]
        self.agents: list[str] = []
        posting = _UnmaskedBox(-1.0, 1.0, (setting.acted,), np.float32)
        setattr(posting, EVERY_MARK, setting.every)
        self.observation_spaces = {self._seller: setting.observation_space(), self._adversary: self.layout.space()}
        self.action_spaces = {self._seller: posting, self._adversary: spaces.Discrete(self.layout.rows)}
        self.state_space = spaces.Box(0.0, 1.0, (setting.observed + self.layout.size + 1,), np.float32)

    @property
    def episode(self) -> Episode:
        """The jobs drawn. The adversary's actions are indices into its `rows`."""
        return self._batch.episode(0)

    @property
    def setting(self) -> dict[str, str | int | None]:
        """The market's name and the lead, as a seller file notes them."""
        return self.seller_setting.source("a player")

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        """That agent's."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        """That agent's."""
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Draw the next episode, or with a seed the first of that seed. The seller begins. There are no options."""
        if seed is not None:
            self._stream, self._number = stream_of(seed), 0
        forecast = self.seller_setting.forecast_in(self._stream, self._number)
        episode = draw_from_stream(forecast.game_menu, self._stream, self._number)
        self._view, self._number = forecast.view, self._number + 1
        self._batch.load(0, episode)
        self._batch.reset(np.ones(1, bool), fresh=False)
        self.agents, self.agent_selection = list(self.possible_agents), self._seller
        self.rewards, self._cumulative_rewards = dict.fromkeys(self.agents, 0.0), dict.fromkeys(self.agents, 0.0)
        self.terminations, self.truncations = dict.fromkeys(self.agents, False), dict.fromkeys(self.agents, False)
        self._skip_agent_selection = None
        self._inform()

    def observe(self, agent: str) -> Observation:
        """What that agent sees now."""
        return self._observation_of(agent)

    def state(self) -> Observation:
        """The seller's observation, the adversary's, and then 1 if it is the seller's turn, for a central critic."""
        turn = np.array([self.agent_selection == self._seller], np.float32)
        return np.concatenate([*map(self._observation_of, self.possible_agents), turn])

    def _observation_of(self, agent: str) -> Observation:
        if agent == self._adversary:
            return self._batch.first_observation.copy()
        view, in_view = self._view, np.empty_like(self._in_view)
        observation = np.empty(self.seller_setting.observed, np.float32)
        read_room(view, self._room, self._now, in_view)
        observe_ahead(view, in_view, self._now, observation)
        return observation

    def step(self, action: Any) -> None:
        """Play the selected agent's action. After the end, that is None."""
        if not self.agents:
            raise ResetNeeded("no episode is running; call reset()")
        agent, place = self.agent_selection, self._batch.places[0]
        if self.terminations[agent]:
            self._was_dead_step(action)
            return
        before = float(place["welfare"])
        if agent == self._seller:
            self._action, self._posted_at = self._posting_of(action), self._now
            read_room(self._view, self._room, self._now, self._in_view)
        else:
            self._batch.step_place(0, self._row_of(action), 1)
        gained, over = float(place["welfare"]) - before, bool(place["open_rows"] == 0)
        clock_moved = self._now != self._posted_at
        if not (over or clock_moved):
            self._reprice()
        self.agent_selection = self._seller if clock_moved else self._adversary
        self.rewards = {self._seller: gained, self._adversary: 0.0 - gained}
        self.terminations = dict.fromkeys(self.agents, over)
        self._cumulative_rewards[agent] = 0.0
        self._accumulate_rewards()
        self._inform()

    def render(self) -> Any:
        """The prices, the slots filling, and who was served, was turned away, or waits."""
        return self._viewer.show(lambda: scene_of(self._batch, 0))

    def close(self) -> None:
        """Close the window, if there is one."""
        self._viewer.close()

    @property
    def _now(self) -> int:
        return int(self._batch.places[0]["now"])

    @property
    def _stock(self) -> Table:
        return self._batch.stock[0, : self._batch.places[0]["resources"]]

    @property
    def _room(self) -> Ints:
        return np.array(self._stock["room"])

    def _posting_of(self, action: Any) -> Floats:
        return self.seller_setting.checked_action(action)

    def _row_of(self, action: Any) -> int:
        try:
            row = index(action)
        except TypeError:
            raise InputError(f"the adversary's action is one whole number, not {shown(action)}") from None
        if not 0 <= row < self.layout.rows:
            raise InputError(f"action {row} is not a row; they run from 0 to {self.layout.rows - 1}")
        return row

    def _reprice(self) -> None:
        room = self._room
        prices = np.empty(len(room))
        posted_prices(self._view, self._action, self._in_view, self._now, room, prices)
        self._stock["price"] = prices
        reprice_place(self._batch.state, 0)

    def _inform(self) -> None:
        welfare = float(self._batch.places[0]["welfare"])
        self.infos: dict[str, dict[str, Any]] = {agent: _UnmaskedInfo(welfare=welfare) for agent in self.agents}
        if isinstance(self.action_spaces[self._adversary], spaces.Discrete):
            self.infos[self._adversary] = {"welfare": welfare, "action_mask": self._batch.first_mask.copy()}
        if self.render_mode == "human":
            self.render()


class UniformGame(Game):
    """The same game, with numbered names and one pair of spaces for both agents."""

    _seller, _adversary = "seller_0", "adversary_0"

    def __init__(self, setting: SellerSetting, layout: Layout | None, render_mode: str | None) -> None:
        super().__init__(setting, layout, render_mode)
        self._observed = max(self.seller_setting.observed, self.layout.size)
        self._acted = max(self.seller_setting.acted, self.layout.rows)
        for agent in self.possible_agents:
            self.observation_spaces[agent] = spaces.Box(0.0, 1.0, (self._observed,), np.float32)
            self.action_spaces[agent] = _UnmaskedBox(-1.0, 1.0, (self._acted,), np.float32)

    def observe(self, agent: str) -> Observation:
        """What that agent sees now, and then zeros."""
        own = super().observe(agent)
        return np.pad(own, (0, self._observed - len(own)))

    def _posting_of(self, action: Any) -> Floats:
        return self._checked(action)[: self.seller_setting.acted]

    def _row_of(self, action: Any) -> int:
        allowed = np.flatnonzero(self._batch.first_mask)
        return int(allowed[self._checked(action)[allowed].argmax()])

    def _checked(self, action: Any) -> Floats:
        return self.seller_setting.checked(action, "action", self._acted, low=-1e300)


class _AnyAction:
    """A mask in which every action is allowed."""

    def __getitem__(self, action: object) -> bool:
        return True


class _UnmaskedInfo(dict[str, Any]):
    """The `info` of an agent whose action is a `Box`.

    `TerminateIllegalWrapper` demands a mask of every agent, and TorchRL fails on a mask for a `Box`. So the mask is
    there for whoever asks for it by name, but is not listed among the keys.
    """

    def __contains__(self, key: object) -> bool:
        return key == "action_mask" or super().__contains__(key)

    def __missing__(self, key: str) -> _AnyAction:
        if key != "action_mask":
            raise KeyError(key)
        return _AnyAction()


class _UnmaskedBox(spaces.Box):
    """PettingZoo's loops hand any mask to `sample`, and a plain `Box` refuses one."""

    def sample(self, mask: Any = None, probability: None = None) -> Any:
        return super().sample(probability=probability)
