"""The few plain sentences that the page of a stress test opens with, all made from the numbers."""

from dataclasses import replace

import numpy as np

from tou_env.market.units import Units
from tou_env.studies.ranking import (
    BOOKING_LATER,
    UNCHOSEN,
    RankedMechanism,
    assumed_values,
    beats,
    caveats,
    equal_attacks,
    extra_loss,
    left_out,
    standings,
    without_lead,
)
from tou_env.studies.results import Result, StressTest
from tou_env.studies.tally import heaviest_run, wrapped
from tou_env.support.wording import counted

_NOTHING = 1e-9
_PAUSES = "{} promises each job its deadline and not its start, so it suits only jobs that can pause."


def recommended(test: StressTest) -> list[RankedMechanism]:
    """The ranking, with the second in front if only noise parts it from the first, and it wins in random order."""
    ranked = standings(test.results)
    if len(ranked) > 1:
        first, second = ranked[:2]
        if not beats(test, first.worst, second.worst) and beats(test, second.random, first.random):
            ranked[:2] = replace(second, rank=first.rank), first
    return ranked


def verdict(test: StressTest) -> list[str]:
    """Which mechanism to use, what it loses and when, and whether the runner-up is behind by more than the noise."""
    best, *rest = recommended(test)
    if best.strongest.optimum == 0:
        return ["No job of any value could be served, so there is nothing to compare."]
    if best.rank is None:
        return [
            "No advice: no adversary attacked all mechanisms with the same effort.",
            "Add one that can play against them all, such as low-value-first.",
        ]
    sentences = [_losses(test, best), _time_of_loss(test, best.deciding)]
    if rest:
        sentences = [_choice(test, best, rest[0]), *sentences, *_rivals(test, best, rest)]
        named = [best] if _is_clear(test, best, rest[0]) else [best, rest[0]]
        sentences += [sentence for each in named for sentence in _conditions(test, each)]
    return [sentence for sentence in sentences if sentence]


def reservations(test: StressTest) -> list[str]:
    """What the verdict rests on that a reader would not guess."""
    return [*assumed_values(test.market), *left_out(test.results), *caveats(test.results), *without_lead(test)]


def _conditions(test: StressTest, standing: RankedMechanism) -> list[str]:
    """What whoever takes the advice must know."""
    prices = test.trial_of(standing.deciding).episode.menu.prices
    by_clock = any(mover.watches_clock for mover in (prices.table, prices.repricer) if mover is not None)
    conditions = ((BOOKING_LATER, by_clock), (_PAUSES, prices.backfill))
    return [sentence.format(standing.mechanism) for sentence, holds in conditions if holds]


def _played(test: StressTest) -> str:
    return counted(test.episodes, "draw")


def _losses(test: StressTest, standing: RankedMechanism) -> str:
    orders = [(standing.random, "in random order")] if standing.random else []
    if standing.strongest.adversary not in UNCHOSEN or not orders:
        orders.append((standing.strongest, _worst_order(test, standing)))
    (first, first_order), *others = orders
    at_most = "" if first.optimum_proven else "at most "
    clauses = [f"{at_most}{first.loss:.1%} of the best possible welfare {first_order}"]
    clauses += [f"{result.loss:.1%} {words}" for result, words in others]
    passed = " A negative loss means that pausing jobs beat the best schedule without pauses." if first.loss < 0 else ""
    return f"Over {_played(test)}, {standing.mechanism} loses {', and '.join(clauses)}.{passed}"


def _worst_order(test: StressTest, standing: RankedMechanism) -> str:
    lead = "" if test.lead is None else f" with a lead of {Units.of(test.market).lead(test.lead)}"
    if standing.strongest.proven:
        return f"in the worst order there is{lead}"
    bound = "" if standing.loss_bound is None else f" (no order loses more than {standing.loss_bound:.1%})"
    lighter = "" if standing.strongest.orders_tried is None else " by a lighter test"
    return f"in the worst order found{lighter}{lead}{bound}"


def _time_of_loss(test: StressTest, result: Result) -> str:
    lost, units = test.trial_of(result).lost_by_start, Units.of(test.market)
    if result.loss <= _NOTHING:
        return ""
    by_time_of_day = np.maximum(wrapped(lost, units.slots_a_day or test.market.slots), 0)
    if len(by_time_of_day) == 1 or not by_time_of_day.any():
        return ""
    first, last = heaviest_run(by_time_of_day, circular=units.slots_a_day is not None)
    of = "the loss in random order" if result.adversary == "random" else "the worst loss"
    if not units.has_clock:
        return f"Most of {of} falls on jobs whose windows open in {units.span(first, last)}."
    clock = Units(units.slot_minutes) if units.slots_a_day else units  # a time of day, whatever the weekday
    return f"Most of {of} falls on jobs that arrive from {clock.span(first, last)}."


def _is_clear(test: StressTest, best: RankedMechanism, second: RankedMechanism) -> bool:
    return beats(test, best.worst, second.worst) or beats(test, best.random, second.random)


def _choice(test: StressTest, best: RankedMechanism, second: RankedMechanism) -> str:
    asked, compared = ({result.adversary for result in some} for some in (test.results, equal_attacks(test.results)))
    if compared <= set(UNCHOSEN) and asked != compared:
        return (
            "No advice: no adversary attacked all mechanisms with the same effort, so only random order compares them."
        )
    if _is_clear(test, best, second):
        return f"Use {best.mechanism}."
    return f"Use {best.mechanism} or {second.mechanism}."


def _rivals(test: StressTest, best: RankedMechanism, rest: list[RankedMechanism]) -> list[str]:
    """The runner-up's distance, and whatever random order adds to that."""
    second = rest[0]
    in_random = best.deciding.adversary == second.deciding.adversary == "random"
    order = "in random order" if in_random else "at worst"
    if left_out(test.results) and not in_random:
        order = "to the attacks that both met"
    sentences = [f"The runner-up, {second.mechanism}, {_distance(test, second.deciding, best.deciding, order)}."]
    if second.random and not beats(test, best.worst, second.worst) and beats(test, best.random, second.random):
        sentences.append(f"In random order it loses {second.random.loss:.1%}, which is clearly more, and that decides.")
    others = [standing.random for standing in rest if standing.random]
    least = min(others, key=lambda result: result.loss, default=None)
    if least and beats(test, least, best.random):
        sentences.append(f"In random order, however, {least.mechanism} does better: it loses {least.loss:.1%}.")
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
    noise = "larger than the noise" if beats(test, other, result) else "within the noise"
    return f"{loses}, which is {noise} (95% interval: {low:.1f} to {high:.1f})"
