"""A route as a table, with a row for each waypoint."""

import os
import re
from dataclasses import replace
from typing import Any

from ...inputs import Column, InputError, Row, parse_table, warn
from ...inputs.table import columns_in, has_header
from .. import sites
from ..horizon_files import read_horizon
from .fixes import Fixes
from .names import Entry, placed, recognised
from .route import MAX_WAYPOINTS, Route, Waypoint, on_line, speed_parts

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
            entries.append(Entry(_point(row, row is rows[0] or row is rows[-1]), row.line, _details(row, path)))
    for column in ("phase", "speed_kt"):
        if len(rows) > 2 and not rows[0].has(column) and all(row.has(column) for row in rows[1:]):
            cause = f"only the first row has no {column}. A row gives the leg that starts there, not that ends."
            warn(cause, path, rows[0].line, kind="shifted-column", subject=column, doubt=True)
    return Route(placed(entries, fixes, path), path, tuple(row.line for row in rows))


def _point(row: Row, at_an_end: bool) -> str | Waypoint:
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
