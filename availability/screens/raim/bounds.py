"""A bound on weighted RAIM's slopes that costs a fraction of finding them. It can show only that a sample is available.

A measurement's squared slope is the horizontal variance that the position gains when that measurement is left out. So
in any subset, a squared slope is at most the horizontal variance with two measurements out. A variance can only grow
if more measurements go, if sigmas grow, or if there are more clocks. We therefore deal the satellites into a few
groups, give each its largest possible sigma, and take the worst variance with any two whole groups out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....geometry.compiled import inlined, kernel
from ....geometry.lanes import WIDTH, Lanes, as_lanes, full, in_all, load, maximum, multiply_add, sqrt, store, where
from ....inputs.arrays import Floats
from ....sbas.equations import SHELL_RATIO as SHELL

GROUPS = 5
"""More give a tighter bound, and take longer."""
MOST_RUNS = 6
SLACK = 1.001
"""On the variance. It covers rounding, and the tables from which the true sigmas are interpolated."""
MOST_SPREAD = 5000.0
"""`solve` gives no slope where a minor of S is near 1e-9, so the bound must give none there either.

With P the position's covariance, no 2 by 2 minor is below (1 + spread)^-2, where the spread is
(4 trace P + the largest variance of a range) / the least variance of a range.
"""

# The sums of the weight, and of the weight times each part of the direction and each pair of parts.
W, E, N, U = range(4)
EE, NN, UU, EN, EU, NU = range(6)


class Variances(NamedTuple):
    """Bounds on the variances of a roster's ranges. A run is a stretch of the roster that is on one clock."""

    edges: tuple[float, ...]
    """Where each run starts, and where the last ends. With tuples, the compiler unrolls the loops over the runs."""
    runs_m2: tuple[float, ...]
    """For each run, the largest part of a variance that does not depend on elevation."""
    slant_m2: float
    """The rest of any variance is at most this times the square of the obliquity."""
    most_m2: float
    most_trace_m2: float


def variance_bounds(clock: NDArray[np.int32], own_m2: Floats, slant_m2: float, least_m2: float) -> Variances | None:
    """From each satellite's clock and constant variance, or None if the roster is too mixed for the bound to pay.

    No measurement's variance may be below `least_m2`, and that goes for the altimeter too.
    """
    starts = np.flatnonzero(np.diff(clock, prepend=-1))
    if not 0 < len(starts) <= MOST_RUNS:
        return None
    edges, runs_m2 = np.append(starts, float(len(clock))), np.maximum.reduceat(own_m2, starts)
    most_m2 = float(runs_m2.max() + slant_m2 / (1 - SHELL**2))
    most_trace_m2 = (MOST_SPREAD * least_m2 - most_m2) / 4
    if not most_trace_m2 > 0:
        return None
    return Variances(tuple(edges.tolist()), tuple(runs_m2.tolist()), float(slant_m2), most_m2, most_trace_m2)


@kernel
def slope_bound_m(lines: Floats, satellite: NDArray[np.int32], variances: Variances) -> Floats:
    """[sample]: at least `solve`'s slope, subset slope and any subset's semi-major axis. It may be infinite."""
    edges, runs_m2, slant_m2 = variances.edges, variances.runs_m2, variances.slant_m2
    rows, samples = satellite.shape
    bound_m, runs, zero = np.empty(samples), len(runs_m2), full(0.0)
    # Sums by group. Only the parts of a direction, from which its clock is found, are kept by run.
    parts, pairs = as_lanes(np.empty((GROUPS, runs, 4, WIDTH))), as_lanes(np.empty((GROUPS, 6, WIDTH)))
    for first in range(0, samples, WIDTH):
        weight = zero
        for group in range(GROUPS):
            ee = nn = uu = en = eu = nu = zero
            for run in range(runs):
                parts[group, run, W] = parts[group, run, E] = parts[group, run, N] = parts[group, run, U] = zero
            for j in range(group, rows, GROUPS):
                which = load(satellite, (j, first))
                if in_all(which < 0.0):
                    break
                e, n, u = load(lines, (j, 0, first)), load(lines, (j, 1, first)), load(lines, (j, 2, first))
                inverse_f2, own_m2 = (1.0 - SHELL * SHELL) + SHELL * SHELL * u * u, full(runs_m2[0])
                for run in range(1, runs):
                    own_m2 = where(which >= edges[run], runs_m2[run], own_m2)
                w = where(which >= 0.0, inverse_f2 / (inverse_f2 * own_m2 + slant_m2), 0.0)
                # Below the horizon a sigma has no bound. The NaN leaves that sample open.
                w = where(u >= 0.0, w, math.nan)
                we, wn, wu = w * e, w * n, w * u
                ee, nn, uu = multiply_add(we, e, ee), multiply_add(wn, n, nn), multiply_add(wu, u, uu)
                en, eu, nu = multiply_add(we, n, en), multiply_add(we, u, eu), multiply_add(wn, u, nu)
                weight += w
                for run in range(runs):
                    member = where((which >= edges[run]) & (which < edges[run + 1]), 1.0, 0.0)
                    parts[group, run, W] = multiply_add(member, w, parts[group, run, W])
                    parts[group, run, E] = multiply_add(member, we, parts[group, run, E])
                    parts[group, run, N] = multiply_add(member, wn, parts[group, run, N])
                    parts[group, run, U] = multiply_add(member, wu, parts[group, run, U])
            pairs[group, EE], pairs[group, NN], pairs[group, UU] = ee, nn, uu
            pairs[group, EN], pairs[group, EU], pairs[group, NU] = en, eu, nu
        _complement(parts, pairs, runs)
        store(bound_m, (first,), _worst_sigma_m(parts, pairs, weight, variances))
    return bound_m


@inlined
def _complement(parts: Lanes, pairs: Lanes, runs: int) -> None:
    """Turn each group's sums into half the total less its own. Any two then add up to the sums without them both."""
    for field in range(6):
        total = full(0.0)
        for group in range(GROUPS):
            total += pairs[group, field]
        for group in range(GROUPS):
            pairs[group, field] = 0.5 * total - pairs[group, field]
    for run in range(runs):
        for field in range(4):
            total = full(0.0)
            for group in range(GROUPS):
                total += parts[group, run, field]
            for group in range(GROUPS):
                parts[group, run, field] = 0.5 * total - parts[group, run, field]


@inlined
def _worst_sigma_m(parts: Lanes, pairs: Lanes, weight: Lanes, variances: Variances) -> Lanes:
    half_a_weight, most_trace_m2 = 0.5 / variances.most_m2, variances.most_trace_m2
    # A determinant smaller than this may be no more than rounding error.
    worst_m2, least_determinant = full(0.0), 1e-10 * weight * weight * weight
    for a in range(1, GROUPS):
        for b in range(a):
            ee, nn, uu = pairs[a, EE] + pairs[b, EE], pairs[a, NN] + pairs[b, NN], pairs[a, UU] + pairs[b, UU]
            en, eu, nu = pairs[a, EN] + pairs[b, EN], pairs[a, EU] + pairs[b, EU], pairs[a, NU] + pairs[b, NU]
            for run in range(len(variances.runs_m2)):
                # Measuring directions from their weighted mean eliminates the run's clock.
                w, e = parts[a, run, W] + parts[b, run, W], parts[a, run, E] + parts[b, run, E]
                n, u = parts[a, run, N] + parts[b, run, N], parts[a, run, U] + parts[b, run, U]
                scale = -1.0 / maximum(full(half_a_weight), w)
                se, sn, su = scale * e, scale * n, scale * u
                ee, nn, uu = multiply_add(se, e, ee), multiply_add(sn, n, nn), multiply_add(su, u, uu)
                en, eu, nu = multiply_add(se, n, en), multiply_add(se, u, eu), multiply_add(sn, u, nu)
            horizontal, up = (ee + nn) * uu - eu * eu - nu * nu, ee * nn - en * en
            determinant = uu * up + eu * (2.0 * en * nu - nn * eu) - ee * nu * nu
            sound = (determinant > least_determinant) & (horizontal + up < most_trace_m2 * determinant)
            worst_m2 = maximum(worst_m2, where(sound, horizontal / determinant, math.inf))
    return sqrt(SLACK * worst_m2)
