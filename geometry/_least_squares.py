"""The kernel behind `solve`: weighted least squares for LANES samples at a time.

Subtracting each system's weighted mean direction eliminates its clock, so the one inversion per
geometry is 3 by 3 however many clocks there are. With N = L L' the normal matrix of the centred,
weighted rows g, each row has q = inv(L) g, its column of the projection a = inv(L') q, and a clock
part c = sqrt(weight / its system's weight). The hat matrix is B[j,k] = q[j].q[k], plus c[j] c[k]
within a system, and S = I - B.

Every inner loop runs across samples and has no branch, so that it compiles to vector instructions.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .compiled import LANES, kernel, larger, pick

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]

# Beyond this, trace(covariance) x total weight, rounding would eat too many digits. It is a PDOP near 10,000.
MAX_CONDITION = 1e9
# An entry or minor of S smaller than this is zero. The second term is well above S's rounding error.
ZERO, ZERO_PER_CONDITION = 1e-9, 1e-13

# Fields of the work space, per row.
Q0, Q1, Q2, C, CLOCK, PEERS, ROOT_W, A_E, A_N, A_U, S, INVERSE_S, PAIR = range(13)
# Fields per sample. N holds the normal matrix, then inv(L), as a lower triangle.
N00, N10, N11, N20, N21, N22, WEIGHT, MEASUREMENTS, CLOCKS, TOLERANCE, SLOPE2, SUBSET_SLOPE2 = range(12)
# Fields per clock.
MEAN_E, MEAN_N, MEAN_U, SUM_W, MEMBERS, INVERSE_ROOT_W = range(6)
# Rows of the summary that `solve_all` returns.
OUT_EE, OUT_NN, OUT_UU, OUT_EN, OUT_EU, OUT_NU, OUT_CLOCKS, OUT_SLOPE, OUT_SUBSET_SLOPE = range(9)
NO_CLOCK = -1.0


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
    """The summary [9, sample], and [2, sample] measurements and redundancy.

    `sigma_m` is [row, sample], or empty to use `common_sigma_m`. `slope_depth` is 1 for the slope and 2
    for the subsets' too. `detail` is empty, or zeros [row, 8, sample] to fill as `Solution.rows` says.
    """
    samples = count.size
    clocks = 1
    for each in clock:
        clocks = max(clocks, each + 1)
    summary = np.empty((9, samples))
    sizes = np.empty((2, samples), np.int32)
    row = np.empty((satellite.shape[0] + 1, 13, LANES))
    lane = np.empty((12, LANES))
    system = np.empty((clocks, 6, LANES))
    for first in range(0, samples, LANES):
        lanes = min(LANES, samples - first)
        in_view = 0
        for i in range(lanes):
            in_view = max(in_view, count[first + i])
        for field in range(12):
            for i in range(LANES):
                lane[field, i] = 0.0

        for j in range(in_view):
            indices = satellite[j, first:]
            if sigma_m.size:
                sigmas = sigma_m[j, first:]
                for i in range(lanes):
                    root_w = 1.0 / sigmas[i]
                    row[j, ROOT_W, i] = pick((indices[i] >= 0) & (root_w > 0.0), root_w, 0.0)
            else:
                root_w = 1.0 / common_sigma_m
                for i in range(lanes):
                    row[j, ROOT_W, i] = pick(indices[i] >= 0, root_w, 0.0)
            for field in range(Q0, ROOT_W):
                for i in range(LANES):
                    row[j, field, i] = 0.0
            if clocks > 1:
                for i in range(lanes):
                    row[j, CLOCK, i] = clock[max(indices[i], 0)]

        for c in range(clocks):
            for field in range(5):
                for i in range(LANES):
                    system[c, field, i] = 0.0
            for j in range(in_view):
                east, north, up = lines[j, 0, first:], lines[j, 1, first:], lines[j, 2, first:]
                for i in range(lanes):
                    root_w = row[j, ROOT_W, i]
                    w = pick(row[j, CLOCK, i] == c, root_w * root_w, 0.0)
                    system[c, MEAN_E, i] += w * east[i]
                    system[c, MEAN_N, i] += w * north[i]
                    system[c, MEAN_U, i] += w * up[i]
                    system[c, SUM_W, i] += w
                    system[c, MEMBERS, i] += pick(w > 0.0, 1.0, 0.0)
            for i in range(lanes):
                w = system[c, SUM_W, i]
                inverse = pick(w > 0.0, 1.0 / w, 0.0)
                system[c, MEAN_E, i] *= inverse
                system[c, MEAN_N, i] *= inverse
                system[c, MEAN_U, i] *= inverse
                system[c, INVERSE_ROOT_W, i] = math.sqrt(inverse)
                lane[WEIGHT, i] += w
                lane[MEASUREMENTS, i] += system[c, MEMBERS, i]
                lane[CLOCKS, i] += pick(w > 0.0, 1.0, 0.0)
            for j in range(in_view):
                east, north, up = lines[j, 0, first:], lines[j, 1, first:], lines[j, 2, first:]
                for i in range(lanes):
                    members = system[c, MEMBERS, i]
                    # A satellite alone on its clock only fixes that clock, so it drops out like an empty row.
                    root_w = pick((row[j, CLOCK, i] == c) & (members > 1.0), row[j, ROOT_W, i], 0.0)
                    row[j, Q0, i] += (system[c, MEAN_E, i] - east[i]) * root_w
                    row[j, Q1, i] += (system[c, MEAN_N, i] - north[i]) * root_w
                    row[j, Q2, i] += (system[c, MEAN_U, i] - up[i]) * root_w
                    row[j, C, i] += root_w * system[c, INVERSE_ROOT_W, i]
                    row[j, PEERS, i] += pick(root_w > 0.0, members, 0.0)

        rows = in_view
        if altimeter_sigma_m < math.inf:
            root_w = 1.0 / altimeter_sigma_m
            for i in range(lanes):
                row[rows, Q0, i] = row[rows, Q1, i] = row[rows, C, i] = 0.0
                row[rows, Q2, i] = row[rows, ROOT_W, i] = root_w
                row[rows, CLOCK, i] = NO_CLOCK
                row[rows, PEERS, i] = 1.0
                lane[MEASUREMENTS, i] += 1.0
            rows += 1

        for j in range(rows):
            for i in range(lanes):
                g0, g1, g2 = row[j, Q0, i], row[j, Q1, i], row[j, Q2, i]
                lane[N00, i] += g0 * g0
                lane[N10, i] += g1 * g0
                lane[N11, i] += g1 * g1
                lane[N20, i] += g2 * g0
                lane[N21, i] += g2 * g1
                lane[N22, i] += g2 * g2
        for i in range(lanes):
            m00 = 1.0 / math.sqrt(lane[N00, i])
            l10, l20 = lane[N10, i] * m00, lane[N20, i] * m00
            m11 = 1.0 / math.sqrt(lane[N11, i] - l10 * l10)
            l21 = (lane[N21, i] - l20 * l10) * m11
            m22 = 1.0 / math.sqrt(lane[N22, i] - l20 * l20 - l21 * l21)
            m10, m21 = -l10 * m00 * m11, -l21 * m11 * m22
            m20 = -(l20 * m00 + l21 * m10) * m22
            condition = (m00 * m00 + m10 * m10 + m11 * m11 + m20 * m20 + m21 * m21 + m22 * m22) * lane[WEIGHT, i]
            # A NaN, from a pivot that is not positive, fails the first test.
            good = (condition < MAX_CONDITION) & (lane[MEASUREMENTS, i] >= 3.0 + lane[CLOCKS, i])
            lane[TOLERANCE, i] = pick(good, ZERO + ZERO_PER_CONDITION * condition, math.inf)
            lane[N00, i], lane[N10, i], lane[N11, i] = pick(good, m00, 0.0), pick(good, m10, 0.0), pick(good, m11, 0.0)
            lane[N20, i], lane[N21, i], lane[N22, i] = pick(good, m20, 0.0), pick(good, m21, 0.0), pick(good, m22, 0.0)

        if slope_depth > 0 or detail.size:
            for j in range(rows):
                for i in range(lanes):
                    m00, m10, m11 = lane[N00, i], lane[N10, i], lane[N11, i]
                    m20, m21, m22 = lane[N20, i], lane[N21, i], lane[N22, i]
                    g0, g1, g2, share = row[j, Q0, i], row[j, Q1, i], row[j, Q2, i], row[j, C, i]
                    q0, q1, q2 = m00 * g0, m10 * g0 + m11 * g1, m20 * g0 + m21 * g1 + m22 * g2
                    a_e, a_n = m00 * q0 + m10 * q1 + m20 * q2, m11 * q1 + m21 * q2
                    s = 1.0 - q0 * q0 - q1 * q1 - q2 * q2 - share * share
                    peers, own_clock = row[j, PEERS, i], row[j, CLOCK, i]
                    inverse = pick(peers > 0.0, 1.0 / s, 0.0)
                    slope2 = pick(s > lane[TOLERANCE, i], (a_e * a_e + a_n * a_n) * inverse, math.inf)
                    row[j, Q0, i], row[j, Q1, i], row[j, Q2, i] = q0, q1, q2
                    row[j, A_E, i], row[j, A_N, i], row[j, A_U, i] = a_e, a_n, m22 * q2
                    row[j, S, i], row[j, INVERSE_S, i] = s, inverse
                    row[j, PAIR, i] = pick(peers == 2.0, own_clock, -1.0 - j)
                    lane[SLOPE2, i] = larger(lane[SLOPE2, i], slope2)

        if slope_depth > 1:
            # Leaving out k is a rank-one downdate: a[j] - a[k] S[k,j] / S[k,k], and S[j,j] - S[k,j]^2 / S[k,k].
            # Both orders of a pair share the minor, and so one division.
            for j in range(1, rows):
                for k in range(j):
                    for i in range(lanes):
                        shares = row[j, C, i] * row[k, C, i]
                        b = row[j, Q0, i] * row[k, Q0, i] + row[j, Q1, i] * row[k, Q1, i]
                        b += row[j, Q2, i] * row[k, Q2, i] + (pick(row[j, CLOCK, i] == row[k, CLOCK, i], shares, 0.0))
                        s_j, s_k = row[j, S, i], row[k, S, i]
                        minor = s_j * s_k - b * b
                        j_e, j_n = row[j, A_E, i] * s_k + row[k, A_E, i] * b, row[j, A_N, i] * s_k + row[k, A_N, i] * b
                        k_e, k_n = row[k, A_E, i] * s_j + row[j, A_E, i] * b, row[k, A_N, i] * s_j + row[j, A_N, i] * b
                        j_faulty = (j_e * j_e + j_n * j_n) * row[k, INVERSE_S, i]
                        k_faulty = (k_e * k_e + k_n * k_n) * row[j, INVERSE_S, i]
                        slope2 = (pick(j_faulty > k_faulty, j_faulty, k_faulty)) / minor
                        slope2 = pick(minor > lane[TOLERANCE, i], slope2, math.inf)
                        # Of a system's only two satellites, the one that remains cannot move the position.
                        slope2 = pick(row[j, PAIR, i] == row[k, PAIR, i], 0.0, slope2)
                        lane[SUBSET_SLOPE2, i] = larger(lane[SUBSET_SLOPE2, i], slope2)

        if detail.size:
            for j in range(rows):
                target = j if j < in_view else detail.shape[0] - 1
                for axis in range(3):
                    projection, basis = detail[target, axis, first:], detail[target, 4 + axis, first:]
                    for i in range(lanes):
                        projection[i] = row[j, A_E + axis, i] * row[j, ROOT_W, i]
                        basis[i] = row[j, Q0 + axis, i]
                residual, basis = detail[target, 3, first:], detail[target, 7, first:]
                for i in range(lanes):
                    s = row[j, S, i]
                    residual[i] = pick(s > lane[TOLERANCE, i], s, 0.0)
                    basis[i] = row[j, C, i]

        # The work space has no more use for WEIGHT, so the clocks' variances add up there.
        for i in range(lanes):
            lane[WEIGHT, i] = 0.0
        for c in range(clocks):
            for i in range(lanes):
                g0, g1, g2 = system[c, MEAN_E, i], system[c, MEAN_N, i], system[c, MEAN_U, i]
                q0, q1 = lane[N00, i] * g0, lane[N10, i] * g0 + lane[N11, i] * g1
                q2, own = lane[N20, i] * g0 + lane[N21, i] * g1 + lane[N22, i] * g2, system[c, INVERSE_ROOT_W, i]
                lane[WEIGHT, i] += q0 * q0 + q1 * q1 + q2 * q2 + own * own
        measurements, redundancy = sizes[0, first:], sizes[1, first:]
        for i in range(lanes):
            m00, m10, m11 = lane[N00, i], lane[N10, i], lane[N11, i]
            m20, m21, m22 = lane[N20, i], lane[N21, i], lane[N22, i]
            penalty = pick(lane[TOLERANCE, i] < math.inf, 0.0, math.inf)
            spare = pick(penalty == 0.0, lane[MEASUREMENTS, i] - 3.0 - lane[CLOCKS, i], -1.0)
            slope2, subset_slope2 = lane[SLOPE2, i], lane[SUBSET_SLOPE2, i]
            row[0, OUT_EE, i] = m00 * m00 + m10 * m10 + m20 * m20 + penalty
            row[0, OUT_NN, i] = m11 * m11 + m21 * m21 + penalty
            row[0, OUT_UU, i] = m22 * m22 + penalty
            row[0, OUT_EN, i], row[0, OUT_EU, i], row[0, OUT_NU, i] = m10 * m11 + m20 * m21, m20 * m22, m21 * m22
            row[0, OUT_CLOCKS, i] = lane[WEIGHT, i] + penalty
            detects = (spare >= 1.0) & (slope_depth > 0)
            excludes = (spare >= 2.0) & (slope2 < math.inf) & (slope_depth > 1)
            row[0, OUT_SLOPE, i] = math.sqrt(pick(detects, slope2, math.inf))
            row[0, OUT_SUBSET_SLOPE, i] = math.sqrt(pick(excludes, subset_slope2, math.inf))
            measurements[i], redundancy[i] = np.int32(lane[MEASUREMENTS, i]), np.int32(spare)
        for field in range(9):
            out = summary[field, first:]
            for i in range(lanes):
                out[i] = row[0, field, i]
    return summary, sizes
