"""The GLONASS almanac in the AGL format: three lines a satellite, angles in semicircles."""

import math
import re
from itertools import islice

from ...inputs import InputError
from ...orbits.kepler import from_node_crossing
from ...orbits.timescales import DAY_S, gps_from_calendar_s
from ..records import Record
from .common import MAX_RECORDS, Reading, almanac, almanac_record, calendar_s, located, number, whole

_START = re.compile(r"^ *\d\d? +\d\d? +\d{4} +\d{1,6}\b.{0,80}\n\s{0,40}\d\d? +-?\d\d? +\d +\d\d? +\d\d? +\d{4} ", re.M)
_MOSCOW_S = 3 * 3600


def recognises(text: str) -> bool:
    return bool(_START.search(text[:1000].replace("\t", " ")))


def read(text: str, path: str, at_gps_s: float | None) -> Reading:
    start = _START.search(text[:1000].replace("\t", " "))
    assert start is not None
    numbered = enumerate(text[start.start() :].split("\n"), text.count("\n", 0, start.start()) + 1)
    kept = ((line, each.split(maxsplit=12)) for line, each in numbered if each.strip()[:1] not in ("", "#"))
    lines = list(islice(kept, 3 * MAX_RECORDS + 1))
    if len(lines) > 3 * MAX_RECORDS:
        raise InputError(f"more than the limit of {MAX_RECORDS:,} records", path)
    found = [_record(lines[index + 1], lines[index + 2], path) for index in range(0, len(lines) - 2, 3)]
    if len(lines) % 3 or not (text[-1].isspace() or re.search(r"[EeDd][+-]\d\d$", text[-5:])):
        raise InputError("the file is cut in the middle of a satellite", path, lines[-1][0])
    return almanac(path, "a GLONASS almanac", found)


def _record(second: tuple[int, list[str]], third: tuple[int, list[str]], path: str) -> tuple[str, Record]:
    for (line, words), count in ((second, 10), (third, 6)):
        if len(words) != count:
            raise InputError(f"{len(words)} values in place of {count}: the file is cut or garbled", path, line)
    line, words = second
    with located(path, line):
        name, health = f"R{whole(words[0], 'the slot', 1, 63):02}", whole(words[2], "the health", 0, 1)
        day, month, year = (whole(each, "the date", 1, 9999) for each in words[3:6])
        crossing_s = calendar_s(year, month, day) + number(words[6], "the time of the node", 0, DAY_S) - _MOSCOW_S
    words = third[1]
    with located(path, third[0]):
        orbit = from_node_crossing(
            epoch_gps_s=float(gps_from_calendar_s(crossing_s)),
            node_longitude_rad=math.pi * number(words[0], "the longitude of the node", -2, 2),
            inclination_rad=math.radians(63) + math.pi * number(words[1], "the inclination offset", -0.125, 0.125),
            perigee_rad=math.pi * number(words[2], "the argument of perigee", -2, 2),
            eccentricity=number(words[3], "the eccentricity", 0, 0.04),
            nodal_period_s=43_200 + number(words[4], "the period offset", -4096, 4096),
        )
        # The period's rate follows the Moon, so it is no guide beyond a day or two, in which it adds under 100 m.
        number(words[5], "the rate of the period", -0.01, 0.01)
    return name, almanac_record(orbit, name, health == 1, path, line)
