"""Satellite positions at any instant of a span, at a small part of the cost of propagating each one.

Between nodes a few minutes apart, a position is the quintic through the six nearest nodes, which is good to a few
millimetres. Where that would not do, because an orbit jumps or a satellite comes into or goes out of service, every
instant of the interval is propagated.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....almanacs import Constellation
from ....inputs.arrays import Flags, Floats
from ..scenario import Window

SMOOTH, ABSENT = -1, -2
JUMP_M = 2.0
"""A jump in an orbit of up to this size, as between two broadcast ephemerides, is smoothed over."""
_NODES = np.arange(-2, 4)
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))
_SIXTH_DIFFERENCE = np.array([1.0, -6, 15, -20, 15, -6, 1])


class Motion(NamedTuple):
    """Instants count from the start of the span. Interval k holds those from k * `steps` up to the next node."""

    steps: int
    coefficients_m: Floats
    """[interval, satellite, power, 3]: of the fraction of the interval that has passed."""
    kind: NDArray[np.int32]
    """[interval, satellite]: SMOOTH, ABSENT if it is out of service throughout, or else its row of `exact_m`."""
    exact_m: Floats
    """[row, step, 3], NaN where the satellite is out of service."""
    smooth_until: NDArray[np.int64]
    """[interval, satellite]: the first instant, from this interval on, that is in one that is not smooth."""
    limits: Floats
    """[satellite, 3]: over its smooth intervals, bounds on its speed and acceleration by step, and its least radius."""


def follow(constellation: Constellation, absent: Flags, window: Window, times: range) -> Motion:
    """The motion of the satellites, but for the `absent` ones, over some of a window's instants."""
    radii_m = np.linalg.norm(constellation.positions_m(window.gps_s(np.array([times.start]))), axis=-1)
    steps = max((60 if (radii_m < 2e7).any() else 240) // window.step_s, 1)
    intervals = -(-len(times) // steps)

    def positions_m(instants: np.ndarray) -> tuple[Floats, Flags]:
        gps_s = window.gps_s(times.start + instants)
        found_m = constellation.positions_m(gps_s)
        return found_m, constellation.usable(gps_s) & ~absent & np.isfinite(found_m[..., 0])

    nodes_m, usable = positions_m(steps * np.arange(-3, intervals + 4))
    shape = (intervals, len(absent))
    windows_m = np.lib.stride_tricks.sliding_window_view(nodes_m, 7, axis=0)
    coefficients_m = _TO_COEFFICIENTS @ windows_m[:intervals, ..., 1:].swapaxes(2, 3)
    # A jump shows in the sixth difference, which is ten times its size when it lies next to the middle node.
    even = np.abs(windows_m @ _SIXTH_DIFFERENCE).max(axis=-1) <= 10 * JUMP_M
    smooth = even[:-1] & even[1:] & usable[3:-4] & usable[4:-3]
    present = usable[3:-4] | usable[4:-3]

    # A short outage, or a short-lived record, can lie wholly between two nodes.
    changes = window.instants_at(_changes_gps_s(constellation))
    changes = np.unique(np.concatenate([changes - 1, changes])) - times.start
    for some in np.array_split(changes[(changes >= 0) & (changes < len(times))], changes.size // 1000 + 1):
        if some.size:
            interval, (true_m, serving) = some // steps, positions_m(some)
            powers = ((some % steps / steps)[:, None] ** np.arange(6))[:, None, None]
            error_m = np.abs((powers @ coefficients_m[interval])[:, :, 0] - true_m).max(axis=-1)
            np.logical_and.at(smooth, interval, serving & (error_m <= JUMP_M))
            np.logical_or.at(present, interval, serving)

    kind = np.where(smooth, SMOOTH, ABSENT).astype(np.int32)
    satellite, interval = np.nonzero((present & ~smooth).T)
    kind[interval, satellite] = np.arange(interval.size)
    exact_m = np.empty((interval.size, steps, 3))
    for index in np.unique(satellite).tolist():
        own, alone = satellite == index, constellation.with_satellites([constellation.satellites[index]])
        gps_s = window.gps_s((times.start + steps * interval[own, None] + np.arange(steps)).ravel())
        exact_m[own] = np.where(alone.usable(gps_s), alone.positions_m(gps_s)[:, 0], np.nan).reshape(-1, steps, 3)

    until = np.where(smooth, len(times), np.broadcast_to(steps * np.arange(intervals)[:, None], shape))
    until = np.ascontiguousarray(np.minimum.accumulate(until[::-1])[::-1])
    return Motion(steps, coefficients_m, kind, exact_m, until, _limits(coefficients_m, smooth, steps, window.step_s))


def _changes_gps_s(constellation: Constellation) -> Floats:
    notices_s = [moment for _, *span in constellation._outage_spans for moment in span]
    return np.concatenate([notices_s, *(each.schedule._edges_s for each in constellation.satellites)])


def _limits(coefficients_m: Floats, smooth: Flags, steps: int, step_s: int) -> Floats:
    sizes_m = np.where(smooth[..., None], np.sqrt(np.einsum("ispx,ispx->isp", coefficients_m, coefficients_m)), 0.0)
    powers = np.arange(6)
    speed = (sizes_m @ powers).max(axis=0) / steps
    # The last term covers the kinks that small jumps leave between one interval's quintic and the next.
    acceleration = (sizes_m @ (powers * (powers - 1))).max(axis=0) / steps**2 + 1e-4 * step_s**2
    return np.stack([speed, acceleration, np.where(smooth, sizes_m[..., 0], np.inf).min(axis=0) * 0.999], axis=1)
