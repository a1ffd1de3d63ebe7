"""What a stress test returns."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from tou_env.arrays import Floats
from tou_env.episode.optimum import Optimum
from tou_env.episode.types import Episode, Order
from tou_env.market.types import Market


@dataclass(frozen=True)
class Result:
    """One mechanism against one adversary. Amounts are means over the episodes, and intervals are at 95%."""

    mechanism: str
    adversary: str
    optimum: float
    welfare: float
    loss: float  # 1 − mean welfare / mean optimum
    loss_low: float | None
    loss_high: float | None
    revenue: float
    utilisation: float
    favourite_share: float  # of the jobs that tried to buy
    optimum_proven: bool  # if not, `optimum` and `loss` are upper bounds
    # From 0 for `random` to 1 for `exact`, where both played and differ.
    share: float | None = None
    share_low: float | None = None
    share_high: float | None = None
    # For an adversary that proves: no order loses more than `loss_bound`. With `proven`, that is `loss`.
    loss_bound: float | None = None
    proven: bool | None = None
    episodes_proven: int | None = None


@dataclass(frozen=True, eq=False)
class Trial:
    """The episodes behind one result."""

    optimum: Floats  # (episodes,)
    welfare: Floats  # (episodes,)
    episode: Episode  # the one in which most was lost, kept for pictures
    number: int
    order: Order
    # Over all episodes: the value that the optimum serves less the value served, by the slot in which a window opens.
    lost_by_start: Floats | None = None
    best: Optimum | None = None  # the optimum of `episode`, if it was kept

    @property
    def losses(self) -> Floats:
        """(episodes,) the share of the optimum that each lost. An episode with nothing to lose loses 0."""
        return np.maximum(self.optimum - self.welfare, 0) / np.where(self.optimum > 0, self.optimum, 1)


@dataclass(frozen=True, eq=False)
class StressTest:
    """A `Result` for each mechanism and adversary, all on the same draws."""

    market: Market
    epsilon: float
    episodes: int
    seed: int
    results: list[Result]
    trials: list[Trial] = field(repr=False)  # in step with `results`; not part of the public interface
    lead: int | None = None

    @property
    def mechanisms(self) -> list[str]:
        """The mechanisms' names, in the order given."""
        return list(dict.fromkeys(result.mechanism for result in self.results))

    @property
    def adversaries(self) -> list[str]:
        """The adversaries' names."""
        return list(dict.fromkeys(result.adversary for result in self.results))

    def to_dict(self) -> dict[str, Any]:
        """What `tou stress --json` prints."""
        settings = {"market": self.market.name, "epsilon": self.epsilon, "episodes": self.episodes, "seed": self.seed}
        return settings | {"lead": self.lead, "results": [asdict(result) for result in self.results]}

    def to_frame(self) -> Any:
        """The results as a pandas DataFrame."""
        import pandas

        return pandas.DataFrame(self.to_dict()["results"])
