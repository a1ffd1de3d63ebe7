"""The backtest from end to end: split the log, make the prices, and play each later day."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields, replace

import numpy as np
import pandas as pd

from tou_env.pricing.mechanism import Mechanism
from tou_env.pricing.prices import Prices
from tou_env.readers.logs.importer import count_too_wide, read_usable, to_market
from tou_env.readers.logs.settings import DAYS, ImportSettings
from tou_env.sale.episode import Episode, Order
from tou_env.studies.backtest.accounts import Account
from tou_env.studies.backtest.checks import cautions, slack_text, with_other_slacks, with_other_values
from tou_env.studies.backtest.cost import check_below_some_value, lay_tariff, read_cost
from tou_env.studies.backtest.episodes import real_episode
from tou_env.studies.backtest.figures import Figures, Service, figures_of, overbooked
from tou_env.studies.backtest.options import reading_of
from tou_env.studies.backtest.posting import Posted
from tou_env.studies.backtest.real_days import RealDay, Split, calendar_date, parse_split, real_days, split_log
from tou_env.studies.backtest.results import CURRENT, ON_ARRIVAL, Backtest, BacktestResult
from tou_env.studies.backtest.rows import Row, Site
from tou_env.studies.backtest.settings import BacktestSettings
from tou_env.studies.backtest.verdict import with_verdict
from tou_env.studies.results import Result, Trial
from tou_env.studies.rounds import play_rounds
from tou_env.support.files import PathLike


def run_backtest(log: PathLike | pd.DataFrame, sites: Sequence[ImportSettings], settings: BacktestSettings) -> Backtest:
    """Do the work of `tou_env.backtest`. The `sites` differ in their capacity alone."""
    split = split_log(read_usable(log, sites[0]), parse_split(settings.split), fits=bool(settings.fitted))
    test = _backtest(split, settings)
    in_real_order = replace(settings, adversaries=["logged"], record=None)
    others = [with_verdict(_backtest(split.with_settings(capacity=site.capacity), in_real_order)) for site in sites[1:]]
    return with_verdict(replace(test, other_capacities=others))


def _backtest(split: Split, settings: BacktestSettings) -> Backtest:
    ledger, site = split.past.log.ledger, _site(split, settings)
    forecast, days, units = site.forecast, site.days, site.days[0].units
    mechanisms = settings.policies(has_forecast=split.days_seen > 0)
    policies, schedulers = site.rows(mechanisms)
    for warning in (warning for row in policies.values() for warning in row.warnings):
        ledger.warn(warning)

    posted = {name: row.posted for name, row in policies.items() if row.posted}
    named = [policy.name for policy in settings.named] + [CURRENT] * (settings.current is not None)
    results, trials = _attack(site, {name: posted[name] for name in named}, policies)
    variants = {
        key: {name: row.variants[key] for name, row in (schedulers | policies).items()} for key in site.variants
    }
    slacks = [key for key in variants if key[0].isdigit()]
    worths = np.concatenate([day.worths for day in days])
    return Backtest(
        market=forecast,
        epsilon=settings.epsilon,
        episodes=len(days),
        seed=settings.seed,
        results=results,
        trials=trials,
        lead=settings.lead,
        split=calendar_date(split.day),
        days_seen=split.days_seen,
        dates=[calendar_date(day.day) for day in days],
        jobs_by_day=[day.rows for day in days],
        prices={name: np.array([posted[name](day).per_slot[: forecast.slots] for day in days]) for name in named},
        overbooked={r.mechanism: overbooked(days, policies[r.mechanism].figures) for r in results if _is_real(r)},
        warnings=list(dict.fromkeys(ledger.warnings)),
        policies=[row.figures for row in policies.values()],
        schedulers=[row.figures for row in schedulers.values()],
        too_wide=count_too_wide(split.jobs_played, split.past.settings),
        currency=settings.currency,
        baseline=ON_ARRIVAL if settings.current is None else CURRENT,
        units=units,
        first_prices={name: on(days[0]) for name, on in posted.items()},
        savable=_savable(site, posted, mechanisms),
        other_values={key: rows for key, rows in variants.items() if key not in slacks},
        other_slacks={key: variants[key] for key in slacks},
        slack=slack_text(*split.past.settings.spare) if slacks else None,
        worths=(float(worths.min()), float(worths.max())) if len(worths) else (0.0, 0.0),
    )


def _site(split: Split, settings: BacktestSettings) -> Site:
    """Read all that the user gave, so that a fault shows before any prices are fitted."""
    warn, imported = split.past.log.ledger.warn, split.past.settings
    forecast = to_market(split.past).market
    for caution in cautions(split, settings.mechanisms):
        warn(caution)
    days, cost, current = list(real_days(split, forecast)), None, None
    first_tariff = settings.current if settings.cost is None else settings.cost
    if settings.cost is not None:
        reading = reading_of(settings.cost, settings.options, first_tariff)
        cost = read_cost(settings.cost, reading, forecast, days, days_a_week=len(DAYS[imported.days]), warn=warn)
        check_below_some_value(cost, forecast, days, imported.power, warn)
    if settings.current is not None:
        reading = reading_of(settings.current, settings.options, first_tariff)
        current = lay_tariff("--current", settings.current, reading, forecast, days, warn).through_the_night
        if min(current(day).min() for day in days) > _most_worth_of_a_slot(days):
            warn(f"no {days[0].units.job} would pay --current; give it per {days[0].units.work}, and not in cents")
    variants = with_other_values(days, forecast, settings.seed) | with_other_slacks(split, forecast)
    return Site(forecast, days, variants, cost, current, settings)


def _most_worth_of_a_slot(days: Sequence[RealDay]) -> float:
    units = days[0].units
    return max(float(units.worths(day.market).max(initial=0)) for day in days) * units.work_a_slot


def _attack(
    site: Site, posted: Mapping[str, Posted], rows: Mapping[str, Row]
) -> tuple[list[BacktestResult], list[Trial]]:
    """Play each adversary against each of these policies."""
    days, settings = site.days, site.settings
    accounts: defaultdict[tuple[str, str], list[Account]] = defaultdict(list)

    def keep_account(number: int, adversary: str, episode: Episode, order: Order) -> None:
        if adversary != "logged":  # the rows hold those already
            accounts[episode.menu.prices.name, adversary].append(site.account(days[number], episode, order))

    results, trials = play_rounds(
        (
            [real_episode(day, on(day), seed=settings.seed, lead=settings.lead) for on in posted.values()]
            for day in days
        ),
        settings.players,
        total=len(days),
        seed=settings.seed,
        epsilon=settings.epsilon,
        time_limit=settings.time_limit,
        record=settings.record,
        progress=settings.progress,
        watch=keep_account,
    )

    def figures(result: Result) -> Figures:
        if _is_real(result):
            return rows[result.mechanism].figures
        return figures_of("", days, accounts[result.mechanism, result.adversary], site.cost)

    return [_with_service(result, figures(result)) for result in results], trials


def _is_real(result: Result) -> bool:
    return result.adversary == "logged"


def _with_service(result: Result, figures: Figures) -> BacktestResult:
    own = ["revenue", *(each.name for each in fields(Service))]
    return BacktestResult(**asdict(result) | {key: getattr(figures, key) for key in own})


def _savable(site: Site, posted: Mapping[str, Posted], mechanisms: Sequence[Mechanism]) -> dict[str, Prices]:
    """The prices that are the same on all days and need no code, but for those that came as finished prices."""
    given, savable = {each.name for each in mechanisms if isinstance(each.policy, Prices)}, {}
    for name, on in posted.items():
        daily = list(map(on, site.days))
        period = daily[0].per_slot[: site.forecast.slots]
        is_steady = all(np.array_equal(np.resize(period, len(each.per_slot)), each.per_slot) for each in daily)
        if is_steady and name not in given and (daily[0].table is not None or not daily[0].moving):
            savable[name] = replace(daily[0], per_slot=period)
    return savable
