"""The GPS almanac in the AGP format of GLONASS's analysis centre: three lines a satellite, in semicircles."""

import math

from ...orbits.timescales import WEEK_S
from .common import LAST_WEEK, Reading, located, number, whole
from .damage import SkippedRecords
from .gps_style import Entry, as_reading
from .three_lines import Line, records, start_of

_SECOND_LINE = r"\d{1,3} +\d{1,3} +\d{1,4} +\d{1,6}(\.\d*)? +\d\d? +\d\d? +\d{4} "


def recognises(text: str) -> bool:
    return start_of(text, _SECOND_LINE) is not None


def read(text: str, path: str, at_gps_s: float | None, system: str | None = None) -> Reading:
    skipped, entries = SkippedRecords(path), []
    for second, third in records(text, start_of(text, _SECOND_LINE) or 0, (11, 6), skipped):
        with skipped.reading(second[0], f"PRN {second[1][0][:4]}"):
            entries.append(_entry(second, third, path))
    return as_reading(entries, skipped, "an AGP almanac", at_gps_s, system)


def _entry(second: Line, third: Line, path: str) -> Entry:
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
