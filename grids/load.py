"""From what a user types to a Grid."""

import os
import re
from collections.abc import Sequence

from ..inputs import InputError, is_position, parse_number, parse_position, read_text
from ..inputs.errors import PathLike, unknown
from . import regular
from .grid import Grid
from .sites import airports, parse_sites

_NAMED = {"conus": regular.conus, "rtca": regular.rtca, "rtca-do229": regular.rtca_do229}
_POINT = re.compile(r"([-+]?[\d.]+)\s*,\s*([-+]?[\d.]+)")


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
        "FILE.geojson[:STEP]": "cells inside polygons, weighted by area",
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
        text, step = read_text(path), name[len(path) + 1 :]
        if text.lstrip().startswith("{") or ('"coordinates"' in text and re.search(r'"type"\s*:', text)):
            from .polygon import parse_polygons

            return parse_polygons(text, path, parse_number(step or "1", "the grid's step"))
        if step:
            raise InputError("a step goes with a GeoJSON polygon, not with a table of sites", path)
        return parse_sites(text, path)

    kind, _, arguments = name.lower().replace("_", "-").partition(":")
    if kind in _NAMED and not arguments:
        return _NAMED[kind]()
    if kind == "world":
        return regular.world(parse_number(arguments or "5", "the step of world:STEP"))
    if kind == "box":
        numbers = [parse_number(part, "each part of box:S,W,N,E:STEP") for part in re.split("[,:]", arguments)]
        if len(numbers) not in (4, 5):
            raise InputError("a box is box:SOUTH,WEST,NORTH,EAST:STEP in degrees, such as box:35,-10,60,30:2")
        return regular.box(*numbers)
    if point := _POINT.fullmatch(name):
        lat_deg, lon_deg = (parse_number(each, "a coordinate") for each in point.groups())
        return Grid.from_sites(lat_deg, lon_deg, name=name)
    if is_position(name):
        return Grid.from_sites(*parse_position(name), name=name)
    codes = re.findall(r"[^\s,;]+", name)
    if len(codes) > 1 or re.fullmatch(r"[A-Z0-9]{3,4}", name):
        return airports(codes)
    try:
        return airports([name])
    except InputError:
        raise InputError(unknown("grid, airport or file", name, (*_NAMED, "world:5"))) from None
