"""`anneal`, under the name by which programs import it."""

from tou_env.adversaries.anneal import EFFORT, anneal

__all__ = ["EFFORT", "anneal"]
