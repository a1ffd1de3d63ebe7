"""A batch of observations as one graph of rows, options and resources, without the padding."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from agents.learned.links import Links
from agents.learned.stepper.counts import count_demand, open_options, standard_tables
from tou_env.kit.support import Table, ragged

ROW_INPUTS, OPTION_INPUTS, RESOURCE_INPUTS = 10, 8, 9


@dataclass(frozen=True, eq=False)
class ObservedGraph:
    """The rows that wait, their open options in order, and the resources that those use."""

    shape: tuple[int, ...]  # places, and rows in each observation
    row_at: Tensor  # (rows,) place * shape[1] + row
    resource_at: Tensor  # (resources,) likewise, in the observations' tables of resources
    rows: Tensor  # (rows, ROW_INPUTS)
    options: Tensor  # (options, OPTION_INPUTS)
    resources: Tensor  # (resources, RESOURCE_INPUTS)
    option_units: Tensor  # (options, 1) units that the option's row asks for
    option_density: Tensor  # (options, 1) their value per unit and slot
    room: Tensor  # (resources, 1)
    spread: Tensor  # (resources, 1) the square root of the market's size, by which demand varies
    earlier: Links  # option ← the options that its row prefers
    owner: Links  # option ← its row
    head: Links  # row ← its first option
    rest: Links  # row ← mean of its other options
    uses: Links  # option ← sum of its resources
    uses_mean: Links
    queued: Links  # resource ← mean over the jobs that would take it next
    forwarded: Links  # resource ← mean over the jobs that could reach it later
    place: Links  # place ← sum of its rows


def _columns(*columns: Any) -> Tensor:
    return torch.from_numpy(np.array(columns, np.float32)).T


def build_graph(observations: Any) -> ObservedGraph:
    """Every input is a ratio or a count of jobs, so nothing depends on the number of slots or on the currency."""
    market, seen_rows, slots, seen_resources = standard_tables(observations)
    found = open_options(market, seen_rows, slots, seen_resources)
    counts = count_demand(market, seen_rows, seen_resources, found)
    rows, options, resources = map(_by_column, (counts.rows, counts.options, counts.resources))
    owner, (option, resource), position = counts.owner, counts.uses, options["position"]
    units, room, spread = rows["units"][owner], resources["room"], np.sqrt(resources["size"])
    excess, first = resources["queue"] - room, position == 0
    everyone, all_rows, sizes = np.arange(len(owner)), np.arange(len(counts.rows)), (len(owner), len(room))
    later, back = ragged(position.astype(np.int64))
    discount = ~first / (1 + position)
    return ObservedGraph(
        shape=seen_rows.shape,
        row_at=torch.from_numpy(counts.row_at),
        resource_at=torch.from_numpy(counts.resource_at),
        rows=_columns(
            2 * (rows["density"] - 1),
            np.log(rows["density"] * rows["area"] + 0.05),
            np.log(rows["area"]),
            np.log(rows["jobs"]),
            np.minimum(rows["units"] / np.sqrt(rows["size"]), 10),
            rows["jobs"] == 1,
            rows["choices"] == 1,
            np.log1p(rows["choices"]),
            rows["sure"],
            rows["moving"],
        ),
        options=_columns(
            first,
            np.log1p(position),
            position == rows["choices"][owner] - 1,
            options["price"] / (rows["value"][owner] + 1e-9),
            options["can_close"],
            np.arcsinh(options["least_room"] - units) / 2,
            np.arcsinh(options["most_excess"]) / 2,
            np.minimum(units / options["least_room"], 2),
        ),
        resources=_columns(
            np.log(room),
            room / resources["size"],
            np.log(spread) - 1.5,
            np.arcsinh(excess) / 2,
            np.arcsinh(excess / spread),
            excess >= 0,
            np.arcsinh((resources["reach"] - room) / spread),
            resources["reach"] >= room,
            resources["blocks"],
        ),
        option_units=_columns(units),
        option_density=_columns(rows["density"][owner]),
        room=_columns(room),
        spread=_columns(spread),
        earlier=Links(later, later - back - 1, (len(owner), len(owner))),
        owner=Links(everyone, owner, (len(owner), len(all_rows))),
        head=Links(owner[first], everyone[first], (len(all_rows), len(owner))),
        rest=Links(owner, everyone, (len(all_rows), len(owner)), _ratio(discount, np.bincount(owner, discount)[owner])),
        uses=Links(option, resource, sizes),
        uses_mean=Links(option, resource, sizes, 1 / options["span"][option]),
        queued=Links(resource, option, sizes[::-1], _ratio((units * first)[option], resources["queue"][resource])),
        forwarded=Links(
            resource, option, sizes[::-1], _ratio((units * discount)[option], resources["forwarded"][resource])
        ),
        place=Links(counts.row_at // seen_rows.shape[1], all_rows, (len(market), len(all_rows))),
    )


def _by_column(table: Table) -> dict[str, Any]:
    """Contiguous columns, on which numpy is several times quicker."""
    names = table.dtype.names or ()
    return dict(zip(names, table.view(np.float32).reshape(-1, len(names)).T.copy(), strict=True))


def _ratio(part: Any, whole: Any) -> Any:
    return np.divide(part, np.maximum(whole, 1e-9), dtype=np.float32)
