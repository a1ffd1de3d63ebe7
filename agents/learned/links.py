"""A fixed sparse matrix that torch can multiply by and differentiate through.

At the size of one update of a planner, torch's sparse tensors take 1.4 times as long, and `index_add` 1.6 times
(`python -m benchmarks.training links`). These products are much of a network's work.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from tou_env.kit.kernels import in_place
from tou_env.kit.support import Ints

_ALL_ONE = np.zeros(0, np.float32)


@dataclass(frozen=True, eq=False)
class Links:
    """Each `target` gets the sum of its `source`s, times `weight`."""

    target: Ints
    source: Ints
    shape: tuple[int, int]  # targets, sources
    weight: NDArray[np.float32] | None = None

    @property
    def transposed(self) -> "Links":
        """The same links the other way."""
        return Links(self.source, self.target, self.shape[::-1], self.weight)

    def __call__(self, values: Tensor) -> Tensor:
        """From (sources, columns) to (targets, columns)."""
        return _Product.apply(values, self) if values.requires_grad else _multiply(self, values)


def _multiply(links: Links, values: Tensor) -> Tensor:
    result = np.zeros((links.shape[0], values.shape[1]), np.float32)
    weight = _ALL_ONE if links.weight is None else links.weight
    _accumulate(links.target, links.source, weight, values.detach().contiguous().numpy(), result)
    return torch.from_numpy(result)


@in_place
def _accumulate(target: Ints, source: Ints, weight: Any, values: Any, result: Any) -> None:
    for link in range(len(target)):
        factor = weight[link] if len(weight) else np.float32(1)
        if factor != 0:
            into, out_of = result[target[link]], values[source[link]]
            for column in range(len(into)):
                into[column] += factor * out_of[column]


class _Product(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, values: Tensor, links: Links) -> Tensor:
        context.links = links
        return _multiply(links, values)

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, None]:
        return _multiply(context.links.transposed, gradients[0]), None
