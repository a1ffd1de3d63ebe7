"""A batch of observations as one graph of rows, options and resources, without the padding."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from agents.learned.links import Links
from agents.learned.options import open_options
from tou_env.arrays import Floats, Ints, ragged
from tou_env.envs.observation import observation_tables

ROW_INPUTS, OPTION_INPUTS, RESOURCE_INPUTS = 10, 8, 9
MOST_OPTIONS = 12  # of one row; later ones come into view as these fill


@dataclass(frozen=True, eq=False)
class Graph:
    """The rows that wait, their open options in order, and the resources that those use."""

    shape: tuple[int, int]  # places, and rows in each observation
    row_at: Tensor  # (rows,) place * shape[1] + row
    resource_at: Tensor  # (resources,) likewise, in the observations' tables of resources
    rows: Tensor  # (rows, ROW_INPUTS)
    options: Tensor  # (options, OPTION_INPUTS)
    resources: Tensor  # (resources, RESOURCE_INPUTS)
    option_jobs: Tensor  # (options, 1) jobs waiting in the option's row
    option_worth: Tensor  # (options, 1) their value per slot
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
    return torch.from_numpy(np.stack(columns, axis=1, dtype=np.float32))


def _share(weight: Floats, group: Ints) -> Floats:
    return weight / np.maximum(np.bincount(group, weight)[group], 1e-9)


def build_graph(observations: Any) -> Graph:
    """Every input is a ratio or a count of jobs, so nothing depends on the number of slots or on the currency."""
    market, all_rows, slots, all_resources = observation_tables(observations)
    places, width = all_rows.shape
    found, price = open_options(market, all_rows, slots, all_resources)
    row_at = np.flatnonzero(all_rows["waiting"])
    rows, place = all_rows[row_at // width, row_at % width], row_at // width
    owner = np.searchsorted(row_at, found[:, 0] * width + found[:, 1])
    choices = np.bincount(owner, minlength=len(rows))
    position = ragged(choices)[1]
    found, price, owner, position = (part[position < MOST_OPTIONS] for part in (found, price, owner, position))
    span = found[:, 3]
    option, offset = ragged(span)
    resource_at, resource = np.unique(
        (found[:, 0] * all_resources.shape[1] + found[:, 2])[option] + offset, return_inverse=True
    )
    resource_place, line = np.divmod(resource_at, all_resources.shape[1])
    resources = all_resources[resource_place, line]

    size, horizon = 1 / market["one_job"].astype(float), 1 / market["one_slot"].astype(float)
    jobs = np.maximum(1, np.rint(size[place] * rows["waiting"] / np.maximum(1 - rows["waiting"], 1e-7)))
    length = np.rint(rows["length"] * horizon[place])
    money = np.bincount(place, _share(jobs, place) * rows["value"] / length, places) + 1e-9  # mean value per slot
    worth = np.minimum(rows["value"] / length / money[place], 8)
    room, spread = np.rint(resources["room"] * size[resource_place]), np.sqrt(size[resource_place])

    link_jobs, is_head = jobs[owner[option]], position[option] == 0
    queue = np.bincount(resource, link_jobs * is_head, len(room))
    pairs = np.unique(owner[option] * len(room) + resource) if span.max(initial=1) > 1 else owner * len(room) + resource
    reach = np.bincount(pairs % max(len(room), 1), jobs[pairs // max(len(room), 1)], len(room))
    starts = np.cumsum(span) - span
    least_room = np.minimum.reduceat(room[resource], starts)
    most_excess = np.maximum.reduceat((queue - room)[resource], starts)
    can_close = np.maximum.reduceat((reach >= room)[resource], starts)
    always_open = np.bincount(owner, ~can_close, len(rows)) > 0
    later, back = ragged(position)
    everyone, first = np.arange(len(owner)), position == 0
    sizes = (len(owner), len(room))
    return Graph(
        shape=(places, width),
        row_at=torch.from_numpy(row_at),
        resource_at=torch.from_numpy(resource_at),
        rows=_columns(
            2 * (worth - 1),
            np.log(worth * length + 0.05),
            np.log(length),
            np.log(jobs),
            np.minimum(jobs / np.sqrt(size[place]), 10),
            jobs == 1,
            choices == 1,
            np.log1p(choices),
            always_open,
            market["moving"][place],
        ),
        options=_columns(
            first,
            np.log1p(position),
            position == choices[owner] - 1,
            price / (rows["value"][owner] + 1e-9),
            can_close,
            np.arcsinh(least_room - jobs[owner]) / 2,
            np.arcsinh(most_excess) / 2,
            np.minimum(jobs[owner] / least_room, 2),
        ),
        resources=_columns(
            np.log(room),
            room / size[resource_place],
            np.log(spread) - 1.5,
            np.arcsinh(queue - room) / 2,
            np.arcsinh((queue - room) / spread),
            queue >= room,
            np.arcsinh((reach - room) / spread),
            reach >= room,
            market["blocks"][resource_place],
        ),
        option_jobs=_columns(jobs[owner]),
        option_worth=_columns(worth[owner]),
        room=_columns(room),
        spread=_columns(spread),
        earlier=Links(later, later - back - 1, (len(owner), len(owner))),
        owner=Links(everyone, owner, (len(owner), len(rows))),
        head=Links(owner[first], everyone[first], (len(rows), len(owner))),
        rest=Links(owner, everyone, (len(rows), len(owner)), _share(~first / (1.0 + position), owner)),
        uses=Links(option, resource, sizes),
        uses_mean=Links(option, resource, sizes, 1 / span[option]),
        queued=Links(option, resource, sizes, _share(link_jobs * is_head, resource)).transposed,
        forwarded=Links(
            option, resource, sizes, _share(link_jobs * ~is_head / (1 + position[option]), resource)
        ).transposed,
        place=Links(place, np.arange(len(rows)), (places, len(rows))),
    )
