"""Orbit mean-elements messages (CCSDS OMM) for SGP4, as JSON, KVN, XML or CSV."""

import json
import math
import re
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import islice

from ...inputs import Column, InputError, parse_table, parse_time
from ...inputs.errors import quoted
from ...inputs.table import has_header
from ...inputs.xml import has_tag, parse_xml
from ...orbits import gps_seconds
from ...orbits.sgp import Sgp4Orbit
from .common import MAX_RECORDS, Reading, number, whole
from .damage import SkippedRecords
from .element_sets import ElementSet, as_reading

_MOST_FIELDS = 200
_Message = tuple[dict[str, str], int | None]
_ANGLES = ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
_NEEDED = ("EPOCH", "MEAN_MOTION", "ECCENTRICITY", *_ANGLES, "NORAD_CAT_ID", "BSTAR")
_ALLOWED = {
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4"),
    "EPHEMERIS_TYPE": ("0", "2", "3"),
}
# The format's other fields, which play no part in SGP4. A file that has them is an ordinary one.
_DESCRIPTIVE = (
    "OBJECT_NAME OBJECT_ID CLASSIFICATION_TYPE ELEMENT_SET_NO REV_AT_EPOCH MEAN_MOTION_DOT MEAN_MOTION_DDOT "
    "CCSDS_OMM_VERS COMMENT CREATION_DATE ORIGINATOR"
)
_COLUMNS = [Column(name) for name in _NEEDED] + [Column(name, (), False) for name in (*_DESCRIPTIVE.split(), *_ALLOWED)]


def recognises(text: str) -> bool:
    head = text[:20_000].lstrip().upper()
    is_json = head.startswith(("[", "{")) and ('"MEAN_MOTION"' in head or '"OBJECT_NAME"' in head)
    return (
        is_json or has_tag(text, "omm") or _is_kvn(text) or ("MEAN_MOTION" in head and has_header(text, _COLUMNS[:2]))
    )


def read(text: str, path: str, at_gps_s: float | None) -> Reading:
    start = text.lstrip()[0]
    parse = _xml if start == "<" else _json if start in "[{" else _kvn if _is_kvn(text) else _csv
    sets, skipped = [], SkippedRecords(path)
    for fields, line in parse(text, path):
        if len(sets) == MAX_RECORDS:
            raise InputError(f"more than the limit of {MAX_RECORDS:,} element sets", path)
        try:
            sets.append(_element_set(fields, line))
        except InputError as error:
            name = quoted(fields.get("OBJECT_NAME") or len(sets) + len(skipped.errors) + 1)
            skipped.add(InputError(f"object {name}: {error.cause}", path, line))
    return as_reading(sets, skipped, "orbit mean-elements messages")


def _is_kvn(text: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]{0,40}CCSDS_OMM_VERS[ \t]*=", text[:2000]))


def _json(text: str, path: str) -> Iterator[_Message]:
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"the JSON is cut or garbled ({error.msg})", path, error.lineno) from None
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply, or holds an endless number", path) from None
    for each in content if isinstance(content, list) else [content]:
        if not isinstance(each, dict):
            raise InputError("the JSON must be a list of objects", path)
        yield {key.upper(): str(value) for key, value in each.items() if isinstance(value, str | int | float)}, None


def _xml(text: str, path: str) -> Iterator[_Message]:
    for message in parse_xml(text, path).iter("omm"):
        yield {each.tag.upper(): each.text or "" for each in islice(message.iter(), _MOST_FIELDS)}, None


def _kvn(text: str, path: str) -> Iterator[_Message]:
    fields: dict[str, str] = {}
    start, key = None, ""
    for line, content in enumerate(text.split("\n"), 1):
        if not content.strip() or content.lstrip().upper().startswith(("COMMENT", "#")):
            continue
        key, equals, value = (part.strip() for part in content.partition("="))
        if (key := key.upper()) == "CCSDS_OMM_VERS":
            if start is not None:
                yield fields, start
            fields, start = {}, line
        elif start is not None and (not equals or key in fields):
            raise InputError(f"{quoted(content.strip())} is out of place: the file is cut or garbled", path, line)
        fields[key] = value if key == "OBJECT_NAME" else value.partition("[")[0].strip()
    if key in _NEEDED and not text.endswith("\n"):
        raise InputError(f"the file ends inside the line of {key}, so it may be cut", path, text.count("\n") + 1)
    yield fields, start


def _csv(text: str, path: str) -> Iterator[_Message]:
    for row in parse_table(text, path, _COLUMNS, MAX_RECORDS):
        numbers = {key: repr(row.number(key)) for key in _NEEDED[1:]}
        yield {**row.cells, **numbers}, row.line


def _element_set(fields: dict[str, str], line: int | None) -> ElementSet:
    if missing := [key for key in _NEEDED if not fields.get(key)]:
        raise InputError(f"{missing[0]} is missing: the file is cut, or the elements are not for SGP4")
    for key, allowed in _ALLOWED.items():
        if fields.get(key) and fields[key].upper() not in allowed:
            raise InputError(f"{key} must be {allowed[0]}, not {quoted(fields[key])}")
    epoch = fields["EPOCH"]
    if ordinal := re.fullmatch(r"([12]\d{3})-(\d{3})(T.*)", epoch):
        epoch = f"{date(int(ordinal[1]), 1, 1) + timedelta(int(ordinal[2]) - 1)}{ordinal[3]}"
    inclination, node, perigee, anomaly = (math.radians(number(fields[key], key, 0, 360)) for key in _ANGLES)
    orbit = Sgp4Orbit(
        epoch_gps_s=gps_seconds(parse_time(epoch)),
        mean_motion_rad_min=number(fields["MEAN_MOTION"], "MEAN_MOTION", 0, 20) * math.tau / 1440,
        eccentricity=number(fields["ECCENTRICITY"], "ECCENTRICITY", 0, 1),
        inclination_rad=inclination,
        right_ascension_rad=node,
        perigee_rad=perigee,
        mean_anomaly_rad=anomaly,
        bstar=number(fields["BSTAR"], "BSTAR", -100, 100),
    )
    catalogue = whole(fields["NORAD_CAT_ID"], "NORAD_CAT_ID", 0, 999_999_999)
    return ElementSet(fields.get("OBJECT_NAME", ""), catalogue, orbit, line)
