"""Where ServerNetwork-v0 stood in release 0.1.0. An environment spec saved then names this module."""

from tou_env.network.env import ServerNetworkEnv

__all__ = ["ServerNetworkEnv"]
