"""The local search over prices, entries, rationing and block capacities, against the surrogate.

A round steers the entries, then tries random moves. Each neighbour meets the same jobs as the incumbent, in samples of
growing size, and most fail on the first. Every round has new samples, so none can be overfitted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from tou_env.sale.menu import Menu
from tou_env.sale.stock import fits
from tou_env.studies.hardening import surrogate
from tou_env.studies.hardening.samples import Scenario
from tou_env.studies.hardening.solution import LEAST_WEIGHT, Solution
from tou_env.studies.hardening.surrogate import attack, new_workspace, replay
from tou_env.studies.hardening.task import Task
from tou_env.studies.tuning.blocks import Simulation
from tou_env.studies.tuning.drawn_days import Sample
from tou_env.support.arrays import Floats, Ints, Marks, Table, distinct_rows
from tou_env.support.compiled import compiled
from tou_env.support.errors import InputError
from tou_env.support.workers import parallel_map

_CAUTION = 0.05  # of a typical value: a job does more harm than it seems, since the adversary would plan anew for it

_SAMPLES = (0.25, 0.75, 1.6, 5.0)  # in multiples of the task's sample size
# After each sample the mean gain must be above so many standard errors.
# A change of entries (steering) nearly always gains, but little, so it gets a milder test.
_THRESHOLDS_FOR_MOVES = (-0.5, 0.0, 0.7, 1.2)
_THRESHOLDS_FOR_STEERING = (-3.0, -2.0, -1.0, 0.0)
_STEERING_RATES = (3.0, 1.0)  # both are tried, at a capacity of 10
_STEERING_STEPS = 4
_BATCHES, _BATCH = 4, 8  # of moves in a round. Those of a batch are tried in parallel.


def price_moves(solution: Solution, number: int, rng: np.random.Generator) -> list[Solution]:
    """So many neighbours, each with one change of the prices or of the rationing."""
    moves = (shift_price, nudge_price, join_neighbour, ration)
    return [moves[choice](solution, rng) for choice in rng.integers(len(moves), size=number)]


def block_moves(task: Task, solution: Solution, number: int) -> list[Solution]:
    """So many neighbours, each with a lane or two of blocks cut anew for the jobs that a bad order shuts out."""
    if number == 0:
        return []
    menu = solution.menu()
    days = Simulation.of(menu, surrogate.attack(menu, task.forecast_sample()).orders)
    return [replace(solution, blocks=days.recut(menu, task.rng)) for _ in range(number if len(days.runs) else 0)]


def shift_price(solution: Solution, rng: np.random.Generator) -> Solution:
    """Raise or lower a stretch of slots to a price at which some of its jobs are tied."""
    slots = _stretch(solution.per_slot, rng)
    types = solution.space.types[_touching(solution, slots)]
    levels = np.unique(np.append(_worth(types), 0.0))
    present = solution.per_slot[slots[0]]
    upwards = rng.random() < 0.5
    beyond = levels[levels > present] if upwards else levels[levels < present][::-1]
    if len(beyond) == 0:
        return solution
    steps = rng.geometric(min(0.7, 12 / len(levels)))
    return solution.repriced(_with(solution.per_slot, slots, beyond[min(steps, len(beyond)) - 1]), rng.random())


def nudge_price(solution: Solution, rng: np.random.Generator) -> Solution:
    """Add the same small amount to a stretch of slots."""
    slots = _stretch(solution.per_slot, rng)
    types = solution.space.types
    amount = rng.normal() * 10 ** rng.uniform(-1.5, -0.3) * np.mean(_worth(types))
    return solution.repriced(_with(solution.per_slot, slots, np.maximum(solution.per_slot[slots] + amount, 0)), 0.5)


def join_neighbour(solution: Solution, rng: np.random.Generator) -> Solution:
    """Give a stretch of slots the price of one nearby. Jobs can be steered only among equally cheap starts."""
    slots = _stretch(solution.per_slot, rng)
    distance = rng.geometric(0.7)
    neighbour = slots[0] - distance if rng.random() < 0.5 else slots[-1] + distance
    return solution.repriced(
        _with(solution.per_slot, slots, solution.per_slot[neighbour % len(solution.per_slot)]), 0.5
    )


def ration(solution: Solution, rng: np.random.Generator) -> Solution:
    """Let in more or fewer of the tied jobs that could use a stretch of slots."""
    chosen = _touching(solution, _stretch(solution.per_slot, rng))
    log_odds = logit(np.clip(solution.admitted, 10 * LEAST_WEIGHT, 1 - 10 * LEAST_WEIGHT)) + 2 * rng.normal()
    return replace(solution, admitted=np.where(chosen, expit(log_odds), solution.admitted))


def _stretch(per_slot: Floats, rng: np.random.Generator) -> Ints:
    """Consecutive slots: a plateau of equal prices, one end of it, or a short run anywhere."""
    slot = int(rng.integers(len(per_slot)))
    plateau_of = np.cumsum(np.diff(per_slot, prepend=per_slot[0]) != 0)
    plateau = np.flatnonzero(plateau_of == plateau_of[slot])
    size = rng.geometric(min(0.6, 14 / len(per_slot)))
    run = np.arange(slot, min(slot + size, len(per_slot)))
    stretches = (plateau, plateau[:size], plateau[-size:], plateau[plateau >= slot], plateau[plateau <= slot], run)
    return stretches[rng.choice(len(stretches), p=[0.2, 0.15, 0.15, 0.1, 0.1, 0.3])]


def _touching(solution: Solution, slots: Ints) -> Marks:
    """(types,) those whose windows reach into the slots, in this period or a later one."""
    types = solution.space.types
    wait = (slots[0] - types["start"]) % len(solution.per_slot)
    opens_inside = (slots[0] <= types["start"]) & (types["start"] <= slots[-1])
    return opens_inside | (types["start"] + wait <= types["deadline"])


def _worth(types: Table) -> Floats:
    """(types,) the value of one unit for one slot."""
    return types["value"] / (types["length"] * types["width"])


def _with(per_slot: Floats, slots: Ints, price: float | Floats) -> Floats:
    changed = per_slot.copy()
    changed[slots] = price
    return changed


# Choosing where jobs enter, and who is rationed at a tie, by what one more job would add in the worst order.
#
# A job's effect on the others depends only on the units that it takes. So an episode is replayed once for each run of
# resources, with those units gone, and that tells of every cohort at once, drawn or not. Shares then move towards the
# entries that add most (the method of multiplicative weights).


def worth_of_one_more(menu: Menu, sample: Sample) -> Floats:
    """(cohorts,) the mean welfare that one more job of each would add, if the adversary chose when it comes."""
    shapes, shape = distinct_rows(menu.cohorts["span"], menu.cohorts["width"])
    harm = np.empty((len(shapes), len(menu.resources)))
    return _marginal_worth(menu.cohorts, menu.options, menu.resources, shape, harm, *attack(menu, sample).orders)


def steer(solution: Solution, sample: Sample, rate: float) -> Solution:
    """One step towards the entries that do best on these episodes.

    An entry that adds a typical job's value more than another gains `rate` on it in the logarithm of its share.
    """
    space, market = solution.space, solution.space.market
    menu = space.menu(solution.prices(every_choice=True))
    worth = worth_of_one_more(menu, sample)
    enters = menu.cohorts["entry"] >= 0
    cohorts = menu.cohorts[enters]
    # The repeats of a periodic market share one assignment, so their worths are averaged.
    placement = space.first_placement[space.type_of_job[cohorts["job"]]] + cohorts["entry"] - cohorts["start"]
    gain = np.bincount(placement, worth[enters], len(space.type)) / market.repeats
    open_to_choice = np.bincount(placement, minlength=len(space.type)) > 0

    favourite = space.choices(solution.per_slot).favourite
    split = solution.split(solution.weight * favourite)
    mean_gain = np.add.reduceat(split * gain, space.first_placement)
    typical_value = float(market.expected @ market.value / market.expected.sum())
    step = rate / typical_value

    pushed = split * np.exp(np.clip(step * (gain - mean_gain[space.type]), -2, 2))
    weight = np.where(open_to_choice, np.maximum(solution.split(pushed), LEAST_WEIGHT), solution.weight)
    admitted = np.clip(solution.admitted, LEAST_WEIGHT, 1 - LEAST_WEIGHT)
    odds = admitted / (1 - admitted) * np.exp(np.clip(step * mean_gain - _CAUTION * rate, -2, 2))
    return replace(solution, weight=weight, admitted=odds / (1 + odds))


@compiled
def _marginal_worth(
    cohorts: Table, options: Table, resources: Table, shape: Ints, harm: Floats, edges: Ints, rows: Ints, counts: Ints
) -> Floats:
    """`harm` is scratch: what the others lose when a job of some span and width takes [its shape, first resource]."""
    total, workspace = np.zeros(len(cohorts)), new_workspace(cohorts, options, resources)
    for episode in range(len(edges) - 1):
        here = slice(edges[episode], edges[episode + 1])
        order, jobs = rows[here], counts[here]
        welfare = replay(workspace, order, jobs, 0, 0, 0)
        end = workspace.stock.copy()
        harm[:] = np.nan
        for index, cohort in enumerate(cohorts):
            # The adversary can land the job on any option up to the first that never fills, or else shut it out.
            least, shut_out, known = np.inf, True, harm[shape[index]]
            for option in range(cohort.first_option, cohort.end_option):
                first = options[option].resource
                if fits(cohort, end, first):
                    least, shut_out = min(least, cohort.value), False
                    break
                if fits(cohort, resources, first):
                    if np.isnan(known[first]):
                        known[first] = welfare - replay(workspace, order, jobs, first, cohort.span, cohort.width)
                    least = min(least, cohort.value - known[first])
            total[index] += min(least, 0.0) if shut_out else least
    return total / (len(edges) - 1)


class _Scored(NamedTuple):
    solution: Solution
    welfare: list[Floats]  # on each sample


@dataclass
class _Round:
    """The samples of one round, and the best solution on them so far."""

    samples: list[list[Scenario]]
    incumbent: _Scored

    def keep_best(self, neighbours: Sequence[Solution], thresholds: Sequence[float]) -> None:
        """Go on with the best of the neighbours that pass every threshold, if any does."""
        passed = filter(None, parallel_map(partial(self._test, thresholds), neighbours))
        self.incumbent = max(passed, key=lambda each: np.concatenate(each.welfare).sum(), default=self.incumbent)

    def _test(self, thresholds: Sequence[float], neighbour: Solution) -> _Scored | None:
        try:
            menu = neighbour.menu()
        except InputError:  # cheaper or flatter prices can give more options than a menu may hold
            return None
        welfare, gains = [], np.zeros(0)
        for sample, to_beat, threshold in zip(self.samples, self.incumbent.welfare, thresholds, strict=True):
            welfare.append(surrogate.welfare(menu, sample))
            gains = np.append(gains, welfare[-1] - to_beat)
            if gains.mean() <= threshold * gains.std() / np.sqrt(len(gains)):
                return None
        return _Scored(neighbour, welfare)


def local_search(task: Task, solution: Solution, rounds: int, *, blocks_only: bool = False) -> Solution:
    """The solution after so many rounds. Half of the moves change the blocks, if any; with `blocks_only`, all do."""
    recuts = 0
    if solution.blocks is not None:
        recuts = _BATCH if blocks_only else _BATCH // 2
    for done in range(1, rounds + 1):
        samples = [task.scenarios(task.episodes_for(multiple)) for multiple in _SAMPLES]
        welfare = list(parallel_map(partial(surrogate.welfare, solution.menu()), samples))
        current = _Round(samples, _Scored(solution, welfare))
        if not blocks_only:
            current.keep_best(_steered(task, solution), _THRESHOLDS_FOR_STEERING)
        for _ in range(_BATCHES):
            best = current.incumbent.solution
            neighbours = block_moves(task, best, recuts) + price_moves(best, _BATCH - recuts, task.rng)
            current.keep_best(neighbours, _THRESHOLDS_FOR_MOVES)
        solution = current.incumbent.solution
        task.report(done, rounds)
    return solution


def _steered(task: Task, solution: Solution) -> list[Solution]:
    """The solution after a few steps of steering, at each rate."""
    samples = [task.forecast_sample(0.5) for _ in range(_STEERING_STEPS)]

    def at_rate(rate: float) -> Solution:
        steered = solution
        for sample in samples:
            steered = steer(steered, sample, rate * task.relative_noise)
        return steered

    try:
        return list(parallel_map(at_rate, _STEERING_RATES))
    except InputError:  # a cohort for every choice is more than a menu may hold
        return []
