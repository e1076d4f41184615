"""SEM almanacs: bare values in semicircles."""

import math
import re
from dataclasses import replace

from ...inputs import InputError
from ...orbits import KeplerOrbit
from ...orbits.orbit import EARTH_RATE_RAD_S
from ...orbits.timescales import WEEK_S
from ..signals import of_sem_configuration
from .common import GPS_LEAD_S, LAST_WEEK, Reading, almanac, almanac_record, full_week, located, number, whole

_HEAD = re.compile(
    r"^[ \t]{0,40}(\d{1,3})(?:[ \t].{0,80})?\n"  # The count of satellites, and a name.
    r"\s{0,40}(\d{1,5})[ \t]+(\d{1,6})[ \t]*$",  # The week and the time of applicability.
    re.MULTILINE,
)
_FIELDS = (
    "the PRN",
    "the SVN",
    "the accuracy",
    "the eccentricity",
    "the inclination offset",
    "the rate of right ascension",
    "the root of the semi-major axis",
    "the longitude of the node",
    "the argument of perigee",
    "the mean anomaly",
    "the clock bias",
    "the clock drift",
    "the health",
    "the configuration",
)
# Index 11 stands for 512 m, the limit that `ephemerides` sets, and 15 for no prediction of accuracy at all.
_UNUSABLE_URA_INDEX = 11
_WHOLE = {0: (1, 255), 1: (0, 999), 2: (0, 99), 12: (0, 999), 13: (0, 99)}


def _head(text: str) -> re.Match[str] | None:
    """The count and the week, below no more than a title."""
    head = _HEAD.search(text[:1000])
    return head if head and len(text[: head.start()].strip().splitlines()) <= 3 else None


def recognises(text: str) -> bool:
    return _head(text) is not None


def read(text: str, path: str, at_gps_s: float | None) -> Reading:
    head = _head(text)
    assert head is not None
    first_line, size = text.count("\n", 0, head.end()) + 1, len(_FIELDS)
    with located(path, first_line):
        count, week, seconds = (
            int(head[1]),
            whole(head[2], "the week", 0, LAST_WEEK - 2),
            number(head[3], "the time", 0, WEEK_S),
        )
    epoch_s = full_week(week, seconds, at_gps_s) * WEEK_S + seconds

    values: list[float] = []
    lines: list[int] = []
    for line, content in enumerate(text[head.end() :].split("\n"), first_line):
        for word in () if content.lstrip().startswith("#") else content.split(maxsplit=size):
            place = len(values) % size
            with located(path, line):
                if len(values) == count * size:
                    raise InputError(f"the header promises {count} satellites, but more follows")
                if place in _WHOLE:
                    values.append(whole(word, _FIELDS[place], *_WHOLE[place]))
                else:
                    values.append(number(word, _FIELDS[place], *((0, 1e5) if place == 6 else ())))
            lines.append(line)
    if len(values) < count * size:
        cause = f"the file is cut: it holds {len(values) // size} whole records of the {count} that its header promises"
        raise InputError(cause, path, lines[-1] if lines else first_line)

    found, signals = [], {}
    for start in range(0, len(values), size):
        prn, svn, accuracy, eccentricity, tilt, rate, root, node, perigee, anomaly = values[start : start + 10]
        health, configuration = values[start + 12 : start + size]
        # QZSS refers its inclinations to other values than GPS's 0.30 semicircles, and SEM does not say which.
        if prn > 63:
            raise InputError(f"PRN {prn} is not GPS, whose SEM alone is read. Use the YUMA file.", path, lines[start])
        name = f"G{prn:02}"
        orbit = KeplerOrbit(
            epoch_gps_s=epoch_s,
            semi_major_axis_m=root**2,
            eccentricity=eccentricity,
            inclination_rad=math.pi * (0.30 + tilt),
            node_longitude_rad=math.pi * node - EARTH_RATE_RAD_S * seconds,
            node_rate_rad_s=math.pi * rate,
            perigee_rad=math.pi * perigee,
            mean_anomaly_rad=math.pi * anomaly,
        )
        inaccurate = health == 0 and accuracy >= _UNUSABLE_URA_INDEX
        record = almanac_record(orbit, name, health == 0 and not inaccurate, path, lines[start], GPS_LEAD_S)
        found.append((name, replace(record, inaccurate=inaccurate, svn=int(svn) or None)))
        signals[name] = of_sem_configuration(int(configuration))
    return almanac(path, "a SEM almanac", found, complete=True, signals=signals)
