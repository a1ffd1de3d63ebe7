"""The part of an episode that the order of arrival can change, as a graph of options and resources."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from tou_env import Episode
from tou_env.kit import Menu, Prices, PriceTable
from tou_env.kit.kernels import MenuSeller, Seller, build_menu, compiled, seller_of
from tou_env.kit.support import Floats, Ints, Table, ragged

_MOST_LEVELS, _MOST_AHEADS = 33, 96

_surrogates: WeakKeyDictionary[Menu, Menu] = WeakKeyDictionary()


def compiled_menu(menu: Menu) -> Menu:
    """The menu itself if compiled code can read its prices, and otherwise one with the `surrogate_table`."""
    if menu.prices.repricer is None:
        return menu
    if menu not in _surrogates:
        _surrogates[menu] = build_menu(menu.market, Prices.from_table(surrogate_table(menu)))
    return _surrogates[menu]


def surrogate_table(menu: Menu) -> PriceTable:
    """The policy's prices at each time on the clock, while all slots fill evenly as the expected jobs arrive.

    It is exact if a slot's price depends only on its own room and the clock, up to the limits on the table's size.
    """
    market, policy = menu.market, menu.prices.repricer
    assert policy is not None
    times = market.horizon if policy.watches_clock else 1
    levels = int(np.clip(market.capacity.max() + 1, 2, _MOST_LEVELS))
    prices = np.zeros((market.horizon, min(times, _MOST_AHEADS), levels))
    for now in range(times):
        slots = np.arange(now, min(now + prices.shape[1], market.horizon) if now else market.horizon)
        ahead = np.minimum(slots - now, prices.shape[1] - 1)
        fresh = policy.fresh()
        for step, sold in enumerate(np.linspace(0, 1, levels)):
            room = np.rint(market.capacity * (1 - sold)).astype(np.int64).clip(np.minimum(market.capacity, 1))
            arrived = step + round(sold * market.expected.sum())  # never the same twice, as in an episode
            prices[slots, ahead, -1 - step] = fresh(room, arrived, now)[slots]
    return PriceTable(prices, market.capacity)


class Subproblem(NamedTuple):
    """The rows that compete for room, with only those options that some order can bring them to.

    Where prices watch the clock, a job that is refused now might be served later, and it holds the clock back while
    it waits. So when it comes is a choice too, and each row has one more option for that, its *refusal*. It stands at
    the row's `end_option`, where the allocation rule does not look, and it uses no resource.

    Backfill watches the clock too, and it can open any option that was full. So under backfill all rows are kept, with
    all the options that are large enough for them.
    """

    rows: Table  # (rows,) as `Episode.rows`, sorted by start
    options: Table  # (options,) as `Episode.options`
    resources: Table  # (resources,) as `Menu.resources`
    table: Floats  # as `Menu.table`
    episode_row: Ints  # (rows,) each row's number in the episode
    owner: Ints  # (options,) each option's row
    option_rows: Table  # (options,) `rows[owner]`
    most_demand: Ints  # (resources,) the most units that can be asked of it
    edge_option: Ints  # (edges,) an edge joins an option to one of its resources; edges are sorted by resource
    edge_resource: Ints  # (edges,)
    first_edge: Ints  # (resources + 1,) where each resource's edges begin
    lead: int  # in slots; the horizon where there is no limit
    widest: int  # the most units that one job takes
    moving: bool
    watches_clock: bool
    seller: Seller  # one that runs in compiled code
    backfills: bool


def presolve(episode: Episode) -> Subproblem:
    """The subproblem of an episode. It has no rows if every order gives the same result."""
    menu = compiled_menu(episode.menu)
    prices, resources = menu.prices, menu.resources
    rows, options = _options_with_room(episode)
    depth, most_demand, contested = _reachable(rows, options, resources)
    episode_row = np.flatnonzero(contested)
    episode_row = episode_row[np.argsort(rows["start"][episode_row], kind="stable")]
    rows, depth = rows[episode_row], depth[episode_row]

    owner, position = ragged(depth + prices.watches_clock)
    is_real = position < depth[owner]
    kept = np.zeros(len(owner), options.dtype)
    kept[is_real] = options[(rows["first_option"][owner] + position)[is_real]]
    rows["first_option"] = np.flatnonzero(position == 0)
    rows["end_option"] = rows["first_option"] + depth

    edge_option, offset = ragged(rows["span"][owner] * is_real)
    edge_resource = kept["resource"][edge_option] + offset
    used = np.arange(len(resources)) if prices.moving else np.unique(edge_resource)  # a price table goes by slot
    kept["resource"], edge_resource = np.searchsorted(used, kept["resource"]), np.searchsorted(used, edge_resource)
    by_resource = np.argsort(edge_resource, kind="stable")
    return Subproblem(
        rows=rows,
        options=kept,
        resources=resources[used],
        table=menu.table,
        episode_row=episode_row,
        owner=owner,
        option_rows=rows[owner],
        most_demand=most_demand[used],
        edge_option=edge_option[by_resource],
        edge_resource=edge_resource[by_resource],
        first_edge=np.searchsorted(edge_resource[by_resource], np.arange(len(used) + 1)),
        lead=episode.market.horizon if episode.lead is None else min(episode.lead, episode.market.horizon),
        widest=int(rows["width"].max(initial=1)),
        moving=prices.moving,
        watches_clock=prices.watches_clock,
        seller=seller_of(episode) if menu is episode.menu else MenuSeller(),
        backfills=prices.backfill,
    )


def _options_with_room(episode: Episode) -> tuple[Table, Table]:
    """The episode's rows and options, without the options that are too small for their job from the start."""
    rows, owner = episode.rows.copy(), episode.option_row
    option, offset = ragged(rows["span"][owner])
    room = episode.menu.resources["room"][episode.options["resource"][option] + offset]
    fits = np.bincount(option, room < rows["width"][owner[option]], len(owner)) == 0
    sizes = np.bincount(owner[fits], minlength=len(rows))
    rows["end_option"] = np.cumsum(sizes)
    rows["first_option"] = rows["end_option"] - sizes
    return rows, episode.options[fits]


@compiled
def _reachable(rows: Table, options: Table, resources: Table) -> tuple[Ints, Ints, Ints]:
    """How many options each row can come to, how many units can be asked of each resource, and which rows compete.

    At fixed prices a job passes an option only if one of its resources can be asked for more than it has. Each option
    that comes into reach adds to what is asked, so this is repeated until nothing changes. Where prices move, every
    job can take any of its options and change the prices of others.
    """
    depth, contested = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64)
    for index, row in enumerate(rows):
        choices = row.end_option - row.first_option
        depth[index], contested[index] = choices if row.moving else min(choices, 1), row.moving
    demand, last_asker = np.empty(len(resources), np.int64), np.empty(len(resources), np.int64)
    grew = True
    while grew:
        demand[:], last_asker[:], grew = 0, -1, False
        for index, row in enumerate(rows):
            for option in options[row.first_option : row.first_option + depth[index]]:
                for resource in range(option.resource, option.resource + row.span):
                    demand[resource] += row.count * row.width * (last_asker[resource] != index)
                    last_asker[resource] = index
        for index, row in enumerate(rows):
            for last in range(row.first_option + max(depth[index] - 1, 0), row.end_option):
                can_close = False
                for resource in range(options[last].resource, options[last].resource + row.span):
                    can_close |= demand[resource] > resources[resource].room
                if not can_close:
                    break
                contested[index] = 1
                if last + 1 < row.end_option:
                    depth[index] += 1
                    grew = True
    return depth, demand, contested
