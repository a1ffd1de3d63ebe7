"""`tou markets`."""

from tou_env.cli.options import Json
from tou_env.cli.output import print_json, print_table


def markets(json: Json = False) -> None:
    """List the built-in markets."""
    from tou_env.market.builtin import BUILT_IN

    rows = []
    for name, (about, build) in BUILT_IN.items():
        market = build()
        rows.append(
            {
                "name": name,
                "about": about,
                "slots": market.slots,
                "capacity": int(market.capacity.max()),
                "job_types": len(market.start),
                "longest": market.longest,
                "expected_jobs": round(float(market.expected.sum()), 1),
                "load": round(market.load, 2),
            }
        )
    if json:
        print_json({"markets": rows})
    else:
        header = [key.replace("_", " ") for key in rows[0]]
        print_table("Built-in markets", header, ([str(cell) for cell in row.values()] for row in rows), left=2)
