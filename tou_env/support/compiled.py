"""The decorator for compiled code: cached on disk where possible, and honest about the first wait.

Some private parts of numba make the kernels quicker to compile and to run. They are used only in the versions that the
tests have run on. Other versions compile as usual.
"""

import gc
import logging
import time
from collections.abc import Callable
from functools import partial, update_wrapper
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import typeof_impl

from tou_env.support.errors import InputError
from tou_env.support.kernel_cache import cache_on_disk

if numba.config.DISABLE_JIT:  # the kernels read records' fields as attributes, which only compiled code can
    raise InputError("tou-env cannot run without compiling; unset NUMBA_DISABLE_JIT")

_TESTED_NUMBA = (0, 61) <= numba.version_info.short <= (0, 68)

Function = TypeVar("Function", bound=Callable[..., Any])

# numba compiles a function anew for each type of argument, and each constant is a type of its own. These avoid that.
int32 = cast(Callable[[int], int], np.int32)
int64 = cast(Callable[[int], int], np.int64)

_ours: set[Any] = set()


def _for_compiled_callers(function: Callable[..., Any], **options: Any) -> Any:
    """numba's dispatcher for `function`, compiled only as far as other compiled code needs. Python must not call it.

    numba optimises every function and makes machine code for it, together with all that it calls. A kernel whose calls
    go eight deep pays for its innermost function eight times. Here only the kernel that Python calls pays, once, which
    halves the first wait and leaves the same code.
    """
    if _TESTED_NUMBA:
        options |= {"pipeline_class": _link_only_compiler, "no_cpython_wrapper": True}
    return numba.njit(function, **options)


def _link_only_compiler(*arguments: Any, **keywords: Any) -> Any:
    compiler = numba.core.compiler.Compiler(*arguments, **keywords)
    context = compiler.state.targetctx  # this compiler's own copy
    library = compiler.state.library = context.codegen().create_library("inner")
    library._optimize_final_module = lambda: None
    library._finalize_final_module = lambda: setattr(library, "_finalized", True)
    context.get_executable = lambda *_: [].copy  # any new built-in will do: it is only the key by which callers find it
    return compiler


class _Kernel(partial[Any]):
    """A function that is compiled in one way for calls from Python, and in another for calls from compiled code.

    Only the first needs machine code of its own, which takes long to make, and few functions are called so.
    """

    from_compiled_code: Any

    def __getattr__(self, name: str) -> Any:
        return getattr(self.func, name)


@typeof_impl.register(_Kernel)
def _type_of_kernel(kernel: _Kernel, context: Any) -> Any:
    return typeof_impl(kernel.from_compiled_code, context)


def compiled(function: Function, **options: Any) -> Function:
    """Compile `function` with numba when it is first called."""
    options |= {"nogil": True, "error_model": "numpy"}
    if _TESTED_NUMBA:
        options["no_cfunc_wrapper"] = True
    from_python = numba.njit(function, **options)
    cache_on_disk(from_python, function)
    _ours.add(from_python)
    kernel = _Kernel(from_python)
    kernel.from_compiled_code = _for_compiled_callers(function, **options)
    return cast(Function, update_wrapper(kernel, function))


def in_place(function: Function, **options: Any) -> Function:
    """As `compiled`, for a hot function that allocates nothing and so can do without reference counts.

    Counting references to the arrays passed between small functions costs more than the allocation rule itself.
    """
    if _TESTED_NUMBA:
        options |= {"_nrt": False, "forceinline": True}
    return compiled(function, **options)


class _Notice(event.Listener):
    given = False

    def on_start(self, compilation: Any) -> None:
        if not self.given and compilation.data["dispatcher"] in _ours:
            self.given = True
            logging.getLogger("tou_env").warning("tou-env is compiling its kernels; later runs load them from a cache")

    def on_end(self, compilation: Any) -> None:
        pass


class _PauseCollector(event.Listener):
    """Holds off Python's garbage collector while one of our kernels compiles, which spares a twentieth of the wait."""

    paused_for = None

    def on_start(self, compilation: Any) -> None:
        if gc.isenabled() and compilation.data["dispatcher"] in _ours:
            self.paused_for = compilation.data["dispatcher"]
            gc.disable()

    def on_end(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] is self.paused_for:
            self.paused_for = None
            gc.enable()


event.register("numba:compile", _Notice())
event.register("numba:compile", _PauseCollector())
_compiling = event.TimingListener()
event.register("numba:compiler_lock", _compiling)


def working_clock() -> float:
    """Seconds on a clock that stands still while numba compiles, so that a first run gets its whole time limit."""
    return time.monotonic() - (_compiling.duration if _compiling.done else 0.0)
