"""Chooses the fault modes that ARAIM monitors, and solves each one's subset by downdates.

An event is the fault of one satellite or of one constellation, and a mode is a set of events. Modes are
taken by their number of events, then by falling probability, until what is left is within the threshold.
Modes of equal probability are taken together, so the order of the satellites does not matter.

All is in weighted rows: `a` is the projection per sigma of range error, and S = I - B. Leaving out row k
turns a[j] into a[j] - a[k] S[k,j] / S[k,k], and S into S - S[k] S[k]' / S[k,k]. The rows left out form a stack,
so modes that begin with the same events share that work.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...geometry.compiled import kernel

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Counts = NDArray[np.int64]

MAX_SUBSETS = 200_000
# So many simultaneous events need at least 2**18 modes, which is past MAX_SUBSETS.
MAX_ORDER = 18
# The tests of `solve` for a geometry that rounding has made meaningless.
MAX_CONDITION, ZERO, ZERO_PER_CONDITION = 1e9, 1e-9, 1e-13
# Products of the same priors in another order differ in their last bits.
TIE = 1 - 1e-9
NO_EXCLUSION, SATELLITE_EXCLUSION, CONSTELLATION_EXCLUSION = range(3)

# Columns of the terms; all but the first are east, north and up. The fault-free term's SEPARATION is its accuracy.
PRIOR, SIGMA, SEPARATION, BIAS, TERM_SIZE = 0, 1, 4, 7, 10
# Columns of a sample's layout. Its terms are at FIRST + mode * OPTIONS + option, and mode 0 is fault-free.
# Option 0 excludes nothing. A sample that cannot be solved has no options.
FIRST, MODES, OPTIONS = range(3)
# Rows of the per-row values.
Q0, Q1, Q2, SHARE, ACCURACY_RATIO2, BIAS_RATIO = range(6)
# Rows of the per-row and per-depth whole numbers.
CLOCK, SYSTEM, PEERS, LEFT_OUT, SPARE = range(5)
UNSOLVED = -1


@kernel
def plan(
    satellite: Indices, sigma_m: Floats, system: Indices, p_sat: Floats, p_const: Floats, p_thres: float, exclusion: int
) -> tuple[Counts, Floats, Floats]:
    """For each sample: the most simultaneous events to consider, the probability of more, and the most subsets."""
    samples = satellite.shape[1]
    order, beyond, subsets = np.empty(samples, np.int64), np.empty(samples), np.empty(samples)
    prior, more_than = np.empty(satellite.shape[0] + p_const.size), np.empty(MAX_ORDER + 1)
    seen = np.empty(p_const.size, np.int64)
    for c in range(p_const.size):
        seen[c] = -1
    for i in range(samples):
        events, options = 0, 1
        for row in range(satellite.shape[0]):
            index = satellite[row, i]
            if index < 0 or not sigma_m[row, i] < math.inf:
                continue
            c = system[index]
            if p_sat[index] > 0.0:
                prior[events] = p_sat[index]
                events += 1
                options += exclusion >= SATELLITE_EXCLUSION
            if seen[c] != i and p_const[c] > 0.0:
                seen[c], prior[events] = i, p_const[c]
                events += 1
                options += exclusion == CONSTELLATION_EXCLUSION and p_const[c] > p_thres
        # The usual priors stop at two events, so the longer table is seldom needed.
        most, modes = 0, 1.0
        for size in (2, MAX_ORDER):
            for d in range(size + 1):
                more_than[d] = 0.0
            for e in range(events):
                for d in range(size, 0, -1):
                    more_than[d] += prior[e] * (more_than[d - 1] - more_than[d])
                more_than[0] += prior[e] * (1.0 - more_than[0])
            most, modes, combinations = 0, 1.0, 1.0
            while most < size and more_than[most] > p_thres:
                combinations *= (events - most) / (most + 1)
                modes += combinations
                most += 1
            if more_than[most] <= p_thres:
                break
        order[i], beyond[i], subsets[i] = most, more_than[most], modes * options
    return order, beyond, subsets


@kernel
def _least_to_take(chance: Floats, size: int, below: float, needed: float) -> float:
    """The largest bound such that the chances from it up to `below` sum to `needed`; 0 if all of them fall short."""
    low, high, trial = 0.0, below, 0
    while True:
        # Starting each search somewhere else keeps the passes near log(size), however the chances are sorted.
        trial = (trial * 5 + size // 2 + 1) % size
        bound, m = 0.0, trial
        for _ in range(size):
            if low < chance[m] * TIE < high and chance[m] < below:
                bound = chance[m] * TIE
                break
            m = m + 1 if m + 1 < size else 0
        if bound == 0.0:
            return low
        total = 0.0
        for m in range(size):
            total += chance[m] if bound <= chance[m] < below else 0.0
        if total >= needed:
            low = bound
        else:
            high = bound


@kernel
def solve_subsets(
    rows: Floats,
    variance_m2: Floats,
    redundancy: Indices,
    satellite: Indices,
    sigma_m: Floats,
    sigma_acc_m: Floats,
    clock: Indices,
    system: Indices,
    bias_m: Floats,
    p_sat: Floats,
    p_const: Floats,
    p_thres: float,
    exclusion: int,
    order: Counts,
    beyond: Floats,
    subsets: Floats,
    first: int,
    terms: Floats,
    layout: Counts,
    p_unmonitored: Floats,
) -> int:
    """Fill `terms`, `layout` and `p_unmonitored` from sample `first` until `terms` is full; the next sample.

    The first three arguments are the all-in-view Solution's, and `order`, `beyond` and `subsets` are from `plan`.
    """
    width, systems = satellite.shape[0], p_const.size
    most_events = width + systems
    value, whole = np.empty((6, width)), np.empty((5, width + 1), np.int64)
    a, variance, factor = np.empty((width + 1, 3, width)), np.empty((width + 1, 3)), np.empty((width, width))
    excluded_a = np.empty((most_events + 1, 3, width))
    # An event below `systems` is that constellation, and any other is row event - systems.
    event, option = np.empty(most_events, np.int64), np.empty(most_events + 1, np.int64)
    prior, odds, row_prior = np.empty(most_events), np.empty(most_events), np.empty(width)
    chance, slot = np.empty(terms.shape[0]), np.empty(terms.shape[0], np.int64)
    chosen, distinct = np.empty(MAX_ORDER + 1, np.int64), np.empty(MAX_ORDER + 1, np.int64)
    stacked, depth_after = np.empty(MAX_ORDER + 1, np.int64), np.empty(MAX_ORDER + 2, np.int64)
    first_slot = np.empty(MAX_ORDER + 2, np.int64)
    binomial = np.empty((most_events + 1, MAX_ORDER + 1))
    for e in range(most_events + 1):
        binomial[e, 0] = 1.0
        for d in range(1, MAX_ORDER + 1):
            binomial[e, d] = binomial[e - 1, d - 1] + binomial[e - 1, d] if e else 0.0

    used = 0
    for i in range(first, satellite.shape[1]):
        if used + subsets[i] > terms.shape[0] + 0.5:
            return i
        layout[i, FIRST], layout[i, MODES], layout[i, OPTIONS], p_unmonitored[i] = used, 0, 0, 1.0
        if redundancy[i] < 0:
            continue

        n, weight = 0, 0.0
        for row in range(width):
            index, sigma = satellite[row, i], sigma_m[row, i]
            if index >= 0 and sigma < math.inf:
                inverse = 1.0 / sigma
                for axis in range(3):
                    a[0, axis, n], value[Q0 + axis, n] = rows[row, axis, i] * sigma, rows[row, 4 + axis, i]
                value[SHARE, n], value[BIAS_RATIO, n] = rows[row, 7, i], bias_m[index] * inverse
                value[ACCURACY_RATIO2, n] = (sigma_acc_m[row, i] * inverse) ** 2
                whole[CLOCK, n], whole[SYSTEM, n], row_prior[n] = clock[index], system[index], p_sat[index]
                weight += inverse * inverse
                n += 1
        for j in range(n):
            peers = 0
            for k in range(n):
                peers += whole[CLOCK, k] == whole[CLOCK, j]
            whole[PEERS, j] = peers
        for axis in range(3):
            variance[0, axis] = variance_m2[axis, i]
        whole[SPARE, 0] = redundancy[i]

        events, options, p_no_fault = 0, 1, 1.0
        for e in range(systems + n):
            if e < systems:
                p = 0.0
                for j in range(n):
                    p = p_const[e] if whole[SYSTEM, j] == e else p
                excludable = exclusion == CONSTELLATION_EXCLUSION and p > p_thres
            else:
                p, excludable = row_prior[e - systems], exclusion >= SATELLITE_EXCLUSION
            if p > 0.0:
                event[events], prior[events], odds[events] = e, p, p / (1.0 - p)
                p_no_fault *= 1.0 - p
                events += 1
                if excludable:
                    option[options] = e
                    options += 1

        modes, stack_size, unmonitored = 0, 0, beyond[i]
        depth_after[0] = first_slot[0] = 0
        for size in range(order[i] + 1):
            count = int(binomial[events, size])
            first_slot[size + 1] = first_slot[size] + count
            # The first pass over the last size only notes each mode's chance. Later ones take those in [least, below).
            noting = size > 0 and size == order[i]
            least, below = 0.0, math.inf
            while True:
                for d in range(size):
                    chosen[d] = d
                for m in range(count):
                    if m:
                        d = size - 1
                        while chosen[d] == events - size + d:
                            d -= 1
                        chosen[d] += 1
                        for later in range(d + 1, size):
                            chosen[later] = chosen[later - 1] + 1
                    if below < math.inf or least > 0.0:  # noqa: SIM102
                        if not least <= chance[m] < below:
                            continue
                    p = p_no_fault
                    for d in range(size):
                        p *= odds[chosen[d]]
                    if noting:
                        chance[m] = p
                        unmonitored += p
                        continue

                    # The risk uses the plain product of the priors, which is never below the exact probability.
                    bound, kept = 1.0, 0
                    for d in range(size):
                        e = event[chosen[d]]
                        bound *= prior[chosen[d]]
                        inside = False
                        for before in range(d):
                            inside |= e >= systems and event[chosen[before]] == whole[SYSTEM, e - systems]
                        if not inside:
                            distinct[kept] = chosen[d]
                            kept += 1
                    if kept < size:
                        # A satellite of a faulty constellation is out already: this is a smaller mode's subset.
                        rank = first_slot[kept + 1] - 1
                        for d in range(kept):
                            rank -= int(binomial[events - 1 - distinct[d], kept - d])
                        at = slot[rank]
                        if at != UNSOLVED:
                            terms[at, PRIOR] += bound
                    else:
                        at = used + modes * options
                        level = 0
                        while level < min(size, stack_size) and stacked[level] == chosen[level]:
                            level += 1
                        for d in range(size):
                            stacked[d] = chosen[d]
                        stack_size = size
                        # The steps leave out the mode's new events, and then each option in turn on top of them.
                        for step in range(level, size + options):
                            which = step - size
                            depth = depth_after[min(step, size)]
                            if which != 0 and depth != UNSOLVED:
                                e = event[chosen[step]] if which < 0 else option[which]
                                for k in range(
                                    0 if e < systems else e - systems, n if e < systems else e - systems + 1
                                ):
                                    if depth != UNSOLVED and (e >= systems or whole[SYSTEM, k] == e):
                                        depth = _leave_out(k, depth, n, weight, value, whole, a, variance, factor)
                            if which < 0:
                                depth_after[step + 1] = depth
                            elif depth == UNSOLVED:
                                at = UNSOLVED
                                break
                            else:
                                _write_term(
                                    terms, at + which, size == 0, depth, which, n, value, a, variance, excluded_a
                                )
                        slot[first_slot[size] + m] = at
                        if at != UNSOLVED:
                            terms[at, PRIOR] = bound
                            modes += 1
                    if size == order[i] and size > 0:
                        unmonitored -= p
                    if at == UNSOLVED:
                        unmonitored += p

                if size < order[i] or size == 0 or unmonitored <= p_thres or (least == 0.0 and not noting):
                    break
                below = math.inf if noting else least
                least, noting = _least_to_take(chance, count, below, unmonitored - p_thres), False
            if modes == 0:
                break
        if modes:
            layout[i, MODES], layout[i, OPTIONS], p_unmonitored[i] = modes - 1, options, max(unmonitored, 0.0)
            used += modes * options
    return satellite.shape[1]


@kernel
def _leave_out(
    k: int, depth: int, n: int, weight: float, value: Floats, whole: Counts, a: Floats, variance: Floats, factor: Floats
) -> int:
    """Put row k on the stack of rows left out. Gives the new depth, or UNSOLVED."""
    own_clock, peers = whole[CLOCK, k], whole[PEERS, k]
    for d in range(depth):
        if whole[LEFT_OUT, d] == k:
            return depth
        peers -= whole[CLOCK, whole[LEFT_OUT, d]] == own_clock
    # The last satellite on a clock fixes only that clock, which goes with it.
    if peers == 1:
        return depth
    if whole[SPARE, depth] == 0:
        return UNSOLVED

    q0, q1, q2, share = value[Q0, k], value[Q1, k], value[Q2, k], value[SHARE, k]
    for j in range(n):
        common = share if whole[CLOCK, j] == own_clock else 0.0
        factor[depth, j] = -(q0 * value[Q0, j] + q1 * value[Q1, j] + q2 * value[Q2, j] + common * value[SHARE, j])
    factor[depth, k] += 1.0
    for d in range(depth):
        overlap = factor[d, k]
        for j in range(n):
            factor[depth, j] -= overlap * factor[d, j]
    pivot = factor[depth, k]
    if not pivot > ZERO + ZERO_PER_CONDITION * weight * (variance[depth, 0] + variance[depth, 1] + variance[depth, 2]):
        return UNSOLVED
    scale = 1.0 / math.sqrt(pivot)
    east, north, up = a[depth, 0, k] * scale, a[depth, 1, k] * scale, a[depth, 2, k] * scale
    top = depth + 1
    for j in range(n):
        f = factor[depth, j] * scale
        factor[depth, j] = f
        a[top, 0, j], a[top, 1, j] = a[depth, 0, j] - east * f, a[depth, 1, j] - north * f
        a[top, 2, j] = a[depth, 2, j] - up * f
    variance[top, 0], variance[top, 1] = variance[depth, 0] + east * east, variance[depth, 1] + north * north
    variance[top, 2] = variance[depth, 2] + up * up
    whole[LEFT_OUT, depth], whole[SPARE, top] = k, whole[SPARE, depth] - 1
    return top if weight * (variance[top, 0] + variance[top, 1] + variance[top, 2]) < MAX_CONDITION else UNSOLVED


@kernel
def _write_term(
    terms: Floats,
    at: int,
    fault_free: bool,
    depth: int,
    option: int,
    n: int,
    value: Floats,
    a: Floats,
    variance: Floats,
    excluded_a: Floats,
) -> None:
    """The sigma, separation and bias of the subset at `depth`. The fault-free one is kept, to separate others from."""
    keep = 0.0 if fault_free else 1.0
    if fault_free:
        for axis in range(3):
            for j in range(n):
                excluded_a[option, axis, j] = a[depth, axis, j]
    s_e = s_n = s_u = b_e = b_n = b_u = 0.0
    for j in range(n):
        east, north, up = a[depth, 0, j], a[depth, 1, j], a[depth, 2, j]
        ratio2, bias = value[ACCURACY_RATIO2, j], value[BIAS_RATIO, j]
        s_e += (east - keep * excluded_a[option, 0, j]) ** 2 * ratio2
        s_n += (north - keep * excluded_a[option, 1, j]) ** 2 * ratio2
        s_u += (up - keep * excluded_a[option, 2, j]) ** 2 * ratio2
        b_e, b_n, b_u = b_e + abs(east) * bias, b_n + abs(north) * bias, b_u + abs(up) * bias
    for axis in range(3):
        terms[at, SIGMA + axis] = math.sqrt(variance[depth, axis])
    terms[at, SEPARATION], terms[at, SEPARATION + 1] = math.sqrt(s_e), math.sqrt(s_n)
    terms[at, SEPARATION + 2] = math.sqrt(s_u)
    terms[at, BIAS], terms[at, BIAS + 1], terms[at, BIAS + 2] = b_e, b_n, b_u
