"""What a hardening returns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from tou_env.market.market import Market
from tou_env.pricing.file import save_prices
from tou_env.pricing.prices import Prices
from tou_env.studies.results import Result
from tou_env.support.files import PathLike


@dataclass(frozen=True)
class Stage:
    """How one stage's prices did on the episodes that no search saw.

    Attributes:
        name: `catalogue`, `search` or `table`. Within one mechanism: `epsilon`, `reserves` or `blocks`.
        result: Against the adversary.
        kept: Whether it is the first stage, or its gain is clearly above 0.
        gain: By how much this stage loses less than the last stage kept, as a share of the optimum.
        gain_low: The lower end of the gain's 95% interval.
        gain_high: The upper end.
        random: On the same episodes in random order.
    """

    name: str
    result: Result
    kept: bool
    gain: float | None = None
    gain_low: float | None = None
    gain_high: float | None = None
    random: Result | None = None


@dataclass(frozen=True, eq=False)
class Hardened:
    """The chosen prices, and the evidence for them.

    Attributes:
        market: What the prices are for.
        mechanism: The mechanism to beat: the catalogue's best, or the mechanism that was asked for.
        adversary: The judge's name.
        episodes: How many episodes were judged. They are the first that `stress` plays with `seed`.
        seed: As given.
        epsilon: The best epsilon for `mechanism`, or for `lp-posted` if `mechanism` takes no epsilon.
        reserves: (slots,) shares of capacity held back, if one mechanism was asked for and they were kept.
        stages: First `mechanism` as it stands, then each attempt to improve on it.
        prices: Those of the last stage kept. They can be given wherever a mechanism is taken.
        lead: In slots, or None for no limit.
        days: In words, how the days differ from one another, or None if they do not.
    """

    market: Market
    mechanism: str
    adversary: str
    episodes: int
    seed: int
    epsilon: float
    reserves: list[float] | None
    stages: list[Stage]
    prices: Prices = field(repr=False)
    lead: int | None = None
    days: str | None = None

    @property
    def before(self) -> Stage:
        """The stage to beat."""
        return self.stages[0]

    @property
    def after(self) -> Stage:
        """The stage that `prices` come from."""
        return [stage for stage in self.stages if stage.kept][-1]

    @property
    def improved(self) -> bool:
        """Whether anything was clearly better than `mechanism`. If not, `prices` are that mechanism's."""
        return self.after is not self.before

    @property
    def loss(self) -> float:
        """The loss of `prices` against the adversary, as a share of the optimum."""
        return self.after.result.loss

    def to_dict(self) -> dict[str, Any]:
        """What `tou harden --json` prints, and the prices file keeps as its source."""
        keys = ("mechanism", "adversary", "episodes", "seed", "lead", "epsilon", "reserves", "loss", "improved")
        summary = {"market": self.market.name} | {key: getattr(self, key) for key in keys}
        stages = list(map(asdict, self.stages))
        return summary | {"epsilon_loss": self.before.result.loss, "stages": stages, "days": self.days}

    def save(self, path: PathLike) -> None:
        """Write the prices file.

        Args:
            path: Where to. The file is replaced whole, or not at all.
        """
        source = {"origin": "tou harden"} | self.to_dict()
        if isinstance(self.market.source, Mapping) and "last_day" in self.market.source:
            source["last_day"] = self.market.source["last_day"]  # so that a backtest knows which days the prices saw
        save_prices(path, self.prices, source)
