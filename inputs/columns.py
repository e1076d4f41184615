"""What the headings of a table mean.

A column's name means the same in every table. Its ending gives its unit, `lat_deg` and `lon_deg` are coordinates,
`start`, `end` and `epoch` are times, and `satellite` is a satellite. So a reader only lists its columns, and gets
their other units and the columns that complete them, such as minutes of arc or a time of day, without asking.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeVar

T = TypeVar("T")
Role = Literal["value", "hours", "minutes", "seconds", "hemisphere", "unit", "zone", "system", "changes"]
"""What a heading gives: a column's value, or something that completes it. `changes` is what we cannot apply."""

HEMISPHERES = {"lat_deg": "NS", "lon_deg": "EW"}
TIMES = ("start", "end", "epoch")
SATELLITE = "satellite"


@dataclass(frozen=True)
class Column:
    """A column to look for. Spellings match whatever their case, spaces and punctuation.

    Two headings for one column are refused, unless it is `ranked`. Then each row takes its value from the first of
    the spellings that has one, and the column's own name comes first unless the spellings list it.
    """

    name: str
    spellings: tuple[str, ...] = ()
    required: bool = True
    ranked: bool = False

    @property
    def unit(self) -> str:
        stem, _, ending = self.name.rpartition("_")
        return ending if stem and ending in UNITS else ""


class Unit(NamedTuple):
    quantity: str
    size: float


def _each(table: dict[str, T]) -> dict[str, T]:
    return {word: value for words, value in table.items() for word in words.split()}


UNITS = _each(
    {
        "m metre metres meter meters": Unit("length", 1.0),
        "km kilometres kilometers": Unit("length", 1e3),
        "cm centimetres centimeters": Unit("length", 1e-2),
        "mm millimetres millimeters": Unit("length", 1e-3),
        "ft feet foot": Unit("length", 0.3048),
        "deg degs degree degrees": Unit("angle", 1.0),
        "rad rads radian radians": Unit("angle", math.degrees(1)),
        "semicircle semicircles": Unit("angle", 180.0),
        "gon grad grads": Unit("angle", 0.9),
        "s sec secs second seconds": Unit("time", 1.0),
        "ms milliseconds": Unit("time", 1e-3),
        "min mins minute minutes": Unit("time", 60.0),
        "kt kts kn knot knots": Unit("speed", 1852 / 3600),
        "kmh kph": Unit("speed", 1 / 3.6),
        "mph": Unit("speed", 0.44704),
        "mps": Unit("speed", 1.0),
    }
)
_OF_ANY: dict[str, Role] = _each(
    {"unit units uom": "unit", "offset correction corr adjustment delta scale factor multiplier sign": "changes"}
)
_OF_ANGLE: dict[str, Role] = _each(
    {"min mins minute minutes arcmin sec secs second seconds arcsec ref reference dir mag magnetic": "changes"}
)
_OF_COORDINATE: dict[str, Role] = _each(
    {
        "d dd dec decimal decdeg decimaldeg decimaldegrees dms dm ddm": "value",
        "m mm min mins minute minutes arcmin arcminutes decmin decimalminutes": "minutes",
        "s ss sec secs second seconds arcsec arcseconds": "seconds",
        "h hem hemi hemis hemisphere dir direction ref sign ns ew card cardinal": "hemisphere",
    }
)
_OF_TIME: dict[str, Role] = _each(
    {
        "date day datetime time timeofday tod clock hhmm hhmmss z zulu utc gmt timez timezulu zulutime timeutc "
        "utctime timegmt dateutc utcdate datez": "value",
        "h hh hr hrs hour hours hourutc": "hours",
        "min mins minute minutes": "minutes",
        "sec secs second seconds": "seconds",
        "tz zone timezone utcoffset timesystem timescale": "zone",
    }
)
# Headings that do not say which column they complete.
_ALONE: dict[str, Role] = _each(
    {
        "min mins minute minutes": "minutes",
        "sec secs second seconds": "seconds",
        "hem hemi hemis hemisphere hemispheres ns ew we northsouth eastwest": "hemisphere",
        "unit units uom": "unit",
        "tz zone timezone utcoffset timesystem timescale": "zone",
        "system sys constellation gnss gnssid gnsssystem satellitesystem satsystem satsys": "system",
        "date day": "value",
    }
)
_COMPASS = {
    "lat_deg": _each({"n north degn degnorth degreesnorth": 1.0, "south degsouth degreessouth": -1.0}),
    "lon_deg": _each({"e east dege degeast degreeseast": 1.0, "w west degw degwest degreeswest": -1.0}),
}
_FILLERS = re.compile(
    "nominal|arp|ad|aerodrome|airport|field|site|station|outage|wgs|84|geodetic|true|angle|value|in|of|the"
    "|a?msl|asl|above|mean|sea|level|ellipsoid(al)?"
)


class Meaning(NamedTuple):
    """What one heading gives."""

    column: str
    """Empty if the heading does not say."""
    role: Role = "value"
    factor: float = 1.0
    """Turns the heading's unit into the column's."""
    loose: bool = False
    """Whether it serves only when no heading spells the column exactly."""
    rank: int = 0


def key(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", heading.casefold().replace("°", "deg"))


def words(heading: str) -> list[str]:
    """`ARPLatitude (°)` is arp, latitude, deg."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", heading[:200].replace("°", " deg "))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def factor(unit: str, column: Column) -> float | None:
    """What turns a value in `unit` into the column's own unit; None if they measure different things."""
    given, own = UNITS.get(unit), UNITS.get(column.unit)
    return given.size / own.size if given and own and given.quantity == own.quantity else None


def stems(column: Column) -> Iterator[str]:
    """The column's spellings, without their units."""
    for spelling in (column.name, *column.spellings):
        *first, last = words(spelling)
        yield "".join(first) if first and factor(last, column) else key(spelling)


class Vocabulary:
    """The headings that one reader understands."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = {column.name: column for column in columns}
        self._exact: dict[str, Meaning] = {}
        self._stems: dict[str, Column] = {}
        for column in columns:
            for rank, spelling in enumerate((column.name, *column.spellings)):
                self._exact[key(spelling)] = Meaning(column.name, rank=rank)
            for stem in stems(column):
                self._stems.setdefault(stem, column)

    def meaning(self, heading: str) -> Meaning | None:
        if len(heading) > 100 or not any(map(str.isalpha, heading)):
            return None
        # The marks for minutes and seconds of arc are punctuation, which a key drops.
        heading = re.sub(r"[(\[]\s*['′]\s*[)\]]", " min", re.sub(r"[(\[]\s*[\"″]\s*[)\]]", " sec", heading))
        if found := self._spelt(whole := key(heading)):
            return found._replace(role="system") if _ALONE.get(whole) == "system" else found
        plain = "".join(word for word in words(heading) if not _FILLERS.fullmatch(word))
        if plain != whole and len(plain) > 1 and (found := self._spelt(plain)):
            return found._replace(loose=True)
        return Meaning("", _ALONE[whole]) if whole in _ALONE else None

    def _spelt(self, heading: str) -> Meaning | None:
        if heading in self._exact:
            return self._exact[heading]
        for size in range(len(heading) - 1, 0, -1):
            for stem, rest in ((heading[:size], heading[size:]), (heading[-size:], heading[:-size])):
                # One letter and a short word, as in `hm` or `em`, spell too much by chance.
                stands_out = len(stem) > 1 or len(rest) > 2
                if stands_out and stem in self._stems and (found := _qualified(self._stems[stem], rest, heading)):
                    return found
        return None


def _qualified(column: Column, qualifier: str, heading: str) -> Meaning | None:
    """The meaning of one of a column's spellings with a word before or after it."""
    name = column.name
    if name.casefold() in TIMES:
        role = _OF_TIME.get(qualifier) or _OF_ANY.get(qualifier)
        return role and Meaning(name, "changes" if role == "unit" else role)
    if not heading.endswith(qualifier) and (len(qualifier) < 3 or qualifier == "min"):
        return None  # `min_lat` is a minimum, and a short unit does not come first.
    if name in HEMISPHERES:
        if qualifier in _COMPASS[name]:
            return Meaning(name, factor=_COMPASS[name][qualifier], loose=True)
        if qualifier in _OF_COORDINATE:
            return Meaning(name, _OF_COORDINATE[qualifier])
    if scale := factor(qualifier, column):
        return Meaning(name, factor=scale, loose=True)
    if column.unit == "deg" and qualifier in _OF_ANGLE:
        return Meaning(name, "changes")
    if qualifier in _OF_ANY and not column.ranked:
        return Meaning(name, _OF_ANY[qualifier] if column.unit else "changes")
    if qualifier in UNITS and column.unit:  # Such as `elevation_deg`, where the elevation is a height.
        return Meaning(name, "changes")
    return None
