"""The almanacs of GLONASS's analysis centre: AGL for GLONASS, and AGP for GPS.

Each satellite has a line with the time of receipt, and two lines of values. Angles are in semicircles.
"""

import math
import re
from collections.abc import Iterator

from ...inputs import InputError
from ...orbits.kepler import from_node_crossing
from ...orbits.timescales import DAY_S, MOSCOW_MINUS_UTC_S, WEEK_S, gps_from_calendar_s
from ..records import Record
from .common import (
    LAST_WEEK,
    MAX_RECORDS,
    Reading,
    SkippedRecords,
    almanac,
    almanac_record,
    calendar_s,
    cut_or_garbled,
    located,
    number,
    whole,
)
from .gps_style import Entry, as_reading

Line = tuple[int, list[str]]
"""A line's number and its words."""

RECEIPT = r"^ *\d\d? +\d\d? +\d{4} +\d{1,6}\b"
_WORD = re.compile(r"\S+?(?:(?<=\d)(?=-\d*\.)|(?=\s)|$)")


def _start_of(text: str, second_line: str) -> int | None:
    """Where the first record begins, below no more than a title."""
    found = re.search(rf"(?m){RECEIPT}.{{0,80}}\n\s{{0,40}}{second_line}", text[:1000].replace("\t", " "))
    return found.start() if found else None


def _records(text: str, start: int, sizes: tuple[int, int], skipped: SkippedRecords) -> Iterator[tuple[Line, Line]]:
    """The two lines of values of each satellite, with as many words in each as `sizes` says."""
    groups: list[list[Line]] = []
    for line, content in enumerate(text[start:].split("\n"), text.count("\n", 0, start) + 1):
        if content.strip()[:1] in ("", "#"):
            continue
        # AGP's second line begins much as a receipt does, but goes on with values that have exponents.
        is_receipt = re.match(RECEIPT, content.replace("\t", " ")) and not re.search(r"\d[EeDd][+-]\d", content[:300])
        if is_receipt or not groups or len(groups[-1]) == 3:
            groups.append([])
        groups[-1].append((line, _WORD.findall(content[:300])))
        if len(groups) > MAX_RECORDS:
            raise InputError(f"more than the limit of {MAX_RECORDS:,} records", skipped.path, kind="too-large")
    if len(groups[-1]) < 3 or not (text[-1].isspace() or re.search(r"[EeDd][+-]\d\d$", text[-5:])):
        raise InputError(
            "the file is cut in the middle of a satellite", skipped.path, groups[-1][-1][0], kind="damaged"
        )
    for group in groups:
        if tuple(len(words) for _, words in group[1:]) == sizes:
            yield group[1], group[2]
        else:
            cause = f"the record that starts here should have lines of {sizes[0]} and {sizes[1]} values"
            skipped.add(cut_or_garbled(cause, skipped.path, group[0][0]), last=group is groups[-1])


_AGL_SECOND_LINE = r"\d\d? +-?\d\d? +\d +\d\d? +\d\d? +\d{4} "


def is_agl(text: str) -> bool:
    return _start_of(text, _AGL_SECOND_LINE) is not None


def read_agl(text: str, path: str, at_gps_s: float | None) -> Reading:
    skipped, found = SkippedRecords(path), []
    skipped.doubt = True  # Another day's almanac would stand in for a skipped record, since AGL may list only a few.
    for second, third in _records(text, _start_of(text, _AGL_SECOND_LINE) or 0, (10, 6), skipped):
        with skipped.reading(second[0], f"slot {second[1][0][:4]}"):
            found.append(_agl_record(second, third, path))
    return almanac(path, "a GLONASS almanac", found, notes=skipped.notes(len(found)))


def _agl_record(second: Line, third: Line, path: str) -> tuple[str, Record]:
    line, words = second
    with located(path, line):
        name, health = f"R{whole(words[0], 'the slot', 1, 63):02}", whole(words[2], "the health", 0, 1)
        day, month, year = (whole(each, "the date", 1, 9999) for each in words[3:6])
        crossing_s = calendar_s(year, month, day) + number(words[6], "the time of the node", 0, DAY_S)
    words = third[1]
    with located(path, third[0]):
        orbit = from_node_crossing(
            epoch_gps_s=float(gps_from_calendar_s(crossing_s - MOSCOW_MINUS_UTC_S)),
            node_longitude_rad=math.pi * number(words[0], "the longitude of the node", -2, 2),
            inclination_rad=math.radians(63) + math.pi * number(words[1], "the inclination offset", -0.125, 0.125),
            perigee_rad=math.pi * number(words[2], "the argument of perigee", -2, 2),
            eccentricity=number(words[3], "the eccentricity", 0, 0.04),
            nodal_period_s=43_200 + number(words[4], "the period offset", -4096, 4096),
        )
        # The period's rate follows the Moon, so it is no guide beyond a day or two, in which it adds under 100 m.
        number(words[5], "the rate of the period", -0.01, 0.01)
    return name, almanac_record(orbit, name, health == 1, path, line)


_AGP_SECOND_LINE = r"\d{1,3} +\d{1,3} +\d{1,4} +\d{1,6}(\.\d*)? +\d\d? +\d\d? +\d{4} "


def is_agp(text: str) -> bool:
    return _start_of(text, _AGP_SECOND_LINE) is not None


def read_agp(text: str, path: str, at_gps_s: float | None, system: str | None = None) -> Reading:
    skipped, entries = SkippedRecords(path), []
    for second, third in _records(text, _start_of(text, _AGP_SECOND_LINE) or 0, (11, 6), skipped):
        with skipped.reading(second[0], f"PRN {second[1][0][:4]}"):
            entries.append(_agp_entry(second, third, path))
    return as_reading(entries, skipped, "an AGP almanac", at_gps_s, system)


def _agp_entry(second: Line, third: Line, path: str) -> Entry:
    with located(path, third[0]):
        node, inclination, perigee, eccentricity, root, anomaly = third[1]
        node_rad, inclination_rad, perigee_rad, anomaly_rad = (
            math.pi * number(each, "an angle", -2, 2) for each in (node, inclination, perigee, anomaly)
        )
        size = number(eccentricity, "the eccentricity"), number(root, "the root of the semi-major axis", 0, 1e5)
    line, words = second
    return Entry(
        identity=whole(words[0], "the PRN", 1, 999),
        health=whole(words[1], "the health", 0, 999),
        week=whole(words[2], "the week", 0, LAST_WEEK - 2),
        toa_s=number(words[3], "the time of applicability", 0, WEEK_S),
        eccentricity=size[0],
        root_axis=size[1],
        inclination_rad=inclination_rad,
        node_at_week_rad=node_rad,
        node_rate_rad_s=math.pi * number(words[10], "the rate of the node"),
        perigee_rad=perigee_rad,
        mean_anomaly_rad=anomaly_rad,
        line=line,
    )
