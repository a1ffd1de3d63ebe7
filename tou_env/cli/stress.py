"""`tou stress`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

import tou_env
from tou_env.cli import options
from tou_env.cli.output import print_json, print_table, progress_bar, working
from tou_env.support.wording import counted


@options.tariff_flags
def stress(
    context: Context,
    market: options.MarketName,
    mechanisms: options.Mechanisms = None,
    adversaries: options.Adversaries = None,
    epsilon: options.Epsilon = 0.05,
    episodes: options.Episodes = 20,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = 60.0,
    lead: options.Lead = None,
    capacity: options.Capacity = None,
    actual: options.Actual = None,
    demand_scale: options.DemandScale = 1.0,
    swing: options.Swing = 0.0,
    outage: options.Outage = None,
    *,
    tariff: dict[str, Any],
    periods: options.Periods = None,
    workers: options.Workers = None,
    record: Annotated[Path | None, Option(metavar="DIR", help="Write a record of every episode here.")] = None,
    report: options.Report = None,
    json: options.Json = False,
) -> None:
    """Measure what each mechanism loses to each adversary.

    Every pair plays the same draws of jobs. By default the mechanisms are lp-posted and block (unless jobs are wide),
    and the adversaries are random, chronological, low-value-first, flexible-first and anneal.
    """
    from tou_env.studies.ranking import caveats, result_cells, without_lead
    from tou_env.studies.rounds import DEFAULT_ADVERSARIES, DEFAULT_MECHANISMS

    with working(), progress_bar("episodes") as progress:
        test = tou_env.stress(
            tou_env.load_market(market, capacity=capacity),
            mechanisms or DEFAULT_MECHANISMS,
            adversaries or DEFAULT_ADVERSARIES,
            epsilon=epsilon,
            episodes=episodes,
            seed=seed,
            time_limit=time_limit,
            lead=lead,
            actual=options.actual_markets(actual, capacity),
            demand_scale=demand_scale,
            mechanism_options=tariff | {"periods": periods},
            record=record,
            progress=progress,
            swing=swing,
            outage=outage,
            workers=workers,
        )
    if report is not None:
        from tou_env.report.page import save_stress_report

        save_stress_report(report, test, options.command_line(context), time_limit)
    if json:
        print_json(test.to_dict())
        return
    settings = f"{counted(episodes, 'episode')}, epsilon {epsilon:g}"
    if lead is not None:
        settings += f", lead {lead}"
    title = f"{test.market.name}: {settings}, mean optimum {test.results[0].optimum:,.6g}"
    if test.how_days_differ:
        title += f"\nThe days differ: {test.how_days_differ}."
    print_table(title, *result_cells(test.results, episodes), left=2)
    for note in (*caveats(test.results), *without_lead(test)):
        print(note)
    if report is not None:
        print(f"The report is in {report}")
