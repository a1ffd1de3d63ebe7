"""A backtest's tables for people, in the operator's own units. The terminal and the page show the same."""

from tou_env.studies.backtest.figures import Figures
from tou_env.studies.backtest.results import Backtest
from tou_env.studies.backtest.verdict import counted_welfare, gain
from tou_env.studies.ranking import TableCells, without_empty_columns


def amount(number: float | None) -> str:
    """With as many decimals as matter."""
    if number is None:
        return ""
    return f"{number:,.{0 if abs(number) >= 1000 else 1 if abs(number) >= 1 or number == 0 else 2}f}"


def in_money(test: Backtest, heading: str) -> str:
    """A heading, with the currency if it has a name."""
    return f"{heading} ({test.currency})" if test.currency else heading


def work_missed(test: Backtest, figures: Figures) -> tuple[str, float]:
    """The heading for the work that was not done, and that work."""
    units = test.units
    missed = max(0.0, round(figures.work_wanted - figures.work_served, 9)) * units.work_a_slot
    return "kWh not delivered" if units.work == "kWh" else f"{units.work}s not delivered", missed


def operator_cells(test: Backtest) -> TableCells:
    """The mean day of each policy and scheduler in the real order, with the advice first."""
    return without_empty_columns([_row(test, figures) for figures in (*test.policies, *test.schedulers)])


def operator_caption(test: Backtest) -> str:
    """How to read `operator_cells`."""
    job = test.units.job
    unfinished = "; its welfare counts a part of a charge in part" if counted_welfare(test) != "welfare" else ""
    return (
        f"Welfare is what the work done is worth to its users, and a gain is over on-arrival. The last three rows are "
        f"schedulers, which may pause a {job}. One that is left unfinished counts as turned away{unfinished}."
    )


def _row(test: Backtest, figures: Figures) -> dict[str, str]:
    units, share = test.units, gain(test, figures)
    heading, missed = work_missed(test, figures)
    return {
        "policy": figures.name,
        "welfare": amount(getattr(figures, counted_welfare(test))),
        "gain": "" if share is None else f"{round(share, 3) + 0:+.1%}",
        f"{units.job}s served": f"{figures.served:,.1f}",
        "priced out": f"{figures.priced_out:,.1f}",
        "turned away": f"{figures.turned_away:,.1f}",
        heading: amount(missed),
        in_money(test, "revenue"): amount(figures.revenue),
        in_money(test, "energy bill" if units.work == "kWh" else "cost"): amount(figures.cost),
        f"peak {units.measure}": "" if figures.cost is None else f"{figures.peak * units.size:,.4g}",
        in_money(test, "monthly demand charge"): amount(figures.demand_charge),
    }


def sign_cells(test: Backtest) -> TableCells:
    """What to paint on the wall."""
    prices = [f"{period['price']:.6g}" for period in test.sign]
    decimals = max(2, *(len(price.partition(".")[2]) for price in prices))
    rows = [[f"{period['from']} to {period['to']}", f"{period['price']:,.{decimals}f}"] for period in test.sign]
    return ["time", f"{test.currency or 'price'} per {test.units.work}"], rows


def capacity_cells(test: Backtest) -> TableCells:
    """The same demand at each capacity, with prices made anew for it."""
    tests = (test, *test.other_capacities)
    amounts = {f"{test.units.job}s served": "served", "welfare": counted_welfare(test)}
    header = [f"{heading} at {each.capacity}" for heading in amounts for each in tests]
    return ["policy", *header], [
        [name, *(amount(getattr(each.figures(name), key)) for key in amounts.values() for each in tests)]
        for name in (figures.name for figures in (*test.policies, *test.schedulers))
    ]
