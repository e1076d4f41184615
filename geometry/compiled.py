"""How every kernel is compiled, cached and loaded. docs/kernels.md explains how to write one."""

import hashlib
import inspect
import logging
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, MethodType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import config, event
from numba.core.dispatcher import Dispatcher

F = TypeVar("F", bound=Callable[..., Any])

INTERPRETED = bool(getattr(config, "DISABLE_JIT", False))
"""Whether the user has switched numba's compiler off, with NUMBA_DISABLE_JIT."""


class _Progress(event.Listener):
    """Explains the wait, and names each kernel as its turn comes. Loading from the cache raises no such event."""

    def __init__(self) -> None:
        self.depth, self.started, self.spent_s = 0, 0, 0.0

    def on_start(self, event: Any) -> None:
        self.depth += 1
        if self.depth > 1:
            return
        self.spent_s -= time.monotonic()
        function = event.data["dispatcher"].py_func
        if not str(function.__module__).startswith("gnssavail."):
            return
        self.started += 1
        log, name = logging.getLogger("gnssavail"), function.__name__.strip("_").replace("_", " ")
        if self.started == 1:
            log.info("Compiling the kernels for this processor. This takes some seconds, on first use only.")
        log.info("Compiling kernel %d, %s (%.0f s so far)", self.started, name, self.spent_s + time.monotonic())

    def on_end(self, event: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.spent_s += time.monotonic()


event.register("numba:compile", _Progress())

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


def _load_without_the_compiler(store: Any, signature: Any, context: Any) -> Any:
    """Load a cached kernel with numba's runtime alone.

    numba's own loader first imports everything that it could compile, and SciPy's BLAS with it, which takes longer
    than a small study. Machine code needs none of that, and a compilation imports it anyway.
    """
    try:
        from numba.core.runtime.nrt import rtsys

        rtsys.initialize(context)
        return store._load_overload(signature, context)
    except (AttributeError, ImportError, OSError, TypeError):  # These parts of numba are private, and may change.
        return type(store).load_overload(store, signature, context)


def _reduce_without_the_compiler(saver: Any, result: Any) -> Any:
    """What numba would save of a kernel, less its references to numba's own modules, which loading would import.

    They are the environments of numba's helpers, such as `np.empty`. Machine code reads only constants from those.
    """
    *rest, last = type(saver).reduce(saver, result)
    if isinstance(last, tuple) and all(type(each).__name__ == "Environment" for each in last):
        last = tuple(each for each in last if each.consts or not each.globals["__name__"].startswith("numba."))
    return (*rest, last)


def kernel(function: F) -> F:
    """Compile on first use and cache on disk.

    Kernels release the GIL, so threads spread tiles over the cores. NumPy's error model lets a
    division vectorise. There is no fastmath: a sample's result is the same to the bit wherever it
    falls in a batch, and infinities keep their meaning.
    """
    if INTERPRETED:
        return function
    # numba renews a cached kernel only when its own file changes. Its name here covers what it is built from.
    code = function.__code__
    parts = (_folder_digest(Path(code.co_filename).parent), *_ingredients(code, function.__globals__))
    function.__qualname__ += f"_{hashlib.sha256(b''.join(parts)).hexdigest()[:8]}"
    try:
        compiled: Any = numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # Neither the install folder nor the user's cache folder is writable.
        return cast(F, numba.njit(function, nogil=True, error_model="numpy"))
    if (store := getattr(compiled, "_cache", None)) is not None:
        store.load_overload = MethodType(_load_without_the_compiler, store)
    if (saver := getattr(store, "_impl", None)) is not None:
        saver.reduce = MethodType(_reduce_without_the_compiler, saver)
    return cast(F, compiled)


def inlined(function: F) -> F:
    """A kernel that is compiled into its callers. Passing arrays in an inner loop can cost a quarter more."""
    compiled = kernel(function)
    getattr(compiled, "targetoptions", {})["forceinline"] = True
    return compiled
