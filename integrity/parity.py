"""Slopes, ARP and the exact protected radius of one geometry (Brown et al. 1993, section 3.2).

A geometry is the matrix G, with east and north in its first two columns. Every row has the same sigma, so a
measurement with another sigma, such as an altimeter's, has its row scaled by the ratio of the two.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..inputs.arrays import Floats
from .checks import design_matrix, positive
from .numerics import least_squares, log, outside, q, rising_root
from .thresholds import detection_threshold_m, p_bias, p_missed, q_inverse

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
