"""What a backtest's advice rests on. What could turn the advice goes into the verdict, and the rest into the notes."""

from collections.abc import Iterator

from tou_env.studies.backtest.accounts import PRICED_SCHEDULER
from tou_env.studies.backtest.checks import CALTECH_AFTER, CALTECH_BEFORE, CALTECH_FEE
from tou_env.studies.backtest.figures import Figures
from tou_env.studies.backtest.gains import amount, gain_words, welfare_word
from tou_env.studies.backtest.results import AT_COST, Backtest
from tou_env.studies.ranking import assumed_values, caveats, left_out
from tou_env.studies.results import exceeds
from tou_env.support.arrays import Floats
from tou_env.support.wording import listed

MUCH_SPLIT = 0.1  # of the welfare
_MUCH_OVERBOOKED = 0.01  # of the work served
_VALUES = {"flat": "all equal", "steep": "as low as at Caltech's garage"}  # the other variants' names read well


def needs(test: Backtest, advised: list[Figures]) -> Iterator[str]:
    """What the site must have or do to use the advised rows."""
    job = test.units.job
    for row in advised:
        prices = test.first_prices.get(row.name)  # a scheduler has none
        if row.name == AT_COST:
            yield f"{AT_COST} charges for each {test.units.work} what it costs you."
        if prices is None:
            at_sign = " It charges the sign's prices." * (row.name == PRICED_SCHEDULER)
            yield f"{row.name} is a scheduler: it must know each {job}'s deadline, and decides when each runs.{at_sign}"
        elif prices.may_fall and prices.watches_clock:
            lead = "as they arrive" if test.lead is None else f"at most {test.units.lead(test.lead)} ahead"
            yield (
                f"{row.name} needs a booking system, with a limit on booking ahead: {job}s should book {lead}. Its "
                f"prices change as a slot draws near, so a {job} may gain by booking later, and if many do, welfare "
                "may fall."
            )
        if row.name == PRICED_SCHEDULER or (prices is not None and prices.backfill):
            yield (
                f"Under {row.name} a {job} may run earlier than the slots that it pays for. If a {job} leaves early, "
                "bill it for the window that it really had. Otherwise it would gain by naming a later deadline."
            )
        if (prices is None or prices.backfill) and not test.units.is_charging:
            yield f"{row.name} pauses and resumes jobs. Use it only if yours can be suspended or checkpointed."


def assumptions(test: Backtest, advised: list[Figures]) -> Iterator[str]:
    """What no log says, and whether the advice survives a change of it."""
    names = [row.name for row in advised]
    yield from _values(test, names)
    yield from _deadlines(test, names)
    if test.units.capacity == "chargers" and advised[0].most_present > test.capacity:
        yield (
            f"The capacity is power for {test.capacity} {'car' if test.capacity == 1 else 'cars'} at once, and every "
            f"car is taken to have a plug: up to {advised[0].most_present} of the cars that {names[0]} serves are "
            "parked at once."
        )


def values_that_harm(test: Backtest, name: str) -> list[str]:
    """The other values, in words, under which the baseline clearly beats this row."""
    harmful = (key for key, welfare in test.other_values.items() if exceeds(welfare[test.baseline], welfare[name]))
    return [_VALUES.get(key, key) for key in harmful]


def _values(test: Backtest, advised: list[str]) -> Iterator[str]:
    beaten = {_VALUES.get(key, key): _beaten(test, welfare, advised) for key, welfare in test.other_values.items()}
    holds = [variant for variant, by in beaten.items() if not by]
    fails = [f"{variant} ({by})" for variant, by in beaten.items() if by]
    worths = " to ".join(dict.fromkeys(f"{worth:.2f}" if worth >= 0.1 else f"{worth:.2g}" for worth in test.worths))
    yield (
        f"A {test.units.work} is taken to be worth {f'{worths} {test.currency}' if test.currency else worths}."
        + f" The advice holds if values are {listed(holds, 'or')}." * bool(holds)
        + f" The advice does not hold if values are {listed(fails, 'or')}." * bool(fails)
    )


def _deadlines(test: Backtest, advised: list[str]) -> Iterator[str]:
    clauses = []
    for slack, welfare in test.other_slacks.items():
        gained = gain_words(test, welfare[advised[0]].mean(), welfare[test.baseline].mean())
        by = _beaten(test, welfare, advised)
        own = "stays as good as any" if advised[0] == test.baseline else gained
        clauses.append(f"is beaten with {slack} ({by})" if by else f"{own} with {slack}")
    if clauses:
        yield (
            f"The log has no deadlines, so each {test.units.job} is given a slack of {test.slack}. At the same prices, "
            f"{advised[0]} {listed(clauses, 'and')}."
        )


def _beaten(test: Backtest, welfare: dict[str, Floats], advised: list[str]) -> str:
    """Which other row clearly beats one that is advised. The baseline is named first."""
    # Only rows that could have been advised count.
    rivals = [row.name for row in (test.rows if test.has_cost else test.policies) if row.covers_cost]
    pairs = [(rival, name) for name in advised for rival in (test.baseline, *rivals) if rival not in advised]
    gaps = {(a, b): float(welfare[a].mean() - welfare[b].mean()) for a, b in pairs if exceeds(welfare[a], welfare[b])}
    if not gaps:
        return ""
    rival, name = max(gaps, key=lambda pair: (pair[0] == test.baseline, gaps[pair]))
    own, others = welfare[name].mean(), welfare[rival].mean()
    if own < 0:
        return f"{name} then has a {welfare_word(test)} of {amount(own)} a day, and {rival} {amount(others)}"
    return f"{name} then gets {1 - own / others:.1%} less than {rival}"


def split_share(test: Backtest) -> float:
    """The most that any policy has of its welfare in jobs that were not served whole."""
    return max(policy.split_share for policy in test.policies)


def split_warning(test: Backtest) -> str:
    """That share, and what to do about it."""
    return (
        f"Up to {max(split_share(test), 0.001):.1%} of the welfare is in jobs that were not served whole: "
        "their processors ran apart, or only some did. Add --whole to keep each job in one piece."
    )


def notes(test: Backtest) -> Iterator[str]:
    """What a reader should know besides."""
    job = test.units.job
    yield from assumed_values(test.market)
    if test.advice and "steep" in test.other_values:
        yield (
            f"Real values may be much lower. When Caltech's garage went from free to {CALTECH_FEE} USD a kWh on "
            f"1 November 2018, its sessions in ACN-Data fell from {CALTECH_BEFORE} to {CALTECH_AFTER} a day, though an "
            "app and a deposit came with the fee. The verdict also tries values at which as many would stay away."
        )
    if test.advice in test.first_prices and test.first_prices[test.advice].assignment is not None:
        yield (
            f"{test.advice} needs a booking system: it chooses the start that each {job} is offered first, "
            "and admits only some of those that are worth exactly their price."
        )
    if test.has_cost:
        yield "Losses are measured in welfare before the cost, so a policy that shuns dear slots may show a larger one."
    if 0 < split_share(test) < MUCH_SPLIT:
        yield split_warning(test)
    if test.too_wide:
        fate = "count as turned away" if test.market.stated("whole") else "can run only in pieces"
        yield f"{test.too_wide:,} of the {test.jobs:,} {job}s are wider than the capacity, and {fate}."
    if (overbooked := max(test.overbooked.values(), default=0)) >= _MUCH_OVERBOOKED:
        yield (
            f"Each day starts with empty slots. Up to {overbooked:.0%} of the work served would not have fitted beside "
            f"the {job}s still there from the days before."
        )
    yield from left_out(test.results)
    yield from caveats(test.results)
