"""Digests of everything that a cell's result depends on, so that a saved cell is reused only while it is right.

These digests change after each of the 7 kinds of edit in tests/studies/sweeps/test_fingerprint.py, which also
measures the simpler ways:

- Dask's `tokenize` misses all 7, since it knows a function that can be imported by its name alone.
- The policy's source file misses 2, and any value that is set while a script or a notebook runs.
- cloudpickle's bytes differ at each import of a class, so a stopped sweep could not go on.
"""

import hashlib
import io
import os
import pickle
import site
import sys
import sysconfig
import uuid
from collections.abc import Iterable
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import NamedTuple

from tou_env.support.files import split_picks

_OURS = ("tou_env", "baselines", "agents")
_SOLVERS = ("numpy", "scipy", "highspy", "cma")
_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_ROOT = Path(__file__).parents[3]

_Definition = FunctionType | type | ModuleType


class Fingerprint(NamedTuple):
    """A digest, and the user's own modules that were met on the way to it."""

    digest: str
    modules: list[ModuleType]


def fingerprint(thing: object) -> Fingerprint:
    """The fingerprint of `thing` and of this project's code.

    A user's functions and classes count by their code and by whatever they refer to. What cannot be digested gets a
    new digest every time, and so is never reused.
    """
    stream = io.BytesIO()
    describer = _Describer(stream)
    try:
        describer.dump((_our_code(), thing))
    except Exception:
        return Fingerprint(uuid.uuid4().hex, describer.modules)
    return Fingerprint(hashlib.sha256(stream.getvalue()).hexdigest()[:32], describer.modules)


def content(value: object) -> object:
    """What stands for the file or folder that `value` names, or else `value` itself."""
    if not isinstance(value, str | os.PathLike):
        return value
    name, picks = split_picks(value)
    if not name or not os.path.lexists(name):
        return value
    path = Path(name)
    return _digest_files(sorted(path.iterdir()) if path.is_dir() else [path]), picks


def _digest_files(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        if path.is_file() and os.access(path, os.R_OK):
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


@cache
def _our_code() -> tuple[str, ...]:
    files = [path for name in _OURS for path in (_ROOT / name).rglob("*") if "__pycache__" not in path.parts]
    return _digest_files(sorted(files)), *map(version, _SOLVERS)


def _is_users_own(module: ModuleType | None) -> bool:
    """Whether a module is neither part of this project nor installed."""
    if module is None or module.__name__ == "__main__":
        return True
    file = getattr(module, "__file__", None)
    our_folders = (f"{_ROOT / name}{os.sep}" for name in _OURS)
    return bool(file) and not str(file).startswith((*_INSTALLED, *our_folders))


class _Describer(pickle.Pickler):
    """Writes a description that is the same in every process. Nothing ever loads it.

    pickle walks through the data, and asks `persistent_id` for a stand-in at each object on the way.
    """

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream, protocol=4)
        self.fast = True  # with its memo, pickle's output depends on which equal objects are identical
        self.modules: list[ModuleType] = []
        self._seen: set[int] = set()

    def persistent_id(self, thing: object) -> object:
        """What to write in place of `thing`, or None to write it as it is."""
        if isinstance(thing, set | frozenset):
            return sorted(map(repr, thing))
        if isinstance(thing, CodeType):  # without its file and line numbers, which change no result
            return thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames
        if isinstance(thing, MappingProxyType):
            return dict(thing)
        if isinstance(thing, property):
            return thing.fget, thing.fset
        if isinstance(thing, cached_property):
            return (thing.func,)
        if isinstance(thing, _Definition):
            return self._definition(thing)
        if callable(thing) and "__wrapped__" in dir(thing):  # compiled, cached, static or class methods
            return (getattr(thing, "__wrapped__"),)  # noqa: B009
        return None

    def _definition(self, thing: _Definition) -> tuple[object, ...]:
        module = thing if isinstance(thing, ModuleType) else sys.modules.get(thing.__module__)
        module_name = getattr(module, "__name__", "")
        name = module_name, getattr(thing, "__qualname__", "")
        if id(thing) in self._seen:
            return name
        self._seen.add(id(thing))
        if not _is_users_own(module):
            return name, _edition(module_name), _captured(thing)
        if module is not None and module_name != "__main__" and module not in self.modules:
            self.modules.append(module)
        return name, _function_parts(thing) if isinstance(thing, FunctionType) else _members(thing)


def _edition(module_name: str) -> tuple[str, object]:
    """An installed module counts by its package's version and its own file."""
    package = sys.modules.get(module_name.partition(".")[0])
    package_version = str(vars(package).get("__version__")) if package else ""
    return package_version, content(getattr(sys.modules.get(module_name), "__file__", None))


def _members(thing: type | ModuleType) -> tuple[object, ...]:
    """A class's or module's bases and content, without what Python keeps there for itself."""
    members = {
        name: member
        for name, member in vars(thing).items()
        if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
    }
    return getattr(thing, "__bases__", ()), members


def _function_parts(function: FunctionType) -> tuple[object, ...]:
    names = sorted(_names_in(function.__code__))
    used_globals = {name: function.__globals__[name] for name in names if name in function.__globals__}
    # A neighbouring module that the function imports while it runs shows only as a name.
    folder = Path(function.__code__.co_filename).parent
    imported_inside = _digest_files(folder / f"{name}.py" for name in names)
    return function.__code__, used_globals, imported_inside, _captured(function), vars(function)


def _captured(thing: _Definition) -> tuple[object, ...]:
    """A function's defaults, and the variables that it closes over."""
    if not isinstance(thing, FunctionType):
        return ()
    return thing.__defaults__, thing.__kwdefaults__, [cell.cell_contents for cell in thing.__closure__ or ()]


def _names_in(code: CodeType) -> set[str]:
    """The global names and attributes that the code uses, in its inner functions too."""
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)
