"""ARAIM for one geometry, in plain NumPy: the page to hold against the algorithm description.

The method is the multiple-hypothesis solution separation of Blanch et al. (2012), which the EU-US Working Group C
maintains as its Algorithm Description Document. We have not had the text of versions 3.1 and 4.2, so we cannot give
their equation numbers. Each function instead names the file that does the same in Stanford's MAAST for ARAIM 2
(Blanch 2024), which implements 4.2. `modes.py` chooses the fault modes.

The kernels are the fast way to the same numbers, and a test holds them to this page.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....inputs.arrays import Flags, Floats
from .modes import TIE, Faults, Modes, after_exclusion, exclusion_options, fault_events, monitored_modes
from .parameters import (
    ALL_IN_VIEW_CONDITION,
    EAST,
    EMT,
    HPL,
    NORTH,
    OPTIMISER_PRIOR,
    OPTIMISER_SLACK_M,
    SIGMA_ACC,
    UP,
    VARIANCE,
    VPL,
    Parameters,
)

SINGULAR_CONDITION = 1e9
"""A subset is singular if its position variance times its total weight is this or more, a PDOP near 10,000."""

_NORMAL = NormalDist()


class Geometry(NamedTuple):
    """The satellites in use. Each array has one row for each."""

    g: Floats
    """Minus the line of sight in east, north and up, then a column of ones and zeros for each receiver clock."""
    c_int_m2: Floats
    """The variance of the range error that is assumed for integrity."""
    c_acc_m2: Floats
    """The same for accuracy and continuity."""
    b_nom_m: Floats
    """The largest bias of a healthy satellite's range."""
    faults: Faults


class Levels(NamedTuple):
    """The horizontal service has no VPL, EMT or limit on accuracy, and gives 0 for them."""

    vpl_m: float
    hpl_m: float
    emt_m: float
    sigma_acc_m: float
    modes: int = 0
    """How many fault modes are monitored with all in view."""
    p_unmonitored: float = 1.0
    variance_m2: tuple[float, ...] = (math.inf,) * 3
    """The accuracy east, north and up of the position that is used while nothing has been excluded."""


NO_LEVELS = Levels(math.inf, math.inf, math.inf, math.inf)


def q(u: ArrayLike) -> Floats:
    """The probability that a standard normal variable exceeds u."""
    return np.vectorize(math.erfc, otypes=[float])(np.asarray(u) / math.sqrt(2)) / 2


def modified_q(u: Floats) -> Floats:
    """Q for u from 0 up, and 1 below: a fault that can push the error past the level is taken to do so."""
    return np.where(u >= 0, q(u), 1.0)


def q_inverse(p: ArrayLike) -> Floats:
    """The u at which Q(u) is p. It is minus infinity for a p of 1 or more."""
    values, index = np.unique(p, return_inverse=True)
    found = np.array([-_NORMAL.inv_cdf(each) if each < 1 else -math.inf for each in values.tolist()])
    return found[index].reshape(np.shape(p))


def subset_projections(geometry: Geometry, removes: Flags) -> tuple[Floats, Flags]:
    """S_k = inv(G' W_k G) G' W_k as [mode, axis, satellite], and whether it exists (compute_subset_solutions.m).

    W_k is inv(C_int), with no weight for the satellites that mode k removes. A clock with no satellite left drops out.
    """
    weight = ~removes / geometry.c_int_m2
    clocks = (weight @ geometry.g[:, 3:] > 0).sum(axis=1)
    weighted_g = np.sqrt(weight)[:, :, None] * geometry.g
    s = np.linalg.pinv(weighted_g, 1e-12)[:, :3] * np.sqrt(weight)[:, None]
    condition = (s**2 @ geometry.c_int_m2).sum(axis=1) * weight.sum(axis=1)
    full_rank = np.linalg.matrix_rank(weighted_g, rtol=1e-11) == 3 + clocks
    return np.asarray(s, float), full_rank & (condition < SINGULAR_CONDITION)


def sigma_m(s: Floats, variance_m2: Floats) -> Floats:
    """The sigma of the position error that a projection makes of the range errors (compute_subset_solutions.m).

    S_k with C_int gives sigma_k. S_k - S_0 with C_acc gives sigma_ss,k, and S_0 with C_acc gives sigma_acc.
    """
    return np.sqrt(s**2 @ variance_m2)


def bias_m(s: Floats, b_nom_m: Floats) -> Floats:
    """b_k, the position error if every nominal bias has its worst sign (compute_subset_solutions.m)."""
    return np.abs(s) @ b_nom_m


def false_alarm_multipliers(modes: ArrayLike, parameters: Parameters) -> Floats:
    """K_fa, as [..., axis], such that the threshold T_k is K_fa sigma_ss,k (compute_test_thresholds.m).

    The fault modes share the false alarm budget equally, east and north get half each, and each test has two sides.
    """
    horizontal = parameters.p_false_alarm_horizontal / 2
    budget = np.array([horizontal, horizontal, parameters.p_false_alarm_vertical])[: parameters.axes]
    return q_inverse(budget / (2 * np.maximum(modes, 1)[..., None] * parameters.effective_samples_continuity))


def integrity_budgets(p_unmonitored: float, options: int, parameters: Parameters) -> Floats:
    """[axis]: the risk that one exclusion option may spend on the monitored modes (mhss_raim_baseline_v5.m)."""
    horizontal = parameters.p_hmi_horizontal / 2
    budget = np.array([horizontal, horizontal, parameters.p_hmi_vertical])[: parameters.axes]
    return budget * (1 - p_unmonitored / parameters.p_hmi) / (options * parameters.effective_samples_integrity)


def missed_detection_caps(modes: Modes, parameters: Parameters) -> Floats:
    """a_k, the most that a mode's tail probability is counted as (mhss_raim_baseline_v5.m).

    However many independent samples the exposure time has, a mode cannot cost more than its probability over that
    time. Max-Pmd makes use of that. Without it the cap is 1 or very nearly so.
    """
    samples = parameters.effective_samples_integrity if parameters.max_pmd else 1.0
    return np.append(1.0, np.minimum(1.0, modes.exposure_prior / (modes.prior * samples))[1:])


class IntegrityEquation(NamedTuple):
    """The terms on one axis, by mode. The fault-free mode has a prior of 2, for its two tails, and no threshold."""

    prior: Floats
    cap: Floats
    offset_m: Floats
    """T_k + b_k"""
    sigma_m: Floats
    modified: bool

    def risk(self, level_m: float) -> float:
        """The sum of p_k min(Q((L - T_k - b_k) / sigma_k), a_k) (compute_protection_level.m)."""
        tail = (modified_q if self.modified else q)((level_m - self.offset_m) / self.sigma_m)
        return float(self.prior @ np.minimum(tail, self.cap))


def protection_level_m(equation: IntegrityEquation, budget: float, stopping_rules: str = "exact") -> float:
    """The least level whose risk is within the budget, by bisection (compute_protection_level.m).

    The level is at least what any one mode needs with the whole budget, and at most what any needs with an equal
    share. MAAST halves that bracket ten times at most, and stops at 1 cm.
    """
    if budget <= 0:
        return math.inf
    prior, cap, offset_m, spread_m, _ = equation
    alone = budget / (prior * cap) if stopping_rules == "maast" else np.where(prior * cap > budget, budget / prior, 1)
    low_m = np.max(offset_m + spread_m * q_inverse(alone))
    high_m = np.max(offset_m + spread_m * q_inverse(np.minimum(0.5, budget / (len(prior) * prior))))
    halvings, width_m = (10, 0.01) if stopping_rules == "maast" else (100, 1e-10 * low_m)
    for _ in range(halvings):
        if high_m - low_m <= width_m:
            break
        middle_m = (low_m + high_m) / 2
        low_m, high_m = (middle_m, high_m) if equation.risk(middle_m) > budget else (low_m, middle_m)
    return float(high_m)


def effective_monitor_threshold_m(threshold_m: Floats, prior: Floats, p_emt: float) -> float:
    """The largest vertical threshold among the modes that are at least `p_emt` likely (compute_emt.m)."""
    return float(threshold_m[prior >= p_emt * TIE].max(initial=0.0))


def optimised_projection(s: Floats, prior: Floats, geometry: Geometry, largest_sigma_m: float) -> Floats:
    """S_0 on one axis, moved towards the weakest subset's (compute_adjusted_position_1D.m; Blanch et al. 2015).

    The weakest subset sets the protection level, mostly through its threshold. The closer the position is to that
    subset's, the smaller the threshold and the worse the accuracy, so it moves until the accuracy sigma is used up.
    """
    weakest = np.argmax(np.where(prior >= OPTIMISER_PRIOR, sigma_m(s, geometry.c_int_m2), 0))
    direction = s[weakest] - s[0]
    alpha, beta = direction**2 @ geometry.c_acc_m2, (s[0] * direction) @ geometry.c_acc_m2
    gamma = s[0] ** 2 @ geometry.c_acc_m2 - (largest_sigma_m - OPTIMISER_SLACK_M) ** 2
    if gamma >= 0 or alpha == 0:
        return s[0]
    return s[0] + min(1, (math.sqrt(beta**2 - alpha * gamma) - beta) / alpha) * direction


def levels_from(s: Floats, modes: Modes, budgets: Floats, geometry: Geometry, parameters: Parameters) -> Floats:
    """VPL, HPL, EMT, the accuracy sigma and the three variances, from the solvable modes' [mode, axis, satellite]."""
    axes, tests = s[:, : parameters.axes], max(len(s) - 1, modes.tests)
    threshold_m = false_alarm_multipliers(tests, parameters) * sigma_m(axes - axes[0], geometry.c_acc_m2)
    offset_m, spread_m = threshold_m + bias_m(axes, geometry.b_nom_m), sigma_m(axes, geometry.c_int_m2)
    prior, cap = np.append(2.0, modes.prior[1:]), missed_detection_caps(modes, parameters)
    level_m = [
        protection_level_m(
            IntegrityEquation(prior, cap, offset_m[:, axis], spread_m[:, axis], parameters.modified_q),
            budgets[axis],
            parameters.stopping_rules,
        )
        for axis in range(parameters.axes)
    ]
    found = np.array([0.0, math.hypot(level_m[EAST], level_m[NORTH]), 0.0, sigma_m(s[0, UP], geometry.c_acc_m2)])
    if parameters.vertical:
        found[VPL] = level_m[UP]
        found[EMT] = effective_monitor_threshold_m(threshold_m[:, UP], modes.emt_prior, parameters.p_emt)
    return np.append(found, sigma_m(s[0], geometry.c_acc_m2) ** 2)


def better_of(plain_m: Floats, optimised_m: Floats, limits_m: Floats) -> Floats:
    """What to keep of the optimiser's results.

    The horizontal and vertical positions are separate estimates, so each is kept only if its own protection level
    fell. The vertical one must also not break a limit where all were met. MAAST keeps both if either level fell.
    """
    kept_m = plain_m.copy()
    horizontal, vertical = [HPL, VARIANCE + EAST, VARIANCE + NORTH], [VPL, EMT, SIGMA_ACC, VARIANCE + UP]
    if optimised_m[HPL] < plain_m[HPL]:
        kept_m[horizontal] = optimised_m[horizontal]
    was_within, is_within = ((each[:VARIANCE] <= limits_m)[vertical[:3]].all() for each in (plain_m, optimised_m))
    if optimised_m[VPL] < plain_m[VPL] and (is_within or not was_within):
        kept_m[vertical] = optimised_m[vertical]
    return kept_m


def option_levels(s: Floats, modes: Modes, budgets: Floats, geometry: Geometry, parameters: Parameters) -> Floats:
    """`levels_from`, with the optimiser where a target is missed and there is accuracy to spare (usr_vhpl_araim.m)."""
    plain_m, largest_m = levels_from(s, modes, budgets, geometry, parameters), parameters.optimiser_sigma_m
    if not (parameters.optimise and plain_m[SIGMA_ACC] < largest_m[UP] and (plain_m[:3] > parameters.targets_m).any()):
        return plain_m
    moved = s.copy()
    for axis in range(parameters.axes):
        moved[0, axis] = optimised_projection(s[:, axis], modes.prior, geometry, largest_m[axis])
    return better_of(plain_m, levels_from(moved, modes, budgets, geometry, parameters), np.array(parameters.limits_m))


def condition_number(g: Floats, c_int_m2: Floats, excluded: Flags) -> Floats:
    """Of G' W G after an exclusion, with the clocks that are still in use. `g` may be a batch of matrices."""
    g = g[..., ~excluded, :]
    in_use = np.count_nonzero(g.reshape(-1, g.shape[-1]), axis=0) > 0
    in_use[:3] = True
    g = g[..., in_use]
    return np.linalg.cond(g.swapaxes(-1, -2) @ (g / c_int_m2[..., ~excluded, None]))


def levels(geometry: Geometry, parameters: Parameters) -> Levels:
    """The whole algorithm. Each result is the largest over the exclusion options (usr_vhpl_araim.m)."""
    if len(geometry.g) < 4:
        return NO_LEVELS
    options = exclusion_options(fault_events(geometry.faults), parameters)

    def solvable(removes: Flags) -> Flags:
        return subset_projections(geometry, removes.reshape(-1, len(geometry.g)))[1].reshape(removes.shape[:-1])

    if not solvable(options).all():
        return NO_LEVELS
    if parameters.version == "4.2":
        conditions = [condition_number(geometry.g, geometry.c_int_m2, excluded) for excluded in options]
        if np.max(conditions) >= ALL_IN_VIEW_CONDITION:
            return NO_LEVELS
    modes = monitored_modes(geometry.faults, options, parameters, solvable)

    found, monitored, p_unmonitored = [], 0, modes.p_unmonitored
    for excluded in options:
        own = after_exclusion(modes, excluded, parameters.version)
        s, solved = subset_projections(geometry, own.removes)
        # Only version 4.2 still has singular subsets here. They are not monitored, and the budget pays for them.
        if excluded.any():
            lost = (own.prior * missed_detection_caps(own, parameters))[~solved].sum()
        else:
            lost, monitored = 0.0, int(solved.sum()) - 1
            p_unmonitored += own.exposure_prior[~solved].sum()
        budgets = integrity_budgets(p_unmonitored, len(options), parameters) - lost
        own = own.only(solved)._replace(p_unmonitored=p_unmonitored)
        found.append(option_levels(s[solved], own, budgets, geometry, parameters))
    worst_m = np.max(found, axis=0)[:VARIANCE]
    if parameters.version == "3.1" and p_unmonitored > parameters.p_thres:
        worst_m[:SIGMA_ACC] = math.inf
    if not parameters.vertical:
        worst_m[[VPL, EMT, SIGMA_ACC]] = 0.0
    vpl_m, hpl_m, emt_m, sigma_acc_m = worst_m.tolist()
    return Levels(vpl_m, hpl_m, emt_m, sigma_acc_m, monitored, float(p_unmonitored), tuple(found[0][VARIANCE:]))
