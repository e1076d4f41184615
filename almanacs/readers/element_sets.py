"""Element sets for SGP4: two-line sets (TLE), and mean-elements messages (CCSDS OMM) as JSON, KVN, XML or CSV."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import islice
from statistics import median_low

import numpy as np

from ...inputs import Column, InputError, parse_table, parse_time
from ...inputs.errors import quoted
from ...inputs.table import has_header
from ...inputs.words import counted, listed
from ...inputs.xml import has_tag, parse_xml
from ...orbits import gps_seconds, utc_from_gps
from ...orbits.sgp import Sgp4Orbit
from ...orbits.timescales import DAY_S, GPS_EPOCH_JD, gps_from_calendar_s
from ..names import MAX_SATELLITES, rinex_name
from ..records import Note, Record, Satellite, Source, Unfit
from ..signals import BEIDOU_WITHOUT_B2A, Bands, gps_block, of_gps_block
from .common import (
    MAX_RADIUS_M,
    MIN_RADIUS_M,
    Reading,
    SkippedRecords,
    cut_or_garbled,
    number,
    reading,
    whole,
)

MAX_SETS = 2 * MAX_SATELLITES
# Sets of satellites in service are renewed every day or two. One that lags often hides a manoeuvre.
STALE_DAYS = 5
_SYSTEM_WORDS = (
    ("J", r"\bQZS|MICHIBIKI"),
    ("S", r"WAAS|EGNOS|MSAS|GAGAN|SDCM|SBAS|KASS|SOUTHPAN"),
    ("G", r"\bGPS\b|NAVSTAR"),
    ("E", r"GALILEO|\bGSAT ?0\d{3}"),
    ("C", r"BEIDOU|COMPASS"),
    ("I", r"IRNSS|NAVIC|\bNVS-"),
    ("R", r"GLONASS"),
)
# For a set without a telling name: revolutions a day, and inclination in degrees.
_SYSTEM_ORBITS = {"G": (2.0056, 55), "R": (2.1310, 64.8), "E": (1.7047, 56), "C": (1.8623, 55), "S": (1.0027, 0)}
# The revolutions a day that each system's satellites in service make.
_IN_SERVICE = {letter: (usual,) for letter, (usual, _) in _SYSTEM_ORBITS.items()}
_IN_SERVICE |= {"C": (1.8623, 1.0027), "J": (1.0027,), "I": (1.0027,)}


@dataclass(frozen=True)
class ElementSet:
    title: str
    catalogue: int
    orbit: Sgp4Orbit
    line: int | None


def identify(title: str, orbit: Sgp4Orbit) -> tuple[str, str | None]:
    """The system's letter, and the RINEX name if the title gives one. `GALILEO 5` and `(730)` are serial numbers."""
    title = title.upper().partition("#")[0].strip()[:200]
    if re.fullmatch(r"[A-Z]\d\d|1\d\d", title) and (name := rinex_name(title)):
        return name[0], name
    system = next((letter for letter, words in _SYSTEM_WORDS if re.search(words, title)), None)
    revolutions = orbit.mean_motion_rad_min * 1440 / math.tau
    for letter, (usual, inclination_deg) in _SYSTEM_ORBITS.items():
        near = abs(math.degrees(orbit.inclination_rad) - inclination_deg) < (15 if letter == "S" else 5)
        if system is None and near and abs(revolutions - usual) < 0.01 and orbit.eccentricity < 0.05:
            system = letter
    if system is None and re.fullmatch(r"[GRECJ]\d\d[A-Z]", title):
        system = title[0]
    if match := re.search(r"PRN ?([GRECJIS]?)(\d{1,3})\b|\(([GRECJI])(\d\d)\)", title):
        letter, prn = match[1] or match[3], int(match[2] or match[4])
        if not letter and system == "J" and 183 <= prn <= 191:
            prn += 10  # The PRN of the augmentation signal is ten below that of the ranging one.
        name = rinex_name(f"{letter or (system if prn < 100 and system else '')}{prn}")
        if name and system in (None, name[0]):
            return name[0], name
    return system or "L", None


def is_on_station(system: str, orbit: Sgp4Orbit) -> bool:
    """A catalogue lists a satellite from its launch, while it is in a transfer orbit, and after it has been raised."""
    if system not in _IN_SERVICE:
        return True
    revolutions = orbit.mean_motion_rad_min * 1440 / math.tau
    # QZSS flies the most eccentric orbits that are in service, at 0.075.
    return orbit.eccentricity < 0.1 and any(abs(revolutions - usual) < 0.01 for usual in _IN_SERVICE[system])


def names_a_system(title: str) -> bool:
    return any(re.search(words, title.upper()) for _, words in _SYSTEM_WORDS) or "COSMOS" in title.upper()


def block_of(title: str) -> str | None:
    found = re.search(r"\bGPS[ -]*B?(I{1,3}(?:R-?M|[ARF])?)\b", title.upper())
    return gps_block(found[1]) if found else None


def signals_of(title: str, system: str, orbit: Sgp4Orbit) -> Bands | None:
    """The bands, if the title gives the satellite's block or generation, as `GPS BIIR-2` and `BEIDOU-3 M1` do."""
    if system == "G" and (block := block_of(title)):
        return of_gps_block(block)
    if system == "C" and (generation := re.search(r"BEIDOU(?:-(2|3)\b| \d\d?\b(?! [MGI]))", title.upper())):
        if generation[1] != "3":
            # Numbers from 17 to 21 are test satellites of the third generation.
            return None if re.search(r"BEIDOU (1[7-9]|2[01])\b", title.upper()) else BEIDOU_WITHOUT_B2A
        # The third generation's GEOs send B2a only as an augmentation signal.
        return BEIDOU_WITHOUT_B2A if orbit.inclination_rad < math.radians(15) else BEIDOU_WITHOUT_B2A | {"L5"}
    return None


def _as_reading(
    sets: Sequence[ElementSet], skipped: SkippedRecords, description: str, notes: Sequence[Note] = ()
) -> Reading:
    path = skipped.path
    by_craft: dict[int, list[ElementSet]] = defaultdict(list)
    for each in sets:
        with skipped.reading(each.line, each.title[:30] or None):
            _check(each, path)
            by_craft[each.catalogue].append(each)
    notes = [*skipped.notes(sum(map(len, by_craft.values()))), *notes]
    if not 1 <= len(by_craft) <= MAX_SATELLITES:
        raise InputError(
            f"it holds {len(by_craft):,} satellites; from 1 to {MAX_SATELLITES:,} are allowed", path, kind="too-large"
        )
    latest = {craft: max(group, key=lambda one: one.orbit.epoch_gps_s) for craft, group in by_craft.items()}
    epoch_s = median_low(each.orbit.epoch_gps_s for each in latest.values())
    identities = {craft: identify(each.title, each.orbit) for craft, each in latest.items()}

    # Only one spacecraft at a time can send a PRN: the one launched last, once it is in place.
    in_place = {craft for craft, (system, _) in identities.items() if is_on_station(system, latest[craft].orbit)}
    by_claim = sorted(identities, key=lambda craft: (craft in in_place, craft))
    owners = {name: craft for craft in by_claim if (name := identities[craft][1])}
    ousted = {craft: name for craft, (_, name) in identities.items() if name and owners[name] != craft}
    for craft, name in ousted.items():
        cause = f"catalogue numbers {craft} and {owners[name]} both claim {name}; {craft} is not used."
        notes.append(Note(cause, "prn-claimed-twice", [name]))
    lag_days = {craft: (epoch_s - each.orbit.epoch_gps_s) / DAY_S for craft, each in latest.items()}
    if stale := [f"{identities[n][1] or n} ({days:.0f} days)" for n, days in lag_days.items() if days > STALE_DAYS]:
        cause = f"these sets are older than the rest, and may have missed a manoeuvre: {listed(stale)}."
        notes.append(Note(cause, "stale-element-set", (each.split()[0] for each in stale), doubt=True))
    strangers = [
        quoted(each.title or craft)
        for craft, each in latest.items()
        if identities[craft] == ("L", None) or (identities[craft] == ("S", None) and "PRN" not in each.title.upper())
    ]
    if strangers:
        cause = f"{counted(len(strangers), 'object')} not known to send a navigation signal, yet used"
        notes.append(Note(f"{cause}: {listed(strangers, 4)}.", "unknown-object", strangers, doubt=True))

    source = Source(path, epoch=utc_from_gps(epoch_s), description=description, notes=tuple(notes))
    satellites = []
    for index, (craft, group) in enumerate(by_craft.items()):
        system, name = identities[craft]
        name, health = (None, False) if craft in ousted else (name, None)
        records = tuple(_record(one, system, health, path) for one in group)
        signals = signals_of(latest[craft].title, system, latest[craft].orbit)
        ours = f"{system}{1000 + index}"
        block = block_of(latest[craft].title)
        satellites.append(Satellite(name or ours, records, source, str(craft), name is not None, signals, block))
    return reading(source, satellites)


def _record(each: ElementSet, system: str, healthy: bool | None, path: str) -> Record:
    record = Record(each.orbit, each.orbit.epoch_gps_s, healthy, path=path, line=each.line)
    return record if is_on_station(system, each.orbit) else replace(record, healthy=False, unfit=Unfit.OFF_STATION)


def _check(each: ElementSet, path: str) -> None:
    orbit = each.orbit
    axis_m = orbit.semi_major_axis_m
    possible = axis_m * (1 - orbit.eccentricity) >= MIN_RADIUS_M and axis_m <= MAX_RADIUS_M
    if not (
        possible
        and orbit.inclination_rad <= math.pi
        and np.isfinite(orbit.inertial_m(np.array([orbit.epoch_gps_s]))).all()
    ):
        raise InputError(
            f"catalogue number {each.catalogue} has no orbit that SGP4 can follow",
            path,
            each.line,
            kind="impossible-orbit",
        )


# The library's fast parser takes garbage for zero, so each line is checked, and written again in the strict layout.
_CATALOGUE, _ANGLE, _POWER = r"([A-HJ-NP-Z]\d{4}|[ \d]{4}\d)", r"([ \d]{3}\.\d{4})", r"([ +-][ \d]{5}[ +-][ \d])"
_IN_COLUMNS = (
    rf"1 {_CATALOGUE}. .{{8}} ([ \d]\d[ \d]{{3}}\.\d{{8}}) (?:[ +\-0]\.[ \d]{{8}}| {{10}}) {_POWER} {_POWER}"
    r"(?: (.)(?: [ \d]{4}(\d)?)?)?",
    rf"2 {_CATALOGUE} {_ANGLE} {_ANGLE} ([ \d]{{7}}) {_ANGLE} {_ANGLE} ([ \d]\d\.\d{{8}})[ \d]{{5}}(\d)?",
)
# Text that was copied from a web page has lost its runs of blanks.
_NUMBER, _DEGREES, _SMALL = r"([A-HJ-NP-Z]\d{4}|\d{1,5})", r"(\d{1,3}\.\d{4})", r"([+-]?\d{5}[+-]\d)"
_SPACED = (
    rf"1 {_NUMBER}[A-Z] (?:\d{{5}}[A-Z]{{1,3}} )?(\d{{5}}\.\d{{8}}) [+-]?0?\.\d{{8}}"
    rf" {_SMALL} {_SMALL} (\d) \d{{1,4}}(\d)",
    rf"2 {_NUMBER} {_DEGREES} {_DEGREES} (\d{{7}}) {_DEGREES} {_DEGREES} (\d\d?\.\d{{8}}) ?\d{{1,5}}(\d)",
)
_FIRST_LINE = re.compile(r"(?m)^[> \t]{0,40}1 [ \dA-Za-z]?[ \d]{0,3}\d[A-Za-z ] .{0,9}[ \d]\d[ \d]{3}\.\d")


def is_tle(text: str) -> bool:
    return bool(_FIRST_LINE.search(text[:20_000]))


def read_tle(text: str, path: str, at_gps_s: float | None) -> Reading:
    lines = [(line, each.lstrip("> \t").rstrip()) for line, each in enumerate(text.split("\n"), 1)]
    lines = [(line, each) for line, each in lines if each and not each.startswith("#")]
    skipped, sets, unchecked = SkippedRecords(path), [], []
    title, index = "", 0
    while index < len(lines):
        line, content = lines[index]
        index += 1
        if not _is_elements(content, is_last=index == len(lines)):
            title = content.removeprefix("0 ")
            continue
        following = lines[index][1] if index < len(lines) else ""
        paired = content[0] != "2" and following[:1] != "1" and _is_elements(following, is_last=True)
        if paired:
            index += 1
        with skipped.reading(line, title[:30] or None, last=index == len(lines)):
            if not paired:
                raise cut_or_garbled("this element set has only one of its two lines")
            first, summed = _strict(content, 1, path, line)
            second, both_summed = _strict(following, 2, path, lines[index - 1][0])
            sets.append(_tle_set(title, first, second, path, line))
            if not (summed and both_summed):
                unchecked.append(line)
        title = ""
        if len(sets) > MAX_SETS:
            raise InputError(f"more than the limit of {MAX_SETS:,} element sets", path, line, kind="too-large")
    if sets and title and len(title) <= 24 and (names_a_system(title) or sets[-1].title.startswith(title)):
        raise InputError("the file is cut in the middle of an element set", path, lines[-1][0], kind="damaged")
    notes = []
    if unchecked:
        cause = f"{counted(len(unchecked), 'element set')} without a checksum, so a changed digit would go unnoticed."
        notes.append(Note(cause, "no-checksum", line=unchecked[0]))
    return _as_reading(sets, skipped, "two-line element sets", notes)


def _is_elements(content: str, *, is_last: bool) -> bool:
    """Whether a line is meant as one of a set, however damaged, and not as a name or other text."""
    if re.match(r"[12] +[A-Za-z]?\d{1,5}[A-Za-z]? .*\d\.\d{4}", content[:100]):
        return True
    is_stump = is_last and re.fullmatch(r"[12]( +[A-Za-z]?\d[\w .]*)?", content[:100])
    return bool(is_stump) or sum(map(str.isdigit, content[:100])) > 40


def _strict(content: str, which: int, path: str, line: int) -> tuple[str, bool]:
    """The line with the fields that SGP4 uses in their columns, and whether it had a checksum."""
    content = content[:200].upper()
    found = re.fullmatch(_IN_COLUMNS[which - 1], content[:69].rstrip().ljust(68), re.ASCII)
    if not (found := found or re.fullmatch(_SPACED[which - 1], " ".join(content.split()), re.ASCII)):
        raise cut_or_garbled(f"this should be line {which} of an element set", path, line)
    catalogue, *fields, checksum = found.groups()
    if checksum is not None:
        body = found[0][:-1]
        total = (sum(int(each) for each in body if each.isdecimal()) + body.count("-")) % 10
        if total != int(checksum):
            raise InputError(f"the checksum is {checksum}, but the line adds up to {total}", path, line, kind="damaged")
    catalogue = catalogue.strip().zfill(5)
    if which == 1:
        epoch, _, drag, theory = fields
        sign = drag.rjust(8)[0]
        digits, exponent = drag[-7:-2].replace(" ", "0"), drag[-2:]
        drag = sign + digits + ("-" if exponent[0] == "-" else "+") + exponent[1].replace(" ", "0")
        epoch, theory = epoch.replace(" ", "0"), (theory or "").strip() or "0"
        strict = f"1 {catalogue}U {'':8} {epoch}  .00000000  00000+0 {drag} {theory}  9990"
    else:
        tilt, node, eccentricity, perigee, anomaly, motion = fields
        eccentricity = eccentricity.replace(" ", "0")
        strict = f"2 {catalogue} {tilt:>8} {node:>8} {eccentricity} {perigee:>8} {anomaly:>8} {motion:>11}    10"
    return strict, checksum is not None


def _tle_set(title: str, first: str, second: str, path: str, line: int) -> ElementSet:
    from sgp4.api import Satrec

    if first[2:7] != second[2:7]:
        raise InputError("the two lines of this set have different catalogue numbers", path, line, kind="damaged")
    if first[62] == "4":
        raise InputError("these are elements for SGP4-XP, which is not supported", path, line, kind="unknown-format")
    try:
        model = Satrec.twoline2rv(first, second)
    except ValueError:
        raise InputError("the element set is garbled", path, line, kind="damaged") from None
    calendar_s = (model.jdsatepoch - GPS_EPOCH_JD + model.jdsatepochF) * DAY_S
    if calendar_s < 0 or not 1 <= model.epochdays < 367:
        raise InputError(f"the epoch {first[18:32]} is not a day from 1980 on", path, line, kind="damaged")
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


def is_omm(text: str) -> bool:
    head = text[:20_000].lstrip().upper()
    is_json = head.startswith(("[", "{")) and ('"MEAN_MOTION"' in head or '"OBJECT_NAME"' in head)
    return (
        is_json or has_tag(text, "omm") or _is_kvn(text) or ("MEAN_MOTION" in head and has_header(text, _COLUMNS[:2]))
    )


def read_omm(text: str, path: str, at_gps_s: float | None) -> Reading:
    start = text.lstrip()[0]
    if start == "<":
        parse = _xml
    elif start in "[{":
        parse = _json
    else:
        parse = _kvn if _is_kvn(text) else _csv
    sets, skipped = [], SkippedRecords(path)
    for fields, line in parse(text, path):
        if len(sets) == MAX_SETS:
            raise InputError(f"more than the limit of {MAX_SETS:,} element sets", path, kind="too-large")
        try:
            sets.append(_omm_set(fields, line))
        except InputError as error:
            name = quoted(fields.get("OBJECT_NAME") or len(sets) + len(skipped.errors) + 1)
            skipped.add(InputError(f"object {name}: {error.cause}", path, line, kind=error.kind))
    return _as_reading(sets, skipped, "orbit mean-elements messages")


def _is_kvn(text: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]{0,40}CCSDS_OMM_VERS[ \t]*=", text[:2000]))


def _json(text: str, path: str) -> Iterator[_Message]:
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"the JSON is cut or garbled ({error.msg})", path, error.lineno, kind="damaged") from None
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply, or holds an endless number", path, kind="damaged") from None
    for each in content if isinstance(content, list) else [content]:
        if not isinstance(each, dict):
            raise InputError("the JSON must be a list of objects", path, kind="damaged")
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
            raise InputError(
                f"{quoted(content.strip())} is out of place: the file is cut or garbled", path, line, kind="damaged"
            )
        fields[key] = value if key == "OBJECT_NAME" else value.partition("[")[0].strip()
    if key in _NEEDED and not text.endswith("\n"):
        raise InputError(
            f"the file ends inside the line of {key}, so it may be cut", path, text.count("\n") + 1, kind="damaged"
        )
    yield fields, start


def _csv(text: str, path: str) -> Iterator[_Message]:
    for row in parse_table(text, path, _COLUMNS, MAX_SETS):
        numbers = {key: repr(row.number(key)) for key in _NEEDED[1:]}
        yield {**row.cells, **numbers}, row.line


def _omm_set(fields: dict[str, str], line: int | None) -> ElementSet:
    if missing := [key for key in _NEEDED if not fields.get(key)]:
        raise InputError(f"{missing[0]} is missing: the file is cut, or the elements are not for SGP4", kind="damaged")
    for key, allowed in _ALLOWED.items():
        if fields.get(key) and fields[key].upper() not in allowed:
            raise InputError(f"{key} must be {allowed[0]}, not {quoted(fields[key])}", kind="damaged")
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
