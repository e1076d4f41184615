"""The equations of the RAIM screens, in plain NumPy.

The screens reach the same numbers through `geometry/least_squares.py`, which inverts each geometry once. Here every
subset is solved afresh, and tests hold the screens to this page. Today's ranging sigmas are in
`error_models/standalone.py`, and the chi-square thresholds are in `integrity/parity.py`.

Each function takes one geometry, or a batch whose geometries have the same systems in the same rows. G is
[..., measurement, unknown], with east, north and up in its first three columns and then one column for each receiver
clock. It has been through `weighted`, so residuals are in sigmas, and a slope is in metres for each sigma.

Sources:
    Equation numbers are those of Brown, Chin, Kraemer, Nim and Van Dyke 1993, whose satellites share one sigma.
    Weighted RAIM applies the same slope to unequal sigmas. We have not checked it against RTCA DO-229.
"""

from collections.abc import Sequence

import numpy as np

from ....inputs.arrays import Flags, Floats
from ....integrity.parity import detection_threshold_m, p_bias, p_missed, q_inverse, slopes_of

# One set of measurements.


def weighted(g: Floats, sigma_m: Floats) -> Floats:
    """Each row over its measurement's sigma. The altimeter is a row like any other: (0, 0, 1), with no clock."""
    return g / sigma_m[..., None]


def redundancy(g: Floats) -> int:
    """Measurements less unknowns, which is the paper's n - 4. It is the chi-square test's degrees of freedom."""
    return g.shape[-2] - g.shape[-1]


def estimator(g: Floats) -> Floats:
    """A = (G'G)^-1 G', which turns range errors into errors of position and clock (eqs. 6 and 7)."""
    return np.asarray(np.linalg.pinv(g), float)


def hat_matrix(g: Floats) -> Floats:
    """B = G (G'G)^-1 G'. I - B turns range errors into residuals (eq. 8)."""
    return g @ estimator(g)


def slopes_m(g: Floats) -> Floats:
    """sqrt(A_1j^2 + A_2j^2) / sqrt(1 - B_jj): each measurement's horizontal error over its test statistic (eq. 13)."""
    return slopes_of(estimator(g)[..., :2, :], np.eye(g.shape[-2]) - hat_matrix(g))


def max_slope_m(g: Floats) -> Floats:
    """SLOPEmax, the slope of the fault that is hardest to detect. It is infinite if G gives no position to test."""
    return np.where(np.linalg.matrix_rank(g) == g.shape[-1], slopes_m(g).max(axis=-1), np.inf)


def subsets(g: Floats) -> list[Floats]:
    """G with each measurement left out in turn. A clock goes with its last satellite."""
    fewer = (np.delete(g, row, axis=-2) for row in range(g.shape[-2]))
    return [each[..., each.reshape(-1, g.shape[-1]).any(axis=0) | (np.arange(g.shape[-1]) < 3)] for each in fewer]


def _no_level(g: Floats) -> Floats:
    return np.full(g.shape[:-2], np.inf)


# Brown et al. 1993: the screens arp-fd, arp-fdi and fde.


def arp_m(g: Floats, p_false_alarm: float) -> Floats:
    """The approximate radial error protected: SLOPEmax times the detection threshold of eq. 5c (eq. 14)."""
    if redundancy(g) < 1:
        return _no_level(g)
    return max_slope_m(g) * detection_threshold_m(redundancy(g), 1.0, p_false_alarm)


def can_detect(g: Floats, p_false_alarm: float, ceilings_m: Sequence[float]) -> Flags:
    """ARP <= ceiling(n) (condition 16). The ceilings are for n = 5, 6, ..., and the last holds for any more."""
    return arp_m(g, p_false_alarm) <= ceilings_m[min(max(redundancy(g), 1), len(ceilings_m)) - 1]


def can_isolate(g: Floats, p_false_alarm: float, ceilings_m: Sequence[float]) -> Flags:
    """Every subset's ARP <= ceiling(n - 1) (condition 17). `arp-fdi` asks for condition 16 as well."""
    return np.all([can_detect(each, p_false_alarm, ceilings_m) for each in subsets(g)], axis=0)


def protection_radius_m(g: Floats, p_false_alarm: float, p_missed_detection: float, normal: bool = False) -> Floats:
    """SLOPEmax (threshold + Q^-1(Pmd)). The paper gives values in its section 7.2 but no formula, so this is inferred.

    The threshold is that of eq. 5c, or if `normal`, that of a two-sided normal test on each measurement.
    """
    if redundancy(g) < 1:
        return _no_level(g)
    chi_square = detection_threshold_m(redundancy(g), 1.0, p_false_alarm)
    threshold = q_inverse(p_false_alarm / (2 * g.shape[-2])) if normal else chi_square
    return max_slope_m(g) * (threshold + q_inverse(p_missed_detection))


def fde_radius_m(g: Floats, p_false_alarm: float, p_missed_detection: float, normal: bool = False) -> Floats:
    """The largest protection radius of the subsets, since any measurement may be the one that is excluded."""
    return np.max([protection_radius_m(each, p_false_alarm, p_missed_detection, normal) for each in subsets(g)], axis=0)


# Weighted RAIM: the screens raim-fd and raim-fde.


def major_axis_m(g: Floats) -> Floats:
    """The semi-major axis of the horizontal error ellipse, with no fault."""
    return np.linalg.norm(estimator(g)[..., :2, :], ord=2, axis=(-2, -1))


def textbook_hpl_m(g: Floats, p_false_alarm: float, p_missed_detection: float) -> Floats:
    """SLOPEmax p_bias, where p_bias^2 is the non-centrality that the chi-square test misses with Pmd.

    This is the level of `noise_term = false`. A smaller bias is missed more often, and noise can carry its error past
    this level, so it does not keep the risk within Pmd.
    """
    if redundancy(g) < 1:
        return _no_level(g)
    return max_slope_m(g) * p_bias(redundancy(g), p_false_alarm, p_missed_detection)


def noise_radius_m(major_m: float | Floats, p: float | Floats) -> Floats:
    """sqrt(-2 ln p) d_major: a radius that the fault-free horizontal error passes with a probability of at most p.

    `noise_term = true` adds that of Pmd to the textbook level.
    """
    return np.sqrt(-2 * np.log(p)) * major_m


def biased_radius_m(bias_m: Floats, major_m: float | Floats, p: Floats) -> Floats:
    """A radius that a horizontal bias of at most `bias_m`, with the noise on top, passes no more often than p.

    It is the smaller of two bounds. The first is the bias plus the noise's own radius.

    The second is tighter unless the bias is small. Let d be the bias and R the radius, in major axes. The error is
    within R if the noise is in the lens where two circles of that radius, about d and -d, overlap. A lens is convex and
    symmetric, so round noise with a sigma of 1 leaves it the most often (Anderson's inequality), and does so with at
    most twice the tail of a Rice distribution. Since I0(x) <= 1.18 exp(x) / sqrt(2 pi x), that tail is at most
    1.18 sqrt((R + 0.8) / d) Q(R - d). Under the root, the first bound can stand for R.
    """
    circle_m = bias_m + noise_radius_m(major_m, p)
    tails = 2 * 1.18 * np.sqrt((circle_m + 0.8 * major_m) / np.maximum(bias_m, 1e-9))
    return np.minimum(circle_m, bias_m + major_m * q_inverse(p / tails))


def worst_bias_hpl_m(g: Floats, major_m: Floats, p_false_alarm: float, p_missed_detection: float) -> Floats:
    """The default level, which no bias on one measurement passes unseen more often than Pmd.

    The test misses a bias of size b, in parity space, with a probability beta(b), and the position's noise is
    independent of that. Beyond p_bias, beta alone is under Pmd. Below it, the bias moves the position by at most
    SLOPEmax b, so it is enough that bias and noise pass the level with a probability of Pmd / beta(b).
    """
    if redundancy(g) < 1:
        return _no_level(g)
    slope_m = max_slope_m(g)
    bias = np.linspace(0, p_bias(redundancy(g), p_false_alarm, p_missed_detection), 500)[1:]
    allowed = np.minimum(p_missed_detection / p_missed(redundancy(g), p_false_alarm, bias), 1)
    finite_m = np.where(np.isfinite(slope_m), slope_m, 1.0)
    radii_m = biased_radius_m(finite_m[..., None] * bias, np.asarray(major_m)[..., None], allowed)
    return np.where(np.isfinite(slope_m), radii_m.max(axis=-1), np.inf)


def exclusion_hpl_m(g: Floats, p_false_alarm: float, p_missed_detection: float) -> Floats:
    """The largest default level of the full set and of each subset, all with the largest of their major axes."""
    sets = (g, *subsets(g))
    major_m = np.max([major_axis_m(each) for each in sets], axis=0)
    return np.max([worst_bias_hpl_m(each, major_m, p_false_alarm, p_missed_detection) for each in sets], axis=0)
