"""`tou prices`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from tou_env.cli import options
from tou_env.cli.output import print_json, print_table, working


@options.tariff_flags
def prices(
    market: options.MarketName,
    mechanism: options.Mechanism = "lp-posted",
    epsilon: options.Epsilon = 0.05,
    capacity: options.Capacity = None,
    *,
    tariff: dict[str, Any],
    out: Annotated[Path | None, Option(help="Save a prices file, which --mechanism takes.")] = None,
    json: options.Json = False,
    lead: options.Lead = None,
    periods: options.Periods = None,
) -> None:
    """Show the prices that a mechanism posts."""
    from tou_env.market.units import Units
    from tou_env.pricing.file import blocks_to_list, save_prices
    from tou_env.pricing.mechanism import check_options, find_mechanism, set_prices
    from tou_env.readers.market import load_market
    from tou_env.report.price_list import price_cells

    with working():
        loaded = load_market(market, capacity=capacity)
        policy, given = find_mechanism(mechanism), tariff | {"periods": periods}
        check_options([policy], given)
        posted = set_prices(loaded, policy, epsilon, given, lead)
    about = {"market": loaded.name, "mechanism": posted.name, "epsilon": epsilon}
    if out is not None:
        last_day = loaded.stated("last_day")  # with it, a backtest can tell whether these prices have seen its days
        save_prices(out, posted, about if last_day is None else about | {"last_day": last_day})
    if json:
        listed = {"lp_value": posted.lp_value, "prices": posted.per_slot.tolist(), "moving": posted.moving}
        table = {} if posted.table is None else {"table": posted.table.to_dict()}
        print_json(about | listed | {"blocks": blocks_to_list(posted.blocks)} | table)
        return
    value = "" if posted.lp_value is None else f", epsilon {epsilon:g}: LP value {posted.lp_value:,.6g}"
    print_table(
        f"{loaded.name}, {posted.name}{value}", *price_cells(loaded, posted), left=int(Units.of(loaded).has_clock)
    )
