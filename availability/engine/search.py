"""Finds outages to the instant without scoring every instant.

A row is anything that has a verdict at each of a range of whole instants: a site, a flight, or a site between one
satellite's rise and the next. The search scores probes some way apart, and halves the gap between two neighbours for
as long as the verdict could change inside it. Studies and predictions both use it, and each supplies the scoring.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...geometry import Sky
from ...geometry.compiled import kernel
from ...inputs import InputError
from ...inputs.arrays import Flags, Floats, Integers
from ..phases import Phase
from ..screens.base import AidedScreen, Screen
from .singularities import determinant_signs

BLIND_SPACING_S = 20
"""The widest gap that is left where a screen has no level to say how near its limit it is."""
# Two neighbours with one verdict are split if their margins could reach 1 between them. The margin is taken to stray
# from its chord by at most _BEND times what the neighbouring chords suggest, plus _DRIFT_PER_S of itself each second.
# That second term is for a peak that is still hidden under another satellite's larger slope.
_BEND, _DRIFT_PER_S = 3.0, 3e-4
_LARGEST_MARGIN = 1e6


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


def probe(sky: Sky, checks: Sequence[tuple[Screen, Phase]]) -> Probes:
    """Each check's verdict and margin for every sample of a sky."""
    available, margin = np.empty((len(checks), len(sky)), bool), np.full((len(checks), len(sky)), np.nan)
    for number, (screen, phase) in enumerate(checks):
        verdict = screen.evaluate(sky, phase)
        available[number] = verdicts(screen, verdict.available, len(sky))
        with np.errstate(divide="ignore", invalid="ignore"):
            for name, limit in screen.level_limits(phase).items():
                if name in verdict.levels:
                    np.fmin(margin[number], limit / np.abs(verdict.levels[name]), out=margin[number])
    aided = any(isinstance(screen, AidedScreen) and screen.altimeter_sigma_m(phase) for screen, phase in checks)
    spare = max(screen.spare_needed for screen, _ in checks)
    return Probes(available, margin, signs=determinant_signs(sky, spare, aided))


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
    span, instant, following = _first_probes(first, stop, spacing[row] if spacing.ndim else np.full(row.size, spacing))
    found = score(row[span], instant)
    # The probes of a span form a linked list, so that a round costs no more than the probes that it adds.
    links = _grown(np.stack([span, instant, following, np.empty_like(span), *_keys(found)], axis=1), 2 * span.size)
    available, margin = _grown(found.available.T, len(links)), _grown(found.margin.T, len(links))
    used, gaps = span.size, _link_back(links, span.size)
    while (gaps := _doubtful(gaps, links, available, margin, step_s)).size:
        if used + gaps.size > len(links):
            links, available, margin = (
                _grown(each[:used], 2 * used + gaps.size) for each in (links, available, margin)
            )
        new = slice(used, used + gaps.size)
        gaps, used = _halve(gaps, links, used), new.stop
        found = score(row[links[new, _SPAN]], links[new, _INSTANT].copy())
        available[new], margin[new] = found.available.T, found.margin.T
        links[new, _STATE], links[new, _SIGNS] = _keys(found)
    runs = _runs(np.searchsorted(span, np.arange(row.size)), row, links, available, used)
    return Outages(runs[0], runs[1], runs[2], runs[3], used)


_SPAN, _INSTANT, _NEXT, _PREVIOUS, _STATE, _SIGNS = range(6)


def _keys(found: Probes) -> list[Integers]:
    keys = (0 if found.state is None else found.state, found.signs)
    return [np.broadcast_to(np.asarray(each, np.int64), found.available.shape[1]) for each in keys]


def _grown(values: np.ndarray, length: int) -> np.ndarray:
    larger = np.empty((length, values.shape[1]), values.dtype)
    larger[: len(values)] = values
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
    return row, first, np.where(np.append(row[1:] == row[:-1], False), np.roll(first, -1), stop[row])


@kernel
def _first_probes(first: Integers, stop: Integers, spacing: Integers) -> tuple[Integers, Integers, Integers]:
    """The span, instant and next probe of evenly spread probes that include both ends of each span."""
    total = 0
    for index in range(first.size):
        total += 1 + (stop[index] - first[index] + spacing[index] - 2) // spacing[index]
    span, instant, following = np.empty(total, np.int64), np.empty(total, np.int64), np.empty(total, np.int64)
    at = 0
    for index in range(first.size):
        length = stop[index] - 1 - first[index]
        gaps = (length + spacing[index] - 1) // spacing[index]
        for number in range(gaps + 1):
            span[at], instant[at] = index, first[index] + length * number // max(gaps, 1)
            following[at] = at + 1 if number < gaps else -1
            at += 1
    return span, instant, following


@kernel
def _link_back(links: Integers, used: int) -> Integers:
    """Fill in each first probe's predecessor, and give the gaps. A gap goes by the probe on its left."""
    gaps, count = np.empty(used, np.int64), 0
    for at in range(used):
        links[at, _PREVIOUS] = at - 1 if at and links[at - 1, _NEXT] == at else -1
        if links[at, _NEXT] >= 0:
            gaps[count] = at
            count += 1
    return gaps[:count]


@kernel
def _doubtful(gaps: Integers, links: Integers, available: Flags, margin: Floats, step_s: int) -> Integers:
    """Those of the gaps in which the state or some check's verdict may change."""
    kept, count = np.empty(gaps.size, np.int64), 0
    for left in gaps:
        right = links[left, _NEXT]
        width = links[right, _INSTANT] - links[left, _INSTANT]
        if width < 2:
            continue
        before, after = links[left, _PREVIOUS], links[right, _NEXT]
        # A chord across a jump says nothing of the curve.
        before = before if before >= 0 and links[before, _STATE] == links[left, _STATE] else -1
        after = after if after >= 0 and links[after, _STATE] == links[right, _STATE] else -1
        scale_before = width / (links[left, _INSTANT] - links[before, _INSTANT]) if before >= 0 else 0.0
        scale_after = width / (links[after, _INSTANT] - links[right, _INSTANT]) if after >= 0 else 0.0
        split = links[left, _STATE] != links[right, _STATE]
        singular = links[left, _SIGNS] != links[right, _SIGNS]
        for check in range(available.shape[1]):
            good, one, other = available[left, check], margin[left, check], margin[right, check]
            if split or good != available[right, check] or (singular and (good or width * step_s > BLIND_SPACING_S)):
                split = True
                break
            low, high = min(one, other, _LARGEST_MARGIN), min(max(one, other), _LARGEST_MARGIN)
            # A margin that is missing, or that does not explain the verdict, is no guide.
            if np.isnan(one + other) or (low < 1 if good else high > 1):
                split = width * step_s > BLIND_SPACING_S
                continue
            bend = 0.0 if before >= 0 or after >= 0 else high - low
            if before >= 0:
                bend = max(bend, abs(other - one - (one - margin[before, check]) * scale_before))
            if after >= 0:
                bend = max(bend, abs(other - one - (margin[after, check] - other) * scale_after))
            # The stray is an arch that is 0 at both probes, so a steep chord climbs away from the limit faster than it.
            stray = _BEND * bend + _DRIFT_PER_S * step_s * width * high
            reach = max(4 * stray - (high - low), 0.0)
            split = 16 * stray * (low - 1 if good else 1 - high) < reach * reach
        if split:
            kept[count] = left
            count += 1
    return kept[:count]


@kernel
def _halve(gaps: Integers, links: Integers, used: int) -> Integers:
    """Link a new probe into the middle of each gap, and give the gaps on both sides of it."""
    halves = np.empty(2 * gaps.size, np.int64)
    for number in range(gaps.size):
        left, new = gaps[number], used + number
        right = links[left, _NEXT]
        links[new, _SPAN], links[new, _PREVIOUS], links[new, _NEXT] = links[left, _SPAN], left, right
        links[new, _INSTANT] = (links[left, _INSTANT] + links[right, _INSTANT]) // 2
        links[left, _NEXT] = links[right, _PREVIOUS] = new
        halves[2 * number], halves[2 * number + 1] = left, new
    return halves


@kernel
def _runs(heads: Integers, row: Integers, links: Integers, available: Flags, used: int) -> Integers:
    """[4, run]: the check, row, first instant and stop of each outage, joined across a row's spans."""
    runs, count = np.empty((4, available.shape[1] * ((used + heads.size) // 2 + 1)), np.int64), 0
    for check in range(available.shape[1]):
        out = False
        for span in range(heads.size):
            out = out and row[span] == row[span - 1]
            at = heads[span]
            while at >= 0:
                if not available[at, check]:
                    if not out:
                        runs[0, count], runs[1, count], runs[2, count] = check, row[span], links[at, _INSTANT]
                        count += 1
                    runs[3, count - 1] = links[at, _INSTANT] + 1
                out = not available[at, check]
                at = links[at, _NEXT]
    return runs[:, :count]
