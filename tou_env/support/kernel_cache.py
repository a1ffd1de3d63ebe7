"""numba's cache on disk, made safe against stale code, a full disk and changes in numba itself."""

import hashlib
import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

try:
    from numba.core.caching import FunctionCache
except ImportError:  # `KernelCache` then cannot be made, and every run compiles
    FunctionCache = object

logger = logging.getLogger("tou_env")

_OURS = ("tou_env", "agents", "baselines")
_WITHOUT_KERNELS = ("api", "cli", "readers", "report")  # an edit there changes no machine code
# A package in one of these is a library. A single module there may be part of a plug-in.
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def cache_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Let `dispatcher` keep the machine code of `function` between runs, where that is safe.

    Otherwise each run compiles: when no folder can be written, the source cannot be found, or numba's private
    attributes have changed.
    """
    try:
        dispatcher._cache = KernelCache(function)
    except Exception as error:
        logger.debug("%s is not cached: %r", function.__qualname__, error)


class KernelCache(FunctionCache):
    """Keeps a function's machine code only while the source files around it are unchanged.

    numba alone watches the function's own file. But helpers and constants from other files are compiled into it.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        if not Path(function.__code__.co_filename).is_file():
            raise RuntimeError(f"no source for {function.__module__}")
        self._sources = _digest(function.__module__)
        self._index = Path(self._cache_file._index_path)
        # The stamp lets new code overwrite old. The digest is in each key too, in case numba stops reading the stamp.
        self._cache_file._source_stamp = (self._cache_file._source_stamp, self._sources)

    def load_overload(self, signature: Any, *arguments: Any, **keywords: Any) -> Any:
        """The saved code, or None. A file that is cut short or unreadable counts as missing."""
        try:
            return super().load_overload((signature, self._sources), *arguments, **keywords)
        except Exception:
            self._forget()
            return None

    def save_overload(self, signature: Any, *arguments: Any, **keywords: Any) -> None:
        """Save the code if that is possible. The run goes on either way."""
        try:
            super().save_overload((signature, self._sources), *arguments, **keywords)
        except Exception as error:
            self._forget()  # the index is written first, and would now point at older code
            _warn_once(getattr(error, "strerror", None) or type(error).__name__)

    def _forget(self) -> None:
        with suppress(OSError):
            self._index.unlink()


@cache
def _warn_once(cause: str) -> None:
    logger.warning(
        "warning: compiled code cannot be saved (%s), so the next run compiles again; "
        "make room, or set NUMBA_CACHE_DIR to another folder",
        cause,
    )


def _digest(module: str) -> str:
    """Of all the files from which the module's kernels may have taken code or constants."""
    package = module.partition(".")[0]
    own = _digest_of_package(package) if package in _OURS else _digest_of_files(_loaded_files(package))
    return _digest_of_package("tou_env") + own


@cache
def _digest_of_package(package: str) -> str:
    folder = Path(sys.modules[package].__path__[0])
    files = (path for path in folder.rglob("*.py") if path.relative_to(folder).parts[0] not in _WITHOUT_KERNELS)
    return _digest_of_files(files)


def _digest_of_files(files: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).hexdigest()


def _loaded_files(plugin: str) -> Iterator[Path]:
    """The source of every module loaded so far, but for ours and for other people's libraries."""
    for name, module in list(sys.modules.items()):
        package, file = name.partition(".")[0], getattr(module, "__dict__", {}).get("__file__")
        if not isinstance(file, str) or package in _OURS or package in sys.stdlib_module_names:
            continue
        in_library = _LIBRARY_FOLDERS & set(file.split(os.sep)[:-2])  # noqa: PTH206  (thousands of `Path`s are slow)
        if (package == plugin or not in_library) and Path(file).is_file():
            yield Path(file)
