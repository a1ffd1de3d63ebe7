"""`tou import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tou_env.cli import log_options as flags
from tou_env.cli.options import Json
from tou_env.cli.output import print_json, print_table

if TYPE_CHECKING:
    from tou_env.logs.importer import Imported


def import_log(
    log: flags.Log,
    capacity: flags.Capacity,
    out: Annotated[Path | None, Option(help="The market file to write. Without it, only report.")] = None,
    slot: flags.Slot = 60,
    plot: Annotated[Path | None, Option(help="Draw the fitted demand against the log's: .png, .svg or .pdf.")] = None,
    name: flags.Name = None,
    credit: flags.Credit = None,
    period: flags.Period = "day",
    days: flags.Days = "all",
    since: flags.Since = None,
    until: flags.Until = None,
    scale: flags.Scale = 1.0,
    power: flags.Power = 6.6,
    unit: flags.Unit = 1.0,
    slack: flags.Slack = "2",
    max_stay: flags.MaxStay = 48.0,
    value: flags.Value = "spread",
    column: flags.Column = None,
    read_as: flags.ReadAs = None,
    origin: flags.Origin = None,
    timezone: flags.Timezone = None,
    log_timezone: flags.LogTimezone = None,
    date_order: flags.DateOrder = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
    format: flags.Format = None,
    json: Json = False,
) -> None:
    """Turn a charging or cluster log into a market."""
    from tou_env.api.import_log import import_log as run_import

    if plot is not None:
        from tou_env.report.demand import picture_format

        picture_format(plot)
    imported = run_import(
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
        columns=flags.columns(column),
        read_as=flags.units(read_as),
        origin=origin,
        timezone=timezone,
        log_timezone=log_timezone,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        format=format,
        name=name,
        credit=credit,
    )
    if plot is not None:
        imported.plot(plot)
    if out is not None:
        imported.market.save(out)
    (_print_json if json else _print_text)(imported, out)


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
