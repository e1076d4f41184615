"""The residual test of one geometry: thresholds, slopes, ARP and the protected radius (Brown et al. 1993, 3.2).

A geometry is the matrix G, with east and north in its first two columns. Every row has the same sigma, so a
measurement with another sigma, such as an altimeter's, has its row scaled by the ratio of the two.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtri, chndtr, ndtri

from ..inputs import InputError
from ..inputs.arrays import Floats
from .checks import design_matrix, positive, probability, whole
from .numerics import least_squares, log, outside, plain, q, rising_root

# Thresholds of the residual test, and the ARP ceilings that follow from them (Brown et al. 1993, section 3.2).
#
# Each function takes numbers or arrays, and answers in kind.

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


# Slopes, ARP and the exact protected radius of one geometry (Brown et al. 1993, section 3.2).


P_FALSE_ALARM = 1 / 15_000
NPA_HAL_M = 555.6

_NO_REDUNDANCY = 1e-10
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


@dataclass(frozen=True)
class Solutions:
    """Least squares on several sets of one geometry's measurements. Each array's first axis is the set."""

    members: NDArray[np.bool_]
    horizontal: Floats
    """The first two rows of A (eq. 6)."""
    residual: Floats
    """I - B (eq. 8), with zeros for the measurements that are left out."""
    redundancy: NDArray[np.intp]
    slopes: Floats
    """Equation 13; infinite where a fault moves the position unseen, and throughout a set that cannot be tested."""

    @property
    def normalised_residual(self) -> Floats:
        """Maps measurements to the projections of the parity vector on their characteristic lines."""
        diagonal = np.diagonal(self.residual, axis1=1, axis2=2)
        return self.residual / np.sqrt(np.where(diagonal > _NO_REDUNDANCY, diagonal, np.inf))[..., None]

    def thresholds_m(self, sigma_m: float, p_false_alarm: float) -> Floats:
        return detection_threshold_m(np.maximum(self.redundancy, 1), sigma_m, p_false_alarm)

    def arp_m(self, sigma_m: float, p_false_alarm: float) -> Floats:
        return self.slopes.max(axis=1) * self.thresholds_m(sigma_m, p_false_alarm)


def slopes_of(horizontal: Floats, residual: Floats) -> Floats:
    """Each measurement's horizontal error over its test statistic, for a unit bias (eqs. 10b to 13).

    A bias that leaves no residual has an infinite slope, unless it moves nothing but a clock.

    Args:
        horizontal: [..., 2, measurement]: the first two rows of A.
        residual: [..., measurement, measurement]: I - B.
    """
    error = np.hypot(horizontal[..., 0, :], horizontal[..., 1, :])
    diagonal = np.diagonal(residual, axis1=-2, axis2=-1)
    unseen = np.where(error > 1e-7, np.inf, 0.0)
    return np.where(diagonal > _NO_REDUNDANCY, error / np.sqrt(np.maximum(diagonal, _NO_REDUNDANCY)), unseen)


def solve_sets(geometry: Floats, members: NDArray[np.bool_]) -> Solutions:
    masked = members[:, :, None] * geometry
    solution, determined, rank = least_squares(masked)
    residual = members[:, :, None] * np.eye(len(geometry)) - masked @ solution
    redundancy = members.sum(axis=1) - rank
    slopes = slopes_of(solution[:, :2], residual)
    slopes[(redundancy < 1) | ~determined[:, :2].all(axis=1)] = np.inf
    return Solutions(members, np.ascontiguousarray(solution[:, :2]), residual, redundancy, slopes)


def solve_all_and_subsets(geometry: ArrayLike) -> Solutions:
    """Set 0 has every measurement, and set k + 1 leaves out measurement k."""
    matrix = design_matrix("geometry", geometry, 2)
    return solve_sets(matrix, ~np.eye(len(matrix) + 1, len(matrix), k=-1, dtype=bool))


def arp_m(geometry: ArrayLike, sigma_m: float = 33.0, p_false_alarm: float = P_FALSE_ALARM) -> tuple[float, float]:
    """The ARP of all measurements (eq. 14), and the largest ARP with one left out."""
    arp = solve_all_and_subsets(geometry).arp_m(sigma_m, p_false_alarm)
    return float(arp[0]), float(arp[1:].max())


def protected_radius_m(
    geometry: ArrayLike, sigma_m: float = 33.0, p_false_alarm: float = P_FALSE_ALARM, p_missed_detection: float = 1e-3
) -> float:
    """The radius that the worst bias on the worst measurement exceeds, undetected, with `p_missed_detection`.

    This uses the geometry's own position noise, so its own ARP ceiling is ARP * HAL / this radius.
    """
    matrix = design_matrix("geometry", geometry, 2)
    positive("sigma_m", sigma_m)
    full = solve_sets(matrix, np.ones((1, len(matrix)), dtype=bool))
    redundancy, slopes, gains = max(int(full.redundancy[0]), 1), full.slopes[0], full.horizontal[0]
    largest_bias = p_bias(redundancy, p_false_alarm, p_missed_detection)
    if np.isinf(slopes).any():
        return math.inf
    bias = np.linspace(0, largest_bias, 120)

    # Axes along and across the error that each measurement's bias causes.
    angle = np.arctan2(gains[1], gains[0])
    along = np.stack([np.cos(angle), np.sin(angle)], axis=1) @ gains
    across = np.stack([-np.sin(angle), np.cos(angle)], axis=1) @ gains
    sigma_across = np.linalg.norm(across, axis=1)[:, None]
    faults = _Faults(
        *np.broadcast_arrays(
            p_missed(redundancy, p_false_alarm, bias),
            slopes[:, None] * bias,
            np.sqrt(np.linalg.det(gains @ gains.T)) / sigma_across,
            sigma_across,
            (along * across).sum(axis=1)[:, None] / sigma_across**2,
        )
    )
    high = slopes.max() * largest_bias + np.linalg.norm(gains) * q_inverse(p_missed_detection / 4)

    def margin(radius: Floats) -> Floats:
        return np.full_like(radius, math.log(p_missed_detection) - log(faults.risk(radius).max()))

    return sigma_m * float(rising_root(margin, high / 100, high, tolerance=high * 1e-6))


def ceiling_of_geometry(
    geometry: ArrayLike, hal_m: float, sigma_m: float, p_false_alarm: float, p_missed_detection: float
) -> dict[str, float]:
    """A geometry's ARPs and protected radius, and the ARP ceiling that would be exact for it."""
    full_m, subset_m = arp_m(geometry, sigma_m, p_false_alarm)
    radius_m = protected_radius_m(geometry, sigma_m, p_false_alarm, p_missed_detection)
    own_m = hal_m * full_m / radius_m if math.isfinite(radius_m) else 0.0
    return {"arp_m": full_m, "subset_arp_m": subset_m, "protected_radius_m": radius_m, "own_ceiling_m": own_m}


class _Faults(NamedTuple):
    """Biases on single measurements, and the position's error under each, in ranging sigmas."""

    p_unseen: Floats
    shift: Floats
    sigma_along: Floats
    """Along the shift, when the error across it is known."""
    sigma_across: Floats
    regression: Floats
    """The mean error along the shift for each unit across it."""

    def risk(self, radius: float | Floats) -> Floats:
        """The probability that each fault is not seen, and takes the position beyond a radius."""
        _, shift, sigma_along, sigma_across, regression = (each[..., None] for each in self)
        # Integrating over the angle on the circle removes the square root's kink at its edge.
        widest = np.arcsin(np.minimum(1, 12 * sigma_across / radius))
        offset, chord = radius * np.sin(widest * _NODES), radius * np.cos(widest * _NODES)
        density = np.exp(-((offset / sigma_across) ** 2) / 2) / (sigma_across * math.sqrt(2 * math.pi))
        beyond = outside(chord, shift + regression * offset, sigma_along)
        exceeds = (widest * _WEIGHTS * chord * density * beyond).sum(axis=-1) + 2 * q(radius / self.sigma_across)
        return self.p_unseen * exceeds
