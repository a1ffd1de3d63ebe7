"""`tou backtest`."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

from tou_env.cli import options
from tou_env.cli.log_options import Log, log_flags
from tou_env.cli.output import print_json, print_table, progress_bar, working
from tou_env.support.errors import InputError, shown
from tou_env.support.wording import counted

if TYPE_CHECKING:
    from tou_env.studies.backtest.results import Backtest

_Capacities = Annotated[
    str, Option(metavar="N", help="The units that a slot holds: chargers, or as --unit says. 10,15,20 compares sizes.")
]
_Split = Annotated[
    str | None,
    Option(
        metavar="DATE",
        help="The first day to play. With 'none', every day is played at saved prices or at --current.",
        show_default="after two thirds of the log",
    ),
]
_Cost = Annotated[
    str | None,
    Option(metavar="PRICES", help="What a kWh or processor hour costs you: a number, or a tariff's file."),
]
_Current = Annotated[
    str | None,
    Option(metavar="PRICES", help="What you charge today, in the forms of --cost. Gains are then measured against it."),
]
_Out = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="Write each policy's prices file here, and the sign as CSV and OCPI."),
]
_Currency = Annotated[str | None, Option(metavar="NAME", help="What to call the money, as USD.")]


@log_flags
@options.tariff_flags
def backtest(
    context: Context,
    log: Log,
    *,
    capacity: _Capacities,
    split: _Split = None,
    mechanisms: options.Mechanisms = None,
    adversaries: options.Adversaries = None,
    cost: _Cost = None,
    current: _Current = None,
    currency: _Currency = None,
    periods: options.Periods = None,
    report: options.Report = None,
    folder: _Out = None,
    epsilon: options.Epsilon = 0.05,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = 60.0,
    lead: options.Lead = None,
    record: Annotated[Path | None, Option(metavar="DIR", help="Write a record of every day here.")] = None,
    tariff: dict[str, Any],
    settings: dict[str, Any],
    json: options.Json = False,
    workers: options.Workers = None,
) -> None:
    """Make prices from a log's earlier days, and play its later days at them, beside three schedulers.

    By default it tries free, lp-posted, on-arrival, sign, adaptive and backfill. Each meets the real order (logged), a
    random order, and the worst order that anneal finds.
    """
    from tou_env.api.backtest import backtest as run
    from tou_env.studies.backtest.export import files_for
    from tou_env.studies.backtest.settings import DEFAULT_ADVERSARIES, DEFAULT_MECHANISMS
    from tou_env.support.files import check_writable

    if report is not None:
        check_writable(report)
    with working(), progress_bar("days") as progress:
        test = run(
            log,
            mechanisms or DEFAULT_MECHANISMS,
            adversaries or DEFAULT_ADVERSARIES,
            capacity=_capacities(capacity),
            split=split,
            epsilon=epsilon,
            seed=seed,
            time_limit=time_limit,
            lead=lead,
            mechanism_options=tariff,
            record=record,
            progress=progress,
            cost=cost,
            currency=currency,
            periods=periods,
            current=current,
            out=folder,
            workers=workers,
            **settings,
        )
    if report is not None:
        from tou_env.report.page import save_backtest_report

        save_backtest_report(report, test, options.command_line(context), time_limit)
    if json:
        print_json(test.to_dict())
        return
    _print_text(test)
    if folder is not None:
        print(f"Written to {folder}: {', '.join(sorted(files_for(test)))}")
    if report is not None:
        print(f"The report is in {report}")


def _capacities(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--capacity must be a whole number, or several as 10,15,20, not {shown(text)}") from None


def _print_text(test: "Backtest") -> None:
    from tou_env.studies.backtest.cells import capacity_cells, money_cells, operator_caption, operator_cells, sign_cells
    from tou_env.studies.ranking import result_cells

    played = f"{counted(test.days, 'day')} with {counted(test.jobs, test.units.job)} played from {test.split}"
    seen = f"prices from {counted(test.days_seen, 'day')}, " if test.days_seen else ""
    print(f"{test.market.name}: {seen}{played}\n")
    print(test.verdict[0])
    _print_paragraphs(*test.verdict[1:])
    print_table("\nThe mean day, in the real order", *_stacked(*operator_cells(test)))
    if test.has_cost:
        print_table("\nThe money", *_stacked(*money_cells(test)))
    if test.sign:
        print_table("\nThe sign", *sign_cells(test))
    if test.other_capacities:
        print_table(f"\nThe same days at other capacities, in {test.units.capacity}", *_stacked(*capacity_cells(test)))
    lead = "" if test.lead is None else f", lead {test.lead}"
    print_table(f"\nThe loss against the best possible{lead}", *result_cells(test.results, test.days), left=2)
    print()
    _print_paragraphs(operator_caption(test), *test.notes)


def _stacked(header: list[str], rows: list[list[str]]) -> tuple[list[str], list[list[str]]]:
    """With each heading on several lines, so that a wide table fits a terminal."""
    return [textwrap.fill(heading, 6, break_long_words=False) for heading in header], rows


def _print_paragraphs(*paragraphs: str) -> None:
    for paragraph in paragraphs:
        print(
            textwrap.fill(f"- {paragraph}", 100, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
        )
