"""Integrity risk from measurements under all single-fault hypotheses (Pervan, Pullen, Christie 1998)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, logsumexp

from ..inputs import InputError
from ..inputs.arrays import Floats
from .checks import design_matrix, numbers, one_each, positive, probability, require, whole
from .numerics import least_squares, rising_root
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
