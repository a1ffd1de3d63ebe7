"""The catalogue of pricing policies. Each can be given wherever a mechanism is taken, and is known there by name."""

from baselines.adaptive import adaptive, backfill
from baselines.balanced import balanced
from baselines.fitted_blocks import block_fitted
from baselines.flat import flat
from baselines.free import free
from baselines.newsvendor import newsvendor
from baselines.on_arrival import on_arrival
from baselines.resolve import Resolve
from baselines.sign import sign
from baselines.surge import surge
from baselines.tariff import tariff
from tou_env.kit.pricing import block, block_own_length, block_paper, lp_posted

__all__ = [
    "Resolve",
    "adaptive",
    "backfill",
    "balanced",
    "block",
    "block_fitted",
    "block_own_length",
    "block_paper",
    "flat",
    "free",
    "lp_posted",
    "newsvendor",
    "on_arrival",
    "sign",
    "surge",
    "tariff",
]
