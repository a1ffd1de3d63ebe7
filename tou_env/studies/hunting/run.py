"""A whole hunt: the search, and then the test of what it found on new draws."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from tou_env.envs.adversary import Adversary
from tou_env.market.market import Market
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import build_menu
from tou_env.sale.menu import Menu
from tou_env.studies.hunting import budget
from tou_env.studies.hunting.judge import Judge
from tou_env.studies.hunting.results import Hunt
from tou_env.studies.hunting.worst_error import worst_error
from tou_env.studies.hunting.worst_market import Space, worst_market
from tou_env.studies.results import StressTest
from tou_env.studies.rounds import play_rounds
from tou_env.support.errors import InputError

_SEARCH = 1  # keeps the search's random numbers apart from the episodes of the same seed


@dataclass(frozen=True)
class Hunter:
    """The settings that both kinds of hunt share. `tries` and `episodes` are None to leave them to the budget."""

    judge: Judge
    seed: int
    tries: int | None
    episodes: int | None
    time_limit: float
    progress: Callable[[int, int], None] | None

    def among(self, space: Space) -> Hunt:
        """Hunt among small markets, each of which the policies are told."""
        rng = np.random.default_rng([self.seed, _SEARCH])
        work = budget.for_markets(self.judge, space.market(space.start(np.random.default_rng(0), 0)), self.tries)
        found = worst_market(self.judge, space, work, rng, self._counter(work.tries))
        search = asdict(space) | {"tries": work.tries}
        market = replace(space.market(found.jobs), source=self._source(search))
        return Hunt(market, self._test(market, found.menus, *budget.for_test(found.menus, found.harm.noise, 1)), search)

    def near(self, forecast: Market, within: float) -> Hunt:
        """Hunt among the errors of a forecast, whose prices stay."""
        _check_some_job_fits(forecast)
        rng, menus = np.random.default_rng([self.seed, _SEARCH]), self.judge.menus(forecast)
        work = budget.for_errors(menus, self.tries)
        found = worst_error(forecast, menus, within, work, rng, self._counter(work.tries))
        wrong = [build_menu(found.market, menu.prices, lead=menu.lead) for menu in menus]
        attack = budget.for_test(wrong, found.harm.noise, 2)
        tests = (self._test(forecast, wrong, *attack), self._test(forecast, menus, *attack))
        return Hunt(found.market, tests[0], {"within": within, "tries": work.tries}, tests[1], found.weight)

    def _test(self, forecast: Market, menus: Sequence[Menu], adversary: Adversary, episodes: int) -> StressTest:
        """What `stress` gives, without setting the prices again."""
        episodes, epsilon = self.episodes or episodes, self.judge.epsilon
        results, trials = play_rounds(
            ([draw_episode(menu, self.seed, number) for menu in menus] for number in range(episodes)),
            [adversary],
            total=episodes,
            seed=self.seed,
            epsilon=epsilon,
            time_limit=self.time_limit,
            progress=self.progress,
        )
        return StressTest(forecast, epsilon, episodes, self.seed, results, trials, lead=self.judge.lead)

    def _counter(self, total: int) -> Callable[[int], None]:
        done = 0

        def count(more: int) -> None:
            nonlocal done
            done += more
            if self.progress:
                self.progress(min(done, total), total)

        return count

    def _source(self, search: dict[str, float]) -> dict[str, object]:
        names = dict(zip(("mechanism", "against"), (policy.name for policy in self.judge.policies), strict=False))
        return {"origin": "tou hunt", **names, **search, "seed": self.seed}


def _check_some_job_fits(forecast: Market) -> None:
    market = forecast.unrolled
    for job in np.flatnonzero(market.expected * market.value > 0):
        window = market.capacity[market.start[job] : market.deadline[job] + 1]
        if np.lib.stride_tricks.sliding_window_view(window, market.length[job]).min(axis=1).max() >= market.width[job]:
            return
    raise InputError(f"no job of any value fits into '{forecast.name}', so nothing can be lost; add capacity or jobs")
