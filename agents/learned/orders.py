"""From a trained network of either kind to orders."""

from collections.abc import Sequence

import numpy as np

from agents.learned.folder import AnyNetwork
from agents.learned.planner.model import PlannerNetwork, planned_order
from agents.learned.stepper.model import greedy_orders
from tou_env import Episode, Order


def orders_of(
    network: AnyNetwork, episodes: Sequence[Episode], rng: np.random.Generator, quick: bool = False
) -> list[Order]:
    """The network's order for each episode. With `quick`, a planner samples fewer."""
    if isinstance(network, PlannerNetwork):
        return [planned_order(network, episode, rng, quick) for episode in episodes]
    return greedy_orders(network, episodes)
