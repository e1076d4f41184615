"""Where each name of a route lies: in the user's own navigation data, at an airport, or at coordinates.

A name that cannot be placed is refused, and never guessed.
"""

import io
import math
import os
import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...geometry import geodesy
from ...inputs import Column, InputError, parse_number, parse_table, read_text, warn
from ...inputs.arrays import Floats
from ...inputs.errors import PathLike, quoted
from .. import sites
from ..airports import Airport, airport_list, airports_with, refuse_clashes
from .route import SAME_PLACE_NMI, Waypoint, check_count, distance_nmi, on_line, position_name, read_as, turn_deg
from .spellings import coordinates_deg

# The user's own navigation data: a table of fixes, or X-Plane's lists of fixes, navaids and airways.

MAX_BYTES = 64 * 2**20
MAX_TABLE_ROWS = 500_000

_IDENTS = "identifier fix fix_id fix_name nav_id navaid waypoint wpt point code designator"
_COLUMNS = (
    Column("ident", tuple(_IDENTS.split()), False),
    Column("name", required=False),
    sites.LATITUDE,
    sites.LONGITUDE,
    Column("variation_deg", ("variation", "slaved_variation_deg", "magvar", "mag_var"), False),
)
_X_PLANE_HEADER = re.compile(r"\s*[IA][ \t]*\n\s*(\d{3,4})[ \t]+version", re.IGNORECASE)
# The other rows of a navaid list are parts of landing systems, which no route names.
_NAVAIDS = {"2": "NDB", "3": "VOR", "12": "DME", "13": "DME"}

Node = tuple[str, str]
"""A fix's name and its two-letter region."""


class Fix(NamedTuple):
    name: str
    lat_deg: float
    lon_deg: float
    kind: str
    region: str
    variation_deg: float | None
    """East is positive. It turns a magnetic bearing from the fix into a true one."""
    file: str


class Fixes:
    """Names and where they lie. A name can have several places, because only regions keep theirs apart."""

    def __init__(self, paths: Sequence[PathLike] = ()) -> None:
        self.files = [os.fspath(each) for each in paths]
        self._fixes: dict[str, list[Fix]] = defaultdict(list)
        self._airways: dict[str, list[tuple[Node, Node]]] = defaultdict(list)
        for path in self.files:
            text = read_text(path, MAX_BYTES)
            if header := _X_PLANE_HEADER.match(text):
                with read_as("an X-Plane list of fixes, navaids or airways", path):
                    self._add_x_plane(text, path, int(header[1]), text.count("\n", 0, header.end()) + 1)
            else:
                with read_as("a table of fixes", path):
                    self._add_table(text, path)

    def named(self, name: str) -> list[Fix]:
        return self._fixes.get(name.upper(), [])

    def has_airway(self, name: str) -> bool:
        return name in self._airways

    def along(self, airway: str, entry: str, exit_: str) -> list[Node]:
        """The fixes of an airway from one to another, both included. One-way rules and levels are not checked."""
        neighbours: dict[Node, list[Node]] = defaultdict(list)
        for first, second in self._airways[airway]:
            neighbours[first].append(second)
            neighbours[second].append(first)
        ways = deque([node] for node in neighbours if node[0] == entry)
        seen = {way[0] for way in ways}
        while ways:
            way = ways.popleft()
            if way[-1][0] == exit_ and len(way) > 1:
                return way
            ways.extend([*way, node] for node in dict.fromkeys(neighbours[way[-1]]) if node not in seen)
            seen.update(neighbours[way[-1]])
        cause = f"the airway {airway} does not join {quoted(entry)} to {quoted(exit_)} in the list that was given"
        raise InputError(cause, kind="unknown-waypoint", subject=airway)

    def _add_table(self, text: str, path: str) -> None:
        rows = parse_table(text, path, _COLUMNS, MAX_TABLE_ROWS)
        for row in rows:
            name = row.text("ident" if "ident" in row.cells else "name").upper()
            _, lat_deg, lon_deg, *_ = sites.site_in(row)
            variation_deg = row.number("variation_deg", -180, 180) if row.has("variation_deg") else None
            self._fixes[name].append(Fix(name, lat_deg, lon_deg, "fix", "", variation_deg, path))

    def _add_x_plane(self, text: str, path: str, version: int, header_lines: int) -> None:
        add = None
        for line, words in _rows(text, path, header_lines):
            add = add or self._row_reader(words)
            try:
                add(words, path, version)
            except IndexError:
                raise InputError("the row has too few values", path, line, kind="bad-fixes") from None
            except InputError as error:
                raise error.at(path, line) from None

    def _row_reader(self, first: list[str]) -> Callable[[list[str], str, int], None]:
        if "." in first[0]:
            return self._add_fix
        return self._add_navaid if first[0].isdigit() and "." in "".join(first[1:2]) else self._add_airway

    def _add_fix(self, words: list[str], path: str, version: int) -> None:
        name, region = words[2].upper(), words[4] if version >= 1100 else ""
        self._fixes[name].append(Fix(name, *_position_deg(words[0], words[1]), "fix", region, None, path))

    def _add_navaid(self, words: list[str], path: str, version: int) -> None:
        if kind := _NAVAIDS.get(words[0]):
            name, region = words[7].upper(), words[9] if version >= 1100 else ""
            variation_deg = parse_number(words[6], "the variation") if kind == "VOR" else None
            self._fixes[name].append(Fix(name, *_position_deg(words[1], words[2]), kind, region, variation_deg, path))

    def _add_airway(self, words: list[str], path: str, version: int) -> None:
        if version < 1100 or words[2] not in ("2", "3", "11"):
            raise InputError(
                "this row is not a fix, a navaid, or an airway segment in the layout of version 1100", kind="bad-fixes"
            )
        for name in words[10].upper().split("-"):
            self._airways[name].append(((words[0].upper(), words[1]), (words[3].upper(), words[4])))


def _rows(text: str, path: str, header_lines: int) -> Iterator[tuple[int, list[str]]]:
    for line, row in enumerate(text.split("\n")[header_lines:], header_lines + 1):
        if (words := row.split()) == ["99"]:
            return
        if words and not words[0].startswith("#"):
            yield line, words
    cause = "the list does not end with the line 99, so it may be cut short, and a name may get a namesake's place."
    warn(cause, path, kind="cut-file", doubt=True)


def _position_deg(lat: str, lon: str) -> tuple[float, float]:
    try:
        lat_deg, lon_deg = float(lat), float(lon)
        if abs(lat_deg) <= 90 and abs(lon_deg) <= 180:
            return lat_deg, lon_deg
    except ValueError:
        pass
    raise InputError(f"{quoted(f'{lat} {lon}')} is not a latitude and a longitude in degrees", kind="bad-fixes")


# Placing the names of one route, and telling which of its points are airports.


_AIRWAY = re.compile(r"[KUS]?[A-Z]\d{1,3}[A-Z]?", re.ASCII)
_PROCEDURE = re.compile(r"[A-Z]{3,5}\d[A-Z]?", re.ASCII)
_BEARING_AND_DISTANCE = re.compile(r"([A-Z]{2,5})(\d{3})(\d{3})", re.ASCII)
# An IATA code is believed across the North Atlantic. Farther off, it is more likely a navaid's namesake.
_IATA_REACH_NMI = 3200.0
_IATA_TURN_DEG, _IATA_TURN_NMI = 90.0, 500.0
AT_THE_AIRPORT_NMI = 10.0
# The runways of the largest airports end this far from their reference points.
_AT_AN_END_NMI = 3.0
_ADVICE = "Give its position in a file with --fixes, or give coordinates, as in 39.9/-104.7 or 3954N10442W."


@dataclass
class Entry:
    """A point as a route gives it: a name to be placed, or a whole waypoint."""

    point: str | Waypoint
    line: int | None = None
    details: dict[str, Any] = field(default_factory=dict)
    """Fields of the waypoint that the route gives beside its name."""
    region: str = ""
    """The region of the fix, where an airway has told it."""


def placed(entries: Sequence[Entry], fixes: Fixes, path: PathLike | None) -> list[Waypoint]:
    """A waypoint for each entry. Where a name has several places, those that make the shortest route are taken."""
    check_count(len(entries), path)
    choices = []
    for index, entry in enumerate(entries):
        with on_line(path, entry.line):
            choices.append(_places(entry, fixes, index in (0, len(entries) - 1)))
    points = _shortest(choices)
    for index in (0, len(points) - 1):
        if isinstance(entries[index].point, str):
            with on_line(path, entries[index].line):
                _check_end(points if index == 0 else points[::-1], path, entries[index].line)
    refuse_clashes(
        airports_with(point.name)
        for entry, point in zip(entries, points, strict=True)
        if point.airport and isinstance(entry.point, str)
    )
    detailed = []
    for entry, point in zip(entries, points, strict=True):
        with on_line(path, entry.line):
            detailed.append(replace(point, **entry.details))
    return detailed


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
    how, height_m = f"at {airport.place} ({airport.icao})", point.height_m or airport.height_m
    return replace(point, height_m=height_m, is_airport=True, airport=airport, resolved_as=how)


def airport_near(point: Waypoint, within_nmi: float) -> Airport | None:
    """The nearest airport in the list, if it is that near."""
    codes, directions = airport_directions()
    nearest = int((directions @ point.direction).argmax())
    if geodesy.angle_rad(directions[nearest], point.direction) > within_nmi * geodesy.NMI_RAD:
        return None
    return next(iter(airports_with(codes[nearest])), None)


@cache
def airport_directions() -> tuple[list[str], Floats]:
    """The code of every airport in the list, and its unit vector from the Earth's centre."""
    import pandas as pd

    table = pd.read_csv(io.BytesIO(airport_list()), usecols=["icao", "lat", "lon"], keep_default_na=False)
    lat, lon = np.radians(table[["lat", "lon"]].to_numpy(float)).T
    directions = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return table["icao"].tolist(), directions


def described(airport: Airport) -> str:
    return airport.place + ("" if airport.code == airport.icao else f" ({airport.icao}, by {airport.scheme})")


def _places(entry: Entry, fixes: Fixes, at_an_end: bool) -> list[Waypoint]:
    if isinstance(entry.point, Waypoint):
        return [entry.point]
    name = entry.point.strip().upper()
    own = [each for each in fixes.named(name) if entry.region in ("", each.region) or not each.region]
    if not own and (position := coordinates_deg(name)):
        return [Waypoint(position_name(*position), *position, resolved_as=f"coordinates, written {name}")]
    places = [_fix_point(each, at_an_end) for each in own] or by_bearing(name, fixes)
    if airports := airports_with(name):
        airport = airport_point(airports[0])
        if len(name) == 4 and name.isalpha():
            # The airport's own entry comes first, so that a copy of it among the fixes does not hide its approach.
            places = [airport, *(each for each in places if distance_nmi(each, airport) > AT_THE_AIRPORT_NMI)]
        elif not places and (at_an_end or (len(name) == 4 and not _could_be_a_way(name))):
            places = [airport]
    if not places:
        raise InputError(_why_unknown(name, fixes), kind="unknown-waypoint", subject=name)
    return places


def _fix_point(fix: Fix, at_an_end: bool) -> Waypoint:
    point = Waypoint(fix.name, fix.lat_deg, fix.lon_deg, resolved_as=f"{fix.kind} in {Path(fix.file).name}")
    return recognised(point, True) if at_an_end and len(fix.name) == 3 else point


def by_bearing(name: str, fixes: Fixes) -> list[Waypoint]:
    """`ABC090025` lies 25 nmi from ABC, on a magnetic bearing of 90 degrees."""
    if not (match := _BEARING_AND_DISTANCE.fullmatch(name)) or int(match[2]) > 360:
        return []
    places = []
    for fix in fixes.named(match[1]):
        if fix.variation_deg is not None:
            true_deg = int(match[2]) + fix.variation_deg
            position = geodesy.destination_deg(fix.lat_deg, fix.lon_deg, true_deg, int(match[3]))
            how = f"{int(match[3])} nmi from {fix.name} on a true bearing of {true_deg % 360:.0f}°"
            places.append(Waypoint(name, *position, resolved_as=how))
    return places


def _could_be_a_way(name: str) -> bool:
    return bool(_AIRWAY.fullmatch(name) or _PROCEDURE.fullmatch(name))


def _why_unknown(name: str, fixes: Fixes) -> str:
    word, airports = quoted(name), airports_with(name)
    if re.fullmatch("NAT[A-Z]", name):
        return f"{word} is a North Atlantic track, which changes daily. Write its points, from the day's track message."
    if _AIRWAY.fullmatch(name):
        cause = f"{word} looks like an airway. Write its fixes, or add X-Plane's list of airways to --fixes."
    elif _PROCEDURE.fullmatch(name):
        cause = f"{word} looks like a departure or arrival procedure. Write its fixes, or leave it out to fly direct."
    elif match := _BEARING_AND_DISTANCE.fullmatch(name):
        return (
            f"{word} is a magnetic bearing, up to 360, and a distance from {match[1]}. Placing it needs that navaid "
            "and its variation in a file given with --fixes. Or give coordinates, as in 3954N10442W."
        )
    elif fixes.files:
        cause = f"the waypoint {word} is not an airport's ICAO code, and is not in {', '.join(fixes.files)}. {_ADVICE}"
    else:
        known = "Navaids, fixes and airways are not known without navigation data."
        cause = f"the waypoint {word} is not an airport's ICAO code. {known} {_ADVICE}"
    return cause + "".join(f" If you mean the airport {each.place}, write {_spelling(each)}." for each in airports)


def _spelling(airport: Airport) -> str:
    """How to write an airport so that it cannot be taken for anything else."""
    return airport.icao if airport.icao.isalpha() else f"{airport.lat_deg:.3f}/{airport.lon_deg:.3f}"


def _shortest(choices: list[list[Waypoint]]) -> list[Waypoint]:
    """One place for each point, by dynamic programming over the legs."""
    total_rad, came_from = np.zeros(len(choices[0])), []
    for here, there in pairwise(choices):
        cosines = np.array([each.direction for each in here]) @ np.array([each.direction for each in there]).T
        through_rad = total_rad[:, None] + np.arccos(np.clip(cosines, -1, 1))
        came_from.append(through_rad.argmin(axis=0))
        total_rad = through_rad.min(axis=0)
    chosen = [int(total_rad.argmin())]
    for earlier in reversed(came_from):
        chosen.append(int(earlier[chosen[-1]]))
    points = []
    for places, index in zip(choices, reversed(chosen), strict=True):
        point = places[index]
        if others := sum(distance_nmi(point, each) > 1 for each in places):
            point = replace(point, resolved_as=f"{point.resolved_as}; the nearest of {others + 1} with this name")
        points.append(point)
    return points


def _check_end(points: Sequence[Waypoint], path: PathLike | None, line: int | None) -> None:
    """Most navaids share their three letters with an unrelated airport, so such an airport must fit the route."""
    end, neighbour, airport = points[0], points[1], points[0].airport
    if airport is None or (len(end.name) == 4 and not _could_be_a_way(end.name)):
        return
    if all(each.airport and len(each.name) == 3 for each in points):
        return
    away_nmi = distance_nmi(end, neighbour)
    turns_back = (
        len(points) > 2
        and _IATA_TURN_NMI < away_nmi < _IATA_REACH_NMI
        and SAME_PLACE_NMI < distance_nmi(neighbour, points[2]) < math.pi / geodesy.NMI_RAD - 1
        and turn_deg(*points[:3]) > _IATA_TURN_DEG
    )
    spelling = _spelling(airport)
    if away_nmi > _IATA_REACH_NMI or turns_back:
        others = "".join(f"For {each.place}, write {_spelling(each)}. " for each in airports_with(end.name)[1:])
        cause = (
            f"{end.name} may be a navaid or an airway. As an airport it would be {airport.place}, {away_nmi:,.0f} nmi "
            f"from {neighbour.name}. If you mean that airport, write {spelling}. {others}If it is a navaid, give its "
            "position with --fixes, or give coordinates."
        )
        raise InputError(cause, kind="unknown-waypoint", subject=end.name)
    if airport.icao != "K" + end.name and any(each.airport and len(each.name) == 4 for each in points[1:]):
        cause = (
            f"{end.name} is read as the airport {airport.place}, but a navaid or airway may have that name. "
            f"Write {spelling} for the airport, or give the navaid's position with --fixes."
        )
        warn(cause, path, line, kind="ambiguous-name", subject=end.name, doubt=True)
