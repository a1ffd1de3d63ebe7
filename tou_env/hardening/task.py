"""What every step of one hardening shares."""

from dataclasses import dataclass

import numpy as np

from tou_env.hardening.work import Progress
from tou_env.market.types import Market
from tou_env.menu.build import build_menu
from tou_env.menu.types import Menu
from tou_env.pricing.types import Prices


@dataclass(frozen=True, eq=False)
class Task:
    """The market, the user's checked settings, and the searches' one source of chance."""

    market: Market
    lead: int | None
    seed: int  # of the episodes that judge, which `rng` has nothing to do with
    effort: float
    time_limit: float
    rng: np.random.Generator
    progress: Progress

    def menu(self, prices: Prices) -> Menu:
        """The market at these prices."""
        return build_menu(self.market, prices, lead=self.lead)

    @property
    def rows(self) -> float:
        """Roughly how many cohorts turn up in an episode, which is what playing one costs."""
        return max(float(np.minimum(self.market.unrolled.expected, 1).sum()), 1)

    @property
    def look(self) -> int:
        """Draws for one look at some prices: fewer in a large market, which is less noisy."""
        return int(np.clip(20_000 // self.rows, 4, 100))
