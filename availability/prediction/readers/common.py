"""What the readers of routes share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

import numpy as np

from ....geometry.geodesy import NMI_RAD, angle_rad
from ....grids import Airport
from ....grids.airports import airports_with
from ....grids.grid import coordinate_name
from ....inputs import InputError, warn
from ....inputs.arrays import Floats
from ....inputs.errors import PathLike
from ....inputs.words import listed
from ..route import Waypoint, distance_nmi

AT_THE_AIRPORT_NMI = 10.0
# The runways of the largest airports end this far from their reference points.
_AT_AN_END_NMI = 3.0


@contextmanager
def read_as(format_name: str, path: PathLike | None) -> Iterator[None]:
    """Add the file and its format to an error, so that a file taken for the wrong kind is seen at once."""
    try:
        yield
    except InputError as error:
        if path is None or (error.path is not None and str(error.path) != str(path)):
            raise
        stop = "" if error.cause.endswith((".", "?")) else "."
        cause = f"{error.cause}{stop} The file was read as {format_name}."
        raise InputError(cause, path, error.line, kind=error.kind, subject=error.subject) from None


@contextmanager
def on_line(path: PathLike | None, line: int | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.at(path, line) from None


def position_name(lat_deg: float, lon_deg: float) -> str:
    return coordinate_name(round(lat_deg, 3), round(lon_deg, 3))


def airport_point(airport: Airport) -> Waypoint:
    place = airport.lat_deg, airport.lon_deg, airport.height_m
    return Waypoint(airport.code, *place, is_airport=True, airport=airport, resolved_as=described(airport))


def recognised(point: Waypoint, at_an_end: bool, path: PathLike | None = None, line: int | None = None) -> Waypoint:
    """A point that came with its position, marked as an airport if it has an airport's code and lies there.

    Within a route, three letters more likely name the navaid on the field than a landing, unless the file says so.
    """
    code = next(iter(point.name.split()), "")
    found = airports_with(code) if len(code) == 4 or at_an_end or point.is_airport else []
    for airport in found:
        if distance_nmi(point, airport_point(airport)) < AT_THE_AIRPORT_NMI:
            return replace(point, is_airport=True, airport=airport, resolved_as=described(airport))
    if found and len(code) == 4 and code.isalpha() and (point.is_airport or (at_an_end and code == point.name)):
        real = airport_point(found[0])
        cause = (
            f"{code} is placed {distance_nmi(point, real):,.0f} nmi from {found[0].place}, which has that code and "
            f"lies at {position_name(real.lat_deg, real.lon_deg)}. The position in the file is used."
        )
        warn(cause, path, line, kind="misplaced-airport", subject=code, doubt=True)
    return replace(point, resolved_as="an airport, by the file") if point.is_airport else point


def at_known_airport(point: Waypoint) -> Waypoint:
    """An end of a route, marked as an airport if it lies at one, whatever it is called."""
    if point.is_airport or not (airport := airport_near(point, _AT_AN_END_NMI)):
        return point
    return replace(point, is_airport=True, airport=airport, resolved_as=f"at {airport.place} ({airport.icao})")


def airport_near(point: Waypoint, within_nmi: float) -> Airport | None:
    """The nearest airport in the list, if it is that near."""
    codes, directions = airport_directions()
    nearest = int((directions @ point.direction).argmax())
    if angle_rad(directions[nearest], point.direction) > within_nmi * NMI_RAD:
        return None
    return next(iter(airports_with(codes[nearest])), None)


@cache
def airport_directions() -> tuple[list[str], Floats]:
    """The code of every airport in the list, and its unit vector from the Earth's centre."""
    import airportsdata

    airports = airportsdata.load()
    lat, lon = np.radians([(each["lat"], each["lon"]) for each in airports.values()]).T
    return list(airports), np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def warn_not_flown(what: str, names: Sequence[str], why: str, path: PathLike | None, line: int | None) -> None:
    """For a part of a plan that is no doubt: it is not on the route, or lies within the approach's own margin."""
    if names:
        warn(f"not used: {what} {listed(names)}. {why}", path, line, kind="not-flown", subject=", ".join(names))


def described(airport: Airport) -> str:
    return airport.place + ("" if airport.code == airport.icao else f" ({airport.icao}, by {airport.scheme})")
