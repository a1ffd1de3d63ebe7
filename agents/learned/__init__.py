"""`learned`: a trained policy on its own, with no solver or search behind it."""

from pathlib import Path

import numpy as np

from tou_env.episode.types import Episode, Order
from tou_env.errors import needs_extra
from tou_env.files import PathLike

SHIPPED = Path(__file__).with_name("shipped")


class Learned:
    """The adversary in a folder made by `tou train`; by default the one that ships with the package."""

    def __init__(self, folder: PathLike = SHIPPED) -> None:
        with needs_extra("train", "a learned adversary"):
            from agents.learned.folder import load_network
        self.network = load_network(folder)

    def __call__(self, episode: Episode, rng: np.random.Generator) -> Order:
        """Always send the row that the network scores highest."""
        from agents.learned.greedy import greedy_orders

        return greedy_orders(self.network, [episode])[0]
