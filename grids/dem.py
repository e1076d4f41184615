"""Digital elevation models (DEMs): the parts of GeoTIFF and SRTM tiles that lie within range of a site."""

import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..geometry.geodesy import distance_m
from ..inputs import InputError, files_in, warn
from ..inputs.arrays import Floats
from ..inputs.errors import PathLike, quoted
from ..inputs.units import FOOT_M
from ..inputs.words import listed

MAX_CELLS = 250_000_000
"""Within range, over all the tiles. Each takes four bytes, and 100 km of one-second SRTM needs at most half."""
MAX_TILES = 1_000

# Formats that hold their own cells. Some others that GDAL reads can point to any file or server.
_DRIVERS = ("GTiff", "SRTMHGT", "DTED", "AAIGrid")
_ENDINGS = (".tif", ".tiff", ".hgt", ".hgt.gz", ".dt0", ".dt1", ".dt2", ".asc")
# ASTER, ALOS, Copernicus and TanDEM-X ship rasters of counts, masks and errors beside the heights, under these names.
_COMPANION = re.compile(r"(?i)_(num|msk|stk|wbm|hem|edm|flm|amp|am2|cov|com|lsm)\.tiff?$")
# Files often use these for a void without declaring it.
_VOIDS = (-32768, -32767, -9999, -99999, 32767, 65535)
_HIGHEST_GROUND_M = 9_000.0
# How far two DEMs may typically differ where they overlap: on one grid of cells, and on two, whose datums may differ.
_SAME_GRID_TOLERANCE_M = 3.0
_OTHER_GRID_TOLERANCE_M = 60.0


class _File(NamedTuple):
    """A raster on the disk, or in a zip archive."""

    path: str
    member: str = ""

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else self.path

    @property
    def gdal_name(self) -> str:
        path = os.path.abspath(self.path)
        name = f"/vsizip/{{{path}}}/{self.member}" if self.member else path
        return f"/vsigzip/{name}" if name.lower().endswith(".gz") else name


@dataclass(frozen=True)
class DemTile:
    """Part of one file. Columns and rows count from the centre of its first cell.

    Attributes:
        path: The file.
        heights_m: By row and column, with NaN for a void.
        cell_m: The shorter side of a cell.
        crs: The file's coordinate reference system, as WKT.
        transform: From columns and rows, counted from the first cell's corner, to that system.
    """

    path: str
    heights_m: NDArray[np.float32]
    cell_m: float
    crs: str
    transform: Any

    def cells_at(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The column and row of points that `projected` has put in the tile's system."""
        return _cells_at(x, y, self.crs, self.transform, self.heights_m.shape)

    def positions_deg(self, column: Floats, row: Floats) -> tuple[Floats, Floats]:
        """The longitude and latitude of cells."""
        return _positions_deg(column, row, self.crs, self.transform)

    def covers(self, column: Floats, row: Floats) -> NDArray[np.bool_]:
        # The margin keeps rounding from opening a crack between two tiles.
        rows, columns = self.heights_m.shape
        return (column > -0.501) & (column < columns - 0.499) & (row > -0.501) & (row < rows - 0.499)

    def sample_m(self, column: Floats, row: Floats) -> Floats:
        """Bilinear heights, or NaN in a void or off the tile. Beside a void it is the nearest cell's, never a blend."""
        found, inside = np.full(column.shape, np.nan), self.covers(column, row)
        cells, (rows, columns) = self.heights_m, self.heights_m.shape
        x, y = column[inside].clip(0, columns - 1), row[inside].clip(0, rows - 1)
        left, top = x.astype(int), y.astype(int)
        right, bottom = np.ceil(x).astype(int), np.ceil(y).astype(int)
        across, down = x - left, y - top
        upper = cells[top, left] * (1 - across) + cells[top, right] * across
        lower = cells[bottom, left] * (1 - across) + cells[bottom, right] * across
        heights_m = upper * (1 - down) + lower * down
        beside = np.isnan(heights_m)
        heights_m[beside] = cells[np.rint(y[beside]).astype(int), np.rint(x[beside]).astype(int)]
        found[inside] = heights_m
        return found


def require_libraries() -> None:
    if missing := [name for name in ("rasterio", "pyproj") if find_spec(name) is None]:
        cause = f"reading terrain needs {' and '.join(missing)}. Install the extra: pip install 'gnssavail[terrain]'"
        raise InputError(cause, kind="missing-extra", subject="terrain")


def projected(lon_deg: Floats, lat_deg: Floats, crs: str) -> tuple[Floats, Floats]:
    """WGS-84 positions in another system, with NaN where it has none."""
    # pyproj would turn an array of one number into a float, which NumPy warns of.
    given = (lon_deg.item(), lat_deg.item()) if lon_deg.size == 1 else (lon_deg, lat_deg)
    x, y = (np.reshape(each, lon_deg.shape) for each in _transformer(crs).transform(*given))
    return np.where(np.isfinite(x), x, np.nan), np.where(np.isfinite(y), y, np.nan)


def heights_m(tiles: Sequence[DemTile], lon_deg: Floats, lat_deg: Floats) -> Floats:
    """The ground's height, from the first tile that has one; NaN if none has."""
    found, place = np.full(lon_deg.shape, np.nan), cache(lambda crs: projected(lon_deg, lat_deg, crs))
    for tile in tiles:
        found = np.where(np.isnan(found), tile.sample_m(*tile.cells_at(*place(tile.crs))), found)
    return found


def read_tiles(sources: Sequence[PathLike], lon_deg: Floats, lat_deg: Floats, unit: str | None = None) -> list[DemTile]:
    """The parts of files, or of a folder's files, that span some points. The finest comes first.

    Args:
        sources: Files, folders, patterns and zip archives.
        lon_deg: The points, as a mesh that covers the area wanted. The first is its centre.
        lat_deg: Their latitudes.
        unit: `m` or `ft`, for heights whose file does not say.
    """
    files = _rasters(sources)
    place = cache(lambda crs: projected(lon_deg, lat_deg, crs))
    windows = {}
    for file in files:
        with _opened(file) as raster:
            if window := _window(raster, place):
                windows[file] = window
    if not windows:
        with _opened(files[0]) as raster:
            middle = np.array([raster.width / 2]), np.array([raster.height / 2])
            lon, lat = _positions_deg(*middle, raster.crs.to_wkt(), raster.transform)
        away_km = distance_m(lat, lon, lat_deg.flat[0], lon_deg.flat[0]).item() / 1000
        cause = (
            f"the DEM does not reach the site. Its centre is at {lat.item():.3f},{lon.item():.3f}, {away_km:,.0f} km"
        )
        raise InputError(f"{cause} away. Give the site's latitude first.", str(files[0]), kind="outside-dem")
    cells = sum(window.width * window.height for window in windows.values())
    if cells > MAX_CELLS or len(windows) > MAX_TILES:
        cause = (
            f"the DEM has {cells:,} cells in {len(windows):,} files within range, and the limits are {MAX_CELLS:,} and "
            f"{MAX_TILES:,}. Give a shorter --range, or a fine DEM near the site with a coarse one for the rest."
        )
        raise InputError(cause, kind="too-large")
    paths = {file.path for file in files} - {file.path for file in windows}
    if beyond := [path for path in map(str, sources) if path in paths]:
        warn(f"not used, because out of range: {listed(beyond)}.", kind="unused", subject=", ".join(beyond))
    tiles = sorted((_read(file, window, unit) for file, window in windows.items()), key=lambda tile: tile.cell_m)
    _check_overlaps(tiles)
    return tiles


def files_named(sources: Sequence[PathLike]) -> list[str]:
    """The files that `sources` stand for, each once."""
    paths = [path for source in sources for path in files_in(source, (*_ENDINGS, ".zip"))]
    return list({os.path.realpath(path): path for path in paths}.values())


def _rasters(sources: Sequence[PathLike]) -> list[_File]:
    """The files and the members of archives that may hold heights."""
    files, others = [], []
    for path in files_named(sources):
        found = _members(path) if path.lower().endswith(".zip") else [_File(path)]
        files += [each for each in found if not _COMPANION.search(str(each))]
        others += [str(each) for each in found if _COMPANION.search(str(each))]
        if not found:
            others.append(path)
    if not files:
        cause = f"there is no raster of heights, by its name, in {listed(others)}. Give a GeoTIFF or an SRTM tile."
        raise InputError(cause, kind="no-files")
    if others:
        warn(f"not used, because their names say that they hold no heights: {listed(others)}.", kind="not-a-dem")
    return files


def _members(path: str) -> list[_File]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except OSError as error:
        raise InputError(f"cannot read the DEM: {error.strerror}", path, kind="unreadable") from None
    except zipfile.BadZipFile:
        raise InputError("the zip archive is cut or damaged", path, kind="damaged") from None
    visible = (name for name in names if not os.path.basename(name).startswith("."))
    return [_File(path, name) for name in visible if name.lower().endswith(_ENDINGS)]


def _check_overlaps(tiles: Sequence[DemTile]) -> None:
    """Refuse two files that give the same ground different heights, since one of them is then no DEM, or misread.

    The finer of two tiles comes first.
    """
    probes = []
    for tile in tiles:
        rows, columns = tile.heights_m.shape
        row, column = np.meshgrid(*(np.linspace(0.02, 0.98, 24) * (size - 1) for size in (rows, columns)))
        lon_deg, lat_deg = tile.positions_deg(column.ravel(), row.ravel())
        place = cache(lambda crs, lon_deg=lon_deg, lat_deg=lat_deg: projected(lon_deg, lat_deg, crs))
        probes.append((tile, tile.sample_m(column.ravel(), row.ravel()), place))
    for (fine, fine_m, place), (coarse, *_) in combinations(probes, 2):
        column, row = coarse.cells_at(*place(coarse.crs))
        if not coarse.covers(column, row).any():
            continue
        apart_m = np.abs(coarse.sample_m(column, row) - fine_m)
        apart_m = apart_m[np.isfinite(apart_m)]
        if (fine.crs, fine.transform) == (coarse.crs, coarse.transform):
            tolerance_m = _SAME_GRID_TOLERANCE_M
        else:  # A large cell averages over the slopes within it.
            tolerance_m = _OTHER_GRID_TOLERANCE_M + coarse.cell_m / 2
        if apart_m.size and np.median(apart_m) > tolerance_m:
            cause = (
                f"{fine.path} and {coarse.path} cover the same ground, but typically differ by "
                f"{np.median(apart_m):,.0f} m. One may hold something other than heights. Give only the DEM."
            )
            raise InputError(cause, kind="dem-mismatch", subject=f"{fine.path}, {coarse.path}")


@contextmanager
def _opened(file: _File) -> Iterator[Any]:
    import rasterio
    from pyproj.exceptions import ProjError
    from rasterio.errors import NotGeoreferencedWarning, RasterioError
    from rasterio.io import DatasetReader

    path = str(file)
    if not os.path.isfile(file.path):
        raise InputError("cannot read the DEM: there is no such file", path, kind="unreadable")
    # GDAL would otherwise leave a `.properties` file beside a gzip file.
    with rasterio.Env(CPL_VSIL_GZIP_WRITE_PROPERTIES="NO"), warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        try:
            raster = DatasetReader(file.gdal_name, driver=list(_DRIVERS))
        except RasterioError:
            cause = "this is not a GeoTIFF or an SRTM tile, or it is damaged"
            if ".hgt" in path.lower():
                cause = "an SRTM tile must keep its name, such as N46E007.hgt, and hold 1201 or 3601 rows. Is it cut?"
            raise InputError(cause, path, kind="unknown-format") from None
        with raster:
            if raster.crs is None or raster.transform.is_identity or raster.transform.is_degenerate:
                cause = "the DEM does not say where it lies: it has no coordinate reference system"
                raise InputError(cause, path, kind="bad-dem")
            if raster.count > 2:
                cause = f"this has {raster.count} bands, as a picture does. A DEM has one, of heights."
                raise InputError(cause, path, kind="bad-dem")
            try:
                yield raster
            except RasterioError:
                raise InputError(
                    "the DEM's cells cannot be read, so the file is cut or damaged", path, kind="damaged"
                ) from None
            except ProjError:
                raise InputError(
                    "the DEM's coordinate reference system cannot be related to WGS-84", path, kind="bad-dem"
                ) from None


def _window(raster: Any, place: Callable[[str], tuple[Floats, Floats]]) -> Any:
    """The cells that the mesh spans, or None if it misses the file."""
    from rasterio.windows import Window

    crs = raster.crs.to_wkt()
    mesh = np.array(_cells_at(*place(crs), crs, raster.transform, raster.shape))
    # Each mesh's box, so that a tile smaller than a mesh is found too.
    corners = np.array([mesh[:, 1:, 1:], mesh[:, 1:, :-1], mesh[:, :-1, 1:], mesh[:, :-1, :-1]])
    low, high, size = corners.min(axis=0), corners.max(axis=0), np.array([raster.width, raster.height])
    touches = ((high > -0.5) & (low < size[:, None, None] - 0.5)).all(axis=0)
    if turn := _turn(crs):
        touches &= (high[0] - low[0]) * abs(raster.transform.a) < turn / 2  # Otherwise it wraps round the Earth.
    if not touches.any():
        return None
    margin = 2 + 0.001 * (high[:, touches].max(axis=1) - low[:, touches].min(axis=1))
    first = np.maximum(low[:, touches].min(axis=1) - margin, 0).astype(int).tolist()
    last = np.minimum(high[:, touches].max(axis=1) + margin + 1, size).astype(int).tolist()
    return Window.from_slices((first[1], last[1]), (first[0], last[0]))


def _read(file: _File, window: Any, unit: str | None) -> DemTile:
    path = str(file)
    with _opened(file) as raster:
        cells = raster.read(1, window=window, out_dtype="float32")
        with np.errstate(invalid="ignore"):
            cells[(raster.read_masks(1, window=window) == 0) | ~(np.abs(cells) < 1e6)] = np.nan
        for void in _VOIDS:
            cells[cells == void] = np.nan
        unit_m = _unit_m(raster, path, unit)
        cells *= raster.scales[0] * unit_m
        cells += raster.offsets[0] * unit_m
        if raster.count == 2 and raster.colorinterp[1].name != "alpha":
            warn("the second band is not used. The first is read as heights.", path, kind="unused", subject="band 2")
        crs = raster.crs.to_wkt()
        a, b, c, d, e, f = raster.transform[:6]
        left, top = window.col_off, window.row_off
        transform = type(raster.transform)(a, b, c + a * left + b * top, d, e, f + d * left + e * top)
    if unit is None and (highest_m := np.fmax.reduce(cells, axis=None)) > _HIGHEST_GROUND_M:
        cause = f"the DEM rises to {highest_m:,.0f} m, above any mountain. Give its unit with --dem-unit."
        raise InputError(cause, path, kind="no-unit", subject="dem_unit")
    # The middle cell, and its neighbours in the row and in the column.
    column = np.array([0, 1, 0]) + cells.shape[1] // 2
    row = np.array([0, 0, 1]) + cells.shape[0] // 2
    lon, lat = _positions_deg(column, row, crs, transform)
    cell_m = float(distance_m(lat[1:], lon[1:], lat[0], lon[0]).min())
    return DemTile(path, cells, cell_m, crs, transform)


def _unit_m(raster: Any, path: str, given: str | None) -> float:
    """The length of the heights' unit."""
    from pyproj import CRS

    axes = CRS(raster.crs.to_wkt()).axis_info
    stated = (raster.units[0] or next((each.unit_name for each in axes if each.direction == "up"), "")).lower()
    if any(word in stated for word in ("ft", "foot", "feet")):
        stated = "ft"
    elif stated == "m" or stated.startswith("met"):
        stated = "m"
    elif stated in ("", "unknown", "unspecified") or given:
        stated = ""
    else:
        raise InputError(
            f"the heights' unit is {quoted(stated)}. If it is metres or feet, give --dem-unit.", path, kind="bad-unit"
        )
    if not (stated or given) and "foot" in axes[0].unit_name.lower():
        cause = "the DEM's map is in feet, but its heights have no unit. Give it with --dem-unit."
        raise InputError(cause, path, kind="no-unit", subject="dem_unit")
    if stated and given and stated != given:
        cause = f"--dem-unit {given} is not used for this file, which says that its heights are in {stated}."
        warn(cause, path, kind="unused", subject="dem_unit")
    return FOOT_M if (stated or given) == "ft" else 1.0


def _cells_at(x: Floats, y: Floats, crs: str, transform: Any, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    if turn := _turn(crs):  # A tile may run from 0 to 360, or lie across the antimeridian.
        middle = transform.c + transform.a * shape[1] / 2
        x = x - turn * np.round((x - middle) / turn)
    inverse = ~transform
    return inverse.a * x + inverse.b * y + inverse.c - 0.5, inverse.d * x + inverse.e * y + inverse.f - 0.5


def _positions_deg(column: Floats, row: Floats, crs: str, transform: Any) -> tuple[Floats, Floats]:
    x = transform.a * (column + 0.5) + transform.b * (row + 0.5) + transform.c
    y = transform.d * (column + 0.5) + transform.e * (row + 0.5) + transform.f
    return _transformer(crs).transform(x, y, direction="INVERSE")


@cache
def _transformer(crs: str) -> Any:
    from pyproj import CRS, Transformer

    return Transformer.from_crs("EPSG:4326", CRS(crs).to_2d(), always_xy=True)


@cache
def _turn(crs: str) -> float:
    """A whole turn in the unit of a system's longitudes, or 0 for a map projection."""
    from pyproj import CRS

    system = CRS(crs)
    return round(2 * np.pi / system.axis_info[0].unit_conversion_factor, 6) if system.is_geographic else 0.0
