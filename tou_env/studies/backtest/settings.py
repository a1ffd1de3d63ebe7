"""What a backtest is asked to do, beside how it reads the log."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from tou_env.envs.adversary import Adversary, AdversaryLike, load_adversary
from tou_env.pricing.mechanism import Mechanism, MechanismLike, check_options, find_mechanism
from tou_env.readers.tariffs.given import Tariff
from tou_env.sale.record import record_path
from tou_env.studies.backtest.export import check_folder
from tou_env.studies.backtest.real_days import NO_SPLIT, parse_split
from tou_env.studies.backtest.results import AT_COST, CURRENT, ON_ARRIVAL, SIGN, TARIFF
from tou_env.studies.rounds import check_names
from tou_env.support import fields
from tou_env.support.errors import InputError
from tou_env.support.files import PathLike, check_writable

DEFAULT_MECHANISMS = ("free", "lp-posted", ON_ARRIVAL, SIGN, "adaptive", "backfill")
DEFAULT_ADVERSARIES = ("logged", "random", "anneal")
_BLIND_TO_DEMAND = ("free", ON_ARRIVAL, TARIFF)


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
    current: Tariff | None
    out: PathLike | None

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
        tariffs = [name for name, tariff in ((CURRENT, self.current), (AT_COST, self.cost)) if tariff is not None]
        check_names("mechanism", [policy.name for policy in self.named])
        check_names("mechanism", [*(policy.name for policy in self.named), *tariffs])
        for_tariffs = [key for key in self.options if key.startswith("prices_") and tariffs]
        own = {key: value for key, value in self.options.items() if key not in ("periods", *for_tariffs)}
        check_options(self.named, own)
        if self.out is not None:
            names = [*(policy.name for policy in self.policies(has_forecast=self.split != NO_SPLIT)), *tariffs]
            check_folder(self.out, names, [self.cost, self.current, self.options.get("prices"), *self.mechanisms])
        if self.split == NO_SPLIT and self.fitted:
            raise InputError(
                f"--split {NO_SPLIT} leaves no days to fit '{self.fitted[0]}' to; give the prices file that --out "
                "saved for it, or drop --split"
            )

    @cached_property
    def players(self) -> list[Adversary]:
        """The adversaries."""
        return [load_adversary(adversary) for adversary in self.adversaries]

    @cached_property
    def named(self) -> list[Mechanism]:
        """The mechanisms that meet the adversaries."""
        return [find_mechanism(mechanism) for mechanism in self.mechanisms]

    @property
    def fitted(self) -> list[str]:
        """The names of those that make their prices from the forecast."""
        return [policy.name for policy in self.named if policy.needs_market and policy.name not in _BLIND_TO_DEMAND]

    def policies(self, *, has_forecast: bool) -> list[Mechanism]:
        """The mechanisms named, and the rivals that are not among them. A sign needs days to be fitted to."""
        names, rivals = [policy.name for policy in self.named], (ON_ARRIVAL, SIGN) if has_forecast else (ON_ARRIVAL,)
        return [*self.named, *(find_mechanism(rival) for rival in rivals if rival not in names)]
