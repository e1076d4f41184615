"""Two-line element sets, with or without a name above each."""

import re

from ...inputs import InputError
from ...inputs.words import counted
from ...orbits.sgp import Sgp4Orbit
from ...orbits.timescales import DAY_S, GPS_EPOCH_JD, gps_from_calendar_s
from ..records import Note
from .common import MAX_RECORDS, Reading
from .damage import SkippedRecords, cut_or_garbled
from .element_sets import ElementSet, as_reading, names_a_system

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


def recognises(text: str) -> bool:
    return bool(_FIRST_LINE.search(text[:20_000]))


def read(text: str, path: str, at_gps_s: float | None) -> Reading:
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
        index += paired
        with skipped.reading(line, title[:30] or None, last=index == len(lines)):
            if not paired:
                raise cut_or_garbled("this element set has only one of its two lines")
            first, summed = _strict(content, 1, path, line)
            second, both_summed = _strict(following, 2, path, lines[index - 1][0])
            sets.append(_element_set(title, first, second, path, line))
            unchecked += [] if summed and both_summed else [line]
        title = ""
        if len(sets) > MAX_RECORDS:
            raise InputError(f"more than the limit of {MAX_RECORDS:,} element sets", path, line)
    if sets and title and len(title) <= 24 and (names_a_system(title) or sets[-1].title.startswith(title)):
        raise InputError("the file is cut in the middle of an element set", path, lines[-1][0])
    notes = []
    if unchecked:
        cause = f"{counted(len(unchecked), 'element set')} without a checksum, so a changed digit would go unnoticed."
        notes.append(Note(cause, "no-checksum", line=unchecked[0]))
    return as_reading(sets, skipped, "two-line element sets", notes)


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
        total = sum(int(each) if each.isdecimal() else each == "-" for each in found[0][:-1]) % 10
        if total != int(checksum):
            raise InputError(f"the checksum is {checksum}, but the line adds up to {total}", path, line)
    catalogue = catalogue.strip().zfill(5)
    if which == 1:
        epoch, _, drag, theory = fields
        sign, digits, exponent = drag.rjust(8)[0], drag[-7:-2].replace(" ", "0"), drag[-2:]
        drag = sign + digits + ("-" if exponent[0] == "-" else "+") + exponent[1].replace(" ", "0")
        epoch, theory = epoch.replace(" ", "0"), (theory or "").strip() or "0"
        strict = f"1 {catalogue}U {'':8} {epoch}  .00000000  00000+0 {drag} {theory}  9990"
    else:
        tilt, node, eccentricity, perigee, anomaly, motion = fields
        eccentricity = eccentricity.replace(" ", "0")
        strict = f"2 {catalogue} {tilt:>8} {node:>8} {eccentricity} {perigee:>8} {anomaly:>8} {motion:>11}    10"
    return strict, checksum is not None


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
