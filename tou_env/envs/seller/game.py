"""The game for two: a seller and an adversary take turns, as a PettingZoo AEC environment."""

from typing import TYPE_CHECKING

from tou_env.readers.market import MarketLike
from tou_env.support import fields
from tou_env.support.errors import needs_extra

if TYPE_CHECKING:
    from tou_env.envs.seller.turns import Game


def game(
    market: MarketLike = "ev-garage", lead: int | None = 0, *, uniform: bool = False, render_mode: str | None = None
) -> "Game":
    """A zero-sum game between the agents `"seller"` and `"adversary"`. It needs the `game` extra.

    The seller posts whenever the clock moves, with the spaces of `TimeOfUseSeller-v0` at `every="slot"`. In between,
    the adversary picks who comes next, with the spaces of `TimeOfUse-v0` and the mask in `info["action_mask"]`. A sale
    pays the job's value to the seller, and takes it from the adversary. `info` holds the `welfare` so far.

    The episodes after `reset(seed=seed)` are those of `stress(seed=seed)`, and `episode` holds the jobs drawn.

    Args:
        market: A built-in name, a path, a dict in the file's form, or a `Market`.
        lead: The slots by which a job may arrive ahead of its window. None sets no limit.
        uniform: For libraries that want all agents alike. They are then `"seller_0"` and `"adversary_0"`, and share
            one `Box` of observations and one of actions, padded at the end. The adversary's action is a score for
            each row, and the allowed row with the highest comes.
        render_mode: `"ansi"`, `"rgb_array"` or `"human"`.

    Returns:
        A PettingZoo AEC environment.

    Example:
        >>> env = game("toy", lead=0)
        >>> env.reset(seed=0)
        >>> for agent in env.agent_iter():
        ...     observation, reward, over, _, info = env.last()
        ...     free = -env.action_space("seller").high
        ...     env.step(None if over else free if agent == "seller" else info["action_mask"].argmax())
        >>> info["welfare"] > 0
        True
    """
    with needs_extra("game", "tou_env.game"):
        from tou_env.envs.seller.turns import Game, UniformGame
    return (UniformGame if fields.flag(uniform, "uniform") else Game)(market, lead, render_mode)
