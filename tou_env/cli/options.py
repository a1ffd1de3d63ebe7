"""Arguments and flags that several verbs share."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from tou_env.support import plugins, shell

Verb = Callable[..., None]


def flag(name: str, annotation: object, default: object = None) -> Parameter:
    """One flag of a `flag_group`."""
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def flag_group(name: str, flags: list[Parameter], gather: Callable[..., object] = dict) -> Callable[[Verb], Verb]:
    """A decorator that shows `flags` in place of a verb's parameter `name`, which gets `gather(**their values)`."""

    def decorate(verb: Verb) -> Verb:
        group = [each for each in flags if each.name not in signature(verb).parameters]  # a verb may have its own

        @wraps(verb)
        def gathering(**given: Any) -> None:
            values = {each.name: given.pop(each.name) for each in group}
            verb(**given, **{name: gather(**values)})

        shown: list[Parameter] = []
        for own in signature(verb).parameters.values():
            shown += group if own.name == name else [own.replace(kind=Parameter.KEYWORD_ONLY)]
        gathering.__signature__ = signature(verb).replace(parameters=shown)  # type: ignore[attr-defined]
        gathering.__annotations__ = {each.name: each.annotation for each in shown}
        return gathering

    return decorate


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
    Option(metavar="SLOTS", help="How many slots ahead of its window a job may arrive.", show_default="no limit"),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]

Periods = Annotated[
    int | None, Option(help="For 'sign': the most stretches of a day, each at one price.", show_default="3")
]

_PAPER = ("lp-posted", "block", "block-paper", "block-own-length")  # importing them would load numba
_MECHANISM = (
    f"{', '.join([*_PAPER, *plugins.registered('tou_env.mechanisms')])}, a prices or seller file, or module:name."
)
Mechanism = Annotated[str, Option(metavar="NAME", help=_MECHANISM)]
Mechanisms = Annotated[list[str] | None, Option("--mechanism", metavar="NAME", help=f"{_MECHANISM} May repeat.")]
Adversaries = Annotated[
    list[str] | None,
    Option(
        "--adversary",
        metavar="NAME",
        help=f"{', '.join(plugins.registered('tou_env.adversaries'))}, a trained folder, or module:name. May repeat.",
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
TariffDate = Annotated[
    str | None, Option("--date", help="For 'tariff': the day to price, as 2019-07-01. In a backtest, each day's own.")
]
TariffScale = Annotated[float | None, Option("--price-scale", help="For 'tariff': multiply the prices by this.")]

_Column = Annotated[str | None, Option(metavar="NAME", help="The column of prices in a tariff's file.")]
_Zone = Annotated[
    str | None,
    Option(metavar="ZONE", help="The zone of the times in that file, as UTC+10.", show_default="stated, or local"),
]
_Stamps = Annotated[
    str | None, Option(metavar="start|end|change", help="What the times in that file mark.", show_default="guessed")
]
_Encoding = Annotated[
    str | None,
    Option(metavar="NAME", help="The encoding of that file, as cp932, if it is neither Unicode nor Windows-1252."),
]

tariff_flags = flag_group(
    "tariff",
    [
        flag("prices", TariffPrices),
        flag("date", TariffDate),
        flag("price_scale", TariffScale),
        flag("prices_column", _Column),
        flag("prices_timezone", _Zone),
        flag("prices_stamps", _Stamps),
        flag("prices_encoding", _Encoding),
    ],
    lambda price_scale, **given: given | {"scale": price_scale},
)
"""Gives a verb --prices and the flags that go with it. It gets them as `tariff`, a dict of `mechanism_options`."""


Actual = Annotated[
    list[str] | None,
    Option(
        metavar="MARKET",
        help="Draw the jobs from this market, while prices stay those of the forecast. May repeat: each day then "
        "draws one of the markets. module:name is a function from a random generator to a day's market.",
    ),
]
DemandScale = Annotated[float, Option(help="Draw this many times the demand that prices were set for.")]
Swing = Annotated[
    float,
    Option(help="Multiply each day's demand by a random factor of mean 1, with this standard deviation, such as 0.4."),
]
Outage = Annotated[
    str | None,
    Option(
        metavar="CHANCE,SLOTS,SHARE",
        help="With this chance, a day has so many slots in a row that keep only this share of their capacity.",
    ),
]
Workers = Annotated[
    int | None, Option(help="How many cores to use. Results do not depend on it.", show_default="all available")
]

Report = Annotated[Path | None, Option(metavar="FILE", help="Write the results as one self-contained HTML page.")]


def actual_markets(names: list[str] | None, capacity: int | None = None, *, loaded: bool = True) -> Any:
    """What `--actual` stands for in Python: nothing, a market, a list of markets, or a function."""
    from tou_env.readers.market import load_market

    if names and len(names) == 1 and plugins.names_code(names[0]) and not Path(names[0]).exists():
        return plugins.load("tou_env.markets", "function", names[0], otherwise="a market")
    markets = [load_market(name, capacity=capacity) if loaded else name for name in names or ()]
    return markets[0] if len(markets) == 1 else markets or None


def command_line(context: Context) -> str:
    """The command that is running, as it could be typed again. Flags at their defaults are left out."""
    words = ["tou", str(context.info_name)]
    for parameter in context.command.params:
        given = context.params.get(str(parameter.name))
        if parameter.param_type_name == "argument":
            words += [] if given is None else [str(given)]
        elif given is True:
            words.append(parameter.opts[0])
        elif given not in (None, parameter.default):
            for value in given if isinstance(given, list | tuple) else [given]:
                words += [parameter.opts[0], str(value)]
    return shell.command_line(words)
