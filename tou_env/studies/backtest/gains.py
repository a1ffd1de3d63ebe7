"""How the rows of a backtest compare in the real order, in numbers and in words. Gains are over the baseline."""

from tou_env.studies.backtest.figures import Figures, counted
from tou_env.studies.backtest.results import Backtest
from tou_env.studies.results import exceeds


def counted_welfare(test: Backtest) -> str:
    """The name of the figure that the rows are judged by."""
    return counted(test.units, has_cost=test.has_cost)


def welfare_word(test: Backtest) -> str:
    """What to call that figure."""
    return "net welfare" if test.has_cost else "welfare"


def merit(test: Backtest, figures: Figures) -> float:
    """That figure, on the mean day."""
    return float(getattr(figures, counted_welfare(test)))


def better(test: Backtest, row: Figures, other: Figures, amount: str | None = None) -> bool:
    """Whether the row is ahead of the other by more than chance, in that figure or in another `amount`."""
    amount = amount or counted_welfare(test)
    return exceeds(row.by_day(amount), other.by_day(amount))


def share_gained(welfare: float, base: float) -> float | None:
    """By what share the welfare exceeds the base, if that is above 0."""
    return welfare / base - 1 if base > 0 else None


def gain(test: Backtest, figures: Figures) -> float | None:
    """The row's share gained over the baseline."""
    return share_gained(merit(test, figures), merit(test, test.figures(test.baseline)))


def gains(test: Backtest, figures: Figures) -> str:
    """Such as "gains 8.5%"."""
    return gain_words(test, merit(test, figures), merit(test, test.figures(test.baseline)))


def gain_words(test: Backtest, welfare: float, base: float) -> str:
    """Such as "gains 8.5%", or with no base to take a share of, "gains 12.0 USD a day"."""
    share, verb = share_gained(welfare, base), "gains" if welfare > base else "loses"
    if abs(welfare - base) <= 0.0005 * abs(base):
        return "gains nothing"
    return f"{verb} {money(test, abs(welfare - base))} a day" if share is None else f"{verb} {abs(share):.1%}"


def amount(number: float | None) -> str:
    """With as many decimals as matter."""
    if number is None:
        return ""
    number = round(number, 6) + 0.0  # what is left of two equal sums has no sign
    return f"{number:,.{0 if abs(number) >= 1000 else 1 if abs(number) >= 1 or number == 0 else 2}f}"


def money(test: Backtest, number: float | None) -> str:
    """An amount, with the currency if it has a name."""
    return f"{amount(number)} {test.currency}" if test.currency else amount(number)
