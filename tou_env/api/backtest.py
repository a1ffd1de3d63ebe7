"""`tou_env.backtest`."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from tou_env.envs.adversary import AdversaryLike
from tou_env.pricing.mechanism import MechanismLike
from tou_env.readers.logs.options import LogKeywords, takes_log_keywords
from tou_env.readers.logs.settings import ImportSettings
from tou_env.readers.tariffs.given import Tariff
from tou_env.sale.optimum import TIME_LIMIT
from tou_env.studies.backtest.export import save_files
from tou_env.studies.backtest.real_days import NO_SPLIT
from tou_env.studies.backtest.results import ON_ARRIVAL, Backtest
from tou_env.studies.backtest.run import run_backtest
from tou_env.studies.backtest.settings import DEFAULT_ADVERSARIES, DEFAULT_MECHANISMS, BacktestSettings
from tou_env.studies.rounds import as_list
from tou_env.support.errors import InputError
from tou_env.support.files import PathLike, check_writable
from tou_env.support.workers import using


@takes_log_keywords
def backtest(
    log: PathLike | pd.DataFrame,
    mechanisms: MechanismLike | Sequence[MechanismLike] = DEFAULT_MECHANISMS,
    adversaries: AdversaryLike | Sequence[AdversaryLike] = DEFAULT_ADVERSARIES,
    *,
    capacity: int | Sequence[int],
    split: str | dt.date | None = None,
    epsilon: float = 0.05,
    seed: int = 0,
    time_limit: float = TIME_LIMIT,
    lead: int | None = None,
    mechanism_options: Mapping[str, object] | None = None,
    record: PathLike | None = None,
    report: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
    cost: Tariff | None = None,
    currency: str | None = None,
    periods: int | None = None,
    current: Tariff | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    **settings: Unpack[LogKeywords],
) -> Backtest:
    """Make prices from the days before a date, and play each later day with the jobs that really came.

    `on-arrival`, `sign` and three schedulers always meet those jobs in their real order, as rivals.

    Args:
        log: A file or a DataFrame with one row for each job.
        mechanisms: One or several names, prices files, lists of prices or policies.
        adversaries: One or several names, trained folders or functions. `logged` is the real order.
        capacity: The units that a slot holds. Any after the first of a list meet the same jobs in their real order.
        split: The first day to play, as 2019-07-31. By default, the prices see two thirds of the log. With "none",
            every day is played, at saved prices or at `current`, and nothing is fitted.
        epsilon: The share of capacity that the LP holds back, from 0 to below 1.
        seed: It decides the jobs' first choices and the adversaries' chance moves.
        time_limit: Seconds that a solver may spend on one day.
        lead: Slots by which a job may arrive ahead of its window. By default there is no limit.
        mechanism_options: Keywords for the mechanisms whose signatures name them. A mechanism that takes `date`,
            and is given none here, is called with each day's own.
        record: A folder for one file for each day, mechanism and adversary.
        report: An HTML page to write.
        progress: Called with the number of episodes played, and their total.
        cost: What one kWh or processor hour costs the seller, in any form that `tariff` takes. Mechanisms that
            name `cost` are told it, and the advice then goes by welfare net of the cost.
        currency: The name of the money, for tables.
        periods: The most stretches of a day that the sign may have. By default 3.
        current: The tariff in force, in the forms and units of `cost`. It is played as the policy `current`, and
            gains are measured against it.
        out: A folder for each policy's prices file, and for the sign as `sign.csv` and `sign.ocpi.json`.
        workers: How many cores to use. By default, all that the process may use. Results do not depend on it.
        **settings: As for `import_log`.

    Returns:
        The backtest: `results` as from `stress`, the `advice`, the figures of `policies` and `schedulers`, and more.

    Example:
        Each day two cars want the one charger for an hour, and the one that cannot wait comes second.

        >>> import pandas, tou_env
        >>> days = pandas.date_range("2024-03-01", periods=30).strftime("%Y-%m-%d")
        >>> stays = [("08:00", "09:59"), ("08:05", "08:59")]
        >>> rows = [(f"{day} {come}", f"{day} {go}", 5.0) for day in days for come, go in stays]
        >>> log = pandas.DataFrame(rows, columns=["arrival", "departure", "kWh"])
        >>> test = tou_env.backtest(log, ["free", "lp-posted"], "logged", capacity=1, value="flat", epsilon=0)
        >>> test.days, test.jobs
        (10, 20)
        >>> free, posted = test.results
        >>> free.loss > 0, posted.loss
        (True, 0.0)
    """
    if report is not None:
        check_writable(report)
    capacities = list(np.ravel(np.array(capacity, object)))
    if not capacities:
        raise InputError("name at least one capacity")
    sites = {site.capacity: site for site in (ImportSettings(units, **settings) for units in capacities)}
    asked = BacktestSettings(
        mechanisms=[ON_ARRIVAL] if mechanisms is DEFAULT_MECHANISMS and split == NO_SPLIT else as_list(mechanisms),
        adversaries=as_list(adversaries),
        split=split,
        epsilon=epsilon,
        seed=seed,
        time_limit=time_limit,
        lead=lead,
        options={**(mechanism_options or {}), **({} if periods is None else {"periods": periods})},
        record=record,
        progress=progress,
        cost=cost,
        currency=currency,
        current=current,
        out=out,
    )
    with using(workers):
        test = run_backtest(log, list(sites.values()), asked)
    if out is not None:
        save_files(out, test)
    if report is not None:
        from tou_env.report.page import save_backtest_report  # matplotlib is slow to import

        given = f"{test.mechanisms}, {test.adversaries}, {capacity=}, split='{test.split}', {seed=}"
        save_backtest_report(report, test, f"tou_env.backtest(log, {given}, ...)", time_limit)
    return test
