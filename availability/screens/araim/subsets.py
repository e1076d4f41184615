"""Solves each fault mode's subset from the all-in-view solution, by downdates.

All is in weighted rows: `a` is the projection per sigma of range error, and S = I - B. Leaving out row k
turns a[j] into a[j] - a[k] S[k,j] / S[k,k], and S into S - S[k] S[k]' / S[k,k]. The rows left out form a stack,
so modes that begin with the same events share that work.
"""

import math

import numpy as np

from ....geometry._least_squares import MAX_CONDITION, ZERO, ZERO_PER_CONDITION
from ....geometry.compiled import kernel
from ....geometry.lanes import Lanes, full, magnitude, sqrt, where
from .lanes import multiply_add
from .modes import Counts

# `stack` is [level, row] of Lanes, with FIELDS levels for each depth. Row n, after the satellites, holds the variances.
EAST, NORTH, UP, FACTOR, FIELDS = range(5)
# `value` is [field, row] of Lanes. The first four are the basis of B, as in `Solution.rows`.
Q0, Q1, Q2, SHARE, ACCURACY_RATIO2, BIAS_RATIO, VALUES = range(7)


@kernel
def leave_out(k: int, depth: int, clock: Counts, left_out: Counts, weight: Lanes, value: Lanes, stack: Lanes) -> int:
    """Put row k on the stack, and give the new depth. A lane that it leaves singular holds NaN from there on."""
    n, peers = clock.size, 0
    for j in range(n):
        peers += clock[j] == clock[k]
    for d in range(depth):
        if left_out[d] == k:
            return depth
        peers -= clock[left_out[d]] == clock[k]
    # The last satellite on a clock fixes only that clock, which goes with it.
    if peers == 1:
        return depth

    # Knowing that no index is negative, the compiler drops the tests for one.
    k, here = max(k, 0), np.uint32(depth * FIELDS)
    top = here + FIELDS
    q0, q1, q2, share = value[Q0, k], value[Q1, k], value[Q2, k], value[SHARE, k]
    for j in range(n):
        hat = multiply_add(q0, value[Q0, j], multiply_add(q1, value[Q1, j], q2 * value[Q2, j]))
        if clock[j] == clock[k]:
            hat = multiply_add(share, value[SHARE, j], hat)
        for d in range(depth):
            factor = np.uint32(d * FIELDS + FACTOR)
            hat = multiply_add(stack[factor, k], stack[factor, j], hat)
        stack[here + FACTOR, j] = (1.0 if j == k else 0.0) - hat

    pivot = stack[here + FACTOR, k]
    trace = growth = full(0.0)
    for axis in range(3):
        trace = trace + stack[here + axis, n]
        growth = growth + stack[here + axis, k] * stack[here + axis, k]
    # The tests of `solve` for a geometry that rounding has made meaningless.
    sound = (pivot > ZERO + ZERO_PER_CONDITION * weight * trace) & (weight * (trace + growth / pivot) < MAX_CONDITION)
    scale = where(sound, 1.0 / sqrt(pivot), math.nan)
    for j in range(n):
        stack[here + FACTOR, j] = stack[here + FACTOR, j] * scale
    for axis in range(3):
        gain = stack[here + axis, k] * scale
        for j in range(n):
            stack[top + axis, j] = multiply_add(0.0 - gain, stack[here + FACTOR, j], stack[here + axis, j])
        stack[top + axis, n] = stack[here + axis, n] + gain * gain
    left_out[depth] = k
    return depth + 1


@kernel
def spreads_m(level: int, base: int, n: int, value: Lanes, stack: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """On one axis of a subset: its sigma, its bias, and the accuracy sigma of its separation from level `base`.

    A `base` of -1 gives the accuracy sigma of the subset itself.
    """
    bias = separation2 = full(0.0)
    for j in range(n):
        a = stack[np.uint32(level), j]
        bias = multiply_add(magnitude(a), value[BIAS_RATIO, j], bias)
        if base >= 0:
            a = a - stack[base, j]
        separation2 = multiply_add(a * a, value[ACCURACY_RATIO2, j], separation2)
    return sqrt(stack[level, n]), bias, sqrt(separation2)
