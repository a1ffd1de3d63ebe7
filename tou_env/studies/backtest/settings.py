"""What a backtest is asked to do, beside how it reads the log."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from tou_env.envs.adversary import Adversary, AdversaryLike, load_adversary
from tou_env.pricing.mechanism import Mechanism, MechanismLike, check_options, find_mechanism
from tou_env.readers.tariffs.given import Tariff
from tou_env.sale.record import record_path
from tou_env.studies.backtest.real_days import parse_split
from tou_env.studies.backtest.results import ON_ARRIVAL, SIGN
from tou_env.studies.rounds import check_names
from tou_env.support import fields
from tou_env.support.files import PathLike, check_writable

DEFAULT_MECHANISMS = ("free", "lp-posted", ON_ARRIVAL, SIGN, "adaptive")
DEFAULT_ADVERSARIES = ("logged", "random", "anneal")


@dataclass(frozen=True, kw_only=True)
class BacktestSettings:
    """The arguments of `tou_env.backtest`, which explains them. They are checked before a log is read."""

    mechanisms: Sequence[MechanismLike]
    adversaries: Sequence[AdversaryLike]
    split: str | dt.date | None
    epsilon: float
    seed: int
    time_limit: float
    lead: int | None
    options: Mapping[str, object]
    record: PathLike | None
    progress: Callable[[int, int], None] | None
    cost: Tariff | None
    currency: str | None

    def __post_init__(self) -> None:
        parse_split(self.split)
        checked = {
            "seed": fields.whole(self.seed, "seed"),
            "epsilon": fields.epsilon(self.epsilon),
            "time_limit": fields.positive(self.time_limit, "the time limit"),
            "lead": None if self.lead is None else fields.whole(self.lead, "lead"),
            "currency": None if self.currency is None else fields.text(self.currency, "--currency"),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.options.get("periods") is not None:
            fields.whole(self.options["periods"], "--periods", 1)
        if self.record is not None:
            check_writable(record_path(self.record, "mechanism", "adversary", 0))
        check_names("adversary", [player.name for player in self.players])
        check_names("mechanism", [policy.name for policy in self.named])
        for_cost = [key for key in self.options if key.startswith("prices_") and self.cost is not None]
        own = {key: value for key, value in self.options.items() if key not in ("periods", *for_cost)}
        check_options(self.named, own)

    @cached_property
    def players(self) -> list[Adversary]:
        """The adversaries."""
        return [load_adversary(adversary) for adversary in self.adversaries]

    @cached_property
    def named(self) -> list[Mechanism]:
        """The mechanisms that meet the adversaries."""
        return [find_mechanism(mechanism) for mechanism in self.mechanisms]

    @property
    def policies(self) -> list[Mechanism]:
        """Those, and the rivals that are not among them."""
        names = [policy.name for policy in self.named]
        return [*self.named, *(find_mechanism(rival) for rival in (ON_ARRIVAL, SIGN) if rival not in names)]
