"""A backtest's advice, in a few sentences for a manager. It goes by the real order."""

from collections.abc import Iterator
from dataclasses import replace

from tou_env.studies.backtest import grounds
from tou_env.studies.backtest.accounts import PRICED_SCHEDULER
from tou_env.studies.backtest.figures import Figures
from tou_env.studies.backtest.gains import amount, better, gains, merit, money, welfare_word
from tou_env.studies.backtest.results import AT_COST, CURRENT, ON_ARRIVAL, SIGN, Backtest
from tou_env.studies.ranking import UNCHOSEN, beats, standings
from tou_env.studies.results import Result
from tou_env.support.wording import listed

_BASELINES = {ON_ARRIVAL: "on-arrival (no price; first come, first served)", CURRENT: "the current tariff"}


def with_verdict(test: Backtest) -> Backtest:
    """The backtest with its advice, verdict and notes, and its policies ranked with the advice first."""
    test = replace(test, policies=_ranked(test, test.policies))
    if refusal := _no_advice(test):
        return replace(test, verdict=refusal, notes=list(grounds.notes(test)))
    advice, advised, opening = (_by_net_welfare if test.has_cost else _by_welfare)(test)
    choice = advised[0]
    test = replace(test, advice=advice, policies=sorted(test.policies, key=lambda policy: policy.name != advice))
    if test.has_cost and test.other_capacities:
        test = replace(test, best_capacity=_best_size(test).capacity)
    sentences = [
        *opening,
        *grounds.needs(test, advised),
        *_sign(test, advised),
        *_schedulers(test, choice),
        *_serving_more(test, choice),
        *_waiting(test, choice),
        *_other_capacities(test, choice),
        *grounds.assumptions(test, advised),
    ]
    return replace(test, verdict=sentences, notes=list(grounds.notes(test)))


def _ranked(test: Backtest, rows: list[Figures]) -> list[Figures]:
    """The best first. Of equal rows, that is the one which is the least trouble."""
    plainest = [test.baseline, SIGN, AT_COST] if test.has_cost else [test.baseline]
    place = {name: number for number, name in enumerate(plainest)}
    return sorted(rows, key=lambda row: (-float(f"{merit(test, row):.11g}"), place.get(row.name, len(place))))


def _tied(test: Backtest, top: Figures) -> list[Figures]:
    """The policies that the top row does not clearly beat."""
    return [policy for policy in _ranked(test, test.policies) if not better(test, top, policy)]


def _no_advice(test: Backtest) -> list[str]:
    if test.results[0].optimum == 0:
        return [f"No {test.units.job} of any value could be served, so there is nothing to compare."]
    if grounds.split_share(test) >= grounds.MUCH_SPLIT:
        return ["No advice.", grounds.split_warning(test)]
    if test.days == 1:
        return ["No advice.", "One day cannot tell a better policy from a lucky one."]
    return []


# Each of the next two gives the advice, the rows that the verdict is about, and its first sentences.
_Advice = tuple[str | None, list[Figures], list[str]]


def _by_welfare(test: Backtest) -> _Advice:
    """Without a cost: the policy with the most welfare, unless the baseline or a safer policy is as good."""
    top, baseline = test.policies[0], test.figures(test.baseline)
    tied, today = _tied(test, top), _BASELINES[test.baseline]
    choice = baseline if any(policy is baseline for policy in tied) else top
    safer = _safer(test, choice, tied)
    is_settled = safer is not None and test.lead is not None
    if safer and is_settled:
        choice = test.figures(safer[0].mechanism)
    if choice is baseline:
        best = "" if top is choice else f" The best, {top.name}, {gains(test, top)}, which may be chance."
        first = "Keep the current tariff." if test.baseline == CURRENT else "Doing nothing is as good as any prices."
        sentences = [first, f"On {test.days} real days, none clearly beats {today}.{best}"]
        return choice.name, [choice], [*sentences, *_safety(test, safer)]
    # Unless the attack parts them, the best of the others that tie is advised too.
    also = [] if is_settled else [other for other in tied if other is not choice][:1]
    sentences = [f"Use {' or '.join(row.name for row in (choice, *also))}.", _gain_of(test, choice, also)]
    if not better(test, top, baseline):
        sentences.append("In the real order, changing nothing is as good.")
    return choice.name, [choice, *also], [*sentences, *_safety(test, safer)]


def _by_net_welfare(test: Backtest) -> _Advice:
    """With a cost: the row with the most net welfare, provided that it sells nothing below its cost."""
    top, choice, baseline = _ranked(test, test.rows)[0], _best_covering(test), test.figures(test.baseline)
    tied = _tied(test, choice)
    is_best = merit(test, choice) >= merit(test, top) - 1e-10 * abs(merit(test, top))
    if not is_best:
        chance = "" if better(test, top, choice) else " The difference between the two may be chance."
        sentences = [
            "No policy is best on both counts: net welfare, and covering the cost.",
            f"{top.name} has the most net welfare, {money(test, top.net_welfare)} a day, but it sells below cost. Of "
            f"those that never do, {choice.name} has the most, {money(test, choice.net_welfare)}.{chance}",
        ]
    else:
        sentences = ["Keep the current tariff." if choice.name == CURRENT else f"Use {choice.name}."]
    if choice is baseline:
        sentences += [f"On {test.days} real days, nothing has more net welfare."] * is_best
    else:
        rivals = [row for row in tied if row.covers_cost and row.name not in (choice.name, baseline.name, SIGN)]
        sentences.append(_gain_of(test, choice, rivals[:1]))
        if not better(test, choice, baseline) and merit(test, choice) > merit(test, baseline) * 1.0005:
            sentences[-1] += f" The gain of {choice.name} may be chance."
    sentences += [_profit(test, choice), *_safety(test, _safer(test, choice, tied))]
    return choice.name if is_best else None, [choice], sentences


def _best_covering(test: Backtest) -> Figures:
    """The best row that covers its cost. `at-cost` always does."""
    return next(row for row in _ranked(test, test.rows) if row.covers_cost or row.name == AT_COST)


def _gain_of(test: Backtest, choice: Figures, also: list[Figures]) -> str:
    tie = "".join(f", and {other.name} {gains(test, other)}, which is as good" for other in also)
    over = f"in {welfare_word(test)} over {_BASELINES[test.baseline]}"
    return f"On {test.days} real days, {choice.name} {gains(test, choice)} {over}{tie}."


def _profit(test: Backtest, choice: Figures) -> str:
    after = "" if choice.demand_charge is None else " after the demand charge"
    words = (
        f"The profit of {choice.name} is {money(test, choice.profit)} a day, and "
        f"{money(test, choice.monthly_profit)} a month{after}."
    )
    baseline = test.figures(test.baseline)
    if choice is baseline:
        return words
    daily, monthly = amount(baseline.profit), amount(baseline.monthly_profit)
    return f"{words} The profit of {baseline.name} is {daily} a day, and {monthly} a month."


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
        yield f"{own.mechanism} ties with {other.mechanism}, but is safer with a lead of {lead}: {losses}."


def _sign(test: Backtest, advised: list[Figures]) -> Iterator[str]:
    if not test.sign:
        return
    choice, sign = advised[0], test.figures(SIGN)
    if any(row is sign for row in advised):
        yield "The sign needs no booking system."
    elif choice.name != test.baseline:
        as_good = "" if better(test, choice, sign) else ", which is as good"
        sentences = [f"A sign alone, with no booking system, {gains(test, sign)}{as_good}."]
        if test.has_cost:
            sentences.append(f"Its profit is {money(test, sign.profit)} a day.")
        if harmful := grounds.values_that_harm(test, SIGN):
            sentences.append(f"The sign does worse than {test.baseline} if values are {listed(harmful, 'or')}.")
        yield " ".join(sentences)


def _schedulers(test: Backtest, choice: Figures) -> Iterator[str]:
    if any(scheduler is choice for scheduler in test.schedulers):
        return
    ranked = sorted(test.schedulers, key=lambda scheduler: -merit(test, scheduler))
    unpriced = next(scheduler for scheduler in ranked if scheduler.name != PRICED_SCHEDULER)
    rivals = [each for each in ranked if each in (ranked[0], unpriced) and not better(test, choice, each)]
    for scheduler in rivals:
        prices = "at the sign's prices" if scheduler.name == PRICED_SCHEDULER else "with no prices"
        how = "better than" if better(test, scheduler, choice) else "as good as"
        words = f"The scheduler {scheduler.name}, {prices}, {gains(test, scheduler)}, which is {how} {choice.name}."
        yield words if scheduler.covers_cost else f"{words} But it does not cover the cost."
    if not rivals:
        yield f"No scheduler does as well: the best, {ranked[0].name}, {gains(test, ranked[0])}."


def _serving_more(test: Backtest, choice: Figures) -> Iterator[str]:
    """The rival that serves the most jobs, and of those that are as good the one that does."""
    groups = (_tied(test, _ranked(test, test.policies)[0]), test.policies)
    most = [max(group, key=lambda policy: policy.served) for group in groups]
    more = {rival.name: rival.served - choice.served for rival in most if better(test, rival, choice, "served")}
    if more:
        (name, jobs), *others = more.items()
        rest = "".join(f", and {other} {number:,.1f} more" for other, number in others)
        yield f"{name} serves {jobs:,.1f} more {test.units.job}s a day than {choice.name}{rest}."


def _waiting(test: Backtest, choice: Figures) -> Iterator[str]:
    own, usual = (f"{row.wait:.1f} h" for row in (choice, test.figures(test.baseline)))
    if own != usual:
        yield f"The {test.units.job}s served wait {own} on average, against {usual} under {test.baseline}."


def _best_size(test: Backtest) -> Backtest:
    """The capacity whose best row has the most net welfare after the demand charge. Of equal ones, the smallest."""
    tests = sorted([test, *test.other_capacities], key=lambda each: each.capacity)
    return max(tests, key=lambda each: round(_best_month(each).monthly_net_welfare or 0, 6))


def _best_month(test: Backtest) -> Figures:
    rows = [row for row in _ranked(test, test.rows) if row.covers_cost or row.name == AT_COST]
    return max(rows, key=lambda row: round(row.monthly_net_welfare or 0, 6))


def _other_capacities(test: Backtest, choice: Figures) -> Iterator[str]:
    if not test.other_capacities:
        return
    served = [f"{choice.served:,.1f} {test.units.job}s a day with {test.capacity} {test.units.capacity}"]
    served += [f"{other.figures(choice.name).served:,.1f} with {other.capacity}" for other in test.other_capacities]
    yield f"{choice.name} serves {listed(served, 'and')}."
    if test.has_cost:
        best = _best_size(test)
        after = "" if choice.demand_charge is None else " after the demand charge"
        yield (
            f"By net welfare{after}, the best size is {best.capacity} {test.units.capacity}. What it costs to install "
            "the capacity is not counted."
        )
        for each in (test, *test.other_capacities):
            row = _best_month(each)
            yield (
                f"With {each.capacity}, the best policy is {row.name}: a month's net welfare is "
                f"{money(test, row.monthly_net_welfare)}, and its profit {amount(row.monthly_profit)}."
            )
