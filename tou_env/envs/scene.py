"""A running episode as a scene to render."""

import numpy as np

from tou_env.envs.batch import Batch
from tou_env.envs.rendering import FATE, Scene
from tou_env.market.units import Units
from tou_env.pricing.blocks import slot_use
from tou_env.support.arrays import table


def scene_of(batch: Batch, index: int) -> Scene:
    """The state of one place."""
    place, episode = batch.places[index], batch.episode(index)
    market, prices = episode.market, episode.menu.prices
    rows, stock = batch.rows[index, : place["rows"]], batch.stock[index, : place["resources"]]
    columns = {key: episode.drawn[key] for key in ("start", "deadline", "length", "value", "width")}
    jobs = table(FATE, len(episode.drawn), **columns)
    cohort_of_row = np.searchsorted(episode.cohorts, rows["cohort"] - place["first_cohort"])
    jobs["waiting"][cohort_of_row] = rows["waiting"]
    jobs["served"][cohort_of_row] = rows["served"]
    jobs["turned_away"] = episode.counts - jobs["waiting"] - jobs["served"]
    return Scene(
        title=f"{market.name}, {prices.name}",
        prices=stock["price"].copy() if prices.moving else np.resize(prices.per_slot, market.slots),
        capacity=market.capacity,
        sold=slot_use(stock, market.slots, stock["capacity"] - stock["room"]),
        jobs=jobs,
        units=Units.of(market),
    )
