"""Finds outages to the instant without scoring every instant.

A row is anything that has a verdict at each of a range of whole instants: a flight, or a site between one satellite's
rise and the next. Studies and predictions both use this search, and each supplies the scoring. It scores probes some
way apart, and then halves the gap between two neighbours for as long as one of these holds:

1. Their verdicts differ, or their satellites do. Halving ends when they are one instant apart, so every edge of an
   outage that is reported has been scored on both sides.
2. The geometry has passed through a singularity between them, where a level is infinite. See `determinant_signs`.
3. A level is near enough to its limit to cross it and come back. See `may_cross_limit_between`.
4. There is no level to go by, and they are more than `BLIND_SPACING_S` apart.

An instant that was not scored takes the verdict that both its neighbours have. So the search can be wrong only by
passing over a whole outage, or a whole recovery, that lies between two probes. The first two rules are exact. The third
is an estimate, which the tests and benchmarks hold to scoring every second.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...geometry import Sky
from ...geometry.compiled import inlined, kernel
from ...geometry.lanes import (
    WIDTH,
    Lanes,
    full,
    in_any,
    lane_numbers,
    load,
    magnitude,
    maximum,
    minimum,
    negated,
    where,
)
from ...geometry.sky import Indices
from ...inputs import InputError
from ...inputs.arrays import Flags, Floats, Integers
from ..phases import Phase
from ..screens.base import AidedScreen, Screen

BLIND_SPACING_S = 20
"""The widest gap that is left where a screen has no level to say how near its limit it is."""
_BEND_FACTOR = 3.0
_DRIFT_PER_S = 3e-4
_UNSEEN_BEND_PER_S = 5e-4
"""With `_BEND_FACTOR`, it allows for a level that doubles and falls back within five minutes."""
_LARGEST_MARGIN = 1e6

# A determinant that is zero at all times, as with a satellite alone on its clock, comes out as rounding error.
_ZERO = 1e-11
_MOST_UNKNOWNS, _MOST_SPARE = 9, 2
# Several sets of signs share one number. The multiplier is odd, so a change in any one of them changes it.
_MIXER = 1_000_000_007


@dataclass(frozen=True)
class Probes:
    """What the scoring found at some instants. The last axis of each array is the probe."""

    available: Flags
    """[check, probe]"""
    margin: Floats
    """[check, probe]: the limit over the level, so that 1 or more is available. NaN where there is no level.

    A level that runs off to infinity makes a narrow peak. Its reciprocal makes a V, which chords can follow.
    """
    state: Integers | None = None
    """[probe]: any number that changes when the geometry jumps, such as `satellites_key`. Changes are timed too."""
    signs: Integers | int = 0
    """[probe]: `determinant_signs`. A change may hide an outage, or a recovery beside one."""


@dataclass(frozen=True)
class Outages:
    """Unbroken runs of unavailable instants, ordered by check, row and time."""

    check: Integers
    row: Integers
    first: Integers
    stop: Integers
    """The first instant after the run."""
    scored: int
    """How many probes it took."""


def verdicts(screen: Screen, flags: ArrayLike, samples: int) -> Flags:
    """A screen's answer, checked. Anything else would be cast or broadcast, and a NaN would become "available"."""
    flags = np.asarray(flags)
    if flags.dtype != bool or flags.shape != (samples,):
        cause = f"the screen {screen.title} must give one True or False for each sample"
        raise InputError(cause, kind="bad-screen", subject=screen.title)
    return flags


def probe(sky: Sky, checks: Sequence[tuple[Screen, Phase]], shortcuts: bool = True) -> Probes:
    """Each check's verdict and margin for every sample of a sky. Without `shortcuts`, they come from `evaluate`."""
    available, margin = np.empty((len(checks), len(sky)), bool), np.empty((len(checks), len(sky)))
    for screen in {id(screen): screen for screen, _ in checks}.values():
        numbers = [number for number, (own, _) in enumerate(checks) if own is screen]
        margins = type(screen).margins if shortcuts else Screen.margins
        flags, margin[numbers] = margins(screen, sky, [checks[number][1] for number in numbers])
        available[numbers] = [verdicts(screen, each, len(sky)) for each in flags]
    aided = any(isinstance(screen, AidedScreen) and screen.altimeter_sigma_m(phase) for screen, phase in checks)
    spare = max(screen.spare_needed for screen, _ in checks)
    signs = determinant_signs(sky, spare, aided)
    if any(screen.monitors_systems for screen, _ in checks):
        # However many satellites are in view, the few that a system's fault leaves can be singular.
        for left in _without_each_system(sky):
            signs = signs * _MIXER + determinant_signs(left, _MOST_SPARE, False)
    return Probes(available, margin, signs=signs)


def _without_each_system(sky: Sky) -> Iterator[Sky]:
    system = np.array([name[0] for name in sky.roster.names])
    samples = np.arange(len(sky), dtype=np.int32)
    for each in np.unique(system):
        yield sky.reduced(samples, np.zeros_like(samples), (system == each)[None])


def satellites_key(sky: Sky) -> Integers:
    """[sample]: a number that differs between samples with different satellites in view, but for a chance of 1e-18."""
    return sky.by_row(np.random.default_rng(0).integers(2**62, size=len(sky.roster.names))).sum(axis=0)


def find_outages(
    score: Callable[[Integers, Integers], Probes],
    first: ArrayLike,
    stop: ArrayLike,
    *,
    spacing_s: ArrayLike,
    step_s: int = 1,
    jumps: tuple[ArrayLike, ArrayLike] | None = None,
) -> Outages:
    """The outages of each row, from its instant `first[row]` up to but not including `stop[row]`.

    A row's result depends on nothing but its own probes, so rows can be searched together or apart.

    Args:
        score: Gives the probes for arrays of rows and instants. It is called about ten times, with as many probes as
            each round has, so it should cut large requests into batches.
        first: Each row's first instant. There must be at least one row.
        stop: The instant after each row's last, which must be later than `first`.
        spacing_s: The widest gap between probes, for all rows or for each.
        step_s: The seconds from one instant to the next.
        jumps: Rows and instants at which something jumps, such as a notice's start. The instant itself and the one
            before it are both scored. Those outside their row's range are passed over.
    """
    row, first, stop = _smooth_spans(np.asarray(first, np.int64), np.asarray(stop, np.int64), jumps)
    spacing = np.maximum(np.asarray(spacing_s, np.int64) // step_s, 1)
    spacing = spacing[row] if spacing.ndim else np.full(row.size, spacing)
    # Evenly spread probes, which include both ends of each span.
    gap_counts = -(-(stop - 1 - first) // spacing)
    heads = np.cumsum(gap_counts + 1) - (gap_counts + 1)
    used = int(gap_counts.sum()) + row.size
    links, gaps = np.empty((2 * used, _COLUMNS), np.int64), np.empty(used - row.size, np.int64)
    _link_first_probes(row, first, stop, gap_counts, links, gaps)

    available, margin, new = np.empty((0, 0), np.int32), np.empty((0, 0)), slice(0, used)
    while new.stop > new.start:
        found = score(links[new, _ROW].copy(), links[new, _INSTANT].copy())
        if len(available) < len(links):
            available = _grown(available, (len(links), len(found.available)))
            margin = _grown(margin, available.shape)
        available[new] = found.available.T
        margin[new] = found.margin.T
        links[new, _STATE] = 0 if found.state is None else found.state
        links[new, _SIGNS] = found.signs

        gaps = gaps[: _keep_doubtful(gaps, links, available.ravel(), margin.ravel(), len(found.available), step_s)]
        new = slice(new.stop, new.stop + gaps.size)
        if new.stop > len(links):
            links = _grown(links, (2 * new.stop, _COLUMNS))
        halves = np.empty(2 * gaps.size, np.int64)
        _halve(gaps, links, new.start, halves)
        gaps = halves

    # Between two outages there is at least one probe that is available, or the end of a span.
    runs = np.empty((4, available.shape[1] * ((new.stop + row.size) // 2 + 1)), np.int64)
    runs = runs[:, : _list_outages(heads, links, available, runs)]
    return Outages(runs[0], runs[1], runs[2], runs[3], new.stop)


# The probes of a span form a linked list, so that a round costs no more than the probes that it adds. These are the
# columns of `links`, in which -1 is no neighbour. A gap goes by the number of the probe on its left.
_ROW, _INSTANT, _NEXT, _PREVIOUS, _STATE, _SIGNS, _COLUMNS = range(7)


def _grown(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    larger = np.empty(shape, values.dtype)
    larger[: len(values), : values.shape[1]] = values
    return larger


def _smooth_spans(
    first: Integers, stop: Integers, jumps: tuple[ArrayLike, ArrayLike] | None
) -> tuple[Integers, Integers, Integers]:
    """The row, first instant and stop of each span between jumps."""
    rows = np.arange(first.size)
    if jumps is None:
        return rows, first, stop
    row, instant = (each.ravel().astype(np.int64) for each in np.broadcast_arrays(*jumps))
    inside = (instant > first[row]) & (instant < stop[row])
    row, first = np.unique([np.append(rows, row[inside]), np.append(first, instant[inside])], axis=1)
    has_next = np.append(row[1:] == row[:-1], False)
    return row, first, np.where(has_next, np.roll(first, -1), stop[row])


@kernel
def _link_first_probes(
    row: Integers, first: Integers, stop: Integers, gap_counts: Integers, links: Integers, gaps: Integers
) -> None:
    at = gap = 0
    for span in range(first.size):
        length, count = stop[span] - 1 - first[span], gap_counts[span]
        for number in range(count + 1):
            links[at, _ROW] = row[span]
            links[at, _INSTANT] = first[span] + length * number // max(count, 1)
            links[at, _PREVIOUS] = at - 1 if number else -1
            links[at, _NEXT] = -1
            if number < count:
                links[at, _NEXT] = at + 1
                gaps[gap] = at
                gap += 1
            at += 1


@kernel
def _keep_doubtful(
    gaps: Integers, links: Integers, available: NDArray[np.int32], margin: Floats, checks: int, step_s: int
) -> int:
    """Move the gaps that must be halved to the front of `gaps`, and give their number. The module lists the rules.

    `available` and `margin` are [probe, check], laid flat.
    """
    count = 0
    for number in range(gaps.size):
        left = gaps[number]
        right = links[left, _NEXT]
        width = links[right, _INSTANT] - links[left, _INSTANT]
        if width < 2:
            continue
        wide = width * step_s > BLIND_SPACING_S
        singular = links[left, _SIGNS] != links[right, _SIGNS]
        # A chord across a jump says nothing of the curve.
        before, after = links[left, _PREVIOUS], links[right, _NEXT]
        has_before = before >= 0 and links[before, _STATE] == links[left, _STATE]
        has_after = after >= 0 and links[after, _STATE] == links[right, _STATE]
        scale_before = width / (links[left, _INSTANT] - links[before, _INSTANT]) if has_before else 0.0
        scale_after = width / (links[after, _INSTANT] - links[right, _INSTANT]) if has_after else 0.0

        split = links[left, _STATE] != links[right, _STATE]
        for first in range(0, checks, WIDTH):  # Each lane is a check.
            good = load(available, (left * checks + first,))
            differ = magnitude(good - load(available, (right * checks + first,))) > 0.0
            one = load(margin, (left * checks + first,))
            other = load(margin, (right * checks + first,))
            low = minimum(minimum(one, other), full(_LARGEST_MARGIN))
            high = minimum(maximum(one, other), full(_LARGEST_MARGIN))
            # How far this chord's rise is from what each neighbouring chord would give, if it went on.
            rise = other - one
            bend = full(0.0)
            if not (has_before or has_after):
                # Two probes alone show no curvature: their levels are alike on the two sides of a hump.
                bend = high - low + _UNSEEN_BEND_PER_S * width * step_s * high
            if has_before:
                rise_before = one - load(margin, (before * checks + first,))
                bend = maximum(bend, magnitude(rise - rise_before * scale_before))
            if has_after:
                rise_after = load(margin, (after * checks + first,)) - other
                bend = maximum(bend, magnitude(rise - rise_after * scale_after))

            # A margin that is NaN, or that does not explain the verdict, is no guide.
            room = where(good > 0.0, low - 1.0, 1.0 - high)
            guides = (room >= 0.0) & (one + other >= 0.0)
            doubtful = differ | (guides & may_cross_limit_between(room, high - low, high, bend, width * step_s))
            if wide:
                doubtful = doubtful | negated(guides)
            if singular:
                doubtful = doubtful | (good > 0.0)
            split |= (singular & wide) | in_any(doubtful & (lane_numbers() < checks - first))
        gaps[count] = left
        count += split
    return count


@inlined
def may_cross_limit_between(room: Lanes, rise: Lanes, high: Lanes, bend: Lanes, width_s: int) -> Lanes:
    """Whether a margin could reach 1 between two probes, although it is on the same side of 1 at both.

    At the nearer probe it is `room` from 1, and at the other `rise` farther. The larger of the two margins is `high`.

    Let x run from 0, at the probe that is nearer to the limit, to 1 at the other. Along the chord, the distance from
    the limit is room + rise * x. We let the true margin leave the chord by an arch, 4 * sag * x * (1 - x), which is
    0 at both probes and `sag` in the middle. What is left of the distance is then

        room + (rise - 4 * sag) * x + 4 * sag * x²

    If rise >= 4 * sag, this only grows. Otherwise its least value is room - (4 * sag - rise)² / (16 * sag), and the
    limit may be crossed if that is below 0.

    The sag is the estimate, and has two terms. For a parabola with evenly spread probes the true sag is `bend` / 8, so
    the first term is 24 times that, which also covers the V of a narrow peak. The second allows a change of 9% in five
    minutes that the chords give no sign of, as when the slope of one satellite is still hidden under another's.
    """
    sag = _BEND_FACTOR * bend + _DRIFT_PER_S * width_s * high
    dip = maximum(full(0.0), 4.0 * sag - rise)
    return 16.0 * sag * room < dip * dip


@kernel
def _halve(gaps: Integers, links: Integers, used: int, halves: Integers) -> None:
    """Link a new probe into the middle of each gap, and fill `halves` with the gaps on both sides of it."""
    for number in range(gaps.size):
        left, new = gaps[number], used + number
        right = links[left, _NEXT]
        links[new, _ROW] = links[left, _ROW]
        links[new, _INSTANT] = (links[left, _INSTANT] + links[right, _INSTANT]) // 2
        links[new, _PREVIOUS] = left
        links[new, _NEXT] = right
        links[left, _NEXT] = links[right, _PREVIOUS] = new
        halves[2 * number] = left
        halves[2 * number + 1] = new


@kernel
def _list_outages(heads: Integers, links: Integers, available: NDArray[np.int32], runs: Integers) -> int:
    """Fill `runs` [4, run] with the check, row, first instant and stop of each outage, and give their number.

    `heads` are the first probes of the spans. An outage goes on from one span of a row into the next.
    """
    count = 0
    for check in range(available.shape[1]):
        out_in_row = -1
        for head in heads:
            at = head
            while at >= 0:
                if available[at, check]:
                    out_in_row = -1
                else:
                    if out_in_row != links[at, _ROW]:
                        out_in_row = links[at, _ROW]
                        runs[0, count] = check
                        runs[1, count] = out_in_row
                        runs[2, count] = links[at, _INSTANT]
                        count += 1
                    runs[3, count - 1] = links[at, _INSTANT] + 1
                at = links[at, _NEXT]
    return count


def determinant_signs(sky: Sky, spare: int, altimeter: bool) -> NDArray[np.int64]:
    """[sample]: a number that changes when a square subset of G passes through a singularity.

    With one measurement to spare, a fault cannot be detected at the moment when the others alone fix no position, and
    with two to spare it cannot be excluded. The level then runs off to infinity and back, often within seconds, and
    gives no warning while another satellite's slope is larger. But at that moment the determinant of some square subset
    of the rows of G changes sign, and the signs can be compared at any distance.

    It is 0 where more than `spare` satellites are to spare, and it compares only samples with the same satellites.
    """
    clock = sky.roster.clock.clip(max=_MOST_UNKNOWNS - 4)
    size = _MOST_UNKNOWNS + _MOST_SPARE
    matrices = np.empty((_MOST_UNKNOWNS, size)), np.empty((_MOST_SPARE, size))
    numbers = np.empty(clock.max(initial=0) + 1, np.int64), np.empty(_MOST_UNKNOWNS, np.int64)
    signs = np.zeros(len(sky), np.int64)
    arrays = sky.line_of_sight, sky.satellite, sky.count
    _fill_signs(*arrays, clock, min(spare, _MOST_SPARE), altimeter, *matrices, *numbers, signs)
    return signs


@kernel
def _fill_signs(
    lines: Floats,
    satellite: Indices,
    count: Indices,
    clock: Indices,
    spare: int,
    altimeter: bool,
    transposed: Floats,
    parity: Floats,
    unknown_of: Integers,
    pivots: Integers,
    signs: Integers,
) -> None:
    """The four arrays before `signs` are room to work in. `unknown_of` gives each clock in view a column of G."""
    clocks = unknown_of.size
    for sample in range(count.size):
        rows, unknowns = int(count[sample]), 3
        if rows > 3 + clocks + spare:
            continue
        for each in range(clocks):
            unknown_of[each] = 0
        for row in range(rows):
            own = clock[satellite[row, sample]]
            if not unknown_of[own]:
                unknown_of[own] = unknowns
                unknowns += 1
        if not unknowns <= rows + altimeter <= unknowns + spare + altimeter:
            continue
        for row in range(rows):
            for unknown in range(unknowns):
                transposed[unknown, row] = lines[row, unknown, sample] if unknown < 3 else 0.0
            transposed[unknown_of[clock[satellite[row, sample]]], row] = 1.0
        # An altimeter is so coarse that the level still peaks where the satellites alone are singular. So it is
        # left out when it would be one measurement too many.
        if altimeter and rows < unknowns + spare:
            for unknown in range(unknowns):
                transposed[unknown, rows] = 1.0 if unknown == 2 else 0.0
            rows += 1
        signs[sample] = _signs_of(transposed, unknowns, rows, pivots, parity)


@inlined
def _signs_of(transposed: Floats, unknowns: int, rows: int, pivots: NDArray[np.int64], parity: Floats) -> int:
    """The signs as bits. G's transpose is reduced in place by Gauss-Jordan elimination.

    The determinant without some rows of G is that of the same columns of a parity matrix, which spans the null space
    of G's transpose, times a factor that is common to all. So the signs are taken relative to the first.
    """
    is_pivot, negative = 0, False
    for unknown in range(unknowns):
        best = 0
        for row in range(1, rows):
            best = row if abs(transposed[unknown, row]) > abs(transposed[unknown, best]) else best
        if abs(transposed[unknown, best]) < _ZERO:
            return -1
        # Each earlier pivot to the right is one more swap in the permutation.
        for earlier in range(unknown):
            negative ^= pivots[earlier] > best
        negative ^= transposed[unknown, best] < 0
        pivots[unknown] = best
        is_pivot |= 1 << best
        scale = 1.0 / transposed[unknown, best]
        for row in range(rows):
            transposed[unknown, row] *= scale
        for other in range(unknowns):
            if other != unknown:
                factor = transposed[other, best]
                for row in range(rows):
                    transposed[other, row] -= factor * transposed[unknown, row]
    spare = 0
    for free in range(rows):
        if not is_pivot >> free & 1:
            for row in range(rows):
                parity[spare, row] = 1.0 if row == free else 0.0
            for unknown in range(unknowns):
                parity[spare, pivots[unknown]] = -transposed[unknown, free]
            spare += 1
    if not spare:
        return 1 + negative
    bits, first = 1, 0.0
    for one in range(rows):
        for other in range(one if spare == 2 else 1):
            value = parity[0, one]
            if spare == 2:
                value = value * parity[1, other] - parity[0, other] * parity[1, one]
            if first == 0.0 and abs(value) > _ZERO:
                first = value
            bits = 2 * bits + (abs(value) > _ZERO and value * first < 0)
    return bits
