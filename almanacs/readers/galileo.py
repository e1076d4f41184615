"""Galileo's almanac in the XML of its service centre: semicircles, and offsets from the nominal orbit."""

import math

from ...inputs import InputError, parse_time
from ...orbits import KeplerOrbit, gps_seconds
from ...orbits.kepler import motion_offset_rad_s
from ...orbits.orbit import EARTH_RATE_RAD_S, MU_M3_S2
from ...orbits.timescales import WEEK_S
from ..records import Record
from ..safe_xml import Element, has_tag, parse_xml
from .common import LAST_WEEK, Reading, almanac, almanac_record, full_week, located, number, whole
from .damage import SkippedRecords


def recognises(text: str) -> bool:
    return has_tag(text, "signalData") or has_tag(text, "svAlmanac")


def read(text: str, path: str, at_gps_s: float | None) -> Reading:
    root = parse_xml(text, path)
    if not (dates := root.find_all("issuedate")):
        raise InputError("the almanac has no issueDate, without which its 2-bit week cannot be placed", path)
    with located(path, dates[0].line):
        issued_s = gps_seconds(parse_time(dates[0].text))
    skipped, found = SkippedRecords(path), []
    for element in root.find_all("svalmanac"):
        with skipped.reading(element.line):
            found.append(_record(element, issued_s, path))
    return almanac(path, "a Galileo almanac", found, complete=True, notes=skipped.notes(len(found)))


def _record(element: Element, issued_s: float, path: str) -> tuple[str, Record]:
    fields = {each.tag: each for each in element.descendants()}

    def value(tag: str, low: float = -1e3, high: float = 1e3, integer: bool = False) -> float:
        if (found := fields.get(tag.lower())) is None:
            raise InputError(f"the satellite that starts here has no {tag}", path, element.line)
        with located(path, found.line):
            return whole(found.text, tag, int(low), int(high)) if integer else number(found.text, tag, low, high)

    name, seconds = f"E{value('SVID', 1, 99, True):02}", value("t0a", 0, WEEK_S)
    # Galileo's week began at GPS week 1024, so the two agree modulo 4.
    week = full_week(int(value("wna", 0, LAST_WEEK, True)) % 4, seconds, issued_s, modulus=4)
    axis_m = (math.sqrt(29_600_000) + value("aSqRoot")) ** 2
    orbit = KeplerOrbit(
        epoch_gps_s=week * WEEK_S + seconds,
        semi_major_axis_m=axis_m,
        eccentricity=value("ecc"),
        inclination_rad=math.radians(56) + math.pi * value("deltai"),
        node_longitude_rad=math.pi * value("omega0") - EARTH_RATE_RAD_S * seconds,
        node_rate_rad_s=math.pi * value("omegaDot"),
        perigee_rad=math.pi * value("w"),
        mean_anomaly_rad=math.pi * value("m0"),
        mean_motion_offset_rad_s=motion_offset_rad_s(axis_m, MU_M3_S2),
    )
    statuses = [value(tag, 0, 255, True) for tag in ("statusE1B", "statusE5a", "statusE5b")]
    return name, almanac_record(orbit, name, not any(statuses), path, element.line)
