"""The prices to beat: the catalogue's fixed-price policies, each at its best epsilon."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from tou_env.pricing.mechanism import set_prices
from tou_env.sale.menu import Menu
from tou_env.studies.hardening import surrogate
from tou_env.studies.hardening.judge import race, race_for_real
from tou_env.studies.hardening.task import Task
from tou_env.support.errors import InputError
from tou_env.support.workers import parallel_map

logger = logging.getLogger(__name__)

_EPSILONS = (0.0, 0.01, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5)
_FEW_EPSILONS = (0.0, 0.05, 0.15, 0.3)  # enough to see which block mechanisms are worth all of them
_WITHOUT_EPSILON = ("newsvendor", "flat", "balanced", "free", "on-arrival", "sign")  # `tariff` has no prices of its own
_WITH_BLOCKS = ("block", "block-own-length", "block-paper")
_BATCHES = (1, 2, 5, 12)  # of a race against the surrogate, in samples
_SHORTLIST = 3
_WITHIN_REACH = 0.05  # of the best welfare: no search has been seen to make up more


@dataclass(frozen=True, eq=False)
class Candidate:
    """A policy of the catalogue, with its prices compiled."""

    mechanism: str
    epsilon: float | None
    menu: Menu


@dataclass(frozen=True, eq=False)
class Ranking:
    """What the race between the policies has shown."""

    close: list[Candidate]  # best first, down to the last from which a search might overtake the best
    posted_epsilon: float  # the best for `lp-posted`, or for the one mechanism that raced

    @property
    def best(self) -> Candidate:
        """The policy to beat."""
        return self.close[0]


def rank_catalogue(task: Task, mechanism: str | None = None) -> Ranking:
    """Race the catalogue's best few against a real adversary; or, given a mechanism, all of its epsilons."""
    logger.info("trying %s", f"the epsilons of {mechanism}" if mechanism else "the catalogue's fixed prices")
    candidates = _at_every_epsilon(task, mechanism) if mechanism else _shortlist(task)
    estimates = race_for_real(task, [candidate.menu for candidate in candidates])
    ranked = [candidates[estimate.index] for estimate in estimates]
    close = [candidates[each.index] for each in estimates if each.behind <= _WITHIN_REACH * estimates[0].welfare]
    logger.info("the best of them is %s", ranked[0].mechanism)
    return Ranking(close, _first(ranked, mechanism or "lp-posted").epsilon or 0.0)


def _shortlist(task: Task) -> list[Candidate]:
    """The best few with shared slots, the best of `lp-posted`, and the best few with blocks.

    The surrogate ranks each kind apart, since it finds less of the harm where jobs span shared slots.
    """
    shared = _at_every_epsilon(task, "lp-posted") + _priced(task, [(name, None) for name in _WITHOUT_EPSILON])
    shared, most = _ranked(task, shared)
    chosen = list(dict.fromkeys([*shared[:_SHORTLIST], _first(shared, "lp-posted")]))
    if task.market.longest == 1 or any(market.has_widths for market in (task.market, *task.markets)):
        return chosen  # each block would be a slot, or some job could buy none

    blocks = _priced(task, [(name, epsilon) for name in _WITH_BLOCKS for epsilon in _FEW_EPSILONS])
    blocks, most_with_blocks = _ranked(task, blocks)
    if most_with_blocks >= (1 - 2 * _WITHIN_REACH) * most:
        leading = list(dict.fromkeys(candidate.mechanism for candidate in blocks))[:2]
        others = [(name, epsilon) for name in leading for epsilon in _EPSILONS if epsilon not in _FEW_EPSILONS]
        blocks, _ = _ranked(task, blocks[:_SHORTLIST] + _priced(task, others))
    # `block-fitted` runs a search of its own, so it gets only the epsilon that suits the other blocks best.
    fitted = _priced(task, [("block-fitted", candidate.epsilon) for candidate in blocks[:1]])
    return chosen + fitted + blocks[: _SHORTLIST - 1]


def _first(candidates: Sequence[Candidate], mechanism: str) -> Candidate:
    return next(candidate for candidate in candidates if candidate.mechanism == mechanism)


def _candidate(task: Task, mechanism: str, epsilon: float | None) -> Candidate:
    return Candidate(mechanism, epsilon, task.menu(set_prices(task.market, mechanism, epsilon or 0.0)))


def _at_every_epsilon(task: Task, mechanism: str) -> list[Candidate]:
    return list(parallel_map(partial(_candidate, task, mechanism), _EPSILONS))


def _priced(task: Task, wanted: Sequence[tuple[str, float | None]]) -> list[Candidate]:
    """Run the policies, and leave out any that cannot price this market. They import, so they share no threads."""
    candidates = []
    for done, (mechanism, epsilon) in enumerate(wanted, 1):
        try:
            candidates.append(_candidate(task, mechanism, epsilon))
        except InputError as error:
            logger.warning("left out '%s': %s", mechanism, error)
        task.report(done, len(wanted))
    return candidates


def _ranked(task: Task, candidates: Sequence[Candidate]) -> tuple[list[Candidate], float]:
    """The candidates from best to worst against the surrogate, and the mean welfare of the best."""
    if not candidates:
        return [], 0.0
    menus = [candidate.menu for candidate in candidates]
    estimates = race(task, menus, surrogate.welfare, [samples * task.sample_size for samples in _BATCHES])
    return [candidates[estimate.index] for estimate in estimates], estimates[0].welfare
