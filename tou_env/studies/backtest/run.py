"""The backtest from end to end: split the log, make the prices, and play each later day."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, fields, replace

import numpy as np
import pandas as pd

from tou_env.market.market import Market
from tou_env.market.units import Units
from tou_env.pricing.prices import Prices
from tou_env.readers.logs.importer import count_too_wide, read_usable, to_market
from tou_env.readers.logs.settings import ImportSettings
from tou_env.sale.episode import Episode, Order
from tou_env.studies.backtest.accounts import SCHEDULERS, Account, sale_account, scheduler_account
from tou_env.studies.backtest.checks import cautions, with_other_values
from tou_env.studies.backtest.cost import Cost, read_cost
from tou_env.studies.backtest.episodes import real_episode, real_order
from tou_env.studies.backtest.figures import Figures, Service, figures_of, overbooked
from tou_env.studies.backtest.posting import post_prices
from tou_env.studies.backtest.real_days import RealDay, Split, calendar_date, parse_split, real_days, split_log
from tou_env.studies.backtest.results import SIGN, Backtest, BacktestResult
from tou_env.studies.backtest.settings import BacktestSettings
from tou_env.studies.backtest.verdict import with_verdict
from tou_env.studies.results import Result, Trial
from tou_env.studies.rounds import play_rounds
from tou_env.support.files import PathLike

_Posted = Mapping[str, Sequence[Prices]]  # each policy's prices on each day
_Accounts = dict[tuple[str, str], list[Account]]  # for a mechanism and an adversary, each day's


def run_backtest(log: PathLike | pd.DataFrame, sites: Sequence[ImportSettings], settings: BacktestSettings) -> Backtest:
    """Do the work of `tou_env.backtest`. The `sites` differ in their capacity alone."""
    split = split_log(read_usable(log, sites[0]), parse_split(settings.split))
    test = _backtest(split, settings)
    in_real_order = replace(settings, adversaries=["logged"], record=None)
    others = [with_verdict(_backtest(split.at_capacity(site.capacity), in_real_order)) for site in sites[1:]]
    return with_verdict(replace(test, other_capacities=others))


def _backtest(split: Split, settings: BacktestSettings) -> Backtest:
    ledger, site = split.past.log.ledger, split.past.settings
    forecast = to_market(split.past).market
    for caution in cautions(split, settings.mechanisms):
        ledger.warn(caution)
    days, units = list(real_days(split, forecast)), Units.of(forecast)
    if units.capacity == "chargers":  # a market does not say how much they deliver
        units = replace(units, size=site.power, measure="kW")
    cost = None
    if settings.cost is not None:
        cost = read_cost(settings.cost, forecast, days, units, settings.options, ledger.warn)
    posted = _post(forecast, days, units, cost, settings, ledger.warn)

    results, trials, accounts = _attack(days, posted, settings)
    policies = {
        name: figures_of(name, accounts.get((name, "logged")) or _real_accounts(days, daily, settings.seed), cost)
        for name, daily in posted.items()
    }
    sign = posted[SIGN][0].per_slot
    scheduled = {name: [scheduler_account(day, name, sign, settings.seed) for day in days] for name in SCHEDULERS}
    named = [policy.name for policy in settings.named]
    return Backtest(
        market=forecast,
        epsilon=settings.epsilon,
        episodes=len(days),
        seed=settings.seed,
        results=[
            _with_service(each, figures_of("", accounts[each.mechanism, each.adversary], cost)) for each in results
        ],
        trials=trials,
        lead=settings.lead,
        split=calendar_date(split.day),
        days_seen=split.days_seen,
        dates=[calendar_date(day.day) for day in days],
        jobs_by_day=[day.rows for day in days],
        prices={name: np.array([prices.per_slot[: forecast.slots] for prices in posted[name]]) for name in named},
        overbooked={name: overbooked(days, policies[name]) for name in named if (name, "logged") in accounts},
        warnings=list(dict.fromkeys(ledger.warnings)),
        policies=list(policies.values()),
        schedulers=[figures_of(name, daily, cost) for name, daily in scheduled.items()],
        too_wide=count_too_wide(split.jobs_played, site),
        currency=settings.currency,
        units=units,
        first_prices={name: daily[0] for name, daily in posted.items()},
        other_values=with_other_values(days, forecast, posted, settings.seed),
    )


def _post(
    forecast: Market,
    days: Sequence[RealDay],
    units: Units,
    cost: Cost | None,
    settings: BacktestSettings,
    warn: Callable[[str], None],
) -> _Posted:
    for_sign = {"work": units.work_a_slot, "floor": None if cost is None else cost.highest(forecast.slots)}
    posted = {}
    for policy in settings.policies:
        options = {**for_sign, **settings.options} if policy.name == SIGN else settings.options
        posted[policy.name] = post_prices(
            policy, forecast, days, epsilon=settings.epsilon, lead=settings.lead, options=options, warn=warn
        )
    return posted


def _attack(
    days: Sequence[RealDay], posted: _Posted, settings: BacktestSettings
) -> tuple[list[Result], list[Trial], _Accounts]:
    """Play each adversary against each mechanism that was named."""
    accounts: _Accounts = defaultdict(list)

    def keep_account(number: int, adversary: str, episode: Episode, order: Order) -> None:
        accounts[episode.menu.prices.name, adversary].append(sale_account(days[number], episode, order, settings.seed))

    def episodes(number: int) -> list[Episode]:
        named = [posted[policy.name][number] for policy in settings.named]
        return [real_episode(days[number], prices, seed=settings.seed, lead=settings.lead) for prices in named]

    results, trials = play_rounds(
        map(episodes, range(len(days))),
        settings.players,
        total=len(days),
        seed=settings.seed,
        epsilon=settings.epsilon,
        time_limit=settings.time_limit,
        record=settings.record,
        progress=settings.progress,
        watch=keep_account,
    )
    return results, trials, accounts


def _real_accounts(days: Sequence[RealDay], daily: Sequence[Prices], seed: int) -> list[Account]:
    episodes = (real_episode(day, prices, seed=seed, lead=None) for day, prices in zip(days, daily, strict=True))
    return [sale_account(day, episode, real_order(episode), seed) for day, episode in zip(days, episodes, strict=True)]


def _with_service(result: Result, figures: Figures) -> BacktestResult:
    return BacktestResult(**asdict(result), **{each.name: getattr(figures, each.name) for each in fields(Service)})
