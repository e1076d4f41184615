"""When each satellite rises and sets at fixed sites, and the lines of sight between those times.

A satellite is followed in steps that are as long as they can be without its crossing the mask or the horizon, given
bounds on its speed and acceleration. So no pass is missed, however short it is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....geometry.compiled import kernel
from ....grids import Grid, Horizon
from ....inputs.arrays import Flags, Floats, Integers
from .motion import ABSENT, JUMP_M, SMOOTH, Motion

Indices = NDArray[np.int32]

_SLACK_M = 10 * JUMP_M
_LOOK_AROUND_RAD = math.radians(2)
_SECTORS, _WIDTHS = 720, (48, 12, 3, 1)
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
    starts, edges_rad = np.cumsum([0, *(each.shape[1] for each in tables)]), np.linspace(0, math.tau, _SECTORS + 1)
    sector_rows, nearby = (
        np.zeros((len(tables), _SECTORS), np.int64),
        np.zeros((len(tables), _SECTORS, len(_WIDTHS), 2)),
    )
    for number, (az_rad, el_rad) in enumerate(tables):
        if not az_rad.size:
            continue
        sector_rows[number] = starts[number] + (np.searchsorted(az_rad, edges_rad[:-1] - 1e-9) - 1).clip(0)
        # A sector's extremes are at its edges or at its rows. The lowest are negated, so that one maximum finds both.
        at_edges, at_rows = (np.outer(np.sin(each), [-1, 1]) for each in (np.interp(edges_rad, az_rad, el_rad), el_rad))
        highest, reach = np.maximum(at_edges[:-1], at_edges[1:]), 0
        for side in ("left", "right"):
            np.maximum.at(highest, (np.searchsorted(edges_rad, az_rad, side) - 1) % _SECTORS, at_rows)
        for width in reversed(range(len(_WIDTHS))):
            while shift := min(2 * reach + 1, _WIDTHS[width] - reach):
                highest = np.maximum(highest, np.maximum(np.roll(highest, shift, 0), np.roll(highest, -shift, 0)))
                reach += shift
            nearby[number, :, width] = highest * [-1, 1]
    of_site = np.array([numbers[each] for each in horizons])
    return _Skylines(of_site, starts, np.concatenate(tables, axis=1), sector_rows, nearby)


def find_spans(motion: Motion, sites: Grid, frames: Floats, mask_deg: float, times: int, events: Integers) -> Spans:
    """`frames` are those of the `sites`. A span also ends before each instant of `events`."""
    masks_rad = np.radians(np.broadcast_to(sites.masks_deg(mask_deg), len(sites)))
    skylines = _skylines(sites.horizons or (None,) * len(sites))
    changes = np.empty((3, 16 * len(sites) * len(motion.limits)), np.int64)
    while (found := _rises_and_sets(motion, frames, masks_rad, skylines, times, changes)) > changes.shape[1]:
        changes = np.empty((3, found), np.int64)
    key, satellite, rises = changes[:, np.argsort(changes[0, :found], kind="stable")]
    starts = np.unique(np.append(key, times * np.arange(len(sites) + 1)[:, None] + np.append(events, 0)))
    starts = starts[starts <= times * len(sites)]
    site, first = np.divmod(starts[:-1], times)
    most = int(np.cumsum(rises).max(initial=0))
    in_view = _in_view(starts[:-1].copy(), key.copy(), satellite.copy(), len(motion.limits), most)
    return Spans(site, first, first + np.diff(starts), *in_view)


@kernel
def _rises_and_sets(
    motion: Motion, frames: Floats, masks_rad: Floats, skylines: _Skylines, times: int, out: Integers
) -> int:
    """Fill `out` [3, change] with site * times + instant, the satellite, and 1 for a rise or -1 for a set.

    Every satellite sets at the end. The answer is the number of changes, which may be more than `out` holds.
    """
    steps, coefficients_m, kinds, exact_m, smooth_until, limits = motion
    of_site, starts, table_rad, sector_rows, nearby = skylines
    found, fraction = 0, 1.0 / steps
    for site in range(frames.shape[0]):
        x0, y0, z0 = frames[site, 0, 0], frames[site, 0, 1], frames[site, 0, 2]
        ux, uy, uz = frames[site, 3, 0], frames[site, 3, 1], frames[site, 3, 2]
        horizon, mask_rad = of_site[site], masks_rad[site]
        first_row, stop_row = int(starts[horizon]), int(starts[horizon + 1])
        lowest_rad, highest_rad = math.inf if stop_row > first_row else mask_rad, mask_rad
        for row in range(first_row, stop_row):
            lowest_rad, highest_rad = min(lowest_rad, table_rad[1, row]), max(highest_rad, table_rad[1, row])
        sin_low, sin_high = math.sin(max(lowest_rad, mask_rad)), math.sin(highest_rad)
        steepest, radius_m = max(abs(sin_low), abs(sin_high)), math.sqrt(x0 * x0 + y0 * y0 + z0 * z0)
        for index in range(limits.shape[0]):
            speed, nearest_m = limits[index, 0], max(limits[index, 2] - radius_m, 1.0)
            # A bound on the second derivative of the height above a cone, up - sin(elevation) * range.
            bend = max(limits[index, 1] * (1 + steepest) + steepest * speed * speed / nearest_m, 1e-30)
            instant, was_seen = 0, False
            while True:
                seen, after = False, instant + 1
                interval = np.uint32(instant) // np.uint32(steps)
                kind = kinds[interval, index] if instant < times else ABSENT
                if kind == ABSENT:
                    after = (interval + 1) * steps
                else:
                    step = instant - interval * steps
                    x = y = z = vx = vy = vz = 0.0
                    if kind == SMOOTH:
                        u = step * fraction
                        for power in range(5, -1, -1):
                            vx, vy, vz = vx * u + x, vy * u + y, vz * u + z
                            x = x * u + coefficients_m[interval, index, power, 0]
                            y = y * u + coefficients_m[interval, index, power, 1]
                            z = z * u + coefficients_m[interval, index, power, 2]
                    else:
                        x, y, z = exact_m[kind, step, 0], exact_m[kind, step, 1], exact_m[kind, step, 2]
                    x, y, z = x - x0, y - y0, z - z0
                    up, range_m = x * ux + y * uy + z * uz, math.sqrt(x * x + y * y + z * z)
                    rate_up, rate_range = vx * ux + vy * uy + vz * uz, (x * vx + y * vy + z * vz) / range_m
                    state = up, range_m, rate_up * fraction, rate_range * fraction, bend
                    safe, seen = _safe_from_cones(state, sin_low, sin_high), up >= sin_high * range_m
                    if not seen and up >= sin_low * range_m:
                        east = x * frames[site, 1, 0] + y * frames[site, 1, 1]
                        north = x * frames[site, 2, 0] + y * frames[site, 2, 1] + z * frames[site, 2, 2]
                        az_rad = math.atan2(east, north)
                        az_rad += math.tau if az_rad < 0 else 0.0
                        sector = min(int(az_rad * (_SECTORS / math.tau)), _SECTORS - 1)
                        # The instants that the satellite needs to move sideways by its whole distance from the zenith.
                        sideways, low, high = math.sqrt(east * east + north * north) / max(speed, 1e-9), 0.0, 0.0
                        for width in range(len(_WIDTHS)):
                            low = max(nearby[horizon, sector, width, 0], sin_low)
                            high = max(nearby[horizon, sector, width, 1], sin_low)
                            longest = sideways * _SINES_OF_WIDTHS[width]
                            safe = max(safe, min(_safe_from_cones(state, low, high), longest))
                            if safe >= longest / 3:  # A narrower width could give little more.
                                break
                        seen = up >= high * range_m
                        if not seen and up >= low * range_m:
                            el_rad, near = math.asin(up / range_m), sector_rows[horizon, sector]
                            seen, clear_rad = _clearance(table_rad, first_row, stop_row, near, az_rad, el_rad)
                            clear_m = min(clear_rad, el_rad - mask_rad) * range_m * 0.96 - _SLACK_M
                            safe = max(clear_m, 0.0) / max(speed, 1e-9)
                    if kind == SMOOTH:
                        after = min(instant + 1 + int(min(safe, times)), smooth_until[interval, index])
                if seen != was_seen:
                    if found < out.shape[1]:
                        out[0, found], out[1, found], out[2, found] = site * times + instant, index, 2 * seen - 1
                    found, was_seen = found + 1, seen
                if instant == times:
                    break
                instant = min(after, times)
    return found


@kernel
def _safe_from_cones(state: tuple[float, float, float, float, float], sin_low: float, sin_high: float) -> float:
    """The instants for which a satellite surely stays above one elevation or below another; 0 if it is between them.

    `state` holds its height and range, their rates, and a bound on the second derivative of its height above a cone.
    """
    up_m, range_m, rate_up, rate_range, bend = state
    sine, sign = (sin_high, 1.0) if up_m >= sin_high * range_m else (sin_low, -1.0)
    clear_m, rate = sign * (up_m - sine * range_m) - _SLACK_M, sign * (rate_up - sine * rate_range)
    return (rate + math.sqrt(rate * rate + 2 * bend * clear_m)) / bend if clear_m > 0 else 0.0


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
            x, y = (table_rad[0, row] + turn - az_rad) * shrink, table_rad[1, row] - el_rad
            dx, dy = (table_rad[0, row + 1] - table_rad[0, row]) * shrink, table_rad[1, row + 1] - table_rad[1, row]
            if max(x, -x - dx, 0.0) ** 2 >= clear2:
                break
            along = min(max(-(x * dx + y * dy) / max(dx * dx + dy * dy, 1e-300), 0.0), 1.0)
            clear2 = min(clear2, (x + along * dx) ** 2 + (y + along * dy) ** 2)
            row += way
            if not first <= row < stop - 1:
                row, turn = row - way * (stop - 1 - first), turn + way * math.tau
    return above, math.sqrt(clear2)


@kernel
def _in_view(starts: Integers, key: Integers, changed: Integers, satellites: int, most: int) -> tuple[Indices, Indices]:
    satellite, count = np.empty((most, starts.size), np.int32), np.empty(starts.size, np.int32)
    seen, change, rows = np.zeros(satellites, np.bool_), 0, 0
    for span in range(starts.size):
        while change < key.size and key[change] <= starts[span]:
            seen[changed[change]] = not seen[changed[change]]
            change += 1
        filled = 0
        for index in range(satellites):
            if seen[index]:
                satellite[filled, span] = index
                filled += 1
        count[span], rows = filled, max(rows, filled)
        for row in range(filled, most):
            satellite[row, span] = -1
    return satellite[:rows], count


@kernel
def lines_of_sight(
    motion: Motion, frames: Floats, site: Integers, seen: Indices, count: Indices, which: Integers, instant: Integers
) -> tuple[Floats, Indices, Indices]:
    """A sky's arrays. Sample n is at `instant[n]`, from `site[which[n]]`, of the satellites in `seen[which[n]]`."""
    steps, coefficients_m, kinds, exact_m, _, _ = motion
    rows, fraction = 0, 1.0 / steps
    for each in which:
        rows = max(rows, count[each])
    lines = np.empty((rows, 3, which.size))
    satellite, counts = np.empty((rows, which.size), np.int32), np.empty(which.size, np.int32)
    for sample in range(which.size):
        each, interval = np.uint64(which[sample]), np.uint32(instant[sample]) // np.uint32(steps)
        step, at = instant[sample] - interval * steps, np.uint64(site[each])
        u, counts[sample] = step * fraction, count[each]
        x0, y0, z0, ex, ey = frames[at, 0, 0], frames[at, 0, 1], frames[at, 0, 2], frames[at, 1, 0], frames[at, 1, 1]
        nx, ny, nz = frames[at, 2, 0], frames[at, 2, 1], frames[at, 2, 2]
        ux, uy, uz = frames[at, 3, 0], frames[at, 3, 1], frames[at, 3, 2]
        for row in range(count[each]):
            index = np.uint32(seen[each, row])
            kind = kinds[interval, index]
            if kind == SMOOTH:
                x = y = z = 0.0
                for power in range(5, -1, -1):
                    x = x * u + coefficients_m[interval, index, power, 0]
                    y = y * u + coefficients_m[interval, index, power, 1]
                    z = z * u + coefficients_m[interval, index, power, 2]
            else:
                x, y, z = exact_m[kind, step, 0], exact_m[kind, step, 1], exact_m[kind, step, 2]
            x, y, z = x - x0, y - y0, z - z0
            scale = 1.0 / math.sqrt(x * x + y * y + z * z)
            lines[row, 0, sample] = (x * ex + y * ey) * scale
            lines[row, 1, sample] = (x * nx + y * ny + z * nz) * scale
            lines[row, 2, sample] = (x * ux + y * uy + z * uz) * scale
            satellite[row, sample] = index
        for row in range(count[each], rows):
            lines[row, 0, sample] = lines[row, 1, sample] = lines[row, 2, sample] = 0.0
            satellite[row, sample] = -1
    return lines, satellite, counts


@kernel
def after_losses(
    satellite: Indices, count: Indices, span: Indices, loss: Indices, lost: Flags
) -> tuple[Indices, Indices]:
    """[n, row] and [n]: the satellites of span `span[n]` that row `loss[n]` of `lost` leaves, and their number."""
    seen, left = np.empty((span.size, satellite.shape[0]), np.int32), np.zeros(span.size, np.int32)
    for each in range(span.size):
        for row in range(count[span[each]]):
            if not lost[loss[each], satellite[row, span[each]]]:
                seen[each, left[each]] = satellite[row, span[each]]
                left[each] += 1
    return seen, left
