"""Slopes, ARP and the exact protected radius of one geometry (Brown et al. 1993, section 3.2).

A geometry is the matrix G, with east and north in its first two columns. Every row has the same sigma, so a
measurement with another sigma, such as an altimeter's, has its row scaled by the ratio of the two.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chndtr

from ..inputs.arrays import Floats
from .checks import design_matrix, positive
from .numerics import least_squares, log, outside, q, rising_root
from .thresholds import detection_threshold_m, p_bias, q_inverse

P_FALSE_ALARM = 1 / 15_000
NPA_HAL_M = 555.6

_NO_REDUNDANCY = 1e-10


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


def solve_sets(geometry: Floats, members: NDArray[np.bool_]) -> Solutions:
    masked = members[:, :, None] * geometry
    solution, determined, rank = least_squares(masked)
    residual = members[:, :, None] * np.eye(len(geometry)) - masked @ solution
    redundancy = members.sum(axis=1) - rank
    gain = np.hypot(solution[:, 0], solution[:, 1])
    diagonal = np.diagonal(residual, axis1=1, axis2=2)
    unseen = np.where(gain > 1e-7, np.inf, 0.0)
    slopes = np.where(diagonal > _NO_REDUNDANCY, gain / np.sqrt(np.maximum(diagonal, _NO_REDUNDANCY)), unseen)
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
    passes = chndtr(detection_threshold_m(redundancy, 1.0, p_false_alarm) ** 2, redundancy, bias**2)

    # Axes along and across the error that each measurement's bias causes.
    angle = np.arctan2(gains[1], gains[0])
    along = np.stack([np.cos(angle), np.sin(angle)], axis=1) @ gains
    across = np.stack([-np.sin(angle), np.cos(angle)], axis=1) @ gains
    sigma_across = np.linalg.norm(across, axis=1)[:, None, None]
    regression = (along * across).sum(axis=1)[:, None, None] / sigma_across**2
    sigma_along = np.sqrt(np.linalg.det(gains @ gains.T)) / sigma_across
    nodes, weights = np.polynomial.legendre.leggauss(64)

    def margin(radius: Floats) -> Floats:
        # Integrating over the angle on the circle removes the square root's kink at its edge.
        widest = np.arcsin(np.minimum(1, 12 * sigma_across / radius))
        offset, chord = radius * np.sin(widest * nodes), radius * np.cos(widest * nodes)
        density = np.exp(-((offset / sigma_across) ** 2) / 2) / (sigma_across * math.sqrt(2 * math.pi))
        beyond = outside(chord, slopes[:, None, None] * bias[:, None] + regression * offset, sigma_along)
        exceeds = (widest * weights * chord * density * beyond).sum(axis=2) + 2 * q(radius / sigma_across[..., 0])
        return np.full_like(radius, math.log(p_missed_detection) - log((passes * exceeds).max()))

    high = slopes.max() * largest_bias + np.linalg.norm(gains) * q_inverse(p_missed_detection / 4)
    return sigma_m * float(rising_root(margin, high / 100, high, tolerance=high * 1e-6))
