"""The stress test: mechanisms against adversaries, on the same draws."""

from collections.abc import Callable, Mapping, Sequence

from tou_env.envs.adversary import AdversaryLike, load_adversary
from tou_env.pricing.mechanism import MechanismLike, check_options
from tou_env.readers.market import MarketLike, load_market
from tou_env.sale.days import ActualLike, Days, OutageLike
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.optimum import TIME_LIMIT
from tou_env.sale.record import record_path
from tou_env.studies.results import StressTest
from tou_env.studies.rounds import (
    DEFAULT_ADVERSARIES,
    DEFAULT_MECHANISMS,
    as_list,
    check_names,
    find_mechanisms,
    play_rounds,
)
from tou_env.support import fields
from tou_env.support.files import PathLike, check_writable
from tou_env.support.workers import using


def stress(
    market: MarketLike = "day",
    mechanisms: MechanismLike | Sequence[MechanismLike] = DEFAULT_MECHANISMS,
    adversaries: AdversaryLike | Sequence[AdversaryLike] = DEFAULT_ADVERSARIES,
    *,
    epsilon: float = 0.05,
    episodes: int = 20,
    seed: int = 0,
    time_limit: float = TIME_LIMIT,
    lead: int | None = None,
    actual: ActualLike | None = None,
    demand_scale: float = 1.0,
    mechanism_options: Mapping[str, object] | None = None,
    record: PathLike | None = None,
    report: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
    swing: float = 0.0,
    outage: OutageLike | None = None,
    workers: int | None = None,
) -> StressTest:
    """Play each adversary against each mechanism, on the episodes that `reset(seed=seed)` starts.

    Args:
        market: The forecast on which prices are set: anything that `load_market` takes.
        mechanisms: One or several names, prices files, lists of prices or policies.
        adversaries: One or several names, trained folders or functions.
        epsilon: The share of capacity that the LP holds back, from 0 to below 1.
        episodes: How many draws to play. Every pair of mechanism and adversary meets the same ones.
        seed: The same seed gives the same result.
        time_limit: Seconds that a solver may spend on one episode.
        lead: Slots by which a job may arrive ahead of its window. By default there is no limit.
        actual: The market that the jobs come from, if it is not the forecast. From a list of markets, each day draws
            one evenly. A function gets a random generator, and returns that day's market.
        demand_scale: Jobs come at this many times the demand that the prices were set for.
        mechanism_options: Keywords for the mechanisms whose signatures name them, as `{"prices": "1,2"}`.
        record: A folder for one file for each episode, mechanism and adversary.
        report: An HTML page to write.
        progress: Called with the number of episodes played, and their total.
        swing: Each day's demand is multiplied by a random factor with mean 1 and this standard deviation.
        outage: A chance, a number of slots and a share. With that chance, a day has so many slots in a row that keep
            only that share of their capacity.
        workers: How many episodes are played at once, by default one for each core. Results do not depend on it. A
            policy or an adversary of your own runs in one thread only, unless it has a true attribute `thread_safe`.

    Returns:
        The test, whose `results` hold the mean `welfare`, the mean `optimum` and the `loss` of each pair.

    Example:
        >>> import tou_env
        >>> test = tou_env.stress("toy", "free", ["random", "exact"], episodes=50)
        >>> random, exact = test.results
        >>> exact.proven, exact.loss > random.loss
        (True, True)
    """
    episodes, seed = fields.whole(episodes, "episodes", 1), fields.whole(seed, "seed")
    epsilon, time_limit = fields.epsilon(epsilon), fields.positive(time_limit, "the time limit")
    lead = None if lead is None else fields.whole(lead, "lead")
    if record is not None:
        check_writable(record_path(record, "mechanism", "adversary", 0))
    if report is not None:
        check_writable(report)
    forecast = load_market(market)
    days = Days.of(forecast, actual, demand_scale, swing, outage)
    players = [load_adversary(adversary) for adversary in as_list(adversaries)]
    policies = find_mechanisms(mechanisms, forecast, days, seed)
    check_names("adversary", [player.name for player in players])
    check_options(policies, mechanism_options)
    with using(workers):
        menus = [
            make_menu(forecast, policy, epsilon, actual=days, mechanism_options=mechanism_options, lead=lead)
            for policy in policies
        ]
        results, trials = play_rounds(
            ([draw_episode(menu, seed, number) for menu in menus] for number in range(episodes)),
            players,
            total=episodes,
            seed=seed,
            epsilon=epsilon,
            time_limit=time_limit,
            record=record,
            progress=progress,
        )
    test = StressTest(forecast, epsilon, episodes, seed, results, trials, lead=lead, drawn_days=days)
    if report is not None:
        from tou_env.report.page import save_stress_report  # matplotlib is slow to import

        given = f"{test.market.name!r}, {test.mechanisms}, {test.adversaries}, {epsilon=}, {episodes=}, {seed=}"
        save_stress_report(report, test, f"tou_env.stress({given}, ...)", time_limit)
    return test
