"""`harden`, the way in."""

import logging
from dataclasses import replace

from tou_env.envs.adversary import AdversaryLike, load_adversary
from tou_env.pricing.prices import Prices
from tou_env.readers.market import MarketLike, load_market
from tou_env.sale.days import ActualLike, Days, OutageLike
from tou_env.sale.optimum import TIME_LIMIT
from tou_env.studies.hardening.catalogue import rank_catalogue
from tou_env.studies.hardening.fixed import improve_freely, improve_within_mechanism
from tou_env.studies.hardening.judge import EPISODES, choose_judge, episodes_needed, judge_stages, race_for_real
from tou_env.studies.hardening.results import Hardened
from tou_env.studies.hardening.task import Progress, Task
from tou_env.studies.tuning.tables import fit_table
from tou_env.support import fields
from tou_env.support.errors import InputError
from tou_env.support.workers import using

logger = logging.getLogger(__name__)

_MECHANISMS = ("lp-posted", "block", "block-own-length")


def best_table(task: Task, fixed: Prices) -> Prices:
    """Tune one table as `adaptive` does, and one from the `fixed` prices. A real adversary picks."""
    starts = {"the forecast": None, "the best fixed prices": fixed.per_slot}
    menus = []
    for name, start in starts.items():
        logger.info("tuning a price table from %s", name)
        table = fit_table(task.market, task.lead, task.rng, task.effort, start)
        menus.append(task.menu(replace(Prices.from_table(table), name="hardened", earliest=True)))
    return menus[race_for_real(task, menus)[0].index].prices


def harden(
    market: MarketLike = "day",
    mechanism: str | None = None,
    adversary: AdversaryLike | None = None,
    *,
    episodes: int | None = None,
    seed: int = 0,
    effort: float = 1.0,
    time_limit: float = TIME_LIMIT,
    lead: int | None = None,
    progress: Progress | None = None,
    moving: bool = False,
    actual: ActualLike | None = None,
    swing: float = 0.0,
    outage: OutageLike | None = None,
    workers: int | None = None,
) -> Hardened:
    """Find the prices that lose the least to an adversary.

    It tries each built-in policy with fixed prices, and then improves the best one: its prices, the start that each job
    tries first, whether a job buys when its value equals the price, and any blocks. The result is kept only if it is
    clearly better on episodes that no search saw.

    Args:
        market: A built-in name, a market file, a dict in that file's form, or a `Market`.
        mechanism: `lp-posted`, `block` or `block-own-length`, to keep to that mechanism. Then only its epsilon, a
            reserve for each slot and its block capacities are chosen.
        adversary: The adversary that judges, as for `stress`. By default it is `exact`, or `anneal` where proofs
            would be slow or prices move.
        episodes: How many episodes the result is judged on. By default 100, or up to 400 if the gain is small. The
            races between rival prices grow in proportion.
        seed: The same seed gives the same prices. The episodes that judge are those of `stress` with this seed.
        effort: A factor on the length of the searches.
        time_limit: Seconds for each episode and solver.
        lead: Slots by which a job may arrive ahead of its window. By default there is no limit.
        progress: Called with the steps done and their total, within each part of the work.
        moving: Also tune a price table against the adversary. It is kept if it clearly beats the best fixed prices.
        actual: Where the days' jobs come from, if not from `market`: a market, a list of markets, or a function from a
            random generator to a market. The search still starts from prices that are set on `market`.
        swing: The standard deviation of a random factor, of mean 1, on each day's demand.
        outage: A chance, a number of slots and a share. With that chance, a day has so many slots in a row that keep
            only that share of their capacity.
        workers: How many cores to use. By default, all that the process may use. The result does not depend on it.

    Returns:
        The `prices`, and their loss `before` and `after`, against the adversary and in random order.

    Example:
        >>> import tou_env
        >>> hardened = tou_env.harden("toy", episodes=20, effort=0.05)
        >>> hardened.loss <= hardened.before.result.loss
        True
        >>> test = tou_env.stress("toy", hardened.prices, "exact", episodes=20)
        >>> test.results[0].loss == hardened.loss
        True
    """
    forecast = load_market(market)
    task = Task(
        market=forecast,
        adversary=None if adversary is None else load_adversary(adversary),
        episodes=None if episodes is None else fields.whole(episodes, "episodes", 2),
        seed=fields.whole(seed, "seed"),
        effort=fields.number(effort, "effort", 0, 1e6),
        time_limit=fields.positive(time_limit, "the time limit"),
        lead=None if lead is None else fields.whole(lead, "lead"),
        progress=progress,
        actual=Days.of(forecast, actual, swing=swing, outage=outage),
    )
    _check_choices(task, mechanism, fields.flag(moving, "moving"))
    with using(workers):
        return _harden(task, mechanism, moving)


def _check_choices(task: Task, mechanism: str | None, moving: bool) -> None:
    if mechanism == "backfill":
        raise InputError(
            "'backfill' cannot be hardened, since the searches take bookings as final; "
            "'tou prices --mechanism backfill --lead SLOTS --out FILE' fits it against an adversary"
        )
    if mechanism == "adaptive" or (moving and mechanism):
        raise InputError(f"a price table is hardened with --moving, and no mechanism; drop '{mechanism}'")
    if mechanism:
        fields.choice(mechanism, "the mechanism to harden", _MECHANISMS)
    if moving and task.adversary and task.adversary.needs_fixed_prices:
        raise InputError(f"'{task.adversary.name}' needs fixed prices, so it cannot judge --moving; use 'anneal'")


def _harden(task: Task, mechanism: str | None, moving: bool) -> Hardened:
    """Find the prices to beat, try to improve on them in stages, and keep the last stage that gains clearly."""
    ranking = rank_catalogue(task, mechanism)
    best, reserves = ranking.best, None
    found = {"epsilon" if mechanism else "catalogue": best.menu.prices}
    if mechanism:
        later, reserves = improve_within_mechanism(task, ranking)
        found |= later
    elif task.effort > 0 and task.market.expected @ task.market.value > 0:
        found["search"] = improve_freely(task, ranking)
        if moving:
            found["table"] = best_table(task, found["search"])

    judge, episodes = choose_judge(task, found.values()), task.episodes or EPISODES
    if task.episodes is None and "search" in found:
        episodes = episodes_needed(task, judge, *list(found.values())[-2:])
    stages = judge_stages(task, found, judge, episodes)
    kept = [stage.name for stage in stages if stage.kept][-1]
    return Hardened(
        market=task.market,
        mechanism=best.mechanism,
        adversary=judge.name,
        episodes=episodes,
        seed=task.seed,
        epsilon=ranking.posted_epsilon if best.epsilon is None else best.epsilon,
        reserves=None if reserves is None or kept == "epsilon" else reserves.tolist(),
        stages=stages,
        prices=found[kept],
        lead=task.lead,
        days=task.days.in_words() or None,
    )
