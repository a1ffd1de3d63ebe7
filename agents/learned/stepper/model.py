"""The stepper's network. One set of weights fits markets of any size."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from agents.learned.stepper.graph import OPTION_INPUTS, RESOURCE_INPUTS, ROW_INPUTS, ObservedGraph, build_graph

_GUESSES = 4


class Outputs(NamedTuple):
    """What the network makes of a graph."""

    scores: Tensor  # (rows,) the higher, the sooner the row should come
    row_guesses: Tensor  # (rows, 2) logits of the shares that end in the row's next option, and that are served
    full_guesses: Tensor  # (resources,) logit of ending full
    values: Tensor  # (places,) the reward still to come


class Update(nn.Module):
    """A residual step of a state, given its messages."""

    def __init__(self, width: int, messages: int) -> None:
        super().__init__()
        self.mix = nn.Linear(width + messages, width)
        self.out = nn.Linear(width, width)
        self.norm = nn.LayerNorm(width)

    def forward(self, state: Tensor, *messages: Tensor) -> Tensor:
        """The new state."""
        return self.norm(state + self.out(self.mix(torch.cat([state, *messages], 1)).relu_()))


class Round(nn.Module):
    """One exchange of messages between rows and resources, by way of the options.

    Whether a resource fills is a matter of counting, which averaged messages cannot do. So each round also makes a
    few guesses at how far down its list each row goes, and tells each resource its surplus under each guess.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        narrow = width // 2
        self.from_row = nn.Linear(width, narrow)
        self.from_resource = nn.Linear(width, narrow, bias=False)
        self.from_option = nn.Linear(OPTION_INPUTS, narrow, bias=False)
        self.stay = nn.Linear(narrow, _GUESSES)
        self.row = Update(width, 2 * narrow + _GUESSES)
        self.resource = Update(width, 2 * narrow + 3 * _GUESSES)

    def forward(self, graph: ObservedGraph, rows: Tensor, resources: Tensor) -> tuple[Tensor, Tensor]:
        """The new states of rows and resources."""
        options = graph.owner(self.from_row(rows)) + graph.uses_mean(self.from_resource(resources))
        options = (options + self.from_option(graph.options)).relu_()
        stay = self.stay(options)
        moves_on = functional.logsigmoid(-stay)
        seated = (graph.earlier(moves_on) + moves_on + stay).clamp(min=-30).exp()
        units = seated * graph.option_units
        load, density = graph.uses.transposed(torch.cat([units, units * graph.option_density], 1)).chunk(2, 1)
        surplus = load - graph.room
        counts = [_compress(surplus), _compress(2 * surplus / graph.spread), 2 * (density - load) / (load + 0.5)]
        resources = self.resource(resources, graph.queued(options), graph.forwarded(options), *counts)
        return self.row(rows, graph.head(options), graph.rest(options), graph.owner.transposed(seated)), resources


def _compress(amount: Tensor) -> Tensor:
    return amount * (1 + amount * amount) ** -0.4


class StepperNetwork(nn.Module):
    """`rounds` of messages between states of `width` numbers."""

    def __init__(self, width: int, rounds: int) -> None:
        super().__init__()
        self.width = width
        self.embed_row = nn.Linear(ROW_INPUTS, width)
        self.embed_resource = nn.Linear(RESOURCE_INPUTS, width)
        self.rounds = nn.ModuleList(Round(width) for _ in range(rounds))
        self.read_resource = nn.Linear(width, width)
        self.judge_row = nn.Linear(width, 4)
        self.judge_resource = nn.Linear(width, 1)
        # Small scores make the untrained policy uniform, which is the random order.
        self.judge_row.weight.data *= 0.01
        self.judge_row.bias.data.zero_()

    def forward(self, graph: ObservedGraph) -> Outputs:
        """Score every waiting row."""
        rows, resources = self.embed_row(graph.rows), self.embed_resource(graph.resources)
        for exchange in self.rounds:
            rows, resources = exchange(graph, rows, resources)
        readout = self.judge_row((rows + graph.head(graph.uses_mean(self.read_resource(resources)))).relu())
        values = graph.place(readout[:, 3:])[:, 0] / 16  # about the rows that wait, so that steps stay small
        return Outputs(readout[:, 0], readout[:, 1:3], self.judge_resource(resources)[:, 0], values)


def padded(graph: ObservedGraph, scores: Tensor) -> Tensor:
    """Scores as (places, rows), with a very low one for each row that does not wait."""
    places, width = graph.shape
    return scores.new_full((places * width,), -1e8).index_copy(0, graph.row_at, scores).view(places, width)


def row_scores(network: StepperNetwork, observations: Any) -> Any:
    """(places, rows) scores for a batch of observations."""
    with torch.inference_mode():
        graph = build_graph(observations)
        return padded(graph, network(graph).scores).numpy()
