"""The settings of an import, declared once for `import_log`, `backtest` and their commands.

`tou --help` imports this file, so it must not import pandas.
"""

# ruff: noqa: RUF009 (`_option` returns a `field`)

import datetime as dt
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypedDict, TypeVar

from tou_env.support.errors import InputError, shown, suggest

if TYPE_CHECKING:
    import pandas

LogFormat = Callable[[bytes], "pandas.DataFrame | None"]
"""A reader of your own: from a file's bytes to a table with a row for each job, or None if it is another format."""

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def _option(default: object, metavar: str | None, meaning: str) -> Any:
    return field(default=default, metadata={"metavar": metavar, "help": meaning})


@dataclass(frozen=True)
class LogOptions:
    """Each field is a keyword and a flag. docs/logs.md explains them, and `ImportSettings` checks them."""

    capacity: int = _option(MISSING, "N", "How many units can work at once: chargers, processors, or see --unit.")
    slot: int = _option(60, "MINUTES", "The length of a slot, which must divide a day.")
    period: str = _option("day", "day|week", "Whether the market stands for one day or for one week.")
    days: str = _option("all", "DAYS", "Use all days, weekdays or weekends.")
    since: str | dt.date | None = _option(None, "DATE", "The first day to use, as 2019-07-01.")
    until: str | dt.date | None = _option(None, "DATE", "The last day to use.")
    scale: float = _option(1.0, "FACTOR", "Multiply the log's demand by this factor.")
    power: float = _option(6.6, "KW", "A charger's power, which turns a session's energy into charging time.")
    unit: float = _option(1.0, "N", "The size of one unit of capacity: in processors, or with --whole in kW.")
    slack: float | str = _option(
        2.0, "HOURS", "How long a job can wait, if the log has no departures: hours, or 50% of its work."
    )
    max_stay: float = _option(48.0, "HOURS", "Longer stays are cut to this many hours.")
    value: str | Sequence[float] = _option(
        "spread",
        "MODEL",
        "What jobs are worth: spread, flat, urgent, payment, or a list for an hour of work, as 1,2.5,8.",
    )
    columns: Mapping[str, str] | None = _option(
        None, "ROLE=NAME", 'Say which column holds what, as in "arrival=Start Date".'
    )
    read_as: Mapping[str, str] | None = _option(
        None, "ROLE=UNIT", "Say a column's unit, as in energy=Wh or processors=gpus."
    )
    origin: str | dt.date | None = _option(None, "TIME", "When time 0 was, in a log that counts from its start.")
    timezone: str | None = _option(None, "ZONE", "The site's time zone, as America/Denver.")
    log_timezone: str | None = _option(
        None, "ZONE", "The zone of the log's times, if they have no offset and are not local."
    )
    date_order: str | None = _option(
        None, "ORDER", "How to read 01/02/2024: dmy, mdy or ymd. ydm swaps day and month back."
    )
    decimal: str | None = _option(
        None, "MARK", "The decimal mark, point or comma, where 1,234 could be read both ways."
    )
    encoding: str | None = _option(
        None, "NAME", "The text's encoding, as gbk, if it is neither Unicode nor Windows-1252."
    )
    sheet: str | None = _option(None, "NAME", "The sheet of the workbook to read.")
    format: str | LogFormat | None = _option(None, "NAME", "A log format from another package, or module:function.")
    name: str | None = _option(None, "TEXT", "The market's name. By default, the name of the log's file.")
    credit: str | None = _option(None, "TEXT", "A credit for the data, which the market's file keeps.")
    whole: bool = _option(False, None, "Keep each job in one piece, as wide as its processors or kW need.")


class LogKeywords(TypedDict, total=False):
    """The optional fields of `LogOptions`, in the only form that editors and type checkers read for `**settings`."""

    slot: int
    period: str
    days: str
    since: str | dt.date | None
    until: str | dt.date | None
    scale: float
    power: float
    unit: float
    slack: float | str
    max_stay: float
    value: str | Sequence[float]
    columns: Mapping[str, str] | None
    read_as: Mapping[str, str] | None
    origin: str | dt.date | None
    timezone: str | None
    log_timezone: str | None
    date_order: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    format: str | LogFormat | None
    name: str | None
    credit: str | None
    whole: bool


class UnknownKeyword(InputError, TypeError):
    """A misspelt keyword, which a program may catch as either."""


def takes_log_keywords(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Spell out a function's `**settings` in its signature and its help, and refuse any other keyword."""
    signature = inspect.signature(function)
    own = [parameter for parameter in signature.parameters.values() if parameter.kind != parameter.VAR_KEYWORD]
    options = [option for option in fields(LogOptions) if option.name not in signature.parameters]
    keywords = [
        inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=option.type)
        for option in options
    ]
    signature = signature.replace(parameters=own + keywords)

    @wraps(function)
    def checked(*arguments: _Arguments.args, **given: _Arguments.kwargs) -> _Result:
        for name in given:
            if name not in signature.parameters:
                advice = suggest(name, signature.parameters)
                raise UnknownKeyword(f"{function.__name__} has no setting {shown(name)}; {advice}")
        return function(*arguments, **given)

    listed = "".join(f"    {option.name}: {option.metadata['help']}\n" for option in options)
    checked.__doc__ = f"{inspect.getdoc(function)}\n\nKeyword Args:\n{listed}"
    checked.__signature__ = signature  # type: ignore[attr-defined]
    return checked
