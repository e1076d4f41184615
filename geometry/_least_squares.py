"""The kernel behind `solve`: weighted least squares for a few samples at a time.

Subtracting each system's weighted mean direction eliminates its clock, so the one inversion per
geometry is 3 by 3 however many clocks there are. With N = L L' the normal matrix of the centred,
weighted rows g, each row has q = inv(L) g, its column of the projection a = inv(L') q, and a clock
part c = sqrt(weight / its system's weight). The hat matrix is B[j,k] = q[j].q[k], plus c[j] c[k]
within a system, and S = I - B.

Each variable holds several samples (see `lanes`), so a choice between values is a `where` and never a branch.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..inputs.arrays import Floats
from .compiled import kernel
from .lanes import WIDTH, Lanes, as_lanes, full, in_any, load, maximum, minimum, sqrt, store, take, where

Indices = NDArray[np.int32]

# Beyond this, trace(covariance) x total weight, rounding would eat too many digits. It is a PDOP near 10,000.
MAX_CONDITION = 1e9
# An entry or minor of S smaller than this is zero. The second term is well above S's rounding error.
ZERO, ZERO_PER_CONDITION = 1e-9, 1e-13

# Fields of the work space, per row. Q holds g until it is turned into q.
Q0, Q1, Q2, C, A_E, A_N, A_U, CLOCK, PAIR, PEERS, ROOT_W, U0, U1, U2, U3, V_E, V_N, S, SLOPE2, FIELDS = range(20)
# Fields per clock.
MEAN_E, MEAN_N, MEAN_U, INVERSE_ROOT_W = range(4)
# Rows of the summary that `solve_all` returns.
OUT_EE, OUT_NN, OUT_UU, OUT_EN, OUT_EU, OUT_NU, OUT_CLOCKS, OUT_MAJOR, OUT_SLOPE, OUT_SUBSET_SLOPE = range(10)
NO_CLOCK = -1.0


@kernel
def _worst_pair(row: Lanes, rows: int, several_clocks: bool) -> tuple[Lanes, Lanes]:
    """The largest squared slope of any row with any other left out, and the least 2 by 2 minor of S.

    Leaving out k is a rank-one downdate: a[j] - a[k] S[k,j] / S[k,k], and S[j,j] - S[k,j]^2 / S[k,k]. With u and v for
    (q, c) and a over sqrt(S[j,j]), and r = u[j].u[k], j's squared slope is then
    (|v[j]|^2 + |v[k]|^2 + 2 r v[j].v[k]) / (1 - r^2) - |v[k]|^2. Both orders of a pair share the quotient.
    A pair with an empty row gives the other's own slope, which some true subset always exceeds.
    """
    worst2, least_minor = full(0.0), full(1.0)
    for j in range(1, rows):
        twice_e, twice_n, least = 2.0 * row[j, V_E], 2.0 * row[j, V_N], full(1.0)
        for k in range(j):
            shares = row[j, U3] * row[k, U3]
            if several_clocks:
                shares = where(row[j, CLOCK] == row[k, CLOCK], shares, 0.0)
            r = row[j, U0] * row[k, U0] + row[j, U1] * row[k, U1] + (row[j, U2] * row[k, U2] + shares)
            if several_clocks:
                # Of a system's only two satellites, the one that remains cannot move the position.
                r = where(row[j, PAIR] == row[k, PAIR], 0.0, r)
            free, first2, second2 = 1.0 - r * r, row[j, SLOPE2], row[k, SLOPE2]
            both2 = (first2 + second2 + r * (twice_e * row[k, V_E] + twice_n * row[k, V_N])) / free
            worst2, least = maximum(worst2, both2 - minimum(first2, second2)), minimum(least, free * row[k, S])
        least_minor = minimum(least_minor, least * row[j, S])
    return worst2, least_minor


@kernel
def solve_all(
    lines: Floats,
    satellite: Indices,
    count: Indices,
    clock: Indices,
    sigma_m: Floats,
    common_sigma_m: float,
    altimeter_sigma_m: float,
    slope_depth: int,
    detail: Floats,
) -> tuple[Floats, Indices]:
    """The summary [10, sample], and [2, sample] measurements and redundancy.

    `sigma_m` is [row, sample], or empty to use `common_sigma_m`. `slope_depth` is 1 for the slope and 2
    for the subsets' too. `detail` is empty, or [row, 3 or 8, sample] to fill as `Solution.rows` says.
    """
    samples = count.size
    clocks = 1
    for each in clock:
        clocks = max(clocks, each + 1)
    summary = np.empty((10, samples))
    sizes = np.empty((2, samples), np.int32)
    row = as_lanes(np.empty((satellite.shape[0] + 1, FIELDS, WIDTH)))
    system = as_lanes(np.empty((clocks, 4, WIDTH)))
    zero, common_root_w, altimeter_root_w = full(0.0), 1.0 / common_sigma_m, 1.0 / altimeter_sigma_m
    for first in range(0, samples, WIDTH):
        counts, in_view = load(count, (first,)), 0
        while in_any(counts > in_view):
            root_w = 1.0 / load(sigma_m, (in_view, first)) if sigma_m.size else full(common_root_w)
            row[in_view, ROOT_W] = where((counts > in_view) & (root_w > 0.0), root_w, 0.0)
            row[in_view, CLOCK] = zero
            if clocks > 1:
                row[in_view, CLOCK] = take(clock, maximum(zero, load(satellite, (in_view, first))))
            in_view += 1

        weight = measurements = clocks_seen = zero
        for c in range(clocks):
            mean_e = mean_n = mean_u = sum_w = members = zero
            for j in range(in_view):
                w = where(row[j, CLOCK] == c, row[j, ROOT_W] * row[j, ROOT_W], 0.0)
                mean_e += w * load(lines, (j, 0, first))
                mean_n += w * load(lines, (j, 1, first))
                mean_u += w * load(lines, (j, 2, first))
                sum_w += w
                members += where(w > 0.0, 1.0, 0.0)
            inverse = where(sum_w > 0.0, 1.0 / sum_w, 0.0)
            mean_e, mean_n, mean_u, inverse_root_w = mean_e * inverse, mean_n * inverse, mean_u * inverse, sqrt(inverse)
            system[c, MEAN_E], system[c, MEAN_N], system[c, MEAN_U] = mean_e, mean_n, mean_u
            system[c, INVERSE_ROOT_W] = inverse_root_w
            weight += sum_w
            measurements += members
            clocks_seen += where(sum_w > 0.0, 1.0, 0.0)
            for j in range(in_view):
                # A satellite alone on its clock only fixes that clock, so it drops out like an empty row.
                root_w = where((row[j, CLOCK] == c) & (members > 1.0), row[j, ROOT_W], 0.0)
                g0 = (mean_e - load(lines, (j, 0, first))) * root_w
                g1 = (mean_n - load(lines, (j, 1, first))) * root_w
                g2 = (mean_u - load(lines, (j, 2, first))) * root_w
                share, peers = root_w * inverse_root_w, where(root_w > 0.0, members, 0.0)
                if c > 0:
                    g0, g1, g2 = g0 + row[j, Q0], g1 + row[j, Q1], g2 + row[j, Q2]
                    share, peers = share + row[j, C], peers + row[j, PEERS]
                row[j, Q0], row[j, Q1], row[j, Q2], row[j, C], row[j, PEERS] = g0, g1, g2, share, peers

        rows = in_view
        if altimeter_sigma_m < math.inf:
            row[rows, Q0] = row[rows, Q1] = row[rows, C] = zero
            row[rows, Q2] = row[rows, ROOT_W] = full(altimeter_root_w)
            row[rows, CLOCK], row[rows, PEERS] = full(NO_CLOCK), full(1.0)
            measurements += 1.0
            rows += 1

        n00 = n10 = n11 = n20 = n21 = n22 = zero
        for j in range(rows):
            g0, g1, g2 = row[j, Q0], row[j, Q1], row[j, Q2]
            n00, n10, n11 = n00 + g0 * g0, n10 + g1 * g0, n11 + g1 * g1
            n20, n21, n22 = n20 + g2 * g0, n21 + g2 * g1, n22 + g2 * g2
        # M = inv(L).
        m00 = 1.0 / sqrt(n00)
        l10, l20 = n10 * m00, n20 * m00
        m11 = 1.0 / sqrt(n11 - l10 * l10)
        l21 = (n21 - l20 * l10) * m11
        m22 = 1.0 / sqrt(n22 - l20 * l20 - l21 * l21)
        m10, m21 = (0.0 - l10) * m00 * m11, (0.0 - l21) * m11 * m22
        m20 = (0.0 - (l20 * m00 + l21 * m10)) * m22
        condition = (m00 * m00 + m10 * m10 + m11 * m11 + m20 * m20 + m21 * m21 + m22 * m22) * weight
        # A NaN, from a pivot that is not positive, fails the first test.
        good = (condition < MAX_CONDITION) & (measurements >= 3.0 + clocks_seen)
        tolerance = where(good, ZERO + ZERO_PER_CONDITION * condition, math.inf)
        m00, m10, m11 = where(good, m00, 0.0), where(good, m10, 0.0), where(good, m11, 0.0)
        m20, m21, m22 = where(good, m20, 0.0), where(good, m21, 0.0), where(good, m22, 0.0)

        slope2 = subset_slope2 = zero
        if slope_depth > 0 or detail.size:
            for j in range(rows):
                g0, g1, g2, share = row[j, Q0], row[j, Q1], row[j, Q2], row[j, C]
                q0, q1, q2 = m00 * g0, m10 * g0 + m11 * g1, m20 * g0 + m21 * g1 + m22 * g2
                a_e, a_n = m00 * q0 + m10 * q1 + m20 * q2, m11 * q1 + m21 * q2
                s = 1.0 - q0 * q0 - q1 * q1 - q2 * q2 - share * share
                row[j, S] = s
                if detail.size:
                    row[j, Q0], row[j, Q1], row[j, Q2] = q0, q1, q2
                    row[j, A_E], row[j, A_N], row[j, A_U] = a_e, a_n, m22 * q2
                if slope_depth > 0:
                    inverse = where(row[j, PEERS] > 0.0, 1.0 / s, 0.0)
                    row[j, SLOPE2] = own = (a_e * a_e + a_n * a_n) * inverse
                    slope2 = maximum(slope2, where(s > tolerance, own, math.inf))
                    if slope_depth > 1:
                        root = sqrt(inverse)
                        row[j, U0], row[j, U1], row[j, U2], row[j, U3] = q0 * root, q1 * root, q2 * root, share * root
                        row[j, V_E], row[j, V_N] = a_e * root, a_n * root
                        if clocks > 1:
                            row[j, PAIR] = where(row[j, PEERS] == 2.0, row[j, CLOCK], -1.0 - j)

        if slope_depth > 1:
            # With a constant, each call compiles to a loop of its own that has no branch.
            subset_slope2, least_minor = _worst_pair(row, rows, True) if clocks > 1 else _worst_pair(row, rows, False)
            subset_slope2 = where(least_minor > tolerance, subset_slope2, math.inf)

        for target in range(detail.shape[0]):
            is_altimeter = rows > in_view and target == detail.shape[0] - 1
            if target >= in_view and not is_altimeter:
                for field in range(detail.shape[1]):
                    store(detail, (target, field, first), zero)
                continue
            j = min(target, in_view)
            for axis in range(3):
                store(detail, (target, axis, first), row[j, A_E + axis] * row[j, ROOT_W])
            if detail.shape[1] > 3:
                store(detail, (target, 3, first), where(row[j, S] > tolerance, row[j, S], 0.0))
                for part in range(4):
                    store(detail, (target, 4 + part, first), row[j, Q0 + part])

        clock_variance = zero
        for c in range(clocks):
            g0, g1, g2, share = system[c, MEAN_E], system[c, MEAN_N], system[c, MEAN_U], system[c, INVERSE_ROOT_W]
            q0, q1, q2 = m00 * g0, m10 * g0 + m11 * g1, m20 * g0 + m21 * g1 + m22 * g2
            clock_variance += q0 * q0 + q1 * q1 + q2 * q2 + share * share
        penalty, spare = where(good, 0.0, math.inf), where(good, measurements - 3.0 - clocks_seen, -1.0)
        ee, nn, en = m00 * m00 + m10 * m10 + m20 * m20, m11 * m11 + m21 * m21, m10 * m11 + m20 * m21
        half = 0.5 * (ee - nn)
        store(summary, (OUT_MAJOR, first), sqrt(0.5 * (ee + nn) + sqrt(half * half + en * en)) + penalty)
        store(summary, (OUT_EE, first), ee + penalty)
        store(summary, (OUT_NN, first), nn + penalty)
        store(summary, (OUT_UU, first), m22 * m22 + penalty)
        store(summary, (OUT_EN, first), en)
        store(summary, (OUT_EU, first), m20 * m22)
        store(summary, (OUT_NU, first), m21 * m22)
        store(summary, (OUT_CLOCKS, first), clock_variance + penalty)
        slope = subset_slope = full(math.inf)
        if slope_depth > 0:
            slope = sqrt(where(spare >= 1.0, slope2, math.inf))
        if slope_depth > 1:
            subset_slope = sqrt(where((spare >= 2.0) & (slope2 < math.inf), subset_slope2, math.inf))
        store(summary, (OUT_SLOPE, first), slope)
        store(summary, (OUT_SUBSET_SLOPE, first), subset_slope)
        store(sizes, (0, first), measurements)
        store(sizes, (1, first), spare)
    return summary, sizes
