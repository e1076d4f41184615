"""What an SBAS broadcasts about its errors: UDRE, DFRE and GIVE by index, and a grid of GIVEs."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

from ...geometry import Sky
from ...geometry.compiled import kernel
from ...geometry.lanes import WIDTH, Lanes, floor, full, in_any, lane, load, magnitude, multiply_add, sqrt, store, where
from ...inputs import Column, InputError, Row, read_table
from ...inputs.arrays import Floats
from ...inputs.errors import PathLike
from .atmosphere import SHELL

# By index, from 0. Infinity is "not monitored" or "do not use".
UDRE_M2 = (0.052, 0.0924, 0.1444, 0.283, 0.4678, 0.8315, 1.2992, 1.8709, 2.5465, 3.326, 5.1968, 20.787, 230.9661)
UDRE_M2 += (2078.695, math.inf, math.inf)
GIVE_M2 = (0.0084, 0.0333, 0.0749, 0.1331, 0.2079, 0.2994, 0.4075, 0.5322, 0.6735, 0.8315, 1.1974, 1.8709, 3.326)
GIVE_M2 += (20.787, 187.0826, math.inf)
DFRE_M = (0.625, 0.75, 0.875, 1.0, 1.125, 1.5, 1.75, 2.0, 2.25, 2.5, 3.0, 3.5, 4.0, 7.0, 10.0, math.inf)
# A GIVE in metres is a 99.9% bound.
SIGMAS_PER_GIVE = 3.29

MAX_GRID_POINTS = 100_000
# The largest cell of the airborne standard below 75 degrees, and the latitude past which its rows thin out.
MAX_CELL_DEG, THINNING_LAT_DEG = 10.0, 60.0
_ROUNDING_DEG = 1e-5
# The C library's arctangent takes one number at a time. For |t| <= 1, t times this series in t^2 is 2 atan(t),
# in degrees, within 1e-8.
_ANGLE = Chebyshev.interpolate(lambda t2: np.degrees(2 * np.arctan(np.sqrt(t2))) / np.sqrt(t2), 12, (0, 1))
_ANGLE_SERIES = tuple(np.asarray(_ANGLE.convert(kind=Polynomial).coef)[::-1].tolist())
# Columns of a cell. The variance is a bilinear form, and the cell holds the points where a linear one is not negative.
WEST, EAST, V, V_X, V_Y, V_XY, EDGE, EDGE_X, EDGE_Y, CELL_SIZE = range(10)
# Rows of `site_angles`.
SIN_LAT, COS_LAT, SIN_LON, COS_LON, LON_DEG = range(5)

_COLUMNS = (
    Column("lat_deg", ("lat", "latitude", "latitude_deg")),
    Column("lon_deg", ("lon", "long", "longitude", "longitude_deg")),
    Column("givei", ("give_index",), required=False),
    Column("give_m", ("give",), required=False),
)


@dataclass(frozen=True)
class GiveGrid:
    """Ionospheric grid points: latitude, longitude from -180 up to 180, and the GIVE's variance."""

    packed: bytes
    """[point, 3] doubles. As bytes, a grid can be compared, hashed and pickled cheaply."""

    @cached_property
    def cells(self) -> tuple[Floats, NDArray[np.int64], Floats]:
        """The rows' latitudes; where each band between two rows starts among the cells; and the cells."""
        points = np.frombuffer(self.packed).reshape(-1, 3)
        rows: dict[float, dict[float, float]] = {}
        for lat, lon, variance_m2 in sorted(points.tolist()):
            rows.setdefault(lat, {})[lon] = variance_m2
        lats = list(rows)
        tallest, widest = (_largest_cell_deg(points[:, axis]) for axis in (0, 1))
        starts, cells = [0], []
        for south, north in pairwise(lats):
            if north - south <= tallest:
                edges = _edges(rows[south], rows[north], thinning=max(north, -south) > THINNING_LAT_DEG)
                for west, east in pairwise([edges[-1] - 360, *edges, edges[0] + 360]):
                    corners = [rows[lat].get(_wrapped(lon), math.inf) for lat in (south, north) for lon in (west, east)]
                    if east - west <= min(widest, 180) and corners.count(math.inf) <= 1:
                        cells.append((west, east, *_forms(east - west, north - south, *corners)))
            starts.append(len(cells))
        return np.array(lats), np.array(starts, np.int64), np.array(cells, float).reshape(-1, CELL_SIZE)

    def slant_variance_m2(self, sky: Sky) -> Floats:
        """[row, sample]: F^2 times the variance at each pierce point, and infinity where no cell holds it."""
        if sky.locate is None:
            raise InputError("a GIVE grid depends on where the user is. Give a position (--lat and --lon), or givei.")
        return _interpolate(sky.line_of_sight, sky.count, site_angles(sky), *self.cells)


def read_give_grid(path: PathLike) -> GiveGrid:
    points: dict[tuple[float, float], float] = {}
    for row in read_table(path, _COLUMNS, MAX_GRID_POINTS):
        place = (round(row.number("lat_deg", -90, 90), 6), _wrapped(row.number("lon_deg", -180, 360)))
        # A world table may well list both -180 and 180.
        if points.setdefault(place, variance_m2 := _give_m2(row)) != variance_m2:
            raise row.error(f"the grid point at {place[0]:g}, {place[1]:g} is given twice, with different values")
    grid = GiveGrid(np.array([(*place, variance_m2) for place, variance_m2 in sorted(points.items())]).tobytes())
    if not len(grid.cells[2]):
        cause = "the points form no grid cell. A cell needs three monitored corners of a latitude-longitude rectangle."
        raise InputError(cause, path)
    return grid


def _give_m2(row: Row) -> float:
    if row.has("givei"):
        index = row.number("givei", 0, 15)
        if not index.is_integer():
            raise row.error(f"givei must be a whole number, not {index:g}. A GIVE in metres goes under give_m.")
        # Where both are given, the larger is the safe one.
        return max(GIVE_M2[int(index)], _bound_m2(row) if row.has("give_m") else 0.0)
    if row.has("give_m"):
        return _bound_m2(row)
    raise row.error("a grid point needs givei (0 to 15, where 15 is not monitored) or give_m")


def _bound_m2(row: Row) -> float:
    return (row.number("give_m", 0.01, 10_000) / SIGMAS_PER_GIVE) ** 2


def _wrapped(lon_deg: float) -> float:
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


def _forms(width: float, height: float, sw: float, se: float, nw: float, ne: float) -> tuple[float, ...]:
    """A cell from V on, for degrees from its south-west corner. Three corners give a plane, over their triangle."""
    twist, edge = 0.0, (1, 0, 0)
    if sw == math.inf:
        sw, edge = se + nw - ne, (-1, 1, 1)
    elif se == math.inf:
        se, edge = sw + ne - nw, (0, -1, 1)
    elif nw == math.inf:
        nw, edge = sw + ne - se, (0, 1, -1)
    elif ne == math.inf:
        edge = (1, -1, -1)
    else:
        twist = (sw + ne - se - nw) / (width * height)
    return sw, (se - sw) / width, (nw - sw) / height, twist, edge[0], edge[1] / width, edge[2] / height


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


@kernel
def pierce_point(lines: Floats, sites: Floats, row: int, first: int) -> tuple[Lanes, Lanes, Lanes]:
    """For the samples of one row from `first` on: the pierce point's latitude and longitude in degrees, and F^2."""
    sin_el, sin_lat, cos_lat = (
        load(lines, (row, 2, first)),
        load(sites, (SIN_LAT, first)),
        load(sites, (COS_LAT, first)),
    )
    inverse_f2 = 1.0 - SHELL * SHELL * (1.0 - sin_el * sin_el)
    reach = sqrt(inverse_f2) - SHELL * sin_el
    east, north, up = reach * load(lines, (row, 0, first)), reach * load(lines, (row, 1, first)), SHELL + reach * sin_el
    outward, polar = up * cos_lat - north * sin_lat, up * sin_lat + north * cos_lat
    radius = sqrt(east * east + outward * outward)
    # Tangents of half the latitude, and of half the turn in longitude or its supplement.
    t, u = polar / (1.0 + radius), east / (radius + magnitude(outward) + 1e-300)
    t2, u2, lat, turn = t * t, u * u, full(0.0), full(0.0)
    for coefficient in _ANGLE_SERIES:
        lat, turn = multiply_add(lat, t2, full(coefficient)), multiply_add(turn, u2, full(coefficient))
    lon = load(sites, (LON_DEG, first)) + where(outward < 0.0, 180.0 - turn * u, turn * u)
    # Below the horizon F keeps its largest value, as `obliquity` does.
    f2 = 1.0 / where(sin_el > 0.0, inverse_f2, 1.0 - SHELL * SHELL)
    return lat * t, lon - 360.0 * floor((lon + 180.0) * (1 / 360)), f2


@kernel
def _interpolate(
    lines: Floats, count: NDArray[np.int32], sites: Floats, lats: Floats, starts: NDArray[np.int64], cells: Floats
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
                lats_deg, lons_deg, f2 = pierce_point(lines, sites, j, first)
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
                        while cell > lowest and lon < cells[cell, WEST]:
                            cell -= 1
                        while cell < highest and lon >= cells[cell, EAST]:
                            cell += 1
                        south, north, west, east = lats[band], lats[band + 1], cells[cell, WEST], cells[cell, EAST]
                        if not west <= lon < east:
                            continue
                    x, y, at = lon - west, lat - south, np.uint64(cell)
                    if cells[at, EDGE] + cells[at, EDGE_X] * x + cells[at, EDGE_Y] * y >= 0.0:
                        found[i] = cells[at, V] + cells[at, V_X] * x + (cells[at, V_Y] + cells[at, V_XY] * x) * y
                vertical_m2 = load(found, (0,))
                slant_m2 = where(in_view & (vertical_m2 >= 0.0), vertical_m2 * f2, slant_m2)
            store(variance_m2, (j, first), slant_m2)
    return variance_m2
