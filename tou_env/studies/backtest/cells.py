"""A backtest's tables for people, in the operator's own units. The terminal and the page show the same."""

from tou_env.studies.backtest.figures import Figures
from tou_env.studies.backtest.gains import amount, counted_welfare, gain, merit, welfare_word
from tou_env.studies.backtest.results import Backtest
from tou_env.studies.ranking import TableCells, without_empty_columns


def in_money(test: Backtest, heading: str) -> str:
    """A heading, with the currency if it has a name."""
    return f"{heading} ({test.currency})" if test.currency else heading


def _work(test: Backtest) -> str:
    return test.units.work if test.units.is_charging else f"{test.units.work}s"


def work_missed(test: Backtest, figures: Figures) -> tuple[str, float]:
    """The heading for the work that was not done, and that work."""
    return f"{_work(test)} not delivered", max(0.0, figures.energy_wanted - figures.energy_served)


def operator_cells(test: Backtest) -> TableCells:
    """The mean day of each policy and scheduler in the real order, with the advice first."""
    return without_empty_columns([_service(test, figures) for figures in test.rows])


def _service(test: Backtest, figures: Figures) -> dict[str, str]:
    share, (heading, missed) = gain(test, figures), work_missed(test, figures)
    return {
        "policy": figures.name,
        welfare_word(test): amount(merit(test, figures)),
        "gain": "" if share is None else f"{round(share, 3) + 0:+.1%}",
        f"{test.units.job}s served": f"{figures.served:,.1f}",
        "priced out": f"{figures.priced_out:,.1f}",
        "turned away": f"{figures.turned_away:,.1f}",
        "hours waited": f"{figures.wait:,.1f}",
        f"{_work(test)} delivered": amount(figures.energy_served),
        heading: amount(missed),
        in_money(test, "revenue"): "" if test.has_cost else amount(figures.revenue),
        "peak kW": "" if test.has_cost or figures.peak_kw is None else f"{figures.peak_kw:,.4g}",
    }


def money_cells(test: Backtest) -> TableCells:
    """With a cost: what each row takes and pays."""
    return without_empty_columns([_money(test, figures) for figures in test.rows])


def _money(test: Backtest, figures: Figures) -> dict[str, str]:
    units = test.units
    return {
        "policy": figures.name,
        in_money(test, "revenue a day"): amount(figures.revenue),
        in_money(test, "energy bill a day" if units.is_charging else "cost a day"): amount(figures.cost),
        in_money(test, "profit a day"): amount(figures.profit),
        f"peak {units.measure}": f"{figures.peak * units.size if figures.peak_kw is None else figures.peak_kw:,.4g}",
        in_money(test, "monthly demand charge"): amount(figures.demand_charge),
        in_money(test, "profit a month"): amount(figures.monthly_profit),
    }


def operator_caption(test: Backtest) -> str:
    """How to read `operator_cells`."""
    job, worth = test.units.job, "what the work done is worth to its users"
    welfare = f"Net welfare is {worth}, less its cost" if test.has_cost else f"Welfare is {worth}"
    unfinished = ", but the energy that it got counts for its share of the worth" * test.units.is_charging
    return (
        f"{welfare}. A gain is over {test.baseline}. The hours waited are the mean of the {job}s served. The rows from "
        f"{test.schedulers[0].name} on are schedulers, which may pause a {job}. A {job} that is left unfinished counts "
        f"as turned away{unfinished}."
    )


def sign_cells(test: Backtest) -> TableCells:
    """What to paint on the wall."""
    prices = [f"{period['price']:.6g}" for period in test.sign]
    decimals = max([2, *(len(price.partition(".")[2]) for price in prices)])
    rows = [[f"{period['from']} to {period['to']}", f"{period['price']:,.{decimals}f}"] for period in test.sign]
    return ["time", f"{test.currency or 'price'} per {test.units.work}"], rows


def capacity_cells(test: Backtest) -> TableCells:
    """The same demand at each capacity, with prices made anew for it."""
    tests, amounts = (test, *test.other_capacities), {f"{test.units.job}s served": "served"}
    if test.has_cost:
        amounts |= {"net welfare a month": "monthly_net_welfare", "profit a month": "monthly_profit"}
    else:
        amounts["welfare"] = counted_welfare(test)
    header = [f"{heading} at {each.capacity}" for heading in amounts for each in tests]
    return ["policy", *header], [
        [row.name, *(amount(getattr(each.figures(row.name), key)) for key in amounts.values() for each in tests)]
        for row in test.rows
    ]
