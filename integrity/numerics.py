"""Normal tails, integrals, roots and least squares, as the analyses share them."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from ..inputs.arrays import Floats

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


def between(low: ArrayLike, high: ArrayLike) -> Floats:
    """The probability that a standard normal lies between two limits, from the tail that they are in."""
    mirrored = np.add(low, high) < 0
    near, far = np.where(mirrored, np.negative(high), low), np.where(mirrored, np.negative(low), high)
    return np.maximum(q(near) - q(far), 0)


def normal_integral(function: Callable[[Floats], Floats], low: float, high: float, sigma: float) -> float:
    """The integral of `function` times the density of a zero-mean normal, accurate however far out `low` is."""
    low, high = max(low, -9 * sigma), min(high, math.hypot(max(low, 0), 9 * sigma))
    if high <= low:
        return 0.0
    nodes, weights = _composite_rule()
    at = low + (high - low) * nodes
    density = np.exp(-((at / sigma) ** 2) / 2) / (sigma * math.sqrt(2 * math.pi))
    return float((high - low) * np.sum(weights * density * function(at)))


@cache
def _composite_rule(panels: int = 200) -> tuple[Floats, Floats]:
    """Gauss-Legendre on [0, 1], in panels short enough that a kink in the integrand costs little."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    return ((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels).ravel(), np.tile(weights / 2 / panels, panels)


def least_squares(matrix: Floats) -> tuple[Floats, NDArray[np.bool_], NDArray[np.intp]]:
    """For matrices [..., measurement, unknown]: the solution matrix, which unknowns it determines, and the rank."""
    solution = np.asarray(np.linalg.pinv(matrix, rcond=1e-9), dtype=np.float64)
    resolution = solution @ matrix
    determined = np.abs(resolution - np.eye(matrix.shape[-1])).max(axis=-1) < 1e-6
    return solution, determined, np.rint(np.trace(resolution, axis1=-2, axis2=-1)).astype(np.intp)
