"""Broadcast ephemerides from the values of a RINEX navigation record, and their test against each other."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...inputs import InputError
from ...orbits.kepler import BEIDOU_EARTH_RATE_RAD_S, BeidouGeoOrbit, BroadcastOrbit, motion_offset_rad_s
from ...orbits.orbit import EARTH_RATE_RAD_S, GEOSTATIONARY_RADIUS_M, MU_M3_S2, ArrayOrbit, NoOrbit, each_at_m
from ...orbits.states import GlonassOrbit, SbasOrbit
from ...orbits.timescales import DAY_S, GPS_MINUS_BEIDOU_S, WEEK_S, gps_from_calendar_s
from ..agreement import EPHEMERIS_TOLERANCE_M
from ..records import Grade, Record, Unfit
from . import accuracy
from .common import check_elements
from .systems import is_beidou_geo, is_healthy

Field = Callable[..., float]
"""`field(row, column)` of a record, or `field(row, column, default)` for one that may be left out."""

# How long before and after its epoch a record may be used. Galileo's is fitted forward from its epoch.
VALID_S = {
    "G": (7200, 7200),
    "J": (3600, 3600),
    "E": (1800, 10_800),
    "C": (3600, 3600),
    "I": (7200, 7200),
    "R": (1800, 1800),
    "S": (360, 360),
}
# Over a longer gap two records cannot be held against each other.
_COMPARABLE_S = {"R": 4 * 3600, "S": 1200}
# In an SBAS record's health, this bit says that the message with the health has not been received.
_SBAS_HEALTH_UNKNOWN = 16


def broadcast_record(name: str, clock_s: float, field: Field, path: str, line: int) -> Record:
    """`clock_s` is the record's date in its system's time. An impossible orbit leaves a record without one."""
    make = _state if name[0] in "RS" else _keplerian
    orbit, epoch_s, healthy, issued_s, message = make(name, clock_s, field)
    before_s, after_s = VALID_S[name[0]]
    if name[0] == "G" and 4 < (fit_h := field(7, 1, 0.0)) <= 146:
        before_s = after_s = fit_h * 1800
    span_s = epoch_s - before_s, epoch_s + after_s
    iode = None if name[0] in "RS" else int(field(1, 0, 0.0))
    record = Record(
        orbit or NoOrbit(), epoch_s, healthy, *span_s, Grade.BROADCAST, issued_s, message, path, line, iode=iode
    )
    if name[0] == "S" and int(field(1, 3)) & _SBAS_HEALTH_UNKNOWN:
        record = replace(record, unfit=Unfit.HEALTH_UNKNOWN)
    row, column = {"R": (4, 2), "S": (2, 3)}.get(name[0], (6, 0))
    record = accuracy.applied(record, accuracy.of_rinex(name[0], field(row, column, -1.0 if name[0] == "R" else 0.0)))
    return record if orbit else record.without_orbit()


def alarm_record(name: str, clock_s: float, path: str, line: int) -> Record:
    """Bad health without an orbit, from as early as a record of that date can have been sent."""
    before_s, after_s = VALID_S[name[0]]
    span_s = clock_s - before_s, clock_s + after_s
    return Record(NoOrbit(), clock_s, False, *span_s, Grade.BROADCAST, span_s[0], path=path, line=line)


def _within_week_s(seconds: float, near_s: float) -> float:
    """Seconds of a week placed by the record's date. Its week field is too often that of transmission, or truncated."""
    return near_s + math.remainder(seconds - near_s, WEEK_S)


def _keplerian(name: str, clock_s: float, field: Field) -> tuple[ArrayOrbit | None, float, bool, float, str]:
    system, week_s, root = name[0], field(3, 0), field(2, 3)
    behind_s, earth_rate = (GPS_MINUS_BEIDOU_S, BEIDOU_EARTH_RATE_RAD_S) if system == "C" else (0, EARTH_RATE_RAD_S)
    epoch_s = _within_week_s(week_s, clock_s) + behind_s
    sent_s = field(7, 0, math.inf)
    issued_s = _within_week_s(sent_s, clock_s) + behind_s if abs(sent_s) < 2 * WEEK_S and sent_s != 0 else math.inf
    if abs(issued_s - epoch_s) > 4 * 3600:
        issued_s = epoch_s - (VALID_S[system][0] if system in "GJ" else 0)
    healthy = is_healthy(name, field(6, 1))
    # Galileo's I/NAV tells of E1 and E5b, and its F/NAV of E5a.
    message = "F/NAV" if system == "E" and int(field(5, 1, 0.0)) & 2 else ""
    if not (2000 < root < 10_000 and 0 <= week_s <= WEEK_S and abs(epoch_s - clock_s) < DAY_S / 2):
        return None, clock_s + behind_s, healthy, issued_s, message

    tilted = system == "C" and is_beidou_geo(int(name[1:]))
    orbit = (BeidouGeoOrbit if tilted else BroadcastOrbit)(
        epoch_gps_s=epoch_s,
        semi_major_axis_m=root**2,
        eccentricity=field(2, 1),
        inclination_rad=field(4, 0),
        node_longitude_rad=field(3, 2) - earth_rate * week_s,
        perigee_rad=field(4, 2),
        mean_anomaly_rad=field(1, 3),
        node_rate_rad_s=field(4, 3) + (0.0 if tilted else EARTH_RATE_RAD_S - earth_rate),
        mean_motion_offset_rad_s=field(1, 2) + (motion_offset_rad_s(root**2, MU_M3_S2) if system in "EC" else 0),
        inclination_rate_rad_s=field(5, 0),
        cuc_rad=field(2, 0),
        cus_rad=field(2, 2),
        crc_m=field(4, 1),
        crs_m=field(1, 1),
        cic_rad=field(3, 1),
        cis_rad=field(3, 3),
    )
    harmonics_rad = (orbit.cuc_rad, orbit.cus_rad, orbit.cic_rad, orbit.cis_rad)
    small = max(map(abs, harmonics_rad)) < 1e-3 and abs(orbit.crc_m) + abs(orbit.crs_m) < 2e4
    try:
        check_elements(orbit, name)
    except InputError:
        small = False
    return orbit if small and abs(orbit.inclination_rate_rad_s) < 1e-7 else None, epoch_s, healthy, issued_s, message


def _state(name: str, clock_s: float, field: Field) -> tuple[ArrayOrbit | None, float, bool, float, str]:
    values = [field(row, column) * 1e3 for column in range(3) for row in (1, 2, 3)]
    radius_m, speed_m_s, push_m_s2 = (math.hypot(*values[start : start + 3]) for start in (0, 3, 6))
    healthy = field(1, 3) == 0
    if name[0] == "S":
        possible = abs(radius_m - GEOSTATIONARY_RADIUS_M) < 2e6 and speed_m_s < 2000 and push_m_s2 < 1
        return SbasOrbit(clock_s, *values) if possible else None, clock_s, healthy, clock_s, ""
    # RINEX 3.05 adds flags: 4 is the satellite's own alarm, and 2 without 1 is the almanac's. Larger means unknown.
    flags = int(field(4, 3, 0.0))
    healthy = healthy and not (0 <= flags < 8 and (flags & 4 or flags & 3 == 2))
    epoch_s = float(gps_from_calendar_s(clock_s))
    possible = abs(radius_m - 25_510e3) < 2e6 and 2000 < speed_m_s < 5000 and push_m_s2 < 1e-3
    return GlonassOrbit(epoch_s, *values) if possible else None, epoch_s, healthy, epoch_s - 900, ""


def contradicted(system: str, records: Sequence[Record]) -> tuple[set[int], list[int]]:
    """Among one satellite's records, in order of epoch: those to drop, and those after which its orbit jumps.

    Records that agree with the next form runs. Where two runs disagree, one is dropped if it has a single epoch or
    if the runs on its two sides agree with each other. Otherwise the satellite has manoeuvred, and both are kept.
    """
    flying = [index for index, record in enumerate(records) if record.has_orbit]
    if len(flying) < 2:
        return set(), []
    agree, disagree = _compared(system, records, list(pairwise(flying)))
    cuts = np.flatnonzero(~agree)
    runs = [run.tolist() for run in np.split(np.array(flying), cuts + 1)]
    odds = [False, *disagree[cuts].tolist(), False]
    around = [(before[-1], after[0]) for before, after in zip(runs, runs[2:], strict=False)]
    bridged = [False, *(_compared(system, records, around)[0].tolist() if around else ()), False]
    lone = [records[run[0]].epoch_gps_s == records[run[-1]].epoch_gps_s for run in runs]
    bad = [
        (lone[place] and (odds[place] or odds[place + 1])) or (odds[place] and odds[place + 1] and bridged[place])
        for place in range(len(runs))
    ]
    # A run is not to blame for a quarrel with a shorter one whose other neighbour takes its side.
    for place in range(1, len(runs) - 1):
        if bad[place] and bridged[place] and len(runs[place]) < len(runs[place - 1]) + len(runs[place + 1]):
            bad[place - 1] = bad[place + 1] = False
    dropped = {index for run, out in zip(runs, bad, strict=True) if out for index in run}
    jumps = [runs[place][0] for place in range(1, len(runs)) if odds[place] and not (bad[place] or bad[place - 1])]
    return dropped, jumps


def _compared(system: str, records: Sequence[Record], pairs: list[tuple[int, int]]) -> tuple[np.ndarray, np.ndarray]:
    """Whether each pair agrees and whether it disagrees, half-way between its epochs. Far apart, it does neither."""
    sides = [[records[pair[side]] for pair in pairs] for side in (0, 1)]
    first_s, second_s = (np.array([record.epoch_gps_s for record in side]) for side in sides)
    near = second_s - first_s <= _COMPARABLE_S.get(system, DAY_S)
    middle_s = (first_s + second_s) / 2
    first_m, second_m = (
        each_at_m([record.orbit for record in side], np.where(near, middle_s, own_s))  # pyright: ignore[reportArgumentType]
        for side, own_s in zip(sides, (first_s, second_s), strict=True)
    )
    close = np.linalg.norm(first_m - second_m, axis=1) < EPHEMERIS_TOLERANCE_M
    return near & close, near & ~close
