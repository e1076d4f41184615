"""The first pass over a group of samples. It finds singular subsets, and bounds each option's levels from above.

The bounds need nothing but each subset's variances. Let r be the largest ratio of C_acc to C_int, and beta the norm
of the nominal biases, in sigmas. Least squares gives sigma_ss,k^2 <= r (sigma_k^2 - sigma_0^2), and the
Cauchy-Schwarz inequality gives b_k <= beta sigma_k. Both grow with sigma_k, so of modes with like priors only the
weakest matters. A bound never says that a sample is unavailable: it only lets `kernels.py` pass over an
option that is surely within the limits, or surely no worse than one that has been solved.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....geometry.compiled import kernel
from ....geometry.lanes import WIDTH, Lanes, as_lanes, full, in_all, maximum, sqrt, store, where
from ....inputs.arrays import Flags, Floats
from .equations import SINGULAR_CONDITION
from .modes import Indices
from .parameters import EMT, HPL, SIGMA_ACC, UP, VPL
from .plan import IN_EMT, Options, Subsets, Tiers
from .subsets import B_NOM, C_ACC, C_INT, Block, W, block_memory, fill_block, solve_subset

SLACK = 1 + 1e-4
"""On every variance. It is far more than rounding can do to a subset that is not singular."""


class FirstPass(NamedTuple):
    upper_m: Floats
    """[option, result, member]: the most that the VPL, HPL, EMT and accuracy sigma can be, before the optimiser."""
    weakest: NDArray[np.int32]
    """[result, member]: the options with the largest bounds on the VPL and the HPL."""
    condition: Floats
    """[member]: a bound on the condition number of G' W G after any exclusion, or infinity if a subset is singular."""
    singular: Flags
    """[subset]: whether it is singular for any member."""


@kernel
def first_pass(
    ranges: Floats, members: Indices, subsets: Subsets, options: Options, tiers: Tiers, bounded: bool
) -> FirstPass:
    """Solve every subset of the samples `members`. Unless `bounded`, the bounds are NaN, which settles nothing."""
    memory = block_memory(subsets)
    block = Block(memory[0], as_lanes(memory[0]), as_lanes(memory[1]), as_lanes(memory[2]))
    count, clocks = subsets.kept.shape[0], subsets.clock_start.size - 1
    row, moments, solution = block.row, block.moments, block.solution
    term_start, terms = subsets.term_start, subsets.terms
    variance_m2, choices = as_lanes(np.empty((count, 3, WIDTH))), options.mode_start.size - 1
    upper_m, weakest = np.full((choices, 4, members.size), math.nan), np.zeros((2, members.size), np.int32)
    condition, singular = np.empty(members.size), np.zeros(count, np.bool_)
    found = FirstPass(upper_m, weakest, condition, singular)
    for first in range(0, members.size, WIDTH):
        weight = fill_block(block, ranges, members[first:], subsets.system_start)
        sound = weight > 0.0
        for subset in range(count):
            solve_subset(subset, term_start, terms, moments, solution)
            east, north, up = solution[0, 0], solution[1, 1], solution[2, 2]
            variance_m2[subset, 0], variance_m2[subset, 1], variance_m2[subset, 2] = east, north, up
            solved = (east + north + up) * weight < SINGULAR_CONDITION
            if not in_all(solved):
                sound, singular[subset] = sound & solved, True

        ratio = beta2 = largest_m2 = trace_m2 = full(0.0)
        for j in range(row.shape[0]):
            ratio = maximum(ratio, 0.0 - row[j, C_ACC] * moments[j, W])
            beta2 -= row[j, B_NOM] * row[j, B_NOM] * moments[j, W]
            largest_m2 = maximum(largest_m2, row[j, C_INT])
        for number in range(choices):
            base = options.subset[options.mode_start[number]]
            trace_m2 = maximum(trace_m2, variance_m2[base, 0] + variance_m2[base, 1] + variance_m2[base, 2])
        # The condition number is at most the trace of G' W G times the trace of its inverse, which has the clocks too.
        bound = 2.0 * weight * ((1 + clocks) * trace_m2 + clocks * largest_m2)
        store(condition, (first,), where(sound, bound, math.inf))
        if bounded:
            _bound_levels(variance_m2, ratio, sqrt(beta2), options, tiers, found, first)
    return found


@kernel
def _bound_levels(
    variance_m2: Lanes, ratio: Lanes, beta: Lanes, options: Options, tiers: Tiers, found: FirstPass, first: int
) -> None:
    """Fill `upper_m` and `weakest` for the block that starts at member `first`."""
    subset, constants, k_false_alarm = options.subset, options.constants, options.k_false_alarm
    tier_start, mode_start, sigmas = tiers
    upper_m, vertical = found.upper_m, k_false_alarm.shape[1] > UP
    by_vpl = by_hpl = worst_vpl_m = worst_hpl_m2 = full(0.0)
    for option in range(tier_start.size - 1):
        base = subset[mode_start[tier_start[option]]]
        hpl_m2 = vpl_m = emt_m = full(0.0)
        for axis in range(k_false_alarm.shape[1]):
            level_m = full(0.0)
            for tier in range(tier_start[option], tier_start[option + 1]):
                weakest_m2 = full(0.0)
                for mode in range(mode_start[tier], mode_start[tier + 1]):
                    weakest_m2 = maximum(weakest_m2, variance_m2[np.uint64(subset[np.uint64(mode)]), axis])
                weakest_m2 = weakest_m2 * SLACK
                threshold_m = k_false_alarm[option, axis] * sqrt(ratio * (weakest_m2 - variance_m2[base, axis]))
                level_m = maximum(level_m, threshold_m + sqrt(weakest_m2) * (beta + sigmas[tier, axis]))
                if axis == UP and constants[mode_start[tier], IN_EMT]:
                    emt_m = maximum(emt_m, threshold_m)
            if axis == UP:
                vpl_m = level_m
            else:
                hpl_m2 += level_m * level_m
        store(upper_m, (option, VPL, first), vpl_m)
        store(upper_m, (option, HPL, first), sqrt(hpl_m2))
        store(upper_m, (option, EMT, first), emt_m)
        store(upper_m, (option, SIGMA_ACC, first), sqrt(ratio * variance_m2[base, UP] * (SLACK if vertical else 0.0)))
        by_vpl, worst_vpl_m = where(vpl_m > worst_vpl_m, option, by_vpl), maximum(worst_vpl_m, vpl_m)
        by_hpl, worst_hpl_m2 = where(hpl_m2 > worst_hpl_m2, option, by_hpl), maximum(worst_hpl_m2, hpl_m2)
    store(found.weakest, (VPL, first), by_vpl if vertical else by_hpl)
    store(found.weakest, (HPL, first), by_hpl)
