"""Integrity under all single-fault hypotheses, and the predictive VPL (Pervan, Pullen and Christie 1998)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_ndtr, logsumexp

from ..inputs import InputError, choose
from ..inputs.arrays import Floats
from .checks import design_matrix, numbers, one_each, positive, probability, require, whole
from .numerics import least_squares, log, outside, plain, rising_root
from .parity import q_inverse

# Beyond this many sigmas a normal tail underflows, so a term of the risk is constant there.
_REACH = 40

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Hypotheses:
    """One unknown, estimated without a fault (index 0) and with each measurement left out in turn.

    A hypothesis under which the unknown cannot be estimated has an infinite sigma, and all its prior is risk.
    """

    estimates_m: Floats
    sigmas_m: Floats
    priors: Floats

    def table(self, names: Sequence[str]) -> "pd.DataFrame":
        """One row for each hypothesis, with the name of the measurement that it leaves out."""
        import pandas as pd

        columns = {"estimate_m": self.estimates_m, "sigma_m": self.sigmas_m, "prior": self.priors}
        return pd.DataFrame({"left_out": ["none", *names], **columns})

    def estimates(self, val_m: float, required_risk: float) -> "pd.DataFrame":
        """The least-squares and the fault-tolerant estimate, each with its risk and its level."""
        import pandas as pd

        rows = []
        for name, tolerant in (("least squares", False), ("fault tolerant", True)):
            at_m = fault_tolerant_estimate_m(self, val_m) if tolerant else self.estimates_m[0]
            risk, vpl_m = integrity_risk(self, val_m, at_m), statistical_vpl_m(self, required_risk, tolerant)
            rows.append((name, at_m, risk, risk > required_risk, vpl_m))
        return pd.DataFrame(rows, columns=["estimator", "estimate_m", "risk", "alarm", "vpl_m"])


def fault_hypotheses(
    measurements_m: ArrayLike, matrix: ArrayLike, covariance_m2: ArrayLike, p_fault: ArrayLike = 1e-5, unknown: int = 2
) -> Hypotheses:
    """The hypotheses of the linear model z = C x + v (eq. 1), for the element `unknown` of x.

    `covariance_m2` is that of v: a matrix, its diagonal, or one variance. `p_fault` is one prior, or one for each
    measurement. Two faults at once are taken to be negligible.
    """
    design = design_matrix("matrix", matrix, 1)
    count = len(design)
    measured = numbers("measurements_m", measurements_m)
    if measured.shape != (count,):
        raise InputError(
            f"measurements_m must have {count} numbers: one for each row of the matrix", kind="wrong-shape"
        )
    covariance = _covariance(covariance_m2, count)
    column = int(whole("unknown", unknown, 0, design.shape[1] - 1))
    priors = one_each("p_fault", probability("p_fault", p_fault), count)
    if priors.sum() >= 1:
        raise InputError(
            f"the fault priors add up to {priors.sum():g}, which leaves nothing for no fault", kind="out-of-range"
        )

    estimates, sigmas = np.zeros(count + 1), np.full(count + 1, np.inf)
    for index, kept in enumerate(~np.eye(count + 1, count, k=-1, dtype=bool)):
        if not kept.any():
            continue
        root = np.linalg.cholesky(covariance[np.ix_(kept, kept)])
        whitened = np.linalg.solve(root, design[kept])
        # Unknowns may differ in units by many orders, which must not look like a lost rank.
        lengths = np.linalg.norm(whitened, axis=0)
        solution, determined, _ = least_squares(whitened / np.where(lengths > 0, lengths, 1))
        if determined[column]:
            gains = solution[column] / lengths[column]
            estimates[index], sigmas[index] = gains @ np.linalg.solve(root, measured[kept]), np.linalg.norm(gains)
    if math.isinf(sigmas[0]):
        raise InputError("the measurements do not determine the unknown, even with none left out", kind="weak-geometry")
    estimates[np.isinf(sigmas)] = estimates[0]
    return Hypotheses(estimates, sigmas, np.concatenate([[1 - priors.sum()], priors]))


def receiver_hypotheses(
    positions_m: ArrayLike, sigma_ground_m: float, sigma_air_m: float, p_fault: ArrayLike = 1e-5
) -> Hypotheses:
    """The hypotheses for the vertical positions that each reference receiver's corrections give alone (eq. 13).

    The sigmas are of one receiver's part of the vertical error, and of the part that all share.
    """
    positions = numbers("positions_m", positions_m)
    if positions.ndim != 1 or len(positions) < 2:
        raise InputError("positions_m must have one number for each of at least two receivers", kind="wrong-shape")
    air = numbers("sigma_air_m", sigma_air_m)
    require("sigma_air_m", air, air >= 0, "at least 0")
    ones = design_matrix("positions_m", np.ones((len(positions), 1)), 1)
    covariance = positive("sigma_ground_m", sigma_ground_m) ** 2 * np.eye(len(positions)) + air**2
    return fault_hypotheses(positions, ones, covariance, p_fault, unknown=0)


def integrity_risk(hypotheses: Hypotheses, val_m: float, estimate_m: float | None = None) -> float:
    """The probability that the truth is more than `val_m` from the estimate (eq. 9); by default the fault-free one."""
    at_m = hypotheses.estimates_m[0] if estimate_m is None else numbers("estimate_m", estimate_m)
    return float(np.exp(_log_risk(hypotheses, float(positive("val_m", val_m)), np.asarray(at_m))))


def fault_tolerant_estimate_m(hypotheses: Hypotheses, val_m: float) -> float:
    """The estimate with the least integrity risk: the best of all the minima that solve equation 10."""
    positive("val_m", val_m)
    solved = np.isfinite(hypotheses.sigmas_m)
    means, sigmas, priors = hypotheses.estimates_m[solved], hypotheses.sigmas_m[solved], hypotheses.priors[solved]

    def log_density(at_m: Floats) -> Floats:
        return np.asarray(logsumexp(np.log(priors / sigmas) - ((at_m[..., None] - means) / sigmas) ** 2 / 2, axis=-1))

    def slope(at_m: Floats) -> Floats:
        return log_density(at_m - val_m) - log_density(at_m + val_m)

    # Each term rises away from its own mean, so the minimum lies among the means. A term bends only near an alert
    # limit's distance from its mean, so the search is fine there, and never finer than an even grid would be.
    low, high = means.min(), means.max()
    steps = np.linspace(-_REACH, _REACH, 8 * _REACH + 1)[:, None] * sigmas
    grid = np.clip(np.concatenate([means, (means - val_m + steps).ravel(), (means + val_m + steps).ravel()]), low, high)
    if (even := 8 * (high - low) / sigmas.min() + 2) < len(grid):
        grid = np.linspace(low, high, int(even))
    grid = np.unique(grid)
    slopes = slope(grid)
    turns = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] >= 0))
    minima = rising_root(slope, grid[turns], grid[turns + 1], tolerance=1e-9 * sigmas.min()) if len(turns) else []
    candidates = np.concatenate([[means[0], low, high], minima])
    return float(candidates[_log_risk(hypotheses, val_m, candidates).argmin()])


def statistical_vpl_m(hypotheses: Hypotheses, integrity_risk: float = 1e-9, fault_tolerant: bool = False) -> float:
    """The least alert limit at which the risk meets the requirement; infinite if none does.

    With `fault_tolerant`, the level holds about `fault_tolerant_estimate_m(hypotheses, level)`.
    """
    from scipy.optimize import brentq

    solved = np.isfinite(hypotheses.sigmas_m)
    spare = float(probability("integrity_risk", integrity_risk)) - hypotheses.priors[~solved].sum()
    if spare <= 0:
        return math.inf
    fault_free_m = hypotheses.estimates_m[0]

    def excess(val_m: float) -> float:
        at_m = fault_tolerant_estimate_m(hypotheses, val_m) if fault_tolerant and val_m > 0 else fault_free_m
        return float(_log_risk(hypotheses, val_m, np.asarray(at_m))) - math.log(integrity_risk)

    high_m = (np.abs(hypotheses.estimates_m - fault_free_m) + q_inverse(spare / 4) * hypotheses.sigmas_m)[solved].max()
    return float(brentq(excess, 0, high_m, xtol=1e-10 * hypotheses.sigmas_m[0], maxiter=500))  # pyright: ignore[reportArgumentType]


def _log_risk(hypotheses: Hypotheses, val_m: float, at_m: Floats) -> Floats:
    offsets_m, sigmas_m = hypotheses.estimates_m - at_m[..., None], hypotheses.sigmas_m
    tails = np.logaddexp(log_ndtr((offsets_m - val_m) / sigmas_m), log_ndtr((-offsets_m - val_m) / sigmas_m))
    return np.asarray(logsumexp(np.log(hypotheses.priors) + tails, axis=-1))


def _covariance(covariance_m2: ArrayLike, count: int) -> Floats:
    covariance = numbers("covariance_m2", covariance_m2)
    if covariance.ndim < 2:
        return np.diag(one_each("covariance_m2", positive("covariance_m2", covariance), count))
    if covariance.shape != (count, count) or np.abs(covariance - covariance.T).max() > 1e-9 * np.abs(covariance).max():
        raise InputError(f"covariance_m2 must be a symmetric matrix of {count} rows and columns", kind="wrong-shape")
    try:
        np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        raise InputError("covariance_m2 must be positive definite", kind="out-of-range") from None
    return covariance


# The predictive VPL and the detection boundaries of three reference receivers (Pervan, Pullen, Christie 1998).
#
# Lengths are in units of the fault-free vertical sigma. The three discriminators sum to zero (eq. 21), so they are
# the projections of one isotropic normal vector on three axes 120 degrees apart. The monitor alarms beyond a radius
# that depends on the angle, and the false-alarm probability is the mean over the angle of exp(-radius^2 / 2).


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
