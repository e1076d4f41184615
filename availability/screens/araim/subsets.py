"""Solves a subset of the satellites, for several samples at once. It is `subset_projections` of `equations.py`.

Measuring each direction from the weighted mean of those on its clock eliminates the clocks, and leaves a 3 by 3
normal matrix. That matrix needs only ten weighted sums over the satellites. We keep those moments for each system and
each satellite, so a subset costs a few additions and one small inversion, however many satellites it has.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....geometry.compiled import inlined, subroutine
from ....geometry.lanes import WIDTH, Lanes, full, magnitude, multiply_add, sqrt, where, work_space
from ....inputs.arrays import Floats
from .modes import Indices
from .plan import Subsets

# `ranges` is [sample, row, field] of numbers: the line of sight in east, north and up, and then these.
C_INT, C_ACC, B_NOM, RANGE_FIELDS = range(3, 7)
# `Block.row` has those fields too, and these: sigma_acc / C_int, b_nom / sigma_acc and C_int / C_acc.
GAIN, BIAS_RATIO, VARIANCE_RATIO, ROW_FIELDS = range(RANGE_FIELDS, RANGE_FIELDS + 4)
# The moments are the sums of the weight, and of the weight times each part of the direction and each pair of parts.
W, E, N, U, EE, NN, UU, EN, EU, NU, MOMENTS = range(11)
# `Block.solution` is the covariance of the position, [3, 3], and from here on each clock's mean direction.
MEANS = 3
Memory = tuple[Floats, Floats, Floats]


class Block(NamedTuple):
    """WIDTH samples that have the same plan. But for the first, the arrays hold Lanes."""

    numbers: Floats
    """[row, field, lane]: the same memory as `row`."""
    row: Lanes
    moments: Lanes
    """[term, moment], for the terms of `Subsets`. Those of a row are negative, since rows are taken away."""
    solution: Lanes


def block_memory(subsets: Subsets) -> Memory:
    """The numbers behind a block's `row`, `moments` and `solution`. Allocating in a kernel is slow to compile."""
    rows, systems, clocks = subsets.kept.shape[1], subsets.system_start.size - 1, subsets.clock_start.size - 1
    return work_space(rows, ROW_FIELDS), work_space(rows + systems, MOMENTS), work_space(MEANS + clocks, 3)


@subroutine
def fill_block(block: Block, ranges: Floats, samples: Indices, system_start: Indices) -> Lanes:
    """Load the first WIDTH of `samples`, repeating the last if there are fewer, and give their total weight."""
    numbers, row, moments, _ = block
    rows, total = row.shape[0], full(0.0)
    for lane in range(WIDTH):
        sample = np.uint64(samples[min(lane, samples.size - 1)])
        for j in range(rows):
            for field in range(RANGE_FIELDS):
                numbers[j, field, lane] = ranges[sample, j, field]
    for system in range(system_start.size - 1):
        for moment in range(MOMENTS):
            moments[rows + system, moment] = full(0.0)
        for j in range(system_start[system], system_start[system + 1]):
            w, e, n, u = -1.0 / row[j, C_INT], row[j, 0], row[j, 1], row[j, 2]
            we, wn, wu = w * e, w * n, w * u
            moments[j, W], moments[j, E], moments[j, N], moments[j, U] = w, we, wn, wu
            moments[j, EE], moments[j, NN], moments[j, UU] = we * e, wn * n, wu * u
            moments[j, EN], moments[j, EU], moments[j, NU] = we * n, we * u, wn * u
            for moment in range(MOMENTS):
                moments[rows + system, moment] -= moments[j, moment]
        total += moments[rows + system, W]
    return total


@subroutine
def fill_ratios(row: Lanes) -> None:
    """The fields that `project` needs."""
    for j in range(row.shape[0]):
        inverse_sigma = 1.0 / sqrt(row[j, C_ACC])
        row[j, BIAS_RATIO] = row[j, B_NOM] * inverse_sigma
        row[j, VARIANCE_RATIO] = row[j, C_INT] * inverse_sigma * inverse_sigma
        row[j, GAIN] = inverse_sigma / row[j, VARIANCE_RATIO]


@inlined
def solve_subset(subset: int, term_start: Indices, terms: Indices, moments: Lanes, solution: Lanes) -> None:
    """Fill `solution`. Where the normal matrix is not positive definite, the east variance is infinite."""
    clocks = solution.shape[0] - MEANS
    ee = nn = uu = en = eu = nu = full(0.0)
    for clock in range(clocks):
        first, last = term_start[subset * clocks + clock], term_start[subset * clocks + clock + 1]
        w = e = n = u = mean_e = mean_n = mean_u = full(0.0)
        for index in range(first, last):
            # Knowing that an index is not negative, the compiler drops its test for one.
            k = np.uint64(terms[np.uint64(index)])
            w, e, n, u = w + moments[k, W], e + moments[k, E], n + moments[k, N], u + moments[k, U]
            ee, nn, uu = ee + moments[k, EE], nn + moments[k, NN], uu + moments[k, UU]
            en, eu, nu = en + moments[k, EN], eu + moments[k, EU], nu + moments[k, NU]
        if last > first:
            inverse = 1.0 / w
            mean_e, mean_n, mean_u = e * inverse, n * inverse, u * inverse
            ee, nn, uu = ee - mean_e * e, nn - mean_n * n, uu - mean_u * u
            en, eu, nu = en - mean_e * n, eu - mean_e * u, nu - mean_n * u
        solution[MEANS + clock, 0], solution[MEANS + clock, 1], solution[MEANS + clock, 2] = mean_e, mean_n, mean_u

    # The normal matrix is L inv(D) L', with ones on the diagonal of L, so its inverse is inv(L)' D inv(L).
    d0 = 1.0 / ee
    l10, l20 = en * d0, eu * d0
    d1, rest = 1.0 / (nn - l10 * en), nu - l20 * en
    l21 = rest * d1
    d2, m20 = 1.0 / (uu - l20 * eu - l21 * rest), l10 * l21 - l20
    east_up, north_up = m20 * d2, 0.0 - l21 * d2
    definite = (d0 > 0.0) & (d1 > 0.0) & (d2 > 0.0)
    solution[0, 0] = where(definite, d0 + l10 * l10 * d1 + m20 * east_up, math.inf)
    solution[1, 1], solution[2, 2] = d1 - l21 * north_up, d2
    solution[0, 1] = solution[1, 0] = m20 * north_up - l10 * d1
    solution[0, 2] = solution[2, 0] = east_up
    solution[1, 2] = solution[2, 1] = north_up


@inlined
def project(
    subset: int,
    axis: int,
    clock_start: Indices,
    kept: NDArray[np.float32],
    row: Lanes,
    solution: Lanes,
    position: Lanes,
) -> tuple[Lanes, Lanes]:
    """On one axis, the solved subset's bias, and the accuracy sigma of its separation from `position[axis]`.

    `position` is [axis, row]: the projection S_0, times each row's accuracy sigma. The subset's own is left in its
    last entry, after the three axes.
    """
    east, north, up = solution[axis, 0], solution[axis, 1], solution[axis, 2]
    bias = separation2 = full(0.0)
    which, own = np.uint64(subset), np.uint64(axis)
    for clock in range(clock_start.size - 1):
        mean = MEANS + clock
        centre = 0.0 - (east * solution[mean, 0] + north * solution[mean, 1] + up * solution[mean, 2])
        for index in range(clock_start[clock], clock_start[clock + 1]):
            j = np.uint64(index)
            s = multiply_add(east, row[j, 0], multiply_add(north, row[j, 1], multiply_add(up, row[j, 2], centre)))
            position[3, j] = s = s * (row[j, GAIN] * kept[which, j])
            bias = multiply_add(magnitude(s), row[j, BIAS_RATIO], bias)
            s = s - position[own, j]
            separation2 = multiply_add(s, s, separation2)
    return bias, sqrt(separation2)
