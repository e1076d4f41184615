"""The predictive VPL and the detection boundaries of three reference receivers (Pervan, Pullen, Christie 1998).

Lengths are in units of the fault-free vertical sigma. The three discriminators sum to zero (eq. 21), so they are
the projections of one isotropic normal vector on three axes 120 degrees apart. The monitor alarms beyond a radius
that depends on the angle, and the false-alarm probability is the mean over the angle of exp(-radius^2 / 2).
"""

import math
from dataclasses import dataclass
from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..inputs import InputError, choose
from ..inputs.arrays import Floats
from .checks import numbers, positive, probability, require, whole
from .numerics import log, outside, plain, rising_root
from .parity import q_inverse

Method = Literal["rtca", "mh", "fte"]
METHODS: tuple[Method, ...] = ("rtca", "mh", "fte")
MAX_SIGMA_RATIO = math.sqrt(1.5)

# The boundary has twelve-fold symmetry and the integrand is periodic, so the midpoint rule converges very fast.
_ANGLES_RAD = (np.arange(10) + 0.5) * math.pi / 60
_FARTHEST = 40.0


@dataclass(frozen=True)
class KFactors:
    """The multipliers of the RTCA algorithm (eqs. 28 and 31)."""

    fault_free: float
    missed_detection: float
    false_alarm: float


def rtca_k_factors(p_fault: float = 1e-5, integrity_risk: float = 1e-9, p_false_alarm: float = 1e-7) -> KFactors:
    """The risk is shared equally by four hypotheses, the false alarms by three discriminators, each by two tails."""
    _check_probabilities(p_fault, integrity_risk)
    probability("p_false_alarm", p_false_alarm)
    return KFactors(
        fault_free=q_inverse(integrity_risk / 8),
        missed_detection=abs(q_inverse(min(integrity_risk / (8 * p_fault), 0.5))),
        false_alarm=q_inverse(p_false_alarm / 6),
    )


@overload
def predictive_vpl_ratio(
    sigma_ratio: float, method: Method, p_fault: float = ..., integrity_risk: float = ..., p_false_alarm: float = ...
) -> float: ...
@overload
def predictive_vpl_ratio(
    sigma_ratio: NDArray | list,
    method: Method,
    p_fault: float = ...,
    integrity_risk: float = ...,
    p_false_alarm: float = ...,
) -> Floats: ...
def predictive_vpl_ratio(
    sigma_ratio: ArrayLike,
    method: Method,
    p_fault: float = 1e-5,
    integrity_risk: float = 1e-9,
    p_false_alarm: float = 1e-7,
) -> float | Floats:
    """VPLp / sigma_v0: the least alert limit at which the monitor alarms no more often than `p_false_alarm`.

    `sigma_ratio` is sigma_v1 / sigma_v0, from 1 to sqrt(1.5). `method` is "rtca" (eq. 32), "mh" (multiple
    hypotheses about the least-squares position) or "fte" (about the fault-tolerant estimate).
    `p_fault` is the prior of each receiver.
    """
    ratio = _checked_ratio(sigma_ratio)
    name = choose("method", method, METHODS)
    k = rtca_k_factors(p_fault, integrity_risk, p_false_alarm)
    spread = np.sqrt(ratio**2 - 1)
    if name == "rtca":
        return plain(np.maximum(k.fault_free, k.false_alarm * spread + k.missed_detection * ratio))

    monitor = _Monitor(name == "fte", p_fault, integrity_risk)
    circle = math.sqrt(-2 * math.log(p_false_alarm))

    def alarm_margin(val: Floats, ratio: Floats) -> Floats:
        radius = rising_root(
            lambda radius, val, angle, ratio: monitor.excess(val, radius * np.sqrt(ratio**2 - 1), angle, ratio),
            0,
            math.sqrt(circle**2 + 40),
            val[..., None],
            _ANGLES_RAD,
            ratio[..., None],
            tolerance=1e-6,
        )
        return math.log(p_false_alarm) - log(np.exp(-(radius**2) / 2).mean(axis=-1))

    # The answer's boundary crosses the circle that holds 1 - p_false_alarm, so the VPLs on that circle bracket it.
    on_circle = rising_root(
        lambda val, *others: -monitor.excess(val, *others),
        0,
        (circle * spread + q_inverse(integrity_risk / 4) * ratio)[..., None],
        circle * spread[..., None],
        _ANGLES_RAD,
        ratio[..., None],
        tolerance=1e-8,
    )
    return plain(rising_root(alarm_margin, on_circle.min(axis=-1), on_circle.max(axis=-1), ratio, tolerance=1e-6))


def detection_boundary(
    sigma_ratio: float,
    val_ratio: float,
    method: Method = "mh",
    p_fault: float = 1e-5,
    integrity_risk: float = 1e-9,
    points: int = 181,
) -> Floats:
    """The closed curve [points, 2] of the first two discriminators, over sigma_v0, at which the monitor alarms.

    `val_ratio` is VAL / sigma_v0 (figures 3, 4 and 6).
    """
    ratio = _checked_ratio(sigma_ratio)
    positive("val_ratio", val_ratio)
    whole("points", points, 4, 100_000)
    name = choose("method", method, METHODS)
    k = rtca_k_factors(p_fault, integrity_risk)
    angle = np.linspace(0, 2 * math.pi, points)
    unit = _discriminators(np.ones(points), angle)
    if name == "rtca":
        room = val_ratio - k.missed_detection * ratio if val_ratio >= k.fault_free else 0.0
        length = room / np.abs(unit).max(axis=0)
    else:
        monitor = _Monitor(name == "fte", p_fault, integrity_risk)
        farthest = 2 * val_ratio + _FARTHEST
        length = rising_root(lambda *point: monitor.excess(val_ratio, *point), 0, farthest, angle, ratio)
        if np.any(length == farthest):
            raise InputError(
                "p_fault is so far below integrity_risk that the monitor has no closed boundary", kind="no-boundary"
            )
    if np.any(length <= 0):
        raise InputError(
            f"at a VAL of {val_ratio:g} sigma the monitor always alarms, so it has no boundary", kind="no-boundary"
        )
    return (length * unit[:2]).T


def noise_ellipse(sigma_ratio: float, p_outside: float = 1e-7, points: int = 181) -> Floats:
    """The ellipse [points, 2] that the fault-free discriminators leave with `p_outside` (eq. 23, figure 2)."""
    radius = np.sqrt(-2 * np.log(probability("p_outside", p_outside)) * (_checked_ratio(sigma_ratio) ** 2 - 1))
    return _discriminators(radius, np.linspace(0, 2 * math.pi, points))[:2].T


@dataclass(frozen=True)
class _Monitor:
    fault_tolerant: bool
    p_fault: float
    integrity_risk: float

    def excess(self, val: ArrayLike, length: Floats, angle_rad: Floats, ratio: Floats) -> Floats:
        """The logarithm of the risk (eq. 9) over its requirement."""
        offsets = _discriminators(length, angle_rad)
        risk = self._risk(0.0, val, ratio, offsets)
        if self.fault_tolerant:
            # The risk is convex in the shift wherever it is below p_fault / 2, so this root is the global minimum
            # there. Elsewhere a local one can only overstate the VPL.
            low, high = offsets.min(axis=0), offsets.max(axis=0)
            shift = rising_root(self._slope, low, high, val, ratio, *offsets, tolerance=1e-5)
            risk = np.minimum(risk, self._risk(shift, val, ratio, offsets))
        return log(risk) - math.log(self.integrity_risk)

    def _risk(self, shift: float | Floats, val: ArrayLike, ratio: Floats, offsets: Floats) -> Floats:
        faulted = outside(val, offsets - shift, ratio).sum(axis=0)
        return (1 - 3 * self.p_fault) * outside(val, shift, 1.0) + self.p_fault * faulted

    def _slope(self, shift: Floats, val: Floats, ratio: Floats, *offsets: Floats) -> Floats:
        """Equation 10 as the logarithm of a ratio, which is nearly straight."""

        def density(at: Floats) -> Floats:
            faulted = sum(np.exp(-(((at - offset) / ratio) ** 2) / 2) for offset in offsets)
            return (1 - 3 * self.p_fault) * np.exp(-(at**2) / 2) + self.p_fault / ratio * faulted

        return log(density(shift - val)) - log(density(shift + val))


def _discriminators(length: Floats, angle_rad: Floats) -> Floats:
    return np.stack([length * np.cos(angle_rad - 2 * math.pi * receiver / 3) for receiver in range(3)])


def _checked_ratio(sigma_ratio: ArrayLike) -> Floats:
    ratio = numbers("sigma_ratio", sigma_ratio)
    # A ratio of two computed sigmas can pass an end of the range by rounding.
    require("sigma_ratio", ratio, (ratio > 1 - 1e-9) & (ratio < MAX_SIGMA_RATIO + 1e-9), "from 1 to sqrt(1.5)")
    return np.clip(ratio, 1, MAX_SIGMA_RATIO)


def _check_probabilities(p_fault: float, integrity_risk: float) -> None:
    probability("integrity_risk", integrity_risk)
    if probability("p_fault", p_fault) >= 1 / 3:
        raise InputError(
            f"p_fault must be below 1/3, since three receivers have it, not {p_fault:g}", kind="out-of-range"
        )
