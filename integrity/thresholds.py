"""Thresholds of the residual test, and the ARP ceilings that follow from them (Brown et al. 1993, section 3.2).

Each function takes numbers or arrays, and answers in kind.
"""

import math
from functools import lru_cache
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtri, chndtr, ndtri

from ..inputs import InputError
from ..inputs.arrays import Floats
from .checks import positive, probability, whole
from .numerics import outside, plain

MAX_REDUNDANCY = 20_000
SMALLEST_P_MISSED_DETECTION = 1e-40


@overload
def q_inverse(p: float) -> float: ...
@overload
def q_inverse(p: NDArray | list) -> Floats: ...
def q_inverse(p: ArrayLike) -> float | Floats:
    """The number of sigmas that a normal error exceeds, on one side, with probability `p`."""
    return plain(-ndtri(probability("p", p)))


@overload
def detection_threshold_m(redundancy: int, sigma_m: float, p_false_alarm: float) -> float: ...
@overload
def detection_threshold_m(redundancy: NDArray | list | range, sigma_m: float, p_false_alarm: float) -> Floats: ...
def detection_threshold_m(redundancy: ArrayLike, sigma_m: float, p_false_alarm: float) -> float | Floats:
    """Threshold on the norm of the range residuals (Brown et al. 1993, eq. 5c).

    `redundancy` is the number of measurements less the number of unknowns, and at least 1.
    """
    degrees = whole("redundancy", redundancy, 1, MAX_REDUNDANCY)
    return plain(positive("sigma_m", sigma_m) * np.sqrt(chdtri(degrees, probability("p_false_alarm", p_false_alarm))))


def p_missed(redundancy: ArrayLike, p_false_alarm: float, bias: ArrayLike) -> Floats:
    """The probability that the test misses a bias of this length in parity space, in sigmas."""
    threshold = detection_threshold_m(np.asarray(redundancy), 1.0, p_false_alarm)
    return chndtr(threshold**2, redundancy, np.square(bias))


@overload
def p_bias(redundancy: int, p_false_alarm: float, p_missed_detection: float) -> float: ...
@overload
def p_bias(redundancy: NDArray | list | range, p_false_alarm: float, p_missed_detection: float) -> Floats: ...
def p_bias(redundancy: ArrayLike, p_false_alarm: float, p_missed_detection: float) -> float | Floats:
    """The length in parity space, in sigmas, of the bias that the test misses with `p_missed_detection`."""
    degrees = whole("redundancy", redundancy, 1, MAX_REDUNDANCY)
    threshold = detection_threshold_m(degrees, 1.0, p_false_alarm)
    if probability("p_missed_detection", p_missed_detection) < SMALLEST_P_MISSED_DETECTION:
        raise InputError(f"p_missed_detection must be at least {SMALLEST_P_MISSED_DETECTION:g}", kind="out-of-range")
    if p_false_alarm + p_missed_detection >= 1:
        raise InputError("p_false_alarm and p_missed_detection must add up to less than 1", kind="out-of-range")
    # The component along the bias alone passes the threshold this often, so the root lies below.
    high = np.asarray(threshold + q_inverse(p_missed_detection))
    low = np.zeros_like(high)
    # Bisection ends on the safe side, and spares every screen the import of scipy.optimize.
    for _ in range(50):
        middle = (low + high) / 2
        missed = chndtr(threshold**2, degrees, middle**2) > p_missed_detection
        low, high = np.where(missed, middle, low), np.where(missed, high, middle)
    return plain(high)


MAX_P_MISSED_DETECTION = 0.1
_BIAS_STEPS = 2000


@overload
def arp_ceiling_m(
    redundancy: int, sigma_m: float, hal_m: float, p_false_alarm: float, p_missed_detection: float
) -> float: ...
@overload
def arp_ceiling_m(
    redundancy: NDArray | list | range, sigma_m: float, hal_m: float, p_false_alarm: float, p_missed_detection: float
) -> Floats: ...
def arp_ceiling_m(
    redundancy: ArrayLike, sigma_m: float, hal_m: float, p_false_alarm: float, p_missed_detection: float
) -> float | Floats:
    """The largest ARP at which no bias on any measurement of any geometry is missed more often than allowed.

    Least squares makes the position error independent of the residuals. A bias is therefore missed with the
    probability that the test passes times the probability that the error exceeds the alert limit.

    ARP says nothing of the noise in the position, except that HDOP^2 = sum(slope_j^2 * (1 - B_jj)) is at most
    redundancy * SLOPEmax^2. The ceiling assumes that much noise, all along the error that the bias causes, so it is
    lower than the report's Table 4, which fits typical geometries. Sigma scales the ARP and the errors alike and
    cancels: the ceiling is a fraction of `hal_m`.
    """
    degrees = whole("redundancy", redundancy, 1, MAX_REDUNDANCY)
    positive("sigma_m", sigma_m)
    probability("p_false_alarm", p_false_alarm)
    if probability("p_missed_detection", p_missed_detection) > MAX_P_MISSED_DETECTION:
        raise InputError(
            f"p_missed_detection must be at most {MAX_P_MISSED_DETECTION:g} for a derived ARP ceiling",
            kind="out-of-range",
        )
    fractions = [_fraction(int(each), float(p_false_alarm), float(p_missed_detection)) for each in degrees.flat]
    return plain(positive("hal_m", hal_m) * np.reshape(fractions, degrees.shape))


@lru_cache(maxsize=4096)
def _fraction(redundancy: int, p_false_alarm: float, p_missed_detection: float) -> float:
    """ARP over the radius that is protected, both in units of SLOPEmax * sigma."""
    threshold = detection_threshold_m(redundancy, 1.0, p_false_alarm)
    bias = np.linspace(0, p_bias(redundancy, p_false_alarm, p_missed_detection), _BIAS_STEPS + 1)
    # Each step takes its most likely pass (at its start) with its largest error (at its end): a bound, not a sample.
    allowed = np.minimum(p_missed_detection / p_missed(redundancy, p_false_alarm, bias[:-1]), 1)
    error, noise = bias[1:], math.sqrt(redundancy)
    low, high = np.zeros(_BIAS_STEPS), error - noise * ndtri(allowed / 2)
    for _ in range(24):
        middle = (low + high) / 2
        exceeded = outside(middle, error, noise) > allowed
        low, high = np.where(exceeded, middle, low), np.where(exceeded, high, middle)
    # Without noise, every bias that is missed too often must itself be inside the radius.
    return threshold / max(high.max(), bias[-1])
