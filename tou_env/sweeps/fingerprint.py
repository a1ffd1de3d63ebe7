"""Digests of everything that a cell's result depends on, so that a saved cell is reused only while it is right."""

import hashlib
import io
import os
import pickle
import site
import sys
import sysconfig
import uuid
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

_OURS = ("tou_env", "baselines", "agents")
_SOLVERS = ("numpy", "scipy", "highspy")
_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_ROOT = Path(__file__).parents[2]


def content(value: Any) -> Any:
    """The digest of the file or folder that `value` names, or else `value` itself."""
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or not os.path.lexists(value):
        return value
    path = Path(value)
    return _digest_files(sorted(path.iterdir()) if path.is_dir() else [path])


def _digest_files(paths: list[Path]) -> str:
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


def is_users_own(module: ModuleType | None) -> bool:
    """Whether a module is neither part of this project nor installed."""
    file = getattr(module, "__file__", None)
    if module is None or module.__name__ == "__main__":
        return True
    return bool(file) and not str(file).startswith((*_INSTALLED, *(f"{_ROOT / name}{os.sep}" for name in _OURS)))


def fingerprint(thing: Any) -> tuple[str, list[ModuleType]]:
    """A digest of `thing` and of this project's code, and the user's own modules that `thing` needs.

    A user's functions and classes count by their code and by whatever they refer to. What cannot be digested gets a
    new digest every time, and so is never reused.
    """
    stream = io.BytesIO()
    pickler = _Describer(stream)
    try:
        pickler.dump((_our_code(), thing))
    except Exception:
        return uuid.uuid4().hex, pickler.modules
    return hashlib.sha256(stream.getvalue()).hexdigest()[:32], pickler.modules


class _Describer(pickle.Pickler):
    """Writes a description that is the same in every process. Nothing ever loads it."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream, protocol=4)
        self.fast = True  # with its memo, pickle's output depends on which equal objects are identical
        self.modules: list[ModuleType] = []
        self._seen: set[int] = set()

    def persistent_id(self, thing: Any) -> Any:
        if isinstance(thing, set | frozenset):
            return sorted(map(repr, thing))
        if isinstance(thing, CodeType):
            return thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames
        if isinstance(thing, MappingProxyType):
            return dict(thing)
        if isinstance(thing, property):
            return thing.fget, thing.fset
        if isinstance(thing, cached_property):
            return (thing.func,)
        if isinstance(thing, FunctionType | type | ModuleType):
            return self._definition(thing)
        if callable(thing) and "__wrapped__" in dir(thing):  # compiled, cached, static or class methods
            return (thing.__wrapped__,)
        return None

    def _definition(self, thing: Any) -> tuple[Any, ...]:
        module = thing if isinstance(thing, ModuleType) else sys.modules.get(thing.__module__)
        name = getattr(module, "__name__", ""), getattr(thing, "__qualname__", "")
        if id(thing) in self._seen:
            return name
        self._seen.add(id(thing))
        if not is_users_own(module):
            package = sys.modules.get(name[0].partition(".")[0])
            stamp = str(vars(package).get("__version__")) if package else "", content(getattr(module, "__file__", None))
            return name, stamp, _captured(thing)
        if module is not None and name[0] != "__main__" and module not in self.modules:
            self.modules.append(module)
        if not isinstance(thing, FunctionType):
            members = vars(thing).items()
            kept = {k: v for k, v in members if isinstance(v, FunctionType) or not k.startswith(("__", "_abc_"))}
            return name, getattr(thing, "__bases__", ()), kept
        names = sorted(_names(thing.__code__))
        folder = Path(thing.__code__.co_filename).parent
        imported_inside = _digest_files([folder / f"{name}.py" for name in names])
        used = {name: thing.__globals__[name] for name in names if name in thing.__globals__}
        return name, thing.__code__, used, imported_inside, _captured(thing), vars(thing)


def _captured(thing: Any) -> tuple[Any, ...]:
    if not isinstance(thing, FunctionType):
        return ()
    return thing.__defaults__, thing.__kwdefaults__, [cell.cell_contents for cell in thing.__closure__ or ()]


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))
