"""Thresholds of the residual test. Each function takes numbers or arrays, and answers in kind."""

from typing import overload

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from ..inputs import InputError
from ..inputs.arrays import Floats
from .checks import positive, probability, whole
from .numerics import plain

MAX_REDUNDANCY = 20_000
SMALLEST_P_MISSED_DETECTION = 1e-40


@overload
def q_inverse(p: float) -> float: ...
@overload
def q_inverse(p: NDArray | list) -> Floats: ...
def q_inverse(p: ArrayLike) -> float | Floats:
    """The number of sigmas that a normal error exceeds, on one side, with probability `p`."""
    return plain(-scipy.special.ndtri(probability("p", p)))


@overload
def detection_threshold_m(redundancy: int, sigma_m: float, p_false_alarm: float) -> float: ...
@overload
def detection_threshold_m(redundancy: NDArray | list | range, sigma_m: float, p_false_alarm: float) -> Floats: ...
def detection_threshold_m(redundancy: ArrayLike, sigma_m: float, p_false_alarm: float) -> float | Floats:
    """Threshold on the norm of the range residuals (Brown et al. 1993, eq. 5c).

    `redundancy` is the number of measurements less the number of unknowns, and at least 1.
    """
    degrees = whole("redundancy", redundancy, 1, MAX_REDUNDANCY)
    return plain(
        positive("sigma_m", sigma_m)
        * np.sqrt(scipy.special.chdtri(degrees, probability("p_false_alarm", p_false_alarm)))
    )


def p_missed(redundancy: ArrayLike, p_false_alarm: float, bias: ArrayLike) -> Floats:
    """The probability that the test misses a bias of this length in parity space, in sigmas."""
    threshold = detection_threshold_m(np.asarray(redundancy), 1.0, p_false_alarm)
    return scipy.special.chndtr(threshold**2, redundancy, np.square(bias))


@overload
def p_bias(redundancy: int, p_false_alarm: float, p_missed_detection: float) -> float: ...
@overload
def p_bias(redundancy: NDArray | list | range, p_false_alarm: float, p_missed_detection: float) -> Floats: ...
def p_bias(redundancy: ArrayLike, p_false_alarm: float, p_missed_detection: float) -> float | Floats:
    """The length in parity space, in sigmas, of the bias that the test misses with `p_missed_detection`."""
    degrees = whole("redundancy", redundancy, 1, MAX_REDUNDANCY)
    threshold = detection_threshold_m(degrees, 1.0, p_false_alarm)
    if probability("p_missed_detection", p_missed_detection) < SMALLEST_P_MISSED_DETECTION:
        raise InputError(f"p_missed_detection must be at least {SMALLEST_P_MISSED_DETECTION:g}")
    if p_false_alarm + p_missed_detection >= 1:
        raise InputError("p_false_alarm and p_missed_detection must add up to less than 1")
    # The component along the bias alone passes the threshold this often, so the root lies below.
    high = np.asarray(threshold + q_inverse(p_missed_detection))
    low = np.zeros_like(high)
    # Bisection ends on the safe side, and spares every screen the import of scipy.optimize.
    for _ in range(50):
        middle = (low + high) / 2
        missed = scipy.special.chndtr(threshold**2, degrees, middle**2) > p_missed_detection
        low, high = np.where(missed, middle, low), np.where(missed, high, middle)
    return plain(high)
