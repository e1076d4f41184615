"""The user's own navigation data: a table of fixes, or X-Plane's lists of fixes, navaids and airways."""

import os
import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ...inputs import Column, InputError, parse_number, parse_table, read_text, warn
from ...inputs.errors import PathLike, quoted
from .. import sites
from .route import read_as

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
