"""Satellite positions at any instant of a span, at a small part of the cost of propagating each one.

The span is cut into intervals of a few minutes. Within one, a position is a polynomial of degree five, which is good
to a few millimetres. There are three ways to get it, and each is used only where the one before it fails its check:

1. The polynomial goes through the six nearest ends of intervals, so each interval costs one propagation.
2. Near a jump in the orbit, as between two ephemerides, it goes through six points of the interval itself.
3. In the interval that holds the jump, or in which the satellite comes or goes, every instant is propagated.

Neighbours share their end points, so a run of intervals with polynomials has no gap in position.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...inputs.arrays import Flags, Floats, Integers
from ..scene.scene import Scene
from .scenario import Window

SMOOTH, ABSENT = -1, -2
JUMP_M = 2.0
"""A jump in an orbit of up to this size, as between two broadcast ephemerides, is smoothed over."""
_INTERVAL_S, _LOW_INTERVAL_S, _LOW_RADIUS_M = 240, 60, 2e7
_EARTH_RADIUS_M = 6.4e6
_POWERS = np.arange(6)
_FROM_ENDS = np.linalg.inv(np.vander(np.arange(-2, 4), increasing=True))
_SIXTH_DIFFERENCE = np.array([1.0, -6, 15, -20, 15, -6, 1])


class Motion(NamedTuple):
    """Instants count from the start of the span. Interval k holds those from k * `steps` up to the next."""

    steps: int
    coefficients_m: Floats
    """[interval, satellite, power, 3]: of the fraction of the interval that has passed."""
    kind: NDArray[np.int32]
    """[interval, satellite]: SMOOTH, ABSENT if it is out of service throughout, or else its row of `exact_m`."""
    exact_m: Floats
    """[row, step, 3], NaN where the satellite is out of service."""
    smooth_until: Integers
    """[interval, satellite]: the first instant, from this interval on, that is in one that is not smooth."""
    limits: Floats
    """[satellite, 3]: over its smooth intervals, bounds on its speed and acceleration by step, and its least radius."""

    @property
    def fastest_rad_per_step(self) -> float:
        """Roughly, the most that any satellite's direction from the ground turns in a step."""
        speed, _, radius_m = self.limits.T
        return float((speed / np.maximum(radius_m - _EARTH_RADIUS_M, 1e5)).max(initial=0))


def follow(scene: Scene, window: Window, times: range) -> Motion:
    """The motion of a scene's satellites over some of a window's instants."""
    radii_m = np.linalg.norm(scene.constellation.positions_m(window.gps_s(np.array([times.start]))), axis=-1)
    interval_s = _LOW_INTERVAL_S if (radii_m < _LOW_RADIUS_M).any() else _INTERVAL_S
    steps = max(interval_s // window.step_s, 1)
    intervals = -(-len(times) // steps)

    ends_m, usable = _propagated(scene, window, times.start + steps * np.arange(-3, intervals + 4))
    sevens_m = np.lib.stride_tricks.sliding_window_view(ends_m, 7, axis=0)
    coefficients_m = _FROM_ENDS @ sevens_m[:intervals, ..., 1:].swapaxes(2, 3)
    # A jump shows in the sixth difference, which is ten times its size when it lies next to the middle point.
    even = np.abs(sevens_m @ _SIXTH_DIFFERENCE).max(axis=-1) <= 10 * JUMP_M
    smooth = even[:-1] & even[1:] & usable[3:-4] & usable[4:-3]
    present = usable[3:-4] | usable[4:-3]

    kind = np.where(smooth, SMOOTH, ABSENT).astype(np.int32)
    exact_m, exact_rows = [np.empty((0, steps, 3))], 0
    first_gps_s, last_gps_s = window.gps_s(np.array([times.start - 1, times.stop])).tolist()
    has_events = scene.events_gps_s(first_gps_s, last_gps_s).size > 0
    to_mend = np.flatnonzero((present & ~smooth).any(axis=0) | has_events)
    for index in to_mend.tolist():
        satellite = scene.constellation.satellites[index]
        alone = replace(scene, constellation=scene.constellation.with_satellites([satellite]))
        track = _Track(alone, window, times, steps)
        changes = track.changes(first_gps_s, last_gps_s)
        own_smooth, own_present = smooth[:, index], present[:, index]
        rough = track.mend(coefficients_m[:, index], own_smooth, own_present, changes)
        kind[:, index] = np.where(own_smooth, SMOOTH, ABSENT)
        if rough.size:
            kind[rough, index] = exact_rows + np.arange(rough.size)
            exact_m.append(track.within(rough, np.arange(steps)))
            exact_rows += rough.size

    until = np.where(smooth, len(times), steps * np.arange(intervals)[:, None])
    until = np.ascontiguousarray(np.minimum.accumulate(until[::-1])[::-1])
    limits = _limits(coefficients_m, smooth, steps, window.step_s)
    return Motion(steps, coefficients_m, kind, np.concatenate(exact_m), until, limits)


def _propagated(scene: Scene, window: Window, instants: Integers) -> tuple[Floats, Flags]:
    """Positions [instant, satellite, 3], and whether each satellite can be used."""
    gps_s = window.gps_s(instants)
    positions_m = scene.constellation.positions_m(gps_s)
    return positions_m, scene.usable(gps_s) & np.isfinite(positions_m[..., 0])


class _Track(NamedTuple):
    """One satellite, for a closer look where its records or its health change."""

    scene: Scene
    window: Window
    times: range
    steps: int

    def at(self, instants: Integers) -> Floats:
        """[instant, 3], NaN where it cannot be used."""
        if not instants.size:
            return np.empty((0, 3))
        positions_m, usable = _propagated(self.scene, self.window, self.times.start + instants)
        return np.where(usable, positions_m[:, 0], np.nan)

    def within(self, intervals: Integers, steps: Integers) -> Floats:
        """[interval, step, 3]"""
        return self.at((self.steps * intervals[:, None] + steps).ravel()).reshape(intervals.size, steps.size, 3)

    def changes(self, first_gps_s: float, last_gps_s: float) -> Integers:
        """The instants on both sides of each of its events."""
        after = self.window.instants_at(self.scene.events_gps_s(first_gps_s, last_gps_s)) - self.times.start
        both = np.union1d(after - 1, after)
        return both[(both >= 0) & (both < len(self.times))]

    def mend(self, coefficients_m: Floats, smooth: Flags, present: Flags, changes: Integers) -> Integers:
        """Bring these columns of its own up to date, and give the intervals that need every instant.

        A short outage or a short-lived record can lie wholly between the points of a polynomial. So every polynomial
        must also agree with the orbit on both sides of each event in its interval.
        """
        interval, step = np.divmod(changes, self.steps)
        true_m = self.at(changes)
        present[interval[np.isfinite(true_m[:, 0])]] = True

        def reject_misfits() -> None:
            misfit = ~_agrees(coefficients_m[interval], step / self.steps, true_m)
            smooth[interval[misfit]] = False

        reject_misfits()
        rough = np.flatnonzero(present & ~smooth)
        if rough.size and self.steps >= 12:
            # The middle one of seven points is kept back as a check.
            points = np.linspace(0, self.steps, 7).round().astype(np.int64)
            points_m = self.within(rough, points)
            from_points = np.linalg.inv(np.vander(np.delete(points, 3) / self.steps, increasing=True))
            coefficients_m[rough] = from_points @ np.delete(points_m, 3, axis=1)
            middle = np.full(rough.size, points[3] / self.steps)
            # Across a jump this polynomial would swing, and the bound on acceleration with it, so the check is strict.
            smooth[rough] = _agrees(coefficients_m[rough], middle, points_m[:, 3], tolerance_m=0.005)
            reject_misfits()
        return np.flatnonzero(present & ~smooth)


def _agrees(coefficients_m: Floats, fraction: Floats, true_m: Floats, tolerance_m: float = JUMP_M) -> Flags:
    """For each polynomial, whether it is near a position at that fraction of its interval. A NaN is near nothing."""
    fitted_m = np.einsum("np,npx->nx", fraction[:, None] ** _POWERS, coefficients_m)
    return np.abs(fitted_m - true_m).max(axis=-1) <= tolerance_m


def _limits(coefficients_m: Floats, smooth: Flags, steps: int, step_s: int) -> Floats:
    """No power of the fraction exceeds 1, so the sizes of the coefficients bound the derivatives."""
    sizes_m = np.sqrt(np.einsum("ispx,ispx->isp", coefficients_m, coefficients_m))
    sizes_m[~smooth] = 0.0
    speed = (sizes_m @ _POWERS).max(axis=0) / steps
    acceleration = (sizes_m @ (_POWERS * (_POWERS - 1))).max(axis=0) / steps**2
    # This covers the kinks that small jumps leave between one interval's polynomial and the next.
    acceleration += 1e-4 * step_s**2
    radius_m = np.where(smooth, sizes_m[..., 0], np.inf).min(axis=0) * 0.999
    return np.stack([speed, acceleration, radius_m], axis=1)
