"""What every step of one hardening shares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from tou_env.envs.adversary import Adversary
from tou_env.market.market import Market
from tou_env.pricing.prices import Prices
from tou_env.sale.days import Days
from tou_env.sale.make_menu import build_menu
from tou_env.sale.menu import Menu
from tou_env.sale.optimum import TIME_LIMIT
from tou_env.studies.hardening.samples import FEW_SCENARIOS, Scenario, draw_scenarios, swinging_sample
from tou_env.studies.tuning.drawn_days import Sample

Progress: TypeAlias = Callable[[int, int], None]  # called with the steps done and their total

_COHORTS_IN_A_SAMPLE = 20_000


@dataclass(frozen=True, eq=False)
class Task:
    """The forecast, and the checked arguments of `harden`."""

    market: Market
    adversary: Adversary | None = None
    episodes: int | None = None
    seed: int = 0
    effort: float = 1.0
    time_limit: float = TIME_LIMIT
    lead: int | None = None
    progress: Progress | None = None
    actual: Days | None = None

    @cached_property
    def days(self) -> Days:
        """Those that the prices will meet. By default they are the forecast's own."""
        return self.actual or Days(self.market)

    @cached_property
    def rng(self) -> np.random.Generator:
        """The searches' one source of chance. It has nothing in common with the episodes that judge."""
        return np.random.default_rng([self.seed, 1])

    @cached_property
    def sample_size(self) -> int:
        """Episodes for one estimate against the surrogate: fewer in a large market, which is less noisy."""
        cohorts_an_episode = max(float(np.minimum(self.market.unrolled.expected, 1).sum()), 1)
        return int(np.clip(_COHORTS_IN_A_SAMPLE // cohorts_an_episode, 4, 100))

    @cached_property
    def markets(self) -> Sequence[Market]:
        """Those that the days come from, or a few of them if a function makes them."""
        if callable(self.days.markets):
            return [self.days.market_of(self.seed, number) for number in range(FEW_SCENARIOS)]
        return self.days.markets or [self.days.market]

    @property
    def relative_noise(self) -> float:
        """How much demand varies, beside that at a capacity of 10, and at most 1. Useful steps shrink with it."""
        return min(1.0, float(np.sqrt(10 / max(self.market.capacity.mean(), 1))))

    def episodes_for(self, multiple: float) -> int:
        """That multiple of `sample_size`."""
        return max(4, round(multiple * self.sample_size))

    def scenarios(self, episodes: int, most: int = FEW_SCENARIOS) -> list[Scenario]:
        """New days on which to compare prices, in at `most` so many scenarios."""
        return draw_scenarios(self.market, self.days, episodes, most, self.rng)

    def forecast_sample(self, multiple: float = 1) -> Sample:
        """New episodes of the forecast's own job types, from which a move is proposed."""
        return swinging_sample(self.market, self.days.swing, self.episodes_for(multiple), self.rng)

    def menu(self, prices: Prices) -> Menu:
        """The forecast at these prices."""
        return build_menu(self.market, prices, lead=self.lead)

    def report(self, done: int, total: int) -> None:
        """Say how far the present step has come."""
        if self.progress:
            self.progress(done, total)
