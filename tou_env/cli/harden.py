"""`tou harden`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tou_env.cli import options
from tou_env.cli.output import print_json, print_table, progress_bar, working

if TYPE_CHECKING:
    from tou_env.studies.hardening.results import Hardened, Stage
    from tou_env.studies.results import Result


def harden(
    market: options.MarketName,
    out: Annotated[
        Path, Option(metavar="FILE", help="The prices file to write. Other commands take it as --mechanism FILE.")
    ],
    mechanism: Annotated[
        str | None,
        Option(help="Tune only this mechanism: lp-posted, block or block-own-length.", show_default="any fixed prices"),
    ] = None,
    adversary: Annotated[
        str | None,
        Option(
            help="The adversary that judges the result.",
            show_default="exact, or anneal where proofs are slow or prices move",
        ),
    ] = None,
    episodes: Annotated[
        int | None,
        Option(help="How many new episodes the result is judged on.", show_default="100, or more for a small gain"),
    ] = None,
    seed: options.Seed = 0,
    effort: Annotated[float, Option(help="A factor on the length of the searches.")] = 1.0,
    time_limit: options.TimeLimit = 60.0,
    lead: options.Lead = None,
    capacity: options.Capacity = None,
    json: options.Json = False,
    moving: Annotated[
        bool, Option("--moving", help="Also tune a price table, and write it if it clearly beats the fixed prices.")
    ] = False,
    actual: options.Actual = None,
    swing: options.Swing = 0.0,
    outage: options.Outage = None,
    workers: options.Workers = None,
) -> None:
    """Find the prices that lose the least to an adversary, starting from the best built-in fixed prices."""
    from tou_env.readers.market import load_market
    from tou_env.studies.hardening import run
    from tou_env.support.files import check_writable

    check_writable(out)  # before the minutes of work
    with working(), progress_bar("this step") as progress:
        hardened = run.harden(
            load_market(market, capacity=capacity),
            mechanism,
            adversary,
            episodes=episodes,
            seed=seed,
            effort=effort,
            time_limit=time_limit,
            lead=lead,
            progress=progress,
            moving=moving,
            actual=options.actual_markets(actual, capacity),
            swing=swing,
            outage=outage,
            workers=workers,
        )
    hardened.save(out)
    if json:
        print_json(hardened.to_dict())
    else:
        _print_stages(hardened)
        print(f"The prices are in {out}; sell at them with --mechanism {out}")


def _print_stages(hardened: "Hardened") -> None:
    from tou_env.studies.ranking import caveats, interval

    def loss(result: "Result | None") -> str:
        return "" if result is None else f"{result.loss:.1%} ({interval(result.loss_low, result.loss_high, '.1%')})"

    def gain(stage: "Stage") -> str:
        if stage.gain is None:
            return ""
        return f"{stage.gain:z.2%} ({interval(stage.gain_low, stage.gain_high, 'z.2%')})".replace("%", "")

    plain = hardened.mechanism
    if plain == "lp-posted" or plain.startswith("block"):
        plain += f" at epsilon {hardened.epsilon:g}"
    labels = {
        "catalogue": "the catalogue's best",
        "search": "improved fixed prices",
        "table": "price table",
        "epsilon": f"epsilon {hardened.epsilon:g}",
        "reserves": "reserves per slot",
        "blocks": "block capacities",
    }
    rows = [
        [
            labels[stage.name] + ("" if stage.kept else " (not kept)"),
            loss(stage.result),
            loss(stage.random),
            gain(stage),
        ]
        for stage in hardened.stages
    ]
    lead = "" if hardened.lead is None else f", lead {hardened.lead}"
    title = f"{hardened.market.name}: loss on {hardened.episodes} unseen episodes{lead}, with 95% intervals"
    print_table(title, ["", f"against {hardened.adversary}", "in random order", "gain in points"], rows)
    if hardened.days:
        print(f"The days differ: {hardened.days}.")
    for note in caveats([stage.result for stage in hardened.stages]):
        print(note)

    if hardened.before.name == "catalogue":
        print(f"The catalogue's best is {plain}.")
    if not hardened.improved:
        print(f"Nothing was clearly better, so the file holds the prices of {plain}.")
        return
    if hardened.before.name != "catalogue":
        print(f"Kept for {hardened.mechanism}: {', '.join(labels[s.name] for s in hardened.stages if s.kept)}.")
    print(f"The new prices take {1 - hardened.loss / hardened.before.result.loss:.0%} off the loss.")
    if hardened.prices.moving:
        print("They move with the clock and the room left, so a job may gain by booking later.")
