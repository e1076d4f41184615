"""Galileo's almanac in the XML of its service centre: semicircles, and offsets from the nominal orbit."""

import math
from xml.etree.ElementTree import Element

from ...inputs import InputError, parse_time
from ...inputs.xml import has_tag, parse_xml
from ...orbits import KeplerOrbit, gps_seconds
from ...orbits.kepler import motion_offset_rad_s
from ...orbits.orbit import EARTH_RATE_RAD_S, MU_M3_S2
from ...orbits.timescales import WEEK_S
from ..records import Record
from .common import LAST_WEEK, Reading, SkippedRecords, almanac, almanac_record, full_week, located, number, whole


def recognises(text: str) -> bool:
    return has_tag(text, "signalData") or has_tag(text, "svAlmanac")


def read(text: str, path: str, at_gps_s: float | None) -> Reading:
    root = parse_xml(text, path)
    if not (issued := root.findtext(".//issuedate")):
        raise InputError(
            "the almanac has no issueDate, without which its 2-bit week cannot be placed", path, kind="damaged"
        )
    with located(path, None):
        issued_s = gps_seconds(parse_time(issued))
    skipped, found = SkippedRecords(path), []
    for element in root.iter("svalmanac"):
        with skipped.reading(None, f"SVID {element.findtext('svid', '?')[:4]}"):
            found.append(_record(element, issued_s, path))
    return almanac(path, "a Galileo almanac", found, complete=True, notes=skipped.notes(len(found)))


def _record(element: Element, issued_s: float, path: str) -> tuple[str, Record]:
    fields = {each.tag: each.text or "" for each in element.iter()}

    def value(tag: str, low: float = -1e3, high: float = 1e3, integer: bool = False) -> float:
        if (found := fields.get(tag.lower())) is None:
            raise InputError(f"a satellite has no {tag}", path, kind="damaged")
        return whole(found, tag, int(low), int(high)) if integer else number(found, tag, low, high)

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
    return name, almanac_record(orbit, name, not any(statuses), path, None)
