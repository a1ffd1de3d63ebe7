"""A backtest's advice, in a few sentences for a manager. Every gain is over `on-arrival`, in the real order."""

from collections.abc import Iterator
from dataclasses import replace

from tou_env.studies.backtest.accounts import PRICED_SCHEDULER
from tou_env.studies.backtest.figures import Figures
from tou_env.studies.backtest.results import ON_ARRIVAL, SIGN, Backtest
from tou_env.studies.ranking import BOOKING_LATER, UNCHOSEN, assumed_values, beats, caveats, left_out, standings
from tou_env.studies.results import Result, exceeds
from tou_env.support.arrays import Floats

_MUCH_OVERBOOKED = 0.01  # of the work served
_MUCH_SPLIT = 0.1  # of the welfare


def with_verdict(test: Backtest) -> Backtest:
    """The backtest with its advice, verdict and notes, and its policies ranked with the advice first."""
    ranked = sorted(test.policies, key=lambda policy: (-round(policy.welfare, 9), policy.name != ON_ARRIVAL))
    test = replace(test, policies=ranked)
    if refusal := _no_advice(test):
        return replace(test, verdict=refusal, notes=list(_notes(test)))
    tied = [policy for policy in ranked if not _better(ranked[0], policy)]
    choice = next((policy for policy in tied if policy.name == ON_ARRIVAL), tied[0])
    safer = _safer(test, choice, tied)
    if safer and test.lead is not None:
        choice = test.figures(safer[0].mechanism)
    test = replace(test, advice=choice.name, policies=[choice, *(other for other in ranked if other is not choice)])
    # Unless the attack parts them, the best of the others that tie is advised too.
    equal = next((other for other in tied if other is not choice), None)
    also = None if choice.name == ON_ARRIVAL or (safer and test.lead is not None) else equal
    advised = [choice.name, also.name] if also else [choice.name]
    sentences = [
        *_advice(test, choice, also, ranked[0]),
        *_safety(test, safer),
        *(BOOKING_LATER.format(name) for name in advised if test.first_prices[name].watches_clock),
        *_sign(test, choice, also),
        *_schedulers(test, choice),
        *_serving_more(test, choice, tied),
        *_other_values(test, advised),
        *_other_capacities(test, choice),
    ]
    return replace(test, verdict=sentences, notes=list(_notes(test)))


def counted_welfare(test: Backtest) -> str:
    """Which welfare a scheduler is judged by. Part of a charge is worth its part, and part of a computation nothing."""
    return "welfare_pro_rata" if test.units.measure == "kW" else "welfare"


def gain(test: Backtest, figures: Figures) -> float | None:
    """By what share the welfare exceeds that of `on-arrival`, if that has any."""
    base = test.figures(ON_ARRIVAL).welfare
    return getattr(figures, counted_welfare(test)) / base - 1 if base else None


def _better(policy: Figures, other: Figures, amount: str = "welfare") -> bool:
    return exceeds(policy.by_day(amount), other.by_day(amount))


def _gains(test: Backtest, figures: Figures) -> str:
    if (share := gain(test, figures)) is None:
        return f"gets a welfare of {getattr(figures, counted_welfare(test)):,.4g} a day"
    return "gains nothing" if abs(share) < 0.0005 else f"{'gains' if share > 0 else 'loses'} {abs(share):.1%}"


def _split_share(test: Backtest) -> float:
    return max(policy.split_share for policy in test.policies)


def _split_warning(test: Backtest) -> str:
    return (
        f"Up to {max(_split_share(test), 0.001):.1%} of the welfare is in jobs that were not served whole: "
        "their processors ran apart, or only some did. Add --whole to keep each job in one piece."
    )


def _no_advice(test: Backtest) -> list[str]:
    if test.results[0].optimum == 0:
        return [f"No {test.units.job} of any value could be served, so there is nothing to compare."]
    if _split_share(test) >= _MUCH_SPLIT:
        return ["No advice.", _split_warning(test)]
    if test.days == 1:
        return ["No advice.", "One day cannot tell a better policy from a lucky one."]
    return []


def _advice(test: Backtest, choice: Figures, also: Figures | None, top: Figures) -> Iterator[str]:
    today = f"{ON_ARRIVAL} (no price; first come, first served)"
    if choice.name == ON_ARRIVAL:
        yield "Doing nothing is as good as any prices."
        best = "" if top is choice else f" The best, {top.name}, {_gains(test, top)}, which may be chance."
        yield f"On {test.days} real days, none clearly beats {today}.{best}"
        return
    yield f"Use {choice.name} or {also.name}." if also else f"Use {choice.name}."
    tie = f", and {also.name} {_gains(test, also)}, which is as good" if also else ""
    yield f"On {test.days} real days, {choice.name} {_gains(test, choice)} in welfare over {today}{tie}."
    if not _better(top, test.figures(ON_ARRIVAL)):
        yield "In the real order, doing nothing is as good."


def _safer(test: Backtest, choice: Figures, tied: list[Figures]) -> tuple[Result, Result] | None:
    """The worst results of the tied policy that is clearly safest, and of the choice, under attacks that both met."""
    found = []
    for rival in tied:
        results = [each for each in test.results if each.mechanism in (rival.name, choice.name)]
        attacks = standings([each for each in results if each.adversary not in UNCHOSEN])
        worst = {standing.mechanism: standing.worst for standing in attacks}
        own, other = worst.get(rival.name), worst.get(choice.name)
        if own and other and beats(test, own, other):
            found.append((own, other))
    return max(found, key=lambda pair: pair[1].loss - pair[0].loss, default=None)


def _safety(test: Backtest, safer: tuple[Result, Result] | None) -> Iterator[str]:
    if safer is None:
        return
    own, other = safer
    lighter = "" if own.orders_tried is None else " by a lighter test"
    losses = f"in the worst order found{lighter}, it loses {own.loss:.1%} and {other.mechanism} {other.loss:.1%}"
    if test.lead is None:
        yield f"If {test.units.job}s could book ahead, {own.mechanism} would be safer: {losses}."
    else:
        lead = test.units.lead(test.lead)
        yield f"It ties with {other.mechanism} on those days, but is safer with a lead of {lead}: {losses}."


def _sign(test: Backtest, choice: Figures, also: Figures | None) -> Iterator[str]:
    sign = test.figures(SIGN)
    if choice is sign or also is sign:
        yield "The sign needs no booking system."
    elif choice.name != ON_ARRIVAL:
        as_good = "" if _better(choice, sign) else ", which is as good"
        yield f"A sign alone, with no booking system, {_gains(test, sign)}{as_good}."


def _schedulers(test: Backtest, choice: Figures) -> Iterator[str]:
    amount = counted_welfare(test)
    ranked = sorted(test.schedulers, key=lambda scheduler: -getattr(scheduler, amount))
    unpriced = next(scheduler for scheduler in ranked if scheduler.name != PRICED_SCHEDULER)
    clauses = []
    for scheduler in (each for each in ranked if each in (ranked[0], unpriced) and not _better(choice, each, amount)):
        prices = "the sign's prices" if scheduler.name == PRICED_SCHEDULER else "no prices"
        does = "better" if _better(scheduler, choice, amount) else "as well"
        clauses.append(f"{does} with {prices} ({scheduler.name} {_gains(test, scheduler)})")
    if clauses:
        yield f"A scheduler does {', and '.join(clauses)}."
    else:
        yield f"No scheduler does as well: the best, {ranked[0].name}, {_gains(test, ranked[0])}."


def _serving_more(test: Backtest, choice: Figures, tied: list[Figures]) -> Iterator[str]:
    """The rival that serves the most jobs, and of those that are as good the one that does."""
    most = [max(group, key=lambda policy: policy.served) for group in (tied, test.policies)]
    more = {rival.name: rival.served - choice.served for rival in most if _better(rival, choice, "served")}
    if more:
        (name, jobs), *others = more.items()
        rest = "".join(f", and {other} {number:,.1f} more" for other, number in others)
        yield f"{name} serves {jobs:,.1f} more {test.units.job}s a day than {choice.name}{rest}."


def _other_values(test: Backtest, advised: list[str]) -> Iterator[str]:
    words = {"halved": "halved", "doubled": "doubled", "flat": f"the same for all {test.units.job}s"}
    beaten = {words[variant]: _beaten(welfare, advised) for variant, welfare in test.other_values.items()}
    holds = ["as assumed", *(variant for variant, by in beaten.items() if not by)]
    fails = [f"{variant} ({by})" for variant, by in beaten.items() if by]
    yield f"The advice holds with values {_listed(holds, 'or')}" + (
        f", but not {_listed(fails, 'or')}." if fails else "."
    )


def _listed(words: list[str], conjunction: str) -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _beaten(welfare: dict[str, Floats], advised: list[str]) -> str:
    """Which other policy clearly beats one that is advised, and by how much. No price at all is named first."""
    pairs = [(rival, name) for name in advised for rival in welfare if rival not in advised]
    gaps = {(rival, name): _gap(welfare[name], welfare[rival]) for rival, name in pairs}
    if not any(gaps.values()):
        return ""
    rival, name = max(gaps, key=lambda pair: (gaps[pair] > 0 and pair[0] == ON_ARRIVAL, gaps[pair]))
    return f"{name} then gets {gaps[rival, name]:.1%} less than {rival}"


def _gap(welfare: Floats, rivals: Floats) -> float:
    """The share by which the welfare falls short of the rival's, or 0 unless that is clear."""
    return float(1 - welfare.mean() / rivals.mean()) if exceeds(rivals, welfare) else 0.0


def _other_capacities(test: Backtest, choice: Figures) -> Iterator[str]:
    if test.other_capacities:
        served = [f"{choice.served:,.1f} {test.units.job}s a day with {test.capacity} {test.units.capacity}"]
        served += [f"{other.figures(choice.name).served:,.1f} with {other.capacity}" for other in test.other_capacities]
        yield f"{choice.name} serves {_listed(served, 'and')}."


def _notes(test: Backtest) -> Iterator[str]:
    yield from assumed_values(test.market)
    if test.advice and test.first_prices[test.advice].assignment is not None:
        yield (
            f"{test.advice} needs a booking system: it chooses the start that each {test.units.job} is offered first, "
            "and admits only some of those that are worth exactly their price."
        )
    advised = test.policies[0]
    if test.advice not in (None, ON_ARRIVAL) and advised.cost is not None and advised.revenue < advised.cost:
        yield f"The revenue of {advised.name} does not cover its cost. Only the sign is made with the cost in mind."
    if 0 < _split_share(test) < _MUCH_SPLIT:
        yield _split_warning(test)
    if test.too_wide:
        fate = "count as turned away" if test.market.stated("whole") else "can run only in pieces"
        yield f"{test.too_wide:,} of the {test.jobs:,} {test.units.job}s are wider than the capacity, and {fate}."
    if (overbooked := max(test.overbooked.values(), default=0)) >= _MUCH_OVERBOOKED:
        yield (
            f"Each day starts with empty slots. Up to {overbooked:.0%} of the work served would not have fitted beside "
            f"the {test.units.job}s still there from the days before."
        )
    yield from left_out(test.results)
    yield from caveats(test.results)
