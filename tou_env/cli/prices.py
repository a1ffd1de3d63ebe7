"""`tou prices`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tou_env.cli import options
from tou_env.cli.output import print_json, print_table, working


def prices(
    market: options.MarketName,
    mechanism: options.Mechanism = "lp-posted",
    epsilon: options.Epsilon = 0.05,
    capacity: options.Capacity = None,
    prices: options.TariffPrices = None,
    date: options.TariffDate = None,
    price_scale: options.TariffScale = None,
    out: Annotated[Path | None, Option(help="Save a prices file, which --mechanism takes.")] = None,
    json: options.Json = False,
) -> None:
    """Show the prices that a mechanism posts."""
    from tou_env.market.load import load_market
    from tou_env.pricing.file import blocks_to_list, save_prices
    from tou_env.pricing.mechanism import check_options, find_mechanism, set_prices

    with working():
        loaded = load_market(market, capacity=capacity)
        policy, given = find_mechanism(mechanism), options.tariff_options(prices, date, price_scale)
        check_options([policy], given)
        posted = set_prices(loaded, policy, epsilon, given)
    about = {"market": loaded.name, "mechanism": posted.name, "epsilon": epsilon}
    if out is not None:
        save_prices(out, posted, about)
    if json:
        listed = {"lp_value": posted.lp_value, "prices": posted.per_slot.tolist(), "moving": posted.moving}
        print_json(about | listed | {"blocks": blocks_to_list(posted.blocks)})
        return
    header = ["slot", "capacity", "opening price" if posted.moving else "price"]
    slots = range(loaded.slots if posted.blocks is None else loaded.horizon)  # blocks do not repeat with the period
    rows = [[str(t), str(loaded.capacity[t % loaded.slots]), f"{posted.per_slot[t % loaded.slots]:.6g}"] for t in slots]
    if posted.blocks is not None:
        header.append("blocks from here (capacity × length)")
        sizes: list[list[str]] = [[] for _ in range(loaded.horizon)]
        for start, length, units in posted.blocks[posted.blocks["capacity"] > 0].tolist():
            sizes[min(start, loaded.horizon - 1)].append(f"{units}×{length}")
        rows = [[*row, "  ".join(size)] for row, size in zip(rows, sizes, strict=True)]
    value = "" if posted.lp_value is None else f", epsilon {epsilon:g}: LP value {posted.lp_value:,.6g}"
    print_table(f"{loaded.name}, {posted.name}{value}", header, rows, left=0)
