"""Solves ARAIM's integrity equation, or only decides whether its root is within an alert limit.

On each axis, risk(level) = sum of p Q((level - offset) / sigma) over the terms, and the protection level is where
the risk falls to the budget. The fault-free term has p = 2.
"""

import math

import numpy as np

from ...geometry.compiled import kernel
from ._araim_subsets import BIAS, FIRST, MODES, OPTIONS, PRIOR, SEPARATION, SIGMA, Counts, Floats

# Rows of the levels, and entries of the limits.
VPL, HPL, EMT, SIGMA_ACC = range(4)
# Rows of one axis's equation.
P, OFFSET, INVERSE_SIGMA = range(3)
# The terms that are passed over sum to less than this share of the budget.
NEGLIGIBLE = 1e-11
# Newton's error is near the square of its last step. The margin covers that, so a level is never below the root.
LAST_STEP, MARGIN = 1e-6, 1 + 1e-9
# A risk this close to the budget is settled by finding the level, so that deciding and solving always agree.
CLOSE = 1e-4
SQRT_HALF, DENSITY = math.sqrt(0.5), 1 / math.sqrt(2 * math.pi)


@kernel
def _risk(equation: Floats, axis: int, size: int, level: float, cutoff: float, with_slope: bool) -> tuple[float, float]:
    """The risk at a level, and how fast it falls there."""
    risk = fall = 0.0
    for k in range(size):
        z = (level - equation[axis, OFFSET, k]) * equation[axis, INVERSE_SIGMA, k]
        if z < cutoff or k == 0:
            risk += equation[axis, P, k] * math.erfc(z * SQRT_HALF)
            if with_slope:
                fall += equation[axis, P, k] * equation[axis, INVERSE_SIGMA, k] * math.exp(-0.5 * z * z)
    return 0.5 * risk, DENSITY * fall


@kernel
def _level(equation: Floats, axis: int, size: int, budget: float, cutoff: float) -> float:
    """Newton's method on the logarithm of the risk, with bisection wherever a step would leave the bracket."""
    level = low = high = z = 0.0
    p = -1.0
    for k in range(size):
        # The start is the largest level that any one term needs, from a rough inverse of Q (Hastings's).
        if equation[axis, P, k] != p:
            p = equation[axis, P, k]
            t = math.sqrt(2.0 * math.log(p / budget)) if p > budget else 0.0
            z = t - (2.30753 + 0.27061 * t) / (1.0 + t * (0.99229 + 0.04481 * t)) if t else -math.inf
        sigma = 1.0 / equation[axis, INVERSE_SIGMA, k]
        level = max(level, equation[axis, OFFSET, k] + z * sigma)
        high = max(high, equation[axis, OFFSET, k] + 40.0 * sigma)
    for _ in range(200):
        risk, fall = _risk(equation, axis, size, level, cutoff, size > 0)
        if risk > budget:
            low = level
        else:
            high = level
        step = math.log(risk / budget) * risk / fall
        if abs(step) < LAST_STEP * level and abs(risk - budget) < CLOSE * budget:
            return (level + step) * MARGIN
        if high - low < 1e-12 * high:
            break
        level = level + step if low < level + step < high else 0.5 * (low + high)
    return high * MARGIN


@kernel
def find_levels(
    terms: Floats,
    layout: Counts,
    p_unmonitored: Floats,
    first: int,
    last: int,
    k_false_alarm: Floats,
    budgets: Floats,
    p_hmi: float,
    p_emt: float,
    limits: Floats,
    levels: Floats,
) -> None:
    """Fill `levels` [4, sample] from `first` up to `last` with the worst over the exclusion options.

    `k_false_alarm` is [axis, modes] and `budgets` is [axis]; a vertical budget of 0 leaves that axis out. If
    `limits` is not empty, a level is only good for comparing with its limit: it is 0 or infinity where one
    evaluation of the risk settles that.
    """
    deciding, vertical = limits.size > 0, budgets[2] > 0.0
    most = 0
    for i in range(first, last):
        most = max(most, layout[i, MODES])
    equation = np.empty((3, 3, most + 1))
    for i in range(first, last):
        start, modes, options = layout[i, FIRST], layout[i, MODES], layout[i, OPTIONS]
        size = modes + 1
        share = (1.0 - p_unmonitored[i] / p_hmi) / max(options, 1)
        vpl = hpl = emt = 0.0 if options and share > 0.0 else math.inf
        sigma_acc = 0.0 if options else math.inf
        for option in range(options):
            sigma_acc = max(sigma_acc, terms[start + option, SEPARATION + 2])
            if hpl == math.inf or vpl == math.inf:
                continue
            p_fault = 0.0
            for k in range(size):
                p, at = terms[start + k * options, PRIOR], start + k * options + option
                for axis in range(3):
                    threshold = k_false_alarm[axis, modes] * terms[at, SEPARATION + axis] if k else 0.0
                    equation[axis, P, k] = p if k else 2.0
                    equation[axis, OFFSET, k] = threshold + terms[at, BIAS + axis]
                    equation[axis, INVERSE_SIGMA, k] = 1.0 / terms[at, SIGMA + axis]
                if k:
                    p_fault += p
                    if p * MARGIN >= p_emt:
                        emt = max(emt, k_false_alarm[2, modes] * terms[at, SEPARATION + 2])
            across, up = budgets[0] * share, budgets[2] * share
            smallest = min(across, up) if vertical else across
            cutoff = math.sqrt(2.0 * math.log(1.0 + p_fault / (smallest * NEGLIGIBLE)))

            # East and north share the limit. Both within HAL / sqrt(2), or both beyond it, settles the matter.
            within = beyond = 0
            for axis in range(3 if vertical else 2):
                ratio = 1.0
                if deciding:
                    limit = limits[VPL] if axis == 2 else limits[HPL] * SQRT_HALF
                    ratio = _risk(equation, axis, size, limit, cutoff, size < 0)[0] / (budgets[axis] * share)
                if axis < 2:
                    within, beyond = within + (ratio < 1.0 - CLOSE), beyond + (ratio > 1.0 + CLOSE)
                elif ratio > 1.0 + CLOSE:
                    vpl = math.inf
                elif not ratio < 1.0 - CLOSE:
                    vpl = max(vpl, _level(equation, axis, size, up, cutoff))
            if beyond == 2 or vpl == math.inf:
                hpl = math.inf
            elif within < 2:
                square = 0.0
                for axis in range(2):
                    square += _level(equation, axis, size, across, cutoff) ** 2
                hpl = max(hpl, math.sqrt(square))
        levels[VPL, i], levels[HPL, i], levels[EMT, i], levels[SIGMA_ACC, i] = vpl, hpl, emt, sigma_acc
