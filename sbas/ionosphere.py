"""From GIVEs to the variance of each line of sight: the pierce point, its cell, and the interpolation in that cell.

These kernels are the fast way to `equations.pierce_point_deg` and `equations.grid_variance_m2`. A grid point holds its
variance, or else minus the `Reason` that it cannot be used.

There are two ways to find a cell. On the standard's grid, `BroadcastGives` chooses as a receiver does. A user's table
may have any spacing, so `ListedGives` lists its cells beforehand. Both interpolate with `_interpolated_m2`.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

from ..geometry import Sky
from ..geometry.compiled import inlined, kernel
from ..geometry.lanes import (
    WIDTH,
    Lanes,
    floor,
    full,
    in_any,
    lane,
    load,
    magnitude,
    multiply_add,
    sqrt,
    store,
    take,
    where,
)
from ..inputs import InputError
from ..inputs.arrays import Flags, Floats, Integers
from .equations import SHELL_RATIO
from .reasons import Codes, Reason

Indices = NDArray[np.int32]

# The largest cell of the airborne standard below 75 degrees, and the latitude past which its rows thin out.
MAX_CELL_DEG, THINNING_LAT_DEG = 10.0, 60.0
_ROUNDING_DEG = 1e-5
# The C library's arctangent takes one number at a time. For |t| <= 1, t times this series in t^2 is 2 atan(t),
# in degrees, within 1e-8.
_ANGLE = Chebyshev.interpolate(lambda t2: np.degrees(2 * np.arctan(np.sqrt(t2))) / np.sqrt(t2), 12, (0, 1))
_ANGLE_SERIES = tuple(np.asarray(_ANGLE.convert(kind=Polynomial).coef)[::-1].tolist())
# Rows of `site_angles`.
SIN_LAT, COS_LAT, SIN_LON, COS_LON, LON_DEG = range(5)
# Columns of a listed cell.
_WEST, _EAST, _PER_LON_DEG, _PER_LAT_DEG, _SW, _SE, _NW, _NE, _CELL_SIZE = range(9)
# The standard's grid counts rows and columns in steps of 5 degrees from 90 S and 180 W.
ROWS, COLUMNS = 37, 72
_ABSENT, _DO_NOT_USE = -float(Reason.NO_CELL), -float(Reason.GRID_DO_NOT_USE)
_SQUARE, _TRIANGLE = 4, 3

Corners = tuple[float, float, float, float]
"""South-west, south-east, north-west and north-east."""


class Grid(NamedTuple):
    """The standard's grid at some times."""

    point: Indices
    """[row, column]: the point there. Point 0 is absent at all times."""
    value_m2: Floats
    """[point, time]"""
    polar: Flags
    """[point, time]: whether band 9 or 10 holds it."""


def lay_out(places_deg: Integers, value_m2: Floats, polar: Flags) -> Grid:
    """From each point's latitude and longitude, and its [point, time] state."""
    point = np.zeros((ROWS, COLUMNS), np.int32)
    point[places_deg[:, 0] // 5 + 18, places_deg[:, 1] // 5 + 36] = np.arange(1, len(places_deg) + 1)
    return Grid(point, np.insert(value_m2, 0, _ABSENT, axis=0), np.insert(polar, 0, False, axis=0))


@dataclass(frozen=True)
class BroadcastGives:
    """GIVEs on the standard's grid, for the samples of one sky."""

    grid: Grid
    time: Indices
    """[sample]: which of the grid's times holds."""
    wanted: Flags
    """[satellite of the roster]: whether it can be ranged on. The others' cells are not looked for."""

    def slant_m2(self, sky: Sky) -> Floats:
        """[row, sample]: sigma_UIRE squared, and infinity where there is none."""
        return self._slant_m2(sky, explain=False)

    def reasons(self, sky: Sky) -> Codes:
        """[row, sample]: why there is none, or 0."""
        return np.maximum(-self._slant_m2(sky, explain=True), 0).astype(np.int8)

    def _slant_m2(self, sky: Sky, *, explain: bool) -> Floats:
        wanted, sites = np.append(0.0, self.wanted), site_angles(sky)
        return _broadcast_slant_m2(sky.line_of_sight, sky.satellite, wanted, sites, self.time, self.grid, explain)


@dataclass(frozen=True)
class ListedGives:
    """Constant GIVEs at points of any spacing."""

    packed: bytes
    """[point, 3] doubles: latitude, longitude from -180 up to 180, and variance. As bytes they can be hashed."""

    @cached_property
    def cells(self) -> tuple[Floats, Integers, Floats]:
        """The rows' latitudes; where each band between two rows starts among the cells; and the cells."""
        points = np.frombuffer(self.packed).reshape(-1, 3)
        rows: dict[float, dict[float, float]] = {}
        for lat_deg, lon_deg, variance_m2 in sorted(points.tolist()):
            rows.setdefault(lat_deg, {})[lon_deg] = variance_m2 if variance_m2 < math.inf else _ABSENT
        tallest_deg = _largest_cell_deg(points[:, 0])
        widest_deg = min(_largest_cell_deg(points[:, 1]), 180)
        starts, cells = [0], []
        for south, north in pairwise(rows):
            if north - south <= tallest_deg:
                edges = _edges(rows[south], rows[north], thinning=max(north, -south) > THINNING_LAT_DEG)
                for west, east in pairwise([edges[-1] - 360, *edges, edges[0] + 360]):
                    corners = [rows[lat].get(wrapped(lon), _ABSENT) for lat in (south, north) for lon in (west, east)]
                    if east - west <= widest_deg and corners.count(_ABSENT) <= 1:
                        cells.append((west, east, 1 / (east - west), 1 / (north - south), *corners))
            starts.append(len(cells))
        return np.array(list(rows)), np.array(starts, np.int64), np.array(cells, float).reshape(-1, _CELL_SIZE)

    def slant_m2(self, sky: Sky) -> Floats:
        """[row, sample]: sigma_UIRE squared, and infinity where there is none."""
        if sky.locate is None:
            cause = "a GIVE grid depends on where the user is. Give a position (--lat and --lon), or givei."
            raise InputError(cause, kind="no-position")
        return _listed_slant_m2(sky.line_of_sight, sky.count, site_angles(sky), *self.cells)

    def reasons(self, sky: Sky) -> Codes:
        """[row, sample]: why there is none, or 0."""
        return np.where(np.isinf(self.slant_m2(sky)), int(Reason.NO_CELL), 0).astype(np.int8)


def wrapped(lon_deg: float) -> float:
    return round((round(lon_deg, 6) + 180) % 360 - 180, 6)


def _largest_cell_deg(values_deg: Floats) -> float:
    """A wider gap is a hole in the grid, unless the whole grid is that coarse."""
    gaps_deg = np.diff(np.unique(values_deg))
    return max(MAX_CELL_DEG, gaps_deg.min() if gaps_deg.size else 0.0) + _ROUNDING_DEG


def _edges(south: dict[float, float], north: dict[float, float], *, thinning: bool) -> list[float]:
    """The longitudes that divide a band. Where one row is sparser by design, the cells take its width."""
    edges = south.keys() | north.keys()
    if thinning and (common := sorted(south.keys() & north.keys())):
        fences = np.array([common[-1] - 360, *common, common[0] + 360])
        lone = np.array(sorted(edges.difference(common)))
        after = np.searchsorted(fences, lone)
        edges -= set(lone[fences[after] - fences[after - 1] <= MAX_CELL_DEG + _ROUNDING_DEG].tolist())
    return sorted(edges)


def site_angles(sky: Sky) -> Floats:
    """[5, sample]: the sines and cosines of each user's latitude and longitude, and the longitude in degrees."""
    return sky.shared("site_angles", lambda: _site_angles(np.ascontiguousarray(sky.where, dtype=float)))


@kernel
def _site_angles(places: Floats) -> Floats:
    sites = np.empty((5, places.shape[1]))
    lat_deg = lon_deg = sin_lat = cos_lat = sin_lon = cos_lon = math.nan
    for i in range(places.shape[1]):
        if places[0, i] != lat_deg or places[1, i] != lon_deg:
            lat_deg, lon_deg = places[0, i], places[1, i]
            lat, lon = math.radians(lat_deg), math.radians(lon_deg)
            sin_lat, cos_lat, sin_lon, cos_lon = math.sin(lat), math.cos(lat), math.sin(lon), math.cos(lon)
        sites[SIN_LAT, i], sites[COS_LAT, i], sites[LON_DEG, i] = sin_lat, cos_lat, lon_deg
        sites[SIN_LON, i], sites[COS_LON, i] = sin_lon, cos_lon
    return sites


@inlined
def shell_reach(sin_el: Lanes) -> Lanes:
    """How far a line of sight runs from the ground to the shell, in radii of the shell.

    The pierce point's unit vector is then SHELL_RATIO times the user's own, plus this times the line of sight.
    """
    return sqrt(1.0 - SHELL_RATIO * SHELL_RATIO * (1.0 - sin_el * sin_el)) - SHELL_RATIO * sin_el


@inlined
def pierce_vector(
    east: Lanes, north: Lanes, sin_el: Lanes, sin_lat: Lanes, cos_lat: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The pierce point's unit vector: outward along the user's meridian, eastward, and towards the north pole."""
    reach = shell_reach(sin_el)
    east, north = reach * east, reach * north
    up = SHELL_RATIO + reach * sin_el
    return up * cos_lat - north * sin_lat, east, up * sin_lat + north * cos_lat


@kernel
def _pierce_point(lines: Floats, sites: Floats, row: int, first: int) -> tuple[Lanes, Lanes, Lanes]:
    """For the samples of one row from `first` on: the pierce point's latitude and longitude in degrees, and F^2."""
    sin_lat, cos_lat = load(sites, (SIN_LAT, first)), load(sites, (COS_LAT, first))
    east, north, up = load(lines, (row, 0, first)), load(lines, (row, 1, first)), load(lines, (row, 2, first))
    outward, east, polar = pierce_vector(east, north, up, sin_lat, cos_lat)
    radius = sqrt(east * east + outward * outward)
    # Tangents of half the latitude, and of half the turn in longitude or its supplement.
    t, u = polar / (1.0 + radius), east / (radius + magnitude(outward) + 1e-300)
    t2, u2, lat, turn = t * t, u * u, full(0.0), full(0.0)
    for coefficient in _ANGLE_SERIES:
        lat, turn = multiply_add(lat, t2, full(coefficient)), multiply_add(turn, u2, full(coefficient))
    lon = load(sites, (LON_DEG, first)) + where(outward < 0.0, 180.0 - turn * u, turn * u)
    # Below the horizon F keeps its largest value, as `obliquity` does.
    sin_el = load(lines, (row, 2, first))
    cos2_el = where(sin_el > 0.0, 1.0 - sin_el * sin_el, 1.0)
    f2 = 1.0 / (1.0 - SHELL_RATIO * SHELL_RATIO * cos2_el)
    return lat * t, lon - 360.0 * floor((lon + 180.0) * (1 / 360)), f2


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
def _completed(corners: Corners, x: float, y: float) -> Corners:
    """Four good corners for a cell that lacks some, or else minus the reason four times."""
    sw, se, nw, ne = corners
    reason = _ABSENT
    if _DO_NOT_USE in (sw, se, nw, ne):
        reason = _DO_NOT_USE
    elif _shape(sw >= 0, se >= 0, nw >= 0, ne >= 0, x, y) == _TRIANGLE:
        # Over a triangle the weights make a plane, and so does a square whose fourth corner lies in that plane.
        if sw < 0:
            return se + nw - ne, se, nw, ne
        if se < 0:
            return sw, sw + ne - nw, nw, ne
        if nw < 0:
            return sw, se, sw + ne - se, ne
        return sw, se, nw, se + nw - sw
    else:
        for corner in corners:
            if corner < 0 and reason == _ABSENT:
                reason = corner
    return reason, reason, reason, reason


@inlined
def _interpolated_m2(corners: Corners, x: float, y: float) -> float:
    """The variance at the fractions x east and y north in a cell, or minus the reason that there is none."""
    sw, se, nw, ne = corners
    if min(sw, se, nw, ne) < 0:
        sw, se, nw, ne = _completed(corners, x, y)
    south, north = sw + x * (se - sw), nw + x * (ne - nw)
    return south + y * (north - south)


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
def _vertical_m2(grid: Grid, time: int, lat_deg: float, lon_deg: float) -> float:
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
def _broadcast_slant_m2(
    lines: Floats, satellite: Indices, wanted: Floats, sites: Floats, time: Indices, grid: Grid, explain: bool
) -> Floats:
    """[row, sample]: sigma_UIRE squared. Where there is none it is infinite, or minus the reason with `explain`."""
    rows, samples = satellite.shape
    variance_m2 = np.full((rows, samples), _ABSENT if explain else math.inf)
    point, value_m2 = grid.point, grid.value_m2
    for j in range(rows):
        for first in range(0, samples, WIDTH):
            are_wanted = take(wanted, load(satellite, (j, first)) + 1.0)
            if not in_any(are_wanted > 0.0):
                continue
            lats_deg, lons_deg, obliquities2 = _pierce_point(lines, sites, j, first)
            for i in range(min(WIDTH, samples - first)):
                lat_deg, lon_deg, at = lane(lats_deg, i), lane(lons_deg, i), time[first + i]
                if lane(are_wanted, i) == 0 or math.isnan(lat_deg + lon_deg):
                    continue
                # Nearly every pierce point is in a first cell with all four corners or none, which needs no search.
                across, up = (lon_deg + 180) * 0.2, (lat_deg + 90) * 0.2
                row, column, vertical_m2, is_settled = int(up), int(across), _ABSENT, False
                if abs(lat_deg) <= 75 and 0 <= column < COLUMNS:
                    wide = int(abs(lat_deg) > 60)
                    column -= column & wide
                    east = column + 1 + wide if column + 1 + wide < COLUMNS else 0
                    sw, se = float(value_m2[point[row, column], at]), float(value_m2[point[row, east], at])
                    nw, ne = float(value_m2[point[row + 1, column], at]), float(value_m2[point[row + 1, east], at])
                    x, y = (across - column) * (1 - 0.5 * wide), up - row
                    if min(sw, se, nw, ne) >= 0 or _ABSENT not in (sw, se, nw, ne):
                        vertical_m2, is_settled = _interpolated_m2((sw, se, nw, ne), x, y), True
                    elif sw == se == nw == ne == _ABSENT and not wide and x + y > 0:
                        # A larger cell, square or triangle, needs its nearest corner, which is one of these.
                        continue
                if not is_settled:
                    vertical_m2 = _vertical_m2(grid, at, lat_deg, lon_deg)
                if vertical_m2 >= 0:
                    variance_m2[j, first + i] = vertical_m2 * lane(obliquities2, i)
                elif explain:
                    variance_m2[j, first + i] = vertical_m2
    return variance_m2


@kernel
def _listed_slant_m2(
    lines: Floats, count: Indices, sites: Floats, lats: Floats, starts: Integers, cells: Floats
) -> Floats:
    """A point on the line between two cells belongs to the one to its north or east."""
    rows, _, samples = lines.shape
    variance_m2, found = np.empty((rows, samples)), np.empty(WIDTH)
    # A pierce point moves little from one sample to the next, so each search starts from the last one's end.
    band = cell = 0
    south = north = west = east = math.inf
    for j in range(rows):
        for first in range(0, samples, WIDTH):
            slant_m2, in_view = full(math.inf), load(count, (first,)) > j
            if in_any(in_view):
                lats_deg, lons_deg, f2 = _pierce_point(lines, sites, j, first)
                for i in range(WIDTH):
                    lat, lon = lane(lats_deg, i), lane(lons_deg, i)
                    found[i] = -1.0
                    if not ((south <= lat) & (lat < north) & (west <= lon) & (lon < east)):
                        if not lats[0] <= lat < lats[-1]:
                            continue
                        near = band
                        while lat < lats[near]:
                            near -= 1
                        while lat >= lats[near + 1]:
                            near += 1
                        lowest, highest = starts[near], starts[near + 1] - 1
                        if highest < lowest:
                            continue
                        band, cell = near, min(lowest + cell - starts[band], highest)
                        while cell > lowest and lon < cells[cell, _WEST]:
                            cell -= 1
                        while cell < highest and lon >= cells[cell, _EAST]:
                            cell += 1
                        south, north, west, east = lats[band], lats[band + 1], cells[cell, _WEST], cells[cell, _EAST]
                        if not west <= lon < east:
                            continue
                    at = np.uint64(cell)
                    x, y = (lon - west) * cells[at, _PER_LON_DEG], (lat - south) * cells[at, _PER_LAT_DEG]
                    found[i] = _interpolated_m2((cells[at, _SW], cells[at, _SE], cells[at, _NW], cells[at, _NE]), x, y)
                vertical_m2 = load(found, (0,))
                slant_m2 = where(in_view & (vertical_m2 >= 0.0), vertical_m2 * f2, slant_m2)
            store(variance_m2, (j, first), slant_m2)
    return variance_m2
