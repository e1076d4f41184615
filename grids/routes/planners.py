"""Routes in files: those that planners and navigators save (Garmin .fpl, GPX and X-Plane .fms), and tables."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

from ...inputs import Column, InputError, Row, parse_number, parse_table, warn
from ...inputs.errors import quoted
from ...inputs.table import columns_in, has_header
from ...inputs.units import FOOT_M
from ...inputs.xml import parse_xml
from .. import sites
from ..horizon_files import read_horizon
from .names import Entry, Fixes, placed, recognised
from .route import (
    MAX_WAYPOINTS,
    SAME_PLACE_NMI,
    Route,
    Waypoint,
    check_count,
    distance_nmi,
    on_line,
    position_name,
    speed_parts,
    warn_not_flown,
)

Listed = tuple[Waypoint, int | None]
"""A point and its line. XML is read without lines, so its faults are told by the point's name."""

FMS_HEADER = re.compile(r"\s*[IA][ \t]*\n\s*(\d+)[ \t]+version", re.IGNORECASE)
_FMS_KINDS = {"1": "airport", "2": "NDB", "3": "VOR", "11": "fix", "13": "coordinates", "28": "coordinates"}
_FMS_ENDS = ("ADEP", "DEP", "ADES", "DES")
_NOT_FLOWN = "The route is flown direct between the points that the file lists."


def read_garmin(text: str, path: str) -> Route:
    """The table of waypoints gives the positions, in any order. The route names them in the order flown."""
    root = parse_xml(text, path)
    table: dict[tuple[str, ...], list[Element]] = {}
    for element in root.iter("waypoint"):
        table.setdefault(_garmin_key(element, ""), []).append(element)
    points: list[Listed] = []
    used = set()
    for element in _only(list(root.iter("route")), "route", path).iter("route-point"):
        key = _garmin_key(element, "waypoint-")
        # Some writers leave the type or the country out of one of the two lists.
        alike = [each for each in table if each[0] == key[0] and all(map(_agree, each, key))]
        keys = [key] if key in table else alike
        places = [_garmin_point(entry) for each in keys for entry in table[each]]
        if not places or any(distance_nmi(places[0], each) > SAME_PLACE_NMI for each in places):
            fault = "gives more than one place" if places else "lacks"
            cause = f"the route names {quoted(key[0])}, which the waypoint-table {fault}"
            raise InputError(cause, path, kind="unknown-waypoint", subject=key[0])
        points.append((places[0], None))
        used.update(keys)
    spare = [each[0] for each in table if each not in used]
    warn_not_flown("the waypoint", spare, "The route does not pass there.", path, None)
    return _route(points, path)


def _agree(one: str, other: str) -> bool:
    return one == other or not one or not other


def _garmin_key(element: Element, prefix: str) -> tuple[str, ...]:
    return tuple(_child(element, prefix + tag).upper() for tag in ("identifier", "type", "country-code"))


def _garmin_point(element: Element) -> Waypoint:
    name, lat, lon, height = (_child(element, tag) for tag in ("identifier", "lat", "lon", "elevation"))
    return replace(_point(name, lat, lon, height), is_airport=_child(element, "type").upper() == "AIRPORT")


def read_gpx(text: str, path: str) -> Route:
    """Only `rte` is a planned route. `wpt` holds loose points, and `trk` a record of where someone went."""
    root = parse_xml(text, path)
    if not (routes := root.findall("rte")):
        cause = "there is no route (rte). Loose waypoints (wpt) have no order, and a track (trk) is not a plan"
        raise InputError(f"{cause}. Save the plan as a route.", path, kind="bad-route")
    points: list[Listed] = []
    for element in _only(routes, "rte", path).findall("rtept"):
        point = _point(_child(element, "name"), element.get("lat", ""), element.get("lon", ""), _child(element, "ele"))
        labelled = any(_child(element, tag).casefold() == "airport" for tag in ("type", "sym"))
        points.append((replace(point, is_airport=labelled), None))
    flown = {point.name for point, _ in points}
    loose = [each for each in root.findall("wpt") if _child(each, "name") not in flown]
    for what, spare in (("the waypoint", loose), ("the track", root.findall("trk"))):
        names = [_child(each, "name") or "without a name" for each in spare]
        warn_not_flown(what, names, "Only the route (rte) is flown.", path, None)
    return _route(points, path)


def read_fms(text: str, path: str) -> Route:
    """Version 1100 has keywords and then rows with a `via`. Version 3 has two numbers and then rows without one."""
    lines = [(line, words) for line, row in enumerate(text.split("\n"), 1) if (words := row.split())]
    version = lines[1][1][0]
    if version not in ("3", "1100"):
        raise InputError(
            f"version {version} is not known. Versions 3 and 1100 are.", path, lines[1][0], kind="bad-route"
        )
    first_row = next(
        (n for n, (_, words) in enumerate(lines) if n > 1 and words[0].isdigit() and words[1:]), len(lines)
    )
    header, points = lines[2:first_row], []
    for line, words in lines[first_row:]:
        # Old writers pad the plan with rows of zeros.
        if not all(re.fullmatch(r"[0.]+|-+", each) for each in words):
            with on_line(path, line):
                points.append((_fms_point(words, has_via=version != "3"), line))
    if version == "3":
        _check_version_3(header, len(points), path)
    else:
        _check_version_1100(header, [point for point, _ in points], path)
    return _route(points, path)


def _fms_point(words: list[str], has_via: bool) -> Waypoint:
    is_whole = len(words) == 6 if has_via else len(words) >= 5
    if not is_whole or words[0] not in _FMS_KINDS:
        via = "a via, " if has_via else ""
        columns = f"a type ({', '.join(_FMS_KINDS)}), a name, {via}feet, latitude and longitude"
        raise InputError(f"a row has {columns}, not {quoted(' '.join(words))}", kind="bad-route")
    feet, lat, lon = words[3:6] if has_via else words[2:5]
    point = _point(words[1], lat, lon, feet, FOOT_M)
    return replace(point, is_airport=words[0] == "1", resolved_as=f"{_FMS_KINDS[words[0]]} in the file")


def _check_version_3(header: Sequence[tuple[int, list[str]]], rows: int, path: str) -> None:
    """The fourth line is the index of the last row, or with some writers the number of rows."""
    if len(header) != 2 or not header[1][1][0].isdecimal():
        raise InputError(
            "two lines with one number each must follow the version",
            path,
            header[0][0] if header else 2,
            kind="bad-route",
        )
    if rows < (last := int(header[1][1][0][:9])):
        raise InputError(
            f"the header counts {last + 1} points, but {rows} follow. The file is cut.",
            path,
            header[1][0],
            kind="bad-route",
        )
    if rows == last:
        cause = f"the header counts {last + 1} points, but {rows} follow. Check that the last one is not missing."
        warn(cause, path, header[1][0], kind="cut-file", doubt=True)


def _check_version_1100(header: Sequence[tuple[int, list[str]]], points: Sequence[Waypoint], path: str) -> None:
    given = {words[0].upper(): (" ".join(words[1:]), line) for line, words in header}
    count, line = given.get("NUMENR", ("", header[-1][0] if header else 2))
    if not count.isdecimal() or len(count) > 9:
        raise InputError(
            "the line NUMENR, with the number of points, must come before the points", path, line, kind="bad-route"
        )
    if int(count) != len(points):
        raise InputError(f"NUMENR counts {count} points, but {len(points)} follow", path, line, kind="bad-route")
    for key, index, which in (("ADEP", 0, "first"), ("ADES", -1, "last")):
        if key in given and points and given[key][0].upper() != points[index].name.upper():
            cause = f"{key} is {quoted(given[key][0])}, but the {which} point is {quoted(points[index].name)}"
            raise InputError(f"{cause}. Add the airport's row.", path, given[key][1], kind="bad-route")
    if named := {key: value for key, value in given.items() if key not in ("CYCLE", "NUMENR", *_FMS_ENDS)}:
        names = [f"{key} {name}" for key, (name, _) in named.items()]
        warn_not_flown("the runways and procedures", names, _NOT_FLOWN, path, next(iter(named.values()))[1])


def _child(element: Element, tag: str) -> str:
    return element.findtext(tag) or ""


def _only(elements: Sequence[Element], tag: str, path: str) -> Element:
    if len(elements) != 1:
        cause = f"there must be one <{tag}>, but there are {len(elements)}. Save the route to be flown on its own."
        raise InputError(cause, path, kind="bad-route")
    return elements[0]


def _point(name: str, lat: str, lon: str, height: str, height_unit_m: float = 1.0) -> Waypoint:
    of = f" of {quoted(name or f'{lat} {lon}')}"
    # Programs in some countries write a decimal comma, even here.
    lat_deg, lon_deg, size = (
        parse_number(text.replace(",", "."), f"the {what}{of}")
        for text, what in ((lat, "latitude"), (lon, "longitude"), (height or "0", "height"))
    )
    name = " ".join(name.split()) or position_name(lat_deg, lon_deg)
    return Waypoint(name, lat_deg, lon_deg, size * height_unit_m, resolved_as="coordinates in the file")


def _route(listed: Sequence[Listed], path: str) -> Route:
    check_count(len(listed), path)
    kept: list[Listed] = []
    notes = []
    for index, (given, line) in enumerate(listed):
        point = recognised(given, index in (0, len(listed) - 1), path, line)
        if kept and distance_nmi(kept[-1][0], point) < SAME_PLACE_NMI:
            notes.append(f"{kept[-1][0].name} and {point.name} are the same place, so they count as one point.")
            kept[-1] = (point, line) if point.is_airport else kept[-1]
        else:
            kept.append((point, line))
    return Route([point for point, _ in kept], path, tuple(line for _, line in kept if line), notes=tuple(notes))


# A route as a table, with a row for each waypoint.


_NAME = replace(sites.NAME, spellings=(*sites.NAME.spellings, "wpt", "point", "code"))
_SPEEDS = tuple(stem + unit for stem in ("speed", "ground_speed", "gs") for unit in ("", "kt", "kts", "knots"))
_COLUMNS = (
    _NAME,
    replace(sites.LATITUDE, required=False),
    replace(sites.LONGITUDE, required=False),
    *sites.HEIGHT_COLUMNS,
    Column("phase", ("phase_of_flight", "flight_phase", "leg_phase"), False),
    Column("speed_kt", _SPEEDS, False),
    Column("mask_deg", ("mask", "elevation_mask", "mask_angle"), False),
    Column("horizon", ("horizon_file",), False),
)


def is_table(text: str) -> bool:
    """Whether there is a header. A filed route may have a fix called POINT, so one such word in a row is not enough."""
    name, *others = (replace(each, required=True) for each in _COLUMNS)
    if has_header(text, others[:2]) or any(has_header(text, (name, each)) for each in others):
        return True
    lines = [line for line in text[:20_000].split("\n") if line.strip() and not line.startswith("#")][:30]
    rows = [re.split(r"[,;\t|]", line) for line in lines]
    if any(len(cells[0].split()) < 3 and has_header(cells[0].replace(" ", "_"), (name,)) for cells in rows):
        return True
    # No word of a filed route is a bare number, so this is a table whose header we do not know.
    return any(re.fullmatch(r"\s*-?[\d.]+\s*", cell) for cells in rows if len(cells) > 1 for cell in cells)


def read_route_table(text: str, fixes: Fixes, path: str) -> Route:
    if not columns_in(text, _COLUMNS) & {"name", "lat_deg"}:
        raise InputError(
            "the header must name the column name (airports), or lat_deg and lon_deg", path, 1, kind="bad-route"
        )
    rows = parse_table(text, path, _COLUMNS, 20 * MAX_WAYPOINTS)
    entries = []
    for row in rows:
        with on_line(path, row.line):
            entries.append(Entry(_point_of_row(row, row is rows[0] or row is rows[-1]), row.line, _details(row, path)))
    for column in ("phase", "speed_kt"):
        if len(rows) > 2 and not rows[0].has(column) and all(row.has(column) for row in rows[1:]):
            cause = f"only the first row has no {column}. A row gives the leg that starts there, not that ends."
            warn(cause, path, rows[0].line, kind="shifted-column", subject=column, doubt=True)
    return Route(placed(entries, fixes, path), path, tuple(row.line for row in rows))


def _point_of_row(row: Row, at_an_end: bool) -> str | Waypoint:
    if not (row.has("lat_deg") or row.has("lon_deg")):
        return row.text("name")
    name, lat_deg, lon_deg, height_m, *_ = sites.site_in(row)
    point = Waypoint(name, lat_deg, lon_deg, height_m, resolved_as="coordinates in the file")
    return recognised(point, at_an_end, row.path, row.line)


def _details(row: Row, path: str) -> dict[str, Any]:
    details: dict[str, Any] = {}
    if (height_m := sites.height_in(row)) is not None:
        details["height_m"] = height_m
    if row.has("phase"):
        details["phase"] = row.text("phase")
    if row.has("speed_kt"):
        parts = speed_parts(row.text("speed_kt"))
        details["speed_kt"] = tuple(row.parse_number(each.strip(), "speed_kt") for each in parts)
    if row.has("mask_deg"):
        details["mask_deg"] = row.number("mask_deg", -90, 90)
    if row.has("horizon"):
        details["horizon"] = read_horizon(os.path.join(os.path.dirname(path), row.text("horizon")))
    return details
