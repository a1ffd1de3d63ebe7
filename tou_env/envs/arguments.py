"""The types of the arguments that all environments take."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

from tou_env.arrays import Floats
from tou_env.market.types import Market
from tou_env.pricing.moving import MovingPolicy
from tou_env.pricing.types import Prices

MarketLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Market
MechanismLike: TypeAlias = (
    str | os.PathLike[str] | Sequence[float] | Floats | Prices | MovingPolicy | Callable[..., object]
)
Reference: TypeAlias = Literal["optimum", "demand"]
Reward: TypeAlias = Literal["loss", "shaped"]
