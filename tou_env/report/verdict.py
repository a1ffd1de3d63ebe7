"""The few plain sentences that a report opens with, all made from the numbers."""

import numpy as np

from tou_env.backtests.types import Backtest
from tou_env.market.units import Units
from tou_env.results.intervals import Estimate, ratio_of_means
from tou_env.results.ranking import Standing, standings
from tou_env.results.table import caveats
from tou_env.results.timing import heaviest_run, wrapped
from tou_env.results.types import Result, StressTest

_UNCHOSEN = ("logged", "random")  # the orders that nobody chose in order to do harm
_NOTHING = 1e-9
_MUCH_OVERBOOKED = 0.01  # of the work served


def verdict(test: StressTest) -> list[str]:
    """Which mechanism to use, what it loses and when, and whether its lead is larger than the noise."""
    best, *rest = standings(test.results)
    if best.worst.optimum == 0:
        return ["No job of any value could be served, so there is nothing to compare."]
    sentences = [_losses(test, best), _time_of_loss(test, best.deciding)]
    if rest:
        gap = extra_loss(test, rest[0].deciding, best.deciding)
        choice = best.mechanism if _is_clear(gap) else f"{best.mechanism} or {rest[0].mechanism}"
        sentences = [f"Use {choice}.", *sentences, _runner_up(test, rest[0], gap), _other_view(test, best, rest)]
    return [sentence for sentence in sentences if sentence]


def reservations(test: StressTest) -> list[str]:
    """What the verdict rests on that a reader would not guess."""
    assumptions = test.market.stated("assumptions")
    listed = assumptions if isinstance(assumptions, list) else []
    notes = [line for line in listed if isinstance(line, str) and line.startswith("Values are assumed")]
    overbooked = max(test.overbooked.values(), default=0) if isinstance(test, Backtest) else 0
    if overbooked >= _MUCH_OVERBOOKED:
        notes.append(
            f"Each day starts with empty slots. Up to {overbooked:.0%} of the work served would not have fitted beside "
            "the jobs still running from the days before."
        )
    return notes + caveats(test.results)


def extra_loss(test: StressTest, result: Result, other: Result) -> Estimate:
    """How much more `result` loses than `other`. Both met the same jobs, so the interval pairs their episodes."""
    own, others = test.trial_of(result), test.trial_of(other)
    return ratio_of_means(others.welfare - own.welfare, own.optimum)


def _is_clear(gap: Estimate) -> bool:
    return gap.low is not None and gap.low > _NOTHING


def _played(test: StressTest) -> str:
    noun = "real day" if isinstance(test, Backtest) else "draw"
    return f"{test.episodes:,} {noun}{'s' * (test.episodes != 1)}"


def _losses(test: StressTest, standing: Standing) -> str:
    orders = [(standing.real, "in the order in which the jobs came"), (standing.random, "in random order")]
    if standing.worst.adversary not in _UNCHOSEN:
        orders.append((standing.worst, _worst_order(test, standing)))
    (first, first_order), *others = [(result, words) for result, words in orders if result]
    at_most = "" if first.optimum_proven else "at most "
    clauses = [f"{at_most}{first.loss:.1%} of the best possible welfare {first_order}"]
    clauses += [f"{result.loss:.1%} {words}" for result, words in others]
    listed = f"{', '.join(clauses[:-1])}, and {clauses[-1]}" if others else clauses[0]
    return f"Over {_played(test)}, {standing.mechanism} loses {listed}."


def _worst_order(test: StressTest, standing: Standing) -> str:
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
    if not by_time_of_day.any():
        return ""
    first, last = heaviest_run(by_time_of_day, circular=units.slots_a_day is not None)
    of = {"logged": "the real loss", "random": "that loss"}.get(result.adversary, "the worst loss")
    if not units.has_clock:
        return f"Most of {of} falls on jobs whose windows open in {units.span(first, last)}."
    clock = Units(units.slot_minutes) if units.slots_a_day else units  # a time of day, whatever the weekday
    return f"Most of {of} falls on jobs that arrive from {clock.span(first, last)}."


def _runner_up(test: StressTest, second: Standing, gap: Estimate) -> str:
    order = {"logged": "in the real order", "random": "in random order"}.get(second.deciding.adversary, "at worst")
    if gap.value <= _NOTHING:
        return f"The runner-up, {second.mechanism}, loses just as much {order}."
    behind = f"The runner-up, {second.mechanism}, loses {100 * gap.value:.1f} points more {order}"
    if gap.low is None or gap.high is None:
        return f"{behind}, but {_played(test)} cannot tell that from noise."
    noise = "larger than the noise" if _is_clear(gap) else "within the noise"
    return f"{behind}, which is {noise} (95% interval: {100 * gap.low:.1f} to {100 * gap.high:.1f})."


def _other_view(test: StressTest, best: Standing, rest: list[Standing]) -> str:
    """A rival that clearly wins in the kind of order that did not decide."""
    if best.real:
        own, rivals, order = best.worst, [standing.worst for standing in rest], "In the worst order found"
    elif best.random:
        own, rivals, order = best.random, [standing.random for standing in rest if standing.random], "In random order"
    else:
        return ""
    rival = min(rivals, key=lambda result: result.loss)
    if not _is_clear(extra_loss(test, own, rival)):
        return ""
    return f"{order}, however, {rival.mechanism} does better: it loses {rival.loss:.1%}."
