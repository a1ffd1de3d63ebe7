"""`tou prices`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from tou_env.cli import options
from tou_env.cli.output import print_json, print_table, working
from tou_env.support.errors import InputError

if TYPE_CHECKING:
    from tou_env.market.market import Market
    from tou_env.pricing.mechanism import Mechanism

_OUT = "Save a prices file, which --mechanism takes. NAME.csv or NAME.ocpi.json saves fixed prices as a tariff."
_COST = "What a kWh or processor hour costs you, as in 'tou backtest'. Give --date if it depends on the day."


@options.tariff_flags
def prices(
    market: options.MarketName,
    mechanism: options.Mechanism = "lp-posted",
    epsilon: options.Epsilon = 0.05,
    capacity: options.Capacity = None,
    *,
    tariff: dict[str, Any],
    out: Annotated[Path | None, Option(metavar="FILE", help=_OUT)] = None,
    json: options.Json = False,
    lead: options.Lead = None,
    periods: options.Periods = None,
    cost: Annotated[str | None, Option(metavar="PRICES", help=_COST)] = None,
    currency: Annotated[str | None, Option(metavar="CODE", help="The currency of an OCPI tariff, as USD.")] = None,
    workers: options.Workers = None,
) -> None:
    """Show the prices that a mechanism posts."""
    from tou_env.market.units import Units
    from tou_env.pricing.file import blocks_to_list, save_prices
    from tou_env.pricing.mechanism import find_mechanism, set_prices
    from tou_env.pricing.tariff_file import is_tariff_file, save_tariff
    from tou_env.readers.market import load_market
    from tou_env.report.price_list import price_cells
    from tou_env.support.files import check_writable
    from tou_env.support.workers import using

    if out is not None:
        check_writable(out)
    with working(), using(workers):
        loaded = load_market(market, capacity=capacity)
        policy = find_mechanism(mechanism)
        posted = set_prices(
            loaded, policy, epsilon, _options(policy, loaded, cost, tariff | {"periods": periods}), lead
        )
    about = {"market": loaded.name, "mechanism": posted.name, "epsilon": epsilon}
    if out is not None and is_tariff_file(out):
        save_tariff(out, posted, Units.of(loaded), currency)
    elif out is not None:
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


def _options(policy: "Mechanism", market: "Market", cost: str | None, given: dict[str, Any]) -> dict[str, object]:
    """What the policy is told, as a backtest would tell it."""
    from tou_env.pricing.mechanism import check_options
    from tou_env.studies.backtest.options import options_for, reading_of, slot_prices

    if cost is None:
        check_options([policy], given)
        return options_for(policy, market, None, given)
    if not policy.takes("cost"):
        raise InputError(f"'{policy.name}' takes no --cost, since it is not fitted to the market; drop the flag")
    check_options([policy], {key: cell for key, cell in given.items() if not key.startswith(("date", "prices_"))})
    per_slot = slot_prices("--cost", cost, reading_of(cost, given, cost), market, given["date"])
    return options_for(policy, market, per_slot, given)
