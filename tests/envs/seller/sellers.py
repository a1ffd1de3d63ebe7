"""Sellers with random weights, and their twins in Python."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tou_env.pricing.moving import Repricer
from tou_env.pricing.seller_view import sizes, slots_ahead
from tou_env.pricing.trained_seller import Layer, TrainedSeller

SAMPLES = Path(__file__).parents[2] / "samples"


def random_seller(market, lead, every):
    """One who follows the clock shares its weights between slots."""
    ahead, rng = slots_ahead(market, lead) if every == "slot" else 0, np.random.default_rng(0)
    inputs, outputs = (9, 2) if ahead else sizes(market.slots, 0)
    hidden = Layer(rng.normal(0, 0.5, (3, inputs)).round(2), np.zeros(3), "tanh")
    last = Layer(rng.normal(0, 0.4, (outputs, 3)).round(2), np.full(outputs, -0.6))
    return TrainedSeller([hidden, last], every, market.slots, ahead)


class InPython:
    """A mechanism that asks a seller for its prices job by job, as any Python policy is asked."""

    def __init__(self, seller):
        self.seller = seller

    def __call__(self, market):
        own = self.seller(market)
        if self.seller.every != "slot":
            return _Asking(own)
        return replace(own, repricer=Repricer(_Asking(own.repricer.policy), "twin", market))


class _Asking:
    def __init__(self, policy):
        self.policy = policy

    @property
    def prices(self):
        return self.policy.prices
