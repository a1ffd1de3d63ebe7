"""What a hunt maximises, estimated on a sample of draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.lp import expected_lp
from tou_env.pricing.mechanism import Mechanism
from tou_env.pricing.prices import Prices
from tou_env.sale.episode import Episode, Order
from tou_env.sale.make_menu import build_menu, make_menu
from tou_env.sale.menu import Menu
from tou_env.sale.optimum import OptimumSolver
from tou_env.studies.hunting.attack import worst_welfare
from tou_env.support.arrays import Floats, Ints

_NEARLY_FREE = 1e-3  # times the LP's prices, which then only order the starts
_MOST_STARTS = 1000  # of the job types of one draw, for a quick proof of its optimum


class Harm(NamedTuple):
    """What each draw cost the hunted policy. Both arrays have the shape (draws,)."""

    lost: Floats  # the welfare of the optimum, or of the rival policy, less its own
    optimum: Floats

    @property
    def share(self) -> float:
        """The loss, or with a rival the difference in loss."""
        return float(self.lost.sum() / (self.optimum.sum() or 1))

    @property
    def deviations(self) -> Floats:
        """(draws,) how far each draw pulls `share` up, in money."""
        return self.lost - self.share * self.optimum

    @property
    def noise(self) -> float:
        """The standard deviation of `share` if there were only one draw."""
        return float(self.deviations.std() / (self.optimum.mean() or 1))


@dataclass(frozen=True)
class Judge:
    """The hunted policy and perhaps its rival, with the settings under which they price and sell."""

    policies: Sequence[Mechanism]
    epsilon: float
    lead: int | None
    options: Mapping[str, object] | None

    def menus(self, market: Market) -> list[Menu]:
        """Let each policy set its prices."""
        settings = {"mechanism_options": self.options, "lead": self.lead}
        return [make_menu(market, policy, self.epsilon, **settings) for policy in self.policies]  # type: ignore[arg-type]


def harm(menus: Sequence[Menu], counts: Ints, keys: Ints, moves: int) -> Harm:
    """Attack each menu on the same draws. The arguments are those of `worst_welfare`."""
    market = menus[0].market
    own, *rival = (worst_welfare(menu, counts, keys, moves) for menu in menus)
    if is_hard(market):  # a greedy schedule is near enough to steer a search
        greedy = worst_welfare(_greedy_menu(market), counts, keys, 0, rules=[_worthiest_first])
        optimum = np.max([greedy, own, *rival], axis=0)
    else:
        optimum = OptimumSolver(market).best_values(counts)
    return Harm((rival[0] if rival else optimum) - own, optimum)


def starts_drawn(market: Market) -> float:
    """How many pairs of a job type and a start a draw is expected to have."""
    return float(-np.expm1(-market.expected) @ (market.last_start - market.start + 1))


def is_hard(market: Market) -> bool:
    """Whether proving the optimum of each draw would take most of a search's time."""
    return market.has_widths or (market.longest > 1 and starts_drawn(market) > _MOST_STARTS)


@lru_cache(maxsize=1)
def _greedy_menu(market: Market) -> Menu:
    """Each job takes its least wanted slots. With the worthiest first, that serves about 95% of the optimum."""
    return build_menu(market, Prices(_NEARLY_FREE * expected_lp(market, 0).per_slot, earliest=True))


def _worthiest_first(episode: Episode, rng: np.random.Generator) -> Order:
    rows = episode.rows
    return Order.by_priority(episode, rows["value"] / (rows["length"] * rows["width"]))
