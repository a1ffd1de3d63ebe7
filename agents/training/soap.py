"""SOAP (Vyas and others, 2024): Adam in the eigenbasis of each weight matrix's gradients.

The planner's gradients are noisy and badly scaled, and its matrices are small, so the rotation costs little and pays.
Torch has no such optimiser.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM, _MEMORY = 0.9, 0.99  # decay per step of the mean gradient, and of all second moments
_STEPS_PER_BASIS = 20


class Soap(torch.optim.Optimizer):
    """An optimiser for matrices and vectors, whose state is plain tensors."""

    def __init__(self, parameters: Iterable[Tensor], lr: float = 1e-3) -> None:
        super().__init__(parameters, {"lr": lr})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        """Move each parameter against its gradient."""
        for group in self.param_groups:
            for parameter in group["params"]:
                gradient = parameter.grad.view(len(parameter), -1)
                if not self.state[parameter]:
                    self.state[parameter].update(_first_state(gradient))
                parameter.sub_(_direction(self.state[parameter], gradient).view_as(parameter), alpha=group["lr"])


def _first_state(gradient: Tensor) -> dict[str, Tensor]:
    rows, columns = gradient.shape
    return {
        "step": torch.zeros(()),
        "mean": torch.zeros(rows, columns),
        "square": torch.zeros(rows, columns),
        "left_moment": torch.zeros(rows, rows),
        "right_moment": torch.zeros(columns, columns),
        "left": torch.eye(rows),
        "right": torch.eye(columns),
    }


def _direction(state: dict[str, Tensor], gradient: Tensor) -> Tensor:
    step = int(state["step"].add_(1))
    state["mean"].lerp_(gradient, 1 - _MOMENTUM)
    state["left_moment"].addmm_(gradient, gradient.T, beta=_MEMORY)
    state["right_moment"].addmm_(gradient.T, gradient, beta=_MEMORY)
    left, right = state["left"], state["right"]
    state["square"].lerp_((left.T @ gradient @ right).square_(), 1 - _MEMORY)
    rotated = (left.T @ state["mean"] @ right).div_(state["square"].sqrt().add_(1e-10))
    direction = left @ rotated @ right.T
    if step % _STEPS_PER_BASIS == 2:
        state["left"], state["right"] = _eigenvectors(state["left_moment"]), _eigenvectors(state["right_moment"])
    return direction.mul_((1 - _MEMORY**step) ** 0.5 / (1 - _MOMENTUM**step)).clamp_(-5, 5)


def _eigenvectors(moment: Tensor) -> Tensor:
    return torch.linalg.eigh(moment.double() + 1e-30 * torch.eye(len(moment))).eigenvectors.float().contiguous()
