"""From what a user types to a Grid: the built-in grids, and the choice among the readers."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..inputs import InputError, is_position, parse_number, parse_position, read_text, warn
from ..inputs.errors import PathLike, unknown
from . import maps
from .airports import airports_with
from .grid import Grid, check_size, check_step, coordinate_name, lattice
from .sites import airports, parse_sites, sites_at

_POINT = re.compile(r"([-+]?[\d.]+)\s*,\s*([-+]?[\d.]+)")
_RTCA_SITES = (
    *((52, 0), (7, -10), (-45, -15), (40, 30), (-45, 50), (45, 60), (28, 77), (90, 0), (-32, 116), (36, 140)),
    *((-45, 170), (-5, -170), (22, -158), (70, -150), (34, -118), (40, -100), (-27, -110), (50, -97), (-3, -80)),
    *((41, -74), (-55, -67), (-35, -58), (45, -30), (1, 104)),
)


def builtin_grids() -> dict[str, str]:
    """Each way to name a grid, with a line about it."""
    return {
        "conus": "151 points over the conterminous United States (Brown et al. 1993)",
        "rtca": "24 sites worldwide, every 30 minutes (stand-in for RTCA DO-208's)",
        "rtca-do229": "2,353 points over the northern hemisphere, for 12 hours (not checked against RTCA DO-229)",
        "world:STEP": "cells of STEP degrees, weighted by area",
        "box:S,W,N,E[:STEP]": "a bounding box in degrees, weighted by area",
        "KJFK,LAX": "airports by ICAO code, IATA code or FAA id",
        "LAT,LON": "one point, such as 40,-100 or 403823N0734644W",
        "FILE.csv": "airport codes, or sites: name, lat_deg, lon_deg, and optional height_m, weight, mask_deg, horizon",
        "FILE.xlsx": "the same in a spreadsheet",
        "FILE.geojson[:STEP]": "its points as sites, or cells inside its polygons, weighted by area; also KML and KMZ",
    }


def grid_file(name: str, folder: PathLike = "") -> str | None:
    """The file that a grid's name refers to, as seen from `folder`, or None if it names no file."""
    if name.strip().lower().split(":")[0] in (*_NAMED, "world", "box") or _POINT.fullmatch(name.strip()):
        return None
    path = os.path.join(folder, re.sub(r":[\d.]+$", "", name))
    return path if os.path.isfile(path) or (re.search(r"[./\\]", name) and not is_position(name)) else None


def load_grid(source: Grid | PathLike | Sequence[str]) -> Grid:
    """A built-in grid, airports or a file, in any form that `builtin_grids` lists.

    Args:
        source: What `--grid` takes, such as `conus`, `world:5`, `KJFK,KLAX` or a path; or a list of airport codes.

    Examples:
        >>> len(load_grid("world:10")), load_grid(["KJFK", "LHR"]).locations
        (648, ('KJFK', 'LHR'))
    """
    if isinstance(source, Grid):
        return source
    if not isinstance(source, str | os.PathLike):
        return airports(source)
    name = os.fspath(source).strip()
    if path := grid_file(name):
        return _read(path, step=name[len(path) + 1 :])

    kind, _, arguments = name.lower().replace("_", "-").partition(":")
    if kind in _NAMED and not arguments:
        return _NAMED[kind]()
    if kind == "world":
        return _world(parse_number(arguments or "5", "the step of world:STEP"))
    if kind == "box":
        numbers = [parse_number(part, "each part of box:S,W,N,E:STEP") for part in re.split("[,:]", arguments)]
        if len(numbers) not in (4, 5):
            raise InputError(
                "a box is box:SOUTH,WEST,NORTH,EAST:STEP in degrees, such as box:35,-10,60,30:5", kind="bad-grid"
            )
        return _box(*numbers)
    if point := _POINT.fullmatch(name):
        lat_deg, lon_deg = (parse_number(each, "a coordinate") for each in point.groups())
        return Grid.from_sites(lat_deg, lon_deg, name=name)
    if is_position(name):
        return Grid.from_sites(*parse_position(name), name=name)
    codes = re.findall(r"[^\s,;]+", name)
    if len(codes) > 1 or re.fullmatch(r"[A-Z0-9]{3,4}", name) or airports_with(name):
        return airports(codes)
    raise InputError(unknown("grid, airport or file", name, (*_NAMED, "world:5")), kind="unknown-name", subject=name)


def _read(path: str, step: str) -> Grid:
    text = maps.kml_in_kmz(path) if path.lower().endswith(".kmz") else read_text(path)
    shapes = maps.parse_shapes(text, path) if maps.is_map(text) else None
    if shapes and any(shape.type == "Polygon" for shape in shapes):
        from .maps import cells_in

        return cells_in(shapes, path, parse_number(step or "1", "the grid's step"))
    if step:
        raise InputError("a step goes with polygons, not with sites", path, kind="bad-grid")
    return parse_sites(text, path) if shapes is None else sites_at(shapes, path)


def _conus() -> Grid:
    """Brown et al. 1993, section 8.1.3. Rounding the 180 nmi spacing to whole degrees gives their 151 points."""
    rings = [(lat, round(3 / math.cos(math.radians(lat)))) for lat in range(26, 51, 3)]
    lat, lon, width = np.transpose([(lat, lon, step) for lat, step in rings for lon in range(-125, -64, step)])
    return Grid.from_sites(lat, lon, cell_lat_deg=3, cell_lon_deg=width, name="conus")


def _rtca() -> Grid:
    lat, lon = np.transpose(_RTCA_SITES)
    stand_in = "rtca: 24 sites that stand in for those of RTCA DO-208, whose list was not to be had."
    return replace(Grid.from_sites(lat, lon, name="rtca"), step_s=1800, stand_in=stand_in)


def _rtca_do229() -> Grid:
    """Rings of the northern hemisphere 3 degrees apart, with points about as far apart on each."""
    rings = [(lat, round(360 / min(3 / math.cos(math.radians(lat)), 360))) for lat in range(0, 91, 3)]
    lat, lon, width = np.transpose([(lat, 360 * i / n, 360 / n) for lat, n in rings for i in range(n)])
    grid = Grid.from_sites(lat, lon, cell_lat_deg=3, cell_lon_deg=width, name="rtca-do229")
    stand_in = "rtca-do229: we have not checked this grid against RTCA DO-229."
    return replace(grid, duration_s=43_200, stand_in=stand_in)


def _world(step_deg: float) -> Grid:
    """The centres of cells that tile the globe. A step that does not divide 180 shrinks until it does."""
    check_step(step_deg)
    rings = math.ceil(180 / step_deg - 1e-9)
    check_size(2 * rings * rings)
    centres = (np.arange(2 * rings) + 0.5) * 180 / rings
    return lattice(centres[:rings, None] - 90, centres - 180, 180 / rings, 180 / rings, f"world:{step_deg:g}")


def _box(south_deg: float, west_deg: float, north_deg: float, east_deg: float, step_deg: float = 1.0) -> Grid:
    """Points from the south-west corner, with the edges. A west beyond the east crosses the antimeridian."""
    check_step(step_deg)
    if not -90 <= south_deg <= north_deg <= 90:
        cause = f"a box needs -90 <= south <= north <= 90, not {south_deg:g} and {north_deg:g}"
        raise InputError(cause, kind="out-of-range")
    width_deg = east_deg - west_deg
    if width_deg < 0:  # The box crosses the antimeridian.
        width_deg += 360
    if max(abs(west_deg), abs(east_deg)) > 360 or not 0 <= width_deg <= 360:
        cause = f"a box's longitudes must be between -180 and 180, not {west_deg:g} and {east_deg:g}"
        raise InputError(cause, kind="out-of-range")
    rings = math.floor((north_deg - south_deg) / step_deg + 1e-9) + 1
    columns = math.floor(width_deg / step_deg + 1e-9) + 1
    columns = min(columns, math.ceil(360 / step_deg - 1e-9))  # Round the whole globe, the two edges are one.
    check_size(rings * columns)
    lat_deg = south_deg + step_deg * np.arange(rings)
    east_of_edge_deg = step_deg * np.arange(columns)
    lon_deg = (west_deg + east_of_edge_deg + 180) % 360 - 180

    name = f"box:{south_deg:g},{west_deg:g},{north_deg:g},{east_deg:g}:{step_deg:g}"
    misses_north = north_deg - lat_deg[-1] > 1e-6
    misses_east = width_deg < 360 and width_deg - east_of_edge_deg[-1] > 1e-6
    if misses_north or misses_east:
        corner = coordinate_name(lat_deg[-1], lon_deg[-1])
        cause = f"in {name}, the step stops short of the far edges, at {corner}. Use one that divides the box."
        warn(cause, kind="box-short", subject=name)
    return lattice(lat_deg[:, None], lon_deg, step_deg, step_deg, name)


_NAMED = {"conus": _conus, "rtca": _rtca, "rtca-do229": _rtca_do229}
