"""`exact`, under the name by which programs import it."""

from tou_env.adversaries.exact import exact

__all__ = ["exact"]
