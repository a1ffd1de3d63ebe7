"""Environment specs that can be written as JSON, as libraries that store episodes do."""

import copy
import dataclasses
import os
from collections.abc import Mapping
from enum import Enum

import numpy as np
from gymnasium.envs.registration import EnvSpec


class JsonSpec:
    """A first base class for an environment whose `spec.to_json()` must work when it was given a `Market` or a path."""

    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        """How `gymnasium.make` made the environment."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        # Specs of two classes are never equal, so one that needs no help stays as it is.
        if spec is not None and not _is_plain(spec.kwargs):
            arguments = {field.name: getattr(spec, field.name) for field in dataclasses.fields(spec) if field.init}
            spec = _ConvertingSpec(**arguments)
        self._spec = spec


class _ConvertingSpec(EnvSpec):
    """Converts its arguments only when asked for JSON, since writing out a large market takes seconds."""

    def to_json(self) -> str:
        plain = copy.copy(self)
        plain.kwargs = {name: _as_plain(value) for name, value in self.kwargs.items()}
        return EnvSpec.to_json(plain)


def _is_plain(value: object) -> bool:
    if isinstance(value, dict):
        return all(isinstance(key, str) and _is_plain(item) for key, item in value.items())
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, str | int | float)


def _as_plain(value: object) -> object:
    """The form of an argument that JSON holds and the environment reads back. Code has none, and is left as it is."""
    if isinstance(value, Mapping):
        return {str(key): _as_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Enum):
        return value.value
    if hasattr(value, "adjacency"):
        import networkx  # slow to import, and loaded already by whoever made this graph

        return _as_plain(networkx.node_link_data(value, edges="edges"))
    if hasattr(value, "tolist"):  # a pandas Series, which has `to_dict` too
        return value.tolist()
    return value.to_dict() if hasattr(value, "to_dict") else value
