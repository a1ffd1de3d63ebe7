"""A trained seller as a mechanism: its network, how it plays, and its file. It needs no torch."""

import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from tou_env.market.market import Market
from tou_env.pricing.moving import Repricer
from tou_env.pricing.prices import Prices
from tou_env.pricing.seller_view import (
    Observation,
    SellerView,
    observe_ahead,
    observe_period,
    posted_prices,
    read_room,
    sizes,
)
from tou_env.support import fields, limits
from tou_env.support.arrays import Floats, Ints
from tou_env.support.compiled import in_place
from tou_env.support.errors import InputError, shown

ACTIVATIONS = ("none", "tanh", "relu", "clip")
_NONE, _TANH, _RELU, _CLIP = range(len(ACTIVATIONS))

Every: TypeAlias = int | Literal["slot"] | None
"""When a seller posts: after so many arrivals, whenever the clock moves, or with None only once."""

_KEYS = ("slots", "every", "layers")
_LARGEST_WEIGHT = 1e30


@dataclass(frozen=True, eq=False)
class Layer:
    """`activation(weights @ inputs + bias)`, for the whole signal or, with fewer inputs, for each slot's part of it."""

    weights: Floats  # (outputs, inputs)
    bias: Floats  # (outputs,)
    activation: str = "none"

    def size_after(self, signal: int, ahead: int) -> int | None:
        """The length of what it makes of a signal of that length, with `ahead` slots in view. None if it cannot."""
        outputs, inputs = self.weights.shape
        return outputs * (signal // inputs) if signal in (inputs, inputs * ahead) else None


class Network(NamedTuple):
    """The layers, packed for compiled code."""

    layers: Ints  # (layers, 4) inputs, outputs, the parts of the signal, and the index of the activation
    numbers: Floats  # each layer's bias, and then its weights input by input
    widest: int  # the length of the longest signal

    @classmethod
    def of(cls, layers: Sequence[Layer], observed: int) -> "Network":
        """The network for observations of length `observed`."""
        shapes, signals = [], [observed]
        for layer in layers:
            outputs, inputs = layer.weights.shape
            shapes.append((inputs, outputs, signals[-1] // inputs, ACTIVATIONS.index(layer.activation)))
            signals.append(signals[-1] // inputs * outputs)
        numbers = np.concatenate([part for layer in layers for part in (layer.bias, layer.weights.T.ravel())])
        return cls(np.array(shapes, np.int64), numbers.astype(np.float64), max(signals))

    @property
    def products(self) -> int:
        """The multiplications in one pass."""
        return int(self.layers[:, :3].prod(axis=1).sum())


@in_place
def forward(network: Network, observation: Observation, signals: Floats, action: Floats) -> None:
    """Write the action, not yet cut to its bounds. `signals` is (2, widest) scratch."""
    signal, result, first = signals[0], signals[1], 0
    for index in range(len(observation)):
        signal[index] = observation[index]
    for layer in network.layers:
        inputs, outputs, parts = layer[0], layer[1], layer[2]
        for part in range(parts):
            _affine(network.numbers[first:], signal[part * inputs :][:inputs], result[part * outputs :][:outputs])
        _activate(layer[3], result[: parts * outputs])
        signal, result, first = result, signal, first + (inputs + 1) * outputs
    for index in range(len(action)):
        action[index] = signal[index]


@in_place
def _affine(numbers: Floats, inputs: Floats, sums: Floats) -> None:
    """Unsigned indices spare numba a test for negative ones, without which it can use vector instructions."""
    outputs = np.uint64(len(sums))
    for output in range(outputs):
        sums[output] = numbers[output]
    first = outputs
    for value in inputs:
        for output in range(outputs):
            sums[output] += value * numbers[first + output]
        first += outputs


@in_place
def _activate(activation: int, sums: Floats) -> None:
    low = 0.0 if activation == _RELU else -1.0 if activation == _CLIP else -math.inf
    high = 1.0 if activation == _CLIP else math.inf
    for index in range(len(sums)):
        sums[index] = math.tanh(sums[index]) if activation == _TANH else min(max(sums[index], low), high)


def checked_every(every: Any) -> Every:
    """`every`, if it is one of those."""
    if isinstance(every, str):
        if every != "slot":
            raise InputError(f"every must be a number of arrivals or 'slot', not {shown(every)}")
        return "slot"
    return None if every is None else fields.whole(every, "every", 1, limits.COUNT)


@dataclass(frozen=True, eq=False)
class TrainedSeller:
    """A mechanism: called with a forecast, it gives fixed prices or a policy that moves them."""

    layers: Sequence[Layer]
    every: Every
    slots: int  # of a period
    ahead: int = 0  # the slots in view, with every="slot"

    def act(self, observation: Observation) -> Floats:
        """The action for an observation, not yet cut to its bounds."""
        observed, acted = sizes(self.slots, self.ahead)
        network, action = Network.of(self.layers, observed), np.zeros(acted)
        forward(network, np.array(observation, np.float32), np.zeros((2, network.widest)), action)
        return action

    def __call__(self, market: Market) -> "Floats | Prices | SellerPolicy":
        """Set up the sale for a forecast, which need not be the one that the seller was trained on."""
        if market.slots != self.slots:
            raise InputError(
                f"was trained on {self.slots} slots, but market '{market.name}' has {market.slots}; "
                "train a seller on a market with the same slots"
            )
        view = SellerView.of(market, self.ahead)
        network = Network.of(self.layers, sizes(self.slots, self.ahead)[0])
        if self.every == "slot":
            return clocked_prices(ByClock(view, network, 0), market)
        policy = ByArrivals(view, network, self.every or 1)
        return policy.prices(view.capacity, 0) if self.every is None else policy


def clocked_prices(policy: Any, market: Market) -> Prices:
    """The prices of a seller who posts when the clock moves.

    Equally cheap starts go to the earliest, whatever it posts first, so that one menu serves all episodes.
    """
    return Prices(np.zeros(market.slots), repricer=Repricer(policy, "seller", market), name="seller", earliest=True)


class Posting(NamedTuple):
    """What a seller posted last, and the arrays in which it works out the next."""

    action: Floats
    prices: Floats  # (slots,) for a seller who sees the whole period
    in_view: Ints  # (ahead,) for one who follows the clock: the units that were left then
    observation: Observation
    signals: Floats  # (2, widest)

    @classmethod
    def blank(cls, view: SellerView, widest: int = 0) -> "Posting":
        """Before anything has been posted."""
        observed, acted = sizes(view.slots, view.ahead)
        in_view, observation = np.zeros(view.ahead, np.int64), np.zeros(observed, np.float32)
        return cls(np.zeros(acted), np.zeros(view.slots), in_view, observation, np.zeros((2, widest)))


class SellerPolicy:
    """A saved seller as a moving policy. `sale/reposting.py` plays whole orders against it without Python."""

    thread_safe = True

    def __init__(self, view: SellerView, network: Network, every: int) -> None:
        self.view, self.network, self.every = view, network, every
        self._posting = Posting.blank(view, network.widest)
        self._posted_at = -1

    def __deepcopy__(self, memo: object) -> "SellerPolicy":
        """The view and the network never change, and may be large."""
        twin = type(self)(self.view, self.network, self.every)
        twin._posting, twin._posted_at = deepcopy(self._posting), self._posted_at
        return twin

    def _decide(self, moment: int) -> None:
        forward(self.network, self._posting.observation, self._posting.signals, self._posting.action)
        self._posted_at = moment


class ByArrivals(SellerPolicy):
    """A seller who posts again every so many arrivals."""

    def prices(self, room: Ints, arrived: int) -> Floats:
        """(slots,) the prices for the next job."""
        posting = self._posting
        if arrived // self.every > self._posted_at:
            observe_period(self.view, np.array(room), arrived, posting.prices, posting.observation)
            self._decide(arrived // self.every)
            posting.prices[:] = self.view.scale.prices(posting.action)
        return posting.prices.copy()


class ByClock(SellerPolicy):
    """A seller who posts when the clock moves."""

    def prices(self, room: Ints, arrived: int, now: int) -> Floats:
        """(slots of the episode,) the prices for the next job."""
        posting, prices = self._posting, np.empty(len(room))
        if now != self._posted_at:
            read_room(self.view, room, now, posting.in_view)
            observe_ahead(self.view, posting.in_view, now, posting.observation)
            self._decide(now)
        posted_prices(self.view, posting.action, posting.in_view, now, room, prices)
        return prices


# The seller file: a config and plain weights, in one JSON document. Nothing in it is ever run.
#
# Format 2 is for a seller who posts when the clock moves, and format 1 for all others.


def is_seller(node: object) -> bool:
    """Whether a JSON document is meant as a seller, and not as a prices file."""
    return isinstance(node, Mapping) and "prices" not in node and any(key in node for key in _KEYS)


def seller_to_dict(seller: TrainedSeller, source: object) -> dict[str, object]:
    """A seller in the file's form. `source` says how it was trained."""
    layers = [
        {"activation": layer.activation, "bias": layer.bias.tolist(), "weights": layer.weights.tolist()}
        for layer in seller.layers
    ]
    head = {"format": 1, "source": source, "slots": seller.slots, "every": seller.every}
    return head | ({"format": 2, "ahead": seller.ahead} if seller.ahead else {}) | {"layers": layers}


def seller_from_dict(node: object) -> TrainedSeller:
    """The checked seller that a document in the file's form describes."""
    by_clock = isinstance(node, Mapping) and node.get("every") == "slot"
    keys, newest = ((*_KEYS, "ahead"), 2) if by_clock else (_KEYS, 1)
    document = fields.document(node, "seller file", keys, ["source"], newest=newest)
    slots, every = fields.whole(document["slots"], "slots", 1, limits.SLOTS), checked_every(document["every"])
    ahead = fields.whole(document["ahead"], "ahead", 1, limits.SLOTS) if by_clock else 0
    layers, (signal, acted) = [], sizes(slots, ahead)
    for index, given in enumerate(fields.items(document["layers"], "layers")):
        layers.append(_layer(given, f"layers[{index}]", signal, ahead))
        signal = layers[-1].size_after(signal, ahead) or 0
        limits.within(signal, limits.BLOCKS, f"layers[{index}]: outputs for all slots", "use a narrower network")
    if not layers:
        raise InputError("layers is empty; save the seller again")
    if signal != acted:
        needs = f"two for each of the {ahead} slots ahead" if by_clock else f"one for each of the {slots} slots"
        raise InputError(f"the last layer has {signal} outputs, but it needs {needs}")
    return TrainedSeller(tuple(layers), every, slots, ahead)


def _layer(node: object, place: str, signal: int, ahead: int) -> Layer:
    layer = fields.keys(node, place, ["activation", "bias", "weights"])
    activation = fields.choice(layer["activation"], f"{place}.activation", ACTIVATIONS)
    bias = fields.numbers(layer["bias"], f"{place}.bias[{{}}]", -_LARGEST_WEIGHT, _LARGEST_WEIGHT)
    if len(bias) == 0:
        raise InputError(f"{place}.bias is empty; a layer needs at least one output")
    if len(fields.items(layer["weights"], f"{place}.weights")) != len(bias):
        raise InputError(f"{place}.weights has {len(layer['weights'])} rows, but the bias has {len(bias)} numbers")
    rows = []
    for index, row in enumerate(layer["weights"]):
        where = f"{place}.weights[{index}]"
        rows.append(fields.numbers(row, where + "[{}]", -_LARGEST_WEIGHT, _LARGEST_WEIGHT))
        inputs = len(rows[0]) if len(rows[0]) * ahead == signal else signal
        if len(row) != inputs:
            raise InputError(f"{where} has {len(row)} numbers, but the layer has {inputs} inputs")
    return Layer(np.array(rows), bias, activation)
