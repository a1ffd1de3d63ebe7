"""The look-ahead network and its inputs. One set of weights fits markets of any size, in any currency."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from agents.learned.lookahead.rollouts import Estimates, estimate
from agents.learned.lookahead.state import NO_LEAD, State, read_state
from tou_env.kit.support import Floats, Ints, Marks

INPUTS = 34
DENSITY, HOSTILE_LOSS = 0, 23  # two of them: the value per unit and slot, and the mean loss in the hostile orders
_RANDOM_ORDERS, _HOSTILE_ORDERS = 4, 8
_CRITIC_WIDTH = 32
_USUAL_ROWS = 16  # a value is a sum over rows; dividing by this keeps the critic's steps small


class Inputs(NamedTuple):
    """The network's inputs for one observation."""

    lines: Ints  # (rows,) the waiting rows
    features: NDArray[np.float32]  # (rows, INPUTS)


def inputs_of(observations: Any, masks: Marks | None) -> list[Inputs]:
    """The inputs for each of (places, size) observations, with (places, rows) masks."""
    state = read_state(observations, masks)
    lines, features = state.rows["line"].astype(np.int64), _features(state)
    return [Inputs(lines[first:end], features[first:end]) for first, end in state.places[["first_row", "end_row"]]]


def _features(state: State) -> NDArray[np.float32]:
    """(rows, INPUTS). Money is measured in the mean value of an observation's rows."""
    rows, place = state.rows, state.rows["place"]
    own = state.places[place]
    waiting_rows = own["end_row"] - own["first_row"]

    def mean(column: Any) -> Floats:
        return np.bincount(place, column)[place] / waiting_rows

    unit = mean(rows["value"]) + 1e-9
    choices = rows["end_option"] - rows["first_option"]
    density, flexibility = np.log(rows["value"] / rows["area"] + 1e-9), np.log(np.maximum(choices, 0.5))
    density, flexibility = (density - mean(density)).clip(-3, 3), flexibility - mean(flexibility)
    has_lead = own["lead"] != NO_LEAD
    columns = [
        2 * density,
        flexibility,
        choices == 1,
        np.log(rows["value"] / unit + 0.02),
        np.log(rows["area"]),
        np.log(rows["width"]),
        np.log(rows["jobs"]),
        np.minimum(rows["next_price"] / (rows["value"] + 1e-9), 1),
        has_lead,
        has_lead * np.log1p(rows["start"] - own["now"]),
        rows["allowed"],
        own["moving"],
        np.log(waiting_rows) - 3,
    ]
    # In the hostile orders, cheap and flexible jobs tend to come first, as they do in the worst order.
    random = estimate(state, np.zeros(len(rows)), _RANDOM_ORDERS)
    hostile = estimate(state, flexibility - 3 * density, _HOSTILE_ORDERS)
    for estimates in (random, hostile):
        columns += _summary(estimates, rows, unit, mean)
    gap = (random.welfare.mean(0) - hostile.welfare.mean(0))[place] / unit
    columns.append(np.arcsinh(gap * _USUAL_ROWS / waiting_rows))
    return np.ascontiguousarray(np.array(columns, np.float32).T)


def _summary(estimates: Estimates, rows: Any, unit: Floats, mean: Callable[[Any], Floats]) -> list[Any]:
    losses = estimates.loss_if_next / unit
    loss = losses.mean(0)
    above_worst = (estimates.welfare - estimates.welfare.min(0))[:, rows["place"]] / unit
    return [
        np.arcsinh(3 * loss),
        np.arcsinh(3 * loss / rows["area"] / rows["jobs"]),
        np.arcsinh(loss / (np.sqrt(mean(loss**2)) + 0.01)),
        np.arcsinh(2 * (losses - above_worst).max(0)),  # by how much it would beat the worst of the orders
        np.arcsinh(2 * losses.min(0)),
        2 * (losses > 1e-4).mean(0),
        2 * (losses < -1e-4).mean(0),
        np.arcsinh(3 * estimates.loss_if_last.mean(0) / unit),
        2 * estimates.served.mean(0) / rows["jobs"] - 1,
        2 * estimates.unmoved.mean(0) / rows["jobs"] - 1,
    ]


class LookaheadNetwork(nn.Module):
    """Scores each row from its own inputs, through `rounds` hidden layers of `width` numbers."""

    def __init__(self, width: int, rounds: int) -> None:
        super().__init__()
        self.width = width
        self.rounds = nn.ModuleList(nn.Linear(width if layer else INPUTS, width) for layer in range(rounds))
        self.score = nn.Linear(INPUTS + width, 1, bias=False)
        self.score.weight.data.zero_()  # the untrained policy is uniform, which is the random order
        self.critic = nn.Sequential(nn.Linear(INPUTS, _CRITIC_WIDTH), nn.ReLU(), nn.Linear(_CRITIC_WIDTH, 1))

    def forward(self, inputs: list[Inputs], lines: int) -> tuple[Tensor, Tensor]:
        """(places, lines) scores, very low where no row waits, and (places,) the reward still to come."""
        features = hidden = torch.from_numpy(np.concatenate([each.features for each in inputs]))
        line = torch.from_numpy(np.concatenate([each.lines for each in inputs]))
        place = torch.from_numpy(np.repeat(np.arange(len(inputs)), [len(each.lines) for each in inputs]))
        for layer in self.rounds:
            hidden = layer(hidden).relu_()
        scores = self.score(torch.cat([features, hidden], 1))[:, 0]
        values = torch.zeros(len(inputs)).index_add(0, place, self.critic(features)[:, 0]) / _USUAL_ROWS
        return torch.full((len(inputs), lines), -1e8).index_put((place, line), scores), values
