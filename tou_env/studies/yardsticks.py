"""The orders that every adversary is measured against, a random one and the worst one, and its share between them."""

from tou_env.adversaries import rules
from tou_env.adversaries.anneal import anneal
from tou_env.adversaries.exact import exact
from tou_env.envs.adversary import Adversary
from tou_env.studies.results import Estimate, ratio_of_means
from tou_env.support.arrays import Floats

RANDOM = Adversary("random", rules.random)
ANNEAL = Adversary("anneal", anneal)
EXACT = Adversary("exact", exact)


def share_of_reach(welfare: Floats, random: Floats, worst: Floats) -> Estimate | None:
    """An adversary's share: 0 if it leaves the welfare of a random order, and 1 if it leaves that of the worst.

    Args:
        welfare: (episodes,) in the adversary's orders.
        random: (episodes,) in random order.
        worst: (episodes,) in the worst order.

    Returns:
        The share with its interval, or None if the worst order is no worse than a random one.
    """
    reach = random - worst
    return ratio_of_means(random - welfare, reach) if reach.sum() > 1e-9 * random.sum() else None
