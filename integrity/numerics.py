"""The normal tail, and roots of many equations at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from .checks import Floats

TINY = 1e-300
"""Stands for a probability that underflows, so that its logarithm is finite."""


def q(x: ArrayLike) -> Floats:
    """The upper tail of the standard normal distribution, with full relative accuracy."""
    return ndtr(np.negative(x))


def outside(limit: ArrayLike, mean: ArrayLike, sigma: ArrayLike) -> Floats:
    """The probability that a normal error falls outside plus or minus `limit`."""
    return q(np.subtract(limit, mean) / sigma) + q(np.add(limit, mean) / sigma)


def log(probability: ArrayLike) -> Floats:
    return np.log(np.maximum(probability, TINY))


def plain(array: ArrayLike) -> Any:
    """A Python float for a scalar, and an array otherwise."""
    array = np.asarray(array, dtype=float)
    return float(array) if array.ndim == 0 else array


def rising_root(
    function: Callable[..., Floats], low: ArrayLike, high: ArrayLike, *args: ArrayLike, tolerance: float = 1e-10
) -> Floats:
    """Where an elementwise `function(x, *args)` rises through zero; the nearer end if it does not in [low, high]."""
    from scipy.optimize.elementwise import find_root

    low, high, *arrays = np.broadcast_arrays(*(np.asarray(each, dtype=float) for each in (low, high, *args)))
    found: Any = find_root(function, (low, high), args=tuple(arrays), tolerances={"xatol": tolerance})
    return np.where(found.success, found.x, np.where(found.f_bracket[0] >= 0, low, high))
