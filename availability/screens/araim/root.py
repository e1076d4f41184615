"""ARAIM's integrity equation on one axis.

risk(level) = sum of p Q((level - offset) / sigma) over the modes, and the protection level is where the risk
falls to the budget. The fault-free mode has p = 2.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from ....geometry.compiled import kernel
from ....geometry.lanes import Lanes, full, in_any, magnitude, maximum, where
from ..base import Floats
from .lanes import log, multiply_add, negated

# `equation` is [mode, field + axis], of Lanes.
OFFSET, INVERSE_SIGMA, TERMS = 0, 3, 6
# `constants` is [mode, field]. ALONE + axis is the z at which that mode alone would spend the axis's budget.
PRIOR, ALONE = 0, 1
# Newton's error is near the square of its last step. The margin covers that and Q's error, so a level is not too low.
LAST_STEP, MARGIN = 1e-6, 1 + 1e-9
# A risk this close to the budget is settled by finding the level, so that deciding and solving always agree.
CLOSE = 1e-4

# The C library's erfc and exp take one number at a time. These series give Q within 1e-10 of itself up to
# LARGEST_Z, past which it stays at 6e-39. Q(z) exp(z^2 / 2) is smooth in t = 1 / (1 + z / 4).
LARGEST_Z = 13.0
_SCALED_TAIL = Chebyshev.interpolate(lambda t: erfcx((4 / t - 4) / math.sqrt(2)) / 2, 13, (4 / (4 + LARGEST_Z), 1))
_TAIL_SERIES = tuple(np.asarray(_SCALED_TAIL.convert(kind=Polynomial).coef)[::-1].tolist())
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(10, -1, -1))
_SQUARINGS, _DENSITY = 8, 1 / math.sqrt(2 * math.pi)


@kernel
def risk_at(level: Lanes, axis: int, equation: Lanes, constants: Floats) -> tuple[Lanes, Lanes]:
    """The risk at a level, and how fast it falls there."""
    risk = fall = full(0.0)
    for mode in range(constants.shape[0]):
        prior, inverse_sigma = full(constants[mode, PRIOR]), equation[mode, INVERSE_SIGMA + axis]
        z = (level - equation[mode, OFFSET + axis]) * inverse_sigma
        size = where(magnitude(z) < LARGEST_Z, magnitude(z), LARGEST_Z)
        t, exponent = 4.0 / (4.0 + size), size * size * (-0.5 / 2**_SQUARINGS)
        tail = bell = full(0.0)
        for coefficient in _TAIL_SERIES:
            tail = multiply_add(tail, t, full(coefficient))
        for coefficient in _EXP_SERIES:
            bell = multiply_add(bell, exponent, full(coefficient))
        for _ in range(_SQUARINGS):
            bell = bell * bell
        risk = multiply_add(prior, where(z > 0.0, tail * bell, 1.0 - tail * bell), risk)
        fall = multiply_add(prior * inverse_sigma, bell, fall)
    return risk, fall * _DENSITY


@kernel
def root(wanted: Lanes, budget: float, axis: int, equation: Lanes, constants: Floats) -> Lanes:
    """The protection level in the lanes `wanted`, and 0 in the others.

    It is Newton's method on the logarithm of the risk, with bisection wherever a step would leave the bracket.
    """
    found = low = high = full(0.0)
    if not in_any(wanted):
        return found
    for mode in range(constants.shape[0]):
        offset, sigma = equation[mode, OFFSET + axis], 1.0 / equation[mode, INVERSE_SIGMA + axis]
        low = maximum(low, offset + constants[mode, ALONE + axis] * sigma)
        high = maximum(high, offset + 40.0 * sigma)
    level = low
    for _ in range(200):
        risk, fall = risk_at(level, axis, equation, constants)
        low, high = where(risk > budget, level, low), where(risk > budget, high, level)
        step = log(risk / budget) * risk / fall
        converged = (magnitude(step) < LAST_STEP * level) & (magnitude(risk - budget) < CLOSE * budget)
        level = level + step
        found = where(wanted, where(converged, level, high), found)
        wanted = wanted & negated(converged) & (high - low > 1e-12 * high)
        if not in_any(wanted):
            break
        level = where((low < level) & (level < high), level, 0.5 * (low + high))
    return found * MARGIN
