"""Training an adversary. The names here are for your own training code, with Stable-Baselines3."""

from typing import Any

import lazy_loader

from tou_env.kit.support import needs_extra

# The public names are listed in __init__.pyi. Each is loaded on first use, since torch is slow to import.
_find, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    with needs_extra("train", name):
        return _find(name)
