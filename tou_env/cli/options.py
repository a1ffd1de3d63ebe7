"""Arguments and flags that several verbs share."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

MarketName = Annotated[
    str, Argument(metavar="MARKET", help="A built-in name (see 'tou markets'), a market file or a table of jobs.")
]
Capacity = Annotated[int | None, Option(help="Every slot's capacity. A table of jobs needs it.")]
Epsilon = Annotated[float, Option(help="The share of capacity that the LP holds back, from 0 to below 1.")]
Seed = Annotated[int, Option(help="The same seed gives the same result.")]
Episodes = Annotated[int, Option(help="How many draws to play.")]
TimeLimit = Annotated[float, Option(help="Seconds that a solver may spend on one episode.")]
Lead = Annotated[
    int | None,
    Option(help="Slots by which a job may arrive ahead of its window.", show_default="no limit"),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]

_MECHANISM = (
    "lp-posted, block, block-paper, block-own-length, block-fitted, free, flat, tariff, balanced, newsvendor, "
    "surge, resolve, a prices or seller file, an installed plug-in, or module:name."
)
Mechanism = Annotated[str, Option(metavar="NAME", help=_MECHANISM)]
Mechanisms = Annotated[list[str] | None, Option("--mechanism", metavar="NAME", help=f"{_MECHANISM} May repeat.")]
Adversaries = Annotated[
    list[str] | None,
    Option(
        "--adversary",
        metavar="NAME",
        help="random, chronological, low-value-first, flexible-first, anneal, exact, learned, logged (in a backtest), "
        "a trained folder, an installed plug-in, or module:name. May repeat.",
    ),
]

TariffPrices = Annotated[
    str | None,
    Option(
        "--prices",
        help="For 'tariff': a list such as 1,2.5,3, or a file: a table, a utility's schedule or dated prices. "
        "FILE#NAME picks a column or an area.",
    ),
]
TariffDate = Annotated[str | None, Option("--date", help="For 'tariff': the local day to price, as 2019-07-01.")]
TariffScale = Annotated[float | None, Option("--price-scale", help="For 'tariff': multiply the prices by this.")]


def tariff_options(prices: str | None, date: str | None, price_scale: float | None) -> dict[str, object]:
    """The three flags above as `mechanism_options`."""
    return {"prices": prices, "date": date, "scale": price_scale}


Actual = Annotated[str | None, Option(help="Draw the jobs from this market; prices are still set on MARKET.")]
DemandScale = Annotated[float, Option(help="Draw this many times the demand that prices were set for.")]

Report = Annotated[Path | None, Option(metavar="FILE", help="Write the results as one self-contained HTML page.")]


def command_line(context: Context) -> str:
    """The command that is running, as it could be typed again. Flags at their defaults are left out."""
    words = ["tou", str(context.info_name)]
    for parameter in context.command.params:
        given = context.params.get(str(parameter.name))
        if parameter.param_type_name == "argument":
            words.append(str(given))
        elif given is True:
            words.append(parameter.opts[0])
        elif given not in (None, parameter.default):
            for value in given if isinstance(given, list | tuple) else [given]:
                words += [parameter.opts[0], str(value)]
    return shlex.join(words)
