"""The choices that several environments offer."""

from typing import Literal, TypeAlias

Reference: TypeAlias = Literal["optimum", "demand"]
Reward: TypeAlias = Literal["loss", "shaped"]
