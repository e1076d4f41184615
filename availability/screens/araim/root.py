"""Solves the integrity equation, for several samples at once. It is `protection_level_m` of `equations.py`.

The risk falls as the level rises, but not smoothly: the modified Q makes it jump, and a weak subset can make it
almost flat. So the level always stays between one whose risk is too high and one whose risk is not, and the answer
is the upper of the two.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ....geometry.compiled import subroutine
from ....geometry.lanes import Lanes, full, in_any, log, magnitude, maximum, multiply_add, negated, sqrt, where
from ....inputs.arrays import Floats
from .plan import ALONE, CAP, PRIOR, SHARED

# `equation` is [mode, field + axis], of Lanes. The offset is the threshold plus the bias.
OFFSET, SIGMA, INVERSE_SIGMA, EQUATION_FIELDS = 0, 3, 6, 9
TOLERANCE = 2e-9
"""The width of the last bracket, as a fraction of the level."""
MARGIN = 1 + 1e-9
"""It covers the error of our Q, so that a level is never too low."""
CLOSE = 1e-6
"""A level or risk within this fraction of its limit is solved for, so that deciding and solving always agree."""
_NEWTON_STEPS, _STEPS = 12, 200

# The C library's erfc and exp take one number at a time. These series give Q within 1e-10 of itself up to
# LARGEST_Z, past which it stays at 6e-39. Q(z) exp(z^2 / 2) is smooth in t = 1 / (1 + z / 4).
LARGEST_Z = 13.0
_SCALED_TAIL = Chebyshev.interpolate(
    lambda t: np.array([math.erfc(z / math.sqrt(2)) * math.exp(z * z / 2) / 2 for z in 4 / t - 4]),
    13,
    (4 / (4 + LARGEST_Z), 1),
)
_TAIL_SERIES = tuple(np.asarray(_SCALED_TAIL.convert(kind=Polynomial).coef)[::-1].tolist())
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(10, -1, -1))
_SQUARINGS, _DENSITY = 8, 1 / math.sqrt(2 * math.pi)


@subroutine
def risk_at(level: Lanes, axis: int, equation: Lanes, constants: Floats, modified_q: bool) -> tuple[Lanes, Lanes]:
    """The risk at a level, and how fast it falls there."""
    risk = fall = full(0.0)
    below = full(0.0 if modified_q else 1.0)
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
        bell = where(z >= 0.0, bell, bell * below)
        tail = where(z >= 0.0, tail * bell, 1.0 - tail * bell)
        free = tail <= constants[mode, CAP]
        risk = multiply_add(prior, where(free, tail, constants[mode, CAP]), risk)
        fall = multiply_add(prior * inverse_sigma, where(free, bell, 0.0), fall)
    return risk, fall * _DENSITY


@subroutine
def bracket(axis: int, equation: Lanes, constants: Floats) -> tuple[Lanes, Lanes]:
    low = high = full(0.0)
    for mode in range(constants.shape[0]):
        offset, sigma = equation[mode, OFFSET + axis], equation[mode, SIGMA + axis]
        low = maximum(low, offset + constants[mode, ALONE + axis] * sigma)
        high = maximum(high, offset + constants[mode, SHARED + axis] * sigma)
    return low, high


@subroutine
def root(wanted: Lanes, axis: int, budget: float, equation: Lanes, constants: Floats, modified_q: bool) -> Lanes:
    """The level on one axis, by Newton's method on the logarithm of the risk while that helps, and then bisection."""
    low, high = bracket(axis, equation, constants)
    level = low
    for steps in range(_STEPS):
        wanted = wanted & (high - low > TOLERANCE * high)
        if not in_any(wanted):
            break
        risk, fall = risk_at(level, axis, equation, constants, modified_q)
        within = risk <= budget
        low, high = where(wanted & negated(within), level, low), where(wanted & within, level, high)
        # Aiming a little past Newton's estimate lands on the other side of the root, which closes the bracket.
        level += log(risk / budget) * risk / fall + where(within, -0.4, 0.4) * TOLERANCE * level
        middle = 0.5 * (low + high)
        level = where((low < level) & (level < high), level, middle) if steps < _NEWTON_STEPS else middle
    return high * MARGIN


@subroutine
def maast_root(wanted: Lanes, axis: int, budget: float, equation: Lanes, constants: Floats, modified_q: bool) -> Lanes:
    """The level on one axis as MAAST finds it: ten halvings at most, while the bracket is wider than 1 cm."""
    low, high = bracket(axis, equation, constants)
    for _ in range(10):
        wanted, middle = wanted & (high - low > 0.01), 0.5 * (low + high)
        within = risk_at(middle, axis, equation, constants, modified_q)[0] <= budget
        low, high = where(wanted & negated(within), middle, low), where(wanted & within, middle, high)
    return high


@subroutine
def against_limit(
    asked: Lanes, axes: range, limit_m: float, budget: Floats, equation: Lanes, constants: Floats, modified_q: bool
) -> tuple[Lanes, Lanes]:
    """The lanes in which the norm of the levels on some axes is surely within a limit, and those surely beyond it.

    The limit is split among the axes as their levels roughly are, and the risk is evaluated at each part.
    """
    norm2 = full(0.0)
    for axis in axes:
        low = bracket(axis, equation, constants)[0]
        norm2 += low * low
    scale = limit_m / sqrt(norm2)
    hopeless = asked & (scale < 1.0 - CLOSE)
    within = beyond = asked & negated(hopeless)
    for axis in axes:
        if in_any(within):
            part = bracket(axis, equation, constants)[0] * scale * (1.0 - CLOSE)
            within = within & (risk_at(part, axis, equation, constants, modified_q)[0] < budget[axis] * (1.0 - CLOSE))
    beyond = beyond & negated(within)
    for axis in axes:
        if in_any(beyond):
            part = bracket(axis, equation, constants)[0] * scale * (1.0 + CLOSE)
            beyond = beyond & (risk_at(part, axis, equation, constants, modified_q)[0] > budget[axis] * (1.0 + CLOSE))
    return within, beyond | hopeless
