"""`tou harden`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tou_env.cli import options
from tou_env.cli.output import print_json, print_table, progress_bar, working


def harden(
    market: options.MarketName,
    out: Annotated[Path, Option(metavar="FILE", help="The prices file to write, which --mechanism takes.")],
    mechanism: Annotated[
        str | None, Option(help="lp-posted (the default for unit-length jobs), block (otherwise) or block-own-length.")
    ] = None,
    adversary: Annotated[
        str | None, Option(help="The judge: by default exact, or anneal for lp-posted with longer jobs.")
    ] = None,
    episodes: Annotated[int, Option(help="Draws for choosing epsilon, and as many unseen ones for judging.")] = 100,
    seed: options.Seed = 0,
    effort: Annotated[float, Option(help="Multiplies the steps of the searches.")] = 1.0,
    time_limit: options.TimeLimit = 60.0,
    capacity: options.Capacity = None,
    json: options.Json = False,
) -> None:
    """Choose prices against an adversary. First epsilon, then reserves per slot, then block capacities."""
    from tou_env.hardening import run
    from tou_env.market.load import load_market
    from tou_env.results.table import caveats, interval

    with working(), progress_bar("this stage") as progress:
        hardened = run.harden(
            load_market(market, capacity=capacity),
            mechanism,
            adversary,
            episodes=episodes,
            seed=seed,
            effort=effort,
            time_limit=time_limit,
            progress=progress,
        )
    hardened.save(out)
    if json:
        print_json(hardened.to_dict())
        return
    labels = {"epsilon": f"epsilon {hardened.epsilon:g}", "reserves": "reserves per slot", "blocks": "block capacities"}
    rows = [
        [
            labels[stage.name],
            f"{stage.result.loss:.1%}",
            "" if stage.gain is None else f"{stage.gain:z.2%}",
            interval(stage.gain_low, stage.gain_high, "z.2%"),
            "yes" if stage.kept else "no",
        ]
        for stage in hardened.stages
    ]
    title = f"{hardened.market.name}: {hardened.mechanism} against {hardened.adversary}, {episodes} unseen episodes"
    print_table(title, ["stage", "loss", "gain", "95% interval", "kept"], rows)
    for note in caveats([stage.result for stage in hardened.stages]):
        print(note)
    print(f"The prices are in {out}; sell at them with --mechanism {out}")
