"""`tou replay`."""

import textwrap
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tou_env.cli import options
from tou_env.cli.output import print_json
from tou_env.support.errors import inside


def replay(
    path: Annotated[
        Path, Argument(metavar="RECORD", help="A file written by --record of 'tou stress' or 'tou backtest'.")
    ],
    gif: Annotated[Path | None, Option(metavar="FILE", help="Animate the arrivals in this GIF.")] = None,
    json: options.Json = False,
) -> None:
    """Play a recorded episode again, check what it claims, and say why value was lost."""
    import numpy as np

    from tou_env.market.units import Units
    from tou_env.sale import replay as replaying
    from tou_env.sale.record import load_record
    from tou_env.studies.results import shortfall
    from tou_env.studies.why import Why

    record = load_record(path)
    with inside(path):
        welfare, optimum = replaying.replay(record)
    if gif is not None:
        from tou_env.report.animation import save_gif

        save_gif(gif, record)
    lost = float(shortfall(np.array(optimum.value), np.array(welfare)))
    loss, why = lost / (optimum.value or 1), Why.of(record, optimum)
    if json:
        found = {"welfare": welfare, "optimum": optimum.value, "optimum_proven": optimum.proven, "loss": loss}
        print_json(found | {"lead": record.lead} | why.to_dict())
        return
    served, at_most = int((record.arrivals["start"] >= 0).sum()), "" if optimum.proven else "at most "
    print(f"{record.market.name}, {record.mechanism} against {record.adversary}, {record.occasion}")
    print(f"{served} of {len(record.arrivals)} jobs served")
    print(f"welfare {welfare:,.6g}, optimum {at_most}{optimum.value:,.6g}, loss {at_most}{loss:.1%}")
    only_fit = (
        "A record does not hold the code that moved the prices, so only the capacities and payments were checked."
    )
    print("Every sale follows the rules." if record.replays_exactly else only_fit)
    if record.lead is not None:
        print(f"The order keeps a lead of {Units.of(record.market).lead(record.lead)}.")
    print("\nWhat was lost")
    for sentence in why.sentences():
        print(textwrap.fill(sentence, 100, initial_indent="- ", subsequent_indent="  "))
    if gif is not None:
        print(f"The animation is in {gif}")
