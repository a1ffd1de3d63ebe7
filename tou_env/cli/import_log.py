"""`tou import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tou_env.cli.options import Json
from tou_env.cli.output import print_json, print_table
from tou_env.errors import InputError, shown

if TYPE_CHECKING:
    from tou_env.logs.importer import Imported


def _model(text: str, metavar: str | None = None) -> object:
    return Option(help=text, metavar=metavar, rich_help_panel="From jobs to a market")


def _reading(text: str, metavar: str) -> object:
    return Option(help=text, metavar=metavar, rich_help_panel="Reading the log")


def import_log(
    log: Annotated[str, Argument(metavar="LOG", help="Charging sessions (CSV, xlsx, JSON) or jobs (SWF, sacct -P).")],
    capacity: Annotated[int, Option(help="How many jobs a slot can serve at once.")],
    out: Annotated[Path | None, Option(help="The market file to write. Without it, only report.")] = None,
    slot: Annotated[int, Option(metavar="MINUTES", help="A slot's length. It must divide a day.")] = 60,
    plot: Annotated[Path | None, Option(help="Draw the fitted demand against the log's: .png, .svg or .pdf.")] = None,
    name: Annotated[str | None, Option(help="The market's name. By default, the log's.")] = None,
    credit: Annotated[str | None, Option(help="Whose data it is, to keep in the market's source.")] = None,
    period: Annotated[str, _model("The market repeats every day or week.", "day|week")] = "day",
    days: Annotated[str, _model("Use all days, weekdays or weekends.", "DAYS")] = "all",
    since: Annotated[str | None, _model("The first day to use, as 2019-07-01.", "DATE")] = None,
    until: Annotated[str | None, _model("The last day to use.", "DATE")] = None,
    scale: Annotated[float, _model("Multiply demand by this.")] = 1.0,
    power: Annotated[float, _model("Turns energy into charging time.", "KW")] = 6.6,
    unit: Annotated[float, _model("Processors in one unit of capacity.", "N")] = 1.0,
    slack: Annotated[str, _model("Spare time in a log with no departures: hours, or as 50%.", "HOURS")] = "2",
    max_stay: Annotated[float, _model("Longer stays are cut to this.", "HOURS")] = 48.0,
    value: Annotated[str, _model("spread, flat, urgent, payment, or worths per hour as 1,2.5,8.", "MODEL")] = "spread",
    column: Annotated[
        list[str] | None,
        _reading("Roles: arrival, departure, stay, work, energy, processors, payment, ... May repeat.", "ROLE=NAME"),
    ] = None,
    timezone: Annotated[str | None, _reading("The site's zone, as America/Denver.", "ZONE")] = None,
    log_timezone: Annotated[str | None, _reading("The zone of times that state none, if not local.", "ZONE")] = None,
    date_order: Annotated[str | None, _reading("dmy, mdy or ymd: how to read 01/02/2024.", "ORDER")] = None,
    decimal: Annotated[str | None, _reading("point or comma: how to read 1,234.", "MARK")] = None,
    encoding: Annotated[str | None, _reading("If neither Unicode nor Windows-1252, as gbk.", "NAME")] = None,
    sheet: Annotated[str | None, _reading("The workbook's sheet.", "NAME")] = None,
    json: Json = False,
) -> None:
    """Turn a charging or cluster log into a market."""
    from tou_env.logs import importer

    if plot is not None:
        from tou_env.report.demand import picture_format

        picture_format(plot)
    imported = importer.import_log(
        log,
        capacity=capacity,
        slot=slot,
        period=period,
        days=days,
        since=since,
        until=until,
        scale=scale,
        power=power,
        unit=unit,
        slack=slack,
        max_stay=max_stay,
        value=value,
        columns=dict(map(_role_and_name, column or [])),
        timezone=timezone,
        log_timezone=log_timezone,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        name=name,
        credit=credit,
    )
    if plot is not None:
        imported.plot(plot)
    if out is not None:
        imported.market.save(out)
    (_print_json if json else _print_text)(imported, out)


def _role_and_name(text: str) -> tuple[str, str]:
    role, sign, name = text.partition("=")
    if not sign:
        raise InputError(f"--column must be role=name, as in 'arrival=Start Date', not {shown(text)}")
    return role.strip(), name.strip()


def _print_json(imported: "Imported", out: Path | None) -> None:
    market = imported.market
    account = ("read", "used", "skipped", "examples", "cut", "columns", "units", "warnings")
    print_json(
        {key: getattr(imported, key) for key in account}
        | {
            "out": out and str(out),
            "slots": market.slots,
            "job_types": len(market.start),
            "expected_jobs": float(market.expected.sum()),
            "load": market.load,
            "source": market.source,
        }
    )


def _print_text(imported: "Imported", out: Path | None) -> None:
    market, source = imported.market, imported.market.source
    rows = ([role, name, imported.units.get(role, "")] for role, name in imported.columns.items())
    print_table("Columns", ["role", "column", "read as"], rows, left=3)
    print(f"\nUsed {imported.used:,} of {imported.read:,} rows, from {source['first_day']} to {source['last_day']}.")
    for reason, count in imported.skipped.items():
        print(f"  {count:,} skipped: {reason} ({imported.examples[reason]})")
    print("\nAssumptions", *source["assumptions"], sep="\n  ")
    print(
        f"\n{market.slots} slots, {len(market.start):,} job types, {market.expected.sum():,.1f} jobs expected "
        f"in a period, work {market.load:.2f} times capacity."
    )
    print(f"Wrote {out}" if out else "Nothing was written; give --out MARKET.json to keep the market.")
