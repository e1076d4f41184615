"""The kernel that picks a cell of the broadcast grid for each pierce point, and interpolates the variance in it.

It is the fast way to `equations.grid_variance_m2`. A grid point holds its variance, or else minus the `Reason` that it
cannot be used, and so does the answer. Rows and columns count steps of 5 degrees from 90 S and 180 W.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....geometry.compiled import kernel
from ....geometry.lanes import WIDTH, in_any, lane, load
from ....inputs.arrays import Floats
from ...error_models.sbas import pierce_point
from .reasons import Reason

ROWS, COLUMNS = 37, 72
_ABSENT, _DO_NOT_USE = -float(Reason.NO_CELL), -float(Reason.GRID_DO_NOT_USE)
_SQUARE, _TRIANGLE = 4, 3

Corners = tuple[float, float, float, float]
"""South-west, south-east, north-west and north-east."""


class Grid(NamedTuple):
    point: NDArray[np.int32]
    """[row, column]: the point there. Point 0 is absent at all times."""
    value_m2: Floats
    """[point, time]"""
    polar: NDArray[np.bool_]
    """[point, time]: whether band 9 or 10 holds it."""


def lay_out(
    places_deg: NDArray[np.int64], variance_m2: Floats, reason: NDArray[np.int8], polar: NDArray[np.bool_]
) -> Grid:
    """From each point's latitude and longitude, and its [point, time] state."""
    point = np.zeros((ROWS, COLUMNS), np.int32)
    point[places_deg[:, 0] // 5 + 18, places_deg[:, 1] // 5 + 36] = np.arange(1, len(places_deg) + 1)
    value_m2 = np.where(reason == 0, variance_m2, -reason)
    return Grid(point, np.insert(value_m2, 0, _ABSENT, axis=0), np.insert(polar, 0, False, axis=0))


@kernel
def _corners(grid: Grid, time: int, row: int, column: int, height: int, width: int) -> Corners:
    west, east, point, value_m2 = column % COLUMNS, (column + width) % COLUMNS, grid.point, grid.value_m2
    return (
        value_m2[point[row, west], time],
        value_m2[point[row, east], time],
        value_m2[point[row + height, west], time],
        value_m2[point[row + height, east], time],
    )


@kernel
def _shape(sw: bool, se: bool, nw: bool, ne: bool, x: float, y: float) -> int:
    """What the corners that are present make around a point: a square, a triangle or nothing."""
    count = sw + se + nw + ne
    if count != _TRIANGLE:
        return _SQUARE if count == _SQUARE else 0
    return _TRIANGLE if (x if sw and nw else 1 - x) + (y if sw and se else 1 - y) <= 1 else 0


@kernel
def _fit(corners: Corners, x: float, y: float) -> int:
    sw, se, nw, ne = corners
    return _shape(sw != _ABSENT, se != _ABSENT, nw != _ABSENT, ne != _ABSENT, x, y)


@kernel
def _interpolated_m2(corners: Corners, x: float, y: float) -> float:
    sw, se, nw, ne = corners
    if _DO_NOT_USE in (sw, se, nw, ne):
        return _DO_NOT_USE
    shape = _shape(sw >= 0, se >= 0, nw >= 0, ne >= 0, x, y)
    if shape == 0:
        for corner in corners:
            if corner < 0 and corner != _ABSENT:
                return corner
        return _ABSENT
    if shape == _TRIANGLE:
        # Over a triangle the weights make a plane, and so does a square whose fourth corner lies in that plane.
        if sw < 0:
            sw = se + nw - ne
        elif se < 0:
            se = sw + ne - nw
        elif nw < 0:
            nw = sw + ne - se
        else:
            ne = se + nw - sw
    return (1 - y) * ((1 - x) * sw + x * se) + y * ((1 - x) * nw + x * ne)


@kernel
def _near_pole_m2(grid: Grid, time: int, lat_deg: float, across: float) -> float:
    """Beyond 75 degrees. `across` is the longitude in columns."""
    north = lat_deg > 0
    at_75, at_85 = (33, 35) if north else (3, 1)
    column = int(across) // 2 * 2
    fine = abs(lat_deg) <= 85 and (
        grid.polar[grid.point[at_75, column], time] or grid.polar[grid.point[at_75, (column + 2) % COLUMNS], time]
    )
    # The points at 85 degrees are 90 apart from longitude 0 in the north and 40 in the south, or else 30 apart.
    spacing, first = 6 if fine else 18, 36 if north else 44
    start = first + (column - first) // spacing * spacing
    west, east, _, _ = _corners(grid, time, at_85, start, 0, spacing)
    if abs(lat_deg) > 85:
        third, fourth, _, _ = _corners(grid, time, at_85, start + 2 * spacing, 0, spacing)
        y = (abs(lat_deg) - 85) / 10
        worst = min(west, east, third, fourth)
        x = y + (1 - 2 * y) * (across - start) / spacing
        return worst if worst < 0 else _interpolated_m2((west, east, fourth, third), x, y)
    if min(west, east) < 0:
        return min(west, east)
    rise_m2 = (east - west) / spacing
    virtual_m2 = west + rise_m2 * (column - start)
    west, east, _, _ = _corners(grid, time, at_75, column, 0, 2)
    # In the south the cell is mirrored, which changes no weight.
    corners = (west, east, virtual_m2, virtual_m2 + 2 * rise_m2)
    return _interpolated_m2(corners, (across - column) / 2, (abs(lat_deg) - 75) / 10)


@kernel
def vertical_m2(grid: Grid, time: int, lat_deg: float, lon_deg: float) -> float:
    """The variance at one pierce point, whose longitude is from -180 up to 180."""
    across, up = min((lon_deg + 180) / 5, COLUMNS - 1e-9), (lat_deg + 90) / 5
    if abs(lat_deg) > 75:
        return _near_pole_m2(grid, time, lat_deg, across)
    width = 1 if abs(lat_deg) <= 60 else 2
    row, column = int(up), int(across) // width * width
    corners, x, y = _corners(grid, time, row, column, 1, width), (across - column) / width, up - row
    if _fit(corners, x, y):
        return _interpolated_m2(corners, x, y)
    for shape in (_SQUARE, _TRIANGLE):
        for down, left in ((0, 0), (0, 1), (1, 1), (1, 0)):
            if left < 1 or width == 1:
                corners = _corners(grid, time, row - down, column - left, 2, 2)
                x, y = (across - column + left) / 2, (up - row + down) / 2
                if _fit(corners, x, y) == shape:
                    return _interpolated_m2(corners, x, y)
    return _ABSENT


@kernel
def slant_m2(lines: Floats, satellite: NDArray[np.int32], sites: Floats, time: NDArray[np.int32], grid: Grid) -> Floats:
    """[row, sample]: sigma_UIRE squared, or minus the reason that there is none. `sites` is from `site_angles`."""
    rows, samples = satellite.shape
    variance_m2 = np.full((rows, samples), _ABSENT)
    point, value_m2 = grid.point, grid.value_m2
    for j in range(rows):
        for first in range(0, samples, WIDTH):
            if not in_any(load(satellite, (j, first)) >= 0.0):
                continue
            lats_deg, lons_deg, obliquities2 = pierce_point(lines, sites, j, first)
            for i in range(min(WIDTH, samples - first)):
                lat_deg, lon_deg, at = lane(lats_deg, i), lane(lons_deg, i), time[first + i]
                if satellite[j, first + i] < 0 or math.isnan(lat_deg + lon_deg):
                    continue
                # Nearly every pierce point is in a first cell with four good corners or none, which needs no search.
                across, up = (lon_deg + 180) * 0.2, (lat_deg + 90) * 0.2
                row, column, vertical = int(up), int(across), -1.0
                if abs(lat_deg) <= 75 and 0 <= column < COLUMNS:
                    wide = int(abs(lat_deg) > 60)
                    column -= column & wide
                    east = column + 1 + wide if column + 1 + wide < COLUMNS else 0
                    sw, se = value_m2[point[row, column], at], value_m2[point[row, east], at]
                    nw, ne = value_m2[point[row + 1, column], at], value_m2[point[row + 1, east], at]
                    x, y = (across - column) * (1 - 0.5 * wide), up - row
                    if min(sw, se, nw, ne) >= 0:
                        vertical = (1 - y) * ((1 - x) * sw + x * se) + y * ((1 - x) * nw + x * ne)
                    elif sw == se == nw == ne == _ABSENT and not wide and x + y > 0:
                        # A larger cell, square or triangle, needs its nearest corner, which is one of these.
                        continue
                if vertical < 0:
                    vertical = vertical_m2(grid, at, lat_deg, lon_deg)
                variance_m2[j, first + i] = vertical if vertical < 0 else vertical * lane(obliquities2, i)
    return variance_m2
