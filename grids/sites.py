"""Airports by code, and users' tables of sites."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..inputs import Column, InputError, Row, parse_table
from ..inputs.errors import PathLike
from .airports import METRES_PER_FOOT, find_airport, find_airports
from .grid import MAX_HEIGHT_M, MIN_HEIGHT_M, Grid, coordinate_name


def _spellings(stems: str, units: str) -> tuple[str, ...]:
    return tuple(stem + unit for stem in stems.split() for unit in ("", *units.split()))


_HEIGHTS = "height h alt altitude elev elevation"
NAME = Column("name", _spellings("site location station airport waypoint fix ident icao place city id", "name"), False)
LATITUDE = Column("lat_deg", _spellings("lat latitude", "deg degrees dd"))
LONGITUDE = Column("lon_deg", _spellings("lon long lng longitude", "deg degrees dd"))
HEIGHT_COLUMNS = (
    Column("height_m", _spellings(_HEIGHTS, "m metres meters"), False),
    Column("height_ft", tuple(stem + unit for stem in _HEIGHTS.split() for unit in ("ft", "feet")), False),
)


class Site(NamedTuple):
    name: str
    lat_deg: float
    lon_deg: float
    height_m: float


def airport(code: str) -> Site:
    """`find_airport`, as a site."""
    found = find_airport(code)
    return Site(found.code, found.lat_deg, found.lon_deg, found.height_m)


def airports(codes: Sequence[str]) -> Grid:
    found = find_airports(codes)
    sites = [Site(each.code, each.lat_deg, each.lon_deg, each.height_m) for each in found]
    return replace(_grid(sites, 1.0, ",".join(each.code for each in found)), airports=tuple(found))


def parse_sites(text: str, path: PathLike) -> Grid:
    rows = parse_table(text, path, (NAME, LATITUDE, LONGITUDE, *HEIGHT_COLUMNS, Column("weight", required=False)))
    sites, lines = [], {}
    for row in rows:
        sites.append(site := site_in(row))
        if lines.setdefault(site.name, row.line) != row.line:
            raise row.error(f"the site {site.name!r} is on line {lines[site.name]} too. Give each its own name.")
    if sites[-1].name.casefold().rstrip(":") in ("total", "totals", "sum", "average"):
        raise rows[-1].error(
            f"{sites[-1].name!r} looks like a row of totals. Delete it, or give the site another name."
        )
    weighted = any(row.has("weight") for row in rows)
    try:
        return _grid(sites, [row.number("weight", 0) for row in rows] if weighted else 1.0, str(path))
    except InputError as error:
        raise error.at(path) from None


def site_in(row: Row) -> Site:
    lat_deg, lon_deg = _angle_deg(row, "lat_deg", "NS", -90, 90), _angle_deg(row, "lon_deg", "EW", -180, 360)
    return Site(row.cells.get("name") or coordinate_name(lat_deg, lon_deg), lat_deg, lon_deg, height_in(row) or 0.0)


def height_in(row: Row) -> float | None:
    for column, unit_m in (("height_m", 1.0), ("height_ft", METRES_PER_FOOT)):
        if row.has(column):
            return unit_m * row.number(column, MIN_HEIGHT_M / unit_m, MAX_HEIGHT_M / unit_m)
    return None


def _angle_deg(row: Row, column: str, hemispheres: str, low: float, high: float) -> float:
    """Signed degrees, or forms such as `73.78W`, `N 40 38.4` and `40°38'23"N`."""
    if not row.has(column):
        raise row.error(f"{column} is missing")
    text = row.text(column).upper().removeprefix("'").rstrip("°º")
    letters = [letter for letter in (text[:1], text[-1:]) if letter and letter in hemispheres]
    parts = re.split(r"[\s°º'′’\"″”:]+", text.strip(f"{hemispheres} °º'′’\"″”"))
    if not letters and len(parts) == 1:
        return row.parse_number(text, column, low, high)
    negative = text.startswith(("-", "\u2212"))
    if len(parts) > 3 or len(letters) > 1 or (letters and negative):
        raise row.error(f"{column} must be an angle such as -73.78 or 73 46 44 {hemispheres[1]}, not {text[:60]!r}")
    size = abs(row.parse_number(parts[0], column))
    size += sum(row.parse_number(part, f"a part of {column}", 0, 60) / 60**n for n, part in enumerate(parts[1:], 1))
    angle = -size if negative or letters == [hemispheres[1]] else size
    if not low <= angle <= high:
        raise row.error(f"{column} must be between {low:g} and {high:g}, not {text}")
    return angle


def _grid(sites: Sequence[Site], weight: float | list[float], name: str) -> Grid:
    names, lat_deg, lon_deg, height_m = zip(*sites, strict=True)
    return Grid.from_sites(lat_deg, lon_deg, height_m, locations=names, weight=weight, name=name)
