"""Solves each fault mode's subset from the all-in-view solution, by downdates.

All is in weighted rows: `a` is the projection per sigma of range error, and S = I - B. Leaving out row k
turns a[j] into a[j] - a[k] S[k,j] / S[k,k], and S into S - S[k] S[k]' / S[k,k]. The rows left out form a stack,
so modes that begin with the same events share that work.
"""

import math

from ...geometry._least_squares import MAX_CONDITION, ZERO, ZERO_PER_CONDITION
from ._araim_lanes import Lanes, load, part, spread, sqrt, store, where
from ._araim_modes import Counts
from .base import Floats

# `stack` is [level, row, lane], with FIELDS levels for each depth. Row n, after the satellites, holds the variances.
EAST, NORTH, UP, FACTOR, FIELDS = range(5)
# `value` is [field, row, lane]. The first four are the basis of B, as in `Solution.rows`.
Q0, Q1, Q2, SHARE, ACCURACY_RATIO2, BIAS_RATIO, VALUES = range(7)


@part
def leave_out(k: int, depth: int, clock: Counts, left_out: Counts, weight: Lanes, value: Floats, stack: Floats) -> int:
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

    here, top = depth * FIELDS, (depth + 1) * FIELDS
    q0, q1, q2, share = load(value, Q0, k), load(value, Q1, k), load(value, Q2, k), load(value, SHARE, k)
    for j in range(n):
        hat = q0 * load(value, Q0, j) + q1 * load(value, Q1, j) + q2 * load(value, Q2, j)
        if clock[j] == clock[k]:
            hat = hat + share * load(value, SHARE, j)
        for d in range(depth):
            hat = hat + load(stack, d * FIELDS + FACTOR, k) * load(stack, d * FIELDS + FACTOR, j)
        store(stack, here + FACTOR, j, (1.0 if j == k else 0.0) - hat)

    pivot = load(stack, here + FACTOR, k)
    trace = growth = spread(0.0)
    for axis in range(3):
        trace = trace + load(stack, here + axis, n)
        growth = growth + load(stack, here + axis, k) * load(stack, here + axis, k)
    # The tests of `solve` for a geometry that rounding has made meaningless.
    sound = (pivot > ZERO + ZERO_PER_CONDITION * weight * trace) & (weight * (trace + growth / pivot) < MAX_CONDITION)
    scale = where(sound, 1.0 / sqrt(pivot), math.nan)
    for j in range(n):
        store(stack, here + FACTOR, j, load(stack, here + FACTOR, j) * scale)
    for axis in range(3):
        gain = load(stack, here + axis, k) * scale
        for j in range(n):
            store(stack, top + axis, j, load(stack, here + axis, j) - gain * load(stack, here + FACTOR, j))
        store(stack, top + axis, n, load(stack, here + axis, n) + gain * gain)
    left_out[depth] = k
    return depth + 1


@part
def spreads_m(level: int, base: int, n: int, value: Floats, stack: Floats) -> tuple[Lanes, Lanes, Lanes]:
    """On one axis of a subset: its sigma, its bias, and the accuracy sigma of its separation from level `base`.

    A `base` of -1 gives the accuracy sigma of the subset itself.
    """
    bias = separation2 = spread(0.0)
    for j in range(n):
        a = load(stack, level, j)
        bias = bias + abs(a) * load(value, BIAS_RATIO, j)
        if base >= 0:
            a = a - load(stack, base, j)
        separation2 = separation2 + a * a * load(value, ACCURACY_RATIO2, j)
    return sqrt(load(stack, level, n)), bias, sqrt(separation2)
