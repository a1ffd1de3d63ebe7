"""Trying an order, with the checks that `stress` applies to an adversary's answer."""

from collections.abc import Sequence

from tou_env.pricing.mechanism import MechanismLike
from tou_env.sale.draw import draw_episode
from tou_env.sale.episode import Episode, Order, Outcome
from tou_env.sale.make_menu import make_menu
from tou_env.sale.menu import Menu
from tou_env.sale.play import as_order, play_order
from tou_env.support.arrays import Ints


def try_order(episode: Episode, order: Order | Sequence[int] | Ints) -> Outcome:
    """What comes of an order, just as if an adversary had returned it.

    Args:
        episode: The jobs drawn.
        order: An `Order`, or one index into `episode.rows` for each job. A job that would break the episode's lead
            waits until it may come.

    Returns:
        Who was served where, with the `welfare` and the `revenue`.

    Raises:
        InputError: If the order does not hold every job exactly once.

    Example:
        >>> from tou_env.kit import draw_episode, make_menu
        >>> jobs = [{"start": 0, "deadline": 0, "length": 1, "value": value, "probability": 1} for value in (2, 9)]
        >>> episode = draw_episode(make_menu({"format": 1, "capacity": [1], "jobs": jobs}, "free"), seed=0)
        >>> try_order(episode, [0, 1]).welfare, try_order(episode, [1, 0]).welfare
        (2.0, 9.0)
    """
    return play_order(episode, as_order(episode, order))
