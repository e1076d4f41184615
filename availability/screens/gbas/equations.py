"""The equations of the GBAS and LAAS screens, in plain NumPy.

The screens reach the same numbers through `kernels.py`, and tests hold those kernels to this page. The ranging sigmas
that go in are in `error_models/differential.py`.

Each function takes one geometry or a batch. G is [..., satellite, unknown], with east, north and up in its first three
columns and then one column for each receiver clock. Values for each satellite are [..., satellite].

Sources:
    The precision approach levels are those of RTCA DO-253 and ICAO Annex 10, Volume I. We have not checked them
    against either document, so they carry no equation numbers. The alert limits are Annex 10's Tables B-68 and B-69.

    Pervan, Pullen and Christie 1998 give the predictive VPL, and Braff 2001 the terminal-area HPL.
"""

import math

import numpy as np

from ....inputs.arrays import Floats
from ....integrity.hypotheses import KFactors, Method, predictive_vpl_ratio
from ....integrity.parity import q_inverse

DECISION_HEIGHT_FT, DECISION_DISTANCE_M = 200.0, 873.0
"""Where a CAT I approach ends: the height above the runway's threshold, and the distance from it on a 3° path."""


# Precision approach: the screen gbas.


def projection(g: Floats, variance_m2: Floats) -> Floats:
    """S = (G'WG)^-1 G'W, with W the inverse variances. Its rows are east, north and up: [..., 3, satellite]."""
    weighted = np.swapaxes(g / variance_m2[..., None], -1, -2)
    return np.asarray(np.linalg.solve(weighted @ g, weighted), float)[..., :3, :]


def vertical_projection(s: Floats, heading_deg: float, glide_path_deg: float) -> Floats:
    """s_vert = s_up + s_along tan(glide path). On a slope, an error along the track is an error in height too."""
    heading = math.radians(heading_deg)
    along = s[..., 0, :] * math.sin(heading) + s[..., 1, :] * math.cos(heading)
    return s[..., 2, :] + along * math.tan(math.radians(glide_path_deg))


def lateral_projection(s: Floats, heading_deg: float) -> Floats:
    """s_lat, the projection across the runway."""
    heading = math.radians(heading_deg)
    return s[..., 0, :] * math.cos(heading) - s[..., 1, :] * math.sin(heading)


def axis_sigma_m(s_axis: Floats, variance_m2: Floats) -> Floats:
    """The sigma of the position along one axis, sqrt(sum of s^2 sigma^2)."""
    return np.sqrt((s_axis**2 * variance_m2).sum(axis=-1))


def k_ffmd(integrity_risk: float, receivers: int) -> float:
    """The fault-free multiplier. H0 and each receiver's H1 share the risk equally, and H0 has two tails."""
    return q_inverse(integrity_risk / (receivers + 1) / 2)


def k_md_cat1(integrity_risk: float, receivers: int, p_any_fault: float) -> float:
    """The missed-detection multiplier of CAT I, which counts one tail and shares one prior among the receivers."""
    return abs(q_inverse(min(integrity_risk / (receivers + 1) / (p_any_fault / receivers), 0.5)))


def k_md_cat3(integrity_risk: float, receivers: int, p_each_fault: float) -> float:
    """The missed-detection multiplier of CAT III, which counts two tails (Pervan et al. 1998, eq. 27)."""
    return abs(q_inverse(min(integrity_risk / (receivers + 1) / (2 * p_each_fault), 0.5)))


def k_ffd(p_false_alarm: float, receivers: int) -> float:
    """The multiplier that a fault-free B-value term rarely passes (k_fa of Pervan et al. 1998, eq. 31)."""
    return q_inverse(p_false_alarm / (2 * receivers))


def h0_level_m(k_fault_free: float, sigma_m: Floats) -> Floats:
    """The protection level with no fault, H0 (as in Braff 2001, eq. 1)."""
    return k_fault_free * sigma_m


def b_value_variance_m2(ground_variance_m2: Floats, receivers: int) -> Floats:
    """The variance of a fault-free B-value (Pervan et al. 1998, eq. 30).

    A B-value is the change in a correction when one reference receiver is left out of the average.
    """
    return ground_variance_m2 / (receivers - 1)


def h1_variance_m2(variance_m2: Floats, ground_variance_m2: Floats, receivers: int) -> Floats:
    """The variance with one receiver left out, in which the ground's part is M / (M - 1) times as large.

    For three receivers this is the step from eq. 17 to eq. 19 of Pervan et al. 1998.
    """
    return variance_m2 + b_value_variance_m2(ground_variance_m2, receivers)


def b_value_term_m(s_axis: Floats, b_values_m: Floats) -> Floats:
    """The largest |sum of s B| of the receivers (Pervan et al. 1998, eq. 29). B is [..., satellite, receiver]."""
    return np.abs((s_axis[..., None] * b_values_m).sum(axis=-2)).max(axis=-1)


def h1_level_m(b_term_m: Floats, k_missed_detection: float, sigma_h1_m: Floats) -> Floats:
    """The protection level with one faulty reference receiver, H1 (Pervan et al. 1998, eq. 28; Braff 2001, eq. 2)."""
    return b_term_m + k_missed_detection * sigma_h1_m


def ephemeris_level_m(s_axis: Floats, sigma_m: Floats, distance_m: float, p: float, k_md_ephemeris: float) -> Floats:
    """The protection level with an undetected error in one satellite's orbit, which grows with the distance."""
    return np.abs(s_axis).max(axis=-1) * distance_m * p + k_md_ephemeris * sigma_m


def predicted_h1_level_m(
    s_axis: Floats, variance_m2: Floats, ground_variance_m2: Floats, receivers: int, k: KFactors
) -> Floats:
    """H1 before any B-value is known, with K_ffd sigmas of the B-value term (Pervan et al. 1998, eq. 31)."""
    b_term_m = k.false_alarm * axis_sigma_m(s_axis, b_value_variance_m2(ground_variance_m2, receivers))
    sigma_h1_m = axis_sigma_m(s_axis, h1_variance_m2(variance_m2, ground_variance_m2, receivers))
    return h1_level_m(b_term_m, k.missed_detection, sigma_h1_m)


def vertical_alert_limit_m(fasval_m: float, height_ft: float) -> float:
    """CAT I's VAL at a height above the threshold (Annex 10). FASVAL is the limit at the decision height."""
    if height_ft <= DECISION_HEIGHT_FT:
        return fasval_m
    return fasval_m + (0.02925 * height_ft - 5.85 if height_ft <= 1340 else 33.35)


def lateral_alert_limit_m(faslal_m: float, distance_m: float) -> float:
    """CAT I's LAL at a distance from the threshold (Annex 10). FASLAL is the limit at the decision height."""
    if distance_m <= DECISION_DISTANCE_M:
        return faslal_m
    return faslal_m + (0.0044 * distance_m - 3.85 if distance_m <= 7500 else 29.15)


# The predictive VPLs of Pervan et al. 1998: the screens laas-rtca, laas-mh and laas-fte.


def vpl_ratio(spread: Floats, method: Method, p_fault: float, integrity_risk: float, p_false_alarm: float) -> Floats:
    """VPLp / sigma_v0, where `spread` is the B-value term's sigma over sigma_v0 (eq. 30).

    The method "rtca" is eqs. 31 and 32. "mh" sums the risk over the hypotheses (eq. 9), and "fte" does so about the
    position with the least risk (eq. 10). Those two need an integral, which is in `integrity/hypotheses.py`.
    """
    sigma_ratio = np.sqrt(1 + np.square(spread))
    return np.asarray(predictive_vpl_ratio(sigma_ratio, method, p_fault, integrity_risk, p_false_alarm))


def predictive_vpl_m(
    s_up: Floats, variance_m2: Floats, ground_variance_m2: Floats, method: Method, *probabilities: float
) -> Floats:
    """VPLp for three reference receivers (eqs. 17, 30 and 32). The probabilities are those of `vpl_ratio`.

    `ground_variance_m2` is only the part that is independent among the receivers (eq. 15).
    """
    sigma_v0_m = axis_sigma_m(s_up, variance_m2)
    spread = axis_sigma_m(s_up, b_value_variance_m2(ground_variance_m2, 3)) / sigma_v0_m
    return sigma_v0_m * vpl_ratio(spread, method, *probabilities)


# The terminal area of Braff 2001: the screen laas-terminal. Its levels are `h0_level_m` and `h1_level_m` on this sigma.


def major_axis_m(s: Floats, variance_m2: Floats) -> Floats:
    """The semi-major axis of the horizontal error ellipse. We take it for the functions h0 and h1 of eqs. 1 and 2."""
    east_m2, north_m2 = axis_sigma_m(s[..., 0, :], variance_m2) ** 2, axis_sigma_m(s[..., 1, :], variance_m2) ** 2
    both_m2 = (s[..., 0, :] * s[..., 1, :] * variance_m2).sum(axis=-1)
    return np.sqrt((east_m2 + north_m2) / 2 + np.hypot((east_m2 - north_m2) / 2, both_m2))
