"""`tou hunt`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from tou_env.cli import options
from tou_env.cli.output import print_json, print_table, progress_bar, working
from tou_env.support.wording import counted


@options.tariff_flags
def hunt(
    context: Context,
    market: Annotated[
        str | None, Argument(metavar="[MARKET]", help="A forecast. The hunt is then for its most harmful error.")
    ] = None,
    mechanism: options.Mechanism = "lp-posted",
    against: Annotated[
        str | None, Option(metavar="NAME", help="A second mechanism. Hunt for the largest difference in loss.")
    ] = None,
    capacity: Annotated[int | None, Option(help="Every slot's capacity.", show_default="10, or that of MARKET")] = None,
    slots: Annotated[int | None, Option(help="Without MARKET: the number of slots.", show_default="6")] = None,
    longest: Annotated[
        int | None, Option(help="Without MARKET: the longest job, in slots.", show_default="3, or --slots if less")
    ] = None,
    spread: Annotated[
        float | None, Option(help="Without MARKET: a slot of work is worth from 1 to this.", show_default="10")
    ] = None,
    within: Annotated[
        float | None,
        Option(help="With MARKET: the factor by which a job type's demand may rise or fall.", show_default="1.5"),
    ] = None,
    epsilon: options.Epsilon = 0.05,
    lead: options.Lead = None,
    seed: options.Seed = 0,
    tries: Annotated[
        int | None, Option(help="How many markets to try.", show_default="what fits into half a minute")
    ] = None,
    episodes: Annotated[
        int | None,
        Option(help="How many new draws test the market found.", show_default="more for a noisy loss"),
    ] = None,
    time_limit: options.TimeLimit = 10.0,
    *,
    tariff: dict[str, Any],
    periods: options.Periods = None,
    workers: options.Workers = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the market found. With MARKET, it is a file for --actual.")
    ] = None,
    report: options.Report = None,
    json: options.Json = False,
) -> None:
    """Search for the market on which a mechanism loses most.

    The mechanism is told each market truthfully. Given a MARKET, the prices stay those of that forecast, and the
    search is for the forecast's most harmful error. The loss that is printed comes from new draws.
    """
    from tou_env.api.hunt import hunt as run_hunt
    from tou_env.studies.hunting.results import findings, job_cells
    from tou_env.studies.ranking import caveats, result_cells, without_lead

    with working(), progress_bar("markets, then episodes") as progress:
        found = run_hunt(
            market,
            mechanism,
            against=against,
            capacity=capacity,
            slots=slots,
            longest=longest,
            spread=spread,
            within=within,
            epsilon=epsilon,
            lead=lead,
            seed=seed,
            tries=tries,
            episodes=episodes,
            time_limit=time_limit,
            mechanism_options=tariff | {"periods": periods},
            out=out,
            workers=workers,
            progress=progress,
        )
    if report is not None:
        from tou_env.report.page import save_hunt_report

        save_hunt_report(report, found, options.command_line(context), time_limit)
    if json:
        print_json(found.to_dict())
        return
    print(*findings(found), sep="\n")
    title, (header, rows) = job_cells(found)
    if rows:
        print_table(f"\n{title}", header, rows)
    title = f"\nThe test: {counted(found.test.episodes, 'new episode')}, seed {seed}, epsilon {epsilon:g}"
    print_table(title, *result_cells(found.results, found.test.episodes), left=2)
    for note in (*caveats(found.results), *without_lead(found.test)):
        print(note)
    for what, path in (("The market", out), ("The report", report)):
        if path is not None:
            print(f"{what} is in {path}")
