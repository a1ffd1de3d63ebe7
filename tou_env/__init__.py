"""A stress test for time-of-use pricing. Importing this package registers its Gymnasium environments."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium

from tou_env.errors import InputError

if TYPE_CHECKING:
    from tou_env.api.backtest import backtest
    from tou_env.api.import_log import import_log
    from tou_env.api.stress import stress
    from tou_env.envs.observation import observation_tables
    from tou_env.episode.types import Episode, Order
    from tou_env.hardening.run import harden
    from tou_env.logs.settings import LogFormat
    from tou_env.market.generate import generate_market
    from tou_env.market.load import load_market
    from tou_env.market.types import Market
    from tou_env.results.benchmark import benchmark
    from tou_env.results.score import score
    from tou_env.seller.export import save_seller
    from tou_env.sweeps.run import sweep

__all__ = [
    "Episode",
    "InputError",
    "LogFormat",
    "Market",
    "Order",
    "backtest",
    "benchmark",
    "generate_market",
    "harden",
    "import_log",
    "load_market",
    "observation_tables",
    "save_seller",
    "score",
    "stress",
    "sweep",
]

# Loaded on first use, so that registering the environments costs no numba, scipy or pandas import.
_HOMES = {
    "backtest": "api.backtest",
    "benchmark": "results.benchmark",
    "save_seller": "seller.export",
    "score": "results.score",
    "Episode": "episode.types",
    "LogFormat": "logs.settings",
    "Market": "market.types",
    "Order": "episode.types",
    "generate_market": "market.generate",
    "harden": "hardening.run",
    "import_log": "api.import_log",
    "load_market": "market.load",
    "observation_tables": "envs.observation",
    "stress": "api.stress",
    "sweep": "sweeps.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tou_env' has no attribute {name!r}")
    return getattr(import_module(f"tou_env.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


gymnasium.register(
    "TimeOfUse-v0",
    entry_point="tou_env.envs.single:TimeOfUseEnv",
    vector_entry_point="tou_env.envs.vector:TimeOfUseVectorEnv",
)
gymnasium.register("TimeOfUseOrder-v0", entry_point="tou_env.envs.order:TimeOfUseOrderEnv")
gymnasium.register("ServerNetwork-v0", entry_point="tou_env.network.env:ServerNetworkEnv")
gymnasium.register("TimeOfUseSeller-v0", entry_point="tou_env.seller.env:TimeOfUseSellerEnv")
