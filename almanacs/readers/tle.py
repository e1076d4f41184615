"""Two-line element sets, with or without a name above each."""

import re

from ...inputs import InputError
from ...orbits.sgp import Sgp4Orbit
from ...orbits.timescales import DAY_S, GPS_EPOCH_JD, gps_from_calendar_s
from .common import MAX_RECORDS, Reading
from .element_sets import ElementSet, as_reading

# The library's fast parser takes garbage for zero, so the layout is checked first.
_CATALOGUE, _ANGLE, _POWER = r"(?:[A-HJ-NP-Z]\d{4}|[ \d]{4}\d)", r"[ \d]{3}\.\d{4}", r"[ +-][ \d]{5}[ +-]\d"
_LAYOUTS = (
    re.compile(
        rf"1 {_CATALOGUE}. .{{8}} \d\d[ \d]{{3}}\.\d{{8}} [ +\-0]\.\d{{8}} {_POWER} {_POWER} . [ \d]{{4}}\d", re.A
    ),
    re.compile(rf"2 {_CATALOGUE} {_ANGLE} {_ANGLE} \d{{7}} {_ANGLE} {_ANGLE} [ \d]\d\.\d{{8}}[ \d]{{5}}\d", re.A),
)


def recognises(text: str) -> bool:
    return bool(re.search(r"(?m)^[ \t]{0,40}1 [ \dA-Za-z][ \d]{3}\d[A-Za-z ] .{0,9}\d\d[ \d]{3}\.\d", text[:20_000]))


def read(text: str, path: str, at_gps_s: float | None) -> Reading:
    sets: list[ElementSet] = []
    title, title_line, first = "", 0, None
    for line, content in enumerate(text.split("\n"), 1):
        if not (content := content.strip()) or content.startswith("#"):
            continue
        if first is not None:
            sets.append(_element_set(title, first, _checked(content, 2, path, line), path, line - 1))
            title, first = "", None
        elif content.startswith(("1 ", "2 ")) or len(content) > 60 > sum(map(str.isalpha, content)) * 5:
            first = _checked(content, 1, path, line)
        else:
            title = content.removeprefix("0 ")
        title_line = line
        if len(sets) > MAX_RECORDS:
            raise InputError(f"more than the limit of {MAX_RECORDS:,} element sets", path, line)
    if title or first:
        raise InputError("the file is cut in the middle of an element set", path, title_line)
    return as_reading(sets, path, "two-line element sets")


def _checked(content: str, which: int, path: str, line: int) -> str:
    content = content[:69].upper()
    if not (content.isascii() and _LAYOUTS[which - 1].fullmatch(content)):
        raise InputError(f"this should be line {which} of an element set: the file is cut or garbled", path, line)
    checksum = sum(int(each) if each.isdigit() else each == "-" for each in content[:68]) % 10
    if checksum != int(content[68]):
        raise InputError(f"the checksum is {content[68]}, but the line adds up to {checksum}", path, line)
    return content


def _element_set(title: str, first: str, second: str, path: str, line: int) -> ElementSet:
    from sgp4.api import Satrec

    if first[2:7] != second[2:7]:
        raise InputError("the two lines of this set have different catalogue numbers", path, line)
    if first[62] == "4":
        raise InputError("these are elements for SGP4-XP, which is not supported", path, line)
    try:
        model = Satrec.twoline2rv(first, second)
    except ValueError:
        raise InputError("the element set is garbled", path, line) from None
    calendar_s = (model.jdsatepoch - GPS_EPOCH_JD + model.jdsatepochF) * DAY_S
    if calendar_s < 0 or not 1 <= model.epochdays < 367:
        raise InputError(f"the epoch {first[18:32]} is not a day from 1980 on", path, line)
    orbit = Sgp4Orbit(
        epoch_gps_s=float(gps_from_calendar_s(calendar_s)),
        mean_motion_rad_min=model.no_kozai,
        eccentricity=model.ecco,
        inclination_rad=model.inclo,
        right_ascension_rad=model.nodeo,
        perigee_rad=model.argpo,
        mean_anomaly_rad=model.mo,
        bstar=model.bstar,
    )
    return ElementSet(title, model.satnum, orbit, line)
