"""A route: waypoints joined by great circles, each leg with its phase and ground speed."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...grids import sites
from ...grids.grid import MAX_HEIGHT_M, MIN_HEIGHT_M, coordinate_name
from ...inputs import Column, InputError, Row, parse_number, read_table, warn
from ...inputs.errors import PathLike, quoted
from .sphere import NMI_RAD, angle_rad, unit_vector

Speed = float | str | Sequence[float]

MAX_WAYPOINTS = 500
MIN_SPEED_KT, MAX_SPEED_KT = 1.0, 5000.0
_SHORTEST_LEG_NMI = 0.01
_AT_THE_AIRPORT_NMI = 10.0
_COLUMNS = (
    replace(sites.NAME, spellings=(*sites.NAME.spellings, "wpt", "point", "code")),
    replace(sites.LATITUDE, required=False),
    replace(sites.LONGITUDE, required=False),
    *sites.HEIGHT_COLUMNS,
    Column("phase", ("phase_of_flight", "flight_phase", "leg_phase"), False),
    Column(
        "speed_kt", tuple(a + b for a in ("speed", "ground_speed", "gs") for b in ("", "kt", "kts", "knots")), False
    ),
)
_FLIGHT_PLAN_POINT = re.compile(r"(\d\d)([0-5]\d)?([NS])(\d{3})([0-5]\d)?([EW])", re.ASCII)
_DECIMAL_POINT = re.compile(r"([+-]?[\d.]+)([NS]?)/([+-]?[\d.]+)([EW]?)", re.ASCII)


@dataclass(frozen=True)
class Waypoint:
    """A point of a route. `phase` and `speed_kt` are those of the leg that starts here.

    The last waypoint's phase is the one that the arrival is checked in.
    """

    name: str
    lat_deg: float
    lon_deg: float
    height_m: float = 0.0
    phase: str | None = None
    speed_kt: Speed | None = None
    is_airport: bool = False
    """At either end of a route, an airport has a terminal area."""

    def __post_init__(self) -> None:
        for what, value, low, high in (
            ("latitude", self.lat_deg, -90, 90),
            ("longitude", self.lon_deg, -180, 360),
            ("height", self.height_m, MIN_HEIGHT_M, MAX_HEIGHT_M),
        ):
            if not low <= value <= high:
                raise InputError(f"the {what} of {quoted(self.name)} must be between {low:g} and {high:g}, not {value}")
        if self.speed_kt is not None:
            speed_range_kt(self.speed_kt)

    @property
    def direction(self) -> np.ndarray:
        return unit_vector(self.lat_deg, self.lon_deg)


@dataclass(frozen=True)
class Route:
    """Waypoints in the order flown. `load_route` makes one from text or a file."""

    waypoints: Sequence[Waypoint]
    path: PathLike | None = None
    lines: tuple[int, ...] = ()
    """Where each waypoint stands in the file, for messages."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "waypoints", tuple(self.waypoints))
        if not 2 <= len(self.waypoints) <= MAX_WAYPOINTS:
            raise InputError(f"a route has from 2 to {MAX_WAYPOINTS} waypoints, not {len(self.waypoints)}", self.path)
        for index, (here, there) in enumerate(pairwise(self.waypoints), 1):
            apart_rad, both = (
                angle_rad(here.direction, there.direction),
                f"{quoted(here.name)} and {quoted(there.name)}",
            )
            if apart_rad < _SHORTEST_LEG_NMI * NMI_RAD:
                raise self.error(f"{both} are the same place. Leave one out, or put a waypoint between.", index)
            if apart_rad > math.pi - NMI_RAD:
                raise self.error(f"{both} are antipodes, which no one great circle joins. Add a waypoint.", index)

    @property
    def name(self) -> str:
        return f"{self.waypoints[0].name} to {self.waypoints[-1].name}"

    def error(self, cause: str, index: int) -> InputError:
        """An error about one of the waypoints."""
        return InputError(cause, self.path, self.lines[index] if self.lines else None)


def load_route(source: Route | PathLike | Sequence[str | Waypoint]) -> Route:
    """From a CSV file, or from text such as `KJFK 50N050W:oceanic 52.5/-20 EGLL`, whole or as a list of its points."""
    if isinstance(source, Route):
        return source
    if isinstance(source, os.PathLike) or (isinstance(source, str) and _names_a_file(source)):
        return _read(source)
    points: list[str | Waypoint] = []
    for each in [source] if isinstance(source, str) else source:
        words = re.findall(r"[^\s,;]+", each) if isinstance(each, str) else None
        points += [each] if words is None else [word for word in words if word.upper() != "DCT"]
    return Route(
        [
            each if isinstance(each, Waypoint) else _typed(each, index in (0, len(points) - 1))
            for index, each in enumerate(points)
        ]
    )


def speed_range_kt(speed: Speed) -> tuple[float, float]:
    """The lowest and highest of `450`, `"420-480"` or `(420, 480)`."""
    parts = _speed_parts(speed) if isinstance(speed, str) else np.ravel(speed).tolist()
    if len(parts) not in (1, 2):
        raise InputError(f"a ground speed is in knots, as 450 or 420-480, not {quoted(speed)}")
    speeds_kt = [parse_number(str(each), "a ground speed in knots") for each in parts]
    if min(speeds_kt) < MIN_SPEED_KT or max(speeds_kt) > MAX_SPEED_KT:
        raise InputError(f"a ground speed must be from {MIN_SPEED_KT:g} to {MAX_SPEED_KT:g} kt, not {quoted(speed)}")
    return min(speeds_kt), max(speeds_kt)


def _speed_parts(text: str) -> list[str]:
    return re.split(r"(?<![^\d ])(?<!^)(?:[-–]|\.\.|to)", re.sub("knots|kts?|kn", "", text.lower()).strip())


def _names_a_file(text: str) -> bool:
    return os.path.isfile(text) or bool(re.search(r"\.[A-Za-z]{2,}$", text))


def _typed(word: str, at_an_end: bool) -> Waypoint:
    point, _, phase = word.partition(":")
    if match := _FLIGHT_PLAN_POINT.fullmatch(point.upper()):
        lat_deg, lon_deg = (int(match[at]) + int(match[at + 1] or 0) / 60 for at in (1, 4))
        south, west = match[3] == "S", match[6] == "W"
    elif match := _DECIMAL_POINT.fullmatch(point.upper()):
        lat_deg, lon_deg = (parse_number(match[at], f"each half of {quoted(point)}") for at in (1, 3))
        south, west = match[2] == "S", match[4] == "W"
        if (match[2] and lat_deg < 0) or (match[4] and lon_deg < 0):
            raise InputError(f"{quoted(point)} has both a minus sign and a hemisphere. Give one.")
    else:
        return replace(_airport(point, at_an_end), phase=phase or None)
    lat_deg, lon_deg = -lat_deg if south else lat_deg, -lon_deg if west else lon_deg
    return Waypoint(coordinate_name(round(lat_deg, 3), round(lon_deg, 3)), lat_deg, lon_deg, phase=phase or None)


def _airport(code: str, at_an_end: bool) -> Waypoint:
    advice = "Navaids, fixes and airways are not known: give coordinates, as in 39.9/-104.7 or 3954N10442W."
    # Most three-letter navaids share their letters with an unrelated airport's IATA code.
    if len(code) != 4 and not (at_an_end and len(code) == 3):
        raise InputError(f"the waypoint {quoted(code)} is not an airport's ICAO code. {advice}")
    return Waypoint(*sites.airport(code), is_airport=True)


def _read(path: PathLike) -> Route:
    rows = read_table(path, _COLUMNS, 20 * MAX_WAYPOINTS)
    if not any(column in rows[0].cells for column in ("name", "lat_deg")):
        raise InputError("the header must name the column name (airports), or lat_deg and lon_deg", path)
    waypoints = []
    for row in rows:
        try:
            waypoints.append(_waypoint(row, row is rows[0] or row is rows[-1]))
        except InputError as error:
            raise error.at(path, row.line) from None
    for column in ("phase", "speed_kt"):
        if len(rows) > 2 and not rows[0].has(column) and all(row.has(column) for row in rows[1:]):
            warn(f"{path}: only the first row has no {column}. A row gives the leg that starts there, not that ends.")
    return Route(waypoints, path, tuple(row.line for row in rows))


def _waypoint(row: Row, at_an_end: bool) -> Waypoint:
    if row.has("lat_deg") or row.has("lon_deg"):
        point = Waypoint(*sites.site_in(row))
        point = replace(point, is_airport=at_an_end and _is_at_its_airport(point))
    else:
        point = _airport(row.text("name"), at_an_end)
    height_m, speed_kt = sites.height_in(row), None
    if row.has("speed_kt"):
        speed_kt = tuple(row.parse_number(each.strip(), "speed_kt") for each in _speed_parts(row.text("speed_kt")))
    return replace(
        point,
        height_m=point.height_m if height_m is None else height_m,
        phase=row.text("phase") if row.has("phase") else None,
        speed_kt=speed_kt,
    )


def _is_at_its_airport(point: Waypoint) -> bool:
    try:
        airport = _airport(point.name, True)
    except InputError:
        return False
    return angle_rad(point.direction, airport.direction) < _AT_THE_AIRPORT_NMI * NMI_RAD
