"""How every kernel is compiled."""

import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

LANES = 64
"""Samples that a kernel works on at once: enough to fill vector registers, few enough to stay in the L1 cache."""


class _FirstCompilation(event.Listener):
    """Explains the wait, once. Loading a kernel from the cache raises no such event."""

    said = False

    def on_start(self, event: Any) -> None:
        if not self.said and event.data["dispatcher"].py_func.__module__.startswith("gnssavail."):
            self.said = True
            logging.getLogger("gnssavail").info("Compiling the kernels. This takes some seconds, on first use only.")

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _FirstCompilation())

# Kernels allocate a few megabytes for each batch. glibc maps and unmaps such blocks one by one, and the page faults
# cost a third of the run, until it has seen a larger one freed (mallopt(3), M_MMAP_THRESHOLD). This is never touched.
np.empty(30 * 2**20, np.uint8)


@cache
def _sources_digest(folder: Path) -> str:
    """A kernel may use code and constants from its own folder and from this one."""
    paths = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:8]


def kernel(function: F) -> F:
    """Compile on first use and cache on disk.

    Kernels release the GIL, so threads spread tiles over the cores. NumPy's error model lets a
    division vectorise. There is no fastmath: a sample's result is the same to the bit wherever it
    falls in a batch, and infinities keep their meaning.
    """
    # numba renews a cached kernel only when its own file changes. Its name here covers what it is built from.
    function.__qualname__ += f"_{_sources_digest(Path(function.__code__.co_filename).parent)}"
    try:
        return cast(F, numba.njit(function, cache=True, nogil=True, error_model="numpy"))
    except RuntimeError:  # Neither the install folder nor the user's cache folder is writable.
        return cast(F, numba.njit(function, nogil=True, error_model="numpy"))


@intrinsic
def _pick(_context: Any, _condition: Any, _if_true: Any, _if_false: Any) -> tuple[Any, Callable[..., Any]]:
    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    return numba.float64(numba.boolean, numba.float64, numba.float64), emit


@intrinsic
def _larger(_context: Any, _first: Any, _second: Any) -> tuple[Any, Callable[..., Any]]:
    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        maximum = builder.module.declare_intrinsic("llvm.maxnum", [double], ir.FunctionType(double, [double, double]))
        return builder.call(maximum, arguments)

    return numba.float64(numba.float64, numba.float64), emit


# For kernels' inner loops. Python's conditional expression and max() compile to branches, and from there
# to masked loads and stores, which on AMD processors cost more than all the arithmetic around them.
pick = cast(Callable[[Any, float, float], float], _pick)
"""`pick(condition, if_true, if_false)`, as a blend."""
larger = cast(Callable[[float, float], float], _larger)
"""The larger of two numbers. It passes over a NaN, so rule that out first."""
