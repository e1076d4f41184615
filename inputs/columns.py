"""What the headings of a table mean: the one table of aliases.

A column's name means the same in every table. Its ending gives its unit, `lat_deg` and `lon_deg` are coordinates,
`start`, `end` and `epoch` are times, and `satellite` is a satellite. So a reader only lists its columns and their
spellings. `aliases` adds each spelling with every other unit, and with every word that names a part of such a value,
as in `height_ft`, `lat_min` and `start_time`. A heading is then looked up, and means nothing if it is not there.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple, TypeVar

from .units import FOOT_M, NMI_M

T = TypeVar("T")
Role = Literal["value", "hours", "minutes", "seconds", "hemisphere", "unit", "zone", "system", "changes"]
"""What a heading gives: a column's value, or a part that completes it. `changes` is a part that we cannot apply."""

HEMISPHERES = {"lat_deg": "NS", "lon_deg": "EW"}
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


class Meaning(NamedTuple):
    """What one heading gives."""

    column: str
    """Empty if the heading does not say, as `minutes` does not."""
    role: Role = "value"
    factor: float = 1.0
    """Turns the heading's unit into the column's."""
    loose: bool = False
    """Whether it serves only when no heading spells the column exactly."""
    rank: int = 0


class Unit(NamedTuple):
    quantity: str
    size: float


def each_word(table: Mapping[str, T]) -> dict[str, T]:
    """A table whose keys are lists of words, as one with a key for each word."""
    return {word: value for words, value in table.items() for word in words.split()}


UNITS = each_word(
    {
        "m metre metres meter meters": Unit("length", 1.0),
        "km kilometres kilometers": Unit("length", 1e3),
        "cm centimetres centimeters": Unit("length", 1e-2),
        "mm millimetres millimeters": Unit("length", 1e-3),
        "ft feet foot": Unit("length", FOOT_M),
        "deg degs degree degrees": Unit("angle", 1.0),
        "rad rads radian radians": Unit("angle", math.degrees(1)),
        "semicircle semicircles": Unit("angle", 180.0),
        "gon grad grads": Unit("angle", 0.9),
        "s sec secs second seconds": Unit("time", 1.0),
        "ms milliseconds": Unit("time", 1e-3),
        "min mins minute minutes": Unit("time", 60.0),
        "kt kts kn knot knots": Unit("speed", NMI_M / 3600),
        "kmh kph": Unit("speed", 1 / 3.6),
        "mph": Unit("speed", 0.44704),
        "mps": Unit("speed", 1.0),
    }
)

# The words that may stand beside a column's spelling, by the kind of column.
_BESIDE_ANY: dict[str, Role] = each_word(
    {"unit units uom": "unit", "offset correction corr adjustment delta scale factor multiplier sign": "changes"}
)
_BESIDE_ANGLE: dict[str, Role] = each_word(
    {"min mins minute minutes arcmin sec secs second seconds arcsec ref reference dir mag magnetic": "changes"}
)
_BESIDE_COORDINATE: dict[str, Role] = each_word(
    {
        "d dd dec decimal decdeg decimaldeg decimaldegrees dms dm ddm": "value",
        "m mm min mins minute minutes arcmin arcminutes decmin decimalminutes": "minutes",
        "s ss sec secs second seconds arcsec arcseconds": "seconds",
        "h hem hemi hemis hemisphere dir direction ref sign ns ew card cardinal": "hemisphere",
    }
)
_BESIDE_TIME: dict[str, Role] = each_word(
    {
        "date day datetime time timeofday tod clock hhmm hhmmss z zulu utc gmt timez timezulu zulutime timeutc "
        "utctime timegmt dateutc utcdate datez": "value",
        "h hh hr hrs hour hours hourutc": "hours",
        "min mins minute minutes": "minutes",
        "sec secs second seconds": "seconds",
        "tz zone timezone utcoffset timesystem timescale": "zone",
        "local localtime timelocal unit units uom": "changes",
    }
)
_SIGNS = {
    "lat_deg": each_word({"n north degn degnorth degreesnorth": 1.0, "south degsouth degreessouth": -1.0}),
    "lon_deg": each_word({"e east dege degeast degreeseast": 1.0, "w west degw degwest degreeswest": -1.0}),
}
# Headings that name a part, but not the column that it completes.
_ALONE: dict[str, Role] = each_word(
    {
        "min mins minute minutes": "minutes",
        "sec secs second seconds": "seconds",
        "hem hemi hemis hemisphere hemispheres ns ew we northsouth eastwest": "hemisphere",
        "unit units uom": "unit",
        "tz zone timezone utcoffset timesystem timescale": "zone",
        "system sys constellation gnss gnssid gnsssystem satellitesystem satsystem satsys": "system",
        "systemname systemid gnsstype gnssname constellationname": "system",
        "date day": "value",
    }
)
_SATELLITE_NUMBERS = ("prn", "svid", "sat", "satid")
_VAGUE_SATELLITE_NAMES = ("name", "id", "slot")
# Words that add nothing to a heading, as in "ARP latitude (WGS 84)".
_FILLERS = re.compile(
    "nominal|arp|ad|aerodrome|airport|field|site|station|outage|wgs|84|geodetic|true|angle|value|in|of|the"
    "|a?msl|asl|above|mean|sea|level|ellipsoid(al)?"
)
# The marks for minutes and seconds of arc are punctuation, which a key would drop.
_MINUTES_MARK = re.compile(r"[(\[]\s*['′]\s*[)\]]")
_SECONDS_MARK = re.compile(r"[(\[]\s*[\"″]\s*[)\]]")


def is_time(name: str) -> bool:
    return name.casefold() in ("start", "end", "epoch")


@lru_cache(maxsize=4096)
def key(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", heading.casefold().replace("°", "deg"))


def words(heading: str) -> list[str]:
    """`ARPLatitude (°)` is arp, latitude, deg."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", heading[:200].replace("°", " deg "))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def unit_of(name: str) -> Unit | None:
    """The unit that a column's name ends with."""
    stem, _, ending = name.rpartition("_")
    return UNITS.get(ending) if stem else None


def factor(unit: str, name: str) -> float | None:
    """What turns a value in `unit` into the named column's own unit; None if they measure different things."""
    given, own = UNITS.get(unit), unit_of(name)
    if given and own and given.quantity == own.quantity:
        return given.size / own.size
    return None


def stems(column: Column) -> list[str]:
    """The column's spellings, without their units."""
    found = []
    for spelling in (column.name, *column.spellings):
        *first, last = words(spelling)
        found.append("".join(first) if first and factor(last, column.name) else key(spelling))
    return found


def meaning(heading: str, known: Mapping[str, Meaning]) -> Meaning | None:
    """What a heading gives, by the table that `aliases` made."""
    if len(heading) > 100:
        return None
    heading = _SECONDS_MARK.sub(" sec", _MINUTES_MARK.sub(" min", heading))
    if found := known.get(key(heading)):
        return found
    plain = "".join(word for word in words(heading) if not _FILLERS.fullmatch(word))
    found = known.get(plain)
    if found and found.column and len(plain) > 1:
        return found._replace(loose=True)
    # Programs number a heading that occurs twice, as in `min` and `min.1`.
    alone = _ALONE.get(key(heading).rstrip("0123456789"))
    return Meaning("", alone) if alone else None


@lru_cache(maxsize=64)
def aliases(columns: tuple[Column, ...]) -> dict[str, Meaning]:
    """Every heading that gives one of the columns, or a part of one, by its `key`."""
    owners: dict[str, Column] = {}
    for column in columns:
        for stem in stems(column):
            owners.setdefault(stem, column)
    beside = {column.name: _words_beside(column) for column in columns}

    known = {}
    for stem in sorted(owners, key=len):  # Where two stems spell the same heading, the longer has the last word.
        for word, found in beside[owners[stem].name].items():
            if len(stem) == 1 and len(word) < 3:
                continue  # Such as `hm` and `em`, which spell too much by chance.
            known[stem + word] = found
            # A short unit does not come first, and `min_lat` is a minimum.
            if is_time(found.column) or (len(word) >= 3 and word != "min"):
                known[word + stem] = found

    if SATELLITE in beside:
        known |= dict.fromkeys(_SATELLITE_NUMBERS, Meaning(SATELLITE, loose=True))
    for column in columns:
        for rank, spelling in enumerate(map(key, (column.name, *column.spellings))):
            role = "system" if _ALONE.get(spelling) == "system" else "value"
            is_vague = column.name == SATELLITE and spelling in _VAGUE_SATELLITE_NAMES
            known[spelling] = Meaning(column.name, role, loose=is_vague, rank=rank)
    return known


def _words_beside(column: Column) -> dict[str, Meaning]:
    """What each word means beside one of the column's spellings. A later entry replaces an earlier one."""
    name, unit = column.name, unit_of(column.name)
    roles: dict[str, Role] = {}
    if unit:
        roles |= dict.fromkeys(UNITS, "changes")  # Such as `elevation_deg`, where the elevation is a height.
    if not column.ranked:
        roles |= _BESIDE_ANY if unit else dict.fromkeys(_BESIDE_ANY, "changes")
    if unit == UNITS["deg"]:
        roles |= _BESIDE_ANGLE
    if is_time(name):
        roles |= _BESIDE_TIME
    found = {word: Meaning(name, role) for word, role in roles.items()}
    found |= {word: Meaning(name, factor=scale, loose=True) for word in UNITS if (scale := factor(word, name))}
    if name in HEMISPHERES:
        found |= {word: Meaning(name, role) for word, role in _BESIDE_COORDINATE.items()}
        found |= {word: Meaning(name, factor=sign, loose=True) for word, sign in _SIGNS[name].items()}
    return found
