"""`tou sweep`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option
from typer.models import OptionInfo

from tou_env.cli import options
from tou_env.cli.output import print_json, print_table, progress_bar, working
from tou_env.support.errors import InputError, shown
from tou_env.support.wording import counted

if TYPE_CHECKING:
    from tou_env.studies.sweeps.results import Sweep

_NO_LIMIT = ("none", "unlimited")


def _several(meaning: str) -> OptionInfo:
    return Option(metavar="A,B,...", help=f"{meaning} May repeat.")


def _parts(given: list[str] | None) -> list[str]:
    return [part.strip() for text in given or () for part in text.split(",")]


def _number(part: str, flag: str) -> float:
    try:
        return int(part) if part.removeprefix("-").isdigit() else float(part)
    except ValueError:
        raise InputError(f"{flag} takes numbers with commas between them, not {shown(part)}") from None


def _numbers(given: list[str] | None, flag: str) -> list[float] | None:
    return [_number(part, flag) for part in _parts(given)] or None


def _leads(given: list[str] | None) -> list[float | None] | None:
    return [None if part.lower() in _NO_LIMIT else _number(part, "--lead") for part in _parts(given)] or None


@options.tariff_flags
def sweep(
    context: Context,
    market: options.MarketName,
    mechanisms: options.Mechanisms = None,
    adversaries: options.Adversaries = None,
    capacity: Annotated[list[str] | None, _several("The largest slot's capacity; demand grows with it.")] = None,
    load: Annotated[list[str] | None, _several("Expected work over capacity.")] = None,
    epsilon: Annotated[list[str] | None, _several("The share that the LP holds back; 0.05 by default.")] = None,
    demand_scale: Annotated[list[str] | None, _several("Draw this many times the demand that was priced.")] = None,
    lead: Annotated[
        list[str] | None, _several("Slots by which a job may arrive ahead of its window; by default none, no limit.")
    ] = None,
    episodes: options.Episodes = 20,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = 60.0,
    actual: options.Actual = None,
    swing: Annotated[
        list[str] | None, _several("The standard deviation of a random factor on each day's demand.")
    ] = None,
    outage: options.Outage = None,
    *,
    tariff: dict[str, Any],
    periods: options.Periods = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the rows as CSV.")] = None,
    cells: Annotated[
        Path | None, Option(metavar="DIR", help="Keep finished cells here; by default FILE.cells, or sweep.cells.")
    ] = None,
    workers: Annotated[int | None, Option(help="Local processes; by default one for each core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")] = None,
    report: options.Report = None,
    json: options.Json = False,
) -> None:
    """Run stress tests over capacities, loads, epsilons, leads and swings.

    Finished cells are saved as they come, so a second run does only the rest.
    """
    from tou_env.studies.rounds import DEFAULT_ADVERSARIES, DEFAULT_MECHANISMS
    from tou_env.studies.sweeps.plan import plan_cells, plan_settings, plan_study
    from tou_env.studies.sweeps.run import run_sweep

    settings = plan_settings(
        _numbers(capacity, "--capacity"),
        _numbers(load, "--load"),
        _numbers(demand_scale, "--demand-scale") or 1.0,
        _numbers(epsilon, "--epsilon") or 0.05,
        _leads(lead),
        _numbers(swing, "--swing") or 0.0,
    )
    with working(), progress_bar("cells") as progress:
        given = tariff | {"periods": periods}
        actual_markets = options.actual_markets(actual, loaded=False)  # each cell loads them at its own capacity
        study = plan_study(market, actual_markets, settings, episodes, seed, time_limit, outage)
        finished = run_sweep(
            study,
            plan_cells(study, settings, mechanisms or DEFAULT_MECHANISMS, adversaries or DEFAULT_ADVERSARIES, given),
            out=out,
            folder=cells or (None if out else "sweep.cells"),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
        if report is not None:
            from tou_env.report.page import save_sweep_report

            save_sweep_report(report, finished, options.command_line(context))
    if json:
        about = {"market": finished.study.market.name, "episodes": episodes, "seed": seed}
        counts = {"cells_computed": finished.computed, "cells_reused": finished.reused}
        print_json(about | counts | {"results": finished.rows()})
        return
    _print_results(finished)
    for what, path in (("The rows are", out), ("The report is", report)):
        if path is not None:
            print(f"{what} in {path}")


def _print_results(finished: "Sweep") -> None:
    from tou_env.studies.ranking import caveats, result_cells

    study, swept = finished.study, finished.swept
    settings = [setting for setting, results in finished.results.items() for _ in results]
    results = [result for at_setting in finished.results.values() for result in at_setting]
    header, rows = result_cells(results, study.episodes)
    header = [axis.replace("_", " ") for axis in swept] + header
    rows = [[*map(setting.text, swept), *row] for setting, row in zip(settings, rows, strict=True)]
    title = f"{study.market.name}: {counted(study.episodes, 'episode')}"
    if "lead" not in swept and settings[0].lead is not None:
        title += f", lead {settings[0].lead}"
    if days := study.markets(replace(settings[0], swing=0.0) if "swing" in swept else settings[0])[1].in_words():
        title += f"\nThe days differ: {days}."
    print_table(title, header, rows, left=len(swept) + 2)
    for note in caveats(results):
        print(note)
