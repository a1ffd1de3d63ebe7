"""The hunt for the market on which a policy loses most."""

from collections.abc import Callable, Mapping

from tou_env.pricing.mechanism import MechanismLike, check_options, find_mechanism
from tou_env.readers.market import MarketLike, load_market
from tou_env.studies.hunting.judge import Judge
from tou_env.studies.hunting.results import Hunt
from tou_env.studies.hunting.run import Hunter
from tou_env.studies.hunting.worst_market import Space
from tou_env.studies.rounds import check_names
from tou_env.support import fields
from tou_env.support.errors import InputError
from tou_env.support.files import PathLike, check_writable
from tou_env.support.workers import using

_MOST_CAPACITY, _MOST_SLOTS, _MOST_SPREAD, _MOST_WITHIN = 10_000, 200, 1_000_000, 100


def hunt(
    market: MarketLike | None = None,
    mechanism: MechanismLike = "lp-posted",
    *,
    against: MechanismLike | None = None,
    capacity: int | None = None,
    slots: int | None = None,
    longest: int | None = None,
    spread: float | None = None,
    within: float | None = None,
    epsilon: float = 0.05,
    lead: int | None = None,
    seed: int = 0,
    tries: int | None = None,
    episodes: int | None = None,
    time_limit: float = 10.0,
    mechanism_options: Mapping[str, object] | None = None,
    out: PathLike | None = None,
    report: PathLike | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Hunt:
    """Search for the market on which a mechanism loses most in the worst order, and test it on new draws.

    Without `market`, the search is among small markets, and the mechanism is told each one truthfully. With `market`,
    the prices stay those of that forecast, and the search is for the error in the forecast that hurts them most.

    Args:
        market: A forecast: anything that `load_market` takes.
        mechanism: Anything that `stress` takes as one.
        against: A second mechanism. The search is then for the market where `mechanism` loses most beyond this one.
        capacity: The units in each slot. By default 10, or the forecast's own.
        slots: Without a forecast, the number of slots. By default 6.
        longest: Without a forecast, the most slots that a job may take. By default 3, or `slots` if that is less.
        spread: Without a forecast, a slot of work is worth from 1 to this. By default 10.
        within: With a forecast, the factor by which each job type's expected number may rise or fall. By default 1.5.
        epsilon: The share of capacity that the LP holds back, from 0 to below 1.
        lead: Slots by which a job may arrive ahead of its window. By default there is no limit.
        seed: The same seed gives the same result. It also draws the episodes of the test, as it does in `stress`.
        tries: How many markets the search tries. By default as many as fit into about half a minute.
        episodes: How many draws the test plays. By default enough for a margin of 1 point, if time allows.
        time_limit: Seconds that a solver may spend on one episode of the test.
        mechanism_options: Keywords for the mechanisms whose signatures name them.
        out: A file for the market found.
        report: An HTML page to write.
        workers: How many threads may work at once. By default there is one for each core.
        progress: Called with the work done and its total: first the markets tried, and then the episodes played.

    Returns:
        The hunt, with the `market` found and the `results` of the test.

    Example:
        >>> found = hunt(mechanism="free", capacity=2, slots=1, spread=10, tries=40, episodes=20)
        >>> round(found.results[0].loss, 1)  # jobs worth 1 come first, and shut out those worth 10
        0.9
    """
    for path in filter(None, (out, report)):
        check_writable(path)
    policies = [find_mechanism(each) for each in (mechanism, against) if each is not None]
    check_names("mechanism", [policy.name for policy in policies])
    check_options(policies, mechanism_options)
    hunter = Hunter(
        Judge(
            policies, fields.epsilon(epsilon), None if lead is None else fields.whole(lead, "lead"), mechanism_options
        ),
        seed=fields.whole(seed, "seed"),
        tries=None if tries is None else fields.whole(tries, "tries", 1),
        episodes=None if episodes is None else fields.whole(episodes, "episodes", 1),
        time_limit=fields.positive(time_limit, "the time limit"),
        progress=progress,
    )
    with using(workers):
        if market is None:
            if within is not None:
                raise InputError("within bounds the error of a forecast; give a market, or drop within")
            found = hunter.among(_space(capacity, slots, longest, spread))
        else:
            for name, given in (("slots", slots), ("longest", longest), ("spread", spread)):
                if given is not None:
                    raise InputError(f"{name} is for a hunt without a market; drop {name}, or the market")
            within = fields.number(1.5 if within is None else within, "within", 1, _MOST_WITHIN)
            found = hunter.near(load_market(market, capacity=capacity), within)
    if out is not None:
        found.market.save(out)
    if report is not None:
        from tou_env.report.page import save_hunt_report  # matplotlib is slow to import

        arguments = ", ".join(f"{key}={value!r}" for key, value in {**found.search, "seed": seed}.items())
        save_hunt_report(report, found, f"tou_env.hunt(..., {arguments})", time_limit)
    return found


def _space(capacity: int | None, slots: int | None, longest: int | None, spread: float | None) -> Space:
    capacity = fields.whole(10 if capacity is None else capacity, "capacity", 0, _MOST_CAPACITY)
    slots = fields.whole(6 if slots is None else slots, "slots", 1, _MOST_SLOTS)
    longest = fields.whole(min(3, slots) if longest is None else longest, "longest", 1)
    if capacity == 0:
        raise InputError("no job fits into a capacity of 0; give a capacity of at least 1")
    if longest > slots:
        raise InputError(f"no job of length {longest} fits if slots is {slots}; lower longest, or raise slots")
    return Space(capacity, slots, longest, fields.number(10 if spread is None else spread, "spread", 1, _MOST_SPREAD))
