"""When each satellite rises and sets at fixed sites, and the lines of sight between those times.

A satellite is followed in steps that are as long as they can be without its crossing the mask or the horizon, given
bounds on its speed and acceleration. So no pass is missed, however short it is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...geometry.compiled import inlined, kernel
from ...geometry.lanes import WIDTH, borrow_lanes, full, lane, load, multiply_add, sqrt, store, where, work_space
from ...geometry.sky import Indices
from ...grids import Horizon
from ...inputs.arrays import Flags, Floats, Integers
from .motion import ABSENT, JUMP_M, SMOOTH, Motion

Vector = tuple[Any, Any, Any]
"""Of numbers, or of lanes."""
Climb = tuple[float, float, float, float, float]
"""A satellite's height above a site's plane and its range, their rates by step, and a bound on its bend."""

_SLACK_M = 10 * JUMP_M
"""Kept in hand for the jumps that `Motion` smooths over."""
_LOOK_AROUND_RAD = math.radians(2)
_BLOCKS = 4
_SECTORS = 720
_WIDTHS = (48, 12, 3, 1)
"""A horizon's lowest and highest points are tabled within each of these numbers of sectors of each sector."""
_SINES_OF_WIDTHS = tuple(math.sin(each * math.tau / _SECTORS) for each in _WIDTHS)


@dataclass(frozen=True)
class Spans:
    """The stretches of time in which a site keeps the same satellites in view, in order of site and time."""

    site: Integers
    first: Integers
    stop: Integers
    satellite: Indices
    """[row, span], as in a `Sky`."""
    count: Indices


class _Skylines(NamedTuple):
    """The distinct horizons of some sites. An open sky is a horizon without rows."""

    of_site: Integers
    starts: Integers
    """[horizon + 1]: where each one's rows begin."""
    table_rad: Floats
    """[azimuth or elevation, row]"""
    sector_rows: Integers
    """[horizon, sector]: a row at or just before the sector's start."""
    nearby: Floats
    """[horizon, sector, width, 2]: the sines of the lowest and the highest elevation within that width."""


def _skylines(horizons: Sequence[Horizon | None]) -> _Skylines:
    numbers = {each: number for number, each in enumerate(dict.fromkeys(horizons))}
    tables = [np.radians([each.az_deg, each.el_deg]) if each else np.empty((2, 0)) for each in numbers]
    starts = np.cumsum([0, *(each.shape[1] for each in tables)])
    edges_rad = np.linspace(0, math.tau, _SECTORS + 1)
    sector_rows = np.zeros((len(tables), _SECTORS), np.int64)
    nearby = np.zeros((len(tables), _SECTORS, len(_WIDTHS), 2))
    for number, (az_rad, el_rad) in enumerate(tables):
        if az_rad.size:
            sector_rows[number] = starts[number] + (np.searchsorted(az_rad, edges_rad[:-1] - 1e-9) - 1).clip(0)
            nearby[number] = _extremes(az_rad, el_rad, edges_rad)
    of_site = np.array([numbers[each] for each in horizons])
    return _Skylines(of_site, starts, np.concatenate(tables, axis=1), sector_rows, nearby)


def _extremes(az_rad: Floats, el_rad: Floats, edges_rad: Floats) -> Floats:
    """One horizon's part of `_Skylines.nearby`. The lowest are negated on the way, so that one maximum finds both."""
    signs = np.array([-1, 1])
    # A sector's extremes are at its edges or at the rows within it.
    at_edges = np.outer(np.sin(np.interp(edges_rad, az_rad, el_rad)), signs)
    at_rows = np.outer(np.sin(el_rad), signs)
    highest = np.maximum(at_edges[:-1], at_edges[1:])
    for side in ("left", "right"):
        np.maximum.at(highest, (np.searchsorted(edges_rad, az_rad, side) - 1) % _SECTORS, at_rows)
    nearby, reach = np.empty((_SECTORS, len(_WIDTHS), 2)), 0
    for width in reversed(range(len(_WIDTHS))):
        while shift := min(2 * reach + 1, _WIDTHS[width] - reach):
            neighbours = np.maximum(np.roll(highest, shift, 0), np.roll(highest, -shift, 0))
            highest = np.maximum(highest, neighbours)
            reach += shift
        nearby[:, width] = highest * signs
    return nearby


def find_spans(
    motion: Motion,
    frames: Floats,
    masks_deg: tuple[ArrayLike, ArrayLike],
    horizons: Sequence[Horizon | None] | None,
    times: int,
    events: Integers,
) -> Spans:
    """The spans of the sites that have these frames and horizons.

    `masks_deg` are the sites' and the satellites', of which the higher counts. A span also ends before each event.
    """
    sites, satellites = len(frames), len(motion.limits)
    site_sines = np.sin(np.radians(np.full(sites, masks_deg[0], float)))
    satellite_sines = np.sin(np.radians(np.full(satellites, masks_deg[1], float)))
    skylines = _skylines(horizons) if horizons and any(horizons) else None
    changes = np.empty((3, 16 * sites * satellites), np.int64)
    while True:
        found = _rises_and_sets(motion, frames, site_sines, satellite_sines, skylines, times, changes)
        if found <= changes.shape[1]:
            break
        changes = np.empty((3, found), np.int64)
    key, satellite, rises = changes.take(np.argsort(changes[0, :found]), axis=1)

    # The sites' times are laid end to end. The last edge is the end of the last site.
    site_starts = times * np.arange(sites)[:, None]
    edges = np.sort(np.concatenate([key, (site_starts + np.append(events, 0)).ravel(), [times * sites]]))
    edges = edges[np.diff(edges, prepend=-1) > 0]
    site, first = np.divmod(edges[:-1], times)
    changes_so_far = np.searchsorted(key, edges[:-1], side="right")
    count = np.append(0, rises.cumsum())[changes_so_far].astype(np.int32)
    in_view = np.full((count.max(initial=0), count.size), -1, np.int32)
    _list_in_view(changes_so_far, satellite, rises, np.empty(2 * satellites + 1, np.int64), in_view)
    return Spans(site, first, first + np.diff(edges), in_view, count)


@kernel
def _rises_and_sets(
    motion: Motion,
    frames: Floats,
    site_sines: Floats,
    satellite_sines: Floats,
    skylines: _Skylines | None,
    times: int,
    out: Integers,
) -> int:
    """Fill `out` [3, change] with site * times + instant, the satellite, and 1 for a rise or -1 for a set.

    Every satellite sets at the end. The answer is the number of changes, which may be more than `out` holds.

    A mask is a cone about the site's zenith, and so are the lowest and the highest point of a horizon. Only between
    those two does the horizon's shape matter. The sines are those of the masks.
    """
    steps, coefficients_m, kinds, exact_m, smooth_until, limits = motion
    flat_m = coefficients_m.reshape(-1)
    per_step = 1.0 / steps
    found = 0
    for site in range(frames.shape[0]):
        origin_m = (frames[site, 0, 0], frames[site, 0, 1], frames[site, 0, 2])
        zenith = (frames[site, 3, 0], frames[site, 3, 1], frames[site, 3, 2])
        sin_lowest = sin_highest = -1.0
        if skylines is not None:
            sin_lowest, sin_highest = _range_of_horizon(skylines, site)
        for index in range(limits.shape[0]):
            sin_mask = max(site_sines[site], satellite_sines[index])
            sin_low, sin_high = max(sin_lowest, sin_mask), max(sin_highest, sin_mask)
            # The height above a cone is up - sin(elevation) * range. The second derivative of the first term is at
            # most the acceleration, and that of the range is at most the acceleration plus speed² / range.
            speed, acceleration = limits[index, 0], limits[index, 1]
            nearest_m = max(limits[index, 2] - math.sqrt(_dot(origin_m, origin_m)), 1.0)
            steepest = max(abs(sin_low), abs(sin_high))
            bend = max(acceleration * (1 + steepest) + steepest * speed * speed / nearest_m, 1e-30)

            instant, was_seen = 0, False
            while True:
                seen = False
                interval = np.uint32(instant) // np.uint32(steps)
                kind = kinds[interval, index] if instant < times else ABSENT
                if kind == ABSENT:
                    after = (interval + 1) * steps
                else:
                    step = instant - interval * steps
                    if kind == SMOOTH:
                        position_m, velocity = _polynomial(flat_m, interval * len(limits) + index, step * per_step)
                    else:
                        position_m = (exact_m[kind, step, 0], exact_m[kind, step, 1], exact_m[kind, step, 2])
                        velocity = (0.0, 0.0, 0.0)
                    line_m = (position_m[0] - origin_m[0], position_m[1] - origin_m[1], position_m[2] - origin_m[2])
                    up_m, range_m = _dot(line_m, zenith), math.sqrt(_dot(line_m, line_m))
                    up_rate = _dot(velocity, zenith) * per_step
                    range_rate = _dot(velocity, line_m) * per_step / range_m
                    climb = (up_m, range_m, up_rate, range_rate, bend)
                    seen = up_m >= sin_high * range_m
                    safe = _safe_from_cones(climb, sin_low, sin_high)
                    if skylines is not None:  # noqa: SIM102 - alone, this test lets the compiler drop the branch.
                        if not seen and up_m >= sin_low * range_m:
                            seen, safe = _near_horizon(skylines, frames, site, line_m, climb, speed, sin_mask, sin_low)
                    after = instant + 1
                    if kind == SMOOTH:
                        after = min(after + int(min(safe, times)), smooth_until[interval, index])
                if seen != was_seen:
                    if found < out.shape[1]:
                        out[0, found] = site * times + instant
                        out[1, found] = index
                        out[2, found] = 1 if seen else -1
                    found += 1
                    was_seen = seen
                if instant == times:
                    break
                instant = min(after, times)
    return found


@inlined
def _dot(one: Vector, other: Vector) -> Any:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


@inlined
def _polynomial(coefficients_m: Floats, number: Any, fraction: float) -> tuple[Vector, Vector]:
    """A position, and its rate by the fraction of the interval, by Horner's rule.

    `coefficients_m` is `Motion.coefficients_m` laid flat, and `number` is interval * satellites + satellite. The first
    three lanes are x, y and z, and the others go unused.
    """
    first, along = np.intp(number) * 18, full(fraction)
    position, rate = load(coefficients_m, (first + 15,)), full(0.0)
    for power in range(4, -1, -1):
        rate = multiply_add(rate, along, position)
        position = multiply_add(position, along, load(coefficients_m, (first + 3 * power,)))
    return (lane(position, 0), lane(position, 1), lane(position, 2)), (lane(rate, 0), lane(rate, 1), lane(rate, 2))


@inlined
def _safe_from_cones(climb: Climb, sin_low: float, sin_high: float) -> float:
    """The instants for which a satellite surely stays above one elevation or below another; 0 if it is between them.

    After t instants it is clear of the cone by at least clear + rate * t - bend * t² / 2. The answer is that root.
    """
    up_m, range_m, up_rate, range_rate, bend = climb
    sine, side = (sin_high, 1.0) if up_m >= sin_high * range_m else (sin_low, -1.0)
    clear_m = side * (up_m - sine * range_m) - _SLACK_M
    rate = side * (up_rate - sine * range_rate)
    return (rate + math.sqrt(rate * rate + 2 * bend * clear_m)) / bend if clear_m > 0 else 0.0


@kernel
def _range_of_horizon(skylines: _Skylines, site: int) -> tuple[float, float]:
    """The sines of its lowest and its highest elevation, which are both -1 for an open sky."""
    horizon = skylines.of_site[site]
    lowest_rad, highest_rad = math.pi / 2, -math.pi / 2
    for row in range(skylines.starts[horizon], skylines.starts[horizon + 1]):
        lowest_rad = min(lowest_rad, skylines.table_rad[1, row])
        highest_rad = max(highest_rad, skylines.table_rad[1, row])
    return math.sin(min(lowest_rad, highest_rad)), math.sin(highest_rad)


@inlined
def _near_horizon(
    skylines: _Skylines,
    frames: Floats,
    site: int,
    line_m: Vector,
    climb: Climb,
    speed: float,
    sin_mask: float,
    sin_low: float,
) -> tuple[bool, float]:
    """Whether a satellite between a horizon's extremes is seen, and the instants for which that surely holds.

    The cones of the nearby sectors serve until it could have left those sectors. Between even those, the distance
    to the horizon's own line is measured.
    """
    of_site, starts, table_rad, sector_rows, nearby = skylines
    horizon = of_site[site]
    up_m, range_m = climb[0], climb[1]
    east_m = _dot(line_m, (frames[site, 1, 0], frames[site, 1, 1], frames[site, 1, 2]))
    north_m = _dot(line_m, (frames[site, 2, 0], frames[site, 2, 1], frames[site, 2, 2]))
    az_rad = math.atan2(east_m, north_m)
    if az_rad < 0:
        az_rad += math.tau
    sector = min(int(az_rad * (_SECTORS / math.tau)), _SECTORS - 1)
    # The instants that the satellite needs to move sideways by its whole distance from the zenith.
    sideways = math.sqrt(east_m * east_m + north_m * north_m) / max(speed, 1e-9)
    safe = low = high = 0.0
    for width in range(len(_WIDTHS)):
        low = max(nearby[horizon, sector, width, 0], sin_low)
        high = max(nearby[horizon, sector, width, 1], sin_low)
        longest = sideways * _SINES_OF_WIDTHS[width]
        safe = max(safe, min(_safe_from_cones(climb, low, high), longest))
        if safe >= longest / 3:  # A narrower width could give little more.
            break
    if up_m >= high * range_m or up_m < low * range_m:
        return up_m >= high * range_m, safe
    el_rad = math.asin(up_m / range_m)
    first_row, stop_row, near_row = int(starts[horizon]), int(starts[horizon + 1]), sector_rows[horizon, sector]
    seen, clear_rad = _clearance(table_rad, first_row, stop_row, near_row, az_rad, el_rad)
    # The range shrinks by less than 4% while the direction turns by 2 degrees.
    clear_m = min(clear_rad, el_rad - math.asin(sin_mask)) * range_m * 0.96 - _SLACK_M
    return seen, max(clear_m, 0.0) / max(speed, 1e-9)


@kernel
def _clearance(table_rad: Floats, first: int, stop: int, left: int, az_rad: float, el_rad: float) -> tuple[bool, float]:
    """Whether a direction is above a horizon, and an angle, of 2 degrees at most, that it is surely clear of it by.

    The horizon's rows are those from `first` up to `stop`, and `left` is one of them that is not past the azimuth.
    """
    while left < stop - 2 and table_rad[0, left + 1] <= az_rad:
        left += 1
    right = left + 1
    share = (az_rad - table_rad[0, left]) / max(table_rad[0, right] - table_rad[0, left], 1e-300)
    above = el_rad >= table_rad[1, left] + share * (table_rad[1, right] - table_rad[1, left])
    # With azimuths shrunk by this much, no distance on the flat chart is longer than it is on the sky.
    shrink = max(math.cos(abs(el_rad) + _LOOK_AROUND_RAD), 0.0)
    clear2 = _LOOK_AROUND_RAD**2
    for way in (1, -1):
        row, turn = left, 0.0
        for _ in range(stop - first):
            # The segment from this row to the next, with the direction at the origin.
            x = (table_rad[0, row] + turn - az_rad) * shrink
            y = table_rad[1, row] - el_rad
            dx = (table_rad[0, row + 1] - table_rad[0, row]) * shrink
            dy = table_rad[1, row + 1] - table_rad[1, row]
            if max(x, -x - dx, 0.0) ** 2 >= clear2:
                break
            along = min(max(-(x * dx + y * dy) / max(dx * dx + dy * dy, 1e-300), 0.0), 1.0)
            clear2 = min(clear2, (x + along * dx) ** 2 + (y + along * dy) ** 2)
            row += way
            if not first <= row < stop - 1:  # Round through north.
                row -= way * (stop - 1 - first)
                turn += way * math.tau
    return above, math.sqrt(clear2)


@kernel
def _list_in_view(changes_so_far: Integers, changed: Integers, rises: Integers, listed: Integers, out: Indices) -> None:
    """Fill `out` [row, span] by keeping a sorted list up to date with the changes.

    Where one site ends and the next begins, a satellite may rise before it has set, so it can be listed twice.
    """
    change = length = 0
    for span in range(changes_so_far.size):
        while change < changes_so_far[span]:
            satellite = changed[change]
            if rises[change] > 0:
                at = length
                while at and listed[at - 1] > satellite:
                    listed[at] = listed[at - 1]
                    at -= 1
                listed[at] = satellite
            else:
                for at in range(length - 1):
                    if listed[at] >= satellite:
                        listed[at] = listed[at + 1]
            length += rises[change]
            change += 1
        for row in range(length):
            out[row, span] = listed[row]


def lines_of_sight(
    motion: Motion, frames: Floats, site: Integers, seen: Indices, count: Indices, which: Integers, instant: Integers
) -> tuple[Floats, Indices, Indices]:
    """A sky's arrays. Sample n is at `instant[n]`, from `site[which[n]]`, of the satellites in `seen[which[n]]`."""
    counts = count[which]
    rows = counts.max(initial=0)
    lines, satellite = np.empty((rows, 3, which.size)), np.empty((rows, which.size), np.int32)
    _fill_lines(
        motion, frames, site[which], seen, counts, which, instant, work_space(rows + 3, 4, _BLOCKS), lines, satellite
    )
    return lines, satellite, counts


@kernel
def _fill_lines(
    motion: Motion,
    frames: Floats,
    site: Integers,
    seen: Indices,
    count: Indices,
    which: Integers,
    instant: Integers,
    space: Floats,
    lines: Floats,
    satellite: Indices,
) -> None:
    """Each sample has its own time and satellites, so the positions are found one by one, for some blocks of samples.

    They wait in `space` [row, x y z or satellite, block, place], whose last three rows are the site's axes. The rest is
    the same for all, and is done in lanes.
    """
    steps, coefficients_m, kinds, exact_m, _, limits = motion
    flat_m = coefficients_m.reshape(-1)
    per_step, rows = 1.0 / steps, len(satellite)
    waiting = borrow_lanes(space)
    for start in range(0, which.size, _BLOCKS * WIDTH):
        samples = min(which.size - start, _BLOCKS * WIDTH)
        blocks = -(-samples // WIDTH)
        for row in range(rows):
            for block in range(blocks):
                waiting[row, 3, block] = full(-1.0)
        for offset in range(samples):
            # An unsigned index spares the test for a negative one.
            sample = np.uint64(start + offset)
            block, place = np.uint64(offset // WIDTH), np.uint64(offset % WIDTH)
            each, at = np.uint64(which[sample]), np.uint64(site[sample])
            interval = np.uint32(instant[sample]) // np.uint32(steps)
            step = instant[sample] - interval * steps
            for direction in range(3):
                for axis in range(3):
                    space[rows + direction, axis, block, place] = frames[at, 1 + direction, axis]
            x0, y0, z0 = frames[at, 0, 0], frames[at, 0, 1], frames[at, 0, 2]
            for row in range(count[sample]):
                index = np.uint32(seen[each, row])
                kind = kinds[interval, index]
                if kind == SMOOTH:
                    (x, y, z), _ = _polynomial(flat_m, interval * len(limits) + index, step * per_step)
                else:
                    x, y, z = exact_m[kind, step, 0], exact_m[kind, step, 1], exact_m[kind, step, 2]
                space[row, 0, block, place] = x - x0
                space[row, 1, block, place] = y - y0
                space[row, 2, block, place] = z - z0
                space[row, 3, block, place] = index

        for row in range(rows):
            for block in range(blocks):
                first = start + block * WIDTH
                filled = waiting[row, 3, block] >= 0.0
                line_m = (waiting[row, 0, block], waiting[row, 1, block], waiting[row, 2, block])
                scale = 1.0 / sqrt(_dot(line_m, line_m))
                for direction in range(3):
                    axes = rows + direction
                    unit = (waiting[axes, 0, block], waiting[axes, 1, block], waiting[axes, 2, block])
                    store(lines, (row, direction, first), where(filled, _dot(line_m, unit) * scale, 0.0))
                store(satellite, (row, first), waiting[row, 3, block])


def remaining_satellites(spans: Spans, span: Indices, failure_set: Indices, failed: Flags) -> tuple[Indices, Indices]:
    """[n, row] and [n]: the satellites of `span[n]` that `failed[failure_set[n]]` leaves, and their number."""
    seen, left = np.empty((span.size, len(spans.satellite)), np.int32), np.zeros(span.size, np.int32)
    _fill_remaining(spans.satellite, spans.count, span, failure_set, failed, seen, left)
    return seen, left


@kernel
def _fill_remaining(
    satellite: Indices, count: Indices, span: Indices, failure_set: Indices, failed: Flags, seen: Indices, left: Indices
) -> None:
    for each in range(span.size):
        for row in range(count[span[each]]):
            index = satellite[row, span[each]]
            if not failed[failure_set[each], index]:
                seen[each, left[each]] = index
                left[each] += 1
