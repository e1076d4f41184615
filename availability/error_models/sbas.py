"""What an SBAS broadcasts about its errors: UDRE, DFRE and GIVE by index, and a grid of GIVEs."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...geometry import Sky
from ...geometry.compiled import kernel
from ...inputs import Column, InputError, Row, read_table
from ...inputs.errors import PathLike
from .atmosphere import EARTH_RADIUS_M, SHELL_HEIGHT_M
from .lookup import Floats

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
_SHELL = EARTH_RADIUS_M / (EARTH_RADIUS_M + SHELL_HEIGHT_M)
_ROUNDING_DEG = 1e-5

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
        """The rows' latitudes; where each band between two rows starts among the cells; and the cells.

        A cell is its west and east edges and its SW, SE, NW and NE variances, infinite for a missing corner.
        """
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
                        cells.append((west, east, *corners))
            starts.append(len(cells))
        return np.array(lats), np.array(starts, np.int64), np.array(cells, float).reshape(-1, 6)

    def variance_m2(self, sky: Sky) -> Floats:
        """[row, sample]: the vertical variance at each pierce point, and infinity where no cell holds it."""
        if sky.locate is None:
            raise InputError("a GIVE grid depends on where the user is. Give a position (--lat and --lon), or givei.")
        where = np.ascontiguousarray(sky.where, dtype=float)
        return sky.shared(self, lambda: _interpolate(sky.line_of_sight, sky.count, where, *self.cells))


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


@kernel
def _interpolate(
    lines: Floats, count: NDArray[np.int32], where: Floats, lats: Floats, starts: NDArray[np.int64], cells: Floats
) -> Floats:
    rows, _, samples = lines.shape
    variance_m2 = np.empty((rows, samples))
    lat_deg = sin_lat = cos_lat = math.nan
    for j in range(rows):
        # A pierce point moves little from one sample to the next, so each search starts from the last one's end.
        band = cell = 0
        for i in range(samples):
            variance_m2[j, i] = math.inf
            if j >= count[i]:
                continue
            if where[0, i] != lat_deg:
                lat_deg = where[0, i]
                sin_lat, cos_lat = math.sin(math.radians(lat_deg)), math.cos(math.radians(lat_deg))
            sin_el = lines[j, 2, i]
            reach = math.sqrt(1.0 - _SHELL * _SHELL * (1.0 - sin_el * sin_el)) - _SHELL * sin_el
            east, north, up = reach * lines[j, 0, i], reach * lines[j, 1, i], _SHELL + reach * sin_el
            outward, polar = up * cos_lat - north * sin_lat, up * sin_lat + north * cos_lat
            lat = math.degrees(math.asin(min(max(polar, -1.0), 1.0)))
            if not lats[0] <= lat <= lats[-1]:
                continue
            turn = math.atan(east / outward) if outward > 0.0 else math.atan2(east, outward)
            lon = where[1, i] + math.degrees(turn)
            lon -= 360.0 * math.floor((lon + 180.0) / 360.0)

            offset = cell - starts[band]
            while lat < lats[band]:
                band -= 1
            while lat > lats[band + 1]:
                band += 1
            first, last = starts[band], starts[band + 1] - 1
            cell = max(min(first + offset, last), first)
            if last < first:
                continue
            while cell > first and lon < cells[cell, 0]:
                cell -= 1
            while cell < last and lon > cells[cell, 1]:
                cell += 1
            if not cells[cell, 0] <= lon <= cells[cell, 1]:
                continue

            x = (lon - cells[cell, 0]) / (cells[cell, 1] - cells[cell, 0])
            y = (lat - lats[band]) / (lats[band + 1] - lats[band])
            sw, se, nw, ne = cells[cell, 2], cells[cell, 3], cells[cell, 4], cells[cell, 5]
            # Mirror the cell to put a missing corner in the north-east. Three corners cover only their triangle.
            if sw == math.inf or nw == math.inf:
                x, sw, se, nw, ne = 1.0 - x, se, sw, ne, nw
            if se == math.inf:
                y, sw, se, nw, ne = 1.0 - y, nw, ne, sw, se
            if ne < math.inf:
                variance_m2[j, i] = (1.0 - y) * (sw + x * (se - sw)) + y * (nw + x * (ne - nw))
            elif x + y <= 1.0:
                variance_m2[j, i] = sw + x * (se - sw) + y * (nw - sw)
    return variance_m2
