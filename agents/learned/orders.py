"""From a trained network of any kind to orders."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from agents.learned.folder import AnyNetwork
from agents.learned.lookahead.model import LookaheadNetwork, inputs_of
from agents.learned.planner.model import PlannerNetwork, planned_order
from agents.learned.stepper.model import StepperNetwork, row_scores
from agents.learned.threads import one_thread
from tou_env import Episode, Order
from tou_env.kit.envs import Batch
from tou_env.kit.support import Ints

_STRIDE = 4  # a stepper sends a quarter of the jobs that wait and fit, so that steps grow only as log(capacity)


def orders_of(
    network: AnyNetwork, episodes: Sequence[Episode], rng: np.random.Generator, quick: bool = False
) -> list[Order]:
    """The network's order for each episode. With `quick`, a planner samples fewer."""
    if isinstance(network, PlannerNetwork):
        return [planned_order(network, episode, rng, quick) for episode in episodes]
    return _greedy_orders(network, episodes)


def _greedy_orders(network: StepperNetwork | LookaheadNetwork, episodes: Sequence[Episode]) -> list[Order]:
    """Always send the allowed row with the best score. Playing side by side is much quicker than in turn."""
    batch = Batch.playing(episodes)
    runs: list[list[tuple[int, int]]] = [[] for _ in episodes]
    with one_thread():
        while len(active := np.flatnonzero(batch.places["open_rows"])):
            masks = batch.masks[active] != 0
            actions, bursts = np.zeros((2, len(episodes)), np.int64)
            actions[active] = np.where(masks, _scores(network, batch.observations[active], masks), -np.inf).argmax(1)
            chosen = batch.rows[active, actions[active]]
            bursts[active] = _bursts(network, batch, active, chosen)
            before = batch.places["arrived"][active]
            batch.step(actions, bursts)
            # If none counts as arrived, the row had no room, and came whole only to let the clock move on.
            arrived = batch.places["arrived"][active] - before
            arrived = np.where(arrived > 0, arrived, np.minimum(bursts[active], chosen["waiting"]))
            for place, cohort, jobs in zip(active, chosen["cohort"], arrived, strict=True):
                runs[place].append((cohort - batch.places[place]["first_cohort"], jobs))
    orders = []
    for episode, own in zip(episodes, runs, strict=True):
        cohorts, counts = np.array(own, dtype=np.int64).reshape(-1, 2).T
        orders.append(Order.completed(episode, np.searchsorted(episode.cohorts[episode.has_options], cohorts), counts))
    return orders


def _scores(network: StepperNetwork | LookaheadNetwork, observations: Any, masks: Any) -> Any:
    if isinstance(network, StepperNetwork):
        return row_scores(network, observations)
    with torch.inference_mode():
        return network(inputs_of(observations, masks), masks.shape[1])[0].numpy()


def _bursts(network: StepperNetwork | LookaheadNetwork, batch: Batch, active: Ints, chosen: Any) -> Ints:
    """The most jobs that each chosen row sends. The look-ahead network sends as many as it does in training."""
    if isinstance(network, LookaheadNetwork):
        return np.maximum(1, batch.places["size"][active] // 2).astype(np.int64)
    room = batch.stock["room"][active, batch.options["resource"][chosen["head"]]]
    return np.maximum(1, np.minimum(chosen["waiting"], room // batch.cohorts["width"][chosen["cohort"]]) // _STRIDE)
