"""The kernel behind `solve`: weighted least squares for a few samples at a time.

Subtracting each system's weighted mean direction eliminates its clock, so the one inversion per
geometry is 3 by 3 however many clocks there are. With N = L L' the normal matrix of the centred,
weighted rows g, each row has q = inv(L) g, its column of the projection a = inv(L') q, and a clock
part c = sqrt(weight / its system's weight). The hat matrix is B[j,k] = q[j].q[k], plus c[j] c[k]
within a system, and S = I - B.

Each variable holds several samples (see `lanes`), so a choice between values is a `where` and never a branch.
`solve_block` serves both precisions: `solve_all` calls it with doubles, and the RAIM screens' filter with singles.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..inputs.arrays import Floats
from .compiled import inlined, kernel
from .lanes import (
    WIDTH,
    Lanes,
    borrow_lanes,
    full,
    full_like,
    in_any,
    load,
    maximum,
    minimum,
    sqrt,
    store,
    take,
    where,
    work_space,
)

Indices = NDArray[np.int32]

# Beyond this, trace(covariance) x total weight, rounding would eat too many digits. It is a PDOP near 10,000.
MAX_CONDITION = 1e9
# An entry or minor of S smaller than this is zero. The second term is well above S's rounding error.
ZERO, ZERO_PER_CONDITION = 1e-9, 1e-13

# How much `solve_block` finds. Each depth includes those before it.
COVARIANCE, PROJECTION, SLOPES, SUBSET_SLOPES = range(4)

# The work space `row` has these fields for each row. Q holds the direction, then g, and at last q.
Q0, Q1, Q2, C, A_E, A_N, A_U, CLOCK, PEERS, ROOT_W, S, SLOPE2 = range(12)
# It has these for each row whose pairs are tried. U and V are (q, c) and a, over sqrt(S).
U0, U1, U2, U3, V_E, V_N, ITS_CLOCK, ITS_TWIN, ITS_S, ITS_SLOPE2, FIELDS = range(12, 23)
# The work space `system` has these for each clock.
MEAN_E, MEAN_N, MEAN_U, INVERSE_ROOT_W, MEMBERS, SYSTEM_FIELDS = range(6)
# The work space `out` has the answers. Those before OUT_MEASUREMENTS are also the rows of `solve_all`'s summary.
OUT_EE, OUT_NN, OUT_UU, OUT_EN, OUT_EU, OUT_NU, OUT_CLOCKS, OUT_MAJOR = range(8)
OUT_SLOPE, OUT_SUBSET_SLOPE, OUT_SUBSET_MAJOR, OUT_MEASUREMENTS, OUT_SPARE = range(8, 13)
OUT_CONDITION, OUT_LEAST_MINOR, OUT_TOLERANCE, OUTS = range(13, 17)

NO_CLOCK = -1.0
_MOST_CORRELATION = 0.9


@inlined
def _centre(row: Lanes, system: Lanes, in_view: int, zero: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Turn each direction into its row g. Gives the total weight, the measurements and the clocks in view."""
    weight = measurements = clocks_seen = zero
    for c in range(system.shape[0]):
        east = north = up = sum_w = members = zero
        for j in range(in_view):
            root_w = where(row[j, CLOCK] == c, row[j, ROOT_W], 0.0)
            w = root_w * root_w
            east += w * row[j, Q0]
            north += w * row[j, Q1]
            up += w * row[j, Q2]
            sum_w += w
            members += where(w > 0.0, 1.0, 0.0)
        inverse = where(sum_w > 0.0, 1.0 / sum_w, 0.0)
        system[c, MEAN_E], system[c, MEAN_N], system[c, MEAN_U] = east * inverse, north * inverse, up * inverse
        system[c, INVERSE_ROOT_W], system[c, MEMBERS] = sqrt(inverse), members
        weight += sum_w
        measurements += members
        clocks_seen += where(sum_w > 0.0, 1.0, 0.0)
    for j in range(in_view):
        east, north, up = system[0, MEAN_E], system[0, MEAN_N], system[0, MEAN_U]
        inverse_root_w, members = system[0, INVERSE_ROOT_W], system[0, MEMBERS]
        for c in range(1, system.shape[0]):
            ours = row[j, CLOCK] == c
            east = where(ours, system[c, MEAN_E], east)
            north = where(ours, system[c, MEAN_N], north)
            up = where(ours, system[c, MEAN_U], up)
            inverse_root_w = where(ours, system[c, INVERSE_ROOT_W], inverse_root_w)
            members = where(ours, system[c, MEMBERS], members)
        # A satellite alone on its clock only fixes that clock, so it drops out like an empty row.
        root_w = where(members > 1.0, row[j, ROOT_W], 0.0)
        row[j, Q0] = (east - row[j, Q0]) * root_w
        row[j, Q1] = (north - row[j, Q1]) * root_w
        row[j, Q2] = (up - row[j, Q2]) * root_w
        row[j, C], row[j, PEERS] = root_w * inverse_root_w, where(root_w > 0.0, members, 0.0)
    return weight, measurements, clocks_seen


@inlined
def _major_axis2(ee: Lanes, nn: Lanes, en: Lanes) -> Lanes:
    half = 0.5 * (ee - nn)
    return 0.5 * (ee + nn) + sqrt(half * half + en * en)


@inlined
def _worst_pair(row: Lanes, rows: int, several_clocks: bool, zero: Lanes) -> tuple[Lanes, Lanes]:
    """The largest squared slope of any row with any other left out, and the least 2 by 2 minor of S.

    Leaving out k is a rank-one downdate: a[j] - a[k] S[k,j] / S[k,k], and S[j,j] - S[k,j]^2 / S[k,k]. With
    r = u[j].u[k], j's squared slope is then (|v[j]|^2 + |v[k]|^2 + 2 r v[j].v[k]) / (1 - r^2) - |v[k]|^2. Both orders
    of a pair share the quotient. A pair with an empty row gives the other's own slope, which some true subset exceeds.
    """
    worst2, least_minor = zero, zero + 1.0
    for j in range(1, rows):
        twice_e, twice_n, least = 2.0 * row[j, V_E], 2.0 * row[j, V_N], zero + 1.0
        for k in range(j):
            shares = row[j, U3] * row[k, U3]
            if several_clocks:
                shares = where(row[j, ITS_CLOCK] == row[k, ITS_CLOCK], shares, 0.0)
            r = row[j, U0] * row[k, U0] + row[j, U1] * row[k, U1] + (row[j, U2] * row[k, U2] + shares)
            if several_clocks:
                # Of a system's only two satellites, the one that remains cannot move the position.
                r = where(row[j, ITS_TWIN] == row[k, ITS_TWIN], 0.0, r)
            free, first2, second2 = 1.0 - r * r, row[j, ITS_SLOPE2], row[k, ITS_SLOPE2]
            both2 = (first2 + second2 + r * (twice_e * row[k, V_E] + twice_n * row[k, V_N])) / free
            worst2 = maximum(worst2, both2 - minimum(first2, second2))
            least = minimum(least, free * row[k, ITS_S])
        least_minor = minimum(least_minor, least * row[j, ITS_S])
    return worst2, least_minor


@inlined
def solve_block(
    row: Lanes,
    system: Lanes,
    out: Lanes,
    in_view: int,
    altimeter_root_w: float,
    depth: int,
    majors: bool,
    floor2: float,
) -> None:
    """Fill `out` from the direction (Q0 to Q2), ROOT_W and CLOCK of the first `in_view` rows.

    Args:
        row: The work space for rows. A row that is empty has a ROOT_W of 0, and the altimeter takes the next.
        system: The work space for clocks.
        out: The answers.
        in_view: The rows that any lane uses.
        altimeter_root_w: One over the altimeter's sigma, or 0 if there is none.
        depth: How much to find.
        majors: Whether to find OUT_SUBSET_MAJOR, at the depth SUBSET_SLOPES.
        floor2: The least squared subset slope to report. Pairs that are sure to be under it are not tried.
    """
    zero = full_like(out[0], 0.0)
    infinite = zero + math.inf
    weight, measurements, clocks_seen = _centre(row, system, in_view, zero)
    rows = in_view
    if altimeter_root_w > 0.0:
        row[rows, Q0] = row[rows, Q1] = row[rows, C] = zero
        row[rows, Q2] = row[rows, ROOT_W] = zero + altimeter_root_w
        row[rows, CLOCK], row[rows, PEERS] = zero + NO_CLOCK, zero + 1.0
        measurements += 1.0
        rows += 1
    spare = measurements - 3.0 - clocks_seen

    n00 = n10 = n11 = n20 = n21 = n22 = zero
    for j in range(rows):
        g0, g1, g2 = row[j, Q0], row[j, Q1], row[j, Q2]
        n00, n10, n11 = n00 + g0 * g0, n10 + g1 * g0, n11 + g1 * g1
        n20, n21, n22 = n20 + g2 * g0, n21 + g2 * g1, n22 + g2 * g2
    # M = inv(L), and the covariance is M' M.
    m00 = 1.0 / sqrt(n00)
    l10, l20 = n10 * m00, n20 * m00
    m11 = 1.0 / sqrt(n11 - l10 * l10)
    l21 = (n21 - l20 * l10) * m11
    m22 = 1.0 / sqrt(n22 - l20 * l20 - l21 * l21)
    m10, m21 = (0.0 - l10) * m00 * m11, (0.0 - l21) * m11 * m22
    m20 = (0.0 - (l20 * m00 + l21 * m10)) * m22
    trace = m00 * m00 + m10 * m10 + m11 * m11 + m20 * m20 + m21 * m21 + m22 * m22
    condition = trace * weight
    # A NaN, from a pivot that is not positive, fails the first test.
    good = (condition < MAX_CONDITION) & (spare >= 0.0)
    tolerance = where(good, ZERO + ZERO_PER_CONDITION * condition, math.inf)
    m00, m10, m11 = where(good, m00, 0.0), where(good, m10, 0.0), where(good, m11, 0.0)
    m20, m21, m22 = where(good, m20, 0.0), where(good, m21, 0.0), where(good, m22, 0.0)
    ee, nn, en = m00 * m00 + m10 * m10 + m20 * m20, m11 * m11 + m21 * m21, m10 * m11 + m20 * m21

    slope2, least_s = zero, zero + 1.0
    for j in range(rows if depth >= PROJECTION else 0):
        g0, g1, g2, share = row[j, Q0], row[j, Q1], row[j, Q2], row[j, C]
        q0, q1, q2 = m00 * g0, m10 * g0 + m11 * g1, m20 * g0 + m21 * g1 + m22 * g2
        a_e, a_n = m00 * q0 + m10 * q1 + m20 * q2, m11 * q1 + m21 * q2
        s = 1.0 - q0 * q0 - q1 * q1 - q2 * q2 - share * share
        row[j, Q0], row[j, Q1], row[j, Q2], row[j, S] = q0, q1, q2, s
        row[j, A_E], row[j, A_N], row[j, A_U] = a_e, a_n, m22 * q2
        if depth >= SLOPES:
            row[j, SLOPE2] = own2 = (a_e * a_e + a_n * a_n) * (1.0 / s)
            slope2, least_s = maximum(slope2, own2), minimum(least_s, s)

    subset_slope2, subset_major2, least_minor = infinite, infinite, least_s
    if depth >= SUBSET_SLOPES:
        # A pair's squared slope is at most slope2 (1 + |r|) / (1 - |r|), so it is under the floor if |r| < `safe_r`.
        # By Cauchy and Schwarz r^2 <= t[j] t[k], where t = (1 - S) / S, so a row with S > `safe_s` is in no other pair.
        safe_r = minimum(zero + _MOST_CORRELATION, (floor2 - slope2) / (floor2 + slope2))
        safe_s = where(safe_r > 0.0, (1.0 - least_s) / (1.0 - least_s + safe_r * safe_r * least_s), math.inf)
        kept, subset_major2 = 0, zero if majors else infinite
        for j in range(rows):
            s, a_e, a_n = row[j, S], row[j, A_E], row[j, A_N]
            inverse = where(row[j, PEERS] > 0.0, 1.0 / s, 0.0)
            if majors:
                without_j = _major_axis2(ee + a_e * a_e * inverse, nn + a_n * a_n * inverse, en + a_e * a_n * inverse)
                subset_major2 = maximum(subset_major2, without_j)
            if in_any(s <= safe_s):
                root = sqrt(inverse)
                row[kept, U0], row[kept, U1] = row[j, Q0] * root, row[j, Q1] * root
                row[kept, U2], row[kept, U3] = row[j, Q2] * root, row[j, C] * root
                row[kept, V_E], row[kept, V_N] = a_e * root, a_n * root
                row[kept, ITS_CLOCK], row[kept, ITS_S], row[kept, ITS_SLOPE2] = row[j, CLOCK], s, row[j, SLOPE2]
                row[kept, ITS_TWIN] = where(row[j, PEERS] == 2.0, row[j, CLOCK], -1.0 - j)
                kept += 1
        # With a constant, each call compiles to a loop of its own that has no branch.
        if system.shape[0] > 1:
            subset_slope2, least_minor = _worst_pair(row, kept, True, zero)
        else:
            subset_slope2, least_minor = _worst_pair(row, kept, False, zero)
        subset_slope2 = maximum(subset_slope2, zero + floor2)
        if kept < rows:
            least_minor = minimum(least_minor, (1.0 - _MOST_CORRELATION**2) * least_s * least_s)

    clock_variance = zero
    for c in range(system.shape[0]):
        g0, g1, g2, share = system[c, MEAN_E], system[c, MEAN_N], system[c, MEAN_U], system[c, INVERSE_ROOT_W]
        q0, q1, q2 = m00 * g0, m10 * g0 + m11 * g1, m20 * g0 + m21 * g1 + m22 * g2
        clock_variance += q0 * q0 + q1 * q1 + q2 * q2 + share * share
    penalty = where(good, 0.0, math.inf)
    out[OUT_EE], out[OUT_NN], out[OUT_UU] = ee + penalty, nn + penalty, m22 * m22 + penalty
    out[OUT_EN], out[OUT_EU], out[OUT_NU] = en, m20 * m22, m21 * m22
    out[OUT_CLOCKS] = clock_variance + penalty
    out[OUT_MAJOR] = sqrt(_major_axis2(ee, nn, en)) + penalty
    out[OUT_SLOPE] = out[OUT_SUBSET_SLOPE] = out[OUT_SUBSET_MAJOR] = infinite
    if depth >= SLOPES:
        detects = (spare >= 1.0) & (least_s > tolerance)
        excludes = detects & (spare >= 2.0) & (least_minor > tolerance)
        out[OUT_SLOPE] = sqrt(where(detects, slope2, math.inf))
        out[OUT_SUBSET_SLOPE] = sqrt(where(excludes, subset_slope2, math.inf))
        out[OUT_SUBSET_MAJOR] = sqrt(where(detects, subset_major2, math.inf))
    out[OUT_MEASUREMENTS], out[OUT_SPARE] = measurements, spare
    out[OUT_CONDITION] = trace * (weight + altimeter_root_w * altimeter_root_w)
    out[OUT_LEAST_MINOR], out[OUT_TOLERANCE] = least_minor, tolerance


@kernel
def solve_all(
    lines: Floats,
    satellite: Indices,
    count: Indices,
    clock: Indices,
    sigma_m: Floats,
    common_sigma_m: float,
    altimeter_sigma_m: float,
    depth: int,
    majors: bool,
    work: tuple[Floats, Floats, Floats],
    summary: Floats,
    sizes: Indices,
    detail: Floats,
) -> None:
    """Fill `summary` [answer, sample], and `sizes` [2, sample] with the measurements and the redundancy.

    `sigma_m` is [row, sample], or empty to use `common_sigma_m`. `detail` is empty, or [row, 3 or 8, sample] to fill as
    `Solution.rows` says.
    """
    row, system, out = borrow_lanes(work[0]), borrow_lanes(work[1]), borrow_lanes(work[2])
    zero, common_root_w, altimeter_root_w = full(0.0), 1.0 / common_sigma_m, 1.0 / altimeter_sigma_m
    for first in range(0, count.size, WIDTH):
        counts, in_view = load(count, (first,)), 0
        while in_any(counts > in_view):
            root_w = 1.0 / load(sigma_m, (in_view, first)) if sigma_m.size else full(common_root_w)
            row[in_view, ROOT_W] = where((counts > in_view) & (root_w > 0.0), root_w, 0.0)
            for axis in range(3):
                row[in_view, Q0 + axis] = load(lines, (in_view, axis, first))
            row[in_view, CLOCK] = zero
            if system.shape[0] > 1:
                row[in_view, CLOCK] = take(clock, maximum(zero, load(satellite, (in_view, first))))
            in_view += 1

        solve_block(row, system, out, in_view, altimeter_root_w, depth, majors, 0.0)

        for answer in range(summary.shape[0]):
            store(summary, (answer, first), out[answer])
        store(sizes, (0, first), out[OUT_MEASUREMENTS])
        store(sizes, (1, first), where(out[OUT_TOLERANCE] < math.inf, out[OUT_SPARE], -1.0))
        for target in range(detail.shape[0]):
            is_altimeter = altimeter_root_w > 0.0 and target == detail.shape[0] - 1
            if target >= in_view and not is_altimeter:
                for field in range(detail.shape[1]):
                    store(detail, (target, field, first), zero)
                continue
            j = min(target, in_view)
            for axis in range(3):
                store(detail, (target, axis, first), row[j, A_E + axis] * row[j, ROOT_W])
            if detail.shape[1] > 3:
                store(detail, (target, 3, first), where(row[j, S] > out[OUT_TOLERANCE], row[j, S], 0.0))
                for part in range(4):
                    store(detail, (target, 4 + part, first), row[j, Q0 + part])


def work_spaces(rows: int, clock: Indices, dtype: type[np.floating] = np.float64) -> tuple[Floats, Floats, Floats]:
    """`solve_block`'s three arrays, for so many rows of satellites with these clocks."""
    clocks = int(clock.max(initial=0)) + 1
    row_end = (rows + 1) * FIELDS
    room = work_space(row_end + clocks * SYSTEM_FIELDS + OUTS, dtype=dtype)
    row, system, out = room[:row_end], room[row_end:-OUTS], room[-OUTS:]
    return row.reshape(rows + 1, FIELDS, -1), system.reshape(clocks, SYSTEM_FIELDS, -1), out
