"""The GLONASS almanac in the AGL format: three lines a satellite, angles in semicircles."""

import math

from ...orbits.kepler import from_node_crossing
from ...orbits.timescales import DAY_S, MOSCOW_MINUS_UTC_S, gps_from_calendar_s
from ..records import Record
from .common import Reading, almanac, almanac_record, calendar_s, located, number, whole
from .damage import SkippedRecords
from .three_lines import Line, records, start_of

_SECOND_LINE = r"\d\d? +-?\d\d? +\d +\d\d? +\d\d? +\d{4} "


def recognises(text: str) -> bool:
    return start_of(text, _SECOND_LINE) is not None


def read(text: str, path: str, at_gps_s: float | None) -> Reading:
    skipped, found = SkippedRecords(path), []
    skipped.doubt = True  # Another day's almanac would stand in for a skipped record, since AGL may list only a few.
    for second, third in records(text, start_of(text, _SECOND_LINE) or 0, (10, 6), skipped):
        with skipped.reading(second[0], f"slot {second[1][0][:4]}"):
            found.append(_record(second, third, path))
    return almanac(path, "a GLONASS almanac", found, notes=skipped.notes(len(found)))


def _record(second: Line, third: Line, path: str) -> tuple[str, Record]:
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
