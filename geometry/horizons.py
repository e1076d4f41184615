"""Whether a line of sight clears a site's horizon.

The exact test needs an arctangent, an arcsine and a search, which would cost more than all the rest of a sample. So
each horizon also gets a table of its lowest and highest elevation in each of a few hundred sectors of azimuth. Nearly
every satellite is above the one or below the other, and only the rest get the exact test.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..inputs import InputError
from ..inputs.arrays import Floats
from .compiled import inlined
from .lanes import WIDTH, Lanes, floor, full, in_any, lane, lane_numbers, magnitude, maximum, take, where

SECTORS_PER_QUADRANT = 128
SECTORS = 4 * SECTORS_PER_QUADRANT + 1
"""The last is for an azimuth that rounds to 360."""
STEPS, HALF = 16_000.0, 2.0**15
"""An elevation in steps is (1 + its sine) * STEPS + 2, which is less than HALF."""
_SPARE_DEG = 1e-6  # Far more than the rounding of an azimuth.


class Skyline(Protocol):
    """A horizon: straight lines between rows whose azimuths run from 0 to 360. A step is two rows at one azimuth."""

    @property
    def az_deg(self) -> Any: ...
    @property
    def el_deg(self) -> Any: ...


class Horizons(NamedTuple):
    """The horizons of some sites, as the kernels take them."""

    of_site: NDArray[np.int32]
    """[site]: the number of its horizon, or -1."""
    bounds: NDArray[np.int32]
    """[horizon * sector]: each sector's highest and lowest elevation in steps, as the two halves of one number.

    Fetching from a table is the slow part, and this needs one fetch for both.
    """
    extremes: Floats
    """[horizon, 2]: sines just below its lowest elevation and just above its highest."""
    starts: NDArray[np.int64]
    """[horizon + 1]: where each horizon's rows begin."""
    rows_deg: Floats
    """[2, row]: azimuths and elevations."""


def packed(horizons: Sequence[Skyline | None] | None, sites: int) -> Horizons | None:
    """None if no site has a horizon. Sites that have the same object share its tables."""
    if horizons is None:
        return None
    if len(horizons) != sites:
        raise InputError(
            f"{len(horizons)} horizons were given for {sites} sites", kind="wrong-shape", subject="horizons"
        )
    distinct = {id(each): each for each in horizons if each is not None}
    if not distinct:
        return None
    number = {key: index for index, key in enumerate(distinct)}
    rows_deg = [np.array([each.az_deg, each.el_deg], float) for each in distinct.values()]
    return Horizons(
        np.array([number.get(id(each), -1) for each in horizons], np.int32),
        np.concatenate([_bounds(each.tobytes()) for each in rows_deg]),
        np.sin(np.radians([(each[1].min(), each[1].max()) for each in rows_deg])) + np.array([-1e-9, 1e-9]),
        np.cumsum([0, *(each.shape[1] for each in rows_deg)], dtype=np.int64),
        np.concatenate(rows_deg, axis=1),
    )


@lru_cache(maxsize=1024)
def _bounds(rows: bytes) -> NDArray[np.int32]:
    az_deg, el_deg = np.frombuffer(rows).reshape(2, -1)
    closed = az_deg.size > 1 and az_deg[0] == 0 and az_deg[-1] == 360 and (np.diff(az_deg) >= 0).all()
    if not (closed and (np.abs(el_deg) <= 90).all()):
        cause = "a horizon's azimuths must rise from 0 to 360 degrees, and its elevations be within 90"
        raise InputError(cause, kind="out-of-range", subject="horizons")
    # The inverse of `sector`.
    turn = np.minimum(np.arange(SECTORS + 1) / SECTORS_PER_QUADRANT, 4)
    north = np.abs(turn - 2) - 1
    edges_deg = np.degrees(np.arctan2(1 - np.abs(north), north))
    edges_deg = np.where(turn > 2, 360 - edges_deg, edges_deg)
    az_deg, el_deg = np.concatenate([az_deg - 360, az_deg, az_deg + 360]), np.tile(el_deg, 3)
    ends_deg = np.stack([edges_deg[:-1] - _SPARE_DEG, edges_deg[1:] + _SPARE_DEG])
    # Straight lines have their extremes at a sector's ends, or at a row within it.
    first, last = np.searchsorted(az_deg, ends_deg)
    at_ends_deg, spans = np.interp(ends_deg, az_deg, el_deg), np.stack([first, last], axis=1).ravel()
    extremes_deg = []
    for extreme in (np.minimum, np.maximum):
        within_deg = np.where(last > first, extreme.reduceat(el_deg, spans)[::2], at_ends_deg[0])
        extremes_deg.append(extreme(extreme.reduce(at_ends_deg), within_deg))
    lowest, highest = (1 + np.sin(np.radians(extremes_deg))) * STEPS + 2
    return (np.ceil(highest + 0.01) * HALF + np.floor(lowest - 0.01)).astype(np.int32)


@inlined
def _clears(rows_deg: Floats, first: int, end: int, east: float, north: float, up: float) -> bool:
    """The exact test, against rows `first` to `end`. On a step, the higher side counts."""
    az_deg = math.degrees(math.atan2(east, north))
    if az_deg < 0.0:
        az_deg += 360.0
    low, high = first, end - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rows_deg[0, middle] < az_deg else (low, middle)
    el_deg = rows_deg[1, low]
    if rows_deg[0, low] > az_deg:
        share = (rows_deg[0, low] - az_deg) / (rows_deg[0, low] - rows_deg[0, low - 1])
        el_deg += share * (rows_deg[1, low - 1] - el_deg)
    while low < end and rows_deg[0, low] == az_deg:
        el_deg, low = max(el_deg, rows_deg[1, low]), low + 1
    return up >= math.sin(math.radians(el_deg))


@inlined
def sector(east: Lanes, north: Lanes) -> Lanes:
    """Sectors are even steps around a square, not a circle, which needs no trigonometry."""
    towards_north = north / (magnitude(east) + magnitude(north) + 1e-300)
    turn = where(east >= 0.0, 1.0 - towards_north, 3.0 + towards_north)
    # A NaN, from a satellite with no position, becomes sector 0.
    return floor(maximum(full(0.0), turn) * SECTORS_PER_QUADRANT)


@inlined
def clear_of_horizon(horizons: Horizons, number: Lanes, east: Lanes, north: Lanes, up: Lanes, among: Lanes) -> Lanes:
    """Flags: which of the unit vectors `among` are on or above the horizons of these numbers."""
    both = take(horizons.bounds, sector(east, north) + number * SECTORS)
    highest = floor(both * (1.0 / HALF))
    lowest = both - highest * HALF
    steps = up * STEPS + (STEPS + 2.0)
    clear, unsure = among & (steps >= highest), among & (steps < highest) & (steps > lowest)
    for index in range(WIDTH if in_any(unsure) else 0):
        if lane(where(unsure, 1.0, 0.0), index):
            which = int(lane(number, index))
            first, end = horizons.starts[which], horizons.starts[which + 1]
            if _clears(horizons.rows_deg, first, end, lane(east, index), lane(north, index), lane(up, index)):
                clear = clear | (lane_numbers() == index)
    return clear
