"""The game for two: a seller and an adversary take turns, as a PettingZoo AEC environment."""

from typing import TYPE_CHECKING

from tou_env.envs.arguments import LayoutLike, as_layout
from tou_env.envs.seller.setting import SellerSetting
from tou_env.sale.days import ActualLike, OutageLike
from tou_env.support import fields
from tou_env.support.errors import needs_extra

if TYPE_CHECKING:
    from tou_env.envs.seller.turns import Game


def game(
    market: ActualLike = "ev-garage",
    lead: int | None = 0,
    *,
    uniform: bool = False,
    render_mode: str | None = None,
    task: str | None = None,
    actual: ActualLike | None = None,
    demand_scale: float = 1.0,
    swing: float = 0.0,
    outage: OutageLike | None = None,
    layout: LayoutLike | None = None,
) -> "Game":
    """A zero-sum game between the agents `"seller"` and `"adversary"`. It needs the `game` extra.

    The seller posts whenever the clock moves, with the spaces of `TimeOfUseSeller-v0` at `every="slot"`. In between,
    the adversary picks who comes next, with the spaces of `TimeOfUse-v0` and the mask in `info["action_mask"]`. A sale
    pays the job's value to the seller, and takes it from the adversary. `info` holds the `welfare` so far.

    The episodes after `reset(seed=seed)` are those of `stress(seed=seed)`, and `episode` holds the jobs drawn.
    `state()` gives both agents' observations, and then 1 if it is the seller's turn.

    Args:
        market: A built-in name, a path, a dict in the file's form, or a `Market`. With a list of markets, or a function
            from a random generator to a market, each episode has a new forecast. All need the same slots.
        lead: The slots by which a job may arrive ahead of its window. None sets no limit.
        uniform: For libraries that want all agents alike. They are then `"seller_0"` and `"adversary_0"`, and share
            one `Box` of observations and one of actions, padded at the end. The adversary's action is a score for
            each row, and the allowed row with the highest comes.
        render_mode: `"ansi"`, `"rgb_array"` or `"human"`.
        task: A seller's task of the benchmark, such as `"tou-2/sell-garage"`, in place of `market` and `lead`. The
            episodes are new ones, and not the task's test episodes.
        actual: The market that the jobs come from, if it is not the forecast: one market, a list to draw from evenly,
            or a function from a random generator to each day's market.
        demand_scale: Jobs come at this many times the forecast's demand.
        swing: The standard deviation of a random factor of mean 1 on each day's demand.
        outage: A chance, a number of slots and a share. On such a day, so many slots in a row keep only that share of
            their capacity.
        layout: The sizes of the adversary's observation, as in `TimeOfUse-v0`. Markets from a function must fit it.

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
    setting = SellerSetting(
        market,
        lead,
        "slot",
        task=task,
        actual=actual,
        demand_scale=demand_scale,
        swing=swing,
        outage=outage,
        defaults=("ev-garage", 0),
    )
    return (UniformGame if fields.flag(uniform, "uniform") else Game)(setting, as_layout(layout), render_mode)
