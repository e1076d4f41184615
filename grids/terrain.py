"""A site's horizon, from a digital elevation model (DEM).

Rays follow geodesics from the site. Each is sampled wherever it crosses a row or a column of cell centres, so it
meets every ridge at its crest. A narrow peak can still stand between two rays, so every cell is then checked
against the result, and added to it if it is higher.
"""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..geometry.geodesy import MEAN_RADIUS_M
from ..inputs import InputError, choose, is_position, parse_position, warn
from ..inputs.arrays import Floats
from ..inputs.errors import PathLike
from ..inputs.units import FOOT_M
from ..inputs.words import listed
from . import dem
from .airports import Airport, find_airport
from .grid import Grid, coordinate_name
from .horizon import MAX_POINTS, Horizon

DEFAULT_HEIGHT_M = 2.0
MAX_RANGE_KM = 500.0
PEAK_TOLERANCE_DEG = 0.02
"""No cell of the DEM stands more than this above the horizon."""

# Over this length a geodesic is straight to a few millimetres on any DEM's map, except close to a pole.
_KNOT_M = 250.0
_SAMPLES_AT_ONCE = 400_000
_BLOCK = 16
_LOWEST_LAND_M = -450.0
_AIRPORT_TOLERANCE_M = 60.0


@dataclass(frozen=True)
class Antenna:
    """Where a horizon is seen from.

    Attributes:
        lat_deg: Latitude in degrees north.
        lon_deg: Longitude in degrees east.
        altitude_m: The antenna's height on the DEM's own scale.
        ground_m: The DEM's height under it, or NaN if it has none.
        airport: The airport that the site's code resolved to, if it was a code.
    """

    lat_deg: float
    lon_deg: float
    altitude_m: float
    ground_m: float
    airport: Airport | None


def elevation_deg(rise_m: Floats, distance_m: Floats, refraction: float) -> Floats:
    """The elevation of ground that is `rise_m` higher than the antenna. Curvature lowers it by (1 − k)d²/2R."""
    return np.degrees(np.arctan2(rise_m - (1 - refraction) * distance_m**2 / (2 * MEAN_RADIUS_M), distance_m))


def horizon_from_dem(
    site: str | tuple[float, float],
    dems: PathLike | Sequence[PathLike],
    *,
    height_m: float | None = None,
    altitude_m: float | None = None,
    range_km: float = 100.0,
    refraction: float = 0.25,
    step_deg: float = 0.5,
    dem_unit: str | None = None,
) -> Horizon:
    """The skyline that the terrain makes at a site. This needs the extra `terrain`.

    If the DEM ends or has voids within the range, the real skyline may be higher. The horizon's `doubt` then says
    where, and so does a warning.

    Args:
        site: An airport's code, a position such as `46.22,7.33`, or a latitude and a longitude in degrees.
        dems: GeoTIFF or SRTM files, or folders, patterns or zip archives of them, in any coordinate reference
            systems. Where they overlap, the finest that has a height is used.
        height_m: The antenna's height above the DEM's own ground. It is 2 m unless this or `altitude_m` is given.
        altitude_m: The antenna's altitude instead, on the DEM's scale, which is usually above sea level.
        range_km: How far to look, up to 500 km.
        refraction: The coefficient k, the Earth's radius over that of a ray's path. It is 0.25 for radio waves in a
            standard atmosphere, 1/7 for light and 0 for straight lines.
        step_deg: The angle between rays. Peaks between them are found too.
        dem_unit: `m` or `ft`, for a file that does not state the unit of its heights. The default is metres.

    Raises:
        InputError: If a file cannot be read, the DEM has no ground at the site, or the antenna is below it.
    """
    return survey(site, dems, height_m, altitude_m, range_km, refraction, step_deg, dem_unit)[0]


def survey(
    site: str | tuple[float, float],
    dems: PathLike | Sequence[PathLike],
    height_m: float | None,
    altitude_m: float | None,
    range_km: float,
    refraction: float,
    step_deg: float,
    dem_unit: str | None,
) -> tuple[Horizon, Antenna]:
    """`horizon_from_dem`, with the place that it gave the antenna."""
    dem.require_libraries()
    if height_m is not None and altitude_m is not None:
        raise InputError("give the antenna's height above the ground or its altitude, not both", kind="conflict")
    for what, value, low, high in (
        ("the height in metres", height_m, 0, 100_000),
        ("the altitude in metres", altitude_m, -1_000, 100_000),
        ("the range in kilometres", range_km, 0.01, MAX_RANGE_KM),
        ("the refraction coefficient", refraction, -1, 1),
        ("the step in degrees", step_deg, 0.02, 45),
    ):
        if value is not None and not low <= value <= high:
            raise InputError(f"{what} must be between {low:g} and {high:g}, not {value:g}", kind="out-of-range")
    if not (sources := [dems] if isinstance(dems, str | os.PathLike) else list(dems)):
        raise InputError("give at least one DEM", kind="no-files")
    lat_deg, lon_deg, airport = _place(site)
    range_m = range_km * 1000
    mesh = _along_rays(lat_deg, lon_deg, np.linspace(0, 360, 361), np.linspace(0, range_m, 41))
    tiles = dem.read_tiles(sources, *mesh, dem_unit and choose("unit", dem_unit, ("m", "ft")))
    antenna = _antenna(tiles, lat_deg, lon_deg, airport, height_m, altitude_m)
    doubt_of_ground = _doubt_of_ground(antenna, dem_unit)

    az_deg = np.linspace(0, 360, math.ceil(360 / step_deg - 1e-9), endpoint=False)
    # The rays are cast in at most 90 batches, and in fewer if their samples fit in memory together.
    samples_per_ray = range_m / tiles[len(tiles) // 2].cell_m
    rays_at_once = max(1, int(_SAMPLES_AT_ONCE / samples_per_ray), az_deg.size // 90)
    batches = np.array_split(az_deg, math.ceil(az_deg.size / rays_at_once))
    el_deg, ends_m, voids_m = np.hstack([_cast(tiles, antenna, each, range_m, refraction) for each in batches])
    horizon = Horizon(az_deg, np.where(np.isfinite(el_deg), el_deg, 0.0))
    horizon = _with_peaks(horizon, *_peaks(tiles, antenna, horizon, range_m, refraction))
    doubts = (doubt_of_ground, _doubt_of_gaps(az_deg, ends_m, voids_m, range_km))
    doubt = " Also, ".join(filter(None, doubts)) or None
    if doubt:
        warn(doubt, kind="horizon-incomplete", doubt=True)
    return replace(horizon, site_deg=(lat_deg, lon_deg), doubt=doubt), antenna


def _place(site: str | tuple[float, float]) -> tuple[float, float, Airport | None]:
    if isinstance(site, str):
        if not is_position(site) and site.strip().isalnum():
            airport = find_airport(site)
            return airport.lat_deg, airport.lon_deg, airport
        site = parse_position(site)
    point = Grid.from_sites(site[0], site[1])
    return point.lat_deg.item(), point.lon_deg.item(), None


def _antenna(
    tiles: Sequence[dem.DemTile],
    lat_deg: float,
    lon_deg: float,
    airport: Airport | None,
    height_m: float | None,
    altitude_m: float | None,
) -> Antenna:
    ground_m = dem.heights_m(tiles, np.array([lon_deg]), np.array([lat_deg])).item()
    if altitude_m is None:
        if np.isnan(ground_m):
            cause = f"the DEM has no height at the site, {coordinate_name(lat_deg, lon_deg)}: it lies outside or in a"
            raise InputError(f"{cause} void. Add a tile that covers it, or give --altitude.", kind="outside-dem")
        altitude_m = ground_m + (DEFAULT_HEIGHT_M if height_m is None else height_m)
    elif altitude_m < ground_m - 1e-3:
        cause = f"the altitude of {altitude_m:,.1f} m is below the DEM's ground, which is at {ground_m:,.1f} m there."
        raise InputError(f"{cause} For a height above the ground, use --height.", kind="below-ground")
    return Antenna(lat_deg, lon_deg, altitude_m, ground_m, airport)


def _doubt_of_ground(antenna: Antenna, dem_unit: str | None) -> str | None:
    """Why the DEM may not fit the site. A DEM that is surely misread is refused."""
    if antenna.altitude_m < _LOWEST_LAND_M:
        cause = f"the DEM's ground at the site is at {antenna.ground_m:,.0f} m, so it shows the sea bed, not the sea."
        raise InputError(f"{cause} Give --altitude.", kind="dem-mismatch")
    airport = antenna.airport
    if not (airport and abs(antenna.ground_m - airport.height_m) > _AIRPORT_TOLERANCE_M):
        return None
    cause = (
        f"the DEM's ground at {airport.code} is at {antenna.ground_m:,.0f} m, but the airport's elevation is "
        f"{airport.height_m:,.0f} m."
    )
    if not dem_unit and abs(antenna.ground_m * FOOT_M / max(airport.height_m, 1) - 1) < 0.1:
        raise InputError(f"{cause} The DEM seems to be in feet. Give --dem-unit.", kind="no-unit", subject="dem_unit")
    return f"{cause} Check the DEM's unit and datum, and give the site as LAT,LON if they are right."


@cache
def _ellipsoid() -> Any:
    from pyproj import Geod

    return Geod(ellps="WGS84")


def _along_rays(lat_deg: float, lon_deg: float, az_deg: Floats, distance_m: Floats) -> tuple[Floats, Floats]:
    """Longitudes and latitudes, by azimuth and distance."""
    az, distance = np.meshgrid(az_deg, distance_m, indexing="ij")
    return _ellipsoid().fwd(np.full(az.shape, lon_deg), np.full(az.shape, lat_deg), az, distance)[:2]


def _seen_from(antenna: Antenna, lon_deg: Floats, lat_deg: Floats) -> tuple[Floats, Floats]:
    """Azimuths and distances."""
    site = np.full(lon_deg.shape, antenna.lon_deg), np.full(lon_deg.shape, antenna.lat_deg)
    az_deg, _, distance_m = _ellipsoid().inv(*site, lon_deg, lat_deg)
    return az_deg % 360, distance_m


def _cast(tiles: Sequence[dem.DemTile], antenna: Antenna, az_deg: Floats, range_m: float, refraction: float) -> Floats:
    """For each ray: its highest elevation, and how far away it first leaves the DEM and first meets a void."""
    knots_m = np.linspace(0, range_m, max(int(range_m / _KNOT_M), 100) + 1)
    lon, lat = _along_rays(antenna.lat_deg, antenna.lon_deg, az_deg, knots_m)
    place = cache(lambda crs: dem.projected(lon, lat, crs))
    # A sample is a piece of a ray, between two knots, and a fraction of the way along it.
    every = np.arange(az_deg.size * (knots_m.size - 1))
    samples, met = [(every, np.ones(every.size))], []
    for tile in tiles:
        cells = np.array(tile.cells_at(*place(tile.crs)))
        start, end = cells[:, :, :-1].reshape(2, -1), cells[:, :, 1:].reshape(2, -1)
        size = np.array(tile.heights_m.shape[::-1])[:, None]
        touches = ((np.maximum(start, end) > -1) & (np.minimum(start, end) < size)).all(axis=0)
        # A piece that seems far longer than it is has jumped from one side of the map to the other.
        jumps = np.abs(end - start).max(axis=0) > 100 * (1 + knots_m[1] / tile.cell_m)
        start = np.where(jumps, end, start)
        if (pieces := np.flatnonzero(touches)).size:
            met.append((tile, start, end, touches))
            samples += [_crossings(pieces, start[axis, pieces], end[axis, pieces], size[axis, 0]) for axis in (0, 1)]
    piece, fraction = (np.concatenate(each) for each in zip(*samples, strict=True))

    ground_m, covered = np.full(piece.size, np.nan), np.zeros(piece.size, bool)
    for tile, start, end, touches in met:
        which = np.flatnonzero(touches[piece] & np.isnan(ground_m))
        first, last = start[:, piece[which]], end[:, piece[which]]
        column, row = first + (last - first) * fraction[which]
        ground_m[which] = tile.sample_m(column, row)
        covered[which] |= tile.covers(column, row)
    ray, knot = np.divmod(piece, knots_m.size - 1)
    distance_m = (knot + fraction) * knots_m[1]
    missing = np.isnan(ground_m)
    seen = ~missing & (distance_m > tiles[0].cell_m / 100)
    el_deg = elevation_deg(ground_m[seen] - antenna.altitude_m, distance_m[seen], refraction)
    highest_deg = np.full(az_deg.size, -np.inf)
    np.maximum.at(highest_deg, ray[seen], el_deg)
    end_m = np.full(az_deg.size, np.inf)
    np.minimum.at(end_m, ray[~covered], distance_m[~covered])
    void_m = np.full(az_deg.size, np.inf)
    np.minimum.at(void_m, ray[covered & missing], distance_m[covered & missing])
    return np.array([highest_deg, end_m, void_m])


def _crossings(pieces: NDArray[np.intp], start: Floats, end: Floats, size: int) -> tuple[NDArray[np.intp], Floats]:
    """Where pieces of rays cross the whole numbers from 0 up to `size`."""
    first = np.maximum(np.floor(np.minimum(start, end)) + 1, 0)
    counts = (np.minimum(np.floor(np.maximum(start, end)), size - 1) - first + 1).clip(0).astype(int)
    which = np.repeat(np.arange(pieces.size), counts)
    line = first[which] + np.arange(which.size) - (np.cumsum(counts) - counts)[which]
    return pieces[which], (line - start[which]) / (end - start)[which]


def _peaks(
    tiles: Sequence[dem.DemTile], antenna: Antenna, horizon: Horizon, range_m: float, refraction: float
) -> Floats:
    """The azimuths and elevations of the cells that stand above a horizon."""
    found = [np.empty((2, 0))]
    for tile in tiles:
        finer = [each for each in tiles if each.cell_m < 0.9 * tile.cell_m]
        for column, row in _cells_above(tile, antenna, horizon, range_m, refraction):
            lon, lat = tile.positions_deg(column.astype(float), row.astype(float))
            az_deg, distance_m = _seen_from(antenna, lon, lat)
            el_deg = elevation_deg(
                tile.heights_m[row, column].astype(float) - antenna.altitude_m, distance_m, refraction
            )
            counts = (distance_m <= range_m) & (distance_m > tile.cell_m / 100)
            found.append(np.array([az_deg, el_deg])[:, counts & np.isnan(dem.heights_m(finer, lon, lat))])
    return np.hstack(found)


def _cells_above(
    tile: dem.DemTile, antenna: Antenna, horizon: Horizon, range_m: float, refraction: float
) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """The columns and rows of a tile's cells that seem to stand above a horizon, a batch at a time.

    Most blocks of cells are ruled out by their highest one. In the rest, the map is taken as flat within a block.
    """
    rows, columns = tile.heights_m.shape
    strips = np.array([np.fmax.reduce(tile.heights_m[top : top + _BLOCK]) for top in range(0, rows, _BLOCK)])
    highest_m = np.fmax.reduceat(strips, np.arange(0, columns, _BLOCK), axis=1).astype(float)
    # The blocks' corners, each as a complex number: north + i east.
    row, column = np.indices([size + 1 for size in highest_m.shape]) * _BLOCK
    az_deg, distance_m = _seen_from(antenna, *tile.positions_deg(column - 0.5, row - 0.5))
    with np.errstate(invalid="ignore"):
        corners = distance_m * np.exp(1j * np.radians(az_deg))
    corner = corners[:-1, :-1]
    across = corners[:-1, 1:] - corner
    down = corners[1:, :-1] - corner
    centre = corner + (across + down) / 2
    radius_m = np.maximum(abs(across + down), abs(across - down)) / 2
    # No cell of a block stands higher than its highest would at the block's nearest or farthest point.
    near_m = np.maximum(abs(centre) - radius_m, 1e-3)
    far_m = abs(centre) + radius_m
    most_rise_m = highest_m - antenna.altitude_m
    bound_deg = np.maximum(
        elevation_deg(most_rise_m, near_m, refraction), elevation_deg(most_rise_m, far_m, refraction)
    )
    blocks = np.nonzero((near_m < range_m) & np.isfinite(bound_deg))
    half_width_deg = np.degrees(radius_m / near_m)[blocks]
    lowest_deg = _lowest_deg(horizon, np.angle(centre[blocks], deg=True), half_width_deg)
    tops, lefts = (each[bound_deg[blocks] > lowest_deg + PEAK_TOLERANCE_DEG / 2] for each in blocks)
    below, beside = np.indices((_BLOCK, _BLOCK)).reshape(2, -1)
    batch = _SAMPLES_AT_ONCE // _BLOCK**2
    for first in range(0, tops.size, batch):
        block = tops[first : first + batch, None], lefts[first : first + batch, None]
        row = block[0] * _BLOCK + below
        column = block[1] * _BLOCK + beside
        place = corner[block] + across[block] * ((beside + 0.5) / _BLOCK) + down[block] * ((below + 0.5) / _BLOCK)
        ground_m = tile.heights_m[row.clip(0, rows - 1), column.clip(0, columns - 1)].astype(float)
        el_deg = elevation_deg(ground_m - antenna.altitude_m, abs(place), refraction)
        skyline_deg = np.interp(np.angle(place, deg=True) % 360, horizon.az_deg, horizon.el_deg)
        above = (el_deg > skyline_deg + PEAK_TOLERANCE_DEG / 2) & (row < rows) & (column < columns)
        if above.any():
            yield column[above], row[above]


def _lowest_deg(horizon: Horizon, az_deg: Floats, half_width_deg: Floats) -> Floats:
    """A lower bound on a horizon of evenly spaced points, within some angle of each azimuth."""
    lowest, step_deg = horizon.el_deg[:-1], horizon.az_deg[1]
    nearest = np.rint(az_deg / step_deg).astype(int) % lowest.size
    found, reach = np.full(az_deg.size, lowest.min()), 0
    while reach < lowest.size:
        shift = max(reach, 1)
        lowest = np.minimum.reduce([np.roll(lowest, shift), lowest, np.roll(lowest, -shift)])
        reach += shift
        found = np.where(half_width_deg / step_deg + 0.5 <= reach, np.maximum(found, lowest[nearest]), found)
    return found


def _with_peaks(horizon: Horizon, az_deg: Floats, el_deg: Floats) -> Horizon:
    """Each round adds, between each two points, the peak that stands highest above their line."""
    az, el = horizon.az_deg[:-1], horizon.el_deg[:-1].copy()
    az_deg = np.round(az_deg, 4) % 360
    while True:
        excess_deg = el_deg - np.interp(az_deg, az, el, period=360)
        above = np.flatnonzero(excess_deg > PEAK_TOLERANCE_DEG)
        if not above.size:
            return Horizon(az, el)
        highest_first = above[np.argsort(-excess_deg[above])]
        az_deg, el_deg = az_deg[highest_first], el_deg[highest_first]
        gaps, best = np.unique(np.searchsorted(az, az_deg, "right"), return_index=True)
        on_a_point = az[gaps - 1] == az_deg[best]
        el[gaps[on_a_point] - 1] = el_deg[best[on_a_point]]
        gaps, best = gaps[~on_a_point], best[~on_a_point]
        az, el = np.insert(az, gaps, az_deg[best]), np.insert(el, gaps, el_deg[best])
        if az.size >= MAX_POINTS:
            raise InputError(
                f"the skyline needs more than {MAX_POINTS:,} points. Check that the file is a DEM.", kind="too-large"
            )


def _doubt_of_gaps(az_deg: Floats, ends_m: Floats, voids_m: Floats, range_km: float) -> str | None:
    gaps = []
    if np.isfinite(ends_m).any():
        gaps.append(f"ends short of the range of {range_km:g} km {_sectors(az_deg, ends_m)}")
    if np.isfinite(voids_m).any():
        gaps.append(f"has voids {_sectors(az_deg, voids_m)}")
    if not gaps:
        return None
    return (
        f"the DEM {', and '.join(gaps)}. Terrain that it lacks there could raise the horizon. "
        "Make the horizon again, with a DEM that covers those places too."
    )


def _sectors(az_deg: Floats, distance_m: Floats) -> str:
    """Where the rays have a distance, in words, with the nearest first."""

    def nearest(rays: NDArray[np.intp]) -> str:
        return f"{distance_m[rays].min() / 1000:.3g} km"

    rays = np.flatnonzero(np.isfinite(distance_m))
    if rays.size == az_deg.size:
        return f"in every direction, from {nearest(rays)} away at azimuth {az_deg[distance_m.argmin()]:.0f}°"
    runs = np.split(rays, np.flatnonzero(np.diff(rays) > 1) + 1)
    if len(runs) > 1 and rays[0] == 0 and rays[-1] == az_deg.size - 1:
        runs = [np.concatenate([runs[-1], runs[0]]), *runs[1:-1]]
    sectors = []
    for run in sorted(runs, key=lambda run: distance_m[run].min()):
        first, last = f"{az_deg[run[0]]:.0f}°", f"{az_deg[run[-1]]:.0f}°"
        azimuths = first if first == last else f"{first} to {last}"
        sectors.append(f"{azimuths} (from {nearest(run)} away)")
    return f"at azimuths {listed(sectors)}"
