"""What a stress test returns."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from tou_env.market.market import Market
from tou_env.sale.days import Days
from tou_env.sale.episode import Episode, Order
from tou_env.sale.optimum import Optimum
from tou_env.support.arrays import Floats

if TYPE_CHECKING:
    import pandas


class Estimate(NamedTuple):
    """A value with its 95% interval, which one episode alone does not give."""

    value: float
    low: float | None
    high: float | None


def ratio_of_means(numerator: Floats, denominator: Floats) -> Estimate:
    """mean(numerator) / mean(denominator) for paired samples, by the delta method with Student's t. 0 / 0 is 0.

    Losses and shares are ratios of means, since the theorem is about such a ratio.
    """
    scale = float(denominator.mean()) or 1.0
    ratio, samples = float(numerator.mean()) / scale, len(numerator)
    if samples < 2:
        return Estimate(ratio, None, None)
    error = np.std(numerator - ratio * denominator, ddof=1) / np.sqrt(samples) / abs(scale)
    margin = float(stdtrit(samples - 1, 0.975) * error)
    return Estimate(ratio, ratio - margin, ratio + margin)


def shortfall(optimum: Floats, welfare: Floats) -> Floats:
    """The optimum less the welfare. Only a seller who backfills can pass the optimum by more than rounding."""
    lost = optimum - welfare
    return np.where(lost < -1e-9 * optimum, lost, np.maximum(lost, 0))


def exceeds(amounts: Floats, others: Floats) -> bool:
    """Whether the mean of paired samples is above the others' by more than the noise."""
    least = ratio_of_means(amounts - others, np.ones(len(amounts))).low
    return least is not None and least > 1e-9 * float(np.abs(others).mean())


@dataclass(frozen=True)
class Result:
    """One mechanism against one adversary. Amounts are means over the episodes, and intervals are at 95%.

    Attributes:
        mechanism: The mechanism's name.
        adversary: The adversary's name.
        optimum: The most value that could be served with all jobs known in advance.
        welfare: The value of the jobs served.
        loss: 1 − mean welfare / mean optimum. Backfill may pause jobs and the optimum may not, so its loss can be
            negative.
        loss_low: The lower end of its interval, or None with only one episode.
        loss_high: The upper end.
        revenue: What the jobs paid.
        utilisation: Slots of work done, as a share of the capacity of all slots.
        favourite_share: The share of the jobs that tried to buy which were served at a cheapest start.
        optimum_proven: If false, a time limit struck, and `optimum` and `loss` are upper bounds.
        share: From 0 for `random` to 1 for `exact`, where both played and differ. Otherwise None.
        share_low: The lower end of its interval.
        share_high: The upper end.
        loss_bound: For an adversary that proves, no order loses more than this. Otherwise None.
        proven: Whether every episode's order is proven to be the worst, so that `loss_bound` is `loss`.
        episodes_proven: For how many episodes it is.
        orders_tried: If a search stopped short of its usual effort, the orders that it then tried in an episode.
            The result is that of a lighter test, and no ranking sets it against a full one. Otherwise None.
    """

    mechanism: str
    adversary: str
    optimum: float
    welfare: float
    loss: float
    loss_low: float | None
    loss_high: float | None
    revenue: float
    utilisation: float
    favourite_share: float
    optimum_proven: bool
    share: float | None = None
    share_low: float | None = None
    share_high: float | None = None
    loss_bound: float | None = None
    proven: bool | None = None
    episodes_proven: int | None = None
    orders_tried: int | None = None


@dataclass(frozen=True, eq=False)
class Trial:
    """The episodes behind one result."""

    optimum: Floats  # (episodes,)
    welfare: Floats  # (episodes,)
    episode: Episode  # the one in which most was lost, kept for pictures
    number: int
    order: Order
    # Over all episodes: the value that the optimum serves less the value served, by the slot in which a window opens.
    lost_by_start: Floats = field(default_factory=lambda: np.zeros(0))
    best: Optimum | None = None  # the optimum of `episode`, if it was kept

    @property
    def losses(self) -> Floats:
        """(episodes,) the share of the optimum that each lost. An episode with nothing to lose loses 0."""
        return shortfall(self.optimum, self.welfare) / np.where(self.optimum > 0, self.optimum, 1)


@dataclass(frozen=True, eq=False)
class StressTest:
    """A `Result` for each mechanism and adversary, all on the same draws.

    Attributes:
        market: The forecast on which the prices were set.
        epsilon: The share of capacity that the LP held back.
        episodes: How many draws were played.
        seed: The seed of those draws.
        results: One for each mechanism and adversary, in the order given.
        lead: The slots by which a job could arrive ahead of its window, or None for no limit.
    """

    market: Market
    epsilon: float
    episodes: int
    seed: int
    results: list[Result]
    trials: list[Trial] = field(repr=False)  # in step with `results`; not part of the public interface
    lead: int | None = None
    drawn_days: Days | None = field(default=None, repr=False)  # not part of the public interface

    @property
    def how_days_differ(self) -> str:
        """The swing, the outages and the changing markets in words. It is empty if all days come from one market."""
        return self.drawn_days.in_words() if self.drawn_days else ""

    @property
    def mechanisms(self) -> list[str]:
        """The mechanisms' names, in the order given."""
        return list(dict.fromkeys(result.mechanism for result in self.results))

    @property
    def adversaries(self) -> list[str]:
        """The adversaries' names."""
        return list(dict.fromkeys(result.adversary for result in self.results))

    def trial_of(self, result: Result) -> Trial:
        """The episodes behind one of `results`."""
        return self.trials[self.results.index(result)]

    def to_dict(self) -> dict[str, Any]:
        """What `tou stress --json` prints."""
        settings = {"market": self.market.name, "epsilon": self.epsilon, "episodes": self.episodes, "seed": self.seed}
        document = settings | {"lead": self.lead, "results": [asdict(result) for result in self.results]}
        if days := self.drawn_days:
            document |= {"swing": days.swing, "outage": list(days.outage) if days.outage.chance else None}
        return document

    def to_frame(self) -> "pandas.DataFrame":
        """The results as a pandas DataFrame."""
        import pandas

        return pandas.DataFrame(self.to_dict()["results"])
