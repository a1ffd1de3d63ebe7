"""The rules of thumb, under the names by which programs import them."""

from tou_env.adversaries.rules import chronological, flexible_first, logged, low_value_first, random

__all__ = ["chronological", "flexible_first", "logged", "low_value_first", "random"]
