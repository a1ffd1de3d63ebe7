"""The rows of a backtest: each policy and scheduler in the real order, also under other assumptions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.mechanism import Mechanism
from tou_env.sale.episode import Episode, Order
from tou_env.studies.backtest.accounts import PRICED_SCHEDULER, SCHEDULERS, Account, sale_account, scheduler_account
from tou_env.studies.backtest.cost import Cost
from tou_env.studies.backtest.episodes import real_episode, real_order
from tou_env.studies.backtest.figures import Figures, counted, figures_of
from tou_env.studies.backtest.options import options_for
from tou_env.studies.backtest.posting import Posted, post_prices, post_tariff
from tou_env.studies.backtest.real_days import RealDay
from tou_env.studies.backtest.results import AT_COST, CURRENT, SIGN, TARIFF
from tou_env.studies.backtest.settings import BacktestSettings
from tou_env.support.arrays import Floats
from tou_env.support.workers import is_thread_safe, parallel_map


@dataclass(frozen=True, eq=False)
class Row:
    """One policy or scheduler."""

    figures: Figures
    variants: dict[str, Floats]  # for each, the (days,) welfare, or with a cost the net welfare
    posted: Posted | None = None  # None for a scheduler
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Site:
    """All that the rows are played on."""

    forecast: Market
    days: Sequence[RealDay]
    variants: Mapping[str, Sequence[RealDay]]  # the same days under other assumptions
    cost: Cost | None
    current: Callable[[RealDay], Floats] | None  # the tariff in force, for one unit of each slot
    settings: BacktestSettings

    def rows(self, mechanisms: Sequence[Mechanism]) -> tuple[dict[str, Row], dict[str, Row]]:
        """The policies' rows, and the schedulers'. Each row is fitted and played as one piece of work."""
        # A user's own code stays on this thread, unless it says that it is safe on others.
        own = [each for each in mechanisms if callable(each.policy) and not is_thread_safe(each.policy)]
        own += [each for each in mechanisms if not callable(each.policy) and hasattr(each.policy, "prices")]
        tariffs = {CURRENT: self.current, AT_COST: self.cost and self.cost.of_day}
        work = [partial(self._tariff, name, of_day) for name, of_day in tariffs.items() if of_day]
        work += [partial(self._scheduler, name) for name in SCHEDULERS if name != PRICED_SCHEDULER]
        work += [partial(self._mechanism, each) for each in mechanisms if each not in own]
        # The slowest fit is named last. It starts first, so that the quick rows, which hold the GIL, run beside it.
        work.insert(0, work.pop())
        done = [*map(self._mechanism, own), *parallel_map(lambda piece: list(piece()), work)]

        rows = [row for piece in done for row in piece]
        policies = {row.figures.name: row for row in rows if row.posted}
        schedulers = {row.figures.name: row for row in rows if not row.posted}
        return (
            {name: policies[name] for name in (*(each.name for each in mechanisms), *tariffs) if name in policies},
            {name: schedulers[name] for name in SCHEDULERS if name in schedulers},
        )

    def account(self, day: RealDay, episode: Episode, order: Order) -> Account:
        """The account of one of the days in any order."""
        # --prices are for slots, unless --price-scale has made them from prices for energy.
        by_slot = episode.menu.prices.name == TARIFF and self.settings.options.get("scale") is None
        return sale_account(day, episode, order, self._cost_of(day), self.settings.seed, by_slot=by_slot)

    def _cost_of(self, day: RealDay) -> Floats:
        return np.zeros(day.market.horizon) if self.cost is None else self.cost.of_day(day)

    def _mechanism(self, mechanism: Mechanism) -> Iterator[Row]:
        """Its row, and after the sign's that of the scheduler which sells at the sign."""
        settings, cost = self.settings, None if self.cost is None else self.cost.highest
        options = options_for(mechanism, self.forecast, cost, settings.options)
        posted, calendar = post_prices(
            mechanism, self.forecast, epsilon=settings.epsilon, lead=settings.lead, options=options
        )
        first, *_ = map(posted, self.days)
        warning = (
            f"'{mechanism.name}' has no prices for {calendar.missing_dates}, so jobs that stay that long pay the day "
            "before's again"
        )
        yield self._policy(mechanism.name, posted, [warning] if calendar.missing else [])
        if mechanism.name == SIGN:
            yield from self._scheduler(PRICED_SCHEDULER, first.per_slot)

    def _tariff(self, name: str, of_day: Callable[[RealDay], Floats]) -> Iterator[Row]:
        yield self._policy(name, post_tariff(name, of_day), [])

    def _policy(self, name: str, posted: Posted, warnings: list[str]) -> Row:
        def account(day: RealDay) -> Account:
            episode = real_episode(day, posted(day), seed=self.settings.seed, lead=None)
            return self.account(day, episode, real_order(episode))

        return Row(*self._played(name, account), posted, warnings)

    def _scheduler(self, name: str, sign: Floats | None = None) -> Iterator[Row]:
        def account(day: RealDay) -> Account:
            return scheduler_account(day, name, sign, self._cost_of(day), self.settings.seed)

        yield Row(*self._played(name, account))

    def _played(self, name: str, account: Callable[[RealDay], Account]) -> tuple[Figures, dict[str, Floats]]:
        amount = counted(self.days[0].units, has_cost=self.cost is not None)
        figures = figures_of(name, self.days, list(map(account, self.days)), self.cost)
        variants = {
            key: np.array([getattr(account(day), amount) for day in days]) for key, days in self.variants.items()
        }
        return figures, variants
