"""`tou sweep`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

from tou_env.cli import options
from tou_env.cli.output import counted, print_json, print_table, progress_bar, working
from tou_env.errors import InputError, shown


def _several(meaning: str) -> Any:
    return Option(metavar="A,B,...", help=f"{meaning} May repeat.")


def _numbers(given: list[str] | None, flag: str) -> list[float] | None:
    try:
        return [float(part) for text in given or () for part in text.split(",")] or None
    except ValueError:
        raise InputError(f"{flag} takes numbers with commas between them, not {shown(','.join(given or ()))}") from None


def sweep(
    context: Context,
    market: options.MarketName,
    mechanisms: options.Mechanisms = None,
    adversaries: options.Adversaries = None,
    capacity: Annotated[list[str] | None, _several("The largest slot's capacity; demand grows with it.")] = None,
    load: Annotated[list[str] | None, _several("Expected work over capacity.")] = None,
    epsilon: Annotated[list[str] | None, _several("The share that the LP holds back; 0.05 by default.")] = None,
    demand_scale: Annotated[list[str] | None, _several("Draw this many times the demand that was priced.")] = None,
    episodes: options.Episodes = 20,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = 60.0,
    actual: options.Actual = None,
    prices: options.TariffPrices = None,
    date: options.TariffDate = None,
    price_scale: options.TariffScale = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the rows as CSV.")] = None,
    cells: Annotated[
        Path | None, Option(metavar="DIR", help="Keep finished cells here; by default FILE.cells, or sweep.cells.")
    ] = None,
    workers: Annotated[int | None, Option(help="Local processes; by default one for each core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")] = None,
    report: options.Report = None,
    json: options.Json = False,
) -> None:
    """Run stress tests over capacities, loads and epsilons.

    Finished cells are saved as they come, so a second run does only the rest.
    """
    from tou_env.results.stress import DEFAULT_ADVERSARIES, DEFAULT_MECHANISMS
    from tou_env.results.table import caveats, result_cells
    from tou_env.sweeps.plan import plan_cells, plan_settings, plan_study
    from tou_env.sweeps.run import run_sweep

    settings = plan_settings(
        _numbers(capacity, "--capacity"),
        _numbers(load, "--load"),
        _numbers(demand_scale, "--demand-scale") or 1.0,
        _numbers(epsilon, "--epsilon") or 0.05,
    )
    with working(), progress_bar("cells") as progress:
        given = options.tariff_options(prices, date, price_scale)
        finished = run_sweep(
            plan_study(market, actual, settings, episodes, seed, time_limit),
            plan_cells(settings, mechanisms or DEFAULT_MECHANISMS, adversaries or DEFAULT_ADVERSARIES, given),
            out=out,
            folder=cells or (None if out else "sweep.cells"),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
        if report is not None:
            from tou_env.report.page import save_sweep_report

            save_sweep_report(report, finished, options.command_line(context))
    name, swept = finished.study.market.name, finished.swept
    if json:
        counts = {"cells_computed": finished.computed, "cells_reused": finished.reused}
        print_json({"market": name, "episodes": episodes, "seed": seed, **counts, "results": finished.rows()})
        return
    results = [result for at_setting in finished.results.values() for result in at_setting]
    values = [[f"{row[axis]:.10g}" for axis in swept] for row in finished.rows()]
    header, rows = result_cells(results, episodes)
    header = [axis.replace("_", " ") for axis in swept] + header
    print_table(f"{name}: {counted(episodes, 'episode')}", header, map(list.__add__, values, rows), left=len(swept) + 2)
    for note in caveats(results):
        print(note)
    for what, path in (("The rows are", out), ("The report is", report)):
        if path is not None:
            print(f"{what} in {path}")
