"""Whether two files describe the same satellite under one name."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..inputs import InputError, format_time
from ..orbits import utc_from_gps
from ..orbits.timescales import DAY_S
from .records import Grade, Record
from .satellite import Satellite

# Healthy ephemerides agree to metres; those of SBAS can be some kilometres out.
EPHEMERIS_TOLERANCE_M = 10_000.0
# Almanacs are good to tens of kilometres, and a manoeuvre of 1 m/s moves a satellite by 260 km a day.
ALMANAC_TOLERANCE_M, ALMANAC_DRIFT_M_DAY, ALMANAC_MOST_M = 100_000.0, 300_000.0, 3_000_000.0


def check_agreement(versions: Sequence[Satellite]) -> None:
    """Refuse a satellite whose healthy records from different files put it in two places at once."""
    # An unhealthy record is never used, and during a manoeuvre it is rightly at odds with its neighbours.
    files = [each for each in versions if any(r.has_orbit and r.healthy is not False for r in each.records)]
    almanacs = [
        replace(each, records=(record,))
        for each in versions
        for record in each.records
        if record.grade == Grade.ALMANAC
    ]
    almanacs.sort(key=lambda each: (each.records[0].epoch_gps_s, each.records[0].healthy is False))
    ephemerides = [
        replace(each, records=records)
        for each in files
        if (records := tuple(record for record in each.records if record.grade != Grade.ALMANAC))
    ]
    for one, other in pairwise(almanacs):
        first, second = one.records[-1], other.records[0]
        if first.healthy is not False and second.healthy is not False:
            middle_s = (first.epoch_gps_s + second.epoch_gps_s) / 2
            _compare(one, other, middle_s + np.array([0.0, -5000.0, 5000.0]))
    spans = [(min(r.first_gps_s for r in e.records), max(r.last_gps_s for r in e.records)) for e in ephemerides]
    for index, (one, (first_s, last_s)) in enumerate(zip(ephemerides, spans, strict=True)):
        for other, (other_first_s, other_last_s) in zip(ephemerides[:index], spans, strict=False):
            low_s, high_s = max(first_s, other_first_s), min(last_s, other_last_s)
            if low_s <= high_s:
                epochs_s = [record.epoch_gps_s for record in (*one.records, *other.records)]
                _compare(one, other, np.unique(np.clip([*epochs_s, *np.linspace(low_s, high_s, 25)], low_s, high_s)))
        if almanacs:
            nearest = min(almanacs, key=lambda each: abs(each.records[0].epoch_gps_s - (first_s + last_s) / 2))
            _compare(nearest, one, np.array([record.epoch_gps_s for record in one.records]))


def _tolerance_m(one: Record, other: Record, gps_s: float) -> float:
    """How far apart two records of one satellite may put it at a time."""
    ages_s = [abs(gps_s - each.epoch_gps_s) for each in (one, other) if each.grade == Grade.ALMANAC]
    if not ages_s:
        return EPHEMERIS_TOLERANCE_M
    return min(ALMANAC_TOLERANCE_M + ALMANAC_DRIFT_M_DAY * sum(ages_s) / DAY_S, ALMANAC_MOST_M)


def _compare(one: Satellite, other: Satellite, gps_s: np.ndarray) -> None:
    gps_s = gps_s[one.schedule.healthy(gps_s) & other.schedule.healthy(gps_s)]
    apart_m = np.linalg.norm(one.orbit.positions_m(gps_s) - other.orbit.positions_m(gps_s), axis=1)
    for index in np.flatnonzero(apart_m > EPHEMERIS_TOLERANCE_M):
        first, second = (each.records[each.schedule.chosen(gps_s[index : index + 1])[0]] for each in (one, other))
        if apart_m[index] > _tolerance_m(first, second, gps_s[index]):
            name = one.name if one.numbered else f"catalogue number {one.slot}"
            raise InputError(
                f"two different orbits for {name}: {_place(first, one)} and {_place(second, other)} are"
                f" {apart_m[index] / 1e3:,.0f} km apart at {format_time(utc_from_gps(gps_s[index]))}."
                " Give only the files that describe one sky."
            )


def _place(record: Record, satellite: Satellite) -> str:
    return (record.path or satellite.source) + (f" (line {record.line})" if record.line else "")
