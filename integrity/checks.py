"""Checks on the arguments of the analyses."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..inputs import InputError

Floats = NDArray[np.float64]


def numbers(name: str, value: ArrayLike) -> Floats:
    """`value` as an array of finite numbers."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number or a regular array of numbers") from None
    require(name, array, np.isfinite(array), "finite")
    return array


def require(name: str, array: Floats, valid: ArrayLike, rule: str) -> None:
    """Refuse `array`, naming its first element that is not `valid`."""
    if not np.all(valid):
        raise InputError(f"{name} must be {rule}, not {array[~np.asarray(valid)].flat[0]:g}")


def probability(name: str, value: ArrayLike) -> Floats:
    array = numbers(name, value)
    require(name, array, (array > 0) & (array < 1), "a probability above 0 and below 1")
    return array


def positive(name: str, value: ArrayLike) -> Floats:
    array = numbers(name, value)
    require(name, array, array > 0, "greater than 0")
    return array


def whole(name: str, value: ArrayLike, low: int, high: int) -> Floats:
    array = numbers(name, value)
    valid = (array >= low) & (array <= high) & (array == np.round(array))
    require(name, array, valid, f"a whole number from {low:,} to {high:,}")
    return array
