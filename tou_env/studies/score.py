"""An agent's true score: how far it gets from a random order to the worst one."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tou_env.envs.adversary import Adversary, AdversaryLike, as_adversary
from tou_env.envs.agent import PLAYING_STYLE, Observer, Wrapper
from tou_env.envs.arguments import LayoutLike, Scenario
from tou_env.envs.observation import layout_for
from tou_env.envs.source import Source
from tou_env.pricing.mechanism import MechanismLike, check_options, find_mechanism
from tou_env.pricing.prices import Prices
from tou_env.readers.market import MarketLike
from tou_env.sale.episode import Episode
from tou_env.sale.optimum import TIME_LIMIT, offline_optimum
from tou_env.sale.play import play_order
from tou_env.studies.results import ratio_of_means
from tou_env.studies.yardsticks import ANNEAL, EXACT, RANDOM, share_of_reach
from tou_env.support import fields
from tou_env.support.arrays import Floats
from tou_env.support.compiled import working_clock
from tou_env.support.wording import counted
from tou_env.support.workers import parallel_map, using

BEST_KNOWN = "best known"


@dataclass(frozen=True, eq=False)
class Yardstick:
    """What an agent's episodes are measured against. Each array holds money, with the shape (episodes,)."""

    optimum: Floats
    random: Floats  # the welfare in a random order
    worst: Floats  # the welfare in the order of the adversary `against`
    against: str
    proven: bool  # that no order is worse, in any episode


@dataclass(frozen=True, repr=False)
class Score:
    """What `score` returns. Printing it gives a short account.

    Attributes:
        agent: The agent's name.
        share: 0 for a random order and 1 for the worst. It is None if the two lose the same.
        share_low: The lower end of the share's 95% interval. One episode alone gives None.
        share_high: The upper end.
        loss: 1 − mean welfare / mean optimum, in the agent's order.
        welfare: The mean welfare in the agent's order, in the market's money.
        optimum: The mean offline optimum.
        random_loss: The loss in a random order.
        worst_loss: The loss in the order of the adversary `against`.
        against: `"exact"`, or `"anneal"` where prices move or the seller backfills, or `"best known"`.
        proven: Whether each worst order was proven. If not, a share may exceed 1.
        episodes: How many were played.
        seconds: The agent's mean time for an episode.
        episode_welfare: The welfare of each episode in the agent's order, for comparing two agents pair by pair.

    Example:
        >>> result = score("exact", market="toy", episodes=10)
        >>> result.share, result.proven
        (1.0, True)
    """

    agent: str
    share: float | None
    share_low: float | None
    share_high: float | None
    loss: float
    welfare: float
    optimum: float
    random_loss: float
    worst_loss: float
    against: str
    proven: bool
    episodes: int
    seconds: float
    episode_welfare: tuple[float, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain data."""
        return asdict(self) | {"episode_welfare": list(self.episode_welfare)}

    def __repr__(self) -> str:
        if self.proven:
            worst = "the proven worst order"
        elif self.against == "exact":
            worst = "the best order that 'exact' found in its time (not proven)"
        elif self.against == BEST_KNOWN:
            worst = "the best known attack (not proven)"
        else:
            worst = f"the order that '{self.against}' found (there is no proof where prices or bookings move)"
        share = "no share, since the order made no difference," if self.share is None else f"share {self.share:z.2f}"
        if self.share_low is not None:
            share += f" (95% interval {self.share_low:z.2f} to {self.share_high:z.2f})"
        return (
            f"{self.agent}: {share} over {counted(self.episodes, 'episode')}\n"
            f"loss {self.loss:.1%}, against {self.random_loss:.1%} in a random order "
            f"and {self.worst_loss:.1%} in {worst}\n"
            f"mean welfare {self.welfare:,.2f} of an optimum of {self.optimum:,.2f}"
        )


def score(
    agent: AdversaryLike,
    market: MarketLike | Callable[[np.random.Generator], MarketLike] = "day",
    mechanism: MechanismLike = "lp-posted",
    episodes: int = 40,
    seed: int = 0,
    *,
    time_limit: float = TIME_LIMIT,
    wrapper: Wrapper | None = None,
    **environment: Any,
) -> Score:
    """Score an agent against a random order and the proven worst one, on the same episodes.

    Args:
        agent: A model with Stable-Baselines3's `predict` (its deterministic action is played), a function
            `(observation, mask) -> action`, an adversary's name or trained folder, or a function
            `(episode, rng) -> order` whose first argument is called `episode`. A model's own `VecNormalize` and
            `VecFrameStack` are applied.
        market: A built-in name, a path, a dict in the file's form, or a `Market`; or a function from a random
            generator to a market, which is then priced anew for each episode.
        mechanism: A name, a prices file or a policy.
        episodes: How many to play: those that `reset(seed=seed)` and the resets after it give.
        seed: Choose one that the agent was not trained on.
        time_limit: Seconds that a solver may spend on one episode.
        wrapper: Puts the environment into the Gymnasium wrappers that the agent was trained under.
        **environment: Further arguments of `TimeOfUse-v0`, such as `burst`, `lead`, `task`, `actual`, `swing` and
            `outage`.

    Returns:
        The share with its interval, the loss and the mean welfare.

    Examples:
        >>> import tou_env
        >>> first_row = lambda observation, mask: mask.argmax()
        >>> round(tou_env.score(first_row, market="toy", mechanism="free").share, 2)
        0.88
    """
    return Scorer(market, mechanism, episodes, seed, time_limit=time_limit, wrapper=wrapper, **environment)(agent)


class Scorer:
    """`score` for several agents, or for one agent again and again. The worst orders are proven only once.

    It takes the arguments of `score` that follow the agent.

    Example:
        >>> scorer = Scorer("toy", "free", episodes=10)
        >>> scorer("random").share, scorer("exact").share
        (0.0, 1.0)
    """

    def __init__(
        self,
        market: MarketLike | Callable[[np.random.Generator], MarketLike] = "day",
        mechanism: MechanismLike = "lp-posted",
        episodes: int = 40,
        seed: int = 0,
        *,
        time_limit: float = TIME_LIMIT,
        wrapper: Wrapper | None = None,
        **environment: Any,
    ) -> None:
        check_options([find_mechanism(mechanism)], environment.get("mechanism_options"))
        fields.keys(environment, "the environment", [], [*Scenario.__dataclass_fields__, *PLAYING_STYLE])
        scenario = Scenario.among({"market": market, "mechanism": mechanism} | environment)
        self._scenario, self._wrapper = scenario, wrapper
        self._style = {key: environment[key] for key in PLAYING_STYLE if key in environment}
        if scenario.layout is not None or scenario.task is not None:
            self._style["layout"] = scenario.fixed_layout()
        self._episodes, self._seed = fields.whole(episodes, "episodes", 1), fields.whole(seed, "seed")
        self._time_limit = fields.positive(time_limit, "the time limit")
        self._yardstick: Yardstick | None = None

    def __call__(self, agent: AdversaryLike) -> Score:
        """The agent's score."""
        adversary = as_adversary(agent, self._wrapper, **self._style)
        if (days := self._source.menu.days) and not (callable(days.markets) or self._source.priced_anew):
            adversary = in_layout(adversary, layout_for(self._source.known_menus()))  # the environment's on such days
        welfare, seconds = play(adversary, self._drawn, self._seed, self._time_limit)
        self._yardstick = self._yardstick or measure(self._drawn, self._seed, self._time_limit)
        return score_against(self._yardstick, adversary.name, welfare, seconds)

    @cached_property
    def _source(self) -> Source:
        return self._scenario.source()

    @cached_property
    def _drawn(self) -> list[Episode]:
        return [self._source.episode(self._seed, number) for number in range(self._episodes)]


def in_layout(adversary: Adversary, layout: LayoutLike | None) -> Adversary:
    """An agent that sees observations gets them in this layout, unless it is bound to another."""
    is_unbound = isinstance(adversary.function, Observer) and adversary.function.style.get("layout") is None
    return as_adversary(adversary, layout=layout) if is_unbound else adversary


def play(
    adversary: Adversary,
    episodes: Sequence[Episode],
    seed: int,
    time_limit: float,
    played: Callable[[], None] = lambda: None,
) -> tuple[Floats, float]:
    """The welfare of each episode in the adversary's order, and the mean seconds. `played` is called after each."""

    def timed(number: int) -> tuple[float, float]:
        began = working_clock()
        order = next(in_turn) if in_turn else adversary.order(episodes[number], seed, number, time_limit)
        return play_order(episodes[number], order).welfare, working_clock() - began

    in_turn = adversary.orders(episodes, seed, time_limit) if adversary.uses == "observations" else None
    spread = parallel_map if adversary.thread_safe and not in_turn else map
    lines = []
    with workers_for(episodes[0].menu.prices):
        for line in spread(timed, range(len(episodes))):
            lines.append(line)
            played()
    welfare, seconds = np.array(lines).T
    return welfare, float(seconds.mean())


def workers_for(prices: Prices) -> AbstractContextManager[None]:
    """Keep a block to one thread if a policy's Python code sets the prices, and is not marked as safe for more."""
    return using(None if prices.repricer is None or prices.repricer.thread_safe else 1)


def measure(episodes: Sequence[Episode], seed: int, time_limit: float) -> Yardstick:
    """Solve the first episodes of `seed`, with the very orders that `stress` would play."""
    strongest = ANNEAL if episodes[0].menu.prices.moving else EXACT
    lines, proven = [], True
    for number, episode in enumerate(episodes):
        optimum = offline_optimum(episode.market, episode.job_counts, time_limit)
        in_random_order = play_order(episode, RANDOM.order(episode, seed, number, time_limit)).welfare
        order = strongest.order(episode, seed, number, time_limit)
        worst = play_order(episode, order).welfare
        proven &= order.welfare_bound is not None and order.welfare_bound >= worst
        lines.append((optimum.value, in_random_order, worst))
    optima, random_welfare, worst_welfare = np.array(lines).T
    return Yardstick(optima, random_welfare, worst_welfare, strongest.name, bool(proven))


def score_against(yardstick: Yardstick, name: str, welfare: Floats, seconds: float) -> Score:
    """The score of episodes whose yardstick is known."""
    share, low, high = share_of_reach(welfare, yardstick.random, yardstick.worst) or (None, None, None)

    def loss(left: Floats) -> float:
        return ratio_of_means(np.maximum(yardstick.optimum - left, 0), yardstick.optimum).value

    return Score(
        name,
        share=share,
        share_low=low,
        share_high=high,
        loss=loss(welfare),
        welfare=float(welfare.mean()),
        optimum=float(yardstick.optimum.mean()),
        random_loss=loss(yardstick.random),
        worst_loss=loss(yardstick.worst),
        against=yardstick.against,
        proven=yardstick.proven,
        episodes=len(welfare),
        seconds=seconds,
        episode_welfare=tuple(welfare.tolist()),
    )
