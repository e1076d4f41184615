"""Almanacs with GPS's elements, as YUMA, SEM, AGP and Trimble's hold them: their weeks, numbers and orbits."""

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace

from ...inputs import InputError
from ...orbits import KeplerOrbit
from ...orbits.kepler import motion_offset_rad_s
from ...orbits.orbit import EARTH_RATE_RAD_S, MU_M3_S2
from ...orbits.timescales import BEIDOU_FIRST_WEEK, GPS_MINUS_BEIDOU_S, WEEK_S
from ..names import SYSTEMS
from ..records import Note, Record
from .common import GPS_LEAD_S, Reading, SkippedRecords, almanac, almanac_record, full_week, now_gps_s
from .systems import Shape, infer_system, is_beidou_geo, is_healthy

# Each system's first and last ID, and what to subtract for its RINEX number. GLONASS, Galileo and BeiDou are as in
# Stanford's MAAST; SBAS and QZSS are their PRNs.
_IDS = {
    "G": (1, 63, 0),
    "R": (38, 74, 37),
    "E": (75, 119, 74),
    "S": (120, 158, 100),
    "C": (174, 236, 173),
    "J": (193, 202, 192),
}
# The GPS week in which each system's own count began.
_FIRST_WEEKS = {"C": BEIDOU_FIRST_WEEK, "E": 1024, "I": 1024}
_NEAR_WEEKS = 8
# In ten bits, BeiDou's count of weeks is 332 from GPS's. A retired satellite's record can lag by a year or two.
_OTHER_COUNT_WEEKS = 200
_LARGEST_OFFSET_RAD = 0.0625 * math.pi
_TOA_STEP_S = 4096


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One satellite's values, as the file gives them."""

    identity: int
    health: int
    week: int
    toa_s: float
    root_axis: float
    """The square root of the semi-major axis in metres."""
    eccentricity: float
    inclination_rad: float
    node_at_week_rad: float
    """The node's longitude at the start of the week, whatever the file's label says."""
    node_rate_rad_s: float
    perigee_rad: float
    mean_anomaly_rad: float
    line: int

    @property
    def shape(self) -> Shape:
        return Shape(self.root_axis**2, self.eccentricity, self.inclination_rad)

    def orbit(self, at_gps_s: float | None, system: str = "G") -> KeplerOrbit:
        """The orbit, if the file keeps that system's own time and constants."""
        toa_s, behind_s = self.toa_s, 0
        if system == "C":
            behind_s = GPS_MINUS_BEIDOU_S
            # A time of applicability is a multiple of 4,096 s. Some converters have already moved it to GPS time.
            if toa_s % _TOA_STEP_S == behind_s:
                toa_s -= behind_s
        axis_m = self.root_axis**2
        return KeplerOrbit(
            epoch_gps_s=_gps_week(self.week, toa_s, at_gps_s, system) * WEEK_S + toa_s + behind_s,
            semi_major_axis_m=axis_m,
            eccentricity=self.eccentricity,
            inclination_rad=self.inclination_rad,
            node_longitude_rad=self.node_at_week_rad - EARTH_RATE_RAD_S * toa_s,
            node_rate_rad_s=self.node_rate_rad_s,
            perigee_rad=self.perigee_rad,
            mean_anomaly_rad=self.mean_anomaly_rad,
            mean_motion_offset_rad_s=motion_offset_rad_s(axis_m, MU_M3_S2) if system in "CE" and axis_m > 1 else 0.0,
        )

    def record(self, name: str, path: str, at_gps_s: float | None, system: str = "G") -> Record:
        healthy = is_healthy(name, self.health)
        return almanac_record(self.orbit(at_gps_s, system), name, healthy, path, self.line, GPS_LEAD_S)


def _gps_week(week: int, seconds: float, at_gps_s: float | None, system: str) -> int:
    """The GPS week of a number that may count the system's own weeks or GPS's, whole or in ten bits."""
    as_gps = full_week(week, seconds, at_gps_s)
    if system not in _FIRST_WEEKS:
        return as_gps
    first = _FIRST_WEEKS[system]
    own = week + first if week >= 1024 else max(full_week((week + first) % 1024, seconds, at_gps_s), week + first)
    if at_gps_s is None:
        return own if own <= now_gps_s() / WEEK_S + 1 else as_gps
    own_off, gps_off = (abs(each - at_gps_s / WEEK_S) for each in (own, as_gps))
    return as_gps if gps_off < own_off and (week >= 1024 or gps_off < _NEAR_WEEKS) else own


def name_of(identity: int, shape: Shape, others: Container[int | None]) -> str | None:
    """The RINEX name of an ID. Where two systems share IDs, the orbit and the rest of the file decide."""
    systems = {system for system, (first, last, _) in _IDS.items() if first <= identity <= last}
    if systems == {"G", "R"}:
        systems = {"R" if abs(shape.axis_m - 25_510e3) < 500e3 else "G"}
    if systems == {"C", "J"}:
        beidou = shape.axis_m < 40_000e3 or any(each in others for each in range(174, 193))
        # QZSS flies its inclined orbits at an eccentricity of 0.075, and BeiDou its own at under 0.02.
        systems = {"C" if beidou and shape.eccentricity < 0.05 else "J"}
    return next((f"{system}{identity - _IDS[system][2]:02}" for system in systems), None)


def number_of(name: str) -> int | None:
    first, last, offset = _IDS.get(name[0], (1, 0, 0))
    identity = int(name[1:]) + offset
    return identity if first <= identity <= last else None


def as_reading(
    entries: Sequence[Entry], skipped: SkippedRecords, description: str, at_gps_s: float | None, system: str | None
) -> Reading:
    """Satellites from entries. IDs up to 63 belong to `system`, or without it to the one whose orbits they fly."""
    path, identities = skipped.path, {each.identity for each in entries}
    found: list[tuple[str, Record]] = []
    notes: list[Note] = []
    for group in _almanacs(entries):
        names = [name_of(each.identity, each.shape, identities) for each in group]
        unclaimed = [each for each, name in zip(group, names, strict=True) if name and name[0] == "G"]
        if (own := system) is None:
            own, said = infer_system((each.shape for each in unclaimed), path, is_design=_is_design(unclaimed))
            notes += said
        if own == "C":
            group, said = _with_whole_inclinations(group)
            notes += said
        for entry, name in zip(group, names, strict=True):
            with skipped.reading(entry.line):
                if name is None:
                    raise InputError(f"ID {entry.identity} belongs to no system", kind="damaged")
                if name[0] == "G" or (system and name[0] != system and entry.identity <= 63):
                    name = f"{own}{entry.identity:02}"
                    found.append((name, entry.record(name, path, at_gps_s, own)))
                else:
                    found.append((name, entry.record(name, path, at_gps_s)))
    if system not in (None, "G") or any(each.kind == "system-inferred" and each.subject for each in notes):
        description += f" of {', '.join(dict.fromkeys(SYSTEMS[name[0]] for name, _ in found))}"
        # Only GPS issues its almanacs days ahead.
        found = [(name, each if name[0] == "G" else replace(each, issued_gps_s=None)) for name, each in found]
    return almanac(path, description, found, complete=True, notes=[*dict.fromkeys(notes), *skipped.notes(len(found))])


def _almanacs(entries: Sequence[Entry]) -> Iterator[list[Entry]]:
    """The almanacs that a file strings together, which may be of different systems."""
    group: dict[int, Entry] = {}
    for before, entry in zip([*entries[:1], *entries], entries, strict=False):
        other_count = _OTHER_COUNT_WEEKS < (entry.week - before.week) % 1024 < 1024 - _OTHER_COUNT_WEEKS
        other_orbits = entry.identity < before.identity and (entry.shape.system == "G") != (before.shape.system == "G")
        if entry.identity in group or other_count or other_orbits:
            yield list(group.values())
            group = {}
        group[entry.identity] = entry
    yield list(group.values())


def _with_whole_inclinations(entries: Sequence[Entry]) -> tuple[list[Entry], list[Note]]:
    """BeiDou broadcasts the inclination less 54°, except for its GEOs, and some converters copy that offset.

    The sign of it is that the medium orbits seem to lie near the equator, where BeiDou has none.
    """
    medium = [each for each in entries if each.shape.system == "C" and each.shape.axis_m < 30_000e3]
    if not medium or any(abs(each.inclination_rad) > _LARGEST_OFFSET_RAD for each in medium):
        return list(entries), []
    whole = [
        each if is_beidou_geo(each.identity) else replace(each, inclination_rad=each.inclination_rad + 0.3 * math.pi)
        for each in entries
    ]
    cause = "its inclinations are offsets, as BeiDou broadcasts them, so 54° is added to all but those of the GEOs."
    return whole, [Note(cause, "inclination-offset")]


def _is_design(entries: Sequence[Entry]) -> bool:
    """Whether it is as `export` writes a pattern: perfect circles, in a week that only GPS has counted up to."""
    return all(each.eccentricity == each.node_rate_rad_s == 0 and each.week > 1500 for each in entries)
