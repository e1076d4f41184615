"""The levels of each exclusion option, for several samples at once. It is `option_levels` of `equations.py`.

A first pass finds singular subsets, and bounds each option's levels from above.

The bounds need nothing but each subset's variances. Let r be the largest ratio of C_acc to C_int, and beta the norm
of the nominal biases, in sigmas. Least squares gives sigma_ss,k^2 <= r (sigma_k^2 - sigma_0^2), and the
Cauchy-Schwarz inequality gives b_k <= beta sigma_k. Both grow with sigma_k, so of modes with like priors only the
weakest matters. A bound never says that a sample is unavailable: it only lets `find_levels` pass over an
option that is surely within the limits, or surely no worse than one that has been solved.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

from ....geometry.compiled import inlined, kernel, subroutine
from ....geometry.lanes import (
    WIDTH,
    Lanes,
    as_lanes,
    full,
    in_all,
    in_any,
    lane,
    load,
    log,
    magnitude,
    maximum,
    minimum,
    multiply_add,
    negated,
    sqrt,
    store,
    where,
    work_space,
)
from ....inputs.arrays import Flags, Floats
from .equations import SINGULAR_CONDITION
from .modes import Indices
from .parameters import EAST, EMT, HPL, NORTH, OPTIMISER_SLACK_M, RESULTS, SIGMA_ACC, UP, VARIANCE, VPL
from .plan import ALONE, CAP, FOR_OPTIMISER, IN_EMT, PRIOR, SHARED, ModeTables, Options, Subsets, Tiers
from .subsets import (
    B_NOM,
    BIAS_RATIO,
    C_ACC,
    C_INT,
    VARIANCE_RATIO,
    Block,
    Memory,
    W,
    block_memory,
    fill_block,
    fill_ratios,
    project,
    solve_subset,
)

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


def first_pass(ranges: Floats, members: Indices, tables: ModeTables, bounded: bool) -> FirstPass:
    """Solve every subset of the samples `members`. Unless `bounded`, the bounds are NaN, which settles nothing."""
    subsets, options = tables.subsets, tables.options
    found = FirstPass(
        upper_m=np.full((len(options.budget), VARIANCE, members.size), math.nan),
        weakest=np.zeros((2, members.size), np.int32),
        condition=np.empty(members.size),
        singular=np.zeros(len(subsets.kept), bool),
    )
    memory, variances = block_memory(subsets), work_space(len(subsets.kept), 3)
    _first_pass(ranges, members, subsets, options, tables.tiers, bounded, memory, variances, found)
    return found


@kernel
def _first_pass(
    ranges: Floats,
    members: Indices,
    subsets: Subsets,
    options: Options,
    tiers: Tiers,
    bounded: bool,
    memory: Memory,
    variances: Floats,
    found: FirstPass,
) -> None:
    block = Block(memory[0], as_lanes(memory[0]), as_lanes(memory[1]), as_lanes(memory[2]))
    count, clocks = subsets.kept.shape[0], subsets.clock_start.size - 1
    row, moments, solution = block.row, block.moments, block.solution
    term_start, terms = subsets.term_start, subsets.terms
    variance_m2, choices = as_lanes(variances), options.mode_start.size - 1
    condition, singular = found.condition, found.singular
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


@subroutine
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


ACCURACY, HORIZONTAL, VERTICAL = 0, 1, 2
"""What is asked of an option: the accuracy sigma alone, or that and the sum of the others."""
NOTHING = -1

Results = tuple[float, float, float, float]


class Rules(NamedTuple):
    """What the kernel needs of `Parameters`."""

    limits_m: Results
    targets_m: tuple[float, float, float]
    optimiser_sigma_m: tuple[float, float, float]
    vertical: bool
    optimise: bool
    modified_q: bool
    maast_search: bool
    deciding: bool
    """If so, a level that is surely within its limit may be given as 0, and one surely beyond it as infinity."""


class Option(NamedTuple):
    """One option's part of `Options`, and the work space that goes with it."""

    subset: Indices
    constants: Floats
    k_false_alarm: Floats
    budget: Floats
    equation: Lanes
    position: Lanes
    """See `project`."""


def find_levels(ranges: Floats, members: Indices, bounds: FirstPass, tables: ModeTables, rules: Rules) -> Floats:
    """[result, member]: the worst VPL, HPL, EMT and accuracy sigma over the exclusion options.

    Unless deciding, the variances of the position with all in view follow.

    For each option, the samples that still need it are gathered into full blocks, so that one hard sample does not
    make its neighbours wait. Every sample's weakest options have their turn first, because they most often make the
    rest needless: by failing, or by a level that is above the bounds of the others.
    """
    subsets, options = tables.subsets, tables.options
    equation = work_space(int(np.diff(options.mode_start).max()), EQUATION_FIELDS)
    memory = (*block_memory(subsets), equation, work_space(4, subsets.kept.shape[1]))
    worst_m = np.zeros((RESULTS, members.size))
    lists = np.zeros((4, members.size), np.int32)
    _find_levels(ranges, members, bounds, subsets, options, rules, memory, lists, worst_m)
    return worst_m


@kernel
def _find_levels(
    ranges: Floats,
    members: Indices,
    bounds: FirstPass,
    subsets: Subsets,
    options: Options,
    rules: Rules,
    memory: tuple[Floats, ...],
    lists: NDArray[np.int32],
    worst_m: Floats,
) -> None:
    block = Block(memory[0], as_lanes(memory[0]), as_lanes(memory[1]), as_lanes(memory[2]))
    equation, position, start = as_lanes(memory[3]), as_lanes(memory[4]), options.mode_start
    failed, queue, samples, asks = lists[0], lists[1], lists[2], lists[3]
    upper_m, weakest, choices = bounds.upper_m, bounds.weakest, start.size - 1
    for turn in range(2 * choices if choices > 1 else 1):
        number, early = turn % choices, turn < choices
        modes = slice(start[number], start[number + 1])
        k_false_alarm, budget = options.k_false_alarm[number], options.budget[number]
        option = Option(options.subset[modes], options.constants[modes], k_false_alarm, budget, equation, position)
        count, wants_accuracy = 0, number == 0 and not rules.deciding
        for member in range(members.size):
            if failed[member] or early != ((weakest[VPL, member] == number) | (weakest[HPL, member] == number)):
                continue
            ask = _left_open(_results(upper_m[number], member), _results(worst_m, member), rules, wants_accuracy)
            queue[count], samples[count], asks[count] = member, members[member], ask
            if ask != NOTHING:
                count += 1
        for first in range(0, count, WIDTH):
            fill_block(block, ranges, samples[first:count], subsets.system_start)
            fill_ratios(block.row)
            asked = load(asks[:count], (first,))
            horizontal = (asked == HORIZONTAL) | (asked == HORIZONTAL + VERTICAL)
            vertical = asked >= (VERTICAL if rules.vertical else math.inf)
            found_m = _option_levels(horizontal, vertical, block, subsets, option, rules)
            for each in range(min(WIDTH, count - first)):
                member = queue[first + each]
                if number == 0:
                    for result in range(VARIANCE, RESULTS):
                        worst_m[result, member] = lane(found_m[result], each)
                for result in range(VARIANCE):
                    value_m = lane(found_m[result], each)
                    if not value_m <= worst_m[result, member]:
                        worst_m[result, member] = value_m if value_m < math.inf else math.inf
                        if rules.deciding and not value_m <= rules.limits_m[result]:
                            failed[member] = 1


@inlined
def _results(table_m: Floats, member: int) -> Results:
    return table_m[VPL, member], table_m[HPL, member], table_m[EMT, member], table_m[SIGMA_ACC, member]


@inlined
def _left_open(upper_m: Results, worst_m: Results, rules: Rules, wants_accuracy: bool) -> int:
    """What must be asked of an option whose bounds are `upper_m`, if the options before it gave `worst_m`."""
    harmless_m, targets_m = rules.limits_m if rules.deciding else worst_m, rules.targets_m
    on_target = upper_m[VPL] <= targets_m[VPL] and upper_m[HPL] <= targets_m[HPL] and upper_m[EMT] <= targets_m[EMT]
    if rules.optimise and (rules.vertical or wants_accuracy) and not (rules.deciding or on_target):
        # Any missed target moves the position on every axis, and that can raise the EMT and the accuracy sigma.
        return HORIZONTAL + VERTICAL
    ask = ACCURACY if upper_m[HPL] <= harmless_m[HPL] else HORIZONTAL
    if not (upper_m[VPL] <= harmless_m[VPL] and upper_m[EMT] <= harmless_m[EMT]):
        ask += VERTICAL
    if ask == ACCURACY and upper_m[SIGMA_ACC] <= harmless_m[SIGMA_ACC] and not wants_accuracy:
        return NOTHING
    return ask


@subroutine
def _option_levels(
    horizontal: Lanes, vertical: Lanes, block: Block, subsets: Subsets, option: Option, rules: Rules
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]:
    """The four results and the variances. The flags say in which lanes the HPL and the vertical ones are wanted."""
    position, limits_m, targets_m = option.position, rules.limits_m, rules.targets_m
    solve_subset(option.subset[0], subsets.term_start, subsets.terms, block.moments, block.solution)
    for axis in range(3):
        project(option.subset[0], axis, subsets.clock_start, subsets.kept, block.row, block.solution, position)
        for j in range(position.shape[1]):
            position[axis, j] = position[3, j]
    east, north, up = _variances_m2(position)
    sigma_acc = sqrt(up)
    if rules.deciding:
        accurate = sigma_acc <= limits_m[SIGMA_ACC]
        horizontal, vertical = horizontal & accurate, vertical & accurate
    can_move = sigma_acc < (rules.optimiser_sigma_m[UP] if rules.optimise else 0.0)

    emt = _fill_equation(horizontal, vertical, block, subsets, option)
    # Where the EMT is too large, the optimiser's result is kept only if its VPL is lower, so both must be exact.
    exact = can_move & (emt > limits_m[EMT])
    vpl, hpl = _protection_levels(horizontal, vertical, exact, option, rules)
    if rules.deciding:
        horizontal, vertical = can_move & (hpl > limits_m[HPL]), exact | (can_move & (vpl > limits_m[VPL]))
    else:
        missed = can_move & ((vpl > targets_m[VPL]) | (hpl > targets_m[HPL]) | (emt > targets_m[EMT]))
        horizontal, vertical = horizontal & missed, vertical & missed
    if not in_any(horizontal | vertical):
        return vpl, hpl, emt, sigma_acc, east, north, up

    for axis in _axes(horizontal, vertical):
        _optimise(axis, rules.optimiser_sigma_m[axis], block, subsets, option)
    new_east, new_north, new_up = _variances_m2(position)
    new_sigma_acc = sqrt(new_up)
    new_emt = _fill_equation(horizontal, vertical, block, subsets, option)
    new_vpl, new_hpl = _protection_levels(horizontal, vertical, exact, option, rules)
    was_within = (vpl <= limits_m[VPL]) & (emt <= limits_m[EMT]) & (sigma_acc <= limits_m[SIGMA_ACC])
    is_within = (new_vpl <= limits_m[VPL]) & (new_emt <= limits_m[EMT]) & (new_sigma_acc <= limits_m[SIGMA_ACC])
    better = vertical & (new_vpl < vpl) & (is_within | negated(was_within))
    vpl = where(better, new_vpl, vpl)
    emt, up = where(better, new_emt, emt), where(better, new_up, up)
    better = horizontal & (new_hpl < hpl)
    hpl = where(better, new_hpl, hpl)
    east, north = where(better, new_east, east), where(better, new_north, north)
    return vpl, hpl, emt, sqrt(up), east, north, up


@inlined
def _axes(horizontal: Lanes, vertical: Lanes) -> range:
    return range(0 if in_any(horizontal) else UP, UP + 1 if in_any(vertical) else UP)


@subroutine
def _variances_m2(position: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    east = north = up = full(0.0)
    for j in range(position.shape[1]):
        east += position[EAST, j] * position[EAST, j]
        north += position[NORTH, j] * position[NORTH, j]
        up += position[UP, j] * position[UP, j]
    return east, north, up


@subroutine
def _fill_equation(horizontal: Lanes, vertical: Lanes, block: Block, subsets: Subsets, option: Option) -> Lanes:
    """Each mode's offset and sigma, on the axes that some lane wants. It returns the EMT."""
    _, row, moments, solution = block
    clock_start, _, term_start, terms, kept = subsets
    subset, constants, k_false_alarm, _, equation, position = option
    axes, emt = _axes(horizontal, vertical), full(0.0)
    for axis in axes:
        bias = variance = full(0.0)
        for j in range(row.shape[0]):
            bias += magnitude(position[axis, j]) * row[j, BIAS_RATIO]
            variance += position[axis, j] * position[axis, j] * row[j, VARIANCE_RATIO]
        equation[0, OFFSET + axis], equation[0, SIGMA + axis] = bias, sqrt(variance)
        equation[0, INVERSE_SIGMA + axis] = 1.0 / equation[0, SIGMA + axis]
    for mode in range(1, subset.size if len(axes) else 1):
        solve_subset(subset[mode], term_start, terms, moments, solution)
        for axis in axes:
            sigma = sqrt(solution[axis, axis])
            equation[mode, SIGMA + axis], equation[mode, INVERSE_SIGMA + axis] = sigma, 1.0 / sigma
            bias, separation = project(subset[mode], axis, clock_start, kept, row, solution, position)
            threshold = k_false_alarm[axis] * separation
            equation[mode, OFFSET + axis] = threshold + bias
            if axis == UP and constants[mode, IN_EMT]:
                emt = maximum(emt, threshold)
    return where(vertical, emt, 0.0)


@subroutine
def _protection_levels(
    horizontal: Lanes, vertical: Lanes, exact_vpl: Lanes, option: Option, rules: Rules
) -> tuple[Lanes, Lanes]:
    """The VPL and the HPL, which are 0 in the lanes that do not want them."""
    vpl = _norm_of_levels(
        vertical, vertical & negated(exact_vpl), range(UP, UP + 1), rules.limits_m[VPL], option, rules
    )
    return vpl, _norm_of_levels(horizontal, horizontal, range(UP), rules.limits_m[HPL], option, rules)


@subroutine
def _norm_of_levels(
    wanted: Lanes, verdict_will_do: Lanes, axes: range, limit_m: float, option: Option, rules: Rules
) -> Lanes:
    _, constants, _, budget, equation, _ = option
    if not in_any(wanted):
        return full(0.0)
    if budget[axes.start] <= 0:
        return where(wanted, math.inf, 0.0)
    norm2 = full(0.0)
    if rules.deciding:
        within, beyond = against_limit(verdict_will_do, axes, limit_m, budget, equation, constants, rules.modified_q)
        wanted, norm2 = wanted & negated(within | beyond), where(beyond, math.inf, 0.0)
    for axis in axes:
        if rules.maast_search:
            level = maast_root(wanted, axis, budget[axis], equation, constants, rules.modified_q)
        else:
            level = root(wanted, axis, budget[axis], equation, constants, rules.modified_q)
        norm2 += where(wanted, level * level, 0.0)
    return sqrt(norm2)


@subroutine
def _optimise(axis: int, largest_sigma_m: float, block: Block, subsets: Subsets, option: Option) -> None:
    """Move the position on one axis, as `optimised_projection` does."""
    subset, constants, _, _, equation, position = option
    weakest = weakest_sigma = full(0.0)
    for mode in range(subset.size):
        if constants[mode, FOR_OPTIMISER]:
            weakest = where(equation[mode, SIGMA + axis] > weakest_sigma, mode, weakest)
            weakest_sigma = maximum(weakest_sigma, equation[mode, SIGMA + axis])
    for mode in range(1, subset.size):
        if not in_any(weakest == mode):
            continue
        solve_subset(subset[mode], subsets.term_start, subsets.terms, block.moments, block.solution)
        project(subset[mode], axis, subsets.clock_start, subsets.kept, block.row, block.solution, position)
        alpha = beta = full(0.0)
        gamma = full(-((largest_sigma_m - OPTIMISER_SLACK_M) ** 2))
        for j in range(position.shape[1]):
            own, direction = position[axis, j], position[3, j] - position[axis, j]
            alpha, beta, gamma = alpha + direction * direction, beta + own * direction, gamma + own * own
        step = minimum(full(1.0), (sqrt(beta * beta - alpha * gamma) - beta) / alpha)
        step = where((weakest == mode) & (gamma < 0.0) & (alpha > 0.0), step, 0.0)
        for j in range(position.shape[1]):
            position[axis, j] += step * (position[3, j] - position[axis, j])


# Solves the integrity equation, for several samples at once. It is `protection_level_m` of `equations.py`.
#
# The risk falls as the level rises, but not smoothly: the modified Q makes it jump, and a weak subset can make it
# almost flat. So the level always stays between one whose risk is too high and one whose risk is not, and the answer
# is the upper of the two.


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
