"""`learned`: a trained network, with no solver and no hand-written search behind it."""

from pathlib import Path

import numpy as np

from tou_env import Episode, Order
from tou_env.kit.support import PathLike, needs_extra

SHIPPED = Path(__file__).with_name("shipped")  # a stepper
SHIPPED_PLANNER = SHIPPED / "planner"


class Learned:
    """The adversary in a folder made by `tou train`.

    Args:
        folder: By default the weights that ship with the package. They are a planner for fixed prices, and a stepper
            for prices that move.

    Example:
        >>> import tou_env
        >>> tou_env.score(Learned(), market="toy", episodes=5).share > 0.9
        True
    """

    def __init__(self, folder: PathLike = SHIPPED) -> None:
        with needs_extra("train", "a learned adversary"):
            from agents.learned.folder import load_trained
        self.network = load_trained(folder)
        self._for_fixed_prices = load_trained(SHIPPED_PLANNER) if Path(folder) == SHIPPED else self.network

    def __call__(self, episode: Episode, rng: np.random.Generator) -> Order:
        """The network's order for the episode."""
        from agents.learned.orders import orders_of

        return orders_of(self.network if episode.menu.prices.moving else self._for_fixed_prices, [episode], rng)[0]
