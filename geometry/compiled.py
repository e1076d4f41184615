"""How every kernel is compiled, cached and loaded. docs/kernels.md explains how to write one."""

import gc
import hashlib
import inspect
import logging
import pickle
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import config, event
from numba.core.dispatcher import Dispatcher

F = TypeVar("F", bound=Callable[..., Any])

INTERPRETED = bool(getattr(config, "DISABLE_JIT", False))
"""Whether the user has switched numba's compiler off, with NUMBA_DISABLE_JIT."""


class _WhileCompiling(event.Listener):
    """Says once why the user must wait. Loading from the cache raises no such event.

    It also pauses the garbage collector, which would spend a seventh of the time on the compiler's many live objects.
    """

    def __init__(self) -> None:
        self._said = False
        self._collecting: list[bool] = []

    def on_start(self, event: Any) -> None:
        self._collecting.append(gc.isenabled())
        if not str(event.data["dispatcher"].py_func.__module__).startswith("gnssavail."):
            return
        gc.disable()
        if not self._said:
            self._said = True
            log = logging.getLogger("gnssavail")
            log.info("Compiling the kernels for this processor. This takes some seconds, on first use only.")

    def on_end(self, event: Any) -> None:
        if self._collecting.pop():
            gc.enable()


event.register("numba:compile", _WhileCompiling())

# Kernels allocate a few megabytes for each batch. glibc maps and unmaps such blocks one by one, and the page faults
# cost a third of the run, until it has seen a larger one freed (mallopt(3), M_MMAP_THRESHOLD). This is never touched.
np.empty(30 * 2**20, np.uint8)


@cache
def _folder_digest(folder: Path) -> bytes:
    paths = sorted({*folder.glob("*.py"), Path(__file__), Path(__file__).with_name("lanes.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).digest()


def _ingredients(code: CodeType, names: dict[str, Any]) -> Iterator[bytes]:
    """What the compiler freezes into a kernel from other folders: constants, kernels and whole modules."""
    for value in map(names.get, code.co_names):
        if isinstance(value, Dispatcher):
            yield value.py_func.__qualname__.encode()
        elif isinstance(value, int | float | tuple | np.ndarray):
            yield value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()
        elif isinstance(value, ModuleType) and value.__name__.startswith("gnssavail."):
            yield _folder_digest(Path(inspect.getfile(value)).parent)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _ingredients(inner, names)


def _compile_or_renew(dispatcher: Any, signature: Any) -> Any:
    """`Dispatcher.compile`, which first tries the cache. If that was cut short or emptied, it is written again."""
    if isinstance(signature, tuple):
        # numba would compile a kernel once more for each constant that another kernel passes it, such as a first 0.
        signature = tuple(types.unliteral(each) for each in signature)
    try:
        return type(dispatcher).compile(dispatcher, signature)
    except (EOFError, pickle.UnpicklingError):
        dispatcher.recompile()
        return type(dispatcher).compile(dispatcher, signature)


def _jit(function: F, **options: Any) -> F:
    if INTERPRETED:
        return function
    # numba renews a cached kernel only when its own file changes. Its name here covers what it is built from.
    code = function.__code__
    parts = (_folder_digest(Path(code.co_filename).parent), *_ingredients(code, function.__globals__))
    function.__qualname__ += f"_{hashlib.sha256(b''.join(parts)).hexdigest()[:8]}"
    # No kernel is called from C, so the compiler can skip the wrapper for that.
    jit = partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    try:
        compiled: Any = jit(function, cache=True)
    except RuntimeError:  # Neither the install folder nor the user's cache folder is writable.
        return cast(F, jit(function))
    compiled.compile = partial(_compile_or_renew, compiled)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile on first use and cache on disk.

    Kernels release the GIL, so threads spread tiles over the cores. NumPy's error model lets a
    division vectorise. There is no fastmath: a sample's result is the same to the bit wherever it
    falls in a batch, and infinities keep their meaning.
    """
    return _jit(function)


def inlined(function: F) -> F:
    """A part of a kernel, which only kernels can call. Passing arrays in an inner loop can cost a quarter more."""
    return _jit(function, forceinline=True, no_cpython_wrapper=True)


def subroutine(function: F) -> F:
    """A large part of a kernel, which only kernels can call. It compiles sooner without a wrapper for Python."""
    return _jit(function, no_cpython_wrapper=True)
