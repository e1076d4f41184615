"""Checks on the arguments of the analyses."""

import numpy as np
from numpy.typing import ArrayLike

from ..inputs import InputError
from ..inputs.arrays import Floats

MAX_MEASUREMENTS = 100


def numbers(name: str, value: ArrayLike) -> Floats:
    """`value` as an array of finite numbers."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be a number or a regular array of numbers", kind="not-a-number", subject=name
        ) from None
    require(name, array, np.isfinite(array), "finite")
    return array


def require(name: str, array: Floats, valid: ArrayLike, rule: str) -> None:
    """Refuse `array`, naming its first element that is not `valid`."""
    if not np.all(valid):
        raise InputError(
            f"{name} must be {rule}, not {array[~np.asarray(valid)].flat[0]:g}", kind="out-of-range", subject=name
        )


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


def design_matrix(name: str, value: ArrayLike, least_columns: int) -> Floats:
    """A matrix with one row per measurement and one column per unknown."""
    matrix = numbers(name, value)
    if matrix.ndim != 2 or matrix.shape[1] < least_columns or len(matrix) == 0:
        raise InputError(
            f"{name} must have one row per measurement and at least {least_columns} columns",
            kind="wrong-shape",
            subject=name,
        )
    if max(matrix.shape) > MAX_MEASUREMENTS:
        raise InputError(
            f"{name} has more than the limit of {MAX_MEASUREMENTS} rows or columns", kind="too-large", subject=name
        )
    return matrix


def one_each(name: str, array: Floats, count: int) -> Floats:
    """One number for each of `count` measurements, from that many or from one for all."""
    if array.shape not in ((), (count,)):
        raise InputError(
            f"{name} must be one number, or {count}: one for each measurement", kind="wrong-shape", subject=name
        )
    return np.broadcast_to(array, (count,))
