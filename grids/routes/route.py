"""A route: waypoints joined by great circles, each leg with its phase and speed, and how faults in one are told."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from ...geometry.geodesy import NMI_RAD, angle_rad, heading, unit_vector
from ...inputs import InputError, InputWarning, parse_number, warn
from ...inputs.errors import PathLike, quoted
from ...inputs.words import listed
from ..airports import Airport
from ..grid import MAX_HEIGHT_M, MIN_HEIGHT_M, coordinate_name
from ..horizon import Horizon

Speed = float | str | Sequence[float]

MAX_WAYPOINTS = 500
MIN_SPEED_KT, MAX_SPEED_KT = 1.0, 5000.0
SAME_PLACE_NMI = 0.01
# Filed routes have a point every few hundred miles, even over an ocean. A wrong hemisphere or a name that belongs to
# another continent gives a leg of thousands.
LONG_LEG_NMI = 2500.0
# A route of just two airports is a sketch of a whole flight, and the longest scheduled flights are a little shorter.
LONG_FLIGHT_NMI = 8500.0
# Procedures turn back within a terminal area, and a diversion may go back some hundreds of miles.
_SHARP_TURN_DEG, _TURN_BACK_NMI, _TURN_BACK_AT_AIRPORT_NMI = 120.0, 30.0, 1000.0
_AIRSPEED = re.compile(r"\s*(?:[NKM]|mach) ?[\d.]+(?:[FA]\d+)?\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Waypoint:
    """A point of a route, with the phase and the speed of the leg that starts there.

    Attributes:
        name: What the answer calls the point.
        lat_deg: Latitude in degrees north.
        lon_deg: Longitude in degrees east.
        height_m: Height in metres. It barely moves a satellite's direction, so a rough value will do.
        phase: The phase of the leg that starts here. At the last point it is the phase of the arrival.
        speed_kt: The ground speed of that leg in knots: one number, or the lowest and the highest.
        is_airport: An airport has a terminal area, and an approach is checked there unless the route starts there.
        airspeed_kt: The filed true airspeed of that leg. If no ground speed is given, it is flown in a range of winds.
        mask_deg: An airport's own mask angle, for its departure or approach.
        horizon: An airport's own horizon, likewise.
        airport: The entry in the list of airports that the name resolved to, if any.
        resolved_as: A phrase that says where the position came from.
        level_m: The filed cruising level of that leg in metres, which sets how strong those winds are.

    Examples:
        >>> Waypoint("ENTRY", 50, -50, phase="oceanic", speed_kt=(470, 530)).phase
        'oceanic'
    """

    name: str
    lat_deg: float
    lon_deg: float
    height_m: float = 0.0
    phase: str | None = None
    speed_kt: Speed | None = None
    is_airport: bool = False
    airspeed_kt: float | None = None
    mask_deg: float | None = None
    horizon: Horizon | None = None
    airport: Airport | None = field(default=None, compare=False)
    resolved_as: str = field(default="coordinates", compare=False)
    level_m: float | None = None

    def __post_init__(self) -> None:
        for what, value, low, high in (
            ("latitude", self.lat_deg, -90, 90),
            ("longitude", self.lon_deg, -180, 360),
            ("height", self.height_m, MIN_HEIGHT_M, MAX_HEIGHT_M),
        ):
            if not low <= value <= high:
                cause = f"the {what} of {quoted(self.name)} must be between {low:g} and {high:g}, not {value}"
                raise InputError(cause, kind="bad-coordinates", subject=self.name)
        for speed in (self.speed_kt, self.airspeed_kt):
            if speed is not None:
                speed_range_kt(speed)

    @property
    def direction(self) -> np.ndarray:
        """The unit vector from the Earth's centre."""
        return unit_vector(self.lat_deg, self.lon_deg)


@dataclass(frozen=True)
class Route:
    """Waypoints in the order flown. `load_route` makes one from text or a file.

    Attributes:
        waypoints: From 2 to 500 points, joined by great circles.
        path: The file that the route was read from, if any.
        lines: The line of that file on which each waypoint stands, for messages.
        format: What the file was read as, such as "a Garmin flight plan".
        alternates: The alternate airports that the plan itself names.
        departure: The time off blocks that the plan itself gives, if any.
        warnings: What reading the route gave rise to. A prediction repeats those that are doubts beside its verdict.
        notes: Sentences on how the route was read, which the answer prints.
        time_en_route: The time from take-off to the destination that the plan itself gives, if any.

    Examples:
        >>> route = Route([Waypoint("A", 0, 0), Waypoint("B", 0, 10)])
        >>> route.name, round(route.distance_nmi)
        ('A to B', 600)
    """

    waypoints: Sequence[Waypoint]
    path: PathLike | None = None
    lines: tuple[int, ...] = ()
    format: str = ""
    alternates: tuple[Waypoint, ...] = ()
    departure: datetime | None = None
    warnings: tuple[InputWarning, ...] = field(default=(), compare=False)
    notes: tuple[str, ...] = ()
    time_en_route: timedelta | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "waypoints", tuple(self.waypoints))
        check_count(len(self.waypoints), self.path)
        for index, (here, there) in enumerate(pairwise(self.waypoints), 1):
            apart_nmi, both = distance_nmi(here, there), f"{quoted(here.name)} and {quoted(there.name)}"
            if apart_nmi < SAME_PLACE_NMI:
                raise self.error(f"{both} are the same place. Leave one out, or put a waypoint between.", index)
            if apart_nmi > math.pi / NMI_RAD - 1:
                raise self.error(f"{both} are antipodes, which no one great circle joins. Add a waypoint.", index)

    @property
    def name(self) -> str:
        """The first and the last point, as in `KJFK to EGLL`."""
        return f"{self.waypoints[0].name} to {self.waypoints[-1].name}"

    @property
    def distance_nmi(self) -> float:
        """The length of the whole route, in nautical miles."""
        return sum(distance_nmi(*leg) for leg in pairwise(self.waypoints))

    def error(self, cause: str, index: int) -> InputError:
        """An error about one of the waypoints."""
        return InputError(cause, self.path, self.lines[index] if self.lines else None, kind="bad-route")


def check_count(waypoints: int, path: PathLike | None = None) -> None:
    if not 2 <= waypoints <= MAX_WAYPOINTS:
        raise InputError(f"a route has from 2 to {MAX_WAYPOINTS} waypoints, not {waypoints}", path, kind="route-size")


def distance_nmi(here: Waypoint, there: Waypoint) -> float:
    return angle_rad(here.direction, there.direction) / NMI_RAD


def turn_deg(before: Waypoint, at: Waypoint, after: Waypoint) -> float:
    """The change of course at a point: 0 straight on, and 180 straight back."""
    back, ahead = heading(at.direction, before.direction), heading(at.direction, after.direction)
    return 180 - math.degrees(angle_rad(back, ahead))


def shape_doubts(route: Route) -> list[InputWarning]:
    """Legs that are absurdly long or double back, which is how a mistyped or misplaced point shows."""
    points, doubts = route.waypoints, []
    lengths_nmi = [distance_nmi(*leg) for leg in pairwise(points)]
    sketch = all(each.is_airport and not (each.airport and each.airport.code != each.airport.icao) for each in points)
    long = [n for n, each in enumerate(lengths_nmi) if each > (LONG_FLIGHT_NMI if sketch else LONG_LEG_NMI)]
    if len(points) == 2 and lengths_nmi[0] < 2 * LONG_LEG_NMI:
        long = []
    sharp = [
        n
        for n in range(1, len(points) - 1)
        if min(lengths_nmi[n - 1 : n + 1]) > (_TURN_BACK_AT_AIRPORT_NMI if points[n].is_airport else _TURN_BACK_NMI)
        and turn_deg(*points[n - 1 : n + 2]) > _SHARP_TURN_DEG
    ]
    advice = "Check that each point lies where you meant it."
    if long:
        legs = ", ".join(f"{points[n].name} to {points[n + 1].name} is {lengths_nmi[n]:,.0f} nmi" for n in long[:5])
        cause, subject = f"a leg is unusually long: {legs}. {advice}", points[long[0] + 1].name
        line = route.lines[long[0] + 1] if route.lines else None
        doubts.append(InputWarning(cause, route.path, line, kind="long-leg", subject=subject, doubt=True))
    if sharp:
        names, line = ", ".join(points[n].name for n in sharp[:5]), route.lines[sharp[0]] if route.lines else None
        cause = f"the route doubles back at {names}. {advice}"
        doubts.append(InputWarning(cause, route.path, line, kind="doubles-back", subject=names, doubt=True))
    return doubts


def speed_range_kt(speed: Speed) -> tuple[float, float]:
    """The lowest and highest of `450`, `"420-480"` or `(420, 480)`."""
    parts = speed_parts(speed) if isinstance(speed, str) else np.ravel(speed).tolist()
    if len(parts) not in (1, 2):
        raise InputError(f"a ground speed is in knots, as 450 or 420-480, not {quoted(speed)}", kind="bad-speed")
    if isinstance(speed, str) and _AIRSPEED.fullmatch(speed):
        cause = f"{quoted(speed)} is an airspeed. Give the ground speed in knots, as 450 or 420-480."
        raise InputError(cause, kind="bad-speed")
    speeds_kt = [parse_number(str(each), "a ground speed in knots") for each in parts]
    if min(speeds_kt) < MIN_SPEED_KT or max(speeds_kt) > MAX_SPEED_KT:
        cause = f"a ground speed must be from {MIN_SPEED_KT:g} to {MAX_SPEED_KT:g} kt, not {quoted(speed)}"
        raise InputError(cause, kind="bad-speed")
    return min(speeds_kt), max(speeds_kt)


def speed_parts(text: str) -> list[str]:
    return re.split(r"(?<![^\d ])(?<!^)(?:[-–]|\.\.|to)", re.sub("knots|kts?|kn", "", text.lower()).strip())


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


def warn_not_flown(what: str, names: Sequence[str], why: str, path: PathLike | None, line: int | None) -> None:
    """For a part of a plan that is no doubt: it is not on the route, or lies within the approach's own margin."""
    if names:
        warn(f"not used: {what} {listed(names)}. {why}", path, line, kind="not-flown", subject=", ".join(names))
