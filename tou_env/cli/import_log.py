"""`tou import`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from tou_env.cli.log_options import Log, log_flags
from tou_env.cli.options import Json
from tou_env.cli.output import print_json, print_table

if TYPE_CHECKING:
    from tou_env.readers.logs.importer import Imported


@log_flags
def import_log(
    log: Log,
    settings: dict[str, Any],
    out: Annotated[Path | None, Option(help="The market file to write. Without --out, nothing is saved.")] = None,
    plot: Annotated[Path | None, Option(help="Draw the fitted demand against the log's: .png, .svg or .pdf.")] = None,
    json: Json = False,
) -> None:
    """Turn a log of charging sessions or cluster jobs into a market, which the other commands take."""
    from tou_env.api.import_log import import_log as run_import

    if plot is not None:
        from tou_env.report.demand import picture_format

        picture_format(plot)
    imported = run_import(log, **settings)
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
            "logged_jobs": imported.logged_jobs,
            "too_wide": imported.too_wide,
            "swing": imported.swing,
        }
    )


def _print_text(imported: "Imported", out: Path | None) -> None:
    from tou_env.readers.logs.values import in_plain_words

    market, source = imported.market, imported.market.source
    rows = ([role, name, imported.units.get(role, "")] for role, name in imported.columns.items())
    print_table("Columns", ["role", "column", "read as"], rows, left=3)
    print(f"\nUsed {imported.used:,} of {imported.read:,} rows, from {source['first_day']} to {source['last_day']}.")
    for reason, count in imported.skipped.items():
        print(f"  {count:,} skipped: {reason} ({imported.examples[reason]})")
    print("\nAssumptions", *map(in_plain_words, source["assumptions"]), sep="\n  ")
    print(
        f"\n{market.slots} slots, {len(market.start):,} job types, {imported.logged_jobs:,.1f} jobs expected "
        f"in a period, work {market.load:.2f} times capacity."
    )
    if round(imported.swing, 2):
        print(f"To stress-test days whose demand varies as much as the log's, give --swing {imported.swing:.2f}.")
    if not math.isclose(pieces := market.expected.sum(), imported.logged_jobs):
        print(
            f"The jobs are split into {pieces:,.1f} pieces of one unit, which may run apart; --whole keeps jobs whole."
        )
    print(f"Wrote {out}" if out else "Nothing was written; give --out MARKET.json to keep the market.")
