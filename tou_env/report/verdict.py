"""The few plain sentences that a report opens with, all made from the numbers."""

import numpy as np

from tou_env.backtests.types import Backtest
from tou_env.market.units import Units
from tou_env.results.intervals import Estimate, ratio_of_means
from tou_env.results.ranking import RankedMechanism, standings
from tou_env.results.table import caveats
from tou_env.results.timing import heaviest_run, wrapped
from tou_env.results.types import Result, StressTest

_UNCHOSEN = ("logged", "random")  # the orders that nobody chose in order to do harm
_NOTHING = 1e-9
_MUCH_OVERBOOKED = 0.01  # of the work served


def recommended(test: StressTest) -> list[RankedMechanism]:
    """The ranking, with the first two swapped if only noise parts them and the second clearly wins in another order."""
    ranked = standings(test.results)
    if len(ranked) > 1:
        first, second = ranked[:2]
        if not _beats(test, first.deciding, second.deciding) and _beats(
            test, _aside(test, second), _aside(test, first)
        ):
            ranked[:2] = second, first
    return ranked


def verdict(test: StressTest) -> list[str]:
    """Which mechanism to use, what it loses and when, and whether the runner-up is behind by more than the noise."""
    best, *rest = recommended(test)
    if best.worst.optimum == 0:
        return ["No job of any value could be served, so there is nothing to compare."]
    sentences = [_losses(test, best), _time_of_loss(test, best.deciding)]
    if rest:
        sentences = [_choice(test, best, rest[0]), *sentences, *_rivals(test, best, rest)]
    return [sentence for sentence in sentences if sentence]


def reservations(test: StressTest) -> list[str]:
    """What the verdict rests on that a reader would not guess."""
    assumptions = test.market.stated("assumptions")
    listed = assumptions if isinstance(assumptions, list) else []
    notes = [line for line in listed if isinstance(line, str) and line.startswith("Values are assumed")]
    notes += _steering(test)
    for mechanism in test.mechanisms:
        if missed := _missed(test, mechanism):
            notes.append(f"{mechanism} did not meet {' or '.join(missed)}, so its worst loss may look too small.")
    overbooked = max(test.overbooked.values(), default=0) if isinstance(test, Backtest) else 0
    if overbooked >= _MUCH_OVERBOOKED:
        notes.append(
            f"Each day starts with empty slots. Up to {overbooked:.0%} of the work served would not have fitted beside "
            "the jobs still running from the days before."
        )
    return notes + caveats(test.results)


def _steering(test: StressTest) -> list[str]:
    """An operator who posts the best mechanism's prices, and does no more, may not get its result."""
    best = recommended(test)[0]
    prices = test.trial_of(best.deciding).episode.menu.prices
    if not isinstance(test, Backtest) or prices.assignment is None:
        return []
    if not prices.moving and prices.blocks is None and not test.prices[best.mechanism].any():
        return [f"{best.mechanism} charges nothing here. It works only by the start that it offers each job first."]
    return [
        f"Beside its prices, {best.mechanism} chooses the start that each job is offered first, and admits only some "
        "of the jobs that are worth exactly their price."
    ]


def extra_loss(test: StressTest, result: Result, other: Result) -> Estimate:
    """How much more `result` loses than `other`. Both met the same jobs, so the interval pairs their episodes."""
    own, others = test.trial_of(result), test.trial_of(other)
    return ratio_of_means(others.welfare - own.welfare, own.optimum)


def _beats(test: StressTest, result: Result | None, other: Result | None) -> bool:
    """Whether `result` loses less than `other`, by more than the noise."""
    if result is None or other is None:
        return False
    least = extra_loss(test, other, result).low
    return least is not None and least > _NOTHING


def _aside(test: StressTest, standing: RankedMechanism) -> Result | None:
    """The result in the order that matters next: the worst one after the real, and the random one after the worst."""
    if not standing.real:
        return standing.random
    return None if _missed(test, standing.mechanism) else standing.worst


def _missed(test: StressTest, mechanism: str) -> list[str]:
    """The adversaries that played others but not this mechanism, whose worst loss then compares too well."""
    met = {result.adversary for result in test.results if result.mechanism == mechanism}
    return [adversary for adversary in test.adversaries if adversary not in met]


def _played(test: StressTest) -> str:
    noun = "real day" if isinstance(test, Backtest) else "draw"
    return f"{test.episodes:,} {noun}{'s' * (test.episodes != 1)}"


def _losses(test: StressTest, standing: RankedMechanism) -> str:
    orders = [(standing.real, "in the order in which the jobs came"), (standing.random, "in random order")]
    if standing.worst.adversary not in _UNCHOSEN:
        orders.append((standing.worst, _worst_order(test, standing)))
    (first, first_order), *others = [(result, words) for result, words in orders if result]
    at_most = "" if first.optimum_proven else "at most "
    clauses = [f"{at_most}{first.loss:.1%} of the best possible welfare {first_order}"]
    clauses += [f"{result.loss:.1%} {words}" for result, words in others]
    listed = f"{', '.join(clauses[:-1])}, and {clauses[-1]}" if others else clauses[0]
    return f"Over {_played(test)}, {standing.mechanism} loses {listed}."


def _worst_order(test: StressTest, standing: RankedMechanism) -> str:
    lead = "" if test.lead is None else f" with a lead of {Units.of(test.market).lead(test.lead)}"
    if standing.worst.proven:
        return f"in the worst order there is{lead}"
    bound = "" if standing.loss_bound is None else f" (no order loses more than {standing.loss_bound:.1%})"
    return f"in the worst order found{lead}{bound}"


def _time_of_loss(test: StressTest, result: Result) -> str:
    lost, units = test.trial_of(result).lost_by_start, Units.of(test.market)
    if result.loss <= _NOTHING:
        return ""
    by_time_of_day = np.maximum(wrapped(lost, units.slots_a_day or test.market.slots), 0)
    if len(by_time_of_day) == 1 or not by_time_of_day.any():
        return ""
    first, last = heaviest_run(by_time_of_day, circular=units.slots_a_day is not None)
    of = {"logged": "the real loss", "random": "that loss"}.get(result.adversary, "the worst loss")
    if not units.has_clock:
        return f"Most of {of} falls on jobs whose windows open in {units.span(first, last)}."
    clock = Units(units.slot_minutes) if units.slots_a_day else units  # a time of day, whatever the weekday
    return f"Most of {of} falls on jobs that arrive from {clock.span(first, last)}."


def _choice(test: StressTest, best: RankedMechanism, second: RankedMechanism) -> str:
    is_clear = _beats(test, best.deciding, second.deciding) or _beats(test, _aside(test, best), _aside(test, second))
    return f"Use {best.mechanism}." if is_clear else f"Use {best.mechanism} or {second.mechanism}."


def _rivals(test: StressTest, best: RankedMechanism, rest: list[RankedMechanism]) -> list[str]:
    """The runner-up's distance, and whatever the other kind of order adds to that."""
    second = rest[0]
    first_order, next_order = ("in the real order", "At worst") if best.real else ("at worst", "In random order")
    if not best.real and best.worst.adversary == second.worst.adversary == "random":
        first_order = "in random order"
    sentences = [f"The runner-up, {second.mechanism}, {_distance(test, second.deciding, best.deciding, first_order)}."]
    own, seconds = _aside(test, best), _aside(test, second)
    if seconds and not _beats(test, best.deciding, second.deciding) and _beats(test, own, seconds):
        sentences.append(f"{next_order} it loses {seconds.loss:.1%}, which is clearly more, and that decides.")
    asides = [result for standing in rest if (result := _aside(test, standing))]
    safest = min(asides, key=lambda result: result.loss, default=None)
    if safest and _beats(test, safest, own):
        sentences.append(f"{next_order}, however, {safest.mechanism} does better: it loses {safest.loss:.1%}.")
    return sentences


def _distance(test: StressTest, result: Result, other: Result, order: str) -> str:
    gap = extra_loss(test, result, other)
    if abs(gap.value) <= _NOTHING:
        return f"loses just as much {order}"
    sign, word = (1, "more") if gap.value > 0 else (-1, "less")
    loses = f"loses {100 * abs(gap.value):.1f} points {word} {order}"
    if gap.low is None or gap.high is None:
        return f"{loses}, but {_played(test)} cannot tell that from noise"
    low, high = sorted([100 * sign * gap.low, 100 * sign * gap.high])
    noise = "larger than the noise" if _beats(test, other, result) else "within the noise"
    return f"{loses}, which is {noise} (95% interval: {low:.1f} to {high:.1f})"
