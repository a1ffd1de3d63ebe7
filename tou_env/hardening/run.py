"""Hardening in stages, each kept only if it gains on episodes that no search saw."""

import logging
import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from tou_env import fields
from tou_env.episode.draw import draw_episode, next_stream
from tou_env.episode.optimum import TIME_LIMIT
from tou_env.episode.play import play
from tou_env.files import PathLike
from tou_env.hardening.search import Progress, reserved, search_blocks, search_reserves
from tou_env.market.load import load_market
from tou_env.market.types import Market
from tou_env.menu.build import build_menu
from tou_env.pricing.file import save_prices
from tou_env.pricing.mechanism import Mechanism, set_prices
from tou_env.pricing.types import Prices
from tou_env.results.adversary import Adversary, load_adversary
from tou_env.results.intervals import ratio_of_means
from tou_env.results.stress import stress
from tou_env.results.types import Result

logger = logging.getLogger(__name__)

_MECHANISMS = ("lp-posted", "block", "block-own-length")
_EPSILONS = (0.0, 0.01, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5)
_HEATS = ((0.08, 6), (0.3, 3), (1.0, 1))  # the share of the episodes played by then, and how many epsilons go on


@dataclass(frozen=True)
class Stage:
    """How one stage's prices did on the unseen episodes. Its gain is over the last stage kept, in points of loss."""

    name: str
    result: Result
    kept: bool
    gain: float | None = None
    gain_low: float | None = None
    gain_high: float | None = None


@dataclass(frozen=True, eq=False)
class Hardened:
    """The chosen `prices`, which can be given as a mechanism, and the evidence for them."""

    market: Market
    mechanism: str
    adversary: str
    episodes: int
    seed: int
    epsilon: float  # the best single one
    reserves: list[float] | None  # if they were kept
    stages: list[Stage]
    prices: Prices = field(repr=False)

    @property
    def loss(self) -> float:
        """The loss of `prices` on the unseen episodes."""
        return [stage for stage in self.stages if stage.kept][-1].result.loss

    def to_dict(self) -> dict[str, Any]:
        """What `tou harden --json` prints, and the prices file keeps as its source."""
        settings = ("mechanism", "adversary", "episodes", "seed", "epsilon", "reserves", "loss")
        summary = {"market": self.market.name} | {key: getattr(self, key) for key in settings}
        return summary | {"epsilon_loss": self.stages[0].result.loss, "stages": list(map(asdict, self.stages))}

    def save(self, path: PathLike) -> None:
        """Write the prices file."""
        save_prices(path, self.prices, {"origin": "tou harden"} | self.to_dict())


def harden(
    market: Any = "day",
    mechanism: str | None = None,
    adversary: Any = None,
    *,
    episodes: int = 100,
    seed: int = 0,
    effort: float = 1.0,
    time_limit: float = TIME_LIMIT,
    progress: Progress | None = None,
) -> Hardened:
    """Choose epsilon, then a reserve for each slot, then block capacities, to lose the least to `adversary`.

    By default the mechanism is `lp-posted` for unit-length jobs and `block` for longer ones, and the adversary is
    `exact`, or `anneal` where jobs span shared slots. The stages are judged on the episodes that `stress` plays with
    `seed`, which no search sees. `effort` multiplies the searches' steps. `progress` counts within each stage.
    """
    market = load_market(market)
    episodes, seed = fields.whole(episodes, "episodes", 2), fields.whole(seed, "seed")
    effort, time_limit = fields.number(effort, "effort", 0, 1e6), fields.positive(time_limit, "the time limit")
    mechanism = mechanism or ("lp-posted" if market.longest == 1 else "block")
    fields.choice(mechanism, "the mechanism to harden", _MECHANISMS)
    spans = mechanism == "lp-posted" and market.longest > 1
    player = load_adversary(adversary or ("anneal" if spans else "exact"))
    rng, report = np.random.default_rng([seed, 1]), progress or (lambda done, total: None)

    logger.info("choosing epsilon against %s", player.name)
    epsilon = _best_epsilon(market, mechanism, player, episodes, time_limit, rng, report)
    found = {"epsilon": set_prices(market, mechanism, epsilon)}
    logger.info("searching for reserves, from epsilon %g", epsilon)
    reserves = search_reserves(market, found["epsilon"], epsilon, effort, rng, report)
    found["reserves"] = reserved(market, found["epsilon"], reserves)
    if mechanism != "lp-posted" and market.longest > 1:
        logger.info("searching for block capacities")
        found["blocks"] = search_blocks(market, found["reserves"], effort, rng, report)

    rivals = [Mechanism(name, prices) for name, prices in found.items()]
    logger.info("judging on %d unseen episodes", episodes)
    test = stress(market, rivals, player, episodes=episodes, seed=seed, time_limit=time_limit, progress=report)
    stages, best = [Stage("epsilon", test.results[0], kept=True)], test.trials[0]
    for result, trial in zip(test.results[1:], test.trials[1:], strict=True):
        gain = ratio_of_means(trial.welfare - best.welfare, trial.optimum)
        stages.append(Stage(result.mechanism, result, gain.low is not None and gain.low > 0, *gain))
        best = trial if stages[-1].kept else best
    last = [stage.name for stage in stages if stage.kept][-1]
    used = None if last == "epsilon" else reserves.tolist()
    return Hardened(market, mechanism, player.name, episodes, seed, epsilon, used, stages, found[last])


def _best_epsilon(
    market: Market,
    mechanism: str,
    player: Adversary,
    episodes: int,
    time_limit: float,
    rng: np.random.Generator,
    progress: Progress,
) -> float:
    """A race against the real adversary, in which the weaker epsilons drop out early."""
    menus = {epsilon: build_menu(market, set_prices(market, mechanism, epsilon)) for epsilon in _EPSILONS}
    welfare, seed, played = dict.fromkeys(menus, 0.0), next_stream(rng), 0
    for share, survivors in _HEATS:
        while played < math.ceil(share * episodes):
            for epsilon in welfare:
                episode = draw_episode(menus[epsilon], seed, played)
                welfare[epsilon] += play(episode, player.order(episode, seed, played, time_limit)).welfare
            played += 1
            progress(played, episodes)
        welfare = dict(sorted(welfare.items(), key=lambda entry: -entry[1])[:survivors])
    return next(iter(welfare))
