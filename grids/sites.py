"""Users' sites: tables, the points of a map, and lists of airport codes."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..geometry.geodesy import distance_m
from ..inputs import Column, InputError, Row, parse_position, parse_table, warn
from ..inputs.columns import key
from ..inputs.errors import PathLike
from ..inputs.table import columns_in, rows_of
from ..inputs.units import FOOT_M
from ..inputs.words import listed
from .airports import Airport, airports_with, find_airport, find_airports, refuse_clashes
from .grid import MAX_HEIGHT_M, MIN_HEIGHT_M, Grid, coordinate_name
from .horizon import ELSEWHERE_ADVICE, SAME_SITE_M, Horizon
from .horizon_files import read_horizon
from .maps import Shape, of_type


def _spellings(stems: str, units: str) -> tuple[str, ...]:
    return tuple(stem + unit for stem in stems.split() for unit in ("", *units.split()))


_FAA_IDS = ("arptid", "locid", "faaid", "locationid", "faa", "lid", "faacode")
_OTHER_CODES = ("icaocode", "icaoid", "gpscode", "iata", "iatacode", "airportcode", "airportid", "localcode")
_SCHEME_BY_HEADING: dict[str, str] = {
    **dict.fromkeys(_FAA_IDS, "FAA id"),
    **dict.fromkeys(("iata", "iatacode"), "IATA code"),
}
_CODES = ("ident", "icao", *_FAA_IDS, *_OTHER_CODES)
_NAMES = ("name", *_spellings("site location station airport arpt aerodrome facility waypoint fix place", "name"))
_LAST_RESORTS = ("code", "identifier", "identname", "icaoname", "idname", "city", "cityname", "id")
_HEIGHTS = "height h alt altitude elev elevation"

# An identifier comes before a name because it is unique, which an airport's name is not.
NAME = Column(
    "name", ("ident", "icao", *_FAA_IDS[:3], *_NAMES, *_FAA_IDS[3:], *_OTHER_CODES, *_LAST_RESORTS), False, True
)
LATITUDE = Column("lat_deg", _spellings("lat latitude", "deg degrees dd"))
LONGITUDE = Column("lon_deg", _spellings("lon long lng longitude", "deg degrees dd"))
HEIGHT_COLUMNS = (
    Column("height_m", _spellings(_HEIGHTS, "m metres meters"), False),
    Column("height_ft", tuple(stem + unit for stem in _HEIGHTS.split() for unit in ("ft", "feet")), False),
)
_MASKS = "mask mask_angle elevation_mask elev_mask el_mask cutoff elevation_cutoff min_elevation min_elev min_el"
MASK_COLUMNS = (
    Column("mask_deg", _spellings(_MASKS, "deg"), False),
    Column("horizon", ("horizon_file", "horizon_path", "horizon_mask", "terrain_mask", "mask_file"), False),
)
_CODE = Column("name", (*_CODES, "code", "identifier", "airport", "id", *_NAMES, "airports", "codes"), ranked=True)
_POSITION = Column("position", ("coordinates", "coords", "arp", "arp_coordinates", "lat_lon", "lat_long"))
_PROJECTED = (Column("x", ("easting", "east", "x_m")), Column("y", ("northing", "north", "y_m")))
_OPTIONAL = (*HEIGHT_COLUMNS, *MASK_COLUMNS, Column("weight", required=False))
_BARE_HEIGHT = re.compile("(arp|field|airport)?(elev|elevation|alt|altitude)")
_BY_COORDINATES = (NAME, LATITUDE, LONGITUDE, *_OPTIONAL)

# Coordinates that were rounded to half a degree are within this of the airport.
_NEAR_AIRPORT_M = 50_000.0
# Two sound lists of the world's airports differ in a few entries, because codes are given anew.
_SHARE_OF_STALE_CODES = 0.01


class Site(NamedTuple):
    name: str
    lat_deg: float
    lon_deg: float
    height_m: float


def airport(code: str) -> Site:
    """`find_airport`, as a site."""
    return _site_at(find_airport(code))


def airports(codes: Sequence[str]) -> Grid:
    """A grid of the airports with these codes."""
    found = find_airports(codes)
    if not found:
        raise InputError("the list of airports is empty", kind="empty")
    names, *place = zip(*map(_site_at, found), strict=True)
    return replace(Grid.from_sites(*place, locations=names, name=",".join(names)), airports=tuple(found))


def parse_sites(text: str, path: PathLike) -> Grid:
    """A table of sites by coordinates or by airport codes, or a bare list of codes."""
    return _grid(_rows(text, path), path)


def sites_at(shapes: Sequence[Shape], path: PathLike) -> Grid:
    """The points of a map as sites. Their properties are read as the columns of a table are."""
    points = of_type("Point", shapes, path)
    if not all(isinstance(each.coordinates, list) and len(each.coordinates) >= 2 for each in points):
        raise InputError("a point must be a longitude and a latitude", path, kind="bad-coordinate")
    properties = list(dict.fromkeys(name for each in points for name in each.properties))
    # A map that is drawn on the ground gives every point an altitude of 0, so a height among the properties wins.
    has_height = columns_in(",".join(properties), HEIGHT_COLUMNS)
    axes = ["lon_deg", "lat_deg"] if has_height else ["lon_deg", "lat_deg", "height_m"]
    body = {}
    for number, point in enumerate(points, 1):
        position = [*point.coordinates, None][: len(axes)]
        cells = (*position, *map(point.properties.get, properties))
        body[number] = ["" if cell is None else str(cell).strip() for cell in cells]
    try:
        rows = rows_of([*axes, *properties], body, path, _BY_COORDINATES)
        return _grid(rows, path, "point")
    except InputError as error:
        if error.line is None or error.path != path:
            raise
        raise InputError(f"point {error.line}: {error.cause}", path, kind=error.kind, subject=error.subject) from None


def _grid(rows: Sequence[Row], path: PathLike, row_word: str = "line") -> Grid:
    """`row_word` is what the rows' numbers count."""
    sites: list[Site] = []
    matches = [_airports_in(row) for row in rows]
    lines: dict[str, int] = {}
    for row, found in zip(rows, matches, strict=True):
        site = _site_at(found[0]) if found else site_in(row)
        if found and (height_m := height_in(row)) is not None:
            site = site._replace(height_m=height_m)
        if site.name in lines:
            cause = f"the site {site.name!r} is on {row_word} {lines[site.name]} too. Give each its own name."
            raise row.error(cause, "repeated")
        lines[site.name] = row.line
        sites.append(site)
    if sites[-1].name.casefold().rstrip(":") in ("total", "totals", "sum", "average"):
        raise rows[-1].error(f"{sites[-1].name!r} looks like a row of totals. Delete it, or rename the site.")
    try:
        refuse_clashes(matches)
    except InputError as error:
        raise error.at(path) from None
    placed = [(row, site) for row, site, found in zip(rows, sites, matches, strict=True) if not found]
    _check_named_airports(placed)
    if _heights_are_in_feet(placed):
        sites = [
            site._replace(height_m=site.height_m * FOOT_M) if _has_no_unit(row, "height_m") else site
            for row, site in zip(rows, sites, strict=True)
        ]
    names, *place = zip(*sites, strict=True)
    weight = [row.number("weight", 0) for row in rows] if any(row.has("weight") for row in rows) else 1.0
    masks_deg = [row.number("mask_deg", -90, 90) if row.has("mask_deg") else None for row in rows]
    horizons = _horizons(rows, sites)
    try:
        grid = Grid.from_sites(
            *place, locations=names, weight=weight, name=str(path), mask_deg=masks_deg, horizons=horizons
        )
    except InputError as error:
        raise error.at(path) from None
    return replace(grid, airports=tuple(found[0] for found in matches if found))


def site_in(row: Row) -> Site:
    try:
        lat_deg, lon_deg = parse_position(row.text("position")) if "position" in row.headings else row.position_deg()
    except InputError as error:
        raise error.at(row.path, row.line) from None
    name = row.cells.get("name") or coordinate_name(lat_deg, lon_deg)
    return Site(name, lat_deg, lon_deg, height_in(row) or 0.0)


def height_in(row: Row) -> float | None:
    """In metres. A height without a unit is in metres too, except in the FAA's lists."""
    for column, unit_m in (("height_m", 1.0), ("height_ft", FOOT_M)):
        if row.has(column):
            if _has_no_unit(row, column) and key(row.headings.get("name", "")) in _FAA_IDS:
                unit_m = FOOT_M
            return unit_m * row.number(column, MIN_HEIGHT_M / unit_m, MAX_HEIGHT_M / unit_m)
    return None


def _has_no_unit(row: Row, column: str) -> bool:
    is_bare = _BARE_HEIGHT.fullmatch(key(row.headings.get(column, "")))
    return bool(is_bare) and not row.cells.get(column, "")[-1:].isalpha()


def _site_at(found: Airport) -> Site:
    return Site(found.code, found.lat_deg, found.lon_deg, found.height_m)


def _rows(text: str, path: PathLike) -> list[Row]:
    given = columns_in(text, _BY_COORDINATES)
    if given.isdisjoint(("lat_deg", "lon_deg")):
        if columns_in(text, (_POSITION,)):
            return parse_table(text, path, (NAME, _POSITION, *_OPTIONAL))
        if len(columns_in(text, _PROJECTED)) == 2:
            cause = (
                "no column lat_deg, lon_deg. If x and y are degrees, name them so. If they are metres, convert them."
            )
            raise InputError(cause, path, kind="missing-column", subject="lat_deg, lon_deg")
        if columns_in(text, (_CODE,)):
            return _rows_of_codes(text, path)
        words = [
            Row({"name": word}, path, number, headings={"name": "code"})
            for number, line in enumerate(text.split("\n"), 1)
            for word in re.findall(r'[^\s,;|"]+', line.partition("#")[0])
        ]
        codes = [row for row in words if airports_with(row.text("name"))]
        if 2 * len(codes) >= len(words) > 0 and all(len(row.text("name")) < 6 for row in words):
            return words
    return parse_table(text, path, _BY_COORDINATES)


def _rows_of_codes(text: str, path: PathLike) -> list[Row]:
    """A table without coordinates lists airports, unless its names are no codes. Then it lacks its coordinates."""
    rows = parse_table(text, path, (_CODE, *_OPTIONAL))
    if not any(airports_with(row.cells.get("name", "")) or key(row.headings["name"]) in _CODES for row in rows[:100]):
        cause = "no column lat_deg, lon_deg. The header must name them, or the sites must be airports' codes."
        raise InputError(cause, path, kind="missing-column", subject="lat_deg, lon_deg")
    return rows


def _airports_in(row: Row) -> list[Airport]:
    """What a row's code could mean, if the row has to be placed by it. The column's heading settles a clash."""
    heading = key(row.headings.get("name", ""))
    has_place_columns = "lat_deg" in row.headings or "position" in row.headings
    if any(map(row.has, ("lat_deg", "lon_deg", "position"))) or (has_place_columns and heading not in _CODES):
        return []
    try:
        found = airports_with(row.text("name")) or [find_airport(row.text("name"))]
    except InputError as error:
        raise error.at(row.path, row.line) from None
    return [each for each in found if each.scheme == _SCHEME_BY_HEADING.get(heading)] or found


def _named_after_airports(placed: Sequence[tuple[Row, Site]]) -> list[tuple[Row, Site, list[Airport]]]:
    return [(row, site, found) for row, site in placed if site.name.isupper() and (found := airports_with(site.name))]


def _check_named_airports(placed: Sequence[tuple[Row, Site]]) -> None:
    """Refuse sites that have an airport's code but not its place. If they may well be right, they are a doubt."""
    named = _named_after_airports(placed)
    mistaken, doubtful = [], []
    for row, site, found in named:
        if _near(found, site.lat_deg, site.lon_deg):
            continue
        # Many a tracking station or town has letters that are some airport's code, so there must be another sign.
        heading = key(row.headings["name"])
        if _slip(found, site) or heading in _CODES:
            mistaken.append((row, site, found))
        elif 2 * len(named) > len(placed) and not heading.startswith("station"):
            doubtful.append((row, site, found))
    if not (misplaced := mistaken + doubtful):
        return

    row, site, found = misplaced[0]
    away_km = distance_m(site.lat_deg, site.lon_deg, found[0].lat_deg, found[0].lon_deg) / 1000
    real_place = coordinate_name(round(found[0].lat_deg, 2), round(found[0].lon_deg, 2))
    cause = (
        f"{site.name} is placed at {coordinate_name(site.lat_deg, site.lon_deg)}, which is {away_km:,.0f} km from the "
        f"airport with that code: {found[0].place}, at {real_place}.{_slip(found, site)}"
    )
    names = [each.name for _, each, _ in misplaced]
    if names[1:]:
        cause += f" Also far from their airports: {listed(names[1:])}."
    cause += " Mend the coordinates or, if they are right, use a name that is no airport's code."
    if len(mistaken) > _SHARE_OF_STALE_CODES * len(named):
        raise InputError(cause, row.path, row.line, kind="misplaced-airport", subject=", ".join(names))
    warn(cause, row.path, kind="misplaced-airport", subject=", ".join(names), doubt=True)


def _heights_are_in_feet(placed: Sequence[tuple[Row, Site]]) -> bool:
    """Whether most heights without a unit are the elevations in feet of the airports that the sites are named after."""
    matches_feet = []
    for _, site, found in _named_after_airports([each for each in placed if _has_no_unit(each[0], "height_m")]):
        near = _near(found, site.lat_deg, site.lon_deg)
        if near and near.height_m > 50:
            matches_feet.append(abs(site.height_m * FOOT_M / near.height_m - 1) < 0.05)
    if 2 * sum(matches_feet) <= len(matches_feet):
        return False
    row = placed[0][0]
    cause = f"{row.headings['height_m']!r} is read as feet, because it matches the airports' elevations in feet."
    warn(cause, row.path, kind="feet", subject=row.headings["height_m"])
    return True


def _near(found: Sequence[Airport], lat_deg: float, lon_deg: float) -> Airport | None:
    if abs(lat_deg) > 90:
        return None
    for each in found:
        # Nearly all sites are plainly near, and a long list would spend most of its time on the distances.
        is_plainly_near = abs(each.lat_deg - lat_deg) < 0.1 and abs(each.lon_deg - lon_deg) < 0.1
        if is_plainly_near or distance_m(lat_deg, lon_deg, each.lat_deg, each.lon_deg) < _NEAR_AIRPORT_M:
            return each
    return None


def _slip(found: Sequence[Airport], site: Site) -> str:
    """The common mistake, if any, that would explain a misplaced airport."""
    if _near(found, site.lon_deg, site.lat_deg):
        return " The latitude and the longitude seem to be swapped."
    if any(_near(found, north * site.lat_deg, east * site.lon_deg) for north, east in ((1, -1), (-1, 1), (-1, -1))):
        return " A sign seems to be wrong: south and west are negative."
    return ""


def _horizons(rows: Sequence[Row], sites: Sequence[Site]) -> list[Horizon | None]:
    read: dict[str, Horizon] = {}
    horizons: list[Horizon | None] = []
    elsewhere = []
    for row, site in zip(rows, sites, strict=True):
        horizon = None
        if row.has("horizon"):
            horizon = read.get(row.text("horizon")) or horizon_in(row)
            # Sites may share one file, unless it is a catalogue that has a horizon for each of them.
            if horizon.source == _horizon_path(row):
                read[row.text("horizon")] = horizon
            if horizon.site_deg and distance_m(site.lat_deg, site.lon_deg, *horizon.site_deg) > SAME_SITE_M:
                elsewhere.append((row, site.name))
        horizons.append(horizon)
    if elsewhere:
        (row, _), names = elsewhere[0], [name for _, name in elsewhere]
        cause = f"the horizon of {listed(names)} was made for a place more than {SAME_SITE_M / 1000:g} km away."
        raise InputError(
            f"{cause} {ELSEWHERE_ADVICE}", row.path, row.line, kind="horizon-elsewhere", subject=", ".join(names)
        )
    return horizons


def horizon_in(row: Row) -> Horizon:
    """The file in a row's column `horizon`. Its path is relative to the table."""
    if not os.path.isfile(path := _horizon_path(row)):
        advice = "A horizon is a file, and its path is relative to the table. For one angle, use the column mask_deg."
        raise row.error(f"there is no horizon file {path!r}. {advice}", "unreadable")
    return read_horizon(path, station=row.cells.get("name"))


def _horizon_path(row: Row) -> str:
    """A table that was written on Windows works elsewhere too."""
    path = os.path.join(os.path.dirname(row.path), os.path.expanduser(row.text("horizon")))
    return path if os.path.exists(path) else path.replace("\\", os.sep)
